"""Whatever hid the order of two relays' moves, the tail's section waits out a loss of shunt."""

import pytest

from support.passing_loop import LONG_ROUTE, Box, read


def lose(readings):
    return lambda box: read(box, readings)


def pause(box):
    box.now_ms += 3000


DISTURBANCES = {
    "its link is lost": lose("..?...2 ..?X..2"),
    "the next link is lost": lose("..X?..3 ...?..1"),
    "the next link is lost for longer": lose("..X?..3 ...?..3"),
    "both are lost": lose("..??..3"),
    "it picks and drops again": lose("..XX.. ...X..1 ..XX.."),
    "the next link falters as it picks": lose("..X?.. ...?.."),
    "a pause": pause,
    "a restart": Box.restart,
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_tail_with_no_shunt_keeps_its_section_after_a_disturbance(name):
    box = Box(LONG_ROUTE, approaches={"S": ("far", "in")}, points_sections={"P": ("j",)})
    read(box, "X.....2 XX....2 .X....2")
    box.clear("main")
    read(box, ".XX...2 ..X...4")
    DISTURBANCES[name](box)
    assert "j" in read(box, "...X..6")
    assert box.ask("move", points="P", position="reverse")
    assert "j" not in read(box, "...X..7")


@pytest.mark.parametrize("headway_s", [11, 14, 18, 25])
def test_a_follower_does_not_pass_for_a_train_that_vanished_beyond_its_signal(headway_s):
    box = Box(LONG_ROUTE, approaches={"S": ("in",)}, points_sections={"P": ("j",)})
    read(box, ".X....3")
    box.clear("main")
    assert "j" in read(box, f"..X...1 ......{headway_s} .X....3")
    assert box.ask("set", route="main")
