"""No driver sees a hand signal go back. So it outlasts a restart, and people are told instead."""

from collections.abc import Callable, Container, Iterable

from vitalio.apps.station.locking import RouteLock
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import Movement, Phase
from vitalio.apps.station.rules.rule import Rule

# Its driver may be short of the approach, so after a cancel only the release time frees it.
_PHASES: dict[str, Phase] = {"hand": "hand", "cancelled": "cancelled"}

# State     Means                                         Ends when
# warned    It was given towards a faulty signal.         It is unproved. `user` has the warning.
# unproved  A signal would have gone back, if only once.  The route is cancelled or released.
WARNED, UNPROVED = "warned", "unproved"
_BETWEEN_FAULTS = ", and "


def with_warning(reason: str, warning: str) -> str:
    return f"{reason}. Warn the driver: {warning}" if warning else reason


class HandSignals(Rule):
    STATES = WARNED, UNPROVED

    def names(self) -> Container[str]:
        return self._table.by_name

    def lapse(self) -> None:
        self.watch(lambda movement: "the interlocking was paused")

    def begin(self, name: str, faults: Iterable[str]) -> str:
        """Return the warning for its driver, or nothing."""
        self.entries.pop(name, None)
        if warning := _BETWEEN_FAULTS.join(faults):
            self._enter(name, WARNED, user=warning)
        return warning

    def warned_of(self, name: str) -> set[str]:
        return set(self.warnings().get(name, "").split(_BETWEEN_FAULTS)) - {""}

    def warnings(self) -> dict[str, str]:
        return {name: each.user for name, each in self.entries.items() if each.state == WARNED}

    def unproved(self) -> list[str]:
        return sorted(name for name, each in self.entries.items() if each.state == UNPROVED)

    def watch(self, danger: Callable[[Movement], str | None]) -> None:
        given = {n: each for n, each in self._locks.movements.items() if each.phase == "hand"}
        self.entries = {name: entry for name, entry in self.entries.items() if name in given}
        for name, movement in given.items():
            if self.state(name) != UNPROVED and (reason := danger(movement)):
                self.doubt(movement, reason)

    def doubt(self, movement: Movement, reason: str) -> None:
        route = movement.route
        if self.state(route.name) != UNPROVED:
            self._enter(route.name, UNPROVED)
            advice = f"{movement.hand_signaller} must let no train pass {route.entry}"
            self._tell("hand", route.name, UNPROVED, f"{reason}. From now on {advice}")


def kept(locks: Locks) -> list[str]:
    """Each is kept from its request on, since that is what is answered once it is on disk."""
    return [
        f"route {name}\t{phase}\t{movement.hand_signaller}"
        for name, movement in locks.movements.items()
        if (phase := "hand" if movement.is_pending else movement.phase) in _PHASES
        and movement.hand_signaller
        and movement.lock.released == 0
    ]


def restore(locks: Locks, texts: Iterable[str]) -> list[str]:
    """Lock each such route again. Return the texts that are of something else."""
    others, now_ms = [], locks.track.now_ms
    dark_at_ms = now_ms + locks.settings.settle_ms
    stopped_at_ms = dark_at_ms + locks.settings.approach_release_ms
    for text in texts:
        name, _, rest = text.removeprefix("route ").partition("\t")
        word, _, user = rest.partition("\t")
        route, phase = locks.table.by_name.get(name), _PHASES.get(word)
        if text.startswith("route ") and route and phase and user:
            movement = Movement(RouteLock(route), phase, now_ms, dark_at_ms, stopped_at_ms)
            movement.is_approached, movement.hand_signaller = True, user
            movement.assume_occupied_end()
            locks.add(movement)
        else:
            others.append(text)
    return others
