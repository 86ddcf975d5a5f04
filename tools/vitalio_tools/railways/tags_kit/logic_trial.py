"""Runs the manager and the onboard units on a simulated line, under the checker."""

import random
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from vitalio.apps.station import Event
from vitalio.apps.tags import Commands, Line, Manager, Onboard, Order, Outputs, Report
from vitalio.errors import RefusedError
from vitalio_tools.railways.physical_truth import Ground
from vitalio_tools.railways.tags_kit.checker import LinePlan, TagsChecker
from vitalio_tools.railways.tags_kit.faulty_links import Radio
from vitalio_tools.railways.tags_kit.laying import lay_line
from vitalio_tools.railways.tags_kit.tagged_line import LaidTag, TaggedTrain

STEP_MS = 200
_STRANDED_MS = 40_000
_SEARCH_MS = 30_000


@dataclass
class Vehicle:
    body: TaggedTrain
    unit: Onboard
    up: Radio
    down: Radio
    outputs: Outputs
    radio_back_at_ms: int = 0
    moved_at_ms: int = 0
    held: bool = False  # By its driver, while the signaller places it.


class TagsTrial:
    def __init__(self, line: Line, places: Mapping[str, tuple[str, str]], seed: int) -> None:
        """`places` gives each train's block, and the neighbour that its end A faces."""
        self.line, self.now_ms = line, 0
        self._random = choose = random.Random(seed)
        self.track = lay_line(line)
        self.manager = Manager(line, choose.randrange(1, 2**63))
        self.checker = TagsChecker(
            LinePlan(
                line.routes,
                {junction.points: name for name, junction in self.track.junctions.items()},
                {name: block.speed_kmh / 3.6 for name, block in line.blocks.items()},
                {name: (c.road, c.warning_ms) for name, c in line.crossings.items()},
            )
        )
        self.no_radio: set[str] = set()  # Blocks out of coverage.
        self.events: list[Event] = []
        self.counts: Counter[str] = Counter()
        self.used: Counter[str] = Counter()  # Routes run to a proved arrival.
        self.commands = Commands({}, frozenset(), frozenset(), [])
        self.vehicles = {name: self._vehicle(name, *place) for name, place in places.items()}
        self._mend_at_ms: list[tuple[int, LaidTag]] = []

    def _vehicle(self, name: str, block: str, a_faces: str) -> Vehicle:
        train, choose = self.line.trains[name], self._random
        wear = self.line.reading.odometer_percent / 100 * choose.uniform(-0.7, 0.7)
        body = TaggedTrain(
            self.track,
            choose.getrandbits(32),
            length_m=train.max_length_m * choose.uniform(0.7, 1),
            braking_m_s2=train.braking_m_s2,
            mm_per_pulse=train.mm_per_pulse * (1 + wear),
        )
        body.put(block, a_faces)
        self.manager.place(name, block, a_faces)
        unit = Onboard(name, train, self.line.reading, 0)
        up, down = Radio(choose.getrandbits(32)), Radio(choose.getrandbits(32))
        return Vehicle(body, unit, up, down, unit.step(0, b"", b"", b""))

    def step(self) -> None:
        """Advance everything by STEP_MS, with no act of a signaller or a driver."""
        self.now_ms += STEP_MS
        self.track.machines.step(STEP_MS, self.commands.motors)
        heard = {name: self._run_vehicle(name, vehicle) for name, vehicle in self.vehicles.items()}
        reports = {name: Report.decode(payload) for name, payload in heard.items() if payload}
        ground = Ground(
            self.now_ms,
            {name: vehicle.body.view() for name, vehicle in self.vehicles.items()},
            self.track.machines.lies(),
            self.track.machines.driven,
            open_crossings=self.commands.open_crossings,
        )
        self.commands = self.manager.step(self.now_ms, reports, self.track.machines.detected())
        self.events += self.commands.events
        for event in self.commands.events:
            self.counts[f"{event.kind} {event.state}"] += 1
            if event.state == "released" and "proved" in event.reason:
                self.used[event.name] += 1
            elif event.state == "placed":
                self.vehicles[event.name].held = False
        derailed = [name for name, vehicle in self.vehicles.items() if vehicle.body.derailed]
        self.checker.observe(ground, [event.as_json() for event in self.commands.events], derailed)

    def _run_vehicle(self, name: str, vehicle: Vehicle) -> bytes | None:
        before, now_ms = vehicle.outputs, self.now_ms
        serial = vehicle.body.step(STEP_MS, before.may_run and not vehicle.held, not before.leading)
        payload = vehicle.down.fresh(now_ms)
        vehicle.outputs = vehicle.unit.step(
            now_ms, *serial, Order.decode(payload) if payload else None
        )
        vehicle.body.hear(vehicle.outputs.challenge)
        self.events += vehicle.outputs.events
        if vehicle.body.speed_m_s or not before.report.lock_id:
            vehicle.moved_at_ms = now_ms
        covered = not self.no_radio.issuperset(vehicle.body.view().on)
        if covered and now_ms >= vehicle.radio_back_at_ms:
            vehicle.up.send(now_ms, vehicle.outputs.report.encode())
            vehicle.down.send(now_ms, self.commands.orders.get(name, Order()).encode())
        heard: bytes | None = vehicle.up.fresh(now_ms)
        return heard

    def run(self, duration_ms: int, faults: bool = True) -> None:
        """Run with random requests, and with people who clear up after faults."""
        for _ in range(duration_ms // STEP_MS):
            self.step()
            if self.now_ms % 2_000 == 0:
                self._mend()
                for name, state in self.manager.status().items():
                    self._attend(name, state["route"], state["stage"], state["blocks"])
                if faults:
                    self._break_something()
                if not faults or self.now_ms % _SEARCH_MS == 0:  # No train here leaves vehicles.
                    for block in self.manager.obstructions():
                        self.manager.clear(block)

    def _attend(self, name: str, route: str | None, stage: str, blocks: list[str]) -> None:
        vehicle = self.vehicles[name]
        if vehicle.outputs.report.fault and vehicle.outputs.report.stopped:
            try:
                vehicle.unit.acknowledge()
                self.counts["acknowledged"] += 1
            except RefusedError:
                self.counts["acknowledgements refused"] += 1
        if route is None and blocks:
            options = [route for route, path in self.line.routes.items() if path[0] == blocks[0]]
            self._random.shuffle(options)
            for option in sorted(options, key=self.used.__getitem__):
                self.manager.request(name, option)
        stranded = self.now_ms - vehicle.moved_at_ms > _STRANDED_MS
        if route and stage == "run" and stranded and not vehicle.held:
            *_, before, end = self.line.routes[route]
            vehicle.held = True
            vehicle.body.put(end, before)
            self.checker.carried(name)
            self.manager.place(name, end, before)
            self.counts["carried"] += 1

    def _mend(self) -> None:
        for at_ms, tag in self._mend_at_ms:
            tag.lost = at_ms > self.now_ms
        self._mend_at_ms = [entry for entry in self._mend_at_ms if entry[0] > self.now_ms]

    def _break_something(self) -> None:
        choose = self._random
        if choose.random() < 0.03:
            tag = choose.choice([tag for tags in self.track.tags.values() for tag in tags.values()])
            self._mend_at_ms.append((self.now_ms + choose.randrange(10_000, 90_000), tag))
            self.counts["tags lost"] += 1
        if choose.random() < 0.03:
            vehicle = choose.choice(list(self.vehicles.values()))
            vehicle.radio_back_at_ms = self.now_ms + choose.randrange(2_000, 40_000)
            self.counts["radio lost"] += 1
