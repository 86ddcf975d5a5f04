"""A section still reads as a leaving train left it. One that comes in must not pass for that."""

import pytest

from support.passing_loop import Box, read, table_of
from vitalio.apps.station import Route

TERMINUS = table_of(
    Route("arrive", "H", "end", ("j", "p"), ()),
    Route("leave", "X", "away", ("j", "in"), ()),
)
FAILURES = pytest.mark.parametrize("failed", ["?", "X"], ids=["out of sight", "stays dropped"])


def with_a_train_leaving(*approach):
    box = Box(TERMINUS, approaches={"H": approach, "X": ("p",)}, open_ends=approach[:1])
    box.play("p")
    box.clear("leave")
    box.play("p j", "j", "j in", "in")
    return box


def outside(box, readings):
    return read(box, readings, box.settings.approaches["H"])


def release(box, section):
    box.release(section=section)
    box.wait(11)
    box.ask("empty", section="far")


@FAILURES
@pytest.mark.parametrize("is_released", [True, False])
def test_the_first_train_was_seen_out(failed, is_released):
    box = with_a_train_leaving("far", "in")
    assert outside(box, f".{failed}3 X{failed}2 .{failed}25") == ["in"]
    if is_released:
        release(box, "in")
    assert "in" in outside(box, f"X{failed}3 XX3 X.3 ..25")
    assert box.set("leave") is not None


def test_its_trail_was_cut_as_it_left():
    box = with_a_train_leaving("far", "in")
    outside(box, "XX3 X.1 XX3 .X25")
    assert "in" in outside(box, "XX3 X.3 ..25")


def test_it_was_seen_out_along_a_longer_approach():
    box = with_a_train_leaving("far", "mid", "in")
    assert outside(box, ".XX3 .X.3 XX.3 .X.25") == ["mid"]
    assert "mid" in outside(box, "XX.3 X..3 ...25")


def test_it_vanished_at_the_open_end_and_was_declared_gone():
    box = with_a_train_leaving("far", "mid", "in")
    outside(box, ".?X3 X?X3 .?X12 ..X12")
    assert box.ask("empty", section="far") is None
    box.wait(11)
    assert box.ask("empty", section="mid") is None
    outside(box, "X.X3 XXX3 .XX12")
    box.ask("empty", section="far")
    assert "mid" in outside(box, "XXX3 X.X3 ..X25")


@FAILURES
def test_it_left_unseen_and_the_section_was_released(failed):
    box = with_a_train_leaving("far", "in")
    outside(box, f"?{failed}12 .{failed}12")
    release(box, "in")
    assert "in" in outside(box, f"X{failed}3 XX3 X.3 ..25")


def test_a_released_section_has_no_train_that_may_have_left():
    box = with_a_train_leaving("far", "in")
    outside(box, ".?3 X?2 .?25")
    release(box, "in")
    assert "in" in outside(box, "X?3 .?3 ..25")


@FAILURES
def test_the_first_train_needs_no_person(failed):
    box = with_a_train_leaving("far", "in")
    assert outside(box, f".{failed}3 X{failed}3 X.3 ..25") == []
