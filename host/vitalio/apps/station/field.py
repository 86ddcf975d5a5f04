"""Turns a client's readings into proofs, and demands into the names of outputs. It has no I/O."""

from collections.abc import Mapping

from vitalio.apps.station.interlocking import Demands
from vitalio.apps.station.relays import Relays
from vitalio.apps.station.table import OPPOSITE
from vitalio.apps.station.track import Proofs
from vitalio.client.status import Status
from vitalio.reasons import Reason


def is_seen_dropped(status: Status) -> bool:
    """An input with no back contact has no better proof to give than its open front."""
    return status.proved_dropped or status.code is Reason.FRONT_OPEN


class Field:
    def __init__(self, relays: Relays) -> None:
        self.relays = relays
        self._watched = (*relays.inputs, *relays.outputs)
        self._interruptions: dict[str, int] = {}
        # Points with a latched motor output. It may be welded, so they may move at any time.
        self.failed_points: set[str] = set()

    def proofs(self, readings: Mapping[str, Status]) -> Proofs:
        """Take `Client.read_all()`, once for each step."""
        relays, before = self.relays, self._interruptions
        self._interruptions = now = {name: readings[name].interruptions for name in self._watched}
        # A drop counts even if it was over before this look: a signal must not outlast it.
        broken = {name for name, count in now.items() if before.get(name, count) != count}
        picked = {name for name in self._watched if readings[name].picked} - broken
        dropped = {name for name in self._watched if is_seen_dropped(readings[name])}
        self.failed_points = {p for (p, _), name in relays.motors.items() if readings[name].latched}
        signals = relays.signals.items()
        latched = {signal for signal, name in signals if readings[name].latched}
        interrupted = {signal for signal, name in signals if name in broken}
        others = (*relays.contacts.items(), *relays.coils.items())
        known = picked | dropped
        unwatched = (relays.shared - known) | (relays.shared & broken)
        return Proofs(
            clear={section for section, name in relays.tracks.items() if name in picked},
            unseen={section for section, name in relays.tracks.items() if name not in known},
            detected={
                (points, lie)
                for (points, lie), name in relays.detection.items()
                if name in picked
                and relays.detection[points, OPPOSITE[lie]] in dropped
                and points not in self.failed_points
            },
            running={
                lie
                for lie, name in relays.motors.items()
                if name not in dropped or lie[0] in self.failed_points
            },
            lit={signal for signal, name in signals if name in picked},
            suspect={signal for signal, name in signals if name not in known} | interrupted,
            latched=latched,
            interrupted=interrupted,
            picked={usual for usual, name in others if name in picked},
            dropped={usual for usual, name in others if name in dropped},
            faulty={usual for usual, name in others if readings[name].latched},
            unwatched={usual for usual, name in (*signals, *others) if name in unwatched},
        )

    def outputs(self, demands: Demands) -> list[str]:
        motors = (lie for lie in demands.motors if lie[0] not in self.failed_points)
        return [
            *(self.relays.signals[signal] for signal in demands.signals),
            *(self.relays.motors[lie] for lie in motors),
            *(self.relays.coils[name] for name in demands.others),
        ]
