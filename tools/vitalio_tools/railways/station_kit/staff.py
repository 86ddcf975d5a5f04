"""The people of one station. They ask for anything, but what they say of the track is true."""

import random
from collections.abc import Iterator, Mapping
from typing import Any

from vitalio.apps.station import Declaration, Request, Route
from vitalio.apps.station.requests import Act, Action, Command, Thing
from vitalio.apps.station.table import OPPOSITE
from vitalio_tools.railways.station_kit.ground import StationGround
from vitalio_tools.railways.station_kit.layouts import Station
from vitalio_tools.railways.station_kit.messenger import Messenger
from vitalio_tools.railways.station_kit.world import StationWorld

Status = Mapping[str, Any]
USER = "trial"
_INSIST_MS = 30_000


def declarations(ground: StationGround, status: Status) -> list[Declaration]:
    views = ground.vehicles.values()
    occupied = {section for view in views for section in view.on}
    moving = {section for view in views if view.route for section in view.on}
    return [
        *(Declaration("empty", s, USER) for s in status["vanished"] if s not in occupied),
        *(Declaration("standing", s, USER) for s in status["holding"] if s not in moving),
    ]


class Staff:
    def __init__(
        self, station: Station, world: StationWorld, messenger: Messenger, choose: random.Random
    ) -> None:
        self._table, self._settings = station.table, station.settings
        self._world, self._messenger, self._random = world, messenger, choose
        self._near: dict[str, list[str]] = {}
        self._insists_until_ms: dict[str, int] = {}
        routed = self._table.sections
        self._sections = sorted({*routed}.union(*self._settings.approaches.values()))

    def commands(self, ground: StationGround, status: Status, is_reckless: bool) -> list[Command]:
        asked: list[Command] = [*self._sets(ground, status), *self._cancels(ground, status)]
        asked += self._lifts(status["working"])
        asked += self._releases(ground, status)
        if is_reckless:
            asked += self._anything(status)
            asked += self._worst(ground, status)
            asked += self._blocks_again(asked, status["working"])
        if self._chance(0.8):
            asked += declarations(ground, status)
        for booked in self._world.traffic.booked():
            asked = [each for each in asked if not self._thwarts(each, booked, ground)]
        return [each for each in asked if self.is_true(each, ground)]

    def _has(self, trouble: str) -> bool:
        return trouble not in self._world.spared

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _sets(self, ground: StationGround, status: Status) -> Iterator[Command]:
        waiting, failed = self._signals_wanted(status), status["working"]["failed"]
        occupied = {section for view in ground.vehicles.values() for section in view.on}
        wanted = [route for route in self._table.routes if route.entry in waiting]
        for booked in self._world.traffic.booked():
            wanted = [route for route in wanted if self._lets_pass(route, booked)]
        if round_failure := [r for r in wanted if any(s in r.sections for s in failed)]:
            route = self._random.choice(round_failure)
            is_signalled = route.is_permissive and self._chance(0.7)
            yield (
                Request("set", route.name)
                if is_signalled
                else Act("hand", USER, "route", route.name)
            )
            return
        likely = [
            route
            for route in wanted
            if occupied.isdisjoint(
                route.sections[:-1] if route.is_permissive else route.all_sections
            )
        ]
        joining = [r for r in likely if r.is_permissive and r.sections[-1] in occupied]
        choices = joining * 4 + likely * 4 + wanted
        for _ in range(min(2, len(choices))):
            name = self._random.choice(choices).name
            if name not in status["working"]["automatic"] and not self._press(name):
                yield Request("set", name)

    def _lets_pass(self, route: Route, booked: str) -> bool:
        """A long route is seldom free by chance, so the signaller keeps trains out of its way."""
        plan = self._world.plan
        way = plan.routes[booked]
        if route.entry in plan.posts[way.entry]:
            return route.name == booked
        has_left = way.entry not in self._world.traffic.waiting()
        return has_left or {*way.sections}.isdisjoint(route.all_sections)

    def _thwarts(self, command: Command, booked: str, ground: StationGround) -> bool:
        """Whether it would strand the booked train, couple to it, or send it another way."""
        plan, vehicles = self._world.plan, self._world.traffic.vehicles
        match command:
            case Act(action="release" | "confirm", what="route", name=name):
                concerned = self._messenger.concerned(name, ground)
                return any(each in vehicles and vehicles[each].booked for each in concerned)
            case Request(action="set", route=name) | Act(action="hand", name=name):
                route, signal = plan.routes[name], plan.routes[booked].entry
                is_joining = route.sections[-1] == plan.approaches[signal][-1]
                return name != booked and (is_joining or route.entry in plan.posts[signal])
        return False

    def _signals_wanted(self, status: Status) -> list[str]:
        """For an express, the next signal is cleared as well, so that it has a green."""
        waiting = self._world.traffic.waiting()
        if not self._world.plan.has_expresses:
            return waiting
        running = {view.route for view in self._world.traffic.views.values()}
        routes = (self._table.by_name[name] for name in status["routes"])
        return waiting + [r.exit for r in routes if r.entry in waiting or r.name in running]

    def _press(self, route: str) -> bool:
        """Use the route's button, if it has one. It may stick, and a lever is left over."""
        until_ms, now_ms = self._world.equipment.pressed_until_ms, self._world.now_ms
        for name, button in self._settings.buttons.items():
            if route in (button.set, button.lever) and self._chance(0.7):
                if now_ms > until_ms[name]:
                    sticks = bool(button.lever) or self._chance(0.3)
                    until_ms[name] = (
                        now_ms + (self._random.randrange(90_000) if sticks else 0) + 1_500
                    )
                    self._world.counts["stuck buttons"] += sticks
                    self._messenger.checker.pressed(route)
                return True
        return False

    def _cancels(self, ground: StationGround, status: Status) -> Iterator[Request]:
        waiting = self._signals_wanted(status)
        running = {view.route for view in ground.vehicles.values()}
        for name, lock in status["routes"].items():
            is_unwanted = self._table.by_name[name].entry not in waiting
            is_unwanted &= name not in status["working"]["automatic"]
            is_unwanted &= lock["phase"] != "hand" or self._chance(0.1)
            is_spent = lock["phase"] == "hand" and name not in ground.hands.values()
            is_stuck = lock["phase"] == "waiting" and self._chance(0.03)
            is_idle = lock["phase"] == "held" or is_unwanted or is_spent or is_stuck
            if is_idle and name not in running and lock["phase"] != "cancelled":
                yield Request("cancel", name)

    def _lifts(self, working: Status) -> Iterator[Act]:
        if working["stopped_by"] and self._chance(0.25):
            yield Act("resume", USER)
        for block in working["blocks"]:
            if self._chance(0.12):
                yield Act("unblock", USER, block["what"], block["name"])
        for points in working["held"]:
            if self._chance(0.1):
                yield Act("free", USER, "points", points)

    def _releases(self, ground: StationGround, status: Status) -> Iterator[Command]:
        under_way = status["working"]["releases"]
        for each in under_way:
            if each["state"] == "asked":
                yield Act("confirm", USER, each["what"], each["name"])
        known = {each["name"] for each in under_way}.union(status["working"]["failed"])
        for section in sorted((ground.failed - known) & {*self._sections}):
            if self._world.is_in_sight or self._chance(0.05):
                yield Act("release", USER, "section", section)
        for view in ground.vehicles.values() if self._has("breakdown") else ():
            route = view.route or ""
            if route in status["routes"] and route not in known and self._chance(0.15):
                yield Act("release", USER, "route", route)

    def _anything(self, status: Status) -> Iterator[Command]:
        choose, table = self._random, self._table
        names: dict[Thing, Any] = {
            "route": list(status["routes"]) if self._chance(0.7) else list(table.by_name),
            "signal": table.signals,
            "points": table.points,
            "section": self._sections,
        }
        if self._chance(0.08):
            yield Request("set", choose.choice(table.routes).name)
        yield from (Request("cancel", name) for name in status["routes"] if self._chance(0.015))
        for (action, what), share in (_ACTS | _WORK if self._has("work") else _ACTS).items():
            if self._chance(share) and names[what]:
                lie = choose.choice(tuple(OPPOSITE))
                yield Act(action, USER, what, choose.choice(names[what]), lie)
        if self._has("hand") and self._chance(0.15):
            yield Act("hand", USER, "route", choose.choice(table.routes).name)
        if self._has("work") and self._chance(0.008):
            yield Act("stop", USER)
        for name, button in self._settings.buttons.items():
            if (button.stop or button.cancel) and self._chance(0.001):
                until_ms = self._world.now_ms + choose.choice((1_500, 30_000))
                self._world.equipment.pressed_until_ms[name] = until_ms

    def _worst(self, ground: StationGround, status: Status) -> Iterator[Command]:
        """What would do most harm just now."""
        choose, table, working = self._random, self._table, status["working"]
        taken = [view.route for view in ground.vehicles.values()]
        in_use = (*taken, *taken, *ground.lit.values(), *ground.hands.values())
        in_use += (*working["overlaps"], *self._world.traffic.arrivals[-1:] * self._chance(0.3))
        if routes := [table.by_name[name] for name in in_use if name and name in table.by_name]:
            route = choose.choice(routes)
            for rivals in (self._beside(route), route.conflicts):
                if rivals and self._chance(0.5):
                    yield Request("set", choose.choice(rivals))
            if route.all_points and self._chance(0.5):
                points, lie = choose.choice(route.all_points)
                yield Act("move", USER, "points", points, OPPOSITE[lie])
            for points in (
                p for p, at in self._world.plan.points_at.items() if at in route.overlap
            ):
                if points not in dict(route.all_points):
                    yield Act("move", USER, "points", points, choose.choice(tuple(OPPOSITE)))
            if not ground.failed.isdisjoint(route.sections) and self._chance(0.3):
                yield Request("cancel", route.name)
            if self._has("work") and self._chance(0.08):
                yield Act("block", USER, "section", choose.choice(route.sections))
        reached = {name for view in ground.vehicles.values() for name in (*view.on, *view.ahead)}
        if self._has("work") and self._chance(0.15) and (own := reached & {*self._sections}):
            yield Act("block", USER, "section", choose.choice(sorted(own)))
        barred = (each["name"] for each in working["blocks"] if each["what"] == "points")
        for points in (*working["held"], *barred):
            yield Act("move", USER, "points", points, choose.choice(tuple(OPPOSITE)))

    def _blocks_again(self, asked: list[Command], working: Status) -> list[Act]:
        """The first request for a block on the line only asks the far end, so they keep at it."""
        now_ms, until_ms, again = self._world.now_ms, self._insists_until_ms, []
        blocked = {each["name"] for each in working["blocks"] if each["what"] == "section"}
        for name in sorted(self._world.plan.line):
            block = Act("block", USER, "section", name)
            if name in blocked:
                until_ms.pop(name, None)
            elif any(isinstance(each, Act) and each.title == block.title for each in asked):
                until_ms[name] = now_ms + _INSIST_MS
            elif now_ms < until_ms.get(name, 0):
                again.append(block)
        return again

    def _beside(self, route: Route) -> list[str]:
        """The routes that the table does not list against it, and that come near it."""
        if route.name not in self._near:
            reach = set(route.all_sections)
            self._near[route.name] = [
                other.name
                for other in self._table.routes
                if other.name not in (route.name, *route.conflicts)
                and (
                    other.entry in route.flank_signals
                    or route.entry in other.flank_signals
                    or not reach.isdisjoint(other.all_sections)
                )
            ]
        return self._near[route.name]

    def is_true(self, command: Command, ground: StationGround) -> bool:
        if not isinstance(command, Act) or command.action not in ("release", "confirm"):
            return True
        if command.what == "section":
            return not any(command.name in view.on for view in ground.vehicles.values())
        return all(map(self._world.traffic.stands, self._messenger.concerned(command.name, ground)))


# What the signaller does for no reason, and how often.
_WORK: dict[tuple[Action, Thing], float] = {
    ("hold", "points"): 0.025,
    ("block", "signal"): 0.02,
    ("block", "points"): 0.015,
    ("block", "section"): 0.03,
}
_ACTS: dict[tuple[Action, Thing], float] = {
    ("move", "points"): 0.15,
    ("hand", "route"): 0.03,
    ("release", "route"): 0.02,
    ("release", "section"): 0.02,
    ("confirm", "route"): 0.02,
    ("confirm", "section"): 0.02,
    ("withdraw", "route"): 0.01,
    ("withdraw", "section"): 0.02,
}
