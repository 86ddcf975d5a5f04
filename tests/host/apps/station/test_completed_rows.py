"""Track that a row omits is proved and kept, though the table shows no conflict over it."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

ARRIVAL = Route("in", "home", "starter", ("throat", "near"))
ONWARD = Route("on", "starter", "away", ("neck", "line"))
ACROSS = Route("across", "yard", "stop", ("gate", "middle", "dock"))
SHORT = Route("across", "yard", "stop", ("gate",), overlap=("middle",))
PLATFORM = {"home": ("west",), "starter": ("near", "middle", "far"), "yard": ("spur",)}


def station(*routes, **settings):
    table = table_of(*routes)
    approaches = {signal: PLATFORM[signal] for signal in table.signals if signal in PLATFORM}
    box = Box(table, **{"approaches": approaches} | settings)
    box.wait(5)
    return box


@pytest.mark.parametrize("stands_in", ["middle", "far"])
def test_no_train_is_sent_at_a_vehicle_beyond_its_route(stands_in):
    box = station(ARRIVAL, ONWARD, ACROSS)
    box.play("west")
    box.clear("in")
    box.play(f"west {stands_in}")
    assert not box.signals
    assert box.set("in") == f"section {stands_in} is not proved clear, where its train runs on"


def test_nor_at_one_that_is_coming_in_by_the_way_that_it_leaves():
    box = station(
        Route("out", "starter", "away", ("throat", "near")),
        Route("in", "home", "stop", ("throat", "platform")),
        Route("up", "outer", "home", ("far", "near")),
        approaches={"starter": ("platform",), "outer": ("edge",)},
    )
    box.play("platform far")
    assert box.set("out") == "section far is not proved clear, where its train runs on"


def test_a_track_that_only_shares_the_last_section_is_not_needed():
    box = station(
        Route("out", "starter", "away", ("diamond",)),
        Route("by", "yard", "branch", ("siding", "diamond")),
        approaches={"starter": ("platform",), "yard": ("spur",)},
    )
    box.play("platform siding")
    box.clear("out")


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("across", [ACROSS, SHORT])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(("route", "stands_in"), [("in", "west"), ("on", "near")])
def test_two_trains_are_not_given_the_same_track(route, stands_in, is_first, across, restarts):
    arrivals, ends = ([ARRIVAL], None) if route == "in" else ([], ("line", "spur"))
    box = station(ONWARD, across, *arrivals, restart_ms=30_000, open_ends=ends)
    first, second = (route, "across") if is_first else ("across", route)
    box.play(stands_in if is_first else "spur")
    box.clear(first)
    if restarts:
        box.restart()
        box.wait(16)
    box.play(f"{stands_in} spur")
    assert box.set(second)
    box.ask("cancel", route=first)
    box.wait(30)
    box.clear(second)


def test_the_track_is_kept_until_the_train_has_run_over_it():
    box = station(ARRIVAL, ONWARD, ACROSS)
    box.play("west spur")
    box.clear("in")
    for occupied in ("west throat", "throat", "throat near", "near", "near middle", "middle far"):
        box.play(f"{occupied} spur")
        assert box.set("across")
    box.play("far spur")
    box.clear("across")


def test_a_train_runs_through_with_its_second_signal_clear():
    box = station(ARRIVAL, ONWARD, ACROSS)
    box.play("west")
    box.clear("on")
    box.clear("in")
    box.play("west throat", "throat", "throat near", "near", "near middle", "middle", "middle far")
    assert box.signals == {"starter"}


def test_two_trains_leave_a_platform_at_its_two_ends():
    back = Route("back", "yard", "away", ("throat", "west"))
    approaches = {"starter": ("near", "middle", "far"), "yard": ("far", "middle", "near")}
    box = station(ONWARD, back, approaches=approaches)
    box.play("near far")
    box.clear("on")
    box.clear("back")
    assert box.signals == {"starter", "yard"}


@pytest.mark.parametrize("sections", [("gate", "middle", "far"), ("far", "middle", "gate")])
@pytest.mark.parametrize(("route", "stands_in"), [("in", "west"), ("on", "near")])
def test_no_signal_clears_over_points_that_lie_for_another_track(route, stands_in, sections):
    other = replace(ACROSS, sections=sections, points=(("P", "reverse"),))
    box = station(ARRIVAL, ONWARD, other, points_sections={"P": ("middle",)})
    assert box.ask("move", points="P", position="reverse") is None
    box.play("", stands_in)
    assert box.set(route) == "points P lie for across, in its train's way"
    box.ask("standing", section=stands_in)
    assert box.ask("move", points="P", position="normal") is None
    box.wait(6)
    box.clear(route)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("to", "sections"), [("starter", ("middle", "dock")), ("platform", ("middle", "near", "dock"))]
)
def test_a_signal_with_no_approach_does_not_stop_a_train_that_it_cannot_face(
    to, sections, restarts
):
    other = Route("across", "yard", "stop", sections)
    back = Route(
        "back", "disc", "stop", ("neck", "far", "middle"), (("P", "normal"),), kind="shunt"
    )
    approaches = PLATFORM | {"yard": (), "disc": ("line",)}
    geography = {"approaches": approaches, "points_sections": {"P": ("far",)}}
    box = station(replace(ARRIVAL, exit=to), ONWARD, back, other, **geography)
    box.play("west")
    box.clear("in")
    box.play("west throat", "throat", "throat near", "near")
    if restarts:
        box.restart()
        box.wait(30)
    assert box.ask("move", points="P", position="reverse") and not box.motors
    assert box.ask("standing", section="near") is None
    assert box.ask("move", points="P", position="reverse") is None


@pytest.mark.parametrize("berth", [(), ("near",)])
@pytest.mark.parametrize(("route", "stands_in"), [("in", "west"), ("on", "near")])
def test_nor_does_a_shunt_signal_stop_a_train_on_a_main_route(route, stands_in, berth):
    draw_up = Route("draw", "disc", "stop", ("middle",), kind="shunt")
    approaches = PLATFORM | {"disc": berth}
    box = station(replace(ARRIVAL, exit="platform"), ONWARD, ACROSS, draw_up, approaches=approaches)
    box.play(f"{stands_in} spur")
    box.clear(route)
    assert box.set("across") == f"the train of {route} needs section middle"
