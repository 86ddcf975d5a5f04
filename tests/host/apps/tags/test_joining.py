"""A train that has been joined, and whose new coupling holds or parts as it sets off."""

import json

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line, Manager
from vitalio.apps.tags.consists import Consists


def join(part):
    """Red, measured at 2 m, is coupled in main to something of 2 m."""
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.red.length_m = 4 if part == "its own wagons" else 2
    line.blue.length_m = 2
    line.run_route("e1-main")
    line.wait(8)
    line.red.length_m = 2
    line.run_route("main-e1")
    if part == "a train":
        line.run_route("west-main")
        line.wait(8)
        assert line.ask("remove", train="blue") is None
        del line.vehicles["blue"]
    elif part == "other wagons":
        assert line.ask("obstruct", block="main") is None
    line.wait(8)
    line.carry("red", "main", "p2")
    line.place("red", "main", "p2")
    if part != "a train":
        assert line.ask("clear", block="main") is None
    line.search()
    return line


@pytest.mark.parametrize("part", ["its own wagons", "other wagons", "a train"])
def test_a_joined_train_that_loses_its_new_part_obstructs_its_start(part):
    line = join(part)
    line.wagons.add("main")
    line.run_route("main-e1")
    assert "main" in line.status()["obstructed"]


@pytest.mark.parametrize("recovery", ["placed", "removed", "restart"])
def test_what_a_train_loses_on_its_way_stays_protected(recovery):
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.set("main-east")
    line.until(lambda: line.train("red")["blocks"][0] == "e1")
    line.red.silent.add("b")  # The coupling parts, and the rear reader's cable with it.
    line.wagons.add("e1")
    line.red.length_m = 2
    if recovery == "restart":
        line.restart_manager()
    line.wait(6)
    line.carry("red", "east", "east")
    if recovery == "removed":
        assert line.ask("remove", train="red") is None
    else:
        line.place("red", "east", "east")
    assert "e1" in line.status()["obstructed"]
    assert "main" not in line.status()["obstructed"]


def test_a_crossing_warns_while_lost_vehicles_may_stand_on_its_road():
    line = Railway()
    road = line.line.crossings["lane"].road
    line.set("west-main")
    line.until(lambda: line.train("red")["blocks"][0] == road)
    line.red.silent.add("b")
    line.wagons.add(road)
    line.red.length_m = 2
    line.wait(6)
    line.carry("red", "main", "p2")
    line.place("red", "main", "p2")
    line.wait(3)
    assert road in line.status()["obstructed"]
    assert not line.relays["lane"].is_made
    line.wagons.clear()
    assert line.ask("clear", block=road) is None
    line.until(lambda: line.relays["lane"].is_made)


def test_a_train_that_parts_across_a_boundary_leaves_both_blocks_obstructed():
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.red.length_m = 4
    line.run_route("main-e1")
    line.wait(8)
    line.run_route("e1-main")
    line.wait(8)
    line.set("main-east")
    line.until(lambda: "p2" in line.red.view().on)
    line.wait(0.8)
    assert line.red.view().on == ("main", "p2")
    line.red.silent.add("b")
    line.wagons.update(("main", "p2"))
    line.red.length_m = 1
    line.wait(6)
    line.red.silent.clear()  # The crew fits the reader to the new tail.
    line.until(lambda: "p2" not in line.train("red")["blocks"], acknowledging=True)
    assert {"main", "p2"} <= set(line.status()["obstructed"])


@pytest.mark.parametrize("recovery", ["placed", "removed", "restart", "placed there first"])
def test_a_train_that_parts_after_arriving_leaves_its_block_obstructed(recovery):
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.run_route("e1-main")
    line.red.silent.add("b")
    line.wagons.add("main")
    line.red.length_m = 2
    line.wait(8)
    line.red.silent.clear()
    line.wait(2, acknowledging=True)
    if recovery == "restart":
        line.restart_manager()
    elif recovery == "placed there first":
        line.place("red", "main", "p2")
    line.carry("red", "east", "east")
    if recovery == "removed":
        line.wait(2)
        assert line.ask("remove", train="red") is None
    else:
        line.place("red", "east", "east")
    assert list(line.status()["obstructed"]) == ["main"]


def test_a_train_that_has_arrived_whole_since_its_dead_reader_leaves_nothing_more():
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.red.silent.add("b")
    line.wait(3)
    line.red.silent.clear()
    line.wait(2, acknowledging=True)
    line.run_route("e1-main")
    line.wait(8)
    assert line.ask("remove", train="red") is None
    assert list(line.status()["obstructed"]) == ["e1"]


