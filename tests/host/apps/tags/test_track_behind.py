"""What is kept clear behind a start, on lines with other figures than the template's."""

import pytest

from support.tagged_worlds import (
    Railway,
    facing_the_wrong_way_beyond_its_first_tag,
    speak_as_the_first_release,
    template_line,
)
from vitalio.apps.tags import Line


def slow_line(p2_m, **red):
    """A train that sets off the wrong way stops within 8 m of where it is braked."""
    table = template_line().model_dump()
    table["trains"]["red"] |= red
    for block in table["blocks"].values():
        block["speed_kmh"] = 10
    table["blocks"]["p2"]["length_m"] = p2_m
    table["blocks"]["e1"]["length_m"] = table["blocks"]["east"]["length_m"] = 40
    return Line.model_validate(table)


def stand_at_the_very_back(body):
    body.overhang_m, body._a_m = 1, body.length_m + 1.01


def back_to_back():
    line = Railway({"red": ("e1", "e2"), "blue": ("main", "p1")}, line=slow_line(12))
    for body in (line.red, line.blue):
        stand_at_the_very_back(body)
    return line


def set_both(line):
    line.commands += [{"action": "set", "route": route} for route in ("e1-east", "main-west")]


def test_two_trains_do_not_roll_back_into_one_block():
    line = back_to_back()
    for body in (line.red, line.blue):
        body.brake_delay_ms, body.rolls_back = 500, True
    set_both(line)
    line.wait(5)
    assert ["p2" in body.view().on for body in (line.red, line.blue)].count(True) == 1


def test_they_leave_one_after_the_other():
    line = back_to_back()
    line.red._a_m, line.blue._a_m = 36, 12
    set_both(line)
    line.until(lambda: "e1" not in line.red.view().on and "main" not in line.blue.view().on)


def test_the_overhang_of_a_train_that_faces_the_wrong_way():
    places, told = {"red": ("e1", "p2"), "blue": ("west", "w1")}, {"red": ("e1", "e2")}
    line = Railway(places, told, line=slow_line(9, overhang_m=10, slide_m=0.1))
    line.red.overhang_m, line.red.brake_delay_ms, line.red._a_m = 10, 500, 29
    line.may_violate = True  # It does leave its route.
    line.set("e1-east")
    protected = line.centre._manager._runs["red"].behind
    line.until(lambda: line.train("red")["doubt"] and not line.red.speed_m_s)
    assert line.red._a_m + 10 > 40 + 9
    assert {"p2", "main", "loop"} <= protected


@pytest.mark.parametrize("may_be_joined", [False, True])
def test_a_short_train_that_reads_its_first_tag_as_it_sets_off_the_wrong_way(may_be_joined):
    line = facing_the_wrong_way_beyond_its_first_tag(w2_m=18)
    line.may_violate = True  # It does leave its route.
    line.set("w2-east")
    if may_be_joined:
        assert line.ask("obstruct", block="w2") is None
        assert line.ask("clear", block="w2") is None
    line.until(lambda: "road" in line.red.view().on, acknowledging=True)
    assert {each.rule for each in line.violations} == {"train beyond its route"}


def parted_in_p1(silence_ms, brake_delay_ms):
    table = template_line().model_dump()
    table["reading"]["silence_ms"] = silence_ms
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")}, line=Line.model_validate(table))
    stand_at_the_very_back(line.red)
    line.red.brake_delay_ms, line.red.rolls_back = brake_delay_ms, True
    line.set("main-e1")
    line.until(lambda: "p1" in line.red.view().on)
    line.red.silent.add("b")
    line.wagons.add("p1")
    line.red.length_m = 2
    return line


@pytest.mark.parametrize("silence_ms", [1_000, 8_000])
def test_a_parting_in_a_roll_back_that_shows_only_after_the_first_tag(silence_ms):
    line = parted_in_p1(silence_ms, brake_delay_ms=0)
    for _ in range(100):
        assert "p1" in (line.ask("set", route="west-loop") or "")
    assert line.train("red")["fault"] == "dead-reader"


@pytest.mark.parametrize(
    ("silence_ms", "tells_its_stand"),
    [(1_000, True), (8_000, True), (60_000, True), (1_000, False), (8_000, False)],
)
def test_nor_does_placing_the_train_free_that_block(silence_ms, tells_its_stand, monkeypatch):
    if not tells_its_stand:  # Its `wrong-way` hides the dead reader, too.
        speak_as_the_first_release(monkeypatch)
    line = parted_in_p1(silence_ms, brake_delay_ms=400)
    line.until(lambda: line.train("red")["doubt"] and not line.red.speed_m_s)
    line.place("red", "main", "p2")
    assert "block p1 is obstructed" in (line.ask("set", route="west-loop") or "")


def test_a_report_that_cannot_show_a_long_enough_stand(monkeypatch):
    speak_as_the_first_release(monkeypatch)
    line = parted_in_p1(8_000, brake_delay_ms=0)
    assert line.ask("obstruct", block="p2") is None  # That stops it, with no fault.
    line.until(lambda: not line.red.speed_m_s)
    line.place("red", "main", "p2")
    assert line.train("red")["fault"] == "none"
    assert "block p1 is obstructed" in (line.ask("set", route="west-loop") or "")
