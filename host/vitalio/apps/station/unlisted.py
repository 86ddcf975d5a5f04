"""Holds the track that a train runs over short of its signal, or beyond its route's end.

The row does not say how points there must lie. They are kept as they are, and must not lie for
another track.
"""

from collections.abc import Iterator, Sequence
from itertools import filterfalse

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.rules.overlaps import Overlaps
from vitalio.apps.station.table import Route
from vitalio.apps.station.turnings import Train, Turnings


class UnlistedTrack:
    def __init__(self, locks: Locks, overlaps: Overlaps) -> None:
        self._locks, self._overlaps, self._beyond = locks, overlaps, locks.layout.beyond
        self._turnings = Turnings(locks.table, locks.layout)

    def of(self, route: Route) -> tuple[str, ...]:
        """For a train that has yet to pass the signal."""
        return (*self._locks.run_up(route), *self._beyond[route.name])

    def immovable(self, points: str) -> str | None:
        locks, place = self._locks, self._locks.layout.points_sections[points]
        for name, each in locks.movements.items():
            way = self._beyond[name] if each.lock.released else self.of(each.route)
            if not (each.is_pending or each.phase == "arrived" or place.isdisjoint(way)):
                return f"points {points} lie in the way of the train of {name}"
        if section := locks.running_towards(place):
            return f"a train may run on to points {points} from section {section}"
        # A guess may put the points beyond a signal in its approach as well.
        is_given = points in locks.settings.points_sections
        is_outside = is_given or all(map(locks.ways.is_open_to_followers, place))
        if is_outside and (section := locks.drawing_up(place)):
            return f"a train may draw up over points {points} from section {section}"
        return None

    def approached(self, route: Route) -> str | None:
        """A train that comes with no route has no lock to keep this one out of its way."""
        locks, run_ups = self._locks, self._locks.layout.run_ups
        # Another signal at the same place may show more of the track that its train comes by.
        paths = [path for each in run_ups.values() for path in each]
        own = [
            n for ours in run_ups[route.entry] for p in paths if p[: len(ours)] == ours for n in p
        ]
        way = {*locks.run_up(route), *route.all_sections, *locks.layout.onward[route.name]}
        section = locks.drawing_up(way, ignoring=own)
        return section and f"a train may draw up into its way from section {section}"

    def obstacle(self, route: Route) -> str | None:
        way, trains = self.of(route), list(self._trains(route))
        stood_in = (train.section for train in trains if train.is_next)
        if unsettled := self.unsettled(route, (*way, *stood_in)):
            return f"{unsettled} in its train's way"
        if turned := self._turnings.obstacle(route, trains, self._locks.points.is_proved):
            return turned
        for name in route.conflicts:
            rival = self._locks.table.by_name[name]
            if way and name != route.name and self._crosses(route, way, rival):
                return f"it conflicts with {name}"
            if self._beyond[name] and (why := self._meets(route, rival)):
                return why
        return None

    def unsettled(self, route: Route, sections: Sequence[str]) -> str | None:
        """Points there that the route does not list must be at rest, whichever way they lie."""
        for name, place in self._locks.layout.points_sections.items() if sections else ():
            is_unlisted = not place.isdisjoint(sections) and name not in dict(route.all_points)
            if is_unlisted and (how := self._locks.points.unsettled(name)):
                return f"points {name} are {how}"
        return None

    def _trains(self, route: Route) -> Iterator[Train]:
        layout, track = self._locks.layout, self._locks.track
        for name in filterfalse(track.is_free, sorted(layout.berths[route.entry])):
            yield Train(name, ())
        for name, way in self._locks.running_up(route.entry):
            is_first = not any(map(track.has_train, way))
            yield Train(name, tuple(way), is_first or name in layout.facing[route.entry])

    def _crosses(self, route: Route, way: Sequence[str], rival: Route) -> bool:
        """Whether the rival's train may yet need that way, and is not the one at our signal."""
        locks, movement = self._locks, self._locks.movements.get(rival.name)
        kept = set(rival.overlap if rival in self._overlaps.held() else ())
        if movement and movement.phase != "arrived":
            kept.update(movement.lock.sections, self._beyond[rival.name])
        is_ours = any(rival.sections[-1] in path for path in locks.layout.run_ups[route.entry])
        return any(
            not (is_ours and locks.track.has_train(name)) or name in self._beyond[route.name]
            for name in kept.intersection(way)
        )

    def _meets(self, route: Route, rival: Route) -> str | None:
        """A conflict over the track beyond a route's end lasts until the train has passed that."""
        movement, way = self._locks.movements.get(rival.name), self._way_into(rival, route)
        if way and movement and movement.phase != "arrived":
            return f"it conflicts with {rival.name}"
        # What a shunt may find in its own last section has had time to stop.
        outside = (name for name in way if name not in route.sections)
        moving = next(filterfalse(self._locks.track.is_passable, outside), None)
        return moving and f"a train of {rival.name} may run on into it from section {moving}"

    def _way_into(self, route: Route, other: Route) -> tuple[str, ...]:
        """What the train of `route` runs on over to any part of `other`, short of its signal."""
        layout, shared = self._locks.layout, {*other.all_sections, *self.of(other)}
        way, berths = layout.end_of(route), layout.berths[other.entry]
        meetings = (way[:at] for at, name in enumerate(way) if name in shared)
        return max(filter(berths.isdisjoint, meetings), key=len, default=())
