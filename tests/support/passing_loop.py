"""A passing loop on the logic alone. The test plays the track."""

import json
from dataclasses import replace

from vitalio.apps.station import ControlTable, Interlocking, Proofs, Route, Settings
from vitalio.apps.station.requests import read_command, refusal

STEP_MS = 500


def table_of(*routes):
    """Routes that share a section or oppose at points list each other."""

    def listed(a):
        return (*a.conflicts, *(b.name for b in routes if b != a and a.clashes_with(b)))

    return ControlTable(tuple(replace(route, conflicts=listed(route)) for route in routes))


def loop_routes():
    for near, far, points, beyond in (("w", "e", "P1", "P2"), ("e", "w", "P2", "P1")):
        line = {"w": "west", "e": "east"}[near]
        for track, lie in (("main", "normal"), ("loop", "reverse")):
            way, exit = ((f"{near}p", track), ((points, lie),)), f"{track}-{far}"
            overlap = {"overlap": (f"{far}p",), "overlap_points": ((beyond, lie),)}
            kind, signal = ("call-on", "call") if near == "w" else ("shunt", "shunt")
            yield Route(f"{near}-{track}", f"home-{near}", exit, *way, **overlap)
            yield Route(f"{signal}-{track}", f"{signal}-{near}", exit, *way, kind=kind)
            yield Route(f"{track}-{line}", f"{track}-{near}", "away", (f"{near}p", line), way[1])


LOOP = table_of(*loop_routes())
TIMES = {"approach_release_ms": 8000, "restart_ms": 10_000, "approach_control_ms": 3000}
BERTHS = {"home-w": "west", "call-w": "west", "home-e": "east", "shunt-e": "east"}
BERTHS |= {f"{track}-{end}": track for track in ("main", "loop") for end in "we"}
GEOGRAPHY = {
    "approaches": {signal: (section,) for signal, section in BERTHS.items()},
    "points_sections": {"P1": ("wp",), "P2": ("ep",)},
    "open_ends": ("west", "east"),
}
LONG_ROUTE = table_of(
    Route("main", "S", "away", ("j", "k", "m", "out"), (("P", "normal"),)),
    Route("side", "S", "away", ("j", "s"), (("P", "reverse"),)),
)
ROAD = ("far", "in", "j", "k", "m", "out")


class Box:
    """Outputs follow their demands a step late, and points take 1 s.

    Other relays are picked if in `picked`, unless they are in `unknown`. After each command the
    state goes to a new interlocking, as it does under `cloud`.
    """

    def __init__(self, table=LOOP, picked=(), **settings):
        self.table, self.now_ms = table, 0
        self.settings = Settings(**TIMES | (GEOGRAPHY if table is LOOP else {}) | settings)
        self.logic = Interlocking(table, self.settings, 0)
        self.occupied, self.unseen, self.travel = set(), set(), dict.fromkeys(table.points, 0)
        self.picked, self.unknown, self.welded = set(picked), set(), set()
        self.signals = self.motors = self.others = frozenset()
        self.events, self.hindrance = [], None
        self.wait(11)

    def proofs(self):
        for name, lie in self.motors:
            self.travel[name] = min(2, max(0, self.travel[name] + (1 if lie == "reverse" else -1)))
        ends, doubted = {0: "normal", 2: "reverse"}, self.unknown | self.welded
        relays = {*self.settings.contacts, *self.settings.coils} - doubted
        signals = set(self.table.signals)
        return Proofs(
            clear=set(self.logic.layout.sections) - self.occupied - self.unseen,
            unseen=set(self.unseen),
            detected={(name, ends[at]) for name, at in self.travel.items() if at in ends},
            running=self.motors,
            lit=self.signals - doubted,
            suspect=signals & doubted,
            latched=signals & self.welded,
            picked=relays & (self.picked | self.others),
            dropped=relays - self.picked - self.others,
            faulty=self.welded - signals,
        )

    def step(self, *requests, has_lapsed=False):
        self.now_ms += STEP_MS
        demands, events = self.logic.step(
            self.now_ms, self.proofs(), requests, has_lapsed, self.hindrance
        )
        self.signals, self.motors, self.others = demands.signals, demands.motors, demands.others
        self.events += events
        return events

    def wait(self, seconds):
        for _ in range(int(seconds * 1000 / STEP_MS)):
            self.step()

    def play(self, *occupations, seconds=2.5):
        for occupied in occupations:
            self.occupied = set(occupied.split())
            self.wait(seconds)

    def ask(self, action, user="ada", **names):
        """Return the reason for a refusal, or None."""
        request = read_command({"action": action, "user": user, **names})
        answer = refusal(request, self.step(request))
        state = json.loads(json.dumps(self.logic.export_state()))
        self.logic = Interlocking(self.table, self.settings, 0)
        self.logic.import_state(state, self.now_ms)
        return answer

    def set(self, route):
        return self.ask("set", route=route)

    def clear(self, route, within_s=15):
        assert self.set(route) is None
        self.until(lambda: self.phase(route) == "clear", within_s)

    def until(self, condition, within_s=15):
        for _ in range(int(within_s * 1000 / STEP_MS)):
            if condition():
                return
            self.step()
        assert condition(), self.events[-4:]

    def release(self, **name):
        assert self.ask("release", **name) is None
        assert self.ask("confirm", "bo", **name) is None
        self.until(lambda: not self.working["releases"])

    def restart(self):
        kept = self.logic.trains(), self.logic.kept()
        self.logic = Interlocking(self.table, self.settings, self.now_ms, *kept)

    def phase(self, route):
        return self.status["routes"].get(route, {}).get("phase")

    def said(self, kind):
        return [(e.name, e.state, e.reason) for e in self.events if e.kind == kind]

    @property
    def status(self):
        return self.logic.status()

    @property
    def working(self):
        return self.status["working"]

    def bring_in(self):
        """A train runs in from the west, and is wholly on the main line."""
        self.play("west")
        self.clear("w-main")
        self.play("west wp", "wp", "wp main", "main")

    def arrive_after_restart(self, late_s):
        """The same, on a route that a restart has forgotten. The train is still running."""
        self.play("west")
        self.clear("w-main")
        self.restart()
        self.wait(late_s)
        self.play("west wp", "wp", "wp main")
        self.occupied = {"main"}


def read(box, readings, road=ROAD, usual_s=STEP_MS / 1000):
    """Each is the road (`X` dropped, `.` clear, `?` nothing), then its seconds if unusual."""
    for reading in readings.split():
        shown = dict(zip(road, reading, strict=False))
        box.occupied = {name for name in shown if shown[name] == "X"}
        box.unseen = {name for name in shown if shown[name] == "?"}
        box.wait(float(reading[len(road) :] or usual_s))
        state, box.logic = box.logic.export_state(), Interlocking(box.table, box.settings, 0)
        box.logic.import_state(state, box.now_ms)
    return box.logic.trains()


def signalled_on_the_long_route():
    box = Box(LONG_ROUTE, approaches={"S": ("far", "in")}, points_sections={"P": ("j",)})
    read(box, "X.....2 XX....2 .X....2")
    box.clear("main")
    return box


def moves(box):
    return box.ask("move", points="P", position="reverse") is None
