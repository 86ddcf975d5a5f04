"""Train control by tags in a hostile world. VITALIO_TAGS_SEEDS=1000 runs that many seeds."""

import os
from collections import Counter

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import pattern, supervision
from vitalio.apps.tags.apparatus import Apparatus
from vitalio.apps.tags.consists import Consists
from vitalio.apps.tags.doubts import Doubts
from vitalio.apps.tags.line import Line, Reading, Train
from vitalio.apps.tags.odometer import Odometer
from vitalio.apps.tags.position import Position
from vitalio.apps.tags.register import Register
from vitalio.apps.tags.unseen import UnseenRun
from vitalio_tools.railways.tags_kit.hostile_trial import HostileTrial

SEEDS = int(os.environ.get("VITALIO_TAGS_SEEDS", "8"))


def test_no_seed_is_unsafe_and_trains_still_arrive():
    counts = Counter()
    for seed in range(SEEDS):
        trial = HostileTrial(seed)
        trial.run()
        assert trial.violations == [], f"seed {seed}"
        counts += trial.counts
    assert counts["arrivals"] >= 2 * SEEDS
    print(f"{SEEDS} seeds: {dict(sorted(counts.items()))}")


def no_gain(restrictions, braking, reaction, *_):
    return pattern.permitted_speed_m_s(restrictions, braking, reaction)


def takes_not_picked_for_dropped(self, now_ms, readings, read=Apparatus.read):
    read(self, now_ms, readings)
    self.unwarned = {name for name in self.unwarned if readings[name].picked}


def takes_motors_for_off(self, now_ms, readings, read=Apparatus.read):
    read(self, now_ms, readings)
    self._unopposed, self.detected = set(self._relays.motors), self.proofs.detected


def believes_the_odometer(self, place_mm, run_mm, lag_mm, read=Position.read_tag):
    self._places_mm = ()  # Or the allowance for unread tags would stand in.
    is_doubted = self.is_located and not self.allows(place_mm, run_mm)
    return not is_doubted and read(self, place_mm, run_mm, lag_mm)


def knows_no_doubt(self, trains, start=Doubts.__init__):
    start(self, trains)
    self.reasons.clear()


# Each defence, its removal, and a seed that shows it.
SEEDED = {
    "acceleration in the delay": ((supervision, "permitted_speed_m_s", no_gain), 26),
    "room behind the tail": ((Reading, "tail_margin_mm", lambda *_: 0), 0),
    "frozen counts": ((UnseenRun, "step", lambda self, *_: self.begin(0.0)), 21),
    "a road proved closed": ((Apparatus, "read", takes_not_picked_for_dropped), 0),
    "doubt after a restart": ((Doubts, "__init__", knows_no_doubt), 10),
}


@pytest.mark.parametrize("defence", SEEDED)
def test_a_seed_shows_a_defence_that_is_removed(defence, monkeypatch):
    patch, seed = SEEDED[defence]
    monkeypatch.setattr(*patch)
    trial = HostileTrial(seed)
    trial.run()
    assert {violation.rule for violation in trial.violations} - {"no recovery"}


def slides(*plan, short_of_the_road=False):
    def play(line):
        line.red.brake_delay_ms = 400
        line.red.overhang_m = 1
        if short_of_the_road:
            line.relays["lane"].is_welded = True
        line.set("west-main")
        for block, error_m, share in plan:
            line.until(lambda block=block: line.red.view().on == (block,), acknowledging=True)
            line.wait(0.3)
            line.red.slip(error_m, share)
        line.wait(20, acknowledging=not short_of_the_road)

    return play


def welds_a_motor_out_of_sight(line):
    motor, blue = line.relays["P2-to-normal"], line.vehicles["blue"]
    motor.is_welded, motor.cut_until_ms = True, 10**9
    line.wait(2)
    line.ask("set", route="east-loop")
    while line.status()["routes"] and not blue.outputs.may_run:
        line.wait(0.1)
    blue.air.cut_until_ms = 10**9
    blue.links["tags"][0]._coming.clear()
    line.wait(22)


def places_a_train_that_runs_on(line):
    line.set("east-main")
    line.until(lambda: line.blue.speed_m_s > 0)
    line.vehicles["blue"].air.cut_until_ms = line.now_ms + 31_000
    line.wait(3)
    line.ask("place", train="blue", block="east", faces="east")
    line.wait(30)
    line.ask("set", route="west-main")
    line.wait(45)


def divides(line):
    line.run_route("east-main")
    line.wait(8)
    line.blue.length_m = 2
    line.wagons.add("main")
    line.run_route("main-e1")


def rolls_into_a_route(line):
    line.carry("blue", "e1", "p2")
    line.place("blue", "e1", "p2")
    line.set("west-main")
    line.blue.speed_m_s = 7.5
    line.wait(6)
    line.violations.clear()  # No logic could have held blue.
    line.wait(27, acknowledging=True)


def without_tokens():
    """The template, less the margins for a count's age, which would stand in for other defences."""
    table = template_line().model_dump()
    for train in table["trains"].values():
        train["odometer_age_ms"] = None
    return table


# Where defences overlap, or the moment is narrow, few seeds show a removal. So each has a script.
SCRIPTED = {
    "allowance for slide": ((Train, "slide_mm", lambda *_: 0), slides(("main", 4, 0.5))),
    "implausible counts": (
        (Odometer, "is_implausible", False),
        slides(("w1", 30, 0.3), short_of_the_road=True),
    ),
    "a tag against the odometer": (
        (Position, "read_tag", believes_the_odometer),
        slides(("w1", 7, 0.72), ("main", 4, 0.5)),
    ),
    "motors proved off": ((Apparatus, "read", takes_motors_for_off), welds_a_motor_out_of_sight),
    "a word that lapses": (
        (Register, "_may_have_moved", lambda *_: False),
        places_a_train_that_runs_on,
    ),
    "length measured again": ((Consists, "measure", lambda *_: []), divides),
    "a lost train stops others": ((Doubts, "hear", lambda *_: None), rolls_into_a_route),
}


@pytest.mark.parametrize("is_removed", [False, True])
@pytest.mark.parametrize("defence", SCRIPTED)
def test_a_script_is_safe_with_its_defence_alone(defence, is_removed, monkeypatch):
    patch, play = SCRIPTED[defence]
    if is_removed:
        monkeypatch.setattr(*patch)
    line = Railway(line=Line.model_validate(without_tokens()))
    line.may_violate = True
    play(line)
    assert bool(line.violations) == is_removed, (line.violations[:1], line.train("red"))


@pytest.mark.parametrize("is_removed", [False, True])
def test_a_long_overhang_is_safe_only_with_its_allowance(is_removed, monkeypatch):
    if is_removed:
        monkeypatch.setattr(Train, "overhang_mm", 0)
    table = without_tokens()
    table["trains"]["red"]["overhang_m"], table["blocks"]["east"]["length_m"] = 3, 24
    line = Railway({"red": ("e1", "e2"), "blue": ("west", "w1")}, line=Line.model_validate(table))
    line.may_violate, line.red.overhang_m = True, 3
    line.run_route("e1-east")
    line.until(lambda: not line.red.speed_m_s)
    assert bool(line.violations) == is_removed, line.violations[:1]
