"""A station in which everything fails: its relays, its links, and the traffic upon it."""

import random
from collections import Counter
from collections.abc import Set
from dataclasses import dataclass

from vitalio_tools.railways.physical_truth import Lie, Motors, PointMachines
from vitalio_tools.railways.station_kit.equipment import Equipment
from vitalio_tools.railways.station_kit.ground import StationGround, StationPlan
from vitalio_tools.railways.station_kit.traffic import Traffic
from vitalio_tools.railways.station_kit.vehicles import LEAST_SHUNT_MS, SIGHTING_MS, STEP_MS

THROW_MS = 2_000
DROP_SPREAD_MS = 1_000  # How far apart inputs drop when their links fail together.
RETURN_SPREAD_MS = 5_000
HEADWAY_MS = 12_000
TRAVEL_MS = 250  # For which a track relay that moves makes neither contact.
_LIES: tuple[Lie, Lie] = ("normal", "reverse")
_FAULTS = "track", "detection", "jam", "link", "outage", "weld", "weld", "motor weld"
_EQUIPMENT_FAULTS = "track", "lamp", "relay weld", "green weld", "barriers", "link"
# The signaller's own are `breakdown` (releases), `hand` and `work` (stops, blocks and holds).
_OTHER_FAULTS = "shunt", "stuck given", "breakdown", "hand", "work"
FAULTS = tuple(sorted({*_FAULTS, *_EQUIPMENT_FAULTS, *_OTHER_FAULTS}))


@dataclass(frozen=True)
class Readings:
    """What a verifier would report."""

    clear: Set[str] = frozenset()
    unseen: Set[str] = frozenset()
    detected: Set[tuple[str, Lie]] = frozenset()
    running: Set[tuple[str, Lie]] = frozenset()
    lit: Set[str] = frozenset()
    suspect: Set[str] = frozenset()
    latched: Set[str] = frozenset()
    picked: Set[str] = frozenset()
    dropped: Set[str] = frozenset()
    faulty: Set[str] = frozenset()


@dataclass
class _Fault:
    kind: str
    target: str
    from_ms: int
    until_ms: int


