"""A train in `near` runs up to its signal over track that a second train wants too."""

from itertools import pairwise

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ONWARD = Route("on", "starter", "away", ("neck", "line"))
ARRIVAL = Route("in", "home", "starter", ("throat", "near", "middle", "far"))
ACROSS = Route("across", "yard", "stop", ("gate", "middle", "dock"))
JOIN = Route("join", "yard", "starter", ("gate", "middle", "far"))
GIVEN = {"starter": ("near", "middle", "far")}
EITHER = pytest.mark.parametrize("given", [GIVEN, {}])


def station(*routes, given=GIVEN, **settings):
    table = table_of(ONWARD, *routes)
    approaches = {"home": ("west",), "yard": ("spur",)} | given
    box = Box(
        table, approaches={n: approaches[n] for n in approaches if n in table.signals}, **settings
    )
    box.wait(5)
    return box


def junction(given):
    arrival = Route("in", "home", "starter", ARRIVAL.sections, NORMAL)
    join = Route("join", "yard", "starter", JOIN.sections, REVERSE)
    return station(arrival, join, given=given, points_sections={"P": ("middle",)})


def move(box, position):
    assert box.ask("move", points="P", position=position) is None
    box.wait(6)


@EITHER
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("is_unseen", [False, True])
def test_a_train_that_crosses_is_not_taken_for_the_one_at_the_signal(given, restarts, is_unseen):
    box = station(ARRIVAL, ACROSS, given=given)
    box.play("near spur")
    box.clear("across")
    box.play("near spur gate", "near gate", "near gate middle", "near middle")
    box.unseen = {"middle"} if is_unseen else set()
    if restarts:
        box.restart()
    box.wait(20)
    assert box.set("on")
    box.unseen = set()
    box.play("near middle", "near middle dock", "near dock", seconds=12)
    box.ask("cancel", route="across")
    box.wait(12)
    box.clear("on")


@pytest.mark.parametrize("via", ["link", "neck"])
def test_nor_is_one_that_comes_against_it_and_turns_off(via):
    against = Route("off", "outer", "stop", (via, "far", "middle", "gate"))
    box = station(JOIN, against, given=GIVEN | {"outer": ("east",)})
    box.play("near east")
    box.clear("off")
    for occupied in (f"east {via}", via, f"{via} far", "far", "far middle", "middle"):
        box.play(f"near {occupied}")
        assert box.set("on")


@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    ("other", "approach"),
    [
        (JOIN, ("spur",)),
        (Route("by", "yard", "stop", ("quay",)), ("spur", "far", "dock")),
        (Route("attach", "yard", "stop", ("gate", "middle", "near"), kind="shunt"), ("spur",)),
    ],
    ids=["to the same signal", "across the berth", "on to the train"],
)
def test_a_second_train_is_not_given_its_way(other, approach, is_first):
    given = {"yard": approach} | ({} if other.is_permissive else GIVEN)
    box = station(ARRIVAL, other, given=given, open_ends=("west", "spur", "line"))
    box.play("near spur", seconds=12)
    assert box.ask("standing", section="spur") is None
    first, second = ("on", other.name) if is_first else (other.name, "on")
    box.clear(first)
    assert (box.set(second) or "").startswith(f"the train of {first} needs section")


@EITHER
def test_points_must_lie_for_the_leg_that_it_is_on(given):
    box = junction(given)
    move(box, "reverse")
    box.play("near")
    assert box.set("on") == "points P lie for join, in its train's way"
    assert box.ask("standing", section="near") is None
    assert box.set("on") == "points P lie for join, in its train's way"
    move(box, "normal")
    box.clear("on")


def test_they_may_lie_for_either_leg_once_the_train_is_past_them():
    box = junction({})
    box.play("gate far")
    box.clear("on")


@EITHER
@pytest.mark.parametrize(("route", "way"), [("in", "west throat near"), ("join", "spur gate")])
def test_a_train_runs_through_by_either_leg(given, route, way):
    box, way = junction(given), [*way.split(), "middle", "far"]
    box.play(way[0])
    box.clear(route)
    box.clear("on")
    for rear, name in pairwise(way):
        box.play(f"{rear} {name}", name)
        assert "starter" in box.signals


@EITHER
def test_the_signal_goes_back_if_a_train_shows_on_the_other_leg(given):
    box = junction(given)
    box.play("spur")
    box.clear("join")
    box.clear("on")
    box.play("spur near")
    assert not box.signals


def test_an_end_that_is_named_like_the_signal_does_not_lead_to_it():
    box = station(Route("across", "yard", "starter", ACROSS.sections))
    box.play("near spur")
    box.clear("across")
    assert box.set("on") == "the train of across needs section middle"


def test_a_train_that_overruns_across_its_way_is_not_taken_for_it_either():
    across = Route("across", "yard", "stop", ("gate",), overlap=("middle",))
    box = station(across, open_ends=("line", "spur"))
    box.play("near spur")
    box.clear("across")
    box.play("near spur gate", "near gate", "near gate middle")
    assert box.set("on") == "the train of across needs section middle"


@pytest.mark.parametrize(("route", "stands_in"), [("in", "west"), ("on", "near")])
def test_the_tracks_may_meet_in_the_berth_itself(route, stands_in):
    arrival = Route("in", "home", "starter", ("throat", "near"))
    join = Route("join", "yard", "starter", ("gate", "far"), REVERSE)
    box = station(arrival, join, points_sections={"P": ("far",)})
    move(box, "reverse")
    box.play(stands_in)
    assert box.set(route) == "points P lie for join, in its train's way"
    assert box.ask("standing", section=stands_in) is None
    move(box, "normal")
    box.clear(route)
