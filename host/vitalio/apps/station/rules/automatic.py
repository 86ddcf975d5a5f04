"""Automatic signals. A person starts one working, and it clears again only behind a train."""

from collections.abc import Callable, Container

from vitalio.apps.station.movement import SIGNALLED
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.table import Route

# State     Means                                  Goes on when               Anything else
# clearing  Its route is being set, or is clear.   Its first section drops.   ends the working.
# replaced  That may be a train.                   A train has entered.
# passing   It is a train.                         The route is released.
# due       It waits for the track ahead.          The route can be set.
CLEARING, REPLACED, PASSING, DUE = "clearing", "replaced", "passing", "due"


class Automatic(Rule):
    STATES = CLEARING, REPLACED, PASSING, DUE

    def names(self) -> Container[str]:
        return {route.name for route in self._table.routes if route.kind == "auto"}

    def lapse(self) -> None:
        for name in sorted(self.entries):
            self.end(name, "the interlocking was paused")

    def obstacle(self, route: Route) -> str | None:
        rival = next((n for n in sorted(self.entries) if n in route.conflicts), route.name)
        return None if rival == route.name else f"{rival} works automatically"

    def begin(self, name: str) -> None:
        if name not in self.entries:
            self._tell("automatic", name, "on", "it clears again behind each train")
        self._enter(name, CLEARING)

    def end(self, name: str, reason: str) -> None:
        if self.entries.pop(name, None):
            self._tell("automatic", name, "off", reason)

    def withdraw(self, why: Callable[[str], str | None]) -> None:
        for name in sorted(self.entries):
            if reason := why(name):
                self.end(name, reason)

    def due(self) -> list[Route]:
        return [self._table.by_name[n] for n in sorted(self.entries) if self.state(n) == DUE]

    def watch(self) -> None:
        for name in sorted(self.entries):
            movement, state = self._locks.movements.get(name), self.state(name)
            if name in self._locks.strays.routes:
                self.end(name, "its signal may have been lit with no route")
            elif movement is None:
                if state == CLEARING:
                    self.end(name, "its route was refused")
                self._advance(name, DUE)
            elif movement.is_pending or movement.phase in SIGNALLED:
                continue
            elif movement.passage.entered or movement.lock.released:
                self._advance(name, PASSING)
            elif state == CLEARING and not self._track.is_free(movement.route.sections[0]):
                # A relay reads as nothing while it moves.
                self._advance(name, REPLACED, self._settings.sequence_ms)
            elif state != REPLACED or not self.left_ms(name):
                self.end(name, "its signal went to danger with no train")

    def _advance(self, name: str, state: str, for_ms: int = 0) -> None:
        if name in self.entries:
            self._enter(name, state, for_ms)
