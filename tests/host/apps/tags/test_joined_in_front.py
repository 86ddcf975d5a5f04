"""Vehicles that are coupled on in front of a waiting train put its head beyond its count."""

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line

LONGEST_M = 100  # More than the 10 s of running that a late reader is allowed.


def with_red_short_in_w2():
    table = template_line().model_dump()
    table["trains"]["red"] |= {"max_length_m": LONGEST_M, "overhang_m": 1, "slide_m": 1}
    table["blocks"]["main"]["length_m"] = table["blocks"]["e1"]["length_m"] = LONGEST_M + 20
    table["blocks"]["w2"]["length_m"] = 14
    for block in table["blocks"].values():
        block["speed_kmh"] = 20
    table["routes"]["w2-main"] = "w2", "p1", "main"
    table["routes"]["w2-e1"] = "w2", "p1", "main", "p2", "e1"
    places = {"red": ("main", "p2"), "blue": ("east", "east")}
    line = Railway(places, line=Line.model_validate(table))
    line.red.length_m, line.red.overhang_m, line.red.brake_delay_ms = 8, 1, 400
    line.carry("red", "w2", "p1")
    line.place("red", "w2", "p1")
    line.search()
    return line


def couple_on_in_front(line):
    """The signaller names the vehicles and says that they are joined, but does not place it."""
    assert line.ask("obstruct", block="main") is None
    line.until(lambda: not line.red.speed_m_s)
    line.red.silent.add("a")  # The reader is moved to the new head.
    line.wait(2)
    line.red._a_m += LONGEST_M - line.red.length_m
    line.red.length_m = LONGEST_M
    line.red.silent.clear()
    line.wait(1)
    line.vehicles["red"].unit.acknowledge()
    assert line.ask("clear", block="main") is None


@pytest.mark.parametrize("route", ["w2-main", "w2-e1"])
def test_it_stops_short_of_its_limit(route):
    line = with_red_short_in_w2()
    line.set(route)
    assert line.ask("obstruct", block="p2") is None
    line.until(lambda: "main" in line.red.view().on)
    line.wait(1.5)
    couple_on_in_front(line)
    line.until(lambda: line.red.speed_m_s)
    line.wait(12)
    assert line.red.view().on == ("main",)
    assert not line.red.speed_m_s
