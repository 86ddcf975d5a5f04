"""A train grows past its trail, and its middle then loses its shunt on the points."""

import pytest

from support.passing_loop import Box, moves, read, signalled_on_the_long_route, table_of
from vitalio.apps.station import Route

NORMAL = (("P", "normal"),)
ARRIVAL = Route("arrive", "H", "X", ("in", "j"), NORMAL)
ONWARD = Route("on", "X", "away", ("k", "m"), ())
BACK = Route("back", "S", "away", ("in", "far"), ())
APPROACHES = {"H": ("far",), "C": ("far",), "X": ("j",), "S": ("j",)}


def station(*routes, **approaches):
    known = {route.entry: APPROACHES[route.entry] for route in routes}
    return Box(table_of(*routes), approaches=known | approaches, points_sections={"P": ("j",)})


def arrive(box):
    read(box, "X.....2")
    box.clear("arrive")
    read(box, "XX....2 .X....2 .XX...2 ..X...4")


def loses_its_middle(box):
    assert "j" in read(box, ".XXX..3 .X.X..8")
    assert not moves(box)
    assert "j" not in read(box, ".X.X..3")  # So the train has parted.


@pytest.mark.parametrize("restarts", [False, True])
def test_an_engine_that_draws_back_what_it_was_called_on_to(restarts):
    box = station(Route("call", "C", "end", ("in", "j", "k"), NORMAL, kind="call-on"), BACK)
    read(box, "...X..12 X..X..2")
    box.clear("call")
    read(box, "XX.X..2 .X.X..2")
    if restarts:
        box.restart()
    read(box, ".X.X..2 .XXX..2 ..XX..2")
    box.ask("cancel", route="call")
    box.wait(30)
    box.clear("back")
    loses_its_middle(box)


@pytest.mark.parametrize("overrun", ["..XX..15", "..X?..3 ..XX..15", "..XX..3 ..X...3 ..XX..15"])
def test_a_train_that_has_overrun_and_is_signalled_back(overrun):
    box = station(ARRIVAL, ONWARD, BACK)
    arrive(box)
    read(box, overrun)
    box.clear("back")
    loses_its_middle(box)


def test_a_train_that_has_rolled_back():
    box = signalled_on_the_long_route()
    read(box, ".XX...2 ..X...4 .XX...3")
    loses_its_middle(box)


def test_a_train_that_rolls_back_as_its_tail_loses_its_shunt():
    box = signalled_on_the_long_route()
    assert "j" in read(box, ".XX...2 ..X...4 ..XX..3 ...X.. .X.X..8")


def test_a_train_that_is_assisted_in_rear():
    box = station(ARRIVAL, ONWARD, Route("assist", "C", "end", ("in",), (), kind="shunt"))
    arrive(box)
    read(box, "X.X...12")
    box.clear("assist")
    read(box, "XXX...2 .XX...15")
    box.clear("on")
    loses_its_middle(box)


def test_two_trains_that_came_together_with_no_signal_between_them():
    box = station(Route("on", "X", "away", ("k", "m"), NORMAL), X=("far", "in", "j"))
    read(box, "X.....2 XX....2 .X....2 .XX...2 ..X...4 X.X...2 XXX...2 .XX...4")
    box.clear("on")
    assert "j" in read(box, ".XXX..3 .X.X..8")


@pytest.mark.parametrize(
    "crossing", [".X?...3 .X?X..3", ".X....3 .X.X..3", ".XX...3 .X.... .X.X..3"]
)
def test_an_overrun_that_showed_before_the_section_in_rear(crossing):
    box = station(ARRIVAL, ONWARD, BACK)
    read(box, "X.....2")
    box.clear("arrive")
    read(box, f"XX....2 .X....2 {crossing} .XXX..3 ..XX..15")
    box.clear("back")
    loses_its_middle(box)
