"""Blocks and releases on a single line, on to which the far end can send a train too."""

import pytest

from support.passing_loop import Box, table_of
from support.single_line import Railway, send_out
from vitalio.apps.station import Route


def test_the_line_cannot_be_blocked_while_nobody_knows_whether_the_far_end_asks(railway):
    a, b = railway.ends
    assert b.ask("empty", section="line") is None
    b.unknown = {"L-asked"}
    railway.wait(30)
    assert b.ask("block", section="line") == "the far end may have sent a train on to line L"
    a.ask("cancel", route="out")
    b.unknown = set()
    railway.wait(40)
    assert b.ask("block", section="line") is None


def test_nobody_is_given_a_block_where_the_far_end_may_send_a_train(railway):
    a, b = railway.ends
    assert b.ask("empty", section="line") is None
    refusal = "the far end may have sent a train on to line L"
    assert b.ask("block", section="line") == refusal
    # The far end stops asking, as it does when it restarts, and its train is still coming.
    a.restart()
    for _ in range(2):
        railway.wait(12)
        assert b.ask("block", section="line") == refusal
    railway.wait(10)
    assert b.ask("block", section="line") is None


def test_nor_ahead_of_a_train_that_is_on_the_line():
    table = table_of(
        Route("out", "starter", "away", ("throat", "near", "far")),
        Route("in", "home", "stop", ("throat", "platform")),
    )
    approaches = {"starter": ("platform",), "home": ("far", "near")}
    box = Box(table, lines={"L": ("near", "far")}, approaches=approaches, open_ends=("far",))
    box.play("far", seconds=15)
    assert box.ask("block", section="near") == "a train may be running on line L, in section far"
    assert box.ask("standing", section="far") is None
    assert box.ask("block", section="near") is None


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("railway", [(1, 10_000), (28, 16_000)], indirect=True)
def test_nor_where_its_own_train_may_have_stalled_unseen(railway, restarts):
    a, b = railway.ends
    send_out(railway)
    a.occupied = b.occupied = set()
    railway.wait(35)
    if restarts:
        a.restart()
        railway.wait(25)
    assert b.status["vanished"] == a.working["unreported"] == ["line"]
    assert "no train has stalled on line L" in a.ask("block", section="line")
    assert a.ask("empty", section="line") is None
    assert a.said("section")[-1] == ("line", "empty", "declared empty by ada")
    assert a.ask("block", section="line") is None


def test_a_train_that_has_reached_the_far_end_needs_no_word_before_a_block(railway):
    a, b = railway.ends
    b.set("in")
    send_out(railway)
    for at_a, at_b in [("line", "line throat"), ("", "throat platform"), ("", "platform")]:
        a.occupied, b.occupied = set(at_a.split()), set(at_b.split())
        railway.wait(3)
    railway.wait(10)
    assert a.ask("block", section="line") is None


@pytest.mark.parametrize("wait_s", [22, 40])
def test_no_block_is_given_ahead_of_a_train_whose_route_the_far_end_has_forgotten(railway, wait_s):
    a, b = railway.ends
    assert b.ask("empty", section="line") is None
    for occupied in ("platform throat", "throat"):
        a.occupied = set(occupied.split())
        railway.wait(3)
    a.restart()
    railway.wait(wait_s)
    assert b.ask("block", section="line") == "the far end may have sent a train on to line L"
    assert a.ask("standing", section="throat") is None
    railway.wait(22)
    assert b.ask("block", section="line") is None


def test_nor_ahead_of_a_far_signal_that_is_stuck_at_proceed():
    railway = Railway()
    assert railway.b.ask("empty", section="line") is None
    railway.a.occupied, railway.a.welded = {"platform"}, {"starter"}
    railway.wait(30)
    assert "may have sent a train" in railway.b.ask("block", section="line")


