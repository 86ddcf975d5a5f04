"""The track that a train runs on over, beyond the last section that its route lists."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from functools import partial
from itertools import chain, pairwise

from vitalio.apps.station.table import AWAY, OPPOSITE, ControlTable, Route


def ways_to_exits(table: ControlTable) -> dict[str, tuple[str, ...]]:
    """Each route's sections, and those by which another row goes on from there to the same exit."""
    rests: defaultdict[tuple[str, str], set[tuple[str, ...]]] = defaultdict(set)
    for route in table.routes:
        for at, name in enumerate(route.sections, 1):
            rests[route.exit, name].add(route.sections[at:])
    ways = {}
    for route in table.routes:
        way = route.sections
        while rest := max(
            sorted(filter(set(way).isdisjoint, rests[route.exit, way[-1]])), key=len, default=()
        ):
            way += rest
        ways[route.name] = way
    return ways


class RunOuts:
    """`approaches` are those that the site file gives, each in running order."""

    def __init__(
        self,
        table: ControlTable,
        approaches: Mapping[str, Sequence[str]],
        berths: Mapping[str, Set[str]],
        points_sections: Mapping[str, Set[str]],
        ways: Mapping[str, Sequence[str]],
    ) -> None:
        self._approaches, self._berths = approaches, berths
        self._points_sections, self._ways = points_sections, ways
        self._listed = set(table.sections)
        # For each section: those that routes enter it from, and the routes that begin with it.
        self._rears: defaultdict[str, dict[str, list[Route]]] = defaultdict(dict)
        self._starting: defaultdict[str, list[Route]] = defaultdict(list)
        self._over: defaultdict[str, list[Route]] = defaultdict(list)
        for route in table.routes:
            for name in route.sections:
                self._over[name].append(route)
            first = route.sections[0]
            self._starting[first].append(route)
            starts = ((berth, first) for berth in sorted(berths[route.entry]))
            for rear, name in (*starts, *pairwise(route.sections)):
                self._rears[name].setdefault(rear, []).append(route)
        self._steps: defaultdict[str, list[str]] = defaultdict(list)
        for here, name in chain.from_iterable(map(self._steps_off_sections, table.routes)):
            self._steps[here].append(name)

    def to_its_signal(self, route: Route) -> tuple[str, ...]:
        path, last = self._approaches.get(route.exit, self._ways[route.name]), route.sections[-1]
        return tuple(path[path.index(last) + 1 :]) if last in path else ()

    def to_any_signal(self, route: Route) -> tuple[str, ...]:
        """For a route that ends at none. The nearest section comes first."""
        return self._walk(route, lambda *_: True)

    def to_a_possible_signal(self, route: Route) -> tuple[str, ...]:
        """A signal with no known berth may be what stops the train."""
        return self._walk(route, lambda here, name, *_: not self._may_be_guarded(here, name))

    def over_known_joints(self, route: Route) -> tuple[str, ...]:
        """The same, less the tracks that may only share a section with its own, as at a diamond."""
        return self._walk(route, partial(self._is_joined, route))

    def may_be_signalled(self, here: str, name: str, has_exit: bool = False) -> bool:
        """Whether a main signal faces a train between the two, or may for want of a berth.

        `has_exit`: its route ends at a signal, so that no other is guessed to stop it.
        """
        return self._is_guarded(here, name) or (not has_exit and self._may_be_guarded(here, name))

    def _steps_off_sections(self, route: Route) -> Iterator[tuple[str, str]]:
        """Past a shunt signal, and over a joint that only an overlap shows."""
        if route.is_permissive:
            yield from ((berth, route.sections[0]) for berth in self._berths[route.entry])
        for rear, name in pairwise((route.sections[-1], *route.overlap)):
            if rear not in self._rears[name] and name not in self._rears[rear]:
                yield name, rear
                # Trains stop where an overlap begins.
                if rear in route.overlap:
                    yield rear, name

    def _walk(
        self, route: Route, passes: Callable[[str, str, bool, Set[str]], bool]
    ) -> tuple[str, ...]:
        way = [route.sections[-1]]
        known = {*route.sections, *self._berths[route.entry]}
        for here in way:
            shown = list(self._shown_by_rows(here, route, known))
            for name in chain(shown, self._next_to(here, route, known)):
                is_open = name not in known and not self._is_guarded(here, name)
                if is_open and passes(here, name, name in shown, known):
                    known.add(name)
                    way.append(name)
        return tuple(way[1:])

    def _shown_by_rows(self, here: str, route: Route, known: Set[str]) -> Iterator[str]:
        """Where another route, run either way, goes on from the track that this train came by."""
        yield from self._steps[here]
        for other in self._over[here]:
            path = self._path(other)
            at = path.index(here)
            rear, front = path[:at][::-1], path[at + 1 :]
            for near, far in ((rear, front), (front, rear)):
                if near and far and near[0] in known and not self._part(here, route, other, near):
                    yield far[0]
            # It comes by another track to the same place, so the two have met.
            is_met = other.exit == route.exit and route.exit.casefold() != AWAY
            if is_met and front and known.isdisjoint((*rear[:1], front[0])):
                yield front[0]

    def _part(self, here: str, route: Route, other: Route, near: Sequence[str]) -> bool:
        """Whether points in this section part the two, and not those where they met in rear."""
        ours = self._path(route)[::-1]
        steps = list(zip(ours, (here, *near), strict=False))
        for place in (self._points_sections[name] for name in _opposed(route, other)):
            # A row that ends where they may lie does not show that both came by one track.
            is_seen = other.entry == route.entry or not all(a in place for a, _ in steps)
            came_alike = is_seen and all(a == b for a, b in steps)
            if here in place and (came_alike or place.isdisjoint({*ours} - {here})):
                return True
        return False

    def _path(self, route: Route) -> tuple[str, ...]:
        berths = self._berths[route.entry] - set(route.sections)
        return (*(berths if len(berths) == 1 else ()), *route.sections)

    def _next_to(self, here: str, route: Route, known: Set[str]) -> Iterator[str]:
        """Along an approach, or out by the way that other trains come in."""
        passed = {*route.sections, *self._berths[route.entry]}
        for path in self._approaches.values():
            if here in path:
                at = path.index(here)
                sides = path[:at][::-1], path[at + 1 :]
                yield from (side[0] for side in sides if side and passed.isdisjoint(side))
        for rear, others in self._rears[here].items():
            if rear not in known and not all(_opposed(route, other) for other in others):
                yield rear

    def _is_guarded(self, here: str, name: str) -> bool:
        """Whether a main signal faces the train between the two. It passes a shunt signal."""
        return any(not route.is_permissive for route in self._leading(here, name))

    def _leading(self, here: str, name: str) -> list[Route]:
        return [route for route in self._starting[name] if here in self._berths[route.entry]]

    def _may_be_guarded(self, here: str, name: str) -> bool:
        """By a signal with no berth, unless a main route passes that joint in this direction."""
        routes = [route for route in self._starting[name] if not self._berths[route.entry]]
        opposing = {route.entry for route in routes if self._leads_to(route, here)}
        may_face = any(not (route.is_permissive or route.entry in opposing) for route in routes)
        return may_face and all(route.is_permissive for route in self._rears[name].get(here, ()))

    def _leads_to(self, route: Route, section: str) -> bool:
        """Whether its train comes there, by this route or by the next."""
        way = self._ways[route.name]
        return section in way or any(r.entry == route.exit for r in self._leading(way[-1], section))

    def _is_joined(
        self, route: Route, here: str, name: str, is_shown: bool, known: Set[str]
    ) -> bool:
        """Whether a list says so, or a train from there can go on the way that ours came."""
        if self._may_be_guarded(here, name):
            return False
        may_be_leg = self._may_be_other_leg(route, here, name, known)
        if is_shown or not (may_be_leg or name in self._listed):
            return True
        for path in self._approaches.values():
            if {here, name} <= {*path} and (not may_be_leg or _beside(here, path) & known):
                return True
        for other in self._rears[here].get(name, ()):
            rest = other.sections[other.sections.index(here) + 1 :]
            if rest[0] in known if rest else any(self._leading(here, each) for each in known):
                return True
        return False

    def _may_be_other_leg(self, route: Route, here: str, name: str, known: Set[str]) -> bool:
        """Whether rows pass between the two only over a lie in `here` that this route lacks.

        Such a track may be the toe or the other leg, unless they go on to what is known of its way.
        """
        others = [*self._rears[here].get(name, ()), *self._rears[name].get(here, ())]
        ending = (other for other in self._over[here] if other.sections[-1] == here)
        others += (other for other in ending if self.to_its_signal(other)[:1] == (name,))
        if any(_beside(here, self._path(other)) & known for other in others):
            return False
        lies = (lie for other in others for lie in other.points if lie not in route.points)
        shared = (lie for lie in lies if all(lie in other.points for other in others))
        return any(here in self._points_sections[points] for points, _ in shared)


def _beside(section: str, path: Sequence[str]) -> set[str]:
    return {name for step in pairwise(path) if section in step for name in step} - {section}


def _opposed(route: Route, other: Route) -> list[str]:
    return [name for name, lie in route.points if (name, OPPOSITE[lie]) in other.points]
