"""A section that has a train drops again, or goes out of sight. Only a steady drop ends a doubt."""

import pytest

from support.passing_loop import Box, moves, read, signalled_on_the_long_route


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
        "...... ...X.. ..XX.. ..?X..3",
        "...... ...X.. ..?X..3 ..XX..",
        "...... ..X... ..XX.. ..?X..3",
        "...... ..X... ..?...2 ..?X..",
        "...... ..?...2 ..?X..",
        "...... ..??..2 ..?X..",
        "...... ...?..2",
        "..?... ..?X.. ..XX.. ..?X..2",
    ],
    ids=[
        "its board fails",
        "its board returns",
        "the head shows as its board fails",
        "the head shows while its board is off",
        "the head shows while its link is lost",
        "both links are lost",
        "the next link is lost",
        "its relay began to pick, and its board fails",
    ],
)
def test_points_stay_locked_under_a_tail_that_was_seen_to_lose_its_shunt(box, readings):
    read(box, f"{readings} ...X..2.5")
    assert not moves(box)
    assert read(box, "...X..10") == ["k"] and moves(box)


@pytest.mark.parametrize("readings", ["...... ..X...2", "...... ...X..", "..?...3 ..X..."])
def test_a_tail_that_shows_steadily_again_frees_them_at_once(box, readings):
    read(box, f"{readings} ..XX..2 ...X..2.5")
    assert moves(box)


@pytest.mark.parametrize(
    "readings",
    [
        "..X?..3 ...?..3 ...X..",
        "..X?..3 ...?..1.5 ...X..",
        "..X... ..X?..3 ...?..3 ...X..",
        "..X... ...... ...X.. ...?..3 ...X..",
    ],
)
def test_a_train_that_has_drawn_back_is_not_found_ahead_by_a_brief_drop(box, readings):
    assert "j" in read(box, f"..XX..2 {readings} ......25")
    assert not moves(box)


@pytest.mark.parametrize("readings", ["....XX ....X?3 .....?", "....X?3 .....X"])
def test_nor_does_one_reopen_the_way_out(box, readings):
    read(box, "..XX..2 ...X..2 ...XX.2 ....X.2 ....XX2 ....X.")
    assert "m" in read(box, f"{readings} ......25")


@pytest.mark.parametrize("readings", [".X....10 ......1", ".X....11.5 ......"])
def test_a_brief_drop_does_not_show_that_a_train_stopped_at_its_signal(signalled, readings):
    signalled.ask("cancel", route="main")
    read(signalled, f"{readings} .X....1 .?....3 ......3")
    assert not moves(signalled)


@pytest.mark.parametrize(("seconds", "is_held"), [(1, True), (2, False)])
def test_nor_that_it_stopped_short_of_its_overlap(seconds, is_held):
    box = Box()
    box.bring_in()
    box.unseen = {"main"}
    box.wait(12)
    box.unseen = set()
    box.play("main", seconds=seconds)
    box.play("")
    assert ("w-main" in box.working["overlaps"]) == is_held


def test_a_middle_is_not_freed_as_the_vanished_tail_shows_again(signalled):
    read(signalled, "......2 ..X...2 ..XX..12 ...X..1 .X.X..5")
    assert not moves(signalled)


@pytest.mark.parametrize(
    "run",
    [[("", 2), ("ep", 2), ("ep east", 12)], [("", 0.5), ("ep", 2), ("ep east", 2)]],
    ids=["vanished", "out of turn"],
)
def test_nor_while_the_tail_has_no_shunt_at_the_platform(run):
    box = Box()
    box.play("main")
    box.clear("main-east")
    for occupied, seconds in run:
        box.play(occupied, seconds=seconds)
    box.play("east")
    for _ in range(10):
        box.play("main east", seconds=0.5)
        assert not box.logic.track.is_free("ep")
    assert box.ask("move", points="P2", position="reverse")
