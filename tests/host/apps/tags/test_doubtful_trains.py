"""A train that is lost or wrongly placed, and the signaller's word on it."""

import pytest

from support.tagged_worlds import Railway, speak_as_the_first_release, template_line
from vitalio.apps.tags import Line, Manager, Report

IN_THE_STATION = {"red": ("main", "p2"), "blue": ("east", "east")}


def test_a_lost_train_stops_the_others_and_all_points_until_it_is_placed():
    line = Railway(IN_THE_STATION, told={"red": ("main", "p1")})
    line.may_violate = True  # The signaller's word is wrong, so red does leave its route.
    line.set("main-west")
    line.until(lambda: line.train("red")["fault"] == "foreign-tag")
    line.wait(5, acknowledging=True)
    assert "p2" in line.red.view().on
    assert line.ask("set", route="east-loop") == "red has not been placed"
    assert not line.relays["lane"].is_made
    line.carry("red", "main", "p2")
    line.place("red", "main", "p2")
    assert line.ask("clear", block="p2") is None  # It was there, and its unit has been off.
    line.run_route("east-loop")


def test_a_train_that_may_face_the_wrong_way_waits_for_what_is_behind_it():
    line = Railway({"red": ("main", "p2"), "blue": ("e1", "p2")}, told={"red": ("main", "p1")})
    line.blue.power_m_s2 = 0
    line.set("e1-east")
    line.set("main-west")
    line.wait(15)  # Longer than points and the crossing could hold red.
    line.blue.power_m_s2 = 1.5
    line.until(lambda: "e2" in line.blue.view().on)
    assert (line.red.view().on, line.red.speed_m_s) == (("main",), 0)


@pytest.mark.parametrize("faces", ["p1", "road"])
def test_a_road_behind_a_placed_train_is_warned_until_its_first_tag(faces):
    table = template_line().model_dump()
    table["routes"]["w2-main"] = ("w2", "p1", "main")
    places = {"red": ("w2", faces), "blue": ("east", "east")}
    line = Railway(places, told={"red": ("w2", "p1")}, line=Line.model_validate(table))
    line.until(lambda: line.relays["lane"].is_made)
    if faces == "p1":
        line.set("w2-main")
        line.until(lambda: "p1" in line.red.view().on)
        line.until(lambda: line.relays["lane"].is_made)
    else:
        line.may_violate = True
        line.set("w2-main")
        line.until(lambda: "road" in line.red.view().on)
        line.wait(3)
        assert {each.rule for each in line.violations} == {"train beyond its route"}


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_standing_train_that_rolls_stops_the_others_even_after_a_reset(is_heard):
    line = Railway()
    line.set("west-main")
    line.until(lambda: line.red.speed_m_s > 2)
    if not is_heard:
        line.vehicles["blue"].air.cut_until_ms = line.now_ms + 5_000
    line.blue.speed_m_s = 2.5
    line.wait(15, acknowledging=True)
    assert (line.train("blue")["fault"], line.train("blue")["placed"]) == ("none", False)
    assert line.red.speed_m_s == 0
    assert line.train("red")["route"] == "west-main"


@pytest.mark.parametrize("unit_restarts", [False, True])
def test_the_word_on_a_train_that_runs_on_out_of_contact_lapses(unit_restarts):
    line = Railway({"red": ("e1", "p2"), "blue": ("east", "east")})
    line.set("e1-main")
    line.until(lambda: line.red.speed_m_s > 0)
    line.vehicles["red"].air.cut_until_ms = line.now_ms + 22_000
    line.wait(1)
    line.restart_manager()
    assert line.ask("place", train="red", block="e1", faces="p2") is None
    line.wait(18)
    if unit_restarts:
        line.restart_unit("red")
    line.wait(7)
    assert (line.red.view().on, line.train("red")["placed"]) == (("main",), False)
    assert any("has lapsed" in event.reason for event in line.events)


@pytest.mark.parametrize("restarts", [None, "manager", "unit"])
def test_so_does_that_on_a_unit_that_cannot_say_how_long_it_has_stood(restarts, monkeypatch):
    speak_as_the_first_release(monkeypatch)
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.set("e1-main")
    line.until(lambda: line.vehicles["red"].outputs.may_run)
    line.vehicles["red"].air.cut_until_ms = line.now_ms + 24_000
    if restarts == "manager":
        line.restart_manager()
    assert line.ask("place", train="red", block="e1", faces="p2") is None
    line.wait(21)
    if restarts == "unit":
        line.restart_unit("red")
    line.wait(5)
    assert (line.red.view().on, line.train("red")["placed"]) == (("main",), False)
    line.place("red", "main", "p1")


@pytest.mark.parametrize("lock_id", [0, 4])
def test_a_late_report_of_such_a_unit_counts_only_if_it_had_no_route(lock_id):
    manager = Manager(template_line(), 1)
    manager.place("red", "west", "w1")
    manager.step(0, {}, set())
    manager.step(10_000, {"red": Report(lock_id, stopped=True)}, set())
    manager.step(10_100, {"red": Report(stopped=True)}, set())
    assert manager.status()["red"]["placed"] == (not lock_id)


def test_the_word_on_a_train_that_sets_off_with_a_frozen_count_lapses():
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.red.slip(1000, 0)
    line.set("e1-main")
    line.until(lambda: line.vehicles["red"].outputs.may_run)
    line.vehicles["red"].air.cut_until_ms = line.now_ms + 10_000
    assert line.ask("place", train="red", block="e1", faces="p2") is None
    line.until(lambda: "p2" in line.red.view().on)
    line.wait(12)
    assert not line.train("red")["placed"]
    assert any("may have moved" in event.reason for event in line.events)


def test_a_word_that_no_train_confirms_lapses():
    manager = Manager(Railway().line, 1)
    manager.place("red", "west", "w1")
    manager.step(0, {}, set())
    manager.step(30_000, {"red": Report(stopped=True)}, set())
    assert not manager.status()["red"]["placed"]


def test_a_removed_train_that_runs_is_in_doubt_again():
    manager = Manager(Railway().line, 1)
    manager.remove("red")
    manager.step(0, {"red": Report(stopped=True)}, set())
    assert manager.status()["red"]["placed"]
    manager.step(1, {"red": Report(lock_id=4)}, set())
    assert not manager.status()["red"]["placed"]
