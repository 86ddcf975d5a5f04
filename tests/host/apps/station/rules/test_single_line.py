import random

import pytest

from support.passing_loop import Box, table_of
from support.single_line import END, Railway, send_out
from vitalio.apps.station import Request, Route


def test_the_direction_is_locked_until_the_train_has_left_the_line(railway):
    a, b = railway.ends
    assert b.set("out") == "line L is locked for trains from the far end"
    b.set("in")
    for at_a, at_b in [
        ("platform throat", ""),
        ("throat line", "line"),
        ("line", "line"),
        ("line", "line throat"),
    ]:
        a.occupied, b.occupied = set(at_a.split()), set(at_b.split())
        railway.wait(3)
        assert railway.directions == ["out", "in"]
    a.occupied, b.occupied = set(), {"throat", "platform"}
    railway.wait(3)
    b.occupied = {"platform"}
    railway.wait(12)
    assert railway.directions == ["free", "free"] and b.set("out") is None
    railway.wait(14)
    assert b.signals == {"starter"}


def test_no_train_follows_one_that_has_vanished_on_the_line(railway):
    a, b = railway.ends
    send_out(railway)
    a.occupied, b.occupied = {"platform"}, set()
    railway.wait(15)
    assert a.set("out") is None and b.status["vanished"] == ["line"]
    railway.wait(20)
    assert not a.signals
    b.ask("empty", section="line")
    railway.wait(4)
    assert a.signals == {"starter"}


def test_a_train_that_vanishes_with_its_head_on_the_line_has_not_left(railway):
    a = railway.a
    for occupied in ("platform throat", "throat", "throat line", ""):
        a.occupied = set(occupied.split())
        railway.b.occupied = a.occupied & {"line"}
        railway.wait(3)
    railway.wait(15)
    assert a.status["vanished"] == ["throat"] and a.set("in")


def test_a_lost_link_puts_the_signal_back_and_frees_nothing(railway):
    a, b = railway.ends
    b.unknown = {"L-asked"}
    railway.wait(15)
    assert not a.signals and railway.directions == ["out", "in"]
    b.unknown = set()
    railway.wait(3)
    assert not a.signals and a.set("out") is None and a.signals


def test_an_end_that_has_restarted_gives_nothing_while_its_train_may_start(railway):
    a, b = railway.ends
    a.restart()
    railway.wait(3)
    assert b.set("out") is None
    for _ in range(22):
        railway.step()
        assert "L-give" not in a.others


def test_a_route_is_refused_if_the_far_end_never_answers():
    box = Railway().a
    box.set("out")
    box.wait(33)
    assert box.said("route")[-1] == ("out", "refused", "the far end has not given line L")


def test_whatever_both_ends_ask_and_lose_only_one_has_a_route_on_to_the_line():
    given = set()
    for seed in range(4):
        choose, railway = random.Random(seed), Railway(lag=1 + 4 * seed)
        for _ in range(600):
            asked = [], []
            for box, requests in zip(railway.ends, asked, strict=True):
                if choose.random() < 0.08:
                    requests.append(Request(choose.choice(["set", "set", "cancel"]), "out"))
                if choose.random() < 0.03:
                    relays = ["L-ask", "L-give", "L-asked", "L-given", *[None] * 12]
                    box.unknown = {choose.choice(relays)} - {None}
                if choose.random() < 0.002:
                    box.restart()
            railway.step(*asked)
            has = [box.phase("out") not in (None, "setting", "waiting") for box in railway.ends]
            assert not all(has)
            given.add(tuple(has))
    assert len(given) == 3


def test_no_line_is_given_towards_a_signal_that_may_be_stuck_at_proceed(railway):
    a, b = railway.ends
    b.welded = {"home"}
    railway.wait(2)
    assert not a.signals and "has not given" in a.set("out")
    b.welded = set()
    railway.wait(12)
    assert not a.signals and a.set("out") is None


def test_a_line_that_reads_given_before_it_is_asked_for_is_not_given():
    box = Railway().a
    box.picked = {"L-given"}
    assert "L-given is not proved dropped" in box.set("out")


@pytest.mark.parametrize("railway", [(28, 16_000)], indirect=True)
@pytest.mark.parametrize("stalls", [True, False])
def test_no_train_follows_before_a_slow_far_end_could_have_objected(railway, stalls):
    a, b = railway.ends
    b.set("in")
    send_out(railway)
    railway.wait(14)  # The far end's report of the train is as slow.
    a.occupied, b.occupied = {"platform", "line"}, {"line"} if stalls else {"line", "throat"}
    railway.wait(3)
    a.occupied, b.occupied = {"platform"}, set() if stalls else {"throat", "platform"}
    shown = set()
    for _ in range(50):
        railway.step([Request("set", "out")])
        shown |= a.signals
    assert shown == (set() if stalls else {"starter"})


@pytest.mark.parametrize("is_released", [False, True])
def test_a_failed_relay_here_does_not_hide_a_stall_from_the_far_end(is_released):
    railway = Railway()
    a, b = railway.ends
    a.occupied = {"platform"}
    if is_released:
        b.occupied = {"line"}
        railway.wait(25)
        b.release(section="line")
    a.set("out")
    railway.wait(4)
    assert a.signals == {"starter"}
    for occupied in ("platform throat", "throat line", "line", "platform"):
        a.occupied = set(occupied.split())
        b.occupied |= a.occupied & {"line"}
        railway.wait(3)
    for _ in range(80):
        railway.step([Request("set", "out")])
        assert not a.signals
    assert railway.block(a)


