"""Names the rows that may leave out a section short of their last.

Such a row shows a joint that is not there, so its track seems to part from another list's where
no points could part them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import chain, combinations, pairwise

from vitalio.apps.station.layout import Layout
from vitalio.apps.station.table import AWAY, OPPOSITE, ControlTable, Lie, Route
from vitalio.apps.station.traverses import Traverse, Traverses, threes

Joint = frozenset[str]
Lies = frozenset[Lie]
Told = defaultdict[str, set[str]]  # For each section: the rows already named for parting there.


class RowGaps:
    def __init__(self, table: ControlTable, layout: Layout) -> None:
        self._table, self._layout = table, layout
        self._traverses = Traverses(table, layout)
        self._passing: defaultdict[Joint, list[Route]] = defaultdict(list)
        for route in table.routes:
            for step in pairwise(self._path(route)):
                self._passing[frozenset(step)].append(route)

    def cautions(self) -> Iterator[str]:
        """A released table must still open, so these are no refusals."""
        cuts = dict(self._short_cuts())
        triangles = self._triangles({joint for _, joint in cuts})
        told: Told = defaultdict(set)
        for doubt in chain(cuts.values(), triangles, self._starts(told), self._forks(told)):
            yield f"{doubt} A section that a row leaves out is not proved clear for it."

    def _short_cuts(self) -> Iterator[tuple[tuple[str, Joint], str]]:
        """One row passes a joint, and another has track between its two sections."""
        passing: defaultdict[Joint, dict[Lies, str]] = defaultdict(dict)
        loop_ends = self._loop_ends()
        for route in self._table.routes:
            for step in pairwise(self._path(route)):
                passing[frozenset(step)].setdefault(self._lies(route, step), route.name)
        for route in self._table.routes:
            for one, between, other in self._detours(self._path(route)):
                joint = frozenset((one, other))
                may_be_loop = joint <= loop_ends
                for lies, name in passing[joint].items():
                    if not (may_be_loop and _are_opposed(lies, route.all_points)):
                        doubt = (
                            f"has {name} pass between {one} and {other}, and {route.name} has "
                            f"{between} between them, with no points to part and join the two."
                        )
                        yield (name, joint), doubt

    def _loop_ends(self) -> Set[str]:
        """Two ways may meet at points, or on a circle, in plain track that a row runs through."""
        passed = {name for route in self._table.routes for name in self._path(route)[1:-1]}
        plain = (name for name in passed if len(self._layout.neighbours[name]) == 2)
        return set(plain).union(*self._layout.points_sections.values())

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

    def _starts(self, told: Told) -> Iterator[str]:
        """Only points in its berth, or a second berth, give a signal two tracks to lead on to."""
        starts: defaultdict[str, dict[tuple[str, Lies], str]] = defaultdict(dict)
        for route in self._table.routes:
            if len(berths := self._layout.berths[route.entry]) < 2:
                start = route.sections[0], self._lies(route, berths)
                starts[route.entry].setdefault(start, route.name)
        for signal, rows in starts.items():
            for (one, ours), (other, theirs) in combinations(rows, 2):
                if one != other and not _are_opposed(ours, theirs):
                    for berth in self._layout.berths[signal]:
                        told[berth].update((rows[one, ours], rows[other, theirs]))
                    yield (
                        f"has {rows[one, ours]} begin in {one} and {rows[other, theirs]} in "
                        f"{other}, both at {signal}, with no points there to part the two."
                    )
                    break

    def _forks(self, told: Told) -> Iterator[str]:
        """Two rows share one side of a section and not the other. At a diamond they share none."""
        ways: defaultdict[str, dict[object, Traverse]] = defaultdict(dict)
        listed = ((name, each) for name in self._table.sections for each in self._traverses[name])
        for section, each in chain(listed, *map(self._at_its_end, self._table.routes)):
            ways[section].setdefault((each.sides, each.ends, frozenset(each.lies)), each)
        for section in self._layout.sections:
            for one, other in combinations(ways[section].values(), 2):
                ours, theirs = one.sides - other.sides, other.sides - one.sides
                is_fork = ours and theirs and self._share_a_side(one, other)
                is_told = told[section].issuperset((one.route, other.route))
                if is_fork and not (is_told or _are_opposed(one.lies, other.lies)):
                    told[section].update((one.route, other.route))
                    yield (
                        f"has {one.route} join {section} to {min(ours)} and {other.route} join it "
                        f"to {min(theirs)}, with no points there to part the two."
                    )
            yield from self._third_sides(section, told[section])

    def _third_sides(self, section: str, told: Set[str]) -> Iterator[str]:
        """Plain track has two sides and a diamond four, whichever lists show them."""
        sides = sorted(self._layout.neighbours[section])
        is_open = section in self._layout.open_ends
        if len(sides) + is_open != 3 or self._traverses.points_in[section]:
            return
        for side in sides:
            # A joint that several rows pass is not the one in doubt.
            rows = self._passing[frozenset((section, side))]
            if len(rows) == 1 and rows[0].name not in told:
                rest = " and ".join(name for name in sides if name != side)
                yield (
                    f"has {rows[0].name} join {section} to {side}, and with no points there it "
                    f"also adjoins {rest}{' and is an open end' if is_open else ''}."
                )

    def _at_its_end(self, route: Route) -> Iterator[tuple[str, Traverse]]:
        """What its own `to` and overlap say. The way on that other lists show may rest on a gap."""
        path, last = self._path(route)[-len(route.overlap) - 2 :], route.sections[-1]
        for rear, section, front in threes(path):
            lies = sorted(self._lies(route, (section,)))
            yield section, Traverse(route.name, frozenset((rear, front)), frozenset(), lies)
        if path[0] != last and not self._layout.ends_at_signal(route):
            end, lies = frozenset({("to", route.exit)}), sorted(self._lies(route, (last,)))
            yield last, Traverse(route.name, frozenset(path[:1]), end, lies)

    def _share_a_side(self, one: Traverse, other: Traverse) -> bool:
        """Rows may lead to one place from both its ends, but from one track only on a circle."""
        if not one.sides.isdisjoint(other.sides):
            return True
        ours, theirs = (self._table.by_name[each.route].sections for each in (one, other))
        return any(
            column == "from" or name.casefold() == AWAY or not set(ours[:-1]).isdisjoint(theirs)
            for column, name in one.ends & other.ends
        )

    def _path(self, route: Route) -> Sequence[str]:
        berths = self._layout.berths[route.entry].difference(route.all_sections)
        return (*(berths if len(berths) == 1 else ()), *route.all_sections)

    def _lies(self, route: Route, sections: Iterable[str]) -> Lies:
        here = {points for name in sections for points in self._traverses.points_in[name]}
        return frozenset(lie for lie in route.all_points if lie[0] in here)


def _are_opposed(ours: Iterable[Lie], theirs: Iterable[Lie]) -> bool:
    return not {(name, OPPOSITE[lie]) for name, lie in ours}.isdisjoint(theirs)
