"""Shunt and calling-on routes, whose driver runs at sight and may find the track occupied."""

from collections.abc import Container

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import Movement
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import OCCUPIED
from vitalio.apps.station.table import Route

# State of a last section  Means                            Ends
# stopping                 A train was sent or ran into it. `approach_release_ms` after its route.
# joined                   It has passed its signal, too.   The same.
STOPPING, JOINED = "stopping", "joined"


class Permissive(Rule):
    STATES = STOPPING, JOINED

    def __init__(self, locks: Locks, failed: FailedTrack) -> None:
        super().__init__(locks)
        self._failed = failed
        self._ends = {route.sections[-1] for route in self._table.routes if route.is_permissive}

    def names(self) -> Container[str]:
        return self._ends

    def excused(self, route: Route, is_by_hand: bool) -> frozenset[str]:
        """The sections that are not free, and need not be for this route."""
        if not (route.is_permissive or is_by_hand):
            return frozenset()
        excused, last = self._failed.entries.keys() & route.all_sections, route.sections[-1]
        if route.is_permissive and self._track.state(last) is OCCUPIED:
            # Where trains come in with no route, this may be one, and coming the other way.
            is_open = self._locks.ways.is_open_to_followers(last)
            excused |= {last} if self._track.is_passable(last) or not is_open else set()
        return frozenset(excused)

    def obstacle(self, route: Route, excused: Container[str]) -> str | None:
        """With two trains in a section, either might take a signal out of it for its own."""
        facing, last = self._layout.facing, route.sections[-1]
        for name, movement in self._locks.movements.items():
            other = movement.route
            if name == route.name or movement.phase == "arrived":
                continue
            if last in excused and last in facing[other.entry] and movement.lock.released == 0:
                return f"{name} is set out of section {last}"
            if other.sections[-1] in movement.excused & facing[route.entry]:
                return f"{name} is set into section {other.sections[-1]}"
        return None

    def approached(self, route: Route) -> str | None:
        """A train that has yet to reach its signal may take any time, and is not bound to stop."""
        *way, last = route.sections
        place = self._layout.berths[route.entry].union(way)
        is_moving = route.is_permissive and not self._track.is_passable(last)
        if is_moving and last in self._layout.leading_on_to(place):
            return f"a train may run on into its way from section {last}"
        return None

    def awaited(self, movement: Movement, excused: Container[str]) -> str | None:
        """Approach control: the signal clears only for a train that has all but stopped at it."""
        route, last = movement.route, movement.route.sections[-1]
        if not route.is_permissive:
            return None
        if movement.ready_at_ms is not None and self._now_ms < movement.ready_at_ms:
            return f"no train has stood at signal {route.entry} for long enough"
        is_own = movement.is_given and last in movement.excused and self.state(last) != JOINED
        if last in excused and last in self.entries and not is_own:
            return f"the train in section {last} may not have stopped"
        return None

    def time_approach(self, movement: Movement) -> None:
        """Start the time of approach control again."""
        if movement.route.is_permissive and self._layout.berths[movement.route.entry]:
            movement.ready_at_ms = self._now_ms + self._settings.approach_control_ms

    def watch(self) -> None:
        track = self._track
        for name in [n for n in self.entries if not self.left_ms(n) or track.is_passable(n)]:
            del self.entries[name]
        entered = [route.sections[-1] for route in self._locks.stray_arrivals()]
        # A train that runs on or overruns comes with no lock to show it.
        entered += track.just_entered
        joined = {name for name in self.entries if self.state(name) == JOINED}
        for movement in self._locks.movements.values() if self._ends else ():
            if OCCUPIED not in map(track.state, self._layout.berths[movement.route.entry]):
                self.time_approach(movement)
            entered += () if movement.is_pending else movement.lock.sections
            *way, last = movement.route.sections
            if last in movement.excused and any(map(track.has_train, set(way) - movement.excused)):
                joined.add(last)
        for name in entered:
            if name in self._ends and not track.is_passable(name):
                state = JOINED if name in joined else STOPPING
                self._enter(name, state, self._settings.approach_release_ms)
