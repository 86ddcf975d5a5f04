"""Random couplings, partings and true words. VITALIO_SHUNTING_SEEDS gives a longer run."""

import os
import random
from collections import Counter

from support.tagged_worlds import Railway
from vitalio.apps.tags.consists import Consists


class Shunting:
    """Red works the line alone. Nobody has to tell the signaller what it leaves."""

    def __init__(self, seed):
        self.line = line = Railway({"red": ("main", "p2"), "blue": ("loop", "p1")})
        self.random, self.counts = random.Random(seed), Counter()
        line.step_ms, line.may_violate = 200, True  # Its ends jump as it is made up anew.
        line.red.length_m = 2
        line._consists.lengths_mm["red"] = 2000
        self.berths = sorted({path[0] for path in line.line.routes.values()} - {"loop"})
        self.red, self.refit_ms = line.vehicles["red"], 0
        kinds = [self.couple, self.name_wagons, self.cut_radio, self.restart, self.carry]
        self.mishaps = [self.part, self.exchange, *self.random.sample(kinds, 3)]

    def run(self, seconds):
        line = self.line
        for _ in range(seconds):
            if self.random.random() < 0.1:
                self.random.choice(self.mishaps)()
            self.work()
            line.wait(1, acknowledging=True)
            status = line.status()
            if all(train["placed"] for train in status["trains"].values()):
                protected = {*status["obstructed"], *status["trains"]["red"]["blocks"]}
                assert line.wagons <= protected, line.events[-6:]

    def say(self, action, **names):
        self.line.commands.append({"action": action, **names})

    def work(self):
        line, on, status = self.line, self.red.on, self.line.status()
        if line.now_ms >= self.refit_ms:
            line.red.silent.clear()
        for block in status["obstructed"]:
            if self.random.random() < 0.3:
                line.wagons.discard(block)
                self.say("clear", block=block)
                return  # Nothing parts between the search and the word.
        told = status["trains"]
        if not told["blue"]["placed"]:
            self.say("place", train="blue", block="loop", faces="p1")
        if line.red.speed_m_s:
            return
        if told["red"]["placed"] and not told["red"]["route"]:
            routes = [name for name, path in line.line.routes.items() if (path[0],) == on]
            self.say("set", route=self.random.choice(routes or ["none"]))
        elif not told["red"]["placed"] or self.random.random() < 0.03:
            if len(on) > 1 or on[0] not in self.berths or line.red.derailed:
                self.carry()
            elif self.random.random() < 0.5:
                self.say("place", train="red", block=on[0], faces=line.red.a_faces(on[0]))

    def make_up(self, length_m, leaves):
        """With a reader moved to the new end, or else with the unit off."""
        line = self.line
        line.wait(0.2)
        held = set(line.train("red")["blocks"]) if line.train("red")["placed"] else set()
        if leaves:
            line.wagons |= held.intersection(self.red.on)
            self.counts["partings"] += bool(held)
        line.red.length_m = length_m
        if line.red.speed_m_s or self.random.random() < 0.7:
            line.red.silent.add("a" if self.red.outputs.leading else "b")
            self.refit_ms = line.now_ms + 2_000
        else:
            line.restart_unit("red")

    def couple(self):
        if not self.line.red.speed_m_s:
            self.name_wagons()
            self.make_up(4, leaves=False)

    def part(self):
        self.make_up(2, leaves=True)

    def exchange(self):
        if not self.line.red.speed_m_s:
            self.make_up(self.line.red.length_m, leaves=True)

    def name_wagons(self):
        self.say("obstruct", block=self.random.choice([*self.berths, *sorted(self.line.wagons)]))

    def cut_radio(self):
        self.red.air.cut_until_ms = self.line.now_ms + self.random.randrange(2_000, 20_000)

    def restart(self):
        line = self.line
        line._consists = Consists.model_validate_json(line._consists.model_dump_json())
        line.restart_manager()

    def carry(self):
        line, block = self.line, self.random.choice(self.berths)
        line.red.derailed = False
        line.carry("red", block, next(iter(line.line.blocks[block].tags)))


def test_no_vehicle_stands_on_free_track_and_trains_still_arrive():
    counts = Counter()
    for seed in range(int(os.environ.get("VITALIO_SHUNTING_SEEDS", "2"))):
        shunting = Shunting(seed)
        shunting.run(150)
        counts += shunting.counts + shunting.line.counts
    assert counts["partings"]
    assert counts["arrivals"]
