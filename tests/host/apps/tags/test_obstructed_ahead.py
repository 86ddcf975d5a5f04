"""Vehicles turn up ahead of a train, in the very block that it is running through."""

import pytest

from support.tagged_worlds import Railway, facing_the_wrong_way_beyond_its_first_tag, template_line
from vitalio.apps.tags import Line


def arriving_in_a_long_block():
    table = template_line().model_dump()
    table["blocks"]["main"]["length_m"] = 50
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")}, line=Line.model_validate(table))
    line.run_route("e1-main")
    return line


def run_after_the_word_m(line):
    assert line.red.speed_m_s
    assert line.ask("obstruct", block="main") is None
    run_m = 0.0
    for _ in range(100):
        line.wait(0.1)
        run_m += line.red.speed_m_s / 10
    return run_m


@pytest.mark.parametrize("next_route", [None, "main-east"])
def test_a_train_that_has_proved_its_arrival_is_stopped(next_route):
    line = arriving_in_a_long_block()
    if next_route:
        assert line.ask("set", route=next_route) is None
    assert run_after_the_word_m(line) < 5


def test_a_train_that_has_yet_to_leave_its_start_is_stopped_until_that_is_cleared():
    line = arriving_in_a_long_block()
    line.until(lambda: line.train("red")["route"] is None and not line.red.speed_m_s)
    line.wait(15)
    line.set("main-east")
    line.wait(2)
    assert run_after_the_word_m(line) < 5
    assert line.ask("clear", block="main") is None
    line.until(lambda: "p2" in line.red.view().on)


def test_a_route_that_is_set_after_the_word_takes_the_train_out():
    line = arriving_in_a_long_block()
    run_after_the_word_m(line)
    line.set("main-east")
    line.until(lambda: "p2" in line.red.view().on)


def test_a_train_that_reads_its_first_tag_as_it_sets_off_the_wrong_way_is_stopped():
    line = facing_the_wrong_way_beyond_its_first_tag(w2_m=40)
    line.set("w2-east")
    line.until(lambda: line.red._a_m > 3)
    assert line.ask("obstruct", block="w2") is None
    line.wait(0.3)  # For the radio.
    for _ in range(80):
        line.wait(0.1, acknowledging=True)
        assert not line.vehicles["red"].outputs.may_run
    assert not line.red.speed_m_s
