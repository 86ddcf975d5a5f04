"""A train that has passed its signal at danger is still moving, whatever else is locked there."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

MOVING = "the train in section over may not have stopped"
KEPT = "section three is in the overlap of in"


@pytest.mark.parametrize("overlap", [("over",), ()])
@pytest.mark.parametrize("unseen", [set(), {"over"}])
def test_a_shunt_waits_for_it_to_stop(overlap, unseen):
    table = table_of(
        Route("in", "home", "starter", ("throat", "platform"), overlap=overlap),
        Route("out", "starter", "away", ("over", "line")),
        Route("shunt", "disc", "stop", ("spur", "over"), kind="shunt"),
    )
    box = Box(table, approaches={"home": ("west",)}, approach_release_ms=30_000, restart_ms=30_000)
    box.wait(21)
    box.play("west")
    box.clear("in")
    box.play("west throat", "throat", "throat platform", "platform")
    box.unseen = unseen
    box.play("platform over")
    box.unseen = set()
    box.play("platform over", "over")
    if overlap:
        box.until(lambda: box.ask("empty", section="platform") is None)
    assert box.set("shunt") is None
    assert not box.signals
    assert box.said("route")[-1] == ("shunt", "waiting", MOVING)
    box.until(lambda: box.phase("shunt") == "clear", 30)


def close_signals(onward=("one", "two")):
    """The overlap reaches past the signal after next, and a route crosses it there."""
    table = table_of(
        Route("in", "home", "starter", ("throat", "platform"), overlap=("one", "two", "three")),
        Route("on", "starter", "advance", onward),
        Route("out", "advance", "away", ("one", "two", "three", "line")[len(onward) :]),
        Route("across", "other", "away", ("spur", "three", "yard")),
    )
    approaches = {"home": ("west",), "other": ("north",), "starter": ("platform",)}
    box = Box(table, approaches=approaches, approach_release_ms=30_000, restart_ms=30_000)
    box.wait(21)
    box.play("west")
    box.clear("on")
    box.clear("in")
    box.play("west throat", "throat", "throat platform")
    return box


@pytest.mark.parametrize("cause", ["cancel", "stop", "two", "one", "starter"])
def test_a_shorter_onward_route_that_was_taken_back_does_not_end_the_overlap(cause):
    box = close_signals()
    if cause == "cancel":
        box.ask("cancel", route="on")
    elif cause == "stop":
        assert (box.ask("stop"), box.ask("resume")) == (None, None)
    else:
        (box.unknown if cause == "starter" else box.unseen).add(cause)
    box.play("platform", "platform")
    box.unseen = set()
    box.play("platform one", "one")
    assert box.set("across") == KEPT
    box.play("one two", "two")
    assert box.set("across") == KEPT
    assert box.ask("standing", section="two") is None
    assert box.set("across") is None


@pytest.mark.parametrize("is_set_again", [False, True])
def test_but_one_whose_signal_the_train_takes_does(is_set_again):
    box = close_signals()
    if is_set_again:
        box.ask("cancel", route="on")
        box.wait(1)
        box.clear("on")
    box.play("platform")
    box.unseen = {"one"}
    box.step()
    box.unseen = set()
    box.play("platform one", "one")
    assert box.set("across") is None


def test_and_so_does_one_that_holds_the_whole_overlap():
    box = close_signals(("one", "two", "three"))
    box.ask("cancel", route="on")
    box.play("platform", "platform one", "one")
    assert [state for _, state, _ in box.said("overlap")] == ["released"]
    assert box.set("across") == "section three is locked by on"
