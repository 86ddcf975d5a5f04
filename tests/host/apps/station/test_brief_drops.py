"""Readings as real relays give them.

With no back contact, a board's loss and return of power each read as a brief drop. With one, a
relay reads as nothing on its way down.
"""

import pytest

from support.passing_loop import Box, moves, read, signalled_on_the_long_route


@pytest.fixture
def signalled():
    return signalled_on_the_long_route()


@pytest.fixture
def box(signalled):
    """A light engine is on the points, and its route has been cancelled."""
    read(signalled, ".XX...2 ..X...2")
    signalled.ask("cancel", route="main")
    return signalled


@pytest.mark.parametrize(
    "outage",
    ["..XXXX ..????5", "..????5 ..XXXX", "..XXXX ..????5 ..XXXX", "..XXXX ..????", "..XXXX"],
)
def test_a_board_that_restarts_does_not_find_a_vanished_train_and_take_it_away(box, outage):
    assert "j" in read(box, f"......12 {outage} ......25")
    assert not moves(box)


@pytest.mark.parametrize("outage", ["...?..5 ...X..", "..??..5 ..?X.. ...X..", "..??..5 ..XX.."])
def test_the_next_section_is_no_head_for_dropping_as_its_board_returns(box, outage):
    assert "j" in read(box, f"..X?..2 {outage} ......25")
    assert not moves(box)


@pytest.mark.parametrize("returning", ["..XXXX", "..?XXX"])
def test_a_power_cut_does_not_lead_a_kept_train_out(box, returning):
    read(box, "......12")
    box.restart()
    assert "j" in read(box, f"..????5 {returning} ......25")
    assert not moves(box)


def test_two_brief_drops_with_a_pause_between_them_are_not_a_steady_one(box):
    read(box, "......12 ..XXXX")
    box.now_ms += 5000
    assert "j" in read(box, "..XXXX ......25")


def test_a_train_is_declared_gone_no_sooner_after_a_brief_drop(box):
    read(box, "......12 ..X... ......8")
    assert "less than 10 s" in box.ask("empty", section="j")


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("readings", "place"),
    [
        ("..????5 ......5 ..X... ......", "j"),
        ("..????5 ......5 ..?... ..X... ..?... ......", "j"),
        ("..????5 ...?..25 ......5 ...X.. ......", "k"),
    ],
)
def test_a_train_that_may_have_left_has_not_if_it_shows_for_a_moment(
    box, readings, place, restarts
):
    read(box, readings)
    if restarts:
        box.restart()
    assert place in read(box, "......25")


@pytest.mark.parametrize(
    "run",
    [
        "......12 ..X...2 ..XX..2 ...X..2 ...XX.2 ....X.2 ....XX2 .....X2",
        "......12 ..XX..2 ...X..2 ...XX.2 ....X.2 ....XX2 .....X2",
        "..XXXX ..????5 ..XXXX ..X...2 ..XX..2 ...XX.2 ....XX2 .....X2",
    ],
    ids=["found", "found at the joint", "after a board's restart"],
)
def test_a_train_that_is_seen_to_leave_needs_no_person(box, run):
    assert read(box, f"{run} ......25") == []


def test_nor_does_one_that_passes_the_last_section_in_a_moment(signalled):
    run = ".XX...2 ..XX..2 ...XX.2 ....X.2 ....XX .....X ......25"
    assert "m" not in read(signalled, run)


@pytest.mark.parametrize("moving", ["", "X?X..."])
def test_a_follower_is_not_the_tail_of_the_train_ahead(signalled, moving):
    read(signalled, f"XX....2 XXX...2 X.X... {moving} XXX...2 .XX...2")
    read(signalled, "..X...25")
    assert "in" in signalled.status["vanished"]


@pytest.mark.parametrize("is_moving", [False, True])
def test_a_train_that_comes_in_just_after_one_has_left_may_pass_its_signal(is_moving):
    box = Box()
    box.play("main")
    box.clear("main-east")
    box.play("main ep", "ep", "ep east", "east", "")
    box.unseen = {"east"} if is_moving else set()
    box.step()
    box.unseen = set()
    box.play("east")
    box.clear("e-loop")
    box.play("", seconds=25)
    assert box.status["vanished"] == ["east"]
