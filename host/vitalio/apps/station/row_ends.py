"""Names each row whose train may go further than the row says.

`run_outs` follows such a train as far as other lists show its way. This asks only whether the
lists rule such a way out, so it needs no guess at the geography, and a wrong guess hides no row.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from itertools import pairwise

from vitalio.apps.station.layout import Layout, Settings
from vitalio.apps.station.table import AWAY, ControlTable, Route

_MOST_NAMED = 4


class RowEnds:
    def __init__(self, table: ControlTable, settings: Settings, layout: Layout) -> None:
        self._table, self._settings, self._layout = table, settings, layout
        self._over_points = frozenset().union(*layout.points_sections.values())
        self._worked = self._over_points.union(table.sections)
        # A row's first joint is left out, since its berth may come from the row in doubt.
        self._passing: defaultdict[frozenset[str], list[Route]] = defaultdict(list)
        self._leaving: defaultdict[str, list[Route]] = defaultdict(list)
        for route in table.routes:
            self._leaving[route.entry].append(route)
            for step in pairwise(route.all_sections):
                self._passing[frozenset(step)].append(route)

    def cautions(self) -> Iterator[str]:
        """A released table must still open, so these are no refusals."""
        for route in self._table.routes:
            if doubt := self._doubt(route):
                yield f"ends {route.name} in {route.sections[-1]}, {doubt}"

    def _doubt(self, route: Route) -> str | None:
        layout, beyond = self._layout, self._layout.run_outs[route.name]
        if not self._worked.isdisjoint(beyond):
            return (
                f"and no signal keeps its train from {_listed(beyond)}, where no track or points "
                "are locked for it. List its sections up to the next signal, or give that "
                "signal's approaches."
            )
        if self._misses_its_signal(route):
            return (
                f"which nothing joins to the approach of {route.exit}, so that is not proved "
                "clear for it. List its sections up to that signal, or give its end another name."
            )
        if not layout.ends_at_signal(route):
            return self._doubt_at_a_place(route)
        if between := self._short_of_signal(route):
            return (
                f"and {_listed(sorted(between))} may lie between that and {route.exit}. Give "
                "that signal's approaches, and list the row's sections up to it."
            )
        return None

    def _doubt_at_a_place(self, route: Route) -> str | None:
        layout, beside = self._layout, sorted(self._open_sides(route))
        way = {*route.sections, *layout.run_outs[route.name]}
        if beside and not layout.ends_at_limit(route):
            return (
                f"at no signal, and its train may go on to {_listed(beside)}. List its "
                "sections up to the next main signal and give that as `to`, or, if it leaves "
                "the layout there, name that section in `open_ends`."
            )
        if beside and route.exit != route.sections[-1]:
            return (
                f"and its limit may lie further on, in {_listed(beside)}. List its sections up "
                "to the limit, and give the last of them, or the signal there, as `to`."
            )
        if route.exit in layout.neighbours and route.exit not in way:
            return (
                f"and its `to` is section {route.exit}, which is not proved clear for it. List "
                "its sections up to there, or give its end another name."
            )
        if route.exit.casefold() == AWAY and way.isdisjoint(layout.open_ends):
            return (
                "which is no open end, and its `to` says that it leaves the layout. List its "
                "sections as far as one, or name that section in `open_ends`."
            )
        return None

    def _misses_its_signal(self, route: Route) -> bool:
        """Whether its `to` names a signal that is neither where it ends nor for the way back."""
        approach = self._layout.approaches.get(route.exit)
        way = {*route.sections, *self._layout.run_outs[route.name]}
        if not approach or not approach.isdisjoint(way):
            return False
        return all(way.isdisjoint(other.sections) for other in self._leaving[route.exit])

    def _short_of_signal(self, route: Route) -> Set[str]:
        """Unless the site file says, only this row may show which section is the signal's berth."""
        if self._settings.approaches.get(route.exit):
            return set()
        last, leaving = route.sections[-1], self._leaving[route.exit]
        firsts = {other.sections[0] for other in leaving}
        between = set(self._layout.berths[route.exit])
        passing = (row for first in firsts for row in self._passing[frozenset((last, first))])
        # Over other points, that joint may be the short way round a loop.
        if not any(self._lie_alike(route, row, last) for row in passing):
            between.update(self._sides(route))
            beyond = {name for other in leaving for name in other.all_sections[:2]}
            for first in firsts:
                between.update(self._layout.neighbours[first] - beyond)
        return between - {last, *firsts}

    def _lie_alike(self, route: Route, other: Route, section: str) -> bool:
        places = self._layout.points_sections
        lies = (lie for lie in other.all_points if section in places[lie[0]])
        return set(lies) <= set(route.all_points)

    def _open_sides(self, route: Route) -> Set[str]:
        """With no points there, a section has one way on, and a signal at that stops the train."""
        layout, last = self._layout, route.sections[-1]
        if last in (self._settings.open_ends or ()):
            return set()
        sides = self._sides(route).difference(layout.run_outs[route.name])
        if last not in self._over_points and len(sides) == 1:
            return {name for name in sides if not self._is_guarded(last, name)}
        return sides

    def _is_guarded(self, berth: str, name: str) -> bool:
        return any(
            self._settings.approaches.get(route.entry, ())[-1:] == (berth,)
            for route in self._table.routes
            if route.sections[0] == name and not route.is_permissive
        )

    def _sides(self, route: Route) -> set[str]:
        """The neighbours of its last section, but for the one that its train comes from."""
        rear = route.sections[-2:-1] or self._layout.berths[route.entry]
        return self._layout.neighbours[route.sections[-1]].difference(rear)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED])
