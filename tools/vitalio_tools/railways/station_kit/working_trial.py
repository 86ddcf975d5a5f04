"""Drives two interlockings with every rule through one seeded hostile world, under the checker."""

import json
import random
from collections import deque
from collections.abc import Set

from vitalio.apps.station import Demands, Event, Interlocking, Proofs
from vitalio.apps.station.requests import Command
from vitalio_tools.railways.station_kit.ground import StationGround
from vitalio_tools.railways.station_kit.layouts import RELEASE_MS, Railway, Station
from vitalio_tools.railways.station_kit.messenger import Messenger
from vitalio_tools.railways.station_kit.staff import Staff
from vitalio_tools.railways.station_kit.trial import LAG_STEPS, REACTION_MS
from vitalio_tools.railways.station_kit.vehicles import STEP_MS
from vitalio_tools.railways.station_kit.working_checker import Times, WorkingChecker
from vitalio_tools.railways.station_kit.world import Readings, StationWorld

_MOST_VEHICLES = 4
_WEATHER_MS = 100_000
_BOOKED_MS = 900_000  # A booked train that has not left by then takes any route.


def _about_every(seconds: float, choose: random.Random) -> bool:
    return choose.random() < STEP_MS / 1000 / seconds


class Box:
    """One station's interlocking, which is restarted, paused and handed over, and its people."""

    def __init__(
        self, station: Station, world: StationWorld, checker: WorkingChecker, seed: str
    ) -> None:
        self._station, self._world, self._random = station, world, random.Random(seed)
        self._signals = frozenset(station.table.signals)
        self.messenger = Messenger(station, world, checker, LAG_STEPS * STEP_MS)
        self.staff = Staff(station, world, self.messenger, self._random)
        self.interlocking = Interlocking(station.table, station.settings, 0)
        self._down_until_ms, self._is_restarting = 0, False
        self._has_line = False

    def step(self, ground: StationGround, seen: Readings, is_reckless: bool) -> Demands:
        now_ms, station, own = ground.now_ms, self._station, self._signals
        if now_ms < self._down_until_ms:
            return Demands()
        if self._is_restarting:
            kept = self.interlocking.trains(), self.interlocking.kept()
            self.interlocking = Interlocking(station.table, station.settings, now_ms, *kept)
            self._is_restarting = False
        commands = self._commands(ground, is_reckless)
        signals = {
            "lit": own & seen.lit,
            "suspect": own & seen.suspect,
            "latched": own & seen.latched,
        }
        demands, events = self.interlocking.step(now_ms, Proofs(**vars(seen) | signals), commands)
        self.messenger.pass_on(commands, events)
        for event in events:
            self._world.counts[f"{event.kind} {event.state}"] += 1
            if event.kind == "line":
                self._follow_line(event, seen)
        return demands

    def _commands(self, ground: StationGround, is_reckless: bool) -> list[Command]:
        if not _about_every(1.5, self._random):
            return []
        return self.staff.commands(ground, self.interlocking.status(), is_reckless)

    def _follow_line(self, event: Event, seen: Readings) -> None:
        """A `given` that sticks while it is asked for is just what an answer looks like."""
        given = f"{event.name}-given"
        if self._has_line and event.state == "free" and given in seen.picked:
            self._world.let_go(given)
        self._has_line = event.state == "out"

    def disturb(self, every_s: float) -> None:
        now_ms, station, choose = self._world.now_ms, self._station, self._random
        # The worst moment is when it has promised most: by hand, or to the far end.
        routes, line = station.table.by_name, self._world.plan.line
        taken = (view.route for view in self._world.traffic.views.values() if view.ahead)
        is_sending = any(
            name in routes and routes[name].sections[-1] in line for name in taken if name
        )
        if (
            is_sending
            or self._world.traffic.onward()
            or not self._signals.isdisjoint(self._world.hands)
        ):
            every_s /= 6
        if now_ms < self._down_until_ms or self._is_restarting or not _about_every(every_s, choose):
            return
        kind = choose.choice(("restarts", "restarts", "pauses", "hand-overs"))
        self._world.counts[kind] += 1
        if kind == "hand-overs":
            state = json.loads(json.dumps(self.interlocking.export_state()))
            self.interlocking = Interlocking(station.table, station.settings, now_ms)
            self.interlocking.import_state(state, now_ms)
            return
        self.go_down(choose.randrange(2_000, 25_000 if kind == "pauses" else 8_000), kind)
        if kind == "restarts":
            self._world.cut_signals_in_use(self._signals)

    def go_down(self, down_ms: int, kind: str = "restarts") -> None:
        self._down_until_ms, self._is_restarting = self._world.now_ms + down_ms, kind == "restarts"
        self._world.go_blind(down_ms)
        self.messenger.interrupted()


