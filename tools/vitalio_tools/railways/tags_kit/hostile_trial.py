"""The hostile trial of train control by tags: what goes wrong, and the people who work the line.

Trains keep within the figures that their site file declares, and the dispatcher's word on where
something stands is true when it is given. Nothing else is kind.
"""

from collections.abc import Callable
from functools import cache, partial

from vitalio.apps.tags import Line
from vitalio_tools.railways.physical_truth import Violation
from vitalio_tools.railways.tags_kit.hostile_world import Vehicle, World
from vitalio_tools.railways.tags_kit.laying import lay_line, spoil_tag
from vitalio_tools.railways.tags_kit.passing_loop import short_loop

HOSTILE_MS = 100_000
RECOVERY_MS = 200_000
_STRANDED_MS = 10_000
_STARTS = (("west", "w1"), ("w2", "p1"), ("main", "p1"), ("loop", "p2"), ("east", "east"))


@cache
def _line(has_terminal: bool) -> Line:
    terminals = {"terminals": {"hut": ["P1", "P2"]}} if has_terminal else {}
    return Line.model_validate(short_loop() | terminals)


class HostileTrial:
    """Every fourth seed has a terminal at the points."""

    def __init__(self, seed: int, line: Line | None = None) -> None:
        """Another `line` must have the trains and the stopping places of `short_loop`."""
        line = line or _line(seed % 4 == 3)
        first = seed % len(_STARTS)
        second = (first + 1 + seed // len(_STARTS) % (len(_STARTS) - 1)) % len(_STARTS)
        self.world = world = World(line, {"red": _STARTS[first], "blue": _STARTS[second]}, seed)
        self._random, self.counts = world.random, world.counts
        self._berths = {path[0] for path in line.routes.values()}
        self._mends: list[tuple[int, Callable[[], object]]] = []
        self._moved_ms = dict.fromkeys(world.vehicles, 0)
        self._worded_ms = dict.fromkeys(world.vehicles, -_STRANDED_MS)
        self._sound_wheel_ms = dict.fromkeys(world.vehicles, 0)
        self._measured: set[str] = set()
        for name, vehicle in world.vehicles.items():
            self._build(name, vehicle)
        mishaps: list[Callable[[str], None]] = [self._slip, self._slip, self._roll_back]
        mishaps += [self._dawdle, self._stall_line]
        mishaps += [self._spoil_tag, self._cut_radio, self._cut_relay, self._weld, self._jam]
        mishaps += [self._restart, self._divide]
        # A seed has a few kinds often, so that they meet each other and trains still get about.
        self._mishaps = self._random.sample(mishaps, 4)

    @property
    def violations(self) -> list[Violation]:
        return self.world.violations

    def run(self) -> None:
        """Stop at the first violation. Once the mishaps end, a train must arrive."""
        world = self.world
        while world.now_ms < HOSTILE_MS and not world.violations:
            self._step(is_hostile=True)
        arrivals = self.counts["arrivals"]
        while self.counts["arrivals"] == arrivals and not world.violations:
            self._step(is_hostile=False)
            if world.now_ms >= HOSTILE_MS + RECOVERY_MS:
                world.violations.append(Violation(world.now_ms, "no recovery", "no train arrived"))

    def _build(self, name: str, vehicle: Vehicle) -> None:
        """The worst that the site file allows, or anything short of it."""
        declared, body = self.world.line.trains[name], vehicle.body

        def up_to(most: float, least_share: float) -> float:
            return most * min(1.0, self._random.uniform(least_share, 1.5))

        body.length_m = up_to(declared.max_length_m, 0.3)
        body.overhang_m = up_to(declared.overhang_mm / 1000, 0)
        body.power_m_s2 = up_to(declared.gain_m_s2, 0.4)
        body.brake_delay_ms = int(up_to(declared.reaction_ms, 0))
        body.braking_m_s2 /= up_to(1, 0.6)
        body.mm_per_pulse *= 1 + self._random.uniform(-0.015, 0.015)
        body.read_errors = 0.01

    def _step(self, is_hostile: bool) -> None:
        world, choose = self.world, self._random
        world.step()
        if is_hostile and choose.random() < world.step_ms / 7_000:
            choose.choice(self._mishaps)(choose.choice(list(world.vehicles)))
        if world.now_ms % 1_000:
            return
        due = [mend for at_ms, mend in self._mends if at_ms <= world.now_ms]
        self._mends = [each for each in self._mends if each[0] > world.now_ms]
        for mend in due:
            mend()
        if world.now_ms >= world.down_until_ms:
            self._dispatch(is_hostile)

    def _dispatch(self, is_hostile: bool) -> None:
        world, choose, status = self.world, self._random, self.world.status()
        for name, vehicle in world.vehicles.items():
            if choose.random() < 0.5:
                vehicle.unit.acknowledge()
            told = status["trains"][name]
            if vehicle.body.speed_m_s or not (told["route"] or not told["placed"]):
                self._moved_ms[name] = world.now_ms
            if vehicle.outputs and vehicle.outputs.report.tail_tags and told["route"] is None:
                self._measured.add(name)
            self._attend(name, vehicle, told["placed"], is_hostile)
            routes = [route for route, path in world.line.routes.items() if path[0] in vehicle.on]
            if routes:
                self._ask("set", route=choose.choice(routes))
        for block in status.get("obstructed", ()):
            if block not in world.wagons and not any(
                block in v.on for v in world.vehicles.values()
            ):
                self._ask("clear", block=block)
        if is_hostile and choose.random() < 0.3:
            self._ask(
                choose.choice(("set", "cancel")), route=choose.choice(list(world.line.routes))
            )
            if status["routes"] and choose.random() < 0.3:
                self._ask("cancel", route=choose.choice(list(status["routes"])))

    def _attend(self, name: str, vehicle: Vehicle, is_placed: bool, is_hostile: bool) -> None:
        world, on = self.world, vehicle.on
        is_stranded = world.now_ms - self._moved_ms[name] > _STRANDED_MS
        is_whim = is_hostile and self._random.random() < 0.01
        if world.now_ms - self._worded_ms[name] < 3_000:
            return
        # One that stands over its route's first tag gets no points, and has to be drawn back.
        is_throwing = not is_hostile and world.status()["trains"][name]["stage"] == "throw"
        is_over_tag = is_throwing and vehicle.outputs and vehicle.outputs.report.head_tags
        if len(on) == 1 and on[0] in self._berths and not is_over_tag:
            if is_stranded or is_whim or not is_placed:
                self._worded_ms[name] = world.now_ms
                self._ask("place", train=name, block=on[0], faces=vehicle.body.a_faces(on[0]))
        elif is_stranded or is_over_tag:
            block = next((each for each in on if each in self._berths), None) or vehicle.path[-1]
            world.carry(name, block, next(iter(world.line.blocks[block].tags)))
            for left in sorted(world.wagons):
                self._ask("obstruct", block=left)
            self.counts["carried"] += 1

    def _ask(self, action: str, **names: str) -> None:
        self.world.commands.append({"action": action, **names})

    def _later(self, most_ms: int, mend: Callable[[], object], kind: str) -> None:
        self._mends.append((self._until(most_ms), mend))
        self.counts[kind] += 1

    def _until(self, most_ms: int) -> int:
        return self.world.now_ms + self._random.randrange(most_ms // 8, most_ms)

    def _is_wheel_sound(self, name: str) -> bool:
        """One mishap of a wheel at a time, as `slide_m` declares for the way between two tags."""
        if self.world.now_ms < self._sound_wheel_ms[name]:
            return False
        self._sound_wheel_ms[name] = self.world.now_ms + 25_000
        return True

    def _slip(self, name: str) -> None:
        body = self.world.vehicles[name].body
        if self._is_wheel_sound(name):
            kind, error_m, share = self._random.choice(
                (("slides", 4, 0.5), ("slides", 4, 0.7), ("spins", 4, 1.8), ("frozen", 500, 0.0))
            )
            body.slip(error_m, share)
            self._later(20_000, partial(body.slip, 0, 1), kind)

    def _roll_back(self, name: str) -> None:
        body = self.world.vehicles[name].body
        if self._is_wheel_sound(name):
            body.rolls_back = True
            self._later(20_000, partial(setattr, body, "rolls_back", False), "roll-backs")

    def _dawdle(self, name: str) -> None:
        body = self.world.vehicles[name].body
        if body.power_m_s2:
            self._later(10_000, partial(setattr, body, "power_m_s2", body.power_m_s2), "dawdles")
            body.power_m_s2 = 0

    def _stall_line(self, name: str) -> None:
        lines = self.world.vehicles[name].lines
        lines.stalled_until_ms[self._random.randrange(3)] = self._until(1_600)
        self.counts["backlogs"] += 1

    def _spoil_tag(self, _: str) -> None:
        track, choose = self.world.track, self._random
        block = choose.choice(list(track.tags))
        towards = choose.choice(list(track.tags[block]))
        tag, how = track.tags[block][towards], choose.choice(("lost", "lost", "moved", "foreign"))
        spoil_tag(track, block, towards, how)
        sound = lay_line(self.world.line).tags[block][towards]
        self._later(40_000, partial(vars(tag).update, vars(sound)), f"tags {how}")

    def _cut_radio(self, name: str) -> None:
        self.world.vehicles[name].air.cut_until_ms = self._until(25_000)
        self.counts["radio lost"] += 1

    def _cut_relay(self, _: str) -> None:
        self._random.choice(list(self.world.relays.values())).cut_until_ms = self._until(10_000)
        self.counts["links lost"] += 1

    def _weld(self, _: str) -> None:
        """Contacts weld while they are made, and the link that would tell of it is down."""
        world, wiring = self.world, self.world.railway.relays
        names = [name for name in wiring.outputs if world.relays[name].is_made]
        # Or in a motor's last stroke, which nothing shows while it pulls the way that they lie.
        names += [wiring.motors[lie] for lie in sorted(world.track.machines.detected())]
        relay = world.relays[self._random.choice(names)] if names else None
        if relay and not relay.is_welded:
            relay.is_welded, relay.cut_until_ms = True, self._until(40_000)
            mend = partial(setattr, relay, "is_welded", False)
            self._mends.append((relay.cut_until_ms + 3_000, mend))
            self.counts["welds"] += 1

    def _jam(self, _: str) -> None:
        machines = self.world.track.machines
        points = self._random.choice(list(machines.travel_ms))
        machines.jammed.add(points)
        self._later(10_000, partial(machines.jammed.discard, points), "jams")

    def _restart(self, name: str) -> None:
        party = self._random.choice(("manager", "unit", *self.world.terminals))
        if party == "manager":
            self.world.restart_manager(self._random.randrange(3_000))
        elif party == "unit":
            self.world.restart_unit(name)
        else:
            self.world.restart_terminal(party)
        self.counts["restarts"] += 1

    def _divide(self, name: str) -> None:
        """Nobody tells the dispatcher. The half that is left is taken away later."""
        vehicle, wagons = self.world.vehicles[name], self.world.wagons
        body, block = vehicle.body, vehicle.on[0]
        is_whole = name in self._measured and body.length_m > 5
        if (
            is_whole
            and vehicle.on == vehicle.path[-1:]
            and not body.speed_m_s
            and self._is_wheel_sound(name)
        ):
            body.length_m = 2
            wagons.add(block)
            self._later(60_000, partial(wagons.discard, block), "divisions")
        elif self.world.now_ms < HOSTILE_MS and body.length_m > 5:
            self._mends.append((self.world.now_ms + 1_000, partial(self._divide, name)))
