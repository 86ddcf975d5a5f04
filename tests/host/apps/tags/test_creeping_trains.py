"""A brake that lets a standing train creep by less than the tolerance."""

import pytest

from support.tagged_worlds import Railway, move_the_rear_reader


def creep(line, metres):
    for _ in range(10):
        line.red._a_m += metres / 10
        line.red._odometer_m += metres / 10
        line.wait(0.1)
    line.wait(2)


def in_main(a_faces="p1"):
    return Railway({"red": ("main", a_faces), "blue": ("west", "w1")})


def arrived():
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.run_route("e1-main")
    line.until(lambda: not line.vehicles["red"].outputs.report.lock_id)
    line.wait(0.5)
    return line


@pytest.mark.parametrize("a_faces", ["p1", "p2"])
@pytest.mark.parametrize("is_heard", [True, False])
def test_no_route_is_set_past_a_placed_train_that_has_crept_on_to_points(a_faces, is_heard):
    line, way = in_main(a_faces), 1 if a_faces == "p1" else -1
    line.red.overhang_m = 1
    line.red._a_m += way * 4.95
    line.place("red", "main", a_faces)
    assert line.red.view().on == ("main",)
    line.may_violate = True
    line.vehicles["red"].air.cut_until_ms = 0 if is_heard else line.now_ms + 5_000
    creep(line, way * 0.2)
    line.wait(4, acknowledging=True)
    assert "p1" in line.red.view().on
    assert line.ask("set", route="west-loop") == "red has not been placed"


def let_go(line):
    line.red.power_m_s2 = 0
    line.set("main-east")
    line.until(lambda: line.vehicles["red"].outputs.may_run)
    line.ask("place", train="red", block="main", faces="p1")  # It lapses: the brake is off.
    line.wait(3)


@pytest.mark.parametrize(
    "lose_its_margins", [let_go, lambda line: move_the_rear_reader(line, 4), lambda w: creep(w, -1)]
)
def test_nor_has_a_train_any_room_once_its_run_no_longer_says_where_it_ends(lose_its_margins):
    line = arrived()
    lose_its_margins(line)
    line.place("red", "main", "p1")
    line.wait(1, acknowledging=True)
    assert line.train("red")["placed"]
    creep(line, -0.1)
    assert line.train("red")["doubt"] == "has gone astray"


@pytest.mark.parametrize(("make", "metres"), [(in_main, 0.04), (arrived, -0.6)])
def test_rocking_or_a_creep_within_the_margins_of_an_arrival_stops_nobody(make, metres):
    line = make()
    creep(line, metres)
    assert line.ask("set", route="west-loop") is None
