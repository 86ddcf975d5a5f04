"""A train rolls back as it starts, with all the acceleration and delay that its figures allow."""

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line

HEAVY = {"reaction_ms": 2000, "acceleration_m_s2": 1, "slide_m": 0.3, "odometer_age_ms": None}


def railway(red, figures, lengths_m, blue=("west", "w1"), routes=()):
    table = template_line().model_dump()
    table["trains"]["red"] |= figures
    table["routes"] |= dict(routes)
    for block, length_m in lengths_m.items():
        table["blocks"][block]["length_m"] = length_m
    line = Railway({"red": red, "blue": blue}, line=Line.model_validate(table))
    declared = line.line.trains["red"]
    line.red.power_m_s2, line.red.brake_delay_ms = declared.gain_m_s2, declared.reaction_ms
    line.red.overhang_m = declared.overhang_mm / 1000
    return line


def test_a_train_that_turns_back_may_roll_out_of_the_far_end():
    line = railway(("e1", "p2"), HEAVY | {"reaction_ms": 2600}, {"main": 45, "e1": 45})
    line.run_route("e1-main")

    def follows_the_pattern_to_its_end():
        told = line.vehicles["red"].outputs
        if told.permitted_m_s:
            excess_m_s = line.red.speed_m_s - (0.6 * told.permitted_m_s - 0.1)
            line.red.speed_m_s -= max(0, min(0.1, excess_m_s))  # Any harder would be a slip.
        return not told.report.lock_id

    line.until(follows_the_pattern_to_its_end)
    line.red.rolls_back = True
    line.set("main-e1")
    refusal = line.ask("set", route="west-loop")
    line.until(lambda: "p1" in line.red.view().on)
    assert "red may roll back into p1" in refusal


def test_a_train_that_goes_on_the_same_way_needs_no_guard():
    line = Railway({"red": ("e1", "p2"), "blue": ("east", "east")})
    line.run_route("e1-main")
    line.wait(8)
    line.set("main-west")
    assert line.train("red")["guarded"] == []


@pytest.mark.parametrize(
    "figures", [{"braking_m_s2": 0.5}, {"braking_m_s2": 1, "mm_per_pulse": 500, "reaction_ms": 900}]
)
def test_the_block_behind_is_not_freed_within_a_roll_back(figures):
    line = railway(("main", "p2"), HEAVY | figures, {"main": 30, "e1": 60, "e2": 20, "east": 60})
    line.set("main-e1")

    def creeps_until_it_has_arrived():
        line.red.speed_m_s = min(line.red.speed_m_s, 0.8)
        return not line.status()["routes"]

    line.until(creeps_until_it_has_arrived, acknowledging=True)
    line.red.speed_m_s = line.red.power_m_s2 = 0
    line.ask("obstruct", block="e1")
    line.wait(10, acknowledging=True)
    line.ask("clear", block="e1")
    line.red.power_m_s2, line.red.rolls_back = 1, True
    line.set("e1-east")
    line.until(lambda: line.train("red")["fault"] == "wrong-way")
    line.wait(8)
    assert line.red.view().on == ("e1",)


def test_a_train_that_fills_its_start_is_guarded_beyond_its_first_tag():
    figures = {"overhang_m": 0.5, "reaction_ms": 1000}
    line = railway(("main", "p2"), figures, {"main": 5.8, "e1": 30})
    line.red.power_m_s2 = 0.1
    line.set("main-e1")
    line.until(lambda: line.vehicles["red"].outputs.report.head_tags)
    line.red.speed_m_s = line.red.power_m_s2 = 0
    line.wait(0.5)
    line.red.power_m_s2, line.red.rolls_back = 1.5, True
    refusal = line.ask("set", route="west-loop")
    line.until(lambda: "p1" in line.red.view().on)
    assert "red may roll back into p1" in (refusal or "")


def test_the_guard_of_such_a_train_ends_with_the_first_proof_of_its_tail():
    line = railway(("main", "p2"), {"overhang_m": 0.5}, {"main": 5.8})
    line.set("main-east")
    line.until(lambda: not line.train("red")["guarded"])
    assert "east" not in line.red.view().on


def test_a_placed_train_waits_for_points_that_it_would_reach_by_facing_the_wrong_way():
    line = railway(("e2", "east"), {}, {}, ("loop", "p2"), {"e2-east": ("e2", "east")})
    assert line.ask("set", route="loop-e1") is None
    line.until(lambda: "P2" in line.track.machines.driven)
    assert line.ask("cancel", route="loop-e1") is None
    cancelled_ms = line.now_ms
    line.set("e2-east")
    line.until(lambda: line.red.speed_m_s > 0)
    assert line.now_ms - cancelled_ms >= line.line.settle_ms - 2 * line.step_ms
