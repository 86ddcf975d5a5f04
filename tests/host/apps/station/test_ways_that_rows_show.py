"""What one row omits and another shows: where a train goes on, and how points must lie for it."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ONWARD = Route("on", "starter", "away", ("neck", "line"))
ARRIVAL = Route("in", "home", "starter", ("throat", "fork", "far"), NORMAL)
BRANCH = Route("off", "home", "stop", ("throat", "fork", "siding"), REVERSE)
OUTER = {"home": ("west",), "yard": ("spur",)}


def station(*routes, given=(), lie=None, **settings):
    table, approaches = table_of(*routes), OUTER | dict(given)
    settings = {"points_sections": dict.fromkeys(table.points, ("fork",))} | settings
    box = Box(
        table, approaches={n: approaches[n] for n in approaches if n in table.signals}, **settings
    )
    box.wait(5)
    if lie:
        assert box.ask("move", points="P", position=lie) is None
        box.wait(6)
    return box


def fork(place, lie):
    """The points are short of the starter's berth, or in it."""
    arrival = replace(ARRIVAL, sections=ARRIVAL.sections[: 2 if place == "berth" else 3])
    given = {"starter": ("fork", "far")} if place == "given" else {}
    return station(arrival, BRANCH, ONWARD, given=given, lie=lie)


PLACES = pytest.mark.parametrize("place", ["given", "inferred", "berth"])


@PLACES
@pytest.mark.parametrize("restarts", [False, True])
def test_points_under_a_train_must_lie_for_its_signal(place, restarts):
    box = fork(place, "reverse")
    box.play("fork")
    if restarts:
        box.restart()
        box.wait(30)
    assert box.set("on") == "points P lie for off, in its train's way"


@PLACES
def test_and_must_stay_detected(place):
    box = fork(place, "normal")
    box.play("fork")
    box.clear("on")
    box.travel["P"] = 1
    box.step()
    assert not box.signals
    assert box.set("on") == "points P are not detected in its train's way"


@pytest.mark.parametrize("lie", ["normal", "reverse"])
def test_it_may_have_come_on_to_them_by_either_leg(lie):
    join = Route("join", "yard", "starter", ("gate", "fork", "far"), REVERSE)
    box = station(ARRIVAL, join, ONWARD, lie=lie)
    box.play("fork")
    box.clear("on")


def test_a_track_that_leaves_its_way_and_joins_it_again_is_another_track():
    by = Route("by", "home", "away", ("throat", "fork", "neck", "line"), REVERSE)
    box = station(ARRIVAL, by, ONWARD, lie="reverse")
    box.play("throat")
    assert box.set("on") == "points P lie for by, in its train's way"


@pytest.mark.parametrize("lie", ["normal", "reverse"])
def test_so_is_the_other_leg_of_trailing_points_beyond_a_route(lie):
    out = Route("out", "home", "platform", ("throat",))
    across = Route("across", "starter", "yard", ("fork", "spur"), REVERSE)
    back = Route("back", "starter", "stop", ("fork", "throat", "west"), NORMAL)
    given = {"starter": ("east",), "yard": ("fork", "spur")}
    box = station(out, across, back, Route("on", "yard", "stop", ("dock",)), given=given, lie=lie)
    box.play("west")
    turned = "points P lie for across, in its train's way"
    assert box.set("out") == (turned if lie == "reverse" else None)


LONG = ("throat", "fork", "near", "far")


@pytest.mark.parametrize("places", [{"P": ("fork",)}, {}])
@pytest.mark.parametrize(
    ("short", "other"),
    [
        (("gate", "fork", "near"), Route("in", "home", "stop", LONG, NORMAL)),
        (("gate", "fork", "near"), Route("in", "home", "stop", LONG[::-1], NORMAL)),
        (("gate", "fork"), Route("in", "home", "east", LONG, NORMAL)),
        (("gate", "fork", "near"), Route("in", "home", "starter", LONG, NORMAL)),
        (("gate", "fork"), Route("in", "home", "starter", LONG, NORMAL)),
    ],
    ids=["the same way", "against it", "to the same place", "to its signal", "from the points"],
)
def test_a_train_runs_on_where_another_row_goes_on(short, other, places):
    to = "away" if other.exit == "stop" else other.exit
    join = Route("join", "yard", to, short, REVERSE)
    box = station(join, other, *([ONWARD] if to == "starter" else []), points_sections=places)
    box.play("spur")
    box.clear("join")
    box.play("spur far")
    assert not box.signals
    assert box.set("join") == "section far is not proved clear, where its train runs on"


@pytest.mark.parametrize(
    ("other", "places"),
    [
        (BRANCH, {"P": ("fork",)}),
        (BRANCH, {}),
        (Route("up", "yard", "stop", BRANCH.sections[::-1], REVERSE), {"P": ("fork",)}),
    ],
)
def test_but_not_where_its_own_points_turn_that_row_off(other, places):
    out = Route("out", "home", "away", ("throat", "fork"), NORMAL)
    box = station(out, other, points_sections=places)
    box.play("west siding")
    box.clear("out")


@pytest.mark.parametrize("rest", [(), ("far",)])
def test_a_train_that_comes_in_behind_it_is_not_taken_for_its_head(rest):
    arrival = Route("in", "home", "starter", ("fork",), NORMAL)
    given = {"starter": ("west", "fork", *rest)}
    box = station(arrival, ONWARD, given=given, open_ends=("west", "line"))
    box.play("west")
    box.clear("in")
    box.play("west fork", "fork", "fork", "west fork")
    box.play("west", seconds=8)
    assert box.ask("move", points="P", position="reverse") and not box.motors
