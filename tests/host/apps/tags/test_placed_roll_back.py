"""A placed train may stand at the very end of its block, and roll back out of it as it starts."""

import pytest

from support.tagged_worlds import Railway, with_red_short
from vitalio.apps.tags import manager

SIDE_BY_SIDE = {"red": ("main", "p2"), "blue": ("loop", "p1")}


def with_red_just_clear_of_p1():
    line = Railway(SIDE_BY_SIDE)
    line.red.overhang_m, line.red.brake_delay_ms = 1, 400
    line.red._a_m = line.red.length_m + 1.05
    line.restart_unit("red")
    line.place("red", "main", "p2")
    line.red.rolls_back = True
    return line


def test_the_block_that_it_rolls_into_is_given_to_nobody():
    line = with_red_just_clear_of_p1()
    assert line.ask("set", route="main-east") is None
    assert "red may roll back into p1" in line.ask("set", route="loop-west")
    line.until(lambda: "p1" in line.red.view().on)
    line.wait(3)
    assert line.ask("set", route="loop-west") == "red has not been placed"


def test_the_judge_objects_to_a_roll_back_into_a_block_that_is_not_guarded(monkeypatch):
    monkeypatch.setattr(manager, "reach_behind", lambda *_: (frozenset(), frozenset()))
    line = with_red_just_clear_of_p1()
    line.may_violate = True
    line.set("main-east")
    line.until(lambda: "p1" in line.red.view().on)
    assert [each.rule for each in line.violations] == ["train beyond its route"]


def test_it_gets_no_route_until_another_has_left_the_block_behind():
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.set("west-loop")
    assert line.ask("set", route="main-east") == "red may roll back into p1, which blue holds"
    line.until(lambda: not line.status()["routes"])
    line.set("main-east")


def test_its_first_tag_gives_the_block_back():
    line = Railway(SIDE_BY_SIDE)
    line.set("main-east")
    assert line.train("red")["guarded"] == ["p1"]
    line.until(lambda: "p2" in line.red.view().on)
    line.until(lambda: not line.train("red")["guarded"])
    assert "e1" not in line.red.view().on


@pytest.mark.parametrize("has_terminal", [False, True])
def test_it_waits_for_points_behind_that_a_cancelled_route_was_throwing(has_terminal):
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")}, has_terminal=has_terminal)
    line.wait(5)
    assert line.ask("set", route="west-loop") is None
    line.until(lambda: "P1" in line.track.machines.driven, acknowledging=True)
    assert line.ask("cancel", route="west-loop") is None
    cancelled_ms = line.now_ms
    line.set("main-east")
    line.until(lambda: line.red.speed_m_s > 0, acknowledging=True)
    assert line.now_ms - cancelled_ms >= line.line.settle_ms - 2 * line.step_ms


@pytest.mark.parametrize("is_thrown_first", [False, True])
def test_a_terminal_guards_the_points_behind_when_the_manager_does_not(
    is_thrown_first, monkeypatch
):
    monkeypatch.setattr(manager, "reach_behind", lambda *_: (frozenset(), frozenset()))
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")}, has_terminal=True)
    red, line.may_violate = line.vehicles["red"], True
    line.red.overhang_m, line.red.brake_delay_ms = 1, 400
    line.red._a_m = line.red.length_m + 1.05
    line.restart_unit("red")
    line.wait(3, acknowledging=True)
    line.place("red", "main", "p2")
    line.red.rolls_back = True
    assert line.ask("set", route="west-loop" if is_thrown_first else "main-east") is None
    line.until(lambda: line.track.machines.driven if is_thrown_first else red.outputs.authority)
    assert line.ask("set", route="main-east" if is_thrown_first else "west-loop") is None
    line.wait(0.5)
    red.unit.acknowledge()  # Its driver confirms where the route starts.
    line.until(lambda: "p1" in line.red.view().on)
    line.wait(3)
    assert [each.rule for each in line.violations] == ["train beyond its route"]
    assert line.track.machines.lies()["P1"] == ("reverse" if is_thrown_first else "normal")


def couple_on(red):
    red.length_m = red._a_m - red._spans[0].start_m - 1.05  # Its new tail is just clear of p1.


def with_red_joined_after_arriving(blue, has_terminal=False):
    line = with_red_short(blue, has_terminal)
    line.run_route("w2-main")
    line.until(lambda: not line.vehicles["red"].outputs.authority)
    couple_on(line.red)
    return line


