"""A track relay reads as nothing while it moves. That must not hide the order of two moves."""

import pytest

from support.junction import Junction
from support.passing_loop import moves, read, signalled_on_the_long_route


@pytest.fixture
def signalled():
    return signalled_on_the_long_route()


@pytest.fixture
def box(signalled):
    """A train is wholly on the points."""
    read(signalled, ".XX...2 ..X...4")
    return signalled


@pytest.mark.parametrize(
    "readings",
    [
        "......",
        "..?... ......1 ...?..1",
        "..?...",
        "..?... ..??..",
        "..?... ..??.. ..?X..",
        "..?...5 ......",
    ],
    ids=[
        "no travel",
        "the next moves as the train vanishes",
        "it is still moving",
        "both are moving",
        "it is the slower",
        "it returns to sight",
    ],
)
def test_points_stay_locked_under_a_tail_whose_shunt_went_before_the_head_showed(box, readings):
    read(box, f"{readings} ...X..5")
    assert not moves(box)
    assert read(box, "...X..7") == ["k"] and moves(box)


@pytest.mark.parametrize("readings", ["..X?.. ..XX.. ..?X..", "..X?.. ..?X..", "..??.."])
def test_a_train_that_passes_in_turn_frees_them_at_once(box, readings):
    read(box, f"{readings} ...X..2.5")
    assert moves(box)


@pytest.mark.parametrize("readings", ["....X.", "....X? ....?.", "....X? ....?? ....?."])
def test_a_train_that_draws_back_from_the_open_end_and_loses_its_shunt_has_not_left(box, readings):
    read(box, "..XX..2 ...X..2 ...XX.2 ....X.2 ....XX2")
    assert "m" in read(box, f"{readings} ......25")


def test_a_stroke_is_cut_short_and_named_as_soon_as_the_relay_moves():
    yard = Junction()
    yard.set("w-loop")
    yard.unseen = {"p"}
    yard.step()
    assert (yard.events[-1].kind, yard.events[-1].state, yard.motors) == (
        "points",
        "stopped",
        set(),
    )


@pytest.mark.parametrize("readings", ["......1.5", ".?.... ......1", "...... .?....1", ".?....3"])
def test_a_train_that_passes_its_signal_unseen_at_the_last_moment_keeps_its_route(
    signalled, readings
):
    signalled.ask("cancel", route="main")
    read(signalled, f".X....10.5 {readings}")
    assert signalled.phase("main") == "cancelled"


def test_that_route_is_released_if_the_train_is_still_there(signalled):
    signalled.ask("cancel", route="main")
    read(signalled, ".X....10.5 .?.... .X....2")
    assert signalled.phase("main") is None


@pytest.mark.parametrize("readings", [".XX...", ".XX... .X?...", ".XX... .X?... .X...."])
def test_a_restart_keeps_a_head_that_showed_for_a_moment(signalled, readings):
    read(signalled, readings)
    signalled.restart()
    assert "j" in read(signalled, ".X....25")
