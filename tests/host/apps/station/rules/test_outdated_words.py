"""What a person said or asked must not outlast the state of things that it was meant for."""

import pytest

from support.passing_loop import LONG_ROUTE, Box, read
from vitalio.apps.station import Act, Declaration

PROTECTIONS = [
    ("stop", "resume", {}),
    ("block", "unblock", {"section": "wp"}),
    ("block", "unblock", {"signal": "home-w"}),
    ("hold", "free", {"points": "P1", "position": "normal"}),
]


@pytest.mark.parametrize(("protect", "lift", "names"), PROTECTIONS)
def test_two_who_lift_one_protection_do_not_lift_a_new_one_too(protect, lift, names):
    box = Box()
    assert box.ask(protect, **names) is None
    box.wait(20)
    assert box.ask(lift, **names) is None and box.logic.kept() == []
    assert box.ask(protect, "bo", **names) is None
    assert "only just" in box.ask(lift, "cy", **names)
    assert box.logic.kept()[0].endswith("\tbo")
    box.wait(4)
    assert box.ask(lift, "bo", **names) is None
    box.wait(4)
    assert "blocks" not in box.logic.export_state().get("rules", {})


def test_a_second_press_of_one_stop_button_may_be_another_persons():
    box = Box(buttons={"E": {"stop": True}})
    for _ in range(2):
        box.wait(10)
        box.picked = {"E"}
        box.step()
        box.picked = set()
    assert "only just" in box.ask("resume")


def with_a_word_for_the_points(occupied=""):
    box = Box()
    box.unseen = {"wp"}
    box.play(occupied, seconds=5)
    box.play("", seconds=12)
    box.release(section="wp")
    assert box.working["failed"] == ["wp"]
    return box


def test_a_word_ends_when_a_signal_that_leads_there_is_lit_with_no_route():
    box = with_a_word_for_the_points()
    box.welded = {"main-w"}
    box.wait(5)
    box.welded = set()
    box.wait(30)
    assert not box.working["failed"]
    assert box.ask("move", points="P1", position="reverse") and not box.motors


def test_a_word_ends_when_a_train_that_was_lost_beside_it_is_not_found_there():
    box = with_a_word_for_the_points("main")
    box.step(Declaration("empty", "main", "bo"), Act("move", "ada", "points", "P1", "reverse"))
    assert not box.working["failed"] and not box.motors


def test_and_so_does_a_release_that_is_still_being_timed():
    box = Box()
    box.unseen = {"wp"}
    box.play("main", "", seconds=12)
    assert box.ask("release", section="wp") is None and box.ask("confirm", section="wp") is None
    assert box.ask("empty", section="main") is None
    box.wait(10)
    assert not box.working["failed"]


def test_a_word_outlasts_the_search_that_it_began_itself():
    box = Box()
    box.unseen = {"wp"}
    box.play("west", seconds=5)
    box.release(section="wp")
    assert box.ask("hand", route="w-main") is None
    box.play("", seconds=12)
    assert box.ask("empty", section="west") is None and box.ask("cancel", route="w-main") is None
    box.wait(12)
    box.release(section="wp")
    assert box.ask("empty", section="main") is None
    assert box.working["failed"] == ["wp"]


def test_a_release_is_abandoned_at_a_movement_beyond_a_failed_neighbour():
    box = Box(LONG_ROUTE, approaches={"S": ("far", "in")}, points_sections={"P": ("j",)})
    read(box, "..??X.5")
    assert box.ask("release", section="j") is None and box.ask("confirm", section="j") is None
    read(box, "..??..10")
    assert not box.working["failed"]
