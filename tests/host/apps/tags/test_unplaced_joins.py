"""Vehicles are coupled on behind a train, its reader is moved to them, and nobody places it."""

import pytest

from support.tagged_worlds import Railway, move_the_rear_reader, template_line, with_red_short
from vitalio.apps.tags import Line
from vitalio.apps.tags.runs import Run


def with_red_joined_unnamed(route, blue, has_terminal=False):
    """In main, with its new tail just clear of p1. The signaller is told nothing."""
    line = with_red_short(blue, has_terminal)
    red = line.red
    line.set(route)
    assert line.ask("obstruct", block="p2") is None
    line.until(lambda: line.train("red")["blocks"][0] == "main" and not red.speed_m_s)
    line.until(lambda: route == "w2-e1" or not line.vehicles["red"].outputs.authority)
    move_the_rear_reader(line, red._a_m - red._spans[0].start_m - 1.05)
    red.rolls_back = True
    return line


@pytest.mark.parametrize("route", ["w2-main", "w2-e1"])
def test_a_reader_that_was_silent_ends_the_proof_of_room_behind(route):
    line = with_red_joined_unnamed(route, ("west", "w1"))
    line.ask("set", route="west-loop")
    line.until(lambda: "p1" in line.blue.view().on or not line.train("blue")["route"])
    assert line.ask("clear", block="p2") is None
    line.ask("set", route="main-e1")
    line.may_violate = True
    line.wait(4)
    assert {each.rule for each in line.violations} <= {"train beyond its route"}
    assert "p1" not in line.red.view().on or not line.train("blue")["route"]


def with_red_waiting_in_e2():
    """No route ends in e2, so it cannot be placed there."""
    table = template_line().model_dump()
    table["blocks"]["e2"]["length_m"] = 18  # Room to free e1 without inching up to its stop.
    line = Railway({"red": ("e1", "e2"), "blue": ("west", "w1")}, line=Line.model_validate(table))
    line.red.length_m = 2
    line.set("e1-east")
    assert line.ask("obstruct", block="east") is None
    line.until(lambda: line.train("red")["blocks"][0] == "e2" and not line.red.speed_m_s)
    assert line.ask("obstruct", block="e2") is None
    return line


def go_on(line):
    assert line.ask("clear", block="e2") is None
    assert line.ask("clear", block="east") is None


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_coupling_that_was_made_on_the_way_and_parts_leaves_its_blocks_obstructed(is_heard):
    line = with_red_waiting_in_e2()
    move_the_rear_reader(line, 4)
    go_on(line)
    line.until(lambda: line.red.speed_m_s)
    line.vehicles["red"].air.cut_until_ms = 0 if is_heard else line.now_ms + 15_000
    line.wagons.add("e2")
    move_the_rear_reader(line, 2)  # It parts, and the crew fits the reader to the old tail.
    line.until(lambda: not line.status()["routes"], acknowledging=True)
    line.wait(8)
    assert line.ask("remove", train="red") is None
    assert set(line.status()["obstructed"]) == {"e1", "e2", "east"}


def test_wagons_that_stood_in_its_start_may_be_coupled_on_after_it_was_measured():
    line = Railway({"red": ("e1", "e2"), "blue": ("west", "w1")})
    line.red.length_m, line.red.power_m_s2 = 2, 0.1
    assert line.ask("obstruct", block="e1") is None
    line.set("e1-east")
    line.until(lambda: line.vehicles["red"].outputs.length_m)
    move_the_rear_reader(line, 2)  # To the wagons, and back when their coupling has parted.
    assert line.train("red")["blocks"][0] == "e1"
    assert line.ask("clear", block="e1") is None
    line.wagons.add("e1")
    line.until(lambda: line.train("red")["blocks"][0] != "e1", acknowledging=True)
    assert "e1" in line.status()["obstructed"]


def test_a_terminal_guards_the_points_behind_a_train_that_was_joined_on_its_way(monkeypatch):
    monkeypatch.setattr(Run, "guard", lambda *_: None)  # A wrong manager.
    line = with_red_joined_unnamed("w2-e1", ("west", "w1"), has_terminal=True)
    assert line.ask("set", route="west-loop") is None
    line.wait(1)
    assert line.ask("clear", block="p2") is None
    line.until(lambda: "p1" in line.red.view().on)
    line.wait(3)
    assert line.track.machines.lies()["P1"] == "normal"


def test_a_train_whose_reader_was_silent_runs_on_over_a_terminals_points_and_frees_them():
    line = Railway({"red": ("main", "p2"), "blue": ("loop", "p2")}, has_terminal=True)
    line.set("main-east")
    line.until(lambda: line.red.speed_m_s)
    move_the_rear_reader(line, 4)
    line.until(lambda: not line.status()["routes"], acknowledging=True)
    line.search()
    line.run_route("loop-e1")
