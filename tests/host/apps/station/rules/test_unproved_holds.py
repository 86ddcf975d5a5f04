"""A hold is accepted before its points have moved, and they may never get there."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route
from vitalio.apps.station.requests import Act
from vitalio_tools.railways.station_kit.working import working_events

JUNCTION = table_of(
    Route("in", "S", "X", ("a",), overlap=("j",)),
    Route("on", "X", "away", ("j", "m"), (("P", "normal"),)),
    Route("side", "X", "away", ("j", "s"), (("P", "reverse"),)),
)
HOLD = Act("hold", "ada", "points", "P", "reverse")


@pytest.fixture
def box():
    return Box(JUNCTION, approaches={"S": ("far",), "X": ("a",)}, points_sections={"P": ("j",)})


def listed(box):
    return [e.reason for e in working_events("station", box.working) if e.state == "held"]


def restart(box):
    box.step(HOLD)
    box.motors = frozenset()
    box.restart()


def stop(box):
    box.step(HOLD, Act("stop", "bo"))
    assert box.ask("resume") is None


def dead_motor(box):
    box.step(HOLD)
    while box.motors:
        box.motors = frozenset()
        box.step()


@pytest.mark.parametrize("mishap", [restart, stop, dead_motor])
def test_points_that_stayed_behind_are_neither_shown_as_held_nor_run_over(box, mishap):
    mishap(box)
    box.wait(15)
    assert box.travel == {"P": 0}
    assert listed(box) == ["reverse, by ada, but they are not detected so"]
    assert box.set("in") == "points P are held reverse by ada, but lie the other way"
    assert box.ask("free", points="P") is None
    box.step(HOLD)
    box.wait(5)
    assert listed(box) == ["reverse, by ada"]
    box.clear("in")


def test_a_hold_is_proved_only_while_its_points_are_detected(box):
    box.step(HOLD)
    assert box.working["unproved_holds"] == ["P"]
    box.wait(5)
    assert box.working["unproved_holds"] == []
    box.travel["P"] = 1
    box.step()
    assert box.working["unproved_holds"] == ["P"]
