"""A train takes up vehicles that its known length does not count, and the new coupling parts."""

import pytest

from support.tagged_worlds import Railway, move_the_rear_reader
from vitalio.apps.tags.consists import Consists


def with_red_measured(block, faces):
    line = Railway({"red": (block, faces), "blue": ("loop", "p1")})
    line.red.length_m = 2
    line._consists.lengths_mm["red"] = 2000
    return line


def part_and_go_on(line, *blocks):
    line.wagons.update(blocks)
    move_the_rear_reader(line, 2)  # The crew fits it to the old tail.
    line.until(lambda: line.status()["obstructed"].keys() >= set(blocks), acknowledging=True)


@pytest.mark.parametrize(
    ("source", "since"),
    [("e1", "nothing"), ("e1", "a restart"), ("west", "placed there first"), ("west", "no clear")],
)
def test_wagons_that_were_fetched_from_another_block(source, since):
    line = with_red_measured("main", "p2")
    assert line.ask("obstruct", block=source) is None
    if since == "placed there first":
        line.carry("red", source, "w1")
        line.place("red", source, "w1")
    if since != "no clear":
        assert line.ask("clear", block=source) is None
    line.red.length_m = 4
    line.carry("red", "main", "p2")
    if since == "a restart":
        line._consists = Consists.model_validate_json(line._consists.model_dump_json())
        line.restart_manager()
        line.place("blue", "loop", "p1")
    line.place("red", "main", "p2")
    line.set("main-e1")
    line.until(lambda: line.red.speed_m_s)
    part_and_go_on(line, "main")


def test_wagons_that_part_across_the_boundary_before_their_block_is_cleared():
    line = with_red_measured("main", "p2")
    assert line.ask("obstruct", block="main") is None
    line.red.length_m, line.red.power_m_s2 = 4, 0.1
    line.set("main-e1")
    line.until(lambda: line.red._a_m > 18.1)
    line.wagons.update(("main", "p2"))
    part_and_go_on(line, "main", "p2")


@pytest.mark.parametrize("part", ["wagons behind it", "a train"])
def test_what_is_brought_up_to_a_train_on_its_way(part):
    line = with_red_measured("e1", "e2")
    line.set("e1-east")
    line.until(lambda: line.train("red")["blocks"][0] == "e2")
    if part == "a train":
        move_the_rear_reader(line, 4)
        assert line.ask("remove", train="blue") is None
        del line.vehicles["blue"]
    else:
        assert line.ask("obstruct", block="e1") is None
        move_the_rear_reader(line, 4)
        assert line.ask("clear", block="e1") is None
    part_and_go_on(line, "e2")


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_coupling_that_is_made_again_after_the_search_and_parts_again(is_heard):
    line = with_red_measured("main", "p2")
    line.set("main-east")
    assert line.ask("obstruct", block="p2") is None
    move_the_rear_reader(line, 2)
    assert line.ask("clear", block="p2") is None
    line.until(lambda: line.train("red")["blocks"][0] == "e1")
    line.search()  # What was found there is coupled on again.
    line.vehicles["red"].air.cut_until_ms = 0 if is_heard else line.now_ms + 8_000
    part_and_go_on(line, "e1")


def test_a_train_that_was_removed_before_the_route_was_set_may_be_coupled_on_after():
    line = with_red_measured("e1", "p2")
    line.run_route("e1-main")
    line.until(lambda: not line.vehicles["red"].outputs.authority)
    assert line.ask("remove", train="blue") is None
    del line.vehicles["blue"]
    line.set("main-west")
    move_the_rear_reader(line, 4)
    part_and_go_on(line, "main")


@pytest.mark.parametrize("has_restarted", [True, False])
def test_the_loss_outlasts_placing_the_front_in_the_same_block(has_restarted):
    line = with_red_measured("main", "p2")
    assert line.ask("obstruct", block="west") is None
    assert line.ask("clear", block="west") is None
    line.red.length_m = 4
    line.set("main-e1")
    line.until(lambda: line.red.speed_m_s)
    line.wagons.add("main")
    line.red.silent.add("b")
    line.red.length_m = 2
    line.wait(6)
    if has_restarted:
        line.restart_manager()
        line.place("blue", "loop", "p1")
    line.place("red", "main", "p2")
    line.red.silent.clear()
    line.search()
    line.wait(2, acknowledging=True)
    line.run_route("main-e1")
    assert "main" in line.status()["obstructed"]
