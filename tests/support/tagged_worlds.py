"""The `tags` template's line in the hostile trial's world, for one scenario at a time."""

import tomllib
from dataclasses import replace
from functools import cache

from vitalio.apps.tags import Line, Onboard
from vitalio_tools.railways.tags_kit.hostile_world import World
from vitalio_tools.system.kits import template_folders

AT_THE_ENDS = {"red": ("west", "w1"), "blue": ("east", "east")}


@cache
def template_line(has_terminal=False):
    text = (template_folders()["tags"] / "site.toml").read_text("utf-8")
    table = tomllib.loads(text)["tags"]
    del table["signallers"]
    return Line.model_validate(table | {"terminals": {"hut": ["P1", "P2"]} if has_terminal else {}})


class Railway(World):
    """Each step fails the test if the ground shows a violation, unless `may_violate`."""

    step_ms = 100

    def __init__(self, places=AT_THE_ENDS, told=None, has_terminal=False, line=None):
        super().__init__(line or template_line(has_terminal), places, seed=1)
        self.may_violate = False
        self.red, self.blue = (self.vehicles[name].body for name in ("red", "blue"))
        self.red.power_m_s2 = self.blue.power_m_s2 = 1.5
        self.wait(5, acknowledging=True)
        for name, place in (places | (told or {})).items():
            self.place(name, *place)

    def wait(self, seconds, acknowledging=False):
        for _ in range(round(seconds * 1000 / self.step_ms)):
            self.step()
            assert self.may_violate or not self.violations, self.violations[0]
            for vehicle in self.vehicles.values() if acknowledging else ():
                vehicle.unit.acknowledge()

    def until(self, condition, acknowledging=False):
        limit_ms = self.now_ms + 90_000
        while not condition():
            assert self.now_ms < limit_ms, (self.status(), self.events[-4:])
            self.wait(self.step_ms / 1000, acknowledging)

    def ask(self, action, **names):
        """Return the refusal, or None."""
        self.commands.append({"action": action, **names})
        self.wait(self.step_ms / 1000)
        return self.refusals[-1]

    def train(self, name):
        return self.status()["trains"][name]

    def place(self, name, block, faces):
        self.wait(2)
        assert self.ask("place", train=name, block=block, faces=faces) is None
        self.until(lambda: self.train(name)["placed"])

    def search(self):
        """Clear each obstructed block that has no wagons in it."""
        for block in sorted(self.status()["obstructed"].keys() - self.wagons):
            assert self.ask("clear", block=block) is None

    def set(self, route):
        assert self.ask("set", route=route) is None
        self.until(lambda: self.status()["routes"][route]["phase"] == "set")
        for vehicle in self.vehicles.values() if self.terminals else ():
            if vehicle.on == self.line.routes[route][:1]:
                vehicle.unit.acknowledge()  # Its driver confirms where the route starts.

    def run_route(self, route):
        self.set(route)
        self.until(lambda: route not in self.status()["routes"])


def speak_as_the_first_release(monkeypatch):
    report, added = Onboard._report, ("unit", "strays", "length_mm", "stood_ms", "lost_tail")
    zeros = dict.fromkeys(added, 0)
    monkeypatch.setattr(Onboard, "_report", lambda unit: replace(report(unit), **zeros))


def with_red_short(blue, has_terminal=False):
    table = template_line(has_terminal).model_dump()
    table["trains"]["red"] |= {"max_length_m": 8, "overhang_m": 1}
    table["blocks"]["main"]["length_m"] = table["blocks"]["e1"]["length_m"] = 20
    table["routes"]["w2-main"] = "w2", "p1", "main"
    table["routes"]["w2-e1"] = "w2", "p1", "main", "p2", "e1"
    line = Railway({"red": ("w2", "p1"), "blue": blue}, line=Line.model_validate(table))
    red = line.red
    red.length_m, red.overhang_m, red.brake_delay_ms = 2, 1, 400
    return line


def move_the_rear_reader(line, length_m):
    line.red.silent.add("b")
    line.wait(1.5)
    line.red.length_m = length_m
    line.red.silent.clear()
    line.wait(0.5)
    line.vehicles["red"].unit.acknowledge()


def facing_the_wrong_way_beyond_its_first_tag(w2_m):
    table = template_line().model_dump()
    table["reading"]["tag_offset_m"] = 2
    table["trains"]["red"]["slide_m"] = 0.3
    for block, length_m in {"road": 6, "w2": w2_m, "east": 40}.items():
        table["blocks"][block]["length_m"] = length_m
    table["crossings"]["lane"]["warning_ms"] = 5_000
    table["routes"]["w2-east"] = "w2", "p1", "main", "p2", "e1", "e2", "east"
    places, told = {"red": ("w2", "road"), "blue": ("loop", "p1")}, {"red": ("w2", "p1")}
    line = Railway(places, told, line=Line.model_validate(table))
    line.red.length_m, line.red._a_m, line.red.brake_delay_ms = 1.5, 1.6, 400
    return line
