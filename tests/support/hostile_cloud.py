"""The station's hostile world, worked through a field terminal whose units come and go."""

import random
from functools import cache

from support.cloud import UNITS, order
from vitalio import Reason, Status
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.messages import Answer, RouteRequest, Task
from vitalio.apps.cloud.terminal import Terminal
from vitalio.apps.station import Declaration, Demands, Event, Proofs
from vitalio.apps.station.layout import Layout
from vitalio.apps.station.relays import Relays
from vitalio.apps.station.table import OPPOSITE
from vitalio.site.schema import Timing
from vitalio_tools.railways.physical_truth import Violation
from vitalio_tools.railways.station_kit.checker import StationChecker
from vitalio_tools.railways.station_kit.presses import Presses
from vitalio_tools.railways.station_kit.trial import REACTION_MS, StationTrial, junction
from vitalio_tools.railways.station_kit.vehicles import STEP_MS

TIMING = Timing()
INTERRUPTIONS = "restarts", "losses of every unit", "stops", "stops by a new store"


@cache
def _status(name, is_picked, is_latched, is_dropped):
    return Status(name, "input", is_picked, is_latched, Reason.PROVED, "", 0, 0, is_dropped)


class Cluster:
    """Stands in for an `Interlocking`. Each step of the world is two rounds."""

    def __init__(self, table, settings, now, trains=()):
        lies = [(name, lie) for name in table.points for lie in OPPOSITE]
        self.relays = relays = Relays(
            {name: f"track {name}" for name in Layout(table, settings).sections},
            {lie: f"detection {lie}" for lie in lies},
            {name: f"signal {name}" for name in table.signals},
            {lie: f"motor {lie}" for lie in lies},
        )
        self.logic = Logic(LogicData.of("trial", b"", table, settings, relays))
        self.terminal = Terminal(TIMING, relays.outputs, 0, str(now), now, trains=trains)
        self.order, self.units, self._route_count = order(), UNITS, len(table.routes)
        self.left_over = {}  # Units that have lost their controller, each with its last order.

    def trains(self):
        return self.terminal.trains_to_keep(self.relays.tracks.values())

    def status(self):
        return picture.status(self.terminal, self._route_count)

    def step(self, now, proofs, requests):
        terminal, readings, events = self.terminal, self._readings(proofs), []
        for each in requests:
            terminal.ask(each if isinstance(each, Declaration) else RouteRequest(**vars(each)), id)
        for at in (now, now + STEP_MS // 2):
            self._answer(at)
            events += terminal.step(at, lambda: readings)
        demands = Demands(
            frozenset(
                each for each, name in self.relays.signals.items() if name in terminal.demands
            ),
            frozenset(
                each for each, name in self.relays.motors.items() if name in terminal.demands
            ),
        )
        return demands, [Event(e["kind"], e["name"], e.get("state", ""), "") for e in events]

    def _answer(self, now):
        if self.terminal.task and self.units:
            task = Task.model_validate_json(self.terminal.task.model_dump_json())
            live = task.live and self.logic.step(task.live, task)
            fields = {"run": task.run, "round": task.round, "trial": None, "overview": None}
            for unit in self.units:
                its_order = self.left_over.get(unit, self.order)
                answer = Answer(order=its_order, live=live, replays=True, **fields)
                self.terminal.hear(unit, answer, now)

    def _readings(self, proofs: Proofs):
        relays, found = self.relays, {}
        for names, picked, unknown, latched in (
            (relays.tracks, proofs.clear, proofs.unseen, ()),
            (relays.detection, proofs.detected, (), ()),
            (relays.signals, proofs.lit, proofs.suspect, proofs.latched),
            (relays.motors, (), proofs.running, ()),
        ):
            for each, name in names.items():
                is_dropped = each not in picked and each not in unknown
                found[name] = _status(name, each in picked, each in latched, is_dropped)
        return found


class CloudChecker(StationChecker):
    """It is also told when no logic may run: the operator has stopped it, or every unit is lost."""

    def __init__(self, plan, request_ms):
        # A decision lasts a timeout if its unit is lost, and half of one under `station`.
        super().__init__(plan, REACTION_MS + TIMING.timeout_ms // 2, request_ms)
        self._request_ms, self._away_since_ms = request_ms, None

    def logic_away(self):
        self._away_since_ms = self._now_ms

    def logic_back(self):
        """What was asked for before a halt was not asked for what is there after it."""
        if self._is_halted():
            self.presses = Presses(self._reaction_ms, self._request_ms)
        self._away_since_ms = None

    def observe(self, ground):
        super().observe(ground)
        for signal in sorted(ground.lit.keys() - ground.stuck) if self._is_halted() else ():
            self.violations.append(Violation(ground.now_ms, "signal clear with no logic", signal))

    def _is_halted(self):
        since_ms = self._away_since_ms
        return since_ms is not None and self._now_ms - since_ms >= self._reaction_ms


class CloudTrial(StationTrial):
    def __init__(self, seed):
        table, points_at, settings = junction()
        least = {"sequence_ms": 2 * TIMING.timeout_ms, "settle_ms": settings.settle_ms + STEP_MS}
        super().__init__(table, points_at, seed, settings.model_copy(update=least))
        self.checker = CloudChecker(self._plan, self._settings.points_ms + REACTION_MS)
        self.interlocking = Cluster(self._table, self._settings, 0)
        self._fate, self._back_at_ms = random.Random(f"cluster {seed}"), 0

    def interrupt(self, kind, down_ms):
        """`kind` is one of `INTERRUPTIONS`."""
        now_ms, cluster = self.world.now_ms, self.interlocking
        self.counts[kind] += 1
        self.world.go_blind(down_ms + 3 * TIMING.timeout_ms)
        if kind == "restarts":
            self._down_until_ms, self._is_restarting = now_ms + down_ms, True
            return
        self._back_at_ms = now_ms + down_ms
        self.checker.logic_away()
        if kind == "losses of every unit":
            cluster.units = ()
        elif kind == "stops by a new store":
            cluster.units, cluster.left_over = UNITS, {self._fate.choice(UNITS): cluster.order}
            cluster.order = order(is_running=False, origin=f"store of {now_ms}")
        else:
            self._give(is_running=False)

    def _restarted(self, now_ms):
        return Cluster(self._table, self._settings, now_ms, self.interlocking.trains())

    def _step(self, is_reckless):
        if self._back_at_ms and self.world.now_ms >= self._back_at_ms:
            self._back_at_ms, self.interlocking.units, self.interlocking.left_over = 0, UNITS, {}
            self._give(is_running=True)
            self.checker.logic_back()
        super()._step(is_reckless)

    def _give(self, is_running):
        old = self.interlocking.order
        self.interlocking.order = order(
            old.allocation + 1, is_running=is_running, origin=old.origin
        )

    def _disturb(self):
        choose = self._fate
        if self._back_at_ms or self.world.now_ms < self._down_until_ms:
            return
        if self._about_every(8):
            self.interlocking.units = choose.sample(UNITS, choose.randint(1, 3))
        elif self._about_every(45):
            self.interrupt(choose.choice(INTERRUPTIONS), choose.randrange(STEP_MS, 15_000))
