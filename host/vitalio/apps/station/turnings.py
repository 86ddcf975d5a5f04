"""Says when points that a row omits lie for another track. Only other rows show how they lie."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.table import Lie, Route


class Traverse(NamedTuple):
    """One route's way through one section."""

    route: str
    sides: frozenset[str]
    lies: list[Lie]


class Turnings:
    def __init__(self, locks: Locks) -> None:
        self._locks, self._layout = locks, locks.layout
        self._firsts = {route.entry: route.sections[0] for route in locks.table.routes}
        self._traverses: defaultdict[str, list[Traverse]] = defaultdict(list)
        places = self._layout.points_sections
        for route in locks.table.routes:
            for rear, section, front in _threes(self._path(route)):
                lies = [lie for lie in route.points if section in places[lie[0]]]
                self._traverses[section].append(
                    Traverse(route.name, frozenset((rear, front)), lies)
                )

    def obstacle(self, route: Route) -> str | None:
        for other, _, lies in chain(self._short_of_signal(route), self._beyond_end(route)):
            is_unlisted = not set(lies) <= set(route.all_points)
            if is_unlisted and all(map(self._locks.points.is_proved, lies)):
                return f"points {lies[0][0]} lie for {other}, in its train's way"
        return None

    def stood_in(self, route: Route) -> list[str]:
        """The sections of the trains that may take this signal. Each may be short of points."""
        return [source for source, way in self._trains(route) if self._is_next(route, source, way)]

    def _trains(self, route: Route) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Each with what it passes, from the signal back."""
        berths = sorted(self._layout.berths[route.entry])
        yield from ((name, ()) for name in berths if not self._locks.track.is_free(name))
        yield from ((source, tuple(way)) for source, way in self._locks.running_up(route))

    def _is_next(self, route: Route, source: str, way: Iterable[str]) -> bool:
        is_first = not any(map(self._locks.track.has_train, way))
        return is_first or source in self._layout.facing[route.entry]

    def _short_of_signal(self, route: Route) -> Iterator[Traverse]:
        legs = self._layout.run_ups[route.entry]
        for source, way in self._trains(route):
            path, is_next = (route.sections[0], *way, source), self._is_next(route, source, way)
            for front, section, rear in _threes(path):
                # The points may lie for the train that is ahead of this one.
                others = (b for leg in legs for a, b in pairwise(leg) if a == section)
                yield from self._leaving(section, {rear} if is_next else set(others), {front})
            if is_next:
                yield from self._leading_away(source, path[-2])

    def _beyond_end(self, route: Route) -> Iterator[Traverse]:
        layout, onward = self._layout, self._layout.onward[route.name]
        path = route.sections[-1], *onward
        for at, section in enumerate(onward, 1):
            signals = (s for s in layout.signals_ahead(route) if s in self._firsts)
            fronts = {self._firsts[s] for s in signals if section in layout.berths[s]}
            if layout.ends_at_signal(route):
                fronts.update(path[at + 1 : at + 2])
                yield from self._leaving(section, {path[at - 1]}, fronts)
            else:
                # This track may branch, and may end at a signal whose berth is not known.
                guarded = layout.unplaced.intersection(layout.run_outs[route.name])
                fronts.update(path[at + 1 :], route.overlap, guarded)
                yield from self._leaving(section, set(path[:at]), fronts.difference(path[:at]))

    def _leaving(self, section: str, rears: set[str], fronts: set[str]) -> Iterator[Traverse]:
        """The routes that join or leave the way of a train which passes through a section."""
        for each in self._traverses[section]:
            if each.sides.isdisjoint(rears) != each.sides.isdisjoint(fronts):
                yield each

    def _leading_away(self, section: str, towards: str) -> Iterator[Traverse]:
        """The same where the train starts. It may have come there by any track."""
        traverses = self._traverses[section]
        rears = {side for each in traverses if towards in each.sides for side in each.sides}
        for each in traverses:
            if towards not in each.sides and (not rears or each.sides & rears):
                yield each

    def _path(self, route: Route) -> tuple[str, ...]:
        """Its sections, and the one at each end where that is known."""
        layout, berths = self._layout, self._layout.berths[route.entry]
        path = (*(berths if len(berths) == 1 else ()), *route.sections)
        ahead = (s for s in layout.signals_ahead(route) if path[-1] in layout.berths.get(s, ()))
        past = tuple(self._firsts[name] for name in ahead if self._firsts[name] not in path)
        return path + (layout.onward[route.name] or past)[:1]


def _threes(path: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    return zip(path, path[1:], path[2:], strict=False)
