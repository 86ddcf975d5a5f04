"""What protects a train must last while it is on track that its route does not list."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route
from vitalio.apps.station.requests import Act, Request

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ARRIVAL = Route("in", "home", "starter", ("throat", "bridge", "near"))
PLATFORM = {"home": ("west",), "starter": ("near", "middle", "far"), "yard": ("spur",)}
RUN_IN = ("west throat", "throat", "throat bridge", "bridge", "bridge near", "near")


def move(box):
    return box.ask("move", points="P", position="reverse")


def arriving(*routes, **settings):
    table = table_of(*routes, Route("on", "starter", "away", ("neck", "line"), NORMAL))
    box = Box(table, approaches=PLATFORM, points_sections={"P": ("neck",)}, **settings)
    box.wait(5)
    box.play("west")
    box.clear("in")
    return box


def with_overlap(listed=NORMAL, **settings):
    arrival = replace(ARRIVAL, overlap=("neck",), overlap_points=listed)
    return arriving(arrival, Route("aside", "yard", "stop", ("neck", "dock"), REVERSE), **settings)


def test_an_overlap_is_kept_until_the_train_has_had_time_to_stop_at_its_signal():
    box = with_overlap()
    box.play(*RUN_IN)
    for occupied in ("near middle", "middle", "middle far", "far"):
        box.play(occupied)
        assert move(box) == "points P are locked normal by in"
    box.wait(4)
    assert move(box) is None


def test_a_restart_does_not_free_it_sooner():
    box = with_overlap(approach_release_ms=30_000, restart_ms=30_000)
    box.play(*RUN_IN, "near middle", "middle")
    box.restart()
    box.wait(20)
    box.play("middle far", "far")
    box.wait(20)
    assert move(box)
    box.wait(10)
    assert move(box) is None


def test_a_train_that_vanishes_on_the_way_is_looked_for_in_the_overlap():
    box = with_overlap()
    box.play(*RUN_IN, "near middle", "middle")
    box.play("", seconds=11)
    assert box.ask("release", route="in") == "a train may be unseen in section middle"
    for section in ("middle", "far", "neck"):
        assert move(box)
        assert box.ask("empty", section=section) is None
    box.step()
    assert move(box) is None


@pytest.mark.parametrize("shared", [(), ("throat",)])
def test_a_conflict_lasts_while_the_train_runs_on_towards_the_other_route(shared):
    across = Route("across", "yard", "stop", ("far", *shared, "dock"))
    if shared:
        box = arriving(ARRIVAL, across)
    else:
        box = arriving(replace(ARRIVAL, conflicts=("across",)), replace(across, conflicts=("in",)))
    for occupied in (*RUN_IN, "near middle", "middle"):
        box.play(occupied)
        assert box.set("across")
    box.restart()
    box.wait(30)
    running = "a train of in may run on into it from section middle"
    assert box.set("across") == (running if shared else "it conflicts with in")
    assert box.ask("standing", section="middle") is None
    box.clear("across")


def test_and_while_the_other_train_has_yet_to_cross_that_track():
    box = arriving(ARRIVAL, Route("across", "yard", "stop", ("throat", "link", "far", "dock")))
    box.ask("cancel", route="in")
    box.play("west spur", seconds=13)
    box.clear("across")
    box.play("west spur throat", "west throat", "west throat link", "west link")
    assert box.set("in") == "it conflicts with across"


def reversed_in_far(*others):
    out = Route("out", "starter", "away", ("throat", "line"))
    aside = Route("aside", "yard", "stop", ("link", "siding"), REVERSE)
    back = Route("back", "disc", "stop", ("throat", "near", "middle"), NORMAL, kind="shunt")
    approaches = {"starter": ("far", "middle", "near"), "yard": ("spur",), "disc": ("line",)}
    approaches |= {route.entry: ("east",) for route in others}
    box = Box(
        table_of(out, aside, back, *others),
        approaches=approaches,
        points_sections={"P": ("near",)},
        open_ends=("line",),
    )
    box.wait(5)
    box.play("far")
    return box


def test_no_route_is_given_in_the_step_in_which_points_in_its_way_start():
    box = reversed_in_far()
    box.step(Request("set", "aside"), Act("hand", "ada", "route", "out"))
    assert box.motors and box.phase("out") is None


def test_no_signal_clears_over_unlisted_points_that_were_left_half_way():
    box = reversed_in_far()
    box.travel["P"] = 1
    assert box.set("out") == "points P are not detected in its train's way"


def test_nor_does_it_stay_clear_with_such_points_in_its_overlap():
    box = with_overlap(listed=())
    box.travel["P"] = 1
    box.step()
    assert not box.signals


def test_a_failed_berth_does_not_hide_that_the_train_stands_in_a_block():
    box = reversed_in_far()
    box.play("far near")
    assert box.ask("standing", section="far") is None and box.ask("block", section="far") is None
    assert box.set("out") == "section far is blocked by ada"


@pytest.mark.parametrize(("first", "second"), [("out", "join"), ("join", "out")])
def test_no_engine_is_called_on_to_a_train_whose_signal_is_clear_further_along(first, second):
    box = reversed_in_far(Route("join", "call", "platform", ("gate", "far"), kind="call-on"))
    box.play("far east", seconds=10)
    box.clear(first)
    assert box.set(second)
    box.restart()
    box.wait(12)
    assert box.set(second)
