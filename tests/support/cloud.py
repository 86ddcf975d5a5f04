"""A field terminal and its logic units on a virtual clock, with their real links."""

import copy
import heapq
import itertools
import random
from functools import cache

from support.sites import edited
from vitalio import Reason, Site, Status
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.cluster.worker import Worker
from vitalio.apps.cloud.links import UnitLinks
from vitalio.apps.cloud.messages import Answer, Order, RouteRequest, Version
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.service import read_request
from vitalio.apps.cloud.settings import station_of
from vitalio.apps.cloud.terminal import Terminal
from vitalio.apps.station.requests import Declaration
from vitalio.site.rules import party_id
from vitalio_tools.system.kits import template_folders

TEMPLATE = template_folders()["cloud"]
LOOK_MS = 50
UNITS = ("u1", "u2", "u3")
V1, V2 = Version(number=1, digest="one"), Version(number=2, digest="two")
DEFAULT_TIMING = {"timeout_ms = 1500": "", "silence_ms = 600": ""}


def cloud_site(edits=DEFAULT_TIMING):
    text = (TEMPLATE / "site.toml").read_text("utf-8")
    return Site(edited(text, edits), TEMPLATE / "site.toml")


def terminus(changes=(), template="station"):
    """A template of `station`, which has points, under a cluster."""
    path = template_folders()[template] / "site.toml"
    edits = {"[station]": '[cloud]\nunits = ["u1", "u2", "u3"]', "[station.": "[cloud."}
    text = edited(
        path.read_text("utf-8"), edits | {"clients.station": "clients.cloud"} | dict(changes)
    )
    return Site(text + "".join(f"\n[clients.{unit}]" for unit in UNITS), path)


def logic_data(site):
    station = station_of(site)
    return LogicData.of("north", site.id, station.table, station.settings, station.relays)


def order(allocation=1, units=UNITS, live=V1, trial=None, is_running=True, origin="first"):
    return Order(**locals())


class Station:
    """Its relays are stood in for: inputs are set by hand, and outputs pick while demanded."""

    def __init__(self, site=None, seed=0, units=UNITS):
        self.site, self.random, self.now = site or cloud_site(), random.Random(seed), 0
        self.data = logic_data(self.site)
        self.library = {V1: Logic(self.data)}
        self.keys = {unit: self.random.randbytes(32) for unit in UNITS}
        self.order, self.workers, self.phases = order(), {}, {}
        self.paused, self.cut, self.delay_ms = set(), set(), lambda unit: 2
        self.picked, self.latched = set(self.site.file.inputs), set()
        self.unseen, self.welded = set(), set()
        self.drops = dict.fromkeys([*self.site.file.inputs, *self.site.file.outputs], 0)
        self.events, self.on_commit = [], lambda task: None
        self._flying, self._count = [], itertools.count()
        self._inboxes = {name: [] for name in (*UNITS, "cloud")}
        self.terminal, self.kept, self.is_disk_full = None, None, False
        self.hindrance, self.relays = None, None
        self.start_terminal()
        for unit in units:
            self.start(unit)

    def start_terminal(self):
        site, run = self.site, self.random.randbytes(8).hex()
        settle_ms = self.data.settings.settle_ms
        orders = Orders(self.kept, self._keep)
        trains = self.terminal.trains_to_keep(self.data.tracks.values()) if self.terminal else ()
        self.terminal = Terminal(
            site.timing,
            site.file.outputs,
            settle_ms,
            run,
            self.now,
            orders,
            trains,
            self._hindrance,
            self.terminal.blocks_to_keep() if self.terminal else (),
            self.relays or self.data.relays,
        )
        self.links = UnitLinks(site, self.keys, self.random.randbytes)

    def _hindrance(self):
        return self.hindrance

    def _keep(self, standing):
        self.kept = self.kept if self.is_disk_full else standing
        return self.kept == standing

    def start(self, unit):
        worker = Worker(self.site, unit, self.keys[unit], self.order, self.random.randbytes)
        worker.library, self.workers[unit] = self.library, worker
        self.phases[unit] = self.random.randrange(0, self.site.timing.cycle_ms, 10)

    def allocate(self, only=UNITS, **changes):
        self.order = self.order.model_copy(
            update={"allocation": self.order.allocation + 1} | changes
        )
        for unit in set(only) & set(self.workers):
            self.workers[unit].order = self.order

    def work(self, name, picked):
        self.drops[name] += name in self.picked and not picked
        (self.picked.add if picked else self.picked.discard)(name)

    def read(self):
        def status(name, drops):
            is_picked, is_latched = name in self.picked, name in self.latched
            if name in self.unseen:
                return Status(name, "input", False, False, Reason.PROVED, "", 0, drops)
            dropped = not (is_picked or is_latched)
            return Status(
                name, "input", is_picked, is_latched, Reason.PROVED, "", 0, drops, dropped
            )

        return {name: status(name, drops) for name, drops in self.drops.items()}

    def ask(self, action, route, **more):
        return self._put(RouteRequest(action=action, route=route, **more))

    def declare(self, action, section, user="signaller"):
        return self._put(Declaration(action, section, user))

    def act(self, action, user="ada", **names):
        return self._put(read_request({"action": action, "user": user, **names}, self.terminal))

    def _put(self, asked):
        """Return the refusal, or None."""
        replies = []
        self.terminal.ask(asked, replies.append)
        assert self.run_until(lambda: replies, 3000)
        (reply,) = replies
        return reply

    def clear(self, route="down-line", signal="down"):
        terminal = self.terminal
        assert self.run_until(
            lambda: terminal.result and not terminal.result.restart_locked, 60_000
        )
        assert self.ask("set", route) is None
        assert self.run_until(lambda: terminal.result.routes[route].phase == "clear", 2000)
        assert signal in self.picked
        return self

    def said(self, kind):
        return [event for event in self.events if event["kind"] == kind]

    def run(self, duration_ms):
        self.run_until(lambda: False, duration_ms)

    def run_until(self, condition, limit_ms):
        until = self.now + limit_ms
        while not condition():
            if self.now >= until:
                return False
            self._step()
        return True

    def _step(self):
        self.now = now = self.now + 10
        while self._flying and self._flying[0][0] <= now:
            _, _, receiver, frame = heapq.heappop(self._flying)
            self._inboxes[receiver].append(frame)
        for unit, worker in self.workers.items():
            is_due = now % self.site.timing.cycle_ms == self.phases[unit]
            if is_due and unit not in self.paused and (frame := worker.turn(self._take(unit), now)):
                self._send(unit, "cloud", frame)
        terminal, task, result = self.terminal, self.terminal.task, self.terminal.result
        if "cloud" not in self.paused:
            self.events += self.links.serve(terminal, self._take("cloud"), self.read, now)
            if terminal.result is not result:
                self.on_commit(task)
            for receiver, frame in self.links.take_frames():
                unit = next(unit for unit in UNITS if party_id(unit) == receiver)
                self._send(unit, unit, frame)
        for name in self.site.file.outputs:
            is_demanded = name in terminal.demands and now < terminal.demands_until
            self.work(name, is_demanded or name in self.welded)

    def _take(self, name):
        frames, self._inboxes[name] = self._inboxes[name], []
        return frames

    def _send(self, unit, receiver, frame):
        if unit not in self.cut:
            at = self.now + self.delay_ms(unit)
            heapq.heappush(self._flying, (at, next(self._count), receiver, frame))


