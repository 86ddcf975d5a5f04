"""No timer and no name in a row stops a train: only a main signal does, or a shunt's limit."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ONWARD = Route("on", "starter", "away", ("neck", "line"))
PLATFORM = {"home": ("west",), "starter": ("near", "far"), "disc": ("neck",)}
ARRIVAL = "west throat", "throat", "throat near", "near"


def shunted_at(*sections, berth="neck"):
    arrival = Route("in", "home", "starter", ("throat", "near"))
    shunt = Route("back", "disc", "stop", sections, kind="shunt")
    box = Box(table_of(arrival, ONWARD, shunt), approaches=PLATFORM | {"disc": (berth,)})
    box.play("west")
    box.clear("in")
    box.play(*ARRIVAL)
    return box


@pytest.mark.parametrize("restarts", [False, True])
def test_nothing_is_sent_against_a_train_that_has_yet_to_draw_up_to_its_signal(restarts):
    box = shunted_at("far", "near")
    if restarts:
        box.restart()
    box.wait(30)
    box.play("near neck")
    refusals = box.set("back"), box.ask("hand", route="back")
    assert set(refusals) == {"a train may run on into its way from section near"}
    assert box.ask("standing", section="near") is None
    box.clear("back")
    box.wait(5)
    assert box.signals == {"disc"}


def test_a_shunt_may_still_follow_it_once_it_has_had_time_to_stop():
    box = shunted_at("throat", "near", berth="west")
    box.play("west near")
    box.clear("back")


def called_on(kind, to):
    arrival = Route("in", "home", to, ("throat", "near"), kind=kind)
    through = Route("through", "main", "starter", ("throat", "near", "far"), NORMAL)
    across = Route("across", "yard", "stop", ("far", "neck", "line"), REVERSE)
    approaches = {"home": ("west",), "main": ("west",), "starter": ("near", "far"), "yard": ()}
    table = table_of(arrival, through, across, ONWARD)
    geography = {"points_sections": {"P": ("far",)}, "open_ends": ("west", "line")}
    box = Box(table, approaches=approaches, **geography)
    box.play("west")
    box.clear("in")
    box.play(*ARRIVAL)
    return box


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("kind", "to"), [("call-on", "platform"), ("shunt", "away")])
def test_points_stay_ahead_of_a_move_at_sight_that_has_no_limit(kind, to, restarts):
    box = called_on(kind, to)
    if restarts:
        box.restart()
        box.wait(30)
    assert box.ask("move", points="P", position="reverse") and not box.motors
    assert box.ask("standing", section="near") is None
    assert box.ask("move", points="P", position="reverse") is None


def test_a_shunt_stops_at_its_limit():
    assert called_on("shunt", "limit").ask("move", points="P", position="reverse") is None


@pytest.mark.parametrize("kind", ["shunt", "call-on"])
def test_a_move_at_sight_is_refused_if_it_turns_off_the_track_that_is_held_for_it(kind):
    short = Route("short", "disc", "starter", ("near",), REVERSE, kind=kind)
    whole = Route("in", "home", "starter", ("near", "far"), NORMAL)
    approaches = PLATFORM | {"disc": ("west",)}
    box = Box(
        table_of(short, whole, ONWARD), approaches=approaches, points_sections={"P": ("near",)}
    )
    assert "no row shows where its train goes from section near" in box.set("short")


@pytest.mark.parametrize("kind", ["main", "call-on", "shunt"])
def test_only_a_shunt_stops_at_the_shunt_signal_that_its_row_names(kind):
    arrival = Route("in", "home", "disc", ("throat", "near"), kind=kind)
    shunt = Route("draw", "disc", "stop", ("far",), kind="shunt")
    across = Route("across", "yard", "end", ("spur", "far"))
    approaches = {"home": ("west",), "disc": ("near",), "yard": ("dock",)}
    box = Box(table_of(arrival, shunt, across), approaches=approaches)
    box.play("west dock")
    box.clear("in")
    assert (box.set("across") is None) == (kind == "shunt")
