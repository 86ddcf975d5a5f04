"""After a restart, one train's head must not be taken for that of another, which then is lost."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

# Two lines cross on the diamond `x`. An engine waits in `a`, at signal A.
ROUTES = (
    Route("to-a", "H", "A", ("h", "a"), ()),
    Route("from-a", "A", "away", ("x", "east"), ()),
    Route("cross", "B", "away", ("b", "x", "south"), (("P", "normal"),)),
    Route("turn", "B", "away", ("b", "siding"), (("P", "reverse"),)),
)


def restarted(*routes, trains="a north", **approaches):
    places = {"approaches": {"H": ("west",), **approaches}, "points_sections": {"P": ("b",)}}
    box = Box(table_of(*ROUTES, *routes), restart_ms=60_000, **places)
    box.wait(60)
    box.play(trains)
    box.restart()
    return box


def keeps_the_engine(box):
    """Whether it does so through a loss of shunt, with the other train on the diamond."""
    box.play("a x", "x", "x")
    return box.set("to-a") is not None and box.logic.track.has_train("a")


def test_the_other_train_has_lost_its_shunt():
    box = restarted(B=("north",))
    box.wait(12)
    box.play("a north b", "a b", "a")
    assert keeps_the_engine(box)


def test_its_points_are_not_detected():
    box = restarted(B=("north",))
    box.wait(12)
    box.travel["P"] = 1
    box.play("a north b", "a b", "a b x")
    assert keeps_the_engine(box)


@pytest.mark.parametrize("unseen", ["", "north b"])
def test_it_ran_up_while_the_interlocking_was_down(unseen):
    box = restarted(trains="a far", B=("far", "north"))
    box.unseen = set(unseen.split())
    box.play("a")
    assert keeps_the_engine(box)


def test_its_signal_has_no_track_circuit_in_rear():
    box = restarted(Route("in", "C", "away", ("x", "yard"), ()), trains="a", B=("north",))
    box.wait(12)
    assert keeps_the_engine(box)


def test_it_runs_on_beyond_its_route():
    routes = Route("in", "C", "D", ("c",), ()), Route("on", "D", "away", ("yard",), ())
    box = restarted(*routes, trains="a up", B=("north",), C=("up",), D=("c", "x", "d"))
    box.wait(12)
    box.play("a up c", "a c", "a")
    assert keeps_the_engine(box)


@pytest.mark.parametrize("other", ["", "north"])
def test_a_train_that_alone_can_have_come_is_followed(other):
    box = restarted(trains=f"a {other}", B=("north",))
    box.wait(12)
    box.play(f"a x {other}", f"x {other}")
    assert box.logic.track.is_free("a")


def test_a_link_seemed_to_show_the_engines_head_as_it_failed():
    box = restarted(B=("north",))
    box.wait(12)
    box.play("a north x", seconds=0.5)
    box.unseen = {"x"}
    box.play("a north b", "a b")
    box.unseen = set()
    box.play("a b x")
    assert keeps_the_engine(box)