class Box(Station):
    """One unit with no link to it, which is quick enough for long outages."""

    has_logic, watcher, tasks = True, None, 0

    def _step(self, look_ms=LOOK_MS):
        self.now += look_ms
        terminal, task, readings = self.terminal, self.terminal.task, self.read()
        if task and self.has_logic and (look_ms > LOOK_MS or self.now % 200 == 0):
            live = task.live and self.library[task.live.version].step(task.live, task)
            fields = {"run": task.run, "round": task.round, "trial": None, "overview": None}
            terminal.hear(
                "u1", Answer(order=self.order, live=live, replays=True, **fields), self.now
            )
            self.tasks += 1
        self.events += terminal.step(self.now, lambda: readings)
        if self.watcher:
            self.watcher(readings)
        for name in self.site.file.outputs:
            is_demanded = name in terminal.demands and self.now < terminal.demands_until
            self.work(name, is_demanded or name in self.welded)

    def move(self, steps, apart_ms=2500):
        for step in steps.split():
            self.work(step[1:], step[0] == "-")
            self.run(apart_ms)

    def resume(self):
        self.has_logic, self.tasks = True, 0
        assert self.run_until(lambda: self.terminal.obeyed, 60_000)
        return self.terminal.result


@cache
def _ready_loop(route):
    box = Box(terminus(template="loop"), units=())
    box.picked -= {"P1-reverse", "P2-reverse"}
    assert box.run_until(lambda: box.terminal.obeyed and not box.terminal.result.doubted, 60_000)
    assert box.run_until(lambda: not box.terminal.result.restart_locked, 60_000)
    if route:
        box.terminal.ask(RouteRequest(action="set", route=route), id)
        assert box.run_until(lambda: route in box.terminal.result.routes, 1000)
        assert box.run_until(lambda: box.terminal.result.routes[route].phase == "clear", 40_000)
    return box


def ready_loop(route):
    box = _ready_loop(route)
    return copy.deepcopy(
        box, {id(each): each for each in (box.site, box.data, box.library, box.links)}
    )
