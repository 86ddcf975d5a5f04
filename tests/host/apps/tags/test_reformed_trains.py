"""A train is made up anew, and its length does not show what it has left."""

import pytest

from support.tagged_worlds import Railway, move_the_rear_reader
from vitalio.apps.tags.consists import Consists, read_consists


def with_red_measured(length_m=2):
    line = Railway({"red": ("main", "p2"), "blue": ("loop", "p1")})
    line.red.length_m = length_m
    line._consists.lengths_mm["red"] = length_m * 1000
    return line


def fetch_wagons(line):
    assert line.ask("obstruct", block="west") is None
    assert line.ask("clear", block="west") is None


def leave_main(line):
    line.place("red", "main", "p2")
    line.wait(1, acknowledging=True)
    line.run_route("main-e1")


def test_fetched_wagons_whose_coupling_parts_before_the_route_is_set():
    line = with_red_measured()
    fetch_wagons(line)
    move_the_rear_reader(line, 4)
    line.wagons.add("main")
    move_the_rear_reader(line, 2)
    leave_main(line)
    assert list(line.status()["obstructed"]) == ["main"]


@pytest.mark.parametrize("unit", ["on", "off", "off with the manager"])
def test_wagons_that_are_exchanged_for_others_as_long(unit):
    line = with_red_measured(4)
    fetch_wagons(line)
    line.wagons.add("main")
    if unit == "on":
        move_the_rear_reader(line, 4)
    else:
        line.restart_unit("red")
    if unit == "off with the manager":
        line._consists = Consists.model_validate_json(line._consists.model_dump_json())
        line.restart_manager()
        line.place("blue", "loop", "p1")
    leave_main(line)
    assert list(line.status()["obstructed"]) == ["main"]


def test_it_finishes_its_route_and_once_that_is_searched_frees_track_again():
    line = with_red_measured()
    line.set("main-east")
    line.until(lambda: line.train("red")["blocks"][0] == "e1")
    move_the_rear_reader(line, 2)
    line.until(lambda: not line.status()["routes"], acknowledging=True)
    assert list(line.status()["obstructed"]) == ["p2", "e1", "e2"]
    line.search()
    line.wait(8)
    line.run_route("east-main")
    assert list(line.status()["obstructed"]) == ["east"]


@pytest.mark.parametrize("word", ["clear", "remove"])
def test_vehicles_that_are_coupled_on_beyond_a_reader_that_nobody_moves(word):
    line = with_red_measured()
    if word == "clear":
        assert line.ask("obstruct", block="main") is None
        assert line.ask("clear", block="main") is None
    else:
        assert line.ask("remove", train="blue") is None
    line.wagons.add("main")
    line.run_route("main-e1")
    assert list(line.status()["obstructed"]) == ["main"]


def test_a_restart_of_the_manager_alone_needs_no_search():
    line = with_red_measured()
    line.restart_manager()
    line.place("blue", "loop", "p1")
    leave_main(line)
    assert not line.status()["obstructed"]


@pytest.mark.parametrize(
    ("notes", "reformed"),
    [
        ('"loose_mm":{},"removed_from":{},"may_absorb":{},"may_fetch":{}', set()),
        ('"loose_mm":{"west":0}', {"red", "blue"}),
        ('"removed_from":{"green":"west"}', {"red", "blue"}),
        ('"may_absorb":{"red":["green"]}', {"red", "blue"}),
        ('"may_fetch":{"red":["west"]}', {"red", "blue"}),
        ('"may_have_parted":["red"]', {"red"}),
        ('"reformed":["blue"]', {"blue"}),
    ],
)
def test_the_notes_of_format_1_on_loose_vehicles_are_not_lost(notes, reformed, tmp_path):
    text = '{"format":1,"lengths_mm":{"blue":2000},"on_route":{"red":["main"]},' + notes + "}"
    (tmp_path / "kept").write_text(text)
    consists = read_consists(tmp_path / "kept")
    assert (consists.reformed, consists.on_route) == (reformed, {"red": ("main",)})
