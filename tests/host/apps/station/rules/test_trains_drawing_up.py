"""A train from an open end needs no route to run up to its first signal."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

ARRIVAL = Route("in", "home", "stop", ("throat", "platform"))
TABLE = table_of(
    ARRIVAL,
    Route("out", "starter", "away", ("throat", "near"), (("Q", "normal"),)),
    Route("yard", "Y", "away", ("near", "mid"), (("Q", "reverse"),)),
    Route("spur", "Z", "stop2", ("spur",), (("Q", "reverse"),)),
)
APPROACHES = {"starter": ("platform",), "home": ("far", "mid", "near"), "Y": ("y",), "Z": ("z",)}
REVERSE = {"points": "Q", "position": "reverse"}
ACTS = [("move", REVERSE), ("hold", REVERSE), ("block", {"points": "Q"})]
ACTS += [("block", {"section": "near"}), ("set", {"route": "spur"})]


def station(**settings):
    return Box(TABLE, approaches=APPROACHES, open_ends=("far",), **settings)


@pytest.mark.parametrize(("action", "names"), ACTS)
@pytest.mark.parametrize("settings", [{}, {"points_sections": {"Q": ("near",)}}])
def test_no_points_move_and_no_block_is_given_ahead_of_it(action, names, settings):
    box = station(**settings)
    box.play("far", "far mid", "mid")
    box.ask(action, **names)
    assert box.events[-1].reason.endswith("from section mid") and not box.motors
    assert box.ask("standing", section="mid") is box.ask(action, **names) is None


@pytest.mark.parametrize("mishap", ["cancel", "restart", "lost shunt", "lost link"])
def test_no_timer_or_loss_of_sight_ends_that(mishap):
    box = station()
    box.play("far")
    box.clear("in")
    box.ask("cancel", route="in")
    box.play("far mid", "mid")
    box.occupied = set() if mishap == "lost shunt" else {"mid"}
    box.unseen = {"mid"} if mishap == "lost link" else set()
    if mishap == "restart":
        box.restart()
    box.wait(30)
    assert box.ask("move", **REVERSE) and box.ask("block", section="near") and not box.motors


def test_a_route_is_set_over_points_that_are_only_guessed_to_lie_short_of_its_signal():
    table = table_of(
        *(
            route
            for track, lie in (("one", "normal"), ("two", "reverse"))
            for route in (
                Route(f"in-{track}", "home", "stop", ("j", track), (("P", lie),)),
                Route(f"out-{track}", track, "away", ("j", "near"), (("P", lie),)),
            )
        )
    )
    box = Box(table, approaches={"home": ("far", "near")}, open_ends=("far",))
    assert box.logic.layout.points_sections["P"] == {"j", "near"}
    box.play("far")
    box.clear("in-two")


def test_no_failed_section_is_released_ahead_of_it():
    box = station()
    box.play("near", "near far", "near far mid", "near mid")
    assert box.ask("release", section="near") == "a train may run into it from section mid"
    assert box.ask("standing", section="mid") is box.ask("release", section="near") is None


@pytest.mark.parametrize(
    "route",
    [
        Route("over", "X", "stop2", ("near", "yard")),
        Route("over", "X", "limit", ("throat", "near"), kind="shunt"),
        Route("over", "X", "stop2", ("yard",), overlap=("near",)),
    ],
)
def test_no_route_is_set_into_its_way_but_its_own(route):
    own = Route("own", "D", "home", ("near",), kind="shunt")
    approaches = {"home": ("far", "mid", "near"), "X": ("x",), "D": ("far", "mid")}
    box = Box(table_of(ARRIVAL, route, own), approaches=approaches, open_ends=("far",))
    box.play("far x", "far mid x", "mid x")
    assert box.set("over") == "a train may draw up into its way from section mid"
    box.clear("own")


def crossed(**approaches):
    """No row lists `near`, where the way from signal X crosses the approach of the home."""
    table = table_of(ARRIVAL, Route("over", "X", "Z", ("yard",)), Route("on", "Z", "end", ("z2",)))
    approaches = {"home": ("far", "mid", "near"), "X": ("x",), "Z": ("yard", "z")} | approaches
    return Box(table, approaches=approaches, open_ends=("far",))


@pytest.mark.parametrize("action", ["set", "hand"])
@pytest.mark.parametrize("approaches", [{"Z": ("yard", "near", "z")}, {"X": ("x", "near", "x2")}])
def test_no_train_is_sent_into_its_way_over_track_that_the_row_omits(action, approaches):
    box = crossed(**approaches)
    box.play("x", "far x", "far mid x", "mid x")
    assert box.ask(action, route="over") == "a train may draw up into its way from section mid"
    assert box.ask("standing", section="mid") is box.ask(action, route="over") is None


def test_a_train_is_not_in_its_own_way_at_a_signal_with_a_shorter_approach():
    call = Route("call", "C", "stop", ARRIVAL.sections, kind="call-on")
    approaches = {"home": ("far", "mid", "near"), "C": ("mid", "near")}
    box = Box(table_of(ARRIVAL, call), approaches=approaches, open_ends=("far",))
    box.play("far", "far mid", "far mid near")
    box.clear("call")


def test_a_hand_signal_is_unproved_once_a_lost_train_may_have_rolled_into_its_way():
    box = crossed(Z=("yard", "near", "z"))
    box.play("x")
    assert box.ask("hand", route="over") is None
    box.play("far x", "far mid x", "mid x", "x")
    box.wait(12)
    assert box.ask("empty", section="mid") is None and box.status["vanished"] == ["near"]
    box.wait(1)
    assert box.working["unproved_hands"] == ["over"]


@pytest.mark.parametrize("failure", ["unseen", "occupied"])
def test_a_word_for_a_section_does_not_outlast_a_train_that_comes_over_failed_track(failure):
    yard = Route("yard", "Y", "home", ("near",), (("Q", "reverse"),), kind="shunt")
    box = Box(
        table_of(ARRIVAL, yard),
        approaches={"home": ("far", "mid", "near"), "Y": ("y",)},
        open_ends=("far",),
        points_sections={"Q": ("near",)},
    )
    getattr(box, failure).update(("mid", "near"))
    box.wait(5)
    box.release(section="mid")
    box.release(section="near")
    assert box.working["failed"] == ["mid", "near"]
    box.play(*(" ".join((*box.occupied, entering)) for entering in ("far", "")))
    box.wait(12)
    # The train stands in `near`, so both words are true.
    assert box.ask("empty", section="far") is None
    box.release(section="mid")
    assert box.ask("move", **REVERSE) and not box.motors


def test_a_failed_track_circuit_where_the_two_ways_cross_changes_nothing():
    box = crossed(X=("x", "near", "x2"))
    box.play("x", "x near", "x near far", "x near far mid", "x near mid")
    assert box.set("over") == "a train may draw up into its way from section mid"
