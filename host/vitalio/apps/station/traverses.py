"""What each row shows of the track through a section: its two sides, and how its points lie."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from vitalio.apps.station.layout import Layout
from vitalio.apps.station.table import AWAY, OPPOSITE, ControlTable, Lie, Route


class Traverse(NamedTuple):
    """One route's way through one section."""

    route: str
    sides: frozenset[str]  # The sections that it comes from and goes to, where they are known.
    ends: frozenset[tuple[str, str]]  # Otherwise its `from` or its `to`.
    lies: list[Lie]


class Traverses:
    def __init__(self, table: ControlTable, layout: Layout) -> None:
        self._table, self._layout = table, layout
        self.firsts = {route.entry: route.sections[0] for route in table.routes}
        self.points_in: defaultdict[str, list[str]] = defaultdict(list)
        for name, place in layout.points_sections.items():
            for section in place:
                self.points_in[section].append(name)
        # The routes whose train may not go where the table seems to send it.
        self.astray: set[str] = set()
        self._by_section = self._traverse_all()
        self.astray = {r.name for r in table.routes if self._turns_off(r) or self._may_miss(r)}
        if self.astray:  # What those seemed to show is false.
            self._by_section = self._traverse_all()
        self._doubled = set(self._doubled_joints())

    def __getitem__(self, section: str) -> list[Traverse]:
        return self._by_section[section]

    def is_doubled(self, one: str, other: str) -> bool:
        """Whether two tracks join these sections, so that their names do not tell the way."""
        return frozenset((one, other)) in self._doubled

    def _traverse_all(self) -> defaultdict[str, list[Traverse]]:
        traverses = defaultdict(list)
        for route in self._table.routes:
            berths = self._layout.berths[route.entry]
            path = (min(berths) if len(berths) == 1 else "", *route.sections, self._front(route))
            for rear, section, front in threes(path):
                ends = (rear, ("from", route.entry)), (front, ("to", route.exit))
                sides = frozenset(filter(None, (rear, front)))
                unknown = frozenset(end for side, end in ends if not side)
                lies = [lie for lie in route.points if lie[0] in self.points_in[section]]
                traverses[section].append(Traverse(route.name, sides, unknown, lies))
        return traverses

    def _front(self, route: Route) -> str:
        """The section after its last, or nothing if that is not known."""
        layout, last = self._layout, route.sections[-1]
        if route.name in self.astray:
            return ""
        if onward := layout.onward[route.name]:
            return onward[0] if layout.ends_at_signal(route) else ""
        passed = {*layout.berths[route.entry], *route.sections}
        ahead = (s for s in layout.signals_ahead(route) if last in layout.berths.get(s, ()))
        return next((self.firsts[s] for s in ahead if self.firsts[s] not in passed), "")

    def _at_end(self, route: Route) -> Traverse:
        return next(each for each in self[route.sections[-1]] if each.route == route.name)

    def _turns_off(self, route: Route) -> bool:
        """Whether another row needs its last points the other way to reach its run-out."""
        own = self._at_end(route)
        has_front = bool(self._layout.onward[route.name]) and "to" not in dict(own.ends)
        return has_front and any(self._are_parallel(own, t) for t in self[route.sections[-1]])

    def _may_miss(self, route: Route) -> bool:
        """A signal at its last section that is not its `to` may stand on another track there."""
        layout, last, own = self._layout, route.sections[-1], self._at_end(route)
        if layout.ends_at_signal(route) or "to" in dict(own.ends):
            return False
        for each in self[last]:
            other = self._table.by_name[each.route]
            if other.sections[-1] != last or layout.ends_at_signal(other):
                is_shown = each.sides == own.sides and not self._opposed(own, each)
            else:
                # Two tracks that lead to one place have met.
                is_met = other.exit == route.exit and route.exit.casefold() != AWAY
                is_shown = is_met and each.sides != own.sides and "to" not in dict(each.ends)
            if is_shown:
                return False
        sides = layout.neighbours[last] - own.sides - layout.berths[route.entry]
        return not all(layout.may_be_signalled(last, side) for side in sides)

    def _doubled_joints(self) -> Iterator[frozenset[str]]:
        for section, traverses in list(self._by_section.items()):
            for one, other in combinations((t for t in traverses if t.lies), 2):
                for side in one.sides if self._are_parallel(one, other) else ():
                    # Only a section with points can join them again.
                    if any(t.lies for t in self[side] if section in t.sides):
                        yield frozenset((section, side))

    def _are_parallel(self, one: Traverse, other: Traverse) -> bool:
        return (one.sides, one.ends) == (other.sides, other.ends) and self._opposed(one, other)

    def _opposed(self, one: Traverse, other: Traverse) -> bool:
        """Points whose place is a guess may lie in the next section."""
        places = self._layout.points_sections
        placed = (lie for lie in one.lies if len(places[lie[0]]) == 1)
        return any((name, OPPOSITE[lie]) in other.lies for name, lie in placed)


def threes(path: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    return zip(path, path[1:], path[2:], strict=False)
