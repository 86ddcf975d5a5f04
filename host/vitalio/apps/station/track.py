"""What is proved on the ground, and when a point machine can be believed."""

from collections.abc import Set
from dataclasses import dataclass

from vitalio.apps.station.table import OPPOSITE, Position


@dataclass(frozen=True)
class Proofs:
    """What is freshly proved picked, and what is not proved either way. The rest is dropped."""

    clear: Set[str] = frozenset()  # Sections.
    detected: Set[tuple[str, Position]] = frozenset()
    lit: Set[str] = frozenset()  # Signals whose output is proved picked.
    suspect: Set[str] = frozenset()  # Signals that are proved neither lit nor dark.
    latched: Set[str] = frozenset()  # Those of them with a proven fault, which may be a weld.
    interrupted: Set[str] = frozenset()  # Those of them that dropped or were lost since last step.
    unseen: Set[str] = frozenset()  # Sections that read neither clear nor occupied.
    running: Set[tuple[str, Position]] = frozenset()  # Motors that are not proved off.
    # Every other relay, by its usual name. One that is in neither of the first two is unknown.
    picked: Set[str] = frozenset()
    dropped: Set[str] = frozenset()
    faulty: Set[str] = frozenset()  # Latched.
    # Signals and other outputs that a second client may demand, and may have picked unseen.
    unwatched: Set[str] = frozenset()

    def may_be_lit(self, signal: str) -> bool:
        return signal in self.lit or signal in self.suspect


class Machines:
    """Point machines. A motor can run on, and old detection linger, for `settle_ms`."""

    def __init__(self, settle_ms: int) -> None:
        self._settle_ms = settle_ms
        self.settled_at_ms: dict[tuple[str, Position], int] = {}

    def proved(
        self, now_ms: int, detected: Set[tuple[str, Position]], name: str, position: Position
    ) -> bool:
        return (
            (name, position) in detected
            and (name, OPPOSITE[position]) not in detected
            and self._settled(now_ms, name, OPPOSITE[position])
        )

    def drive(self, now_ms: int, name: str, position: Position) -> bool:
        """Return whether the motor may run now, which is never against its other winding."""
        if not self._settled(now_ms, name, OPPOSITE[position]):
            return False
        self.settled_at_ms[name, position] = now_ms + self._settle_ms
        return True

    def _settled(self, now_ms: int, name: str, position: Position) -> bool:
        return now_ms >= self.settled_at_ms.get((name, position), now_ms)
