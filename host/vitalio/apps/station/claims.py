"""Completes the table's conflicts, which cannot show a meeting on track that a row omits.

A train's way is its run-up, its route and what it runs on over. No two trains share any of it.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.rules.overlaps import Overlaps
from vitalio.apps.station.table import Route


class Claims:
    def __init__(self, locks: Locks, overlaps: Overlaps) -> None:
        self._locks, self._layout, self._track = locks, locks.layout, locks.track
        self._overlaps = overlaps
        paths = self._layout.run_ups
        self._in_rear = {signal: frozenset(chain(*paths[signal])) for signal in paths}
        self._unlisted_rivals: dict[str, list[Route]] = {}

    def obstacle(self, route: Route) -> str | None:
        overlapping = {each.name for each in self._overlaps.held()}
        for other in self._rivals(route):
            movement = self._locks.movements.get(other.name)
            stray = self._locks.strays.hindrance([other.name])
            if stray:
                passed = 0
            elif movement and movement.phase != "arrived":
                passed = movement.lock.released
            elif other.name in overlapping:
                passed = len(other.sections)
            else:
                continue
            if section := next(self._shared(route, other, passed), None):
                return stray or f"the train of {other.name} needs section {section}"
        return None

    def approached(self, route: Route) -> str | None:
        """The same once that train's route has ended. It is no reason to put a signal back."""
        layout, own = self._layout, self._in_rear[route.entry].union(route.sections)
        for other in self._rivals(route):
            way = other.sections[-1], *layout.onward[other.name]
            needed = {*self._listed(route, other, 0), *self._omitted(route, other, 0)}
            meeting = max((at for at, name in enumerate(way) if name in needed), default=0)
            sources = (name for name in way[:meeting] if name not in own)
            if section := next(filterfalse(self._track.is_passable, sources), None):
                return f"a train may run on into its way from section {section}"
        return None

    def _rivals(self, route: Route) -> list[Route]:
        """Those that it may meet off the listed track, and does not list."""
        if route.name not in self._unlisted_rivals:
            known = {route.name, *route.conflicts}
            self._unlisted_rivals[route.name] = [
                other
                for other in self._locks.table.routes
                if other.name not in known
                and (self._may_meet(route, other) or self._may_meet(other, route))
            ]
        return self._unlisted_rivals[route.name]

    def _may_meet(self, route: Route, other: Route) -> bool:
        onward, in_rear = self._layout.onward, self._in_rear
        omitted = in_rear[route.entry].union(onward[route.name])
        return not omitted.isdisjoint(
            (*in_rear[other.entry], *other.all_sections, *onward[other.name])
        )

    def _shared(self, route: Route, other: Route, passed: int) -> Iterator[str]:
        """`passed` is how many of the other route's sections are free again."""
        ours, theirs = self._omitted(route, other, 0, passed), self._omitted(other, route, passed)
        yield from filter({*theirs, *self._listed(other, route, passed)}.__contains__, ours)
        yield from filter(theirs.__contains__, self._listed(route, other, 0))

    def _listed(self, route: Route, other: Route, passed: int) -> tuple[str, ...]:
        overlap = () if self._layout.leads_on(route, other) else route.overlap
        return route.sections[passed:] + overlap

    def _omitted(self, route: Route, other: Route, passed: int, other_passed: int = 0) -> list[str]:
        if passed == len(route.sections):
            return []
        is_apart = passed == 0 and not self._is_in_line(route, other, other.sections[other_passed:])
        run_up = self._locks.run_up(route) if is_apart else ()
        return [*filterfalse(self._track.has_train, run_up), *self._layout.onward[route.name]]

    def _is_in_line(self, route: Route, other: Route, locked: Iterable[str]) -> bool:
        """Whether the other route brings the train to this one, or starts from the same track."""
        layout, in_rear = self._layout, self._in_rear[route.entry]
        has_the_train = any(map(self._track.has_train, in_rear.intersection(locked)))
        return (
            has_the_train
            or route.entry in layout.signals_ahead(other)
            or not layout.berths[route.entry].isdisjoint(self._in_rear[other.entry])
        )
