"""Judges a station by what happens on the ground. It is told nothing of locks, states or events."""

from collections.abc import Iterator
from itertools import combinations

from vitalio_tools.railways.physical_truth import Violation
from vitalio_tools.railways.station_kit.ground import StationGround, StationPlan, VehicleView
from vitalio_tools.railways.station_kit.presses import Presses
from vitalio_tools.railways.station_kit.vehicles import LONGEST_STOP_MS

Finding = tuple[str, str]


def _is_in_last(view: VehicleView) -> bool:
    return len(view.on) == 1 and not view.ahead


class StationChecker:
    def __init__(self, plan: StationPlan, reaction_ms: int, request_ms: int) -> None:
        """No interlocking can act within `reaction_ms`, or take longer than `request_ms`."""
        self._plan, self._routes, self._points_at = plan, plan.routes, plan.points_at
        self._reaction_ms = reaction_ms
        self.presses = Presses(reaction_ms, request_ms)
        self.violations: list[Violation] = []
        self._now_ms = 0
        self._since_ms: dict[object, int] = {}
        # Where two vehicles have been uncoupled, or one has joined another at sight.
        self._together: dict[tuple[str, str], set[str]] = {}
        self._taken_by: dict[str, str] = {}  # The first vehicle to act on each lit signal.
        self._blind: set[str] = set()

    def pressed(self, route: str) -> None:
        """The signaller has asked for this route."""
        self.presses.add(route, self._now_ms)

    def observe(self, ground: StationGround) -> None:
        self._now_ms = now_ms = ground.now_ms
        found = [*self._unasked(ground), *self._moves(ground), *self._points(ground)]
        exposures = list(self._exposures(ground))
        places = [(name, place) for name, view in ground.vehicles.items() for place in view.on]
        places += [(name, "alone") for name, view in ground.vehicles.items() if _is_in_last(view)]
        standing = (*exposures, *ground.lit, *places)
        self._since_ms = {each: self._since_ms.get(each, now_ms) for each in standing}
        found += filter(self._has_lasted, exposures)
        self.violations += (Violation(now_ms, *finding) for finding in found)

    def _has_lasted(self, fact: object, for_ms: int | None = None) -> bool:
        lasted_ms = self._now_ms - self._since_ms.get(fact, self._now_ms)
        return lasted_ms >= (self._reaction_ms if for_ms is None else for_ms)

    def _unasked(self, ground: StationGround) -> Iterator[Finding]:
        for signal, route in ground.lit.items():
            if signal not in self._since_ms and signal not in ground.stuck:
                self._taken_by.pop(signal, None)
                if route is None or not self._is_asked(route, ground):
                    yield "signal cleared by itself", signal

    def _is_asked(self, route: str, ground: StationGround) -> bool:
        """A train earns an automatic signal's next clearing, which is for after it has passed."""
        first, views = self._routes[route].sections[0], ground.vehicles.values()
        is_short = any(view.route == route and first in view.ahead for view in views)
        if (
            is_short
            and route in self._plan.automatic
            and self.presses.take_back(route, self._now_ms)
        ):
            return True
        return self.presses.use(route, self._now_ms)

    def _moves(self, ground: StationGround) -> Iterator[Finding]:
        together, self._together = self._together, {}
        for (a, one), (b, other) in combinations(ground.vehicles.items(), 2):
            shared = {*one.on, *one.ahead}.intersection((*other.on, *other.ahead))
            if shared:
                lawful = self._joinable(one.route, b, other) | self._joinable(other.route, a, one)
                is_parted = one.coaches == b and (b, "alone") not in self._since_ms
                lawful |= set(other.on) if is_parted else together.get((a, b), set())
                self._together[a, b] = lawful.intersection(one.on, other.on)
                shared -= lawful
            if shared:
                yield "trains on a collision course", f"{a} and {b}"
            elif one.route and other.route and self._cross(one.route, other.route):
                yield "trains on crossing routes", f"{a} and {b}"
        for name, view in ground.vehicles.items():
            for points, lie in self._routes[view.route].points.items() if view.route else ():
                if self._points_at[points] in view.on and ground.lies[points] != lie:
                    yield "derailment", f"{name} on {points}"

    def _joinable(self, route: str | None, name: str, view: VehicleView) -> set[str]:
        """Where a driver at sight may find this vehicle: at the route's end, and stopped."""
        if route is None or route not in self._plan.at_sight:
            return set()
        has_stopped = _is_in_last(view) and self._has_lasted((name, "alone"), LONGEST_STOP_MS)
        return {self._routes[route].sections[-1]} if has_stopped or not view.route else set()

    def _cross(self, a: str, b: str) -> bool:
        """Whether they conflict where they share neither track circuit nor points."""
        one, other = self._routes[a], self._routes[b]
        return (
            b in one.conflicts
            and set(one.sections).isdisjoint(other.sections)
            and all(other.points.get(name, lie) == lie for name, lie in one.points.items())
        )

    def _points(self, ground: StationGround) -> Iterator[Finding]:
        for points, lie in ground.motors:
            if lie == "normal" and (points, "reverse") in ground.motors:
                yield "motor driven both ways", points
        for points in sorted(ground.driven):
            section = self._points_at[points]
            for name, view in ground.vehicles.items():
                plan = self._routes[view.route] if view.route else None
                if section in view.on and (plan or self._has_lasted((name, section))):
                    yield "points moved under a train", f"{points} under {name}"
                elif section in view.ahead:
                    yield "points moved ahead of a train", f"{points} before {name}"
                elif plan and points in plan.points and section not in plan.sections:
                    yield "flank points moved", f"{points} beside {name}"
            for signal, route in ground.lit.items():
                if route and points in self._routes[route].points and self._has_lasted(signal):
                    yield "points moved beyond a lit signal", f"{points} beyond {signal}"

    def _exposures(self, ground: StationGround) -> Iterator[Finding]:
        """What a signal that can be put out may show only for the reaction time."""
        # A track circuit that is mended under a train shows no change, and so no more than before.
        shunted = {name for view in ground.vehicles.values() for name in view.shunting}
        self._blind = (self._blind & shunted).union(ground.failed)
        for signal, route in ground.lit.items():
            if signal in ground.stuck or route is None:
                continue
            plan, about = self._routes[route], f"{signal} for {route}"
            path = set(plan.sections)
            if any(ground.lies[points] != lie for points, lie in plan.points.items()):
                yield "signal clear over wrong points", about
            if not plan.conflicts.isdisjoint(ground.lit.values()):
                yield "conflicting signals lit", about
            for name, view in ground.vehicles.items():
                if view.route == route and not path.issuperset(view.on):
                    self._taken_by.setdefault(signal, name)
                # Nothing can know that its own train has passed, until that shunts.
                is_own = self._taken_by.get(signal) == name
                if is_own:
                    shared = plan.sections[-1:] if route in self._plan.at_sight else ()
                    met = path.intersection(view.shunting).difference(self._blind, shared)
                else:
                    met = path.intersection((*view.on, *view.ahead))
                if met and met - self._joinable(route, name, view):
                    yield "signal clear into an occupied section", about
                elif view.route and not is_own and self._cross(route, view.route):
                    yield "signal clear across a train", about
