"""Names the rows that may leave out a section short of their last.

Such a row shows a joint that is not there, so its track seems to part from another list's where
no points could part them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import chain, combinations, pairwise

from vitalio.apps.station.layout import Layout
from vitalio.apps.station.table import AWAY, OPPOSITE, ControlTable, Lie, Route
from vitalio.apps.station.traverses import Traverse, Traverses

Joint = frozenset[str]
Lies = frozenset[Lie]


class RowGaps:
    def __init__(self, table: ControlTable, layout: Layout) -> None:
        self._table, self._layout = table, layout
        self._traverses = Traverses(table, layout)

    def cautions(self) -> Iterator[str]:
        """A released table must still open, so these are no refusals."""
        cuts = dict(self._short_cuts())
        triangles = self._triangles({joint for _, joint in cuts})
        for doubt in chain(cuts.values(), triangles, self._starts(), self._forks()):
            yield f"{doubt} A section that a row leaves out is not proved clear for it."

    def _short_cuts(self) -> Iterator[tuple[tuple[str, Joint], str]]:
        """One row passes a joint, and another has track between its two sections."""
        passing: defaultdict[Joint, dict[Lies, str]] = defaultdict(dict)
        for route in self._table.routes:
            for step in pairwise(self._path(route)):
                passing[frozenset(step)].setdefault(self._lies(route, step), route.name)
        for route in self._table.routes:
            for one, between, other in self._detours(self._path(route)):
                joint = frozenset((one, other))
                for lies, name in passing[joint].items():
                    if not _are_opposed(lies, route.all_points):
                        doubt = (
                            f"has {name} pass between {one} and {other}, and {route.name} has "
                            f"{between} between them, with no points to part the two."
                        )
                        yield (name, joint), doubt

    def _detours(self, path: Sequence[str]) -> Iterator[tuple[str, str, str]]:
        places = {section: at for at, section in enumerate(path)}
        for at, one in enumerate(path):
            for other in sorted(self._layout.neighbours[one]):
                if places.get(other, at) > at + 1:
                    yield one, path[at + 1], other

    def _triangles(self, told: Set[Joint]) -> Iterator[str]:
        """The same, where no other row has both sections. A true loop has points at each end."""
        neighbours, points_in = self._layout.neighbours, self._traverses.points_in
        for route in self._table.routes:
            path = self._path(route)
            for one, other in pairwise(path):
                for third in sorted((neighbours[one] & neighbours[other]).difference(path)):
                    is_told = {frozenset((third, one)), frozenset((third, other))} & told
                    is_loop = sum(bool(points_in[name]) for name in (one, other, third)) > 1
                    if not (is_told or is_loop):
                        yield (
                            f"has {route.name} pass between {one} and {other}, and other lists "
                            f"join {third} to both."
                        )

    def _starts(self) -> Iterator[str]:
        """Only points in its berth, or a second berth, give a signal two tracks to lead on to."""
        starts: defaultdict[str, dict[tuple[str, Lies], str]] = defaultdict(dict)
        for route in self._table.routes:
            if len(berths := self._layout.berths[route.entry]) < 2:
                start = route.sections[0], self._lies(route, berths)
                starts[route.entry].setdefault(start, route.name)
        for signal, rows in starts.items():
            for (one, ours), (other, theirs) in combinations(rows, 2):
                if one != other and not _are_opposed(ours, theirs):
                    yield (
                        f"has {rows[one, ours]} begin in {one} and {rows[other, theirs]} in "
                        f"{other}, both at {signal}, with no points there to part the two."
                    )
                    break

    def _forks(self) -> Iterator[str]:
        """Two rows share one side of a section and not the other. At a diamond they share none."""
        for section in self._table.sections:
            ways: dict[object, Traverse] = {}
            for each in self._traverses[section]:
                ways.setdefault((each.sides, each.ends, frozenset(each.lies)), each)
            for one, other in combinations(ways.values(), 2):
                ours, theirs = one.sides - other.sides, other.sides - one.sides
                # Rows may lead to one place, such as a platform, from both its ends.
                ends = (end for end in one.ends & other.ends if _is_one_side(*end))
                is_shared = one.sides & other.sides or any(ends)
                if is_shared and ours and theirs and not _are_opposed(one.lies, other.lies):
                    yield (
                        f"has {one.route} join {section} to {min(ours)} and {other.route} join it "
                        f"to {min(theirs)}, with no points there to part the two."
                    )
                    break

    def _path(self, route: Route) -> Sequence[str]:
        berths = self._layout.berths[route.entry].difference(route.all_sections)
        return (*(berths if len(berths) == 1 else ()), *route.all_sections)

    def _lies(self, route: Route, sections: Iterable[str]) -> Lies:
        here = {points for name in sections for points in self._traverses.points_in[name]}
        return frozenset(lie for lie in route.all_points if lie[0] in here)


def _is_one_side(column: str, name: str) -> bool:
    return column == "from" or name.casefold() == AWAY


def _are_opposed(ours: Iterable[Lie], theirs: Iterable[Lie]) -> bool:
    return not {(name, OPPOSITE[lie]) for name, lie in ours}.isdisjoint(theirs)
