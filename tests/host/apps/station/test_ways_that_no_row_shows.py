"""Where the table cannot tell which way a train will take, its route is refused."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ONWARD = Route("on", "starter", "away", ("neck", "line"))
OUTER = {"home": ("west",), "yard": ("spur",)}
ADD_POINTS = (
    "no row shows how points P must lie for its train in section fork. Add them to its points"
)


def list_on_from(section):
    return (
        f"no row shows where its train goes from section {section}. List its sections up to the "
        "next signal, or to one of the open_ends"
    )


def station(*routes, given=(), lie="normal", **settings):
    table, approaches = table_of(*routes), OUTER | dict(given)
    approaches = {name: path for name, path in approaches.items() if name in table.signals and path}
    places = dict.fromkeys(table.points, ("fork",))
    box = Box(table, approaches=approaches, points_sections=places, **settings)
    box.travel = dict.fromkeys(table.points, 2 * (lie == "reverse"))
    box.wait(5)
    return box


PLATFORM = {"starter": ("near", "fork", "far")}
ARRIVAL = Route("in", "home", "starter", ("throat", "near"))
TRAINS = pytest.mark.parametrize(
    ("route", "stands_in"), [("in", "west"), ("on", "near"), ("on", "fork")]
)


@TRAINS
@pytest.mark.parametrize("lie", ["normal", "reverse"])
@pytest.mark.parametrize("sections", [("gate",), ("gate", "fork"), ("gate", "fork", "dock")])
def test_points_that_no_row_passes_its_way_must_be_listed(route, stands_in, lie, sections):
    other = Route("other", "yard", "stop", sections, REVERSE, kind="shunt")
    box = station(ARRIVAL, ONWARD, other, given=PLATFORM, lie=lie)
    box.play(stands_in)
    refusal = box.set(route)
    assert refusal == ADD_POINTS or "lie for other" in refusal


@TRAINS
def test_and_then_it_is_given(route, stands_in):
    box = station(replace(ARRIVAL, points=NORMAL), replace(ONWARD, points=NORMAL), given=PLATFORM)
    box.play(stands_in)
    box.clear(route)


@TRAINS
@pytest.mark.parametrize("lie", ["normal", "reverse"])
def test_a_row_over_the_same_way_shows_how_they_must_lie(route, stands_in, lie):
    back = Route("back", "yard", "stop", ("far", "fork", "near"), NORMAL, kind="shunt")
    box = station(ARRIVAL, ONWARD, back, given=PLATFORM, lie=lie)
    box.play(stands_in)
    wrong = "points P do not lie normal, in its train's way"
    assert box.set(route) == (wrong if lie == "reverse" else None)


def test_no_train_is_left_to_take_whichever_way_facing_points_lie():
    box = station(
        Route("out", "home", "line", ("throat",)),
        Route("by", "yard", "away", ("throat", "fork", "near"), NORMAL),
        Route("off", "yard", "stop", ("throat", "fork", "siding"), REVERSE),
        Route("back", "starter", "stop", ("near", "fork", "throat", "west"), NORMAL),
    )
    box.play("west")
    assert box.set("out") == ADD_POINTS


@pytest.mark.parametrize("to", ["branch", "starter"])
@pytest.mark.parametrize("way", [("throat", "fork", "near"), ("near", "fork", "throat")])
def test_a_row_that_ends_on_trailing_points_must_go_on(to, way):
    join = Route("join", "yard", to, ("gate", "fork"), REVERSE)
    box = station(join, Route("by", "home", "stop", way, NORMAL), ONWARD)
    box.play("spur near")
    assert box.set("join") == list_on_from("fork")
    assert box.ask("hand", route="join") == list_on_from("fork")


def test_but_not_where_both_legs_lead_to_one_place():
    join = Route("join", "yard", "east", ("gate", "fork"), REVERSE)
    box = station(join, Route("by", "home", "east", ("throat", "fork"), NORMAL))
    box.play("spur throat")
    box.clear("join")


def test_nor_where_they_face_a_signal_with_no_berth():
    box = station(
        Route("off", "home", "siding", ("fork",), REVERSE),
        Route("in", "home", "stop", ("fork", "near"), NORMAL),
        Route("out", "yard", "away", ("near", "fork", "west"), NORMAL),
        given={"home": ()},
    )
    box.clear("off")


@pytest.mark.parametrize("to", ["branch", "starter"])
def test_a_row_that_comes_the_other_way_over_its_points_shows_track_that_it_omits(to):
    off = Route("off", "home", to, ("throat", "fork"), REVERSE)
    box = station(off, Route("back", "yard", "stop", ("siding", "fork"), REVERSE), ONWARD)
    box.play("west siding")
    assert box.set("off") == list_on_from("fork")


def test_its_own_points_may_turn_it_off_its_signals_approach():
    by = Route("by", "home", "starter", ("throat", "fork", "far"), NORMAL)
    loop = Route("loop", "home", "starter", ("throat", "fork"), REVERSE)
    box = station(by, loop, ONWARD, given={"starter": ("throat", "fork", "far")})
    box.play("west")
    assert box.set("loop") == list_on_from("fork")
    box.clear("by")


@pytest.mark.parametrize("to", ["starter", "platform"])
def test_and_such_a_row_is_no_proof_for_another_train(to):
    by = Route("by", "home", "starter", ("throat", "fork", "far"), NORMAL)
    loop = Route("loop", "home", to, ("throat", "fork"), REVERSE)
    box = station(by, loop, ONWARD, given={"starter": ("throat", "fork", "far")}, lie="reverse")
    box.play("throat")
    assert box.set("on") == "points P do not lie normal, in its train's way"


def test_two_rows_that_end_in_one_section_may_face_each_other():
    box = station(
        Route("out", "home", "east", ("middle",)),
        Route("back", "yard", "west", ("far", "middle")),
    )
    box.play("west far")
    assert box.set("out") == list_on_from("middle")


def test_so_may_one_that_runs_on_to_its_signal_by_the_way_that_this_train_came():
    box = station(
        Route("out", "home", "east", ("middle",)),
        Route("back", "yard", "starter", ("far", "middle")),
        ONWARD,
        given={"starter": ("middle", "west")},
    )
    box.play("west far")
    assert box.set("out") == list_on_from("middle")


def test_a_row_may_end_where_it_rejoins_the_track_that_it_left():
    loop = Route("loop", "home", "east", ("throat", "side", "fork"), REVERSE)
    box = station(loop, Route("by", "home", "stop", ("throat", "fork", "far"), NORMAL))
    box.play("west far")
    assert box.set("loop") == list_on_from("fork")


@pytest.mark.parametrize("rear", ["west", "east"])
def test_a_follower_is_no_head_where_trains_may_overrun_both_ways(rear):
    ways = (("west", "east"), ("east", "west"))
    box = station(
        *(
            Route(f"in-{a}", f"home-{a}", f"to-{b}", ("fork",), NORMAL, overlap=(b,))
            for a, b in ways
        ),
        *(Route(f"out-{b}", f"to-{b}", "away", (b,)) for _, b in ways),
        given={f"home-{a}": (a,) for a, _ in ways} | {f"to-{b}": (a, "fork") for a, b in ways},
        open_ends=("west", "east"),
    )
    box.play(rear)
    box.clear(f"in-{rear}")
    box.play(f"{rear} fork", "fork", "fork", f"{rear} fork")
    box.play(rear, seconds=8)
    assert box.ask("move", points="P", position="reverse") and not box.motors


@pytest.mark.parametrize("to", ["away", "Away"])
def test_two_rows_that_lead_away_need_not_lead_the_same_way(to):
    join = Route("join", "yard", to, ("gate", "fork"), REVERSE)
    box = station(join, Route("by", "home", to, ("throat", "fork", "near"), NORMAL))
    box.play("spur throat")
    assert box.set("join") == list_on_from("fork")