def join_in_main(line):
    couple_on(line.red)
    assert line.ask("obstruct", block="main") is None
    assert line.ask("clear", block="main") is None


def test_a_join_is_remembered_when_the_arrival_is_heard_only_later():
    line = with_red_short(("loop", "p1"))
    line.set("w2-main")
    line.until(lambda: line.red.speed_m_s)
    line.vehicles["red"].air.cut_until_ms = 10**9
    line.until(lambda: line.red.view().on == ("main",) and not line.red.speed_m_s)
    line.wait(2)
    join_in_main(line)
    line.vehicles["red"].air.cut_until_ms = 0
    line.until(lambda: not line.train("red")["route"])
    line.set("loop-west")
    line.until(lambda: not line.train("blue")["guarded"])
    assert line.ask("set", route="main-e1") == "red may roll back into p1, which blue holds"


def with_red_waiting_in_main():
    line = with_red_short(("west", "w1"))
    line.set("w2-e1")
    assert line.ask("obstruct", block="p2") is None
    line.until(lambda: line.train("red")["blocks"][0] == "main" and not line.red.speed_m_s)
    return line


def test_a_train_that_is_joined_on_its_way_keeps_the_block_behind_until_its_tail_moves_on():
    line = with_red_waiting_in_main()
    assert line.ask("obstruct", block="main") is None
    assert line.ask("clear", block="main") is None
    assert line.ask("set", route="west-loop") == "red may roll back into p1 until it has moved on"
    assert line.ask("clear", block="p2") is None
    line.until(lambda: not line.train("red")["guarded"])
    assert "main" not in line.red.view().on


def test_a_train_that_is_joined_on_its_way_waits_for_another_behind_it():
    line = with_red_waiting_in_main()
    line.set("west-loop")
    line.until(lambda: "p1" in line.blue.view().on)
    join_in_main(line)
    assert line.ask("clear", block="p2") is None
    while "p1" in line.blue.view().on:
        assert not line.vehicles["red"].outputs.may_run
        line.wait(0.1)
    line.until(lambda: line.red.speed_m_s)


@pytest.mark.parametrize("is_cleared", [False, True])
def test_vehicles_that_are_named_in_its_block_end_the_proof_of_room_behind(is_cleared):
    line = with_red_joined_after_arriving(("loop", "p1"))
    line.set("loop-west")
    line.until(lambda: not line.train("blue")["guarded"])
    line.commands.append({"action": "obstruct", "block": "main"})
    if is_cleared:
        line.commands.append({"action": "clear", "block": "main"})
    assert line.ask("set", route="main-e1") == "red may roll back into p1, which blue holds"


def test_a_train_that_is_joined_with_its_route_set_waits_for_the_track_behind():
    line = with_red_joined_after_arriving(("loop", "p1"))
    assert line.ask("set", route="loop-west") is None
    line.until(lambda: "p1" in line.blue.view().on)
    line.set("main-e1")
    assert line.ask("obstruct", block="main") is None
    line.wait(1)
    assert line.ask("clear", block="main") is None
    while "p1" in line.blue.view().on:
        assert not line.vehicles["red"].outputs.may_run
        line.wait(0.1)
    assert line.train("red")["guarded"] == ["p1"]
    line.until(lambda: "p2" in line.red.view().on)


def test_a_terminal_guards_the_points_behind_a_train_that_was_joined_after_arriving(monkeypatch):
    monkeypatch.setattr(manager, "reach_behind", lambda *_: (frozenset(), frozenset()))
    line = with_red_joined_after_arriving(("west", "w1"), has_terminal=True)
    red = line.red
    line.place("red", "main", "p2")
    red.rolls_back = line.may_violate = True
    assert line.ask("set", route="main-e1") is None
    line.wait(0.4)
    assert line.ask("set", route="west-loop") is None
    line.until(lambda: "p1" in red.view().on)
    line.wait(3)
    assert [each.rule for each in line.violations] == ["train beyond its route"]


def test_two_trains_that_have_arrived_leave_a_loop_at_once_over_a_terminals_points():
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")}, has_terminal=True)
    line.set("west-loop")
    line.run_route("e1-main")
    line.until(lambda: not any(each.outputs.authority for each in line.vehicles.values()))
    assert line.ask("set", route="main-west") is None
    assert line.ask("set", route="loop-e1") is None
    line.until(lambda: "w2" in line.red.view().on)
    line.until(lambda: "e1" in line.blue.view().on)
