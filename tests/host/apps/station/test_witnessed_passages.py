"""Only what was witnessed frees a section in less time than a loss of shunt lasts."""

import pytest

from support.passing_loop import Box, moves, read, signalled_on_the_long_route, table_of
from vitalio.apps.station import Route

NORMAL = (("P", "normal"),)


def test_the_middle_waits_although_a_loss_of_shunt_had_parted_its_trail():
    box = signalled_on_the_long_route()
    read(box, ".XX...2 .XX?..3 .XX?X.3 .XX.X.1 .XXXX.3")
    assert "m" in read(box, ".XXXXX3 .XXX.X8")


def test_the_middle_waits_although_the_route_over_its_tail_has_ended():
    table = table_of(Route("in", "H", "S", ("j",), NORMAL), Route("on", "S", "away", ("k",), ()))
    box = Box(table, approaches={"H": ("far", "in")}, points_sections={"P": ("j",)})
    read(box, "X.....2 XX....2 .X....2")
    box.clear("in")
    box.clear("on")
    read(box, ".XX...2 ..X...4 .XX...3")
    box.restart()
    read(box, ".XX...30")
    box.clear("on")
    read(box, ".XXX..3 .X.X..8")
    assert not moves(box)


@pytest.mark.parametrize(
    "readings", [".XXX..3 .X.X..8", "...X..8", "...X..3 .X.X..5"], ids=["middle", "head", "both"]
)
def test_a_train_that_is_signalled_back_has_not_followed_its_old_head(readings):
    table = table_of(
        Route("in", "H", "end", ("in", "j", "k"), NORMAL),
        Route("out", "S", "away", ("in", "far"), ()),
    )
    box = Box(table, approaches={"H": ("far",), "S": ("j",)}, points_sections={"P": ("j",)})
    read(box, "X.....2")
    box.clear("in")
    read(box, "XX....2 .X....2 .XX...2 ..X...2 ..XX..2")
    assert box.ask("cancel", route="in") is None
    box.wait(30)
    box.clear("out")
    trains = read(box, readings)
    assert not moves(box) and "j" in trains


@pytest.mark.parametrize("readings", [".X??..3 ..??..3 ..?...8", ".X??..3 .X?...8"])
def test_lost_track_waits_wherever_a_train_could_have_reached(readings):
    box = signalled_on_the_long_route()
    read(box, readings)
    assert not box.logic.track.is_free("k")
    box.wait(3)
    assert box.logic.track.is_free("k")


def test_the_middle_of_two_trains_that_were_coupled_waits():
    box = Box(overlap_ms=1000)
    box.bring_in()
    box.play("west main", seconds=12)
    assert box.ask("standing", section="main") is None
    box.clear("call-main")
    box.play("west wp main", "wp main")
    assert box.ask("cancel", route="call-main") is None
    box.wait(30)
    assert box.ask("standing", section="wp") is None
    box.clear("main-east")
    box.play("wp main ep")
    box.play("wp ep", seconds=8)
    assert box.logic.track.has_train("main")
