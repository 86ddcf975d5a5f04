"""A train rolls back out of its block as it starts, and the snatch parts it there."""

import pytest

from support.tagged_worlds import Railway, move_the_rear_reader, with_red_short
from vitalio.apps.tags.consists import Consists


def with_red_just_clear_of_p1(brake_delay_ms):
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    red = line.red
    red.overhang_m, red.brake_delay_ms, red._a_m = 1, brake_delay_ms, red.length_m + 1.01
    red.rolls_back = True
    line.set("main-e1")
    return line


def part_in_p1(line):
    line.until(lambda: "p1" in line.red.view().on)
    line.red.power_m_s2 = 0
    line.red.silent.add("b")
    line.wagons.add("p1")
    move_the_rear_reader(line, 2)
    line.red.power_m_s2 = 1.5


@pytest.mark.parametrize("then", ["placed", "removed", "unit restarts", "manager restarts"])
def test_the_block_that_it_strayed_into_is_obstructed(then):
    line = with_red_just_clear_of_p1(brake_delay_ms=400)
    line.until(lambda: line.train("red")["doubt"])
    part_in_p1(line)
    if then == "unit restarts":
        line.restart_unit("red")
    elif then == "manager restarts":
        line._consists = Consists.model_validate_json(line._consists.model_dump_json())
        line.restart_manager()
        line.place("blue", "west", "w1")
    if then == "removed":
        line.wait(2)
        assert line.ask("remove", train="red") is None
    else:
        line.place("red", "main", "p2")
    assert "block p1 is obstructed" in (line.ask("set", route="west-loop") or "")


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_roll_back_that_is_too_short_for_a_fault(is_heard):
    line = with_red_just_clear_of_p1(brake_delay_ms=0)
    line.until(lambda: line.red.speed_m_s)
    line.vehicles["red"].air.cut_until_ms = 0 if is_heard else line.now_ms + 20_000
    part_in_p1(line)
    line.until(lambda: not line.status()["routes"], acknowledging=True)
    assert "block p1 is obstructed" in (line.ask("set", route="west-loop") or "")


def test_a_train_that_was_joined_on_its_way():
    line = with_red_short(("west", "w1"))
    red = line.red
    line.set("w2-e1")
    assert line.ask("obstruct", block="p2") is None
    line.until(lambda: line.train("red")["blocks"][0] == "main" and not red.speed_m_s)
    move_the_rear_reader(line, red._a_m - red._spans[0].start_m - 1.05)
    red.rolls_back = True
    assert line.ask("clear", block="p2") is None
    line.until(lambda: line.train("red")["doubt"])
    part_in_p1(line)
    line.place("red", "main", "p2")
    assert "block p1 is obstructed" in (line.ask("set", route="west-loop") or "")


def test_a_train_that_stays_whole_obstructs_nothing():
    line = with_red_just_clear_of_p1(brake_delay_ms=400)
    line.until(lambda: line.train("red")["doubt"])
    line.red._a_m += 2
    line.place("red", "main", "p2")
    assert not line.status()["obstructed"]


def test_the_branch_that_it_did_not_come_from_stays_free():
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.set("main-e1")
    move_the_rear_reader(line, 4)
    line.until(lambda: not line.status()["routes"], acknowledging=True)
    assert set(line.status()["obstructed"]) == {"p1", "main", "p2"}
