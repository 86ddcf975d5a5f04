"""Carries a signaller's words, and the answers, to people on the ground and to the checker."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

from vitalio.apps.station import Declaration, Event, Request
from vitalio.apps.station.requests import Act, Command, refusal
from vitalio_tools.railways.station_kit.ground import StationGround
from vitalio_tools.railways.station_kit.layouts import Station
from vitalio_tools.railways.station_kit.working_checker import Ban, WorkingChecker
from vitalio_tools.railways.station_kit.world import Readings, StationWorld

_LAST_WORD_MS = 2_000  # Before the timer of a release ends, every driver has been told to stay.


@dataclass
class _Release:
    route: str
    ends_at_ms: int
    told: Sequence[str] = ()


class Messenger:
    def __init__(
        self, station: Station, world: StationWorld, checker: WorkingChecker, lag_ms: int
    ) -> None:
        self._table, self._settings, self._world = station.table, station.settings, world
        self._plan, self.checker, self._lag_ms = world.plan, checker, lag_ms
        self._name = next(iter(self._settings.lines))
        self._waiting: set[str] = set()
        self._releases: list[_Release] = []
        self._seen = Readings()
        self._lost: Set[str] = frozenset()
        self._places: Set[tuple[str, str]] = frozenset()
        # The track of vehicles that have come with no route, too lately for any reading.
        self._unread: Set[str] = frozenset()
        self._shown_at_ms: dict[str, int] = {}  # Each hand signal that was given over such track.

    def concerned(self, route: str, ground: StationGround) -> list[str]:
        """The vehicles in a route, or on its approach."""
        near = self._near(route)
        return [name for name, view in ground.vehicles.items() if not near.isdisjoint(view.on)]

    def watch(self, ground: StationGround, seen: Readings) -> None:
        """A train may move while a release runs. It is stopped if no track circuit shows that."""
        self._follow_intruders(ground)
        before, self._seen, traffic = self._seen, seen, self._world.traffic
        was_lost, self._lost = self._lost, seen.unseen & ground.failed
        changed = (before.clear ^ seen.clear) - was_lost - self._lost
        for each in list(self._releases):
            left_ms = each.ends_at_ms - ground.now_ms
            if left_ms > _LAST_WORD_MS and not changed.isdisjoint(self._near(each.route)):
                self._releases.remove(each)
            elif left_ms == _LAST_WORD_MS:
                each.told = self.concerned(each.route, ground)
                for name in each.told:
                    traffic.halt(name, 2 * _LAST_WORD_MS)
            elif left_ms <= 0:
                self._releases.remove(each)
                for name in filter(traffic.vehicles.__contains__, each.told):
                    if traffic.vehicles[name].route:
                        traffic.strand(name)
                self.checker.heard("standing", self._plan.routes[each.route].sections[-1])

    def interrupted(self) -> None:
        """What waited is not asked for any more. A hand signaller knows nothing of that."""
        for name in self._table.by_name:
            self.checker.presses.withdraw(name, self._world.now_ms)
            if name not in self._world.hands.values():
                self._world.hands_due.discard(name)
        self._waiting.clear()
        self._shown_at_ms.clear()

    def pass_on(self, commands: Sequence[Command], events: list[Event]) -> None:
        for each in commands:
            if isinstance(each, Request) and each.action == "cancel":
                self.checker.presses.withdraw(each.route, self._world.now_ms)
            elif isinstance(each, Request):
                self.checker.pressed(each.route)
            elif isinstance(each, Act) and each.action == "hand":
                self.checker.pressed(each.name)
        for event in events:
            self._announce(event)
        for each in commands:
            if isinstance(each, Declaration):
                if each.action == "standing":
                    self.checker.heard("standing", each.section)
            elif isinstance(each, Request):
                if each.action == "cancel":
                    self._withdraw_hand(each.route)
            else:
                self._answer(each, commands, events)

    def _answer(self, act: Act, commands: Sequence[Command], events: list[Event]) -> None:
        # Of an act that is asked twice in one step, one may be refused and the other accepted.
        asked = sum(isinstance(each, Act) and each.title == act.title for each in commands)
        if sum((event.kind, event.name) == ("act", act.title) for event in events) < asked:
            if act.action != "hand" or refusal(act, events) is None:
                self._accept(act)
        elif act.action == "hand":
            self.checker.presses.take_back(act.name, self._world.now_ms)

    def _announce(self, event: Event) -> None:
        world, presses, name = self._world, self.checker.presses, event.name
        match event.kind, event.state:
            case "route", "set":
                self._waiting.discard(name)
                if "hand" in event.reason:
                    self._give_hand(name)
                else:
                    world.indications[self._entry(name)] = name
            case "hand", "unproved" if name in self._shown_at_ms:
                self._withdraw_hand(name)
                presses.use(name, world.now_ms)
            case "route", "waiting":
                self._waiting.add(name)
                if presses.take_back(name, world.now_ms):
                    presses.keep(name)
            case "route", "refused" if "already set" not in event.reason:
                if name in self._waiting:
                    self._waiting.remove(name)
                    presses.withdraw(name, world.now_ms)
                else:
                    presses.take_back(name, world.now_ms)
                if name not in world.hands.values():
                    world.hands_due.discard(name)
            case "route", "released":
                world.hands_due.discard(name)
            case "interlocking", "stopped":
                self._accept(Act("stop", ""))

    def _accept(self, act: Act) -> None:
        bans, key = self.checker.bans, f"{self._name}: {act.target}"
        match act.action:
            case "stop" | "block":
                bans[key] = self._ban(act)
                if act.what == "section" and act.name in self._plan.line:
                    self._world.counts["blocks on the line"] += 1
                for name in bans[key].routes if act.what in ("station", "signal") else ():
                    self.checker.presses.withdraw(name, self._world.now_ms)
            case "hold":
                bans.setdefault(f"{key} held", self._ban(act))
            case "resume" | "unblock" | "free":
                bans.pop(f"{key} held" if act.action == "free" else key, None)
            case "hand":
                self._world.hands_due.add(act.name)
            case "release" | "confirm" if act.what == "section":
                self.checker.heard(act.action, act.name)
            case "confirm":
                self._withdraw_hand(act.name)
                ends_at_ms = self._world.now_ms + self._settings.approach_release_ms
                self._releases.append(_Release(act.name, ends_at_ms))

    def _ban(self, act: Act) -> Ban:
        routes, points_at = self._table.routes, self._plan.points_at
        if act.action == "stop":
            return Ban(self._table.by_name.keys(), {*self._table.points})
        if act.what == "signal":
            return Ban({route.name for route in routes if route.entry == act.name})
        if act.what == "section":
            over = {route.name for route in routes if act.name in route.all_sections}
            within = {name for name in points_at if points_at[name] == act.name}
            leaving = {r.name for r in routes if self._plan.approaches[r.entry][-1] == act.name}
            return Ban(over, within, {act.name}, leaving=leaving)
        lies = {r.name: lie for r in routes for name, lie in r.all_points if name == act.name}
        if act.action == "block":
            return Ban(lies.keys(), {act.name}, {points_at[act.name]})
        return Ban(
            {name for name in lies if lies[name] != act.position}, {act.name}, lie=act.position
        )

    def _follow_intruders(self, ground: StationGround) -> None:
        views, before = ground.vehicles, self._places
        self._places = {(name, section) for name in views for section in views[name].on}
        come = (views[name] for name, _ in self._places - before if not views[name].route)
        self._unread = {section for view in come for section in (*view.on, *view.ahead)}
        for route in [name for name, at_ms in self._shown_at_ms.items() if at_ms <= ground.now_ms]:
            del self._shown_at_ms[route]
            self._world.hands[self._entry(route)] = route

    def _give_hand(self, route: str) -> None:
        """No logic can refuse it for a vehicle that it cannot have read. It must warn at the
        first reading, and only that is waited for: any other hand signal is shown at once."""
        world = self._world
        world.hands_due.add(route)
        if self._unread.isdisjoint(self._plan.routes[route].sections):
            world.hands[self._entry(route)] = route
        else:
            self._shown_at_ms[route] = world.now_ms + self._lag_ms

    def _withdraw_hand(self, route: str) -> None:
        self._shown_at_ms.pop(route, None)
        self._world.hands_due.discard(route)
        if self._world.hands.get(self._entry(route)) == route:
            del self._world.hands[self._entry(route)]

    def _entry(self, route: str) -> str:
        return self._plan.routes[route].entry

    def _near(self, route: str) -> set[str]:
        return {*self._plan.routes[route].sections, *self._plan.approaches[self._entry(route)]}
