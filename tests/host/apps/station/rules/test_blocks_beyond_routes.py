"""A route that ends at no signal sends its train on over sections that it does not list."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Request, Route
from vitalio.errors import InputError

ROUTES = (
    Route("out", "starter", "away", ("throat", "near")),
    Route("in", "home", "stop", ("throat", "platform")),
)


@pytest.fixture
def box():
    approaches = {"starter": ("platform",), "home": ("far", "near")}
    box = Box(table_of(*ROUTES), approaches=approaches, open_ends=("far",))
    box.play("platform")
    return box


def test_no_train_is_sent_out_towards_a_block(box):
    assert box.ask("block", section="far") is None
    assert box.set("out") == "section far is blocked by ada"


def test_nor_towards_a_train_on_track_that_is_in_no_route(box):
    box.clear("out")
    box.play("platform far")
    assert not box.signals
    refusal = "section far is not proved clear, where its train runs on"
    assert box.set("out") == box.ask("hand", route="out") == refusal
    box.ask("cancel", route="out")
    box.until(lambda: not box.phase("out"))
    box.release(section="far")
    assert box.ask("empty", section="near") is None
    assert box.set("out") == refusal and box.ask("hand", route="out") is None
    box.wait(3)
    assert not box.working["unproved_hands"]
    box.play("platform")
    assert box.working["unproved_hands"] == ["out"]


def test_no_block_is_given_ahead_of_a_train_that_is_leaving(box):
    box.clear("out")
    assert box.ask("block", section="far") == "out is locked there"
    box.play("platform throat", "throat", "throat near", "near")
    assert not box.phase("out")
    assert box.ask("block", section="far") == "a train may run into it from section near"
    box.play("near far", "far", "")
    assert box.ask("block", section="far") == "section far is not proved clear"
    box.wait(10)
    assert box.ask("block", section="far") is None


def test_nor_after_a_restart(box):
    box.clear("out")
    box.restart()
    box.wait(11.5)
    assert box.ask("block", section="far") == "out counts as locked since the restart"


@pytest.mark.parametrize("home", [{}, {"home": ("far", "near")}])
def test_a_train_runs_out_by_the_routes_that_lead_in(home):
    table = table_of(*ROUTES, Route("up", "outer", "home", ("far", "near")))
    approaches = {"starter": ("platform",), "outer": ("edge",)} | home
    geography = {"approaches": approaches, "open_ends": ("edge",)}
    box = Box(table, **geography)
    for section in ("edge", "far"):
        assert box.ask("block", section=section) is None
        assert box.set("out") == f"section {section} is blocked by ada"
    with pytest.raises(InputError, match="X in far, which the train of out runs on over"):
        Box(table, **geography, crossings={"X": ("far",)})
    with pytest.raises(InputError, match="out leads on to line L"):
        Box(table, **geography, lines={"L": ("edge",)})


@pytest.mark.parametrize("to", ["starter", "platform"])
def test_a_train_runs_up_to_the_next_signal_and_no_further(to):
    table = table_of(
        Route("in", "home", to, ("throat", "near")),
        Route("on", "starter", "away", ("neck", "line")),
        Route("back", "other", "away", ("neck", "far", "near", "throat", "west")),
    )
    box = Box(table, approaches={"home": ("west",), "starter": ("near", "far"), "other": ("line",)})
    assert box.ask("block", section="far") is None
    assert box.set("in") == "section far is blocked by ada"
    assert box.ask("unblock", section="far") is None and box.ask("block", section="neck") is None
    box.clear("in")
    assert box.ask("block", section="far") == "in is locked there"


@pytest.fixture
def platform():
    """The table lists only the throats, so its routes into the platform share nothing."""
    routes = [
        Route("down", "home-w", "starter-e", ("wp",)),
        Route("up", "home-e", "starter-w", ("ep",)),
        Route("out-e", "starter-e", "away", ("ep", "east")),
        Route("out-w", "starter-w", "away", ("wp", "west")),
    ]
    approaches = {"home-w": ("west",), "home-e": ("east",)}
    approaches |= {"starter-w": ("ep", "platform"), "starter-e": ("wp", "platform")}
    box = Box(table_of(*routes), approaches=approaches, open_ends=("west", "east"))
    box.play("west east")
    return box


def test_two_trains_are_not_sent_on_to_track_that_is_in_no_route(platform):
    platform.clear("down")
    assert platform.set("up") == "the train of down needs section platform"
    platform.play("west wp east", "wp east")
    assert not platform.phase("down")
    assert platform.set("up") == "a train may run on into its way from section wp"
    platform.play("wp platform east", "platform east")
    platform.clear("out-w")
    platform.play("platform wp east", "wp east", "wp west east", "west east", "east")
    platform.wait(12)
    platform.clear("up")


def test_nor_in_one_step(platform):
    platform.step(Request("set", "down"), Request("set", "up"))
    platform.wait(3)
    assert platform.signals == {"home-w"}


def test_nor_past_a_signal_that_is_stuck(platform):
    platform.clear("up")
    platform.welded = {"home-w"}
    platform.step()
    assert not platform.signals and "home-w" in platform.set("up")
