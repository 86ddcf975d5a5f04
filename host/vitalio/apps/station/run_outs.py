"""The track that a train runs on over, beyond the last section that its route lists."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from itertools import pairwise

from vitalio.apps.station.table import OPPOSITE, ControlTable, Route


class RunOuts:
    """`approaches` are those that the site file gives, each in running order."""

    def __init__(
        self,
        table: ControlTable,
        approaches: Mapping[str, Sequence[str]],
        berths: Mapping[str, Set[str]],
    ) -> None:
        self._approaches, self._berths = approaches, berths
        self._listed = set(table.sections)
        # For each section: those that routes enter it from, and the routes that begin with it.
        self._rears: defaultdict[str, dict[str, list[Route]]] = defaultdict(dict)
        self._starting: defaultdict[str, list[Route]] = defaultdict(list)
        for route in table.routes:
            first = route.sections[0]
            self._starting[first].append(route)
            starts = ((berth, first) for berth in sorted(berths[route.entry]))
            for rear, name in (*starts, *pairwise(route.sections)):
                self._rears[name].setdefault(rear, []).append(route)

    def to_its_signal(self, route: Route) -> tuple[str, ...]:
        path, last = self._approaches.get(route.exit, ()), route.sections[-1]
        return tuple(path[path.index(last) + 1 :]) if last in path else ()

    def to_any_signal(self, route: Route) -> tuple[str, ...]:
        """For a route that ends at none. The nearest section comes first."""
        return self._walk(route, lambda here, name, known: True)

    def to_a_possible_signal(self, route: Route) -> tuple[str, ...]:
        """A signal with no known berth may be what stops the train."""
        return self._walk(route, lambda here, name, known: not self._may_be_guarded(here, name))

    def over_known_joints(self, route: Route) -> tuple[str, ...]:
        """The same, less the tracks that may only share a section with its own, as at a diamond."""
        return self._walk(route, self._is_joined)

    def _walk(self, route: Route, passes: Callable[[str, str, Set[str]], bool]) -> tuple[str, ...]:
        way = [route.sections[-1]]
        known = {*route.sections, *self._berths[route.entry]}
        for here in way:
            for name in self._next_to(here, route, known):
                if not self._is_guarded(here, name) and passes(here, name, known):
                    known.add(name)
                    way.append(name)
        return tuple(way[1:])

    def _next_to(self, here: str, route: Route, known: Set[str]) -> Iterator[str]:
        """Along an approach, or out by the way that other trains come in."""
        for path in self._approaches.values():
            if here in path:
                at = path.index(here)
                sides = path[:at][::-1], path[at + 1 :]
                yield from (side[0] for side in sides if side and known.isdisjoint(side))
        for rear, others in self._rears[here].items():
            if rear not in known and not all(_is_turned(route, other) for other in others):
                yield rear

    def _is_guarded(self, here: str, name: str) -> bool:
        """Whether a main signal faces the train between the two. It passes a shunt signal."""
        return any(not route.is_permissive for route in self._leading(here, name))

    def _leading(self, here: str, name: str) -> list[Route]:
        return [route for route in self._starting[name] if here in self._berths[route.entry]]

    def _may_be_guarded(self, here: str, name: str) -> bool:
        """A signal whose route leads to where the train is faces the other way."""
        routes = [route for route in self._starting[name] if not self._berths[route.entry]]
        opposing = {route.entry for route in routes if here in route.sections}
        return any(not (route.is_permissive or route.entry in opposing) for route in routes)

    def _is_joined(self, here: str, name: str, known: Set[str]) -> bool:
        """Whether an approach says so, or a train from there can go on the way that ours came."""
        if self._may_be_guarded(here, name):
            return False
        if name not in self._listed or any({here, name} <= {*p} for p in self._approaches.values()):
            return True
        for other in self._rears[here].get(name, ()):
            rest = other.sections[other.sections.index(here) + 1 :]
            if rest[0] in known if rest else any(self._leading(here, each) for each in known):
                return True
        return False


def _is_turned(route: Route, other: Route) -> bool:
    return any((name, OPPOSITE[lie]) in other.points for name, lie in route.points)
