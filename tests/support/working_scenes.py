"""Plays a script in the working trial's world, under its checker, with nothing left to chance.

A script is a row of steps with semicolons between them. Each is a method of `Scene` with its
arguments, or else an act as a signaller would type it. The train meant is the last one named.
Whatever is refused is passed over, so one script serves for sound and for unsound logic.
"""

from support.hostile_railways import railway
from vitalio.apps.station import Declaration, Request
from vitalio.apps.station.requests import Act
from vitalio.apps.station.table import OPPOSITE
from vitalio_tools.railways.station_kit.staff import USER
from vitalio_tools.railways.station_kit.vehicles import STEP_MS
from vitalio_tools.railways.station_kit.working_trial import Box, WorkingTrial

FOR_GOOD_MS = 1_000_000


class ScriptedBox(Box):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.asked = []

    def _commands(self, ground, is_reckless):
        asked, self.asked = self.asked, []
        assert all(self.staff.is_true(each, ground) for each in asked), f"{asked} is a false word"
        return asked


class Scene(WorkingTrial):
    _BOX = ScriptedBox

    def __init__(self, layout, has_expresses=False):
        super().__init__(railway(layout, has_expresses), seed=0)
        self.traffic.has_whims = False
        self.world.travel_ms = 0  # Chance decides which moves are read in travel.
        self._near, self._far = self.boxes

    def _place_vehicles(self, station, seed):
        pass

    def _bring_a_vehicle(self):
        pass

    def play(self, script):
        """Return the violations. Trains that the script begins with are there from the start."""
        is_ready = False
        for step in script.split(";"):
            if not is_ready and step.split()[0] not in (
                "train",
                "express",
                "halt",
                "creep",
                "slide",
            ):
                self._start()
                is_ready = True
            self._do(*step.split())
        self.wait(8)
        return self.checker.violations

    def _start(self):
        """A start locks whatever a train could be following, until people say that none is."""
        self.wait(self._near.interlocking.settings.restart_ms / 1000 + 7)
        self.wait(1)
        for _ in range(30):
            status = self._near.interlocking.status()
            if not (status["restart_locked"] or status["routes"] or status["working"]["overlaps"]):
                return
            self._near.asked += (Declaration("standing", s, USER) for s in status["holding"])
            self.wait(1)
        assert self.checker.violations, f"the station is still locked: {status}"

    def _do(self, verb, *words):
        if hasattr(Scene, verb):
            getattr(self, verb)(*words)
        else:
            self._say(self._near, Act(verb, USER, *words))

    def _say(self, box, command):
        box.asked.append(command)
        self.wait(STEP_MS / 1000)

    def _until(self, condition, seconds=60):
        for _ in range(int(float(seconds) * 1000) // STEP_MS):
            if self.checker.violations or condition():
                break
            self.run(STEP_MS, is_hostile=False)

    def _box(self, route):
        return self._far if route in self._plan.far_routes else self._near

    def _phase(self, route):
        return self._box(route).interlocking.status()["routes"].get(route, {}).get("phase")

    def _on(self):
        return self._train.view(self.world.now_ms).on

    def wait(self, seconds):
        self._until(lambda: False, seconds)

    def insist(self, seconds, *step):
        """Do it over and over, so that the first moment at which it is allowed is not missed."""
        until_ms = self.world.now_ms + int(seconds) * 1000
        while self.world.now_ms < until_ms and not self.checker.violations:
            self._do(*step)

    # The signaller.

    def ask(self, route):
        """It goes with the next step."""
        self._box(route).asked.append(Request("set", route))

    def set(self, route):
        """And wait until it is clear, or refused."""
        self._say(self._box(route), Request("set", route))
        self._until(lambda: self._phase(route) not in ("setting", "waiting", "clearing"), 30)

    def cancel(self, route):
        self._say(self._box(route), Request("cancel", route))

    def press(self, button, route):
        """It sticks."""
        self.world.equipment.pressed_until_ms[button] = FOR_GOOD_MS
        self.checker.pressed(route)

    def throw(self, points):
        lie = self.world.machines.lies()[points] or "normal"
        self._do("move", "points", points, OPPOSITE[lie])

    def lay(self, route):
        for points, lie in self._plan.routes[route].points.items():
            self._do("move", "points", points, lie)
        self.wait(8)

    def release(self, what, name):
        for action in ("release", "confirm"):
            self._say(self._near, Act(action, USER, what, name))

    def standing(self, section):
        self._say(self._near, Declaration("standing", section, USER))

    def far(self, action, *words):
        self._say(self._far, Act(action, USER, *words))

    # The trains.

    def train(self, signal, section_ms=2_000):
        """A light engine, whose driver goes as soon as the signal has been sighted."""
        self._train = train = self.traffic.add(signal, is_berthed=True)
        train.length, train.section_ms = 0.2, int(section_ms)
        train.run_up_ms = train.stopping_ms = 0

    def come(self, signal):
        """Another vehicle comes from outside, whatever has been promised."""
        self.traffic.add(signal)

    def express(self, signal):
        """It is far off when it is committed, and long in each section."""
        self.train(signal, 5_000)
        self._train.run_up_ms = self._train.stopping_ms = 9_500

    def commit(self):
        self._until(lambda: self._train.onward)

    def enter(self, section):
        self._until(lambda: section in self._on())

    def reach(self, section):
        """Until all of it is there."""
        self._until(lambda: self._on() == (section,))

    def halt(self):
        self._train.halt(FOR_GOOD_MS)

    def go(self):
        self._train.halted_until_ms = 0

    def creep(self):
        self._train.creeps = True

    def slide(self):
        self._train.slides = True

    def vanish(self):
        self._train.lost_from_ms, self._train.lost_until_ms = self.world.now_ms, FOR_GOOD_MS

    # The equipment.

    def fail(self, kind, target):
        self.world.fail(kind.replace("-", " "), target, FOR_GOOD_MS)
        self.wait(4)

    def restart(self):
        self._near.go_down(2_000)
        self.wait(2)
