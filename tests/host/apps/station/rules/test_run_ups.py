"""A train that reverses on a long platform runs up to its signal over track that no route holds."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

PLATFORM = table_of(
    Route("in", "home", "onward", ("throat", "near", "far")),
    Route("on", "onward", "away", ("neck", "branch")),
    Route("back", "outer", "starter", ("neck", "far", "near")),
    Route("out", "starter", "away", ("throat", "line")),
)
APPROACHES = {"home": ("line",), "outer": ("branch",)}


def admit(box):
    box.play("line")
    box.set("in")
    box.wait(6)
    box.picked = {"X-closed"}
    box.until(lambda: box.phase("in") == "clear")


def arrived(approaches=APPROACHES, **settings):
    box = Box(PLATFORM, approaches=approaches, open_ends=("line", "branch"), **settings)
    admit(box)
    box.play("line throat", "throat", "throat near", "near", "near far")
    box.picked = set()
    box.play("far", seconds=12)
    assert box.phase("in") is None
    return box


@pytest.fixture
def leaving():
    box = arrived(APPROACHES | {"starter": ("far", "near")}, crossings={"X": ("near",)})
    assert box.others == {"X-open"}
    assert box.set("out") is None
    box.wait(6)
    assert not box.signals and not box.others
    box.picked = {"X-closed"}
    box.until(lambda: box.phase("out") == "clear")
    return box


def test_the_road_is_closed_before_the_signal_clears_and_opens_behind_the_train(leaving):
    leaving.play("far near", "near")
    assert leaving.signals == {"starter"} and not leaving.others
    leaving.play("near throat", "throat", "throat line")
    assert leaving.others == {"X-open"}


def test_the_signal_needs_the_barriers_all_the_time(leaving):
    leaving.picked = set()
    leaving.wait(6)
    assert not leaving.signals and not leaving.others


def test_a_restart_keeps_the_road_closed(leaving):
    leaving.restart()
    leaving.wait(9)
    assert not leaving.others


@pytest.mark.parametrize("given", [{}, {"starter": ("near",)}, {"starter": ("far", "near")}])
def test_no_train_is_signalled_over_a_block(given):
    box = arrived(APPROACHES | given)
    assert box.ask("block", section="near") is None
    assert box.set("out") == "section near is blocked by ada"


def test_no_block_is_given_ahead_of_the_train_also_after_a_restart():
    box = arrived()
    box.clear("out")
    assert box.ask("block", section="near") == "out is locked there"
    box.restart()
    box.wait(6)
    assert box.ask("block", section="near") is not None


def test_a_train_that_another_signal_holds_back_does_not_count():
    table = table_of(
        Route("in", "home", "starter", ("near", "far")),
        Route("out", "starter", "away", ("beyond",)),
    )
    approaches = {"home": ("line",), "starter": ("line", "near", "far")}
    box = Box(table, approaches=approaches)
    box.play("line")
    assert box.ask("block", section="near") is None
    box.clear("out")


LONG = table_of(
    Route("in", "home", "onward", ("throat", "near", "middle", "far")),
    Route("back", "outer", "starter", ("neck", "far", "middle", "near")),
    Route("attach", "shunt", "stop", ("neck", "far"), kind="shunt"),
    Route("out", "starter", "away", ("throat", "line")),
)


def still_routed(stands_in, **settings):
    """Its train has not drawn wholly into the last section, so `in` stays locked under it."""
    approaches = APPROACHES | {"starter": ("far", "middle", "near")}
    box = Box(LONG, approaches=approaches, open_ends=("line", "branch"), **settings)
    admit(box)
    box.play("line throat", "throat", "throat near", "near", "near middle")
    box.picked = set()
    box.play("middle")
    box.play(stands_in, seconds=12)
    return box


def assert_out_waits_for_the_barriers(box):
    assert box.others == {"X-open"}
    assert box.set("out") is None
    box.wait(6)
    assert "starter" not in box.signals and not box.others
    box.picked = {"X-closed"}
    box.until(lambda: box.phase("out") == "clear")


@pytest.mark.parametrize("stands_in", ["middle", "middle far"])
def test_a_train_may_reverse_out_of_the_route_that_brought_it(stands_in):
    box = still_routed(stands_in, crossings={"X": ("near",)})
    assert box.phase("in") == "held"
    assert_out_waits_for_the_barriers(box)

    box = still_routed(stands_in)
    assert box.ask("block", section="near") is None
    assert box.set("out") == "section near is blocked by ada"


def test_a_shunt_towards_its_other_end_does_not_hide_a_train():
    box = still_routed("middle far")
    box.play("far", seconds=12)
    assert box.ask("standing", section="far") is None
    box.clear("attach")
    assert box.set("out") == "attach is set into section far"
    assert box.ask("block", section="near") is None
    assert box.set("out") == "section near is blocked by ada"


def test_a_train_that_points_turn_elsewhere_does_not_count():
    table = table_of(
        Route("in", "home", "starter", ("fork", "near"), (("P", "normal"),)),
        Route("aside", "home", "stop", ("fork", "siding"), (("P", "reverse"),)),
        Route("out", "starter", "away", ("beyond",)),
    )
    box = Box(table, approaches={"home": ("line",)}, points_sections={"P": ("fork",)})
    assert box.ask("block", section="near") is None
    box.play("line")
    box.clear("aside")
    box.clear("out")
    box.play("line fork", "fork", "fork siding")
    assert box.signals == {"starter"}