class WorkingTrial:
    _BOX = Box

    def __init__(self, railway: Railway, seed: int, faults: Set[str] | None = None) -> None:
        """It has only these `faults`, with `restart` for more of those. Otherwise they vary."""
        self._faults = faults
        self._plan, self._random = railway.plan, random.Random(f"traffic {seed}")
        self.world = world = StationWorld(railway.plan, seed)
        self.traffic, self.counts = world.traffic, world.counts
        self.traffic.lifted_share = 0.04
        settings = railway.stations[0].settings
        times = Times(
            reaction_ms=REACTION_MS,
            request_ms=settings.points_ms + 2 * REACTION_MS,
            weld_ms=settings.settle_ms + REACTION_MS,
            overlap_ms=RELEASE_MS,
            approach_control_ms=settings.approach_control_ms,
            emergency_ms=settings.approach_release_ms,
        )
        self.checker = WorkingChecker(railway.plan, times, self.counts)
        self.boxes = [
            self._BOX(station, world, self.checker, f"signaller {at} {seed}")
            for at, station in enumerate(railway.stations)
        ]
        self._demands = deque([[Demands(), Demands()]] * LAG_STEPS)
        self._readings = deque([Readings(unseen=world.sections)] * (LAG_STEPS - 1))
        self._place_vehicles(railway.stations[0], seed)

    def _place_vehicles(self, station: Station, seed: int) -> None:
        """A row of seeds books a train over each main route, the longest first. The next row has
        only what comes by chance, which is mostly short routes, and several at a time."""
        mains = [route for route in station.table.routes if route.kind == "main"]
        berths = {path[-1]: signal for signal, path in station.settings.approaches.items()}
        free, count = berths.keys() - self._plan.line, self._random.randint(1, 2)
        row, at = divmod(seed, len(mains))
        if row % 2 == 0:
            route = sorted(mains, key=lambda each: -len(each.sections))[at]
            self.traffic.add(route.entry, is_berthed=True).booked = route.name
            free -= {*self._plan.approaches[route.entry], *route.all_sections}
            count = min(count - 1, len(free))
        for berth in self._random.sample(sorted(free), count):
            self.traffic.add(berths[berth], is_berthed=True)

    def run(self, duration_ms: int, is_hostile: bool = True) -> None:
        """It ends early at a violation."""
        self.traffic.is_hostile = is_hostile
        for _ in range(duration_ms // STEP_MS):
            if self.checker.violations:
                return
            self._step(is_hostile)
            if is_hostile:
                if self.world.now_ms % _WEATHER_MS == STEP_MS:
                    self.world.change_weather(self._faults)
                self.world.misbehave()
                for box in self.boxes:
                    box.disturb(100 if "restart" in (self._faults or ()) else 400)

    def _step(self, is_reckless: bool) -> None:
        near, far = self._demands.popleft()
        ground, sent = self.world.step(
            near.signals | far.signals, near.motors, near.others | far.others
        )
        self.checker.observe(ground)
        self._readings.append(sent)
        seen = self._readings.popleft()
        for box in self.boxes:
            box.messenger.watch(ground, sent)
        self._demands.append([box.step(ground, seen, is_reckless) for box in self.boxes])
        for vehicle in self.traffic.vehicles.values() if ground.now_ms == _BOOKED_MS else ():
            vehicle.booked = vehicle.booked if vehicle.route else None
        if len(ground.vehicles) < _MOST_VEHICLES and _about_every(10, self._random):
            self._bring_a_vehicle()

    def _bring_a_vehicle(self) -> None:
        """From outside, and so only on to track that is promised to nothing else."""
        plan, world = self._plan, self.world
        signal = self._random.choice(
            [s for s, path in plan.approaches.items() if path[0] in plan.open_ends]
        )
        path, taken = plan.approaches[signal], self.traffic.taken() | world.promised()
        taken.update(*(plan.routes[name].sections for name in self.traffic.booked()))
        if world.has_headway(path[0]) and taken.isdisjoint(path):
            self.traffic.add(signal)
