"""A section still reads as one train left it, and a later train must not pass for its tail."""

import pytest

from support.passing_loop import Box, read, table_of
from vitalio.apps.station import Route

BLOCKS = table_of(
    Route("in", "H", "S", ("in",), ()),
    Route("on", "S", "U", ("j",), ()),
    Route("off", "U", "away", ("k", "m"), ()),
)
PLATFORM = table_of(
    Route("in", "H", "E", ("t", "p1", "p2", "p3"), ()),
    Route("call", "C", "end", ("t", "p1"), (), kind="call-on"),
    Route("on", "E", "away", ("out",), ()),
)
PLATFORM_ROAD = ("far", "t", "p1", "p2", "p3", "out")
FAILURES = pytest.mark.parametrize("failed", ["?", "X"], ids=["out of sight", "stays dropped"])


def give_up(box, *routes):
    for route in routes:
        box.ask("cancel", route=route)
    box.wait(22)


def with_both_routes_set():
    box = Box(BLOCKS, approaches={"H": ("far",)})
    read(box, "X.....2")
    box.clear("in")
    box.clear("on")
    return box


@FAILURES
@pytest.mark.parametrize("is_wholly_in", [True, False])
def test_a_follower_is_hand_signalled_into_it(failed, is_wholly_in):
    box = with_both_routes_set()
    read(box, f"XX....2 .X....3 .{failed}....3 .{failed}X...12")
    give_up(box, "in", "on")
    read(box, f"X{failed}X...3")
    box.release(section="in")
    assert box.ask("hand", route="in") is None
    far = "." if is_wholly_in else "X"
    if is_wholly_in:
        read(box, f".{failed}X...12")
        assert box.ask("empty", section="far") is None
    read(box, f"{far}XX...3")
    give_up(box, "in")
    assert "in" in read(box, f"{far}.X...12")
    assert box.set("in") is not None


def test_the_first_train_crossed_it_unseen():
    box = Box()
    box.play("west")
    box.clear("w-main")
    box.unseen = {"wp"}
    box.play("west wp", "wp", "main")
    give_up(box, "w-main")
    box.play("west main")
    box.release(section="wp")
    box.wait(10)
    box.clear("call-main")
    box.unseen = set()
    box.play("west wp main")
    box.play("west main", seconds=12)
    assert box.logic.track.has_train("wp")


def test_a_section_that_was_seen_empty_holds_no_head():
    box = with_both_routes_set()
    read(box, "XX....2 .X....4 .XX...3")
    give_up(box, "on")
    assert box.ask("standing", section="in") is None
    box.release(section="j")
    assert "in" in read(box, "..X...12")
    assert box.set("in") is not None


def with_a_train_at_the_platform(readings):
    box = Box(PLATFORM, approaches={"H": ("far",), "C": ("far",), "E": PLATFORM_ROAD[2:5]})
    at_platform(box, "X.....2")
    box.clear("in")
    at_platform(box, f"XX....2 .X....2 .XX...2 ..X...2 {readings}")
    box.release(route="in")
    return box


def at_platform(box, readings):
    return read(box, readings, PLATFORM_ROAD)


def test_a_follower_is_called_on_to_it():
    box = with_a_train_at_the_platform("..XX..12 X.XX..12")
    box.clear("call")
    at_platform(box, "XXXX..2 .XXX..2 ..XX..12")
    assert box.ask("empty", section="t") is None
    assert "p1" in at_platform(box, "...X..12")


@FAILURES
def test_a_follower_runs_on_into_it_at_sight(failed):
    first = f"{failed}X."
    box = with_a_train_at_the_platform(f"..XX..2 ...X..3 ...{failed}..3 X..{first}12")
    box.clear("call")
    at_platform(box, f"XX.{first}2 .X.{first}2 .XX{first}2 ..X{first}12 ...{first}12")
    assert box.ask("empty", section="p1") is None
    assert "p2" in at_platform(box, "...XX.3 ....X.12")
