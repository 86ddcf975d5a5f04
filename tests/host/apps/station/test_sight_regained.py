"""A lost link explains a missing train only while there is lost track where it may be."""

import pytest

from support.passing_loop import LONG_ROUTE, Box, table_of
from vitalio.apps.station import Route


@pytest.fixture
def box():
    """A light engine is on the points, and its route has been cancelled."""
    places = {"approaches": {"S": ("far", "in")}, "points_sections": {"P": ("j",)}}
    box = Box(LONG_ROUTE, **places)
    box.play("far", "far in", "in")
    box.clear("main")
    box.play("in j", "j")
    box.ask("cancel", route="main")
    return box


def lose(box, *outages, occupied=""):
    for unseen in outages:
        box.unseen = set(unseen.split())
        box.play(occupied, seconds=3)


def moves(box):
    box.wait(15)
    return box.ask("move", points="P", position="reverse") is None


def pause(box):
    box.now_ms += 5000
    box.play("")


def restart(box):
    box.restart()
    lose(box, "j k m out", "")


MISHAPS = {
    "its own link": lambda box: lose(box, "j", ""),
    "the next link": lambda box: lose(box, "k", ""),
    "all but the way out": lambda box: lose(box, "j k m", "k m", "m", ""),
    "a pause": pause,
    "a restart": restart,
}


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize(
    ("outage", "failed"),
    [("k m out", ""), ("", "m"), ("k", "m")],
    ids=["the way out is lost", "a track circuit fails", "both"],
)
def test_a_train_that_was_nowhere_to_be_seen_stays_vanished(box, mishap, outage, failed):
    MISHAPS[mishap](box)
    lose(box, outage)
    lose(box, outage, "", occupied=failed)
    assert not moves(box)


def test_lost_track_that_it_cannot_have_reached_does_not_keep_the_question_open(box):
    lose(box, "j m out", "m out", "k m out", "")
    assert not moves(box)


@pytest.mark.parametrize("unseen", ["j", "j m"])
def test_no_head_is_taken_to_have_crossed_track_that_stayed_in_sight(box, unseen):
    lose(box, unseen)
    lose(box, unseen, "", occupied="out")
    assert not moves(box)


@pytest.mark.parametrize("head", ["m", "out", ""])
def test_a_train_that_kept_to_lost_track_needs_no_person(box, head):
    lose(box, "j k", "k", "k m")
    box.ask("cancel", route="main")  # The state changes hands.
    lose(box, "m" if head else "k m out")
    lose(box, "", occupied=head)
    assert moves(box)


def test_a_train_that_comes_in_later_is_not_the_one_that_vanished_on_its_way_out():
    table = table_of(
        Route("out", "X", "away", ("t", "in"), ()), Route("in", "H", "X", ("t", "p"), ())
    )
    box = Box(table, approaches={"H": ("far", "in"), "X": ("p",)}, open_ends=("far",))
    box.play("p")
    box.clear("out")
    box.play("p t", "t", "t in", "in")
    lose(box, "in", "")
    box.play("far", "")
    box.wait(15)
    assert box.logic.trains() == ["far", "in"]
