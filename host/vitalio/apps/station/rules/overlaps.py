"""Overlaps: the track beyond a route's exit is kept for a train that fails to stop there."""

from collections.abc import Container, Iterator
from itertools import filterfalse, pairwise

from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import OCCUPIED
from vitalio.apps.station.table import OPPOSITE, Route

# State   Means                                  Ends when
# locked  Its route has been given.              The route ends: timing, or free with no train.
# timing  Its train is short of the overlap.     That has stood for `overlap_ms`, or has left.
LOCKED, TIMING = "locked", "timing"


class Overlaps(Rule):
    STATES = LOCKED, TIMING

    def names(self) -> Container[str]:
        return {route.name for route in self._table.routes if route.overlap}

    def given(self) -> Iterator[Route]:
        """The routes whose overlap a train may need."""
        return (self._table.by_name[name] for name in sorted({*self.entries, *self._in_use()}))

    def held(self) -> Iterator[Route]:
        """Those, and the routes with an overlap that are still being set."""
        yield from self.given()
        for movement in self._locks.movements.values():
            if movement.is_pending and movement.route.overlap:
                yield movement.route

    def obstacle(self, route: Route) -> str | None:
        for other in self.held():
            if other.name != route.name and (place := self._layout.fouls_overlap(route, other)):
                return f"{place} in the overlap of {other.name}"
        for name, lock in self._locks.locking.locks.items() if route.overlap else ():
            if name == route.name:
                continue
            if not self._layout.leads_on(route, lock.route):
                for section in filter(lock.sections.__contains__, route.overlap):
                    return f"section {section} of its overlap is locked by {name}"
            for points, position in self._locks.locking.points_held(lock):
                if (points, OPPOSITE[position]) in route.overlap_points:
                    return f"points {points} of its overlap are locked {position} by {name}"
        return None

    def holder(self, points: str) -> str | None:
        """A route in whose overlap these points must not move."""
        place = self._layout.points_sections[points]
        for route in self.given():
            if points in dict(route.overlap_points) or not place.isdisjoint(route.overlap):
                return route.name
        return None

    def watch(self) -> None:
        """Call whenever routes may have been given or released."""
        in_use = self._in_use()
        for route in self.given() if self._track.just_emptied else ():
            self._search(route)
        for name in in_use:
            self._enter(name, LOCKED)
        for route in self._locks.stray_arrivals():
            if route.overlap and route.name not in in_use:
                self.outlast(route)
        for name in self.entries.keys() - in_use:
            # Its time to stop counts from the last joint that it has passed.
            route = self._table.by_name[name]
            if not self._track.just_entered.isdisjoint(self._layout.short_of_overlap(route)[1:]):
                self.outlast(route)
        for name in self._locks.strays.just_lifted - self.entries.keys():
            self._inherit(self._table.by_name[name])
        for name in sorted(self.entries.keys() - in_use):
            route = self._table.by_name[name]
            if self.state(name) == LOCKED:
                del self.entries[name]
                self.outlast(route)
            elif reason := self._end(route):
                del self.entries[name]
                self._tell("overlap", name, "released", reason)

    def outlast(self, route: Route) -> None:
        """A route ends once its train is in the last section, where it may still be at speed."""
        if self._may_be_needed(route):
            stop_ms = self._settings.overlap_ms or self._settings.approach_release_ms
            self._enter(route.name, TIMING, stop_ms)

    def _search(self, route: Route) -> None:
        """A train that showed in the last section, and is not there, may have overrun unseen."""
        for rear, name in pairwise((*self._layout.short_of_overlap(route), *route.overlap)):
            held = self._track.just_emptied.get(rear)
            if held and (held.along is None or rear != route.sections[-1]):
                self._track.suspect(name, f"the train of {rear} may have rolled on")

    def _inherit(self, route: Route) -> None:
        """A forgotten route has had its time, and leaves behind what no timer frees."""
        if not route.overlap or any(map(self._locks.points.lie_against, route.overlap_points)):
            return
        has_train, (last, *beyond) = self._track.has_train, self._layout.short_of_overlap(route)
        # A train beyond the last section did not keep the route for that time.
        if any(map(has_train, beyond)):
            self.outlast(route)
        elif any(map(has_train, (last, *route.overlap[:-1]))) and self._end(route) is None:
            self._enter(route.name, TIMING)

    def _end(self, route: Route) -> str | None:
        track = self._track
        if not self._may_be_needed(route):
            return "no train can move towards it"
        # A train that cannot be seen, or has run past its signal, is not known to have stopped.
        moving = list(filterfalse(track.is_passable, self._layout.short_of_overlap(route)))
        is_seen = {track.state(name) for name in moving} == {OCCUPIED}
        is_seen &= all(map(track.is_steadily_dropped, moving))
        is_short = is_seen and all(map(track.is_passable, route.overlap))
        is_timed = is_short and not self.left_ms(route.name)
        return "its train has had time to stop" if is_timed else None

    def _may_be_needed(self, route: Route) -> bool:
        """A short train can overrun clear of the last section, with overlap still ahead of it."""
        track = self._track
        unrouted = set(route.overlap[:-1])
        for each in self._locks.movements.values():
            # A train that was not signalled on to this route may overrun that too.
            if each.is_given and (not each.is_withdrawn or route.overlap[-1] in each.lock.sections):
                unrouted.difference_update(each.lock.sections)
        overrun = filter(track.has_train, unrouted)
        return not all(map(track.is_passable, (*self._layout.short_of_overlap(route), *overrun)))

    def _in_use(self) -> list[str]:
        return [
            name
            for name, movement in self._locks.movements.items()
            if movement.route.overlap and not movement.is_pending and movement.phase != "arrived"
        ]
