"""Completes the table's conflicts, which cannot show a meeting on track that a row omits.

A train's way is its run-up, its route and what it runs on over. No two trains share any of it.
"""

from collections.abc import Iterator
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
        self._may_be_met: dict[str, list[Route]] = {}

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
        for other in (each for each in self._rivals(route) if each.name not in route.conflicts):
            way = other.sections[-1], *layout.onward[other.name]
            needed = {*self._listed(route, other, 0), *self._omitted(route, other, 0)}
            meeting = max((at for at, name in enumerate(way) if name in needed), default=0)
            sources = (name for name in way[:meeting] if name not in own)
            if section := next(filterfalse(self._track.is_passable, sources), None):
                return f"a train may run on into its way from section {section}"
        return None

    def _rivals(self, route: Route) -> list[Route]:
        """Those that it may meet off the listed track."""
        if route.name not in self._may_be_met:
            self._may_be_met[route.name] = [
                other
                for other in self._locks.table.routes
                if other.name != route.name
                and (self._may_meet(route, other) or self._may_meet(other, route))
            ]
        return self._may_be_met[route.name]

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
        run_up = self._run_up(route, other, other_passed) if passed == 0 else ()
        return [*run_up, *self._layout.onward[route.name]]

    def _run_up(self, route: Route, other: Route, passed: int) -> Iterator[str]:
        """What is needed by each train that may take this signal, but for the other route's own."""
        layout = self._layout
        end = other.sections[-1], *layout.run_outs[other.name]
        is_named = route.entry in layout.signals_ahead(other)
        leads_here = is_named and not layout.berths[route.entry].isdisjoint(end)
        own = self._own_trains(route, other, passed, leads_here)
        for source, way in self._locks.running_up(route.entry):
            if source not in own:
                # The train that it has brought ahead of this one takes the signal first.
                yield from filterfalse(self._track.has_train, way) if leads_here else way

    def _own_trains(self, route: Route, other: Route, passed: int, leads_here: bool) -> set[str]:
        """Where a train at this signal would be the one that the other route is for."""
        layout, movement = self._layout, self._locks.movements.get(other.name)
        in_rear, onward = self._in_rear[other.entry], layout.onward[other.name]
        if leads_here:
            return {*in_rear, *other.sections, *onward}
        own = set() if layout.berths[route.entry].isdisjoint(in_rear) else set(in_rear)
        if movement and not movement.is_pending:
            own |= {*other.sections[passed:], *onward} - movement.excused
        elif other.name in self._locks.strays.routes:
            own.update(other.sections[:-1] if other.is_permissive else (*other.sections, *onward))
        return own
