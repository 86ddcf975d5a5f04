"""Blocks and releases on a single line, on to which the far end can send a train too."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from support.single_line import Railway, send_out
from vitalio.apps.station import Route

SENT = "the far end may have sent a train on to line L"
UNGIVEN = "the far end has not given line L"


def test_a_block_asks_for_the_line_and_keeps_the_far_ends_trains_off_it():
    railway = Railway()
    a, b = railway.ends
    railway.wait(10)
    assert b.ask("block", section="line").startswith(UNGIVEN)
    railway.wait(5)
    assert railway.directions == ["in", "asking"] and not b.working["blocks"]
    assert b.ask("block", section="line") is None
    railway.wait(15)
    assert railway.directions == ["free", "free"] and a.set("out") is None
    railway.wait(35)
    assert a.said("route")[-1] == ("out", "refused", UNGIVEN)


@pytest.mark.parametrize("is_paused", [False, True])
def test_that_asking_ends_by_itself(is_paused):
    railway = Railway()
    railway.wait(10)
    assert railway.b.ask("block", section="line").startswith(UNGIVEN)
    railway.b.step(has_lapsed=is_paused)
    railway.wait(3 if is_paused else 35)
    assert railway.directions == ["free", "free"] and not railway.b.working["blocks"]


def test_a_given_that_was_picked_before_it_is_no_answer():
    box = Railway().a
    box.picked = {"L-given"}
    for _ in range(3):
        box.wait(10)
        assert "could be no answer" in box.ask("block", section="line")


def test_the_line_cannot_be_blocked_while_nobody_knows_whether_the_far_end_asks():
    railway = Railway()
    railway.b.unknown = {"L-asked"}
    assert railway.block(railway.b) == SENT
    railway.b.unknown = set()
    assert railway.block(railway.b) is None


def test_nor_until_a_train_that_saw_the_far_signal_has_stopped(railway):
    a, b = railway.ends
    assert b.ask("block", section="line") == SENT
    a.restart()
    assert railway.block(b, seconds=14) == SENT
    assert railway.block(b) is None


@pytest.mark.parametrize("is_down", [False, True])
def test_nor_ahead_of_a_train_whose_station_is_down_or_unheard(railway, is_down):
    a, b = railway.ends
    a.occupied = {"platform", "throat"}
    railway.wait(3)
    a.occupied, a.unknown, b.picked = {"throat"}, {"L-ask"}, set()
    if is_down:
        railway.step = b.step
    assert railway.block(b, seconds=50).startswith(UNGIVEN)


@pytest.mark.parametrize("unseen", ["", "line", "throat", "platform throat line"])
def test_nor_ahead_of_one_whose_route_the_far_end_has_forgotten(railway, unseen):
    a, b = railway.ends
    a.occupied, a.unseen = {"platform", "throat"}, set(unseen.split())
    railway.wait(3)
    a.restart()
    railway.wait(2)
    a.occupied = {"throat"}
    assert railway.block(b, seconds=50).startswith(UNGIVEN)


@pytest.mark.parametrize("fault", ["welded", "unknown", "lit"])
@pytest.mark.parametrize("mishap", [None, lambda box: box.ask("stop"), Box.restart])
def test_nor_ahead_of_a_far_signal_that_may_be_lit_with_no_route(fault, mishap):
    railway = Railway()
    a, b = railway.ends
    a.occupied, proofs = {"platform"}, a.proofs
    if fault == "lit":
        a.proofs = lambda: replace(proofs(), lit={"starter"})
    else:
        setattr(a, fault, {"starter"})
    if mishap:
        mishap(a)
    assert railway.block(b, seconds=30).startswith(UNGIVEN)


@pytest.mark.parametrize("restarts", [False, True])
def test_nor_round_a_stalled_train_of_which_only_its_sender_knows(railway, restarts):
    a, b = railway.ends
    a.occupied, b.unseen = {"platform", "throat"}, {"line"}
    railway.wait(6)
    for occupied in ("throat line", "line", ""):
        a.occupied = set(occupied.split())
        railway.wait(3)
    b.unseen = set()
    railway.wait(20)
    if restarts:
        a.restart()
    assert railway.block(b, seconds=46) and a.status["vanished"] == ["line"]
    assert a.ask("empty", section="line") is None
    assert railway.block(b, seconds=40) is None


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("railway", [(1, 10_000), (28, 16_000)], indirect=True)
def test_nor_where_its_own_train_may_have_stalled_unseen(railway, restarts):
    a, b = railway.ends
    send_out(railway)
    a.occupied = b.occupied = set()
    if restarts:
        a.restart()
    assert railway.block(a, seconds=60) and b.status["vanished"] == ["line"]


def test_a_train_that_has_reached_the_far_end_needs_no_word_before_a_block(railway):
    a, b = railway.ends
    b.set("in")
    send_out(railway)
    for at_a, at_b in [("line", "line throat"), ("", "throat platform"), ("", "platform")]:
        a.occupied, b.occupied = set(at_a.split()), set(at_b.split())
        railway.wait(3)
    railway.wait(10)
    assert railway.block(a) is None


@pytest.mark.parametrize(("train", "work"), [("near", "far"), ("far", "near"), ("far", "far")])
def test_no_block_is_given_with_a_train_anywhere_on_the_line(train, work):
    table = table_of(
        Route("out", "starter", "away", ("throat", "near", "far")),
        Route("in", "home", "stop", ("throat", "platform")),
    )
    approaches = {"starter": ("platform",), "home": ("far", "near")}
    box = Box(table, lines={"L": ("near", "far")}, approaches=approaches, open_ends=("far",))
    box.play(train, seconds=15)
    assert box.ask("standing", section=train) is None
    assert "Block the signals at both ends" in box.ask("block", section=work)
    assert box.ask("block", signal="home") is None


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
    assert railway.block(b).startswith(UNGIVEN)
    a.release(section="line")
    assert railway.block(b) is None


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


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("steps_seen", [1, 3])
def test_a_train_that_has_only_just_shown_on_the_line_outlasts_a_stoppage(restarts, steps_seen):
    railway = Railway()
    a, b = railway.ends
    railway.wait(10)
    assert railway.block(b) is b.ask("unblock", section="line") is None
    a.occupied = {"platform"}
    railway.wait(15)
    a.set("out")
    railway.wait(5)
    a.occupied = {"platform", "throat"}
    railway.wait(3)
    a.occupied, b.occupied = {"throat", "line"}, {"line"}
    for _ in range(steps_seen):
        railway.step()
    a.picked = set()
    a.play("throat line", "line", "")
    b.now_ms, b.occupied, b.others = a.now_ms, set(), frozenset()
    if restarts:
        b.restart()
    railway.wait(25)
    assert railway.block(a) and a.status["vanished"] == ["line"]
    assert a.ask("empty", section="line") is None
    assert railway.block(a, seconds=40) is None


def lose_a_link_as_a_train_enters(steps_seen, then):
    """The receiver loses sight of the line, and its relay reads as `then` when sight returns."""
    railway = Railway()
    a, b = railway.ends
    railway.wait(10)
    assert railway.block(b) is b.ask("unblock", section="line") is None
    a.occupied = {"platform"}
    railway.wait(15)
    a.set("out")
    railway.wait(5)
    a.occupied = {"platform", "throat"}
    railway.wait(3)
    a.occupied, b.occupied = {"throat", "line"}, {"line"}
    for _ in range(steps_seen):
        railway.step()
    b.unseen = {"line"}
    for a.occupied in ({"throat", "line"}, {"line"}, then):
        railway.wait(5)
    b.occupied, b.unseen = then, set()
    railway.wait(25)
    return railway, a, b


@pytest.mark.parametrize("steps_seen", [1, 3])
def test_a_link_that_is_lost_as_a_train_enters_does_not_hide_its_stall(steps_seen):
    railway, a, _ = lose_a_link_as_a_train_enters(steps_seen, then=set())
    assert railway.block(a) and a.status["vanished"] == ["line"]
    assert a.ask("empty", section="line") is None
    assert railway.block(a, seconds=40) is None


def test_such_a_train_needs_no_person_if_it_is_seen_to_arrive():
    railway, a, b = lose_a_link_as_a_train_enters(1, then={"line"})
    assert b.set("in") is None
    railway.wait(5)
    for occupied in ("line throat", "throat", "throat platform", "platform"):
        b.occupied = set(occupied.split())
        a.occupied = b.occupied & {"line"}
        railway.wait(5)
    railway.wait(25)
    assert a.status["vanished"] == b.status["vanished"] == []
    assert railway.directions == ["free", "free"]
