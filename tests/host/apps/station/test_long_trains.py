"""A section that picks while the track in rear shows a train may be under that train's middle."""

import pytest

from support.passing_loop import LONG_ROUTE, Box


@pytest.fixture
def box():
    """A long train has its route."""
    places = {"approaches": {"S": ("far", "in")}, "points_sections": {"P": ("j",)}}
    box = Box(LONG_ROUTE, approach_release_ms=10_000, **places)
    box.play("far", "far in")
    box.clear("main")
    return box


def moves(box):
    return box.ask("move", points="P", position="reverse") is None


def lose_the_berths_shunt(box):
    box.play("far", "far j", "far in j k")


def restart(box):
    box.play("in j")
    box.restart()
    box.play("in j")


@pytest.mark.parametrize("mishap", [lose_the_berths_shunt, restart])
def test_points_are_held_under_its_middle_whatever_became_of_its_trail(box, mishap):
    mishap(box)
    box.play("in j k", "in j k m")
    box.ask("cancel", route="main")
    box.play("in j k m", seconds=30)
    box.play("in k m", seconds=8)
    assert not moves(box)
    box.wait(3)  # So the train has parted.
    assert moves(box)


@pytest.mark.parametrize(
    ("readings", "unseen"),
    [(["far k", "far k"], ""), (["in k", "k"], ""), (["k", "k"], "in")],
    ids=["it picked first", "it picks later", "it is out of sight"],
)
def test_the_section_in_rear_may_be_lost_too(box, readings, unseen):
    box.play("far in j", "far in j k")
    box.unseen = set(unseen.split())
    box.play(*readings, seconds=1)
    box.wait(6)
    assert box.logic.track.has_train("j")


@pytest.mark.parametrize("unseen", ["k", "j k"])
def test_a_head_that_comes_back_into_sight_does_not_account_for_the_middle(box, unseen):
    box.play("far in j")
    box.ask("cancel", route="main")
    box.unseen = {"k"}
    box.wait(30)
    box.play("in k", seconds=2)
    box.unseen = set(unseen.split())
    box.wait(2)
    box.unseen = set()
    box.wait(4)
    assert not moves(box)
    box.wait(8)
    assert moves(box)


def test_the_rest_of_the_train_may_show_after_its_head(box):
    box.play("in k", "in k m", "in j k m")
    box.play("j m", seconds=8)
    assert box.logic.track.has_train("k")


def test_a_tail_that_leaves_in_turn_frees_them_at_once(box):
    box.play("far in j", "in j k", "j k", "k")
    assert moves(box)


def test_so_does_one_with_another_train_drawing_up_behind_it(box):
    box.play("in j", "j", "far j", "far in j", "in j k", "in k")
    assert moves(box)