@pytest.mark.parametrize("word", ["release", "standing"])
@pytest.mark.parametrize("mishap", [None, lambda box: box.ask("stop"), Box.restart])
def test_a_word_for_a_failed_line_does_not_outlast_a_train_from_the_far_end(word, mishap):
    railway = Railway()
    a, b = railway.ends
    a.occupied, b.occupied = {"platform", "line"}, {"line"}
    railway.wait(25)
    for box in railway.ends:
        assert box.ask("release", section="line") is box.ask("confirm", section="line") is None
    railway.wait(10)
    assert a.ask("hand", route="out") is None
    railway.wait(5)
    assert a.phase("out") == "hand"
    if mishap:
        mishap(b)
        railway.wait(25)
    # The line is still empty, so the word is true.
    b.ask(word, section="line")
    b.ask("confirm", section="line")
    railway.wait(10)
    for occupied in ("platform throat line", "throat line", "line"):
        a.occupied = set(occupied.split())
        railway.wait(5)
    railway.wait(10)
    assert a.ask("empty", section="throat") is a.ask("cancel", route="out") is None
    railway.wait(15)
    a.restart()
    railway.wait(30)
    assert "a train may be moving in section line" in b.ask("block", section="line")
    b.release(section="line")
    assert b.ask("block", section="line") is None


def test_a_shunt_signal_does_not_keep_the_far_ends_train_from_a_released_section():
    table = table_of(
        Route("out", "starter", "away", ("throat", "near", "far")),
        Route("in", "home", "stop", ("throat", "platform")),
        Route("back", "dwarf", "stop", ("near", "throat", "platform"), kind="shunt"),
    )
    approaches = {"starter": ("platform",), "home": ("far", "near"), "dwarf": ("far",)}
    box = Box(table, ["L-asked"], lines={"L": ("near", "far")}, approaches=approaches)
    box.until(lambda: "L-give" in box.others)
    box.play("near")
    assert "may yet send a train" in box.ask("release", section="near")


def test_no_block_is_given_around_a_train_that_the_far_end_can_signal_in(railway):
    a, b = railway.ends
    send_out(railway)
    railway.wait(15)
    assert a.ask("standing", section="line") is None
    assert "the far end may signal a train on" in a.ask("block", section="line")
    assert b.ask("block", signal="home") is None and b.set("in")


def test_nor_ahead_of_one_that_may_stand_at_its_outer_home():
    table = table_of(
        Route("out", "starter", "away", ("throat", "near", "far")),
        Route("in", "home", "stop", ("throat", "platform")),
    )
    approaches = {"starter": ("platform",), "home": ("far", "near")}
    box = Box(table, lines={"L": ("near", "far")}, approaches=approaches, open_ends=("far",))
    assert box.ask("empty", section="far") is None
    box.play("near", seconds=15)
    assert box.ask("standing", section="near") is None
    assert "may signal a train on from section near" in box.ask("block", section="far")
    box.release(section="near")
    assert box.ask("block", section="far") is None


@pytest.mark.parametrize("is_past", [False, True])
def test_a_far_end_that_cannot_see_the_line_still_asks_for_a_forgotten_route(railway, is_past):
    a, b = railway.ends
    a.occupied = {"throat"} if is_past else {"platform"}
    a.unknown, a.unseen = set() if is_past else {"starter"}, {"line"}
    railway.wait(3)
    a.restart()
    railway.wait(40)
    assert b.ask("block", section="line") == "the far end may have sent a train on to line L"


def test_such_an_asking_does_not_say_that_no_train_has_stalled(railway):
    a, b = railway.ends
    send_out(railway)
    a.occupied, b.occupied, b.unknown = set(), set(), {"starter"}
    railway.wait(3)
    b.restart()
    railway.wait(30)
    assert "L-ask" in b.others
    b.unknown = set()
    railway.wait(40)
    assert "only the far end can tell" in a.ask("block", section="line")


@pytest.mark.parametrize("unseen", [{"throat"}, {"platform", "throat", "line"}])
def test_it_asks_too_for_a_train_that_may_be_out_of_sight_in_a_forgotten_route(railway, unseen):
    a, b = railway.ends
    assert b.ask("empty", section="line") is None
    a.occupied, a.unseen = {"platform", "throat"}, unseen
    railway.wait(1)
    a.restart()
    railway.wait(2)
    a.occupied = {"throat"}
    railway.wait(45)
    assert b.ask("block", section="line") == "the far end may have sent a train on to line L"
