"""A train on a single line is its sender's until the far end reports that it has it."""

import pytest

from support.single_line import Railway, send_out

TRACK = {"platform", "throat", "line"}
WIRES = {"L-ask", "L-give", "L-asked", "L-given"}


def enter_the_throat(railway):
    railway.a.occupied = {"platform", "throat"}
    railway.wait(3)


def stall(railway):
    """The train runs on to the line and loses its shunt. Then all sight returns."""
    for occupied in ("throat line", "line", ""):
        railway.a.occupied = set(occupied.split())
        railway.wait(3)
    for box in railway.ends:
        box.unseen, box.unknown = set(), set()
    railway.deaf = []
    railway.wait(25)


def is_kept_by_its_sender(railway):
    is_locked = railway.directions[0] == "out" and railway.b.set("out")
    return is_locked and railway.a.status["vanished"] == ["line"]


def arrive(railway):
    a, b = railway.ends
    assert b.set("in") is None
    for occupied in ("line", "line throat", "throat platform", "platform"):
        b.occupied = set(occupied.split())
        a.occupied = b.occupied & {"line"}
        railway.wait(3)


@pytest.mark.parametrize("railway", [(1, 10_000), (8, 10_000)], indirect=True)
@pytest.mark.parametrize("steps_before", [0, 2])
def test_a_far_end_that_goes_blind_just_before_the_entry_hides_no_stall(railway, steps_before):
    a, b = railway.ends
    enter_the_throat(railway)
    b.unseen = {"line"}
    for _ in range(steps_before):
        railway.step()
    assert "L-given" in a.picked
    stall(railway)
    assert is_kept_by_its_sender(railway)
    assert a.ask("empty", section="line") is None
    railway.wait(15)
    assert railway.directions == ["free", "free"]


@pytest.mark.parametrize(("unseen", "unknown"), [({"line"}, set()), (TRACK, WIRES)])
def test_nor_does_blindness_at_both_ends(railway, unseen, unknown):
    a, b = railway.ends
    enter_the_throat(railway)
    a.unseen, a.unknown, b.unseen = unseen, unknown, {"line"}
    stall(railway)
    assert is_kept_by_its_sender(railway)


def test_nor_a_failed_relay_here_that_picks_again_over_a_second_train():
    railway = Railway()
    a, b = railway.ends
    a.occupied = {"platform"}
    a.set("out")
    railway.wait(4)
    send_out(railway)
    b.set("in")
    for occupied in ("line throat", "throat platform", "platform"):
        a.occupied, b.occupied = {"platform", "line"}, set(occupied.split())
        railway.wait(3)
    railway.wait(20)
    assert a.ask("cancel", route="out") is None
    railway.wait(15)
    assert a.ask("release", section="line") is a.ask("confirm", section="line") is None
    railway.wait(10)
    assert a.ask("hand", route="out") is None
    railway.wait(15)
    assert a.phase("out") == "hand"
    b.unseen = {"line"}
    for occupied in ("platform throat line", "throat line", "line", "line", "line"):
        a.occupied = set(occupied.split())
        railway.wait(4)
    assert a.ask("empty", section="throat") is a.ask("cancel", route="out") is None
    a.occupied = set()
    railway.wait(5)
    b.unseen = set()
    railway.wait(25)
    assert is_kept_by_its_sender(railway)


def test_a_far_end_whose_restart_would_forget_the_train_does_not_report_it(railway):
    a, b = railway.ends
    b.hindrance = "the file of trains cannot be written"
    send_out(railway)
    a.occupied = b.occupied = set()
    railway.wait(3)
    assert a.status["vanished"] == ["line"]


def test_an_asked_that_could_be_stuck_puts_the_signal_back(railway):
    railway.a.unknown = {"L-asked"}
    railway.step()
    assert not railway.a.signals


def test_a_train_that_is_seen_late_is_reported_and_needs_no_person(railway):
    a, b = railway.ends
    b.unseen = {"line"}
    send_out(railway)
    b.unseen = set()
    railway.wait(10)
    arrive(railway)
    railway.wait(15)
    assert a.status["vanished"] == b.status["vanished"] == []
    assert railway.directions == ["free", "free"]
    assert "in" not in [state for _, state, _ in a.said("line")]


def test_a_board_that_drops_its_relay_as_it_fails_needs_no_person(railway):
    a, b = railway.ends
    b.occupied = {"line"}
    railway.step()
    b.occupied, b.unseen = set(), {"line"}
    railway.wait(15)
    b.unseen = set()
    railway.wait(15)
    assert a.set("out") is None and a.signals


def test_the_report_ends_although_the_track_circuit_stays_dropped(railway):
    send_out(railway)
    assert "L-ask" in railway.b.others
    railway.wait(32)
    assert "L-ask" not in railway.b.others


def let_the_far_end_ask_for_itself(railway, seconds):
    """Its repeater is lost, so it takes the line for free ahead of the train."""
    railway.b.occupied, railway.deaf = {"platform"}, [railway.b]
    railway.wait(5)
    assert railway.b.set("out") is None
    railway.wait(seconds)


@pytest.mark.parametrize("railway", [(8, 10_000)], indirect=True)
@pytest.mark.parametrize("seconds", [5, 15])
@pytest.mark.parametrize("failed", [set(), {"line"}])
def test_the_far_end_s_own_asking_is_no_report(railway, seconds, failed):
    enter_the_throat(railway)
    railway.a.occupied = {"throat", *failed}
    let_the_far_end_ask_for_itself(railway, seconds)
    railway.b.unseen = {"line"}
    stall(railway)
    assert is_kept_by_its_sender(railway)


def test_an_end_asks_for_a_block_only_while_it_sees_the_line_clear():
    railway = Railway()
    railway.deaf = [railway.a]
    railway.wait(15)
    assert "being asked for" in railway.b.ask("block", section="line")
    railway.wait(2)
    assert "L-ask" in railway.b.others
    railway.b.unseen = {"line"}
    railway.step()
    assert "L-ask" not in railway.b.others


def test_an_end_asks_for_itself_only_once_its_give_has_rested(railway):
    let_the_far_end_ask_for_itself(railway, 4)
    assert "L-ask" not in railway.b.others
    railway.wait(4)
    assert "L-ask" in railway.b.others
