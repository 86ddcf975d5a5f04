"""Flanks, conflicts, call-ons, releases and the search, on track that a route does not list."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ARRIVAL = Route("in", "home", "starter", ("throat", "bridge", "near"))
ONWARD = Route("on", "starter", "away", ("neck", "line"))
PLATFORM = {"home": ("west",), "starter": ("near", "middle", "far"), "yard": ("spur",)}
TO_MIDDLE = [
    "west throat",
    "throat",
    "throat bridge",
    "bridge",
    "bridge near",
    "near",
    "near middle",
    "middle",
]


def station(*routes, approaches=(), **settings):
    box = Box(table_of(*routes), approaches=PLATFORM | dict(approaches), **settings)
    box.wait(5)
    return box


def run_in(box, also=""):
    box.play(f"west {also}")
    box.clear("in")
    box.play(*(f"{occupied} {also}" for occupied in TO_MIDDLE))
    return box


def vanished(box):
    sections = box.logic.layout.sections
    return [name for name in sections if box.logic.track.state(name) == "vanished"]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("flank", [{"points": NORMAL}, {"flank_signals": ("yard",)}])
def test_a_flank_is_protected_while_the_train_runs_on(flank, restarts):
    across = Route("across", "yard", "stop", ("trap", "dock"), REVERSE)
    box = run_in(
        station(replace(ARRIVAL, **flank), ONWARD, across, points_sections={"P": ("trap",)})
    )
    if restarts:
        box.restart()
        box.wait(30)
    assert box.set("across")
    assert box.ask("standing", section="middle") is None
    box.step()
    box.clear("across")


def test_its_own_train_may_have_the_flank_points_once_it_has_had_time_to_stop():
    routes = replace(ARRIVAL, points=NORMAL), replace(ONWARD, points=REVERSE)
    box = run_in(
        station(*routes, Route("by", "yard", "stop", ("dock",)), points_sections={"P": ("neck",)})
    )
    box.play("middle far", "far")
    assert box.set("on")
    box.wait(4)
    box.clear("on")


def test_a_conflict_lasts_where_two_trains_would_run_on_to_the_same_track():
    other = Route("other", "yard", "exit", ("throat", "side"))
    leave = Route("leave", "exit", "stop", ("dock",))
    box = run_in(
        station(ARRIVAL, ONWARD, other, leave, approaches={"exit": ("side", "far", "bay")})
    )
    assert box.set("other")
    assert box.ask("standing", section="middle") is None
    box.clear("other")


@pytest.mark.parametrize(
    ("to", "sections"),
    [("starter", ("gate", "near", "side", "far")), ("stop", ("far", "side", "near", "dock"))],
)
def test_and_until_the_train_has_passed_the_last_place_where_they_meet(to, sections):
    box = run_in(station(ARRIVAL, ONWARD, Route("other", "yard", to, sections)))
    assert box.set("other")
    assert box.ask("standing", section="middle") is None
    box.clear("other")


def test_and_while_the_other_train_may_need_its_overlap_there():
    other = Route("other", "yard", "stop", ("throat", "link"), overlap=("far",))
    box = station(ARRIVAL, ONWARD, other)
    box.play("west spur")
    box.clear("other")
    box.play("west spur throat", "west throat", "west throat link", "west link")
    assert box.set("in")
    box.wait(8)
    box.clear("in")


def test_and_while_it_has_yet_to_cross_between_a_train_and_its_signal():
    across = Route("across", "yard", "stop", ("neck", "link", "middle", "dock"))
    box = station(ARRIVAL, ONWARD, across)
    box.play("near spur")
    assert box.ask("standing", section="near") is None
    box.clear("across")
    for occupied in ("spur neck", "neck", "neck link", "link", "link middle", "middle"):
        box.play(f"near {occupied}")
        assert box.set("on")
    box.play("near middle dock", "near dock")
    box.clear("on")


def test_no_engine_is_called_on_to_a_train_that_has_just_run_on_into_the_section():
    join = Route("join", "yard", "starter", ("gate", "far"), kind="call-on")
    box = station(ARRIVAL, ONWARD, join, approach_control_ms=500)
    run_in(box, also="spur").play("middle far spur", "far spur", seconds=2)
    assert box.set("join") is None
    box.wait(2)
    assert not box.signals
    box.until(lambda: box.signals)


def test_a_train_that_runs_on_abandons_the_release_of_its_overlap():
    routes = replace(ARRIVAL, overlap=("neck",)), ONWARD, Route("by", "yard", "stop", ("neck",))
    box = run_in(station(*routes, overlap_ms=60_000))
    assert box.ask("release", route="in") is None and box.ask("confirm", "bo", route="in") is None
    box.play("middle far", seconds=10)
    assert box.set("by")


def test_a_failed_section_is_not_released_ahead_of_a_train_that_runs_on_to_it():
    box = station(ARRIVAL, ONWARD, Route("by", "yard", "stop", ("far", "dock")))
    box.play("west")
    box.clear("in")
    for occupied in ("west", *TO_MIDDLE):
        box.play(f"{occupied} far")
        assert box.ask("release", section="far")
    assert box.ask("standing", section="middle") is None
    assert box.ask("release", section="far") is None


@pytest.mark.parametrize("restarts", [False, True])
def test_a_vanished_train_is_looked_for_on_its_way_out(restarts):
    routes = ARRIVAL, ONWARD, Route("back", "yard", "stop", ("neck", "dock"))
    box = station(*routes, approaches={"yard": ("east", "outer", "line")})
    box.play("far")
    box.clear("on")
    box.play("far neck", "neck", "neck line", "line")
    if restarts:
        box.restart()
    box.play("", seconds=25)
    assert box.ask("empty", section="line") is None
    assert "outer" in vanished(box) and box.ask("block", section="outer")


def test_the_search_along_a_platform_that_is_worked_both_ways_comes_to_an_end():
    back = Route("back", "yard", "away", ("bridge", "throat", "west"))
    box = run_in(station(ARRIVAL, ONWARD, back, approaches={"yard": ("far", "middle", "near")}))
    box.play("", seconds=11)
    looked = []
    while (sections := vanished(box)) and len(looked) < 10:
        assert box.ask("empty", section=sections[0]) is None
        looked.append(sections[0])
    assert sorted(looked) == ["far", "middle", "near"]
