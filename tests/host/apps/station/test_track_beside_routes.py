"""A train needs track that its route does not list, and a route can outlast what it was set for."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)


def move(box):
    return box.ask("move", points="P", position="reverse")


def long_platform():
    """A train has reversed in `far`, and the points lie between it and its signal."""
    table = table_of(
        Route("out", "starter", "away", ("throat", "line")),
        Route("aside", "yard", "stop", ("near", "siding"), REVERSE),
        Route("back", "disc", "stop", ("throat", "near", "siding"), REVERSE, kind="shunt"),
    )
    approaches = {"starter": ("far", "near"), "yard": ("spur",), "disc": ("line",)}
    box = Box(table, approaches=approaches, points_sections={"P": ("near",)}, open_ends=("line",))
    box.play("far")
    return box


def test_points_stay_between_a_train_and_its_clear_signal():
    box = long_platform()
    box.clear("out")
    assert move(box) == "points P lie in the way of the train of out"
    assert box.set("aside") and not box.motors
    box.ask("cancel", route="out")
    box.wait(5)
    assert move(box)
    box.wait(8)
    assert move(box) is None


def test_they_stay_after_a_restart():
    box = long_platform()
    box.clear("out")
    box.restart()
    box.wait(12)
    assert move(box) == "out counts as locked since the restart"


def test_no_signal_clears_while_they_move():
    box = long_platform()
    assert move(box) is None
    assert box.set("out") == "points P are moving in its train's way"


@pytest.mark.parametrize("stands_in", ["far", "far near"])
def test_no_train_is_signalled_out_of_a_block_short_of_its_berth(stands_in):
    box = long_platform()
    box.play(stands_in)
    assert box.ask("standing", section="far") is None
    assert box.ask("block", section="far") is None
    assert box.set("out") == "section far is blocked by ada"


def test_a_block_behind_a_platform_does_not_keep_its_train_from_leaving_the_other_way():
    box = Box()
    box.bring_in()
    box.play("wp main")
    box.wait(12)
    assert box.ask("standing", section="wp") is None and box.ask("block", section="wp") is None
    # It may be the train's own tail, until a person has seen it empty.
    assert box.set("main-east") == "section wp is blocked by ada"
    box.release(section="wp")
    box.clear("main-east")


@pytest.mark.parametrize("listed", [(), NORMAL])
def test_points_stay_ahead_of_a_train_that_runs_on_beyond_its_route(listed):
    table = table_of(
        Route("in", "home", "starter", ("throat", "near"), listed),
        Route("aside", "starter", "away", ("neck",), REVERSE),
        Route("back", "disc", "stop", ("neck", "far", "middle"), NORMAL, kind="shunt"),
    )
    approaches = {"home": ("west",), "starter": ("near", "middle", "far"), "disc": ("east",)}
    box = Box(table, approaches=approaches, points_sections={"P": ("far",)})
    box.play("west")
    box.clear("in")
    for occupied in ("west", "west throat", "throat", "throat near", "near", "near middle"):
        box.play(occupied)
        assert move(box)
    box.play("middle")
    running = "a train may run on to points P from section middle"
    assert move(box) == ("points P are locked normal by in" if listed else running)
    assert box.ask("standing", section="middle") is None
    assert move(box) is None


def test_a_signal_with_no_approaches_may_be_what_stops_the_train():
    table = table_of(
        Route("in", "home", "platform", ("throat", "plat")),
        Route("on", "starter", "away", ("neck", "branch"), REVERSE),
        Route("back", "outer", "stop", ("neck", "plat"), NORMAL),
    )
    box = Box(table, approaches={"home": ("west",)}, points_sections={"P": ("neck",)})
    box.wait(5)
    box.play("west")
    box.clear("in")
    box.play("west throat", "throat", "throat plat", "plat")
    box.clear("on")


def test_a_release_does_not_end_the_search_for_a_train_in_its_overlap():
    box = Box()
    box.bring_in()
    box.play("", seconds=11)
    assert box.ask("release", route="w-main") == "a train may be unseen in section main"


def test_nor_does_the_word_that_a_failed_last_section_is_empty():
    box = Box()
    box.bring_in()
    box.unseen = {"main"}
    box.play("", seconds=11)
    box.release(section="main")
    assert "vanished in section ep" in box.ask("move", points="P2", position="reverse")


def test_a_signal_does_not_take_the_place_of_a_hand_signal_that_may_yet_be_obeyed():
    """A restart would keep nothing of it, and free the route before its release time."""
    box = Box(approach_release_ms=30_000, restart_ms=30_000)
    assert box.ask("hand", route="w-main") is None
    box.until(lambda: box.phase("w-main") == "hand")
    box.ask("cancel", route="w-main")
    box.set("w-main")
    box.restart()
    box.wait(20)
    assert box.set("w-loop") and not box.motors
    box.wait(16)
    box.clear("w-loop")
