"""Drives the interlocking through a seeded hostile world, under the checker."""

import json
import random
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from vitalio.apps.station import (
    ControlTable,
    Declaration,
    Demands,
    Interlocking,
    Position,
    Proofs,
    Request,
    Route,
    Settings,
)
from vitalio_tools.railways.physical_truth import RoutePlan
from vitalio_tools.railways.station_kit.checker import StationChecker
from vitalio_tools.railways.station_kit.ground import StationGround, StationPlan
from vitalio_tools.railways.station_kit.staff import declarations
from vitalio_tools.railways.station_kit.vehicles import (
    LONGEST_MOVING_LOSS_MS,
    LONGEST_STOP_MS,
    STEP_MS,
)
from vitalio_tools.railways.station_kit.world import DROP_SPREAD_MS, Readings, StationWorld

LAG_STEPS = 2  # Each way, which is the timeout of one link.
REACTION_MS = (2 * LAG_STEPS + 1) * STEP_MS + DROP_SPREAD_MS
_MOST_VEHICLES = 3


def route_plans(table: ControlTable) -> dict[str, RoutePlan]:
    return {
        r.name: RoutePlan(r.entry, r.exit, r.sections, dict(r.points), frozenset(r.conflicts))
        for r in table.routes
    }


def junction() -> tuple[ControlTable, dict[str, str], Settings]:
    """A passing loop and a bay, with a trap on the bay and a branch that crosses on the flat.

    w - w1 - p < main | loop > q - e        north - x - south  crosses main
                     bay - t /
    """
    normal: Position = "normal"
    reverse: Position = "reverse"
    trap = ("T", normal)
    routes = [
        Route("w-main", "home-w", "main-e", ("w1", "p", "main"), (("P", normal),)),
        Route("w-loop", "home-w", "loop-e", ("w1", "p", "loop"), (("P", reverse), trap)),
        Route("e-main", "home-e", "main-w", ("q", "main"), (("Q", normal),)),
        Route("e-loop", "home-e", "loop-w", ("q", "loop"), (("Q", reverse), trap)),
        Route("main-w", "main-w", "west", ("p", "w1", "w"), (("P", normal),)),
        Route("loop-w", "loop-w", "west", ("p", "w1", "w"), (("P", reverse),)),
        Route("main-e", "main-e", "east", ("q", "e"), (("Q", normal),)),
        Route("loop-e", "loop-e", "east", ("q", "e"), (("Q", reverse),)),
        Route("bay-in", "yard", "buffers", ("t", "bay"), (("T", reverse),)),
        Route("bay-out", "bay", "sidings", ("t", "y"), (("T", reverse),)),
        Route("branch", "north", "south", ("x", "s")),
    ]
    crossing = {frozenset(("branch", name)) for name in ("w-main", "e-main")}

    def conflicts(a: Route) -> tuple[str, ...]:
        rivals = (b for b in routes if a.clashes_with(b) or {a.name, b.name} in crossing)
        return tuple(b.name for b in rivals if b != a)

    berths = {"home-w": "w", "home-e": "e", "yard": "y", "bay": "bay", "north": "n"}
    berths |= {f"{track}-{end}": track for track in ("main", "loop") for end in "we"}
    settings = Settings(
        approaches={signal: (section,) for signal, section in berths.items()},
        points_sections={name: (name.lower(),) for name in "PQT"},
        open_ends=("w", "e", "y", "n", "s"),
    )
    table = ControlTable(tuple(replace(route, conflicts=conflicts(route)) for route in routes))
    return table, {name: name.lower() for name in "PQT"}, settings