class StationWorld:
    def __init__(self, plan: StationPlan, seed: int) -> None:
        self.plan, self.now_ms = plan, 0
        self._random = random.Random(seed)
        self.counts: Counter[str] = Counter()
        self.traffic = Traffic(plan, self._random, self.counts)
        self.machines = PointMachines.lying_normal(sorted(plan.points_at), THROW_MS)
        paths = (*(route.sections for route in plan.routes.values()), *plan.approaches.values())
        self.sections = frozenset().union(*paths).difference(plan.untracked)
        self.indications: dict[str, str] = {}  # The route that each signal shows its driver.
        self._signals = sorted({route.entry for route in plan.routes.values()})
        self.equipment = Equipment(plan.equipment)
        self.hands: dict[str, str] = {}  # The same for each hand signal, until a driver takes it.
        self.hands_due: set[str] = set()  # The routes to which a hand signaller has been sent.
        self._faults: list[_Fault] = []
        self._active: dict[str, set[str]] = {}
        self.spared: set[str] = set()
        self._lit_since_ms: dict[str, int] = {}
        self._motors: Motors = frozenset()
        self._ended: set[object] = set()  # Single demands that have had their drop.
        self._calm_from_ms = 0
        self._taken_at_ms: dict[str, int] = {}
        self.travel_ms = TRAVEL_MS
        self._dropped: Set[str] = frozenset()
        self._sampling = random.Random(f"travel {seed}")

    @property
    def is_in_sight(self) -> bool:
        """Whether every link has been up for a while."""
        return self.now_ms >= self._calm_from_ms

    def has_headway(self, section: str) -> bool:
        """Whether a vehicle that came there now could be told from the last one."""
        since_ms = self._taken_at_ms.get(section, -HEADWAY_MS)
        if not self.traffic.all_shunt():
            since_ms = max(since_ms, self._calm_from_ms)
        elif self.is_in_sight:
            return self.now_ms - since_ms >= LEAST_SHUNT_MS
        return self.now_ms - since_ms >= HEADWAY_MS

    def promised(self) -> set[str]:
        """The sections that lie beyond a lit signal, or a hand signaller."""
        shown = (*filter(None, map(self.indications.get, self._lit_since_ms)), *self.hands_due)
        return {section for name in shown for section in self.plan.routes[name].sections}

    def step(
        self, signals: Set[str], motors: Motors, others: Set[str] = frozenset()
    ) -> tuple[StationGround, Readings]:
        self.now_ms = now_ms = self.now_ms + STEP_MS
        self._faults = [fault for fault in self._faults if fault.until_ms > now_ms]
        self._active = {}
        for fault in self._faults:
            if fault.from_ms <= now_ms:
                self._active.setdefault(fault.kind, set()).add(fault.target)
        lost, welded, dark = self._failed("link"), self._failed("weld"), self._failed("lamp")
        failed = self._failed("track") | (self.sections & lost)
        equipment = self.equipment
        equipment.step(now_ms, others, self._failed)
        self._ended &= {*signals, *motors}
        self._ended |= (lost & signals) | {lie for lie in motors if lie[0] in lost}
        self._move_points({lie for lie in motors if lie not in self._ended})
        lit = {signal for signal in signals if signal not in self._ended} | welded
        self._lit_since_ms = {name: self._lit_since_ms.get(name, now_ms) for name in sorted(lit)}
        proceed = {
            signal: self.indications[signal]
            for signal, since_ms in self._lit_since_ms.items()
            if now_ms - since_ms >= SIGHTING_MS and signal not in welded and signal not in dark
        }
        is_quiet = self.is_in_sight and not self._failed("track")
        promised = self.promised()
        unsafe = promised if is_quiet else self.sections
        greens = self.plan.equipment.greens
        self.traffic.greens = {greens[name] for name in equipment.energised if name in greens}
        self.traffic.step(now_ms, proceed | self.hands, unsafe, promised | failed)
        lies, views = self.machines.lies(), self.traffic.views
        hands = self.hands
        if hands:
            taken = {view.route for view in views.values()}
            self.hands = {signal: route for signal, route in hands.items() if route not in taken}
        self._taken_at_ms |= {section: now_ms for view in views.values() for section in view.on}
        for signal in sorted(welded):
            self._show_where_the_points_lead(signal, lies)
        shown = {signal: self.indications.get(signal) for signal in self._lit_since_ms}
        ground = StationGround(
            *(now_ms, views, lies, self.machines.driven, self._motors, shown, welded),
            *(dict(hands), failed, equipment.energised, equipment.welded, dark, equipment.closed),
        )
        dropped = self._failed("track").union(*(view.shunting for view in views.values()))
        unseen = (self.sections & lost) | self._caught_moving(dropped & self.sections)
        undetected, latched = lost | self._failed("detection"), welded - lost - signals
        return ground, Readings(
            clear=self.sections - dropped - unseen,
            unseen=unseen,
            detected={(p, lie) for p, lie in lies.items() if lie and p not in undetected},
            running=self._motors | {(p, lie) for p in lost & lies.keys() for lie in _LIES},
            lit=lit - lost - latched,
            suspect=latched | lost.intersection(self._signals),
            latched=latched,
            picked=equipment.picked,
            dropped=equipment.dropped,
            faulty=equipment.faulty,
        )

    def misbehave(self) -> None:
        """Call once a step. A track circuit that drops beside a vehicle that loses its shunt is
        just what a passing train looks like, so those two faults never come together."""
        chance, traffic = self._random.random() * 1000 / STEP_MS, self.traffic
        if chance < 1 / 4 and traffic.vehicles and not self._failed("track"):
            if "shunt" not in self.spared:
                traffic.lose_shunt(may_be_long=self.is_in_sight)
        elif 1 / 4 <= chance < 1 / 4 + 1 / 30:
            self._fail_something()
        elif self.equipment.relays and 1 <= chance < 1 + 1 / 15:
            self._fail_equipment()

    def change_weather(self, faults: Set[str] | None = None) -> None:
        """Have only these kinds of fault, or else some. All at once would keep trains at home."""
        if faults is None:
            faults = {kind for kind in FAULTS if self._random.random() < 0.45}
        self.spared = set(FAULTS) - faults

    def go_blind(self, duration_ms: int) -> None:
        """Note that the interlocking will see some of the track no more, for so long."""
        self.traffic.shorten_new_losses()
        self._calm_from_ms = max(self._calm_from_ms, self.now_ms + duration_ms + LEAST_SHUNT_MS)

    def let_go(self, given: str) -> None:
        """A station has done with the line, so its `given` should drop. It may stick instead."""
        is_prone = self.traffic.is_hostile and "stuck given" not in self.spared
        if is_prone and given in self.equipment.picked and self._random.random() < 0.5:
            self.fail("stuck", given, self._random.randrange(10_000, 90_000))
            self.counts["stuck givens"] += 1

    def cut_signals_in_use(self, signals: Set[str]) -> None:
        """After a restart, these may be the last to come back into sight."""
        routes = (view.route for view in self.traffic.views.values() if view.route)
        entries = sorted({self.plan.routes[name].entry for name in routes} & signals)
        if entries and self._random.random() < 0.5:
            self._cut(entries, 60_000)
            self.counts["signals late after a restart"] += 1

    def _fail_something(self) -> None:
        choose, points = self._random, sorted(self.plan.points_at)
        everything = [*sorted(self.sections), *self._signals, *points, *self.equipment.relays]
        kind, duration_ms = choose.choice(_FAULTS), choose.randrange(STEP_MS, 20_000)
        match kind:
            case _ if kind in self.spared:
                return
            case "track" if self.traffic.all_shunt() and self.is_in_sight:
                self.fail(kind, choose.choice(sorted(self.sections)), duration_ms)
            case "detection" | "jam" if points:
                self.fail(kind, choose.choice(points), duration_ms)
            case "link" | "outage":
                self._cut(everything if kind == "outage" else choose.sample(everything, 3))
            case "weld":
                signal = choose.choice([*self._lit_since_ms] or self._signals)
                down_ms = self._cut([signal], 60_000) if choose.random() < 0.6 else 0
                self.fail(kind, signal, down_ms + 3 * duration_ms)
            case "motor weld" if self._motors:
                name, lie = min(self._motors)
                self.fail(f"{lie} weld", name, 3 * duration_ms)
            case _:
                return
        self.counts[kind] += 1

    def _fail_equipment(self) -> None:
        """Or a track circuit, for so long that it must be worked round. Mostly what is in use."""
        choose, plan = self._random, self.plan.equipment
        kinds = [kind for kind in _EQUIPMENT_FAULTS if kind not in self.spared]
        is_calm = self.traffic.all_shunt() and self.is_in_sight and not self._failed("track")
        waiting, greens = self.traffic.waiting(), [*plan.greens, *plan.distants]
        routes = [route for route in self.plan.routes.values() if route.entry in waiting]
        lit = [green for green, signal in plan.greens.items() if signal in self._lit_since_ms]
        targets = {
            "track": [route.sections[0] for route in routes] if is_calm else [],
            "lamp": [*plan.lamps, *(r.exit for r in routes * 3 if r.exit in plan.lamps)],
            "relay weld": sorted(self.equipment.energised),
            "green weld": [*greens, *lit * len(greens)],
            "barriers": sorted(plan.crossings),
            "link": list(self.equipment.relays),
        }
        if kinds and targets[kind := choose.choice(kinds)]:
            duration_ms = choose.randrange(STEP_MS, 120_000 if kind == "track" else 25_000)
            self.fail(kind.replace("green", "relay"), choose.choice(targets[kind]), duration_ms)
            self.counts[f"lasting {kind} faults"] += 1

    def _cut(self, targets: list[str], longest_ms: int = 25_000) -> int:
        """Links drop, and come back, each in its own time. Return when all are back."""
        choose = self._random
        duration_ms = choose.randrange(1_000, longest_ms)
        for target in targets:
            extra_ms, after_ms = map(choose.randrange, (RETURN_SPREAD_MS, DROP_SPREAD_MS))
            self.fail("link", target, duration_ms + extra_ms, after_ms)
        back_ms = duration_ms + DROP_SPREAD_MS + RETURN_SPREAD_MS
        if not self.sections.isdisjoint(targets):
            self.go_blind(back_ms)
        return back_ms

    def fail(self, kind: str, target: str, duration_ms: int, after_ms: int = 0) -> None:
        from_ms = self.now_ms + after_ms
        self._faults.append(_Fault(kind, target, from_ms, from_ms + duration_ms))

    def _failed(self, kind: str) -> set[str]:
        return self._active.get(kind) or set()

    def _caught_moving(self, dropped: Set[str]) -> Set[str]:
        """A step is longer than a relay's travel, so only some moves are read half way."""
        moved, self._dropped = dropped ^ self._dropped, dropped
        caught = moved if moved and self._sampling.randrange(STEP_MS) < self.travel_ms else set()
        self.counts["track relays read in travel"] += len(caught)
        return caught

    def _move_points(self, motors: set[tuple[str, Lie]]) -> None:
        welded = {(name, lie) for lie in _LIES for name in self._failed(f"{lie} weld")}
        self.machines.jammed = self._failed("jam") - {name for name, _ in welded}
        self._motors = motors | welded
        self.machines.step(STEP_MS, self._motors)

    def _show_where_the_points_lead(self, signal: str, lies: dict[str, Lie | None]) -> None:
        open_ways = [
            name
            for name, route in self.plan.routes.items()
            if route.entry == signal and all(lies[p] == lie for p, lie in route.points.items())
        ]
        if open_ways and self.indications.get(signal) not in open_ways:
            self.indications[signal] = open_ways[0]
