"""What another train shows must not pass for a train's head, or that train is lost."""

import pytest

from support.passing_loop import Box, read, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
LINE = table_of(Route("in", "H", "S", ("in",), ()), Route("on", "S", "away", ("j", "k"), ()))
# How the first train gets into `j`, which is out of sight, and what then shows ahead of `in`.
FIRST_TRAINS = {
    "its head is seen beyond": (".X?...3 .X?X..3 ..?X..12", "?X"),
    "it may have left": (".X??..3 ..??..14", "??"),
}


def with_a_train_gone_on(readings):
    box = Box(LINE, approaches={"H": ("far",)})
    read(box, "X.....2")
    box.clear("in")
    read(box, "XX....2 .X....4")
    box.clear("on")
    read(box, readings)
    return box


def follow(box, ahead):
    read(box, f"X.{ahead}..2")
    box.clear("in")
    read(box, f"XX{ahead}..2 .X{ahead}..4")


def keeps_the_follower(box, ahead):
    """Whether it does so through a loss of shunt."""
    return "in" in read(box, f"..{ahead}..12") and box.set("in") is not None


@pytest.mark.parametrize("first", FIRST_TRAINS)
@pytest.mark.parametrize("restart", ["never", "before the follower", "after the follower"])
@pytest.mark.parametrize("returns", ["X", "."], ids=["shunted", "with no shunt"])
def test_the_first_train_comes_back_into_sight_ahead_of_a_follower(first, restart, returns):
    readings, ahead = FIRST_TRAINS[first]
    box = with_a_train_gone_on(readings)
    if restart == "before the follower":
        box.restart()
        box.wait(25)
    follow(box, ahead)
    if restart == "after the follower":
        box.restart()
        box.wait(12)
    read(box, f".X{returns}{ahead[1]}..1 .XX{ahead[1]}..3")
    assert keeps_the_follower(box, f"X{ahead[1]}")


def test_it_shows_beyond_the_lost_track_while_the_follower_is_out_of_sight():
    box = with_a_train_gone_on(".X??..3 ..??..14")
    follow(box, "??")
    read(box, ".???..3 .??X..3")
    assert keeps_the_follower(box, "?X")


def test_it_seemed_to_have_left_and_shows_again():
    box = with_a_train_gone_on(".XX...2 ..X...4")
    follow(box, "X.")
    read(box, ".XX?..3 .X.?..4 .XX?..3")
    assert keeps_the_follower(box, "X?")


@pytest.mark.parametrize(("first", "lost"), [(".XX...2 .?X...3", "?X"), (".??...3", "??")])
def test_a_follower_is_seen_to_go_into_the_berth_that_hides_the_first_train(first, lost):
    table = table_of(Route("on", "S", "away", ("j", "k"), ()))
    box = Box(table, approaches={"S": ("far", "in")})
    read(box, "X.....2 XX....2 .X....4")
    box.clear("on")
    read(box, f"{first} .{lost}...12 X{lost}...4 .{lost}...12")
    assert box.ask("empty", section="far") is None
    assert "in" in read(box, ".XX...4 ..X...12")


def test_it_came_in_unseen_and_no_signal_stands_between_them():
    table = table_of(Route("on", "S", "away", ("k",), ()))
    box = Box(table, approaches={"S": ("far", "in", "j")})
    read(box, "???...9 ..?...12 X.?...2 XX?...2 .X?...4 .XX...3")
    assert "in" in read(box, "..X...12")


def test_a_train_that_alone_can_be_in_lost_track_is_followed():
    box = with_a_train_gone_on(".X?...3 ..?...12")
    assert read(box, "..X...15") == ["j"]


@pytest.mark.parametrize("unseen", [set(), {"p2"}], ids=["no shunt", "out of sight"])
def test_one_signal_serves_two_tracks(unseen):
    table = table_of(
        Route("to-1", "H", "X", ("t", "p1"), NORMAL),
        Route("to-2", "H", "X", ("t", "p2"), REVERSE),
        Route("on", "X", "away", ("j", "out"), ()),
    )
    box = Box(table, approaches={"H": ("far",)}, points_sections={"P": ("t",)})
    box.play("far")
    box.clear("to-1")
    box.play("far t", "t", "t p1", "p1", "p1 far")
    box.clear("on")
    box.clear("to-2")
    for lost in (unseen, set(), unseen):
        box.unseen = lost
        box.play("p1 far t")
    box.play("p1 t", "p1 t p2", "p1 p2", "p1", "p1 j")
    box.play("j", seconds=12)
    assert box.logic.track.has_train("p1")


def test_a_train_is_called_on_to_a_platform_of_several_sections():
    table = table_of(
        Route("in", "H", "E", ("t", "p1", "p2", "p3"), ()),
        Route("call", "C", "end", ("t", "p1"), (), kind="call-on"),
        Route("on", "E", "away", ("out",), ()),
        Route("back", "W", "away", ("t", "far"), ()),
    )
    platform = ("p1", "p2", "p3")
    box = Box(table, approaches={"H": ("far",), "C": ("far",), "E": platform, "W": platform[::-1]})
    box.play("far")
    box.clear("in")
    box.play("far t", "t", "t p1", "p1", "p1 p2", "p2", "p2 p3", "p3", "p3 far")
    box.clear("call")
    box.play("p3 far t", "p3 t", "p3 t p1", "p3 p1", "p3", "p3 p2")
    box.play("p2", seconds=12)
    assert box.logic.track.has_train("p3")