class StationTrial:
    """Where the settings give no open ends, vehicles are put on the track and lifted off it."""

    def __init__(
        self,
        table: ControlTable,
        points_at: Mapping[str, str],
        seed: int,
        settings: Settings | None = None,
    ) -> None:
        settings = settings or Settings()
        berths = {r.exit: r.sections[-1:] for r in table.routes if r.exit in table.signals}
        berths |= settings.approaches
        outside = {name: f"short of {name}" for name in table.signals if name not in berths}
        self._plan = plan = StationPlan(
            route_plans(table),
            points_at,
            berths | {signal: (place,) for signal, place in outside.items()},
            frozenset(settings.open_ends or ()),
            frozenset(outside.values()),
        )
        # With no track circuit in rear, a vehicle must also have time to show itself.
        release_ms = LONGEST_STOP_MS + 1_000 + (LONGEST_MOVING_LOSS_MS if outside else 0)
        times = {"approach_release_ms": release_ms, "restart_ms": release_ms}
        self._table, self._settings = table, settings.model_copy(update=times)
        self._random = random.Random(f"signaller {seed}")
        self.world = StationWorld(plan, seed)
        self.traffic, self.counts = self.world.traffic, self.world.counts
        self.checker = StationChecker(plan, REACTION_MS, self._settings.points_ms + REACTION_MS)
        self.interlocking = Interlocking(table, self._settings, 0)
        self._demands = deque([Demands()] * LAG_STEPS)
        self._readings = deque([Readings(unseen=self.world.sections)] * (LAG_STEPS - 1))
        self._down_until_ms, self._is_restarting = 0, False

    def run(self, duration_ms: int, faults: bool = True) -> None:
        self.traffic.is_hostile = faults
        for _ in range(duration_ms // STEP_MS):
            self._step(faults)
            if faults:
                self.world.misbehave()
                self._disturb()

    def _about_every(self, seconds: float) -> bool:
        return self._random.random() < STEP_MS / 1000 / seconds

    def _step(self, is_reckless: bool) -> None:
        demands = self._demands.popleft()
        ground, sent = self.world.step(demands.signals, demands.motors)
        self.checker.observe(ground)
        self._readings.append(sent)
        seen = self._readings.popleft()
        if ground.now_ms < self._down_until_ms:
            self._demands.append(Demands())
            return
        if self._is_restarting:
            self.interlocking, self._is_restarting = self._restarted(ground.now_ms), False
        requests = self._requests(ground, is_reckless) if self._about_every(1.5) else []
        demands, events = self.interlocking.step(ground.now_ms, Proofs(**vars(seen)), requests)
        self._demands.append(demands)
        for event in events:
            self.counts[f"{event.kind} {event.state}"] += 1
            if (event.kind, event.state) == ("route", "set"):
                self.world.indications[self._plan.routes[event.name].entry] = event.name
        if len(ground.vehicles) < _MOST_VEHICLES and self._about_every(6):
            self._bring_a_vehicle()

    def _restarted(self, now_ms: int) -> Interlocking:
        return Interlocking(self._table, self._settings, now_ms, self.interlocking.trains())

    def _requests(self, ground: StationGround, is_reckless: bool) -> list[Request | Declaration]:
        choose, routes, status = self._random, self._plan.routes, self.interlocking.status()
        waiting, used = self.traffic.waiting(), set(self.traffic.arrivals)
        wanted = [name for name, route in routes.items() if route.entry in waiting]
        wanted = [name for name in wanted if name not in used] * 20 + wanted
        asked = [Request("set", choose.choice(wanted))] if wanted else []
        if is_reckless and choose.random() < 0.3:
            asked.append(Request("set", choose.choice(list(routes))))
        for request in asked:
            self.checker.pressed(request.route)
        running = {view.route for view in ground.vehicles.values()}
        for name, lock in status["routes"].items():
            is_idle = lock["phase"] == "held" or routes[name].entry not in waiting
            if (is_idle and name not in running) or (is_reckless and choose.random() < 0.06):
                asked.append(Request("cancel", name))
        return [*asked, *declarations(ground, status)] if choose.random() < 0.4 else [*asked]

    def _bring_a_vehicle(self) -> None:
        """From outside, and so only on to track that is promised to nothing else."""
        plan, status = self._plan, self.interlocking.status()
        used = set(self.traffic.arrivals)
        unused = [route.entry for name, route in plan.routes.items() if name not in used]
        signal = self._random.choice([*unused, *sorted(plan.approaches)])
        path, taken = plan.approaches[signal], self.traffic.taken() | self.world.promised()
        if not self.world.has_headway(path[0]):
            return
        if not plan.open_ends:
            if status["restart_locked"] or not self.world.is_in_sight:
                return
            # Nobody rails a vehicle where a train is missing: it would pass for that train.
            locked = (lock["sections"] for lock in status["routes"].values())
            taken.update(status["vanished"], *locked)
        if (path[0] in plan.open_ends or not plan.open_ends) and taken.isdisjoint(path):
            self.traffic.add(signal)

    def _disturb(self) -> None:
        now_ms = self.world.now_ms
        is_busy = any(view.route for view in self.traffic.views.values())
        if now_ms < self._down_until_ms or not self._about_every(45 if is_busy else 120):
            return
        kind = self._random.choice(("restarts", "restarts", "pauses", "hand-overs"))
        self.counts[kind] += 1
        if kind == "hand-overs":
            state = json.loads(json.dumps(self.interlocking.export_state()))
            self.interlocking = Interlocking(self._table, self._settings, now_ms)
            self.interlocking.import_state(state, now_ms)
            return
        down_ms = self._random.randrange(2_000, 25_000 if kind == "pauses" else 8_000)
        self._down_until_ms, self._is_restarting = now_ms + down_ms, kind == "restarts"
        self.world.go_blind(down_ms)