def test_a_line_is_not_given_while_a_train_is_lost_further_out():
    table = table_of(
        Route("out", "starter", "away", ("throat", "near", "far")),
        Route("in", "home", "stop", ("throat", "platform")),
    )
    approaches = {"starter": ("platform",), "home": ("far", "near")}
    box = Box(table, ["L-asked"], lines={"L": ("near", "far")}, approaches=approaches)
    box.until(lambda: "L-give" in box.others)
    box.play("far")
    assert "L-give" in box.others
    box.play("")
    assert "L-give" not in box.others


@pytest.mark.parametrize("dark", ["home-lamp", "distant-lamp"])
def test_no_line_is_given_towards_a_dark_signal_or_its_dark_distant(dark):
    approaches = {"starter": ("platform",), "home": ("line",)}
    lamps = {"lamps": ("home", "distant"), "distants": {"distant": "home"}}
    picked = "L-asked", "home-lamp", "distant-lamp"
    box = Box(END, picked, lines={"L": ("line",)}, approaches=approaches, **lamps)
    box.until(lambda: "L-give" in box.others)
    box.picked.remove(dark)
    for _ in range(30):
        box.step()
        assert "L-give" not in box.others


def test_each_train_over_a_failed_line_needs_a_word_at_both_ends():
    railway = Railway()
    a, b = railway.ends
    a.occupied, b.occupied = {"platform", "line"}, {"line"}
    railway.wait(25)

    def release(box):
        assert box.ask("release", section="line") is box.ask("confirm", section="line") is None
        railway.wait(10)

    def is_given():
        assert a.ask("hand", route="out") is None
        railway.wait(35)
        return a.phase("out") == "hand"

    release(a)
    release(b)
    assert is_given() and a.ask("cancel", route="out") is None
    railway.wait(20)
    release(a)
    railway.wait(15)
    assert not is_given()
    release(b)
    assert is_given()


def test_no_line_is_given_while_a_restart_would_forget_a_stall_on_it(railway):
    a, b = railway.ends
    b.hindrance = "the file of trains cannot be written"
    railway.wait(15)
    assert not a.signals and "has not given" in a.set("out")
    b.hindrance = None
    railway.wait(3)
    assert not a.signals and a.set("out") is None and a.signals


def test_a_line_that_is_out_of_sight_is_given_on_a_word_for_one_train():
    railway = Railway()
    a, b = railway.ends
    a.occupied, b.unseen = {"platform"}, {"line"}
    railway.wait(25)
    b.release(section="line")
    a.set("out")
    railway.wait(8)
    assert a.signals == {"starter"}
    for occupied in ("platform throat", "throat line", "line", "platform"):
        a.occupied = set(occupied.split())
        railway.wait(3)
    for _ in range(80):
        railway.step([Request("set", "out")])
        assert not a.signals


@pytest.mark.parametrize("is_down", [False, True])
def test_no_train_follows_one_that_stalled_while_the_far_end_could_not_see(railway, is_down):
    a, b = railway.ends
    a.occupied = {"platform", "throat"}
    railway.wait(3)
    b.unseen = set(b.logic.layout.sections) if is_down else {"line"}
    railway.wait(3)
    for occupied in ("throat line", "line", "platform"):
        a.occupied = set(occupied.split())
        railway.wait(3)
    if is_down:
        b.restart()
    b.unseen = set()
    for _ in range(80):
        railway.step([Request("set", "out")])
        assert not a.signals
    assert a.status["vanished"] == ["line"] and a.ask("block", section="line")
    assert a.ask("empty", section="line") is None
    railway.wait(5)
    assert a.set("out") is None
    railway.wait(15)
    assert a.signals == {"starter"}


def test_a_far_end_that_lost_sight_of_an_empty_line_needs_no_person(railway):
    a, b = railway.ends
    b.unseen = {"line"}
    railway.wait(15)
    b.unseen = set()
    railway.wait(15)
    assert not a.signals and a.set("out") is None and a.signals


@pytest.mark.parametrize("fault", ["given", "track relay"])
def test_no_train_follows_one_for_which_given_never_dropped(railway, fault):
    a = railway.a
    step = railway.step if fault == "track relay" else lambda asked: a.step(*asked)
    for occupied in ("platform throat", "throat line", "line", *["platform"] * 15):
        a.occupied = set(occupied.split())
        for _ in range(6):
            step([Request("set", "out")])
            assert not a.signals
    assert a.status["vanished"] == ["line"] and a.ask("block", section="line")


@pytest.mark.parametrize("lost_at", range(6, 12))
def test_nor_one_for_which_a_stuck_given_was_out_of_sight_for_a_moment(railway, lost_at):
    a = railway.a
    places = ["platform throat", "throat line", "line", *["platform"] * 8]
    for step in range(6 * len(places)):
        a.occupied = set(places[step // 6].split())
        a.unknown = {"L-given"} if step == lost_at else set()
        a.step(Request("set", "out"))
        assert not a.signals
    assert a.status["vanished"] == ["line"]