def test_the_front_of_a_parted_train_does_not_clear_the_overhang_of_its_rear():
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.red.overhang_m, line.red.power_m_s2 = 1, 0.03
    line.set("main-east")
    line.until(lambda: line.red.view().on == ("main", "p2"))
    line.red.overhang_m = 0.45  # For a moment, to find when the rear antenna is at the tag.
    line.until(lambda: line.red.view().on == ("p2",))
    line.red.overhang_m = 0.75  # Less what the rear runs on for.
    line.vehicles["red"].on = line.red.view().on
    assert line.vehicles["red"].on == ("main", "p2")
    assert line.red.speed_m_s**2 / (2 * line.red.braking_m_s2) < 0.25
    line.red.silent.add("b")
    line.wagons.update(("main", "p2"))
    line.red.power_m_s2 = 1.5  # The snatch that breaks the coupling.
    line.wait(6)
    assert "main" in line.train("red")["blocks"]
    line.red.silent.clear()  # The crew fits the reader to the new tail, and the front goes on.
    line.red.length_m = 1
    line.until(lambda: line.status()["obstructed"], acknowledging=True)
    assert {"main", "p2"} <= set(line.status()["obstructed"])


@pytest.mark.parametrize("word", ["cleared after the route is set", "removed after a restart"])
def test_a_part_is_expected_whenever_the_word_on_it_comes(word):
    line = Railway({"red": ("e1", "p2"), "blue": ("loop", "p1")})
    line.red.length_m = 2
    line.run_route("e1-main")
    line.wait(8)
    if word.startswith("cleared"):
        assert line.ask("obstruct", block="main") is None
    else:
        line.carry("red", "e1", "p2")
        line.place("red", "e1", "p2")
        line.carry("blue", "main", "p2")
        line.place("blue", "main", "p2")
        line.restart_manager()
        assert line.ask("remove", train="blue") is None
        del line.vehicles["blue"]
    line.red.length_m = 2
    line.carry("red", "main", "p2")
    line.place("red", "main", "p2")
    line.ask("clear", block="e1")
    line.set("main-e1")
    line.ask("clear", block="main")
    line.wagons.add("main")
    line.until(lambda: not line.status()["routes"])
    assert "main" in line.status()["obstructed"]


@pytest.mark.parametrize("word", ["cleared before", "cleared after", "removed after", "deleted"])
def test_a_part_is_still_expected_after_an_edit_of_the_site_file(word):
    """Red is joined to something in main. That is renamed, or the absorbed train is deleted."""
    consists, table = Consists(lengths_mm={"red": 2000, "blue": 2000}), template_line().model_dump()
    consists.follow_edits(template_line())
    if word.startswith("cleared"):
        consists.leave("main", "wagons")
    else:
        consists.on_route["green" if word == "deleted" else "blue"] = ("main",)
    if word == "cleared before":
        Manager(template_line(), 1, consists).clear("main")
    block = "main" if word == "deleted" else "bay"
    edited = Line.model_validate_json(json.dumps(table).replace('"main"', f'"{block}"'))
    line = Railway({"red": (block, "p2"), "blue": ("west", "w1")}, line=edited)
    line._consists = consists
    line.restart_manager()
    if word == "cleared after":
        assert line.ask("clear", block="main") is None
    assert line.ask("remove", train="blue") is None
    line.red.length_m = 2
    line.wagons.add(block)
    line.place("red", block, "p2")
    line.wait(3)
    line.run_route("main-e1")
    assert list(line.status()["obstructed"]) == [block]


def measured_red_in_main():
    line = Railway({"red": ("e1", "p2"), "blue": ("loop", "p2")})
    line.red.length_m = 2
    line.run_route("e1-main")
    line.wait(8)
    return line


@pytest.mark.parametrize("order", ["removed first", "placed first", "set first", "restart between"])
def test_a_train_that_is_brought_by_hand_is_expected_of_its_absorber(order):
    line = measured_red_in_main()
    line.red.length_m = 2
    line.carry("red", "main", "p2")
    if order in ("placed first", "set first"):
        line.place("red", "main", "p2")
    if order == "set first":
        line.set("main-e1")
    assert line.ask("remove", train="blue") is None
    if order == "restart between":
        line._consists = Consists.model_validate_json(line._consists.model_dump_json())
        line.restart_manager()
        assert line.ask("remove", train="blue") is None
    del line.vehicles["blue"]
    line.wagons.add("main")
    if order in ("removed first", "restart between"):
        line.place("red", "main", "p2")
    if order != "set first":
        line.set("main-e1")
    line.until(lambda: not line.status()["routes"])
    assert list(line.status()["obstructed"]) == ["main"]


def test_a_removed_train_is_not_expected_for_ever():
    line = measured_red_in_main()
    assert line.ask("remove", train="blue") is None
    line.run_route("main-e1")
    assert line.ask("clear", block="main") is None
    line.wait(8)
    line.run_route("e1-main")
    assert not line.status()["obstructed"]
