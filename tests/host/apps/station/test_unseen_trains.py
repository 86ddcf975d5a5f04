"""Track that a train may have reached out of sight is not believed as soon as it reads clear."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route


def show(box, occupied="", unseen="", seconds=3):
    box.unseen = set(unseen.split())
    box.play(occupied, seconds=seconds)


def moves(box, points):
    return box.ask("move", points=points, position="reverse") is None


@pytest.mark.parametrize(
    "run",
    [
        [("", "main ep east", 5)],
        [("", "main ep", 5), ("east", "main ep", 3), ("east", "ep", 3)],
    ],
    ids=["it may have left", "it showed beyond and drew back"],
)
@pytest.mark.parametrize("unseen_s", [11, 30])
def test_a_train_that_is_given_up_may_stand_in_the_lost_track_ahead(run, unseen_s):
    box = Box()
    box.play("main")
    box.clear("main-east")
    for readings in run:
        show(box, *readings)
    box.ask("cancel", route="main-east")
    show(box, unseen="ep", seconds=unseen_s)
    show(box, seconds=8)  # It stands on the points, and has lost its shunt.
    assert not moves(box, "P2")
    box.wait(5)
    assert moves(box, "P2")


def test_a_train_that_nobody_saw_may_have_run_on_beyond_its_route():
    table = table_of(Route("A", "S1", "P", ("t1", "t2"), ()), Route("B", "S2", "Q", ("t1",), ()))
    approaches = {"S1": ("in",), "S2": ("a1", "a2", "t2")}
    box = Box(table, approaches=approaches, open_ends=("in", "a1"))
    box.clear("A")
    show(box, unseen="in t1 t2 a2", seconds=20)
    box.ask("cancel", route="A")
    show(box, unseen="a2", seconds=40)
    show(box, seconds=8)  # It stands in a2, and has lost its shunt.
    assert "a2" in str(box.set("A"))
    box.wait(3)
    box.clear("A")


@pytest.mark.parametrize("is_forgotten", [False, True])
@pytest.mark.parametrize("returns", ["before", "during", "after"])
def test_a_head_from_lost_track_is_kept_whenever_that_comes_back(is_forgotten, returns):
    box = Box()
    box.clear("w-main")
    if is_forgotten:
        box.restart()
    show(box, unseen="west")
    show(box, "wp", "" if returns == "before" else "west", 0.5)
    show(box, "", "west" if returns == "after" else "", 2)
    box.ask("cancel", route="w-main")
    show(box, seconds=40)
    assert not moves(box, "P1") and "wp" in box.logic.trains()


@pytest.mark.parametrize("is_forgotten", [False, True])
def test_so_is_one_further_along_the_route(is_forgotten):
    box = Box()
    box.clear("w-main")
    if is_forgotten:
        box.restart()
    show(box, unseen="west wp")
    show(box, "main", "west wp", 0.5)
    show(box, unseen="west wp", seconds=2)
    box.ask("cancel", route="w-main")
    show(box, seconds=40)
    assert box.logic.trains() == ["main"]


def test_a_section_that_picked_out_of_turn_is_shown_in_doubt_while_it_is_held():
    box = Box()
    box.play("west")
    box.clear("w-main")
    box.play("west wp", "wp")
    box.play("", seconds=0.5)
    box.play("main", seconds=4)
    assert box.status["doubted"] == ["wp"]
