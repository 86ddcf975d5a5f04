"""A train runs on over every joint that a list shows, unless a main signal can face it there."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

RUNS_INTO_NEAR = "section near is not proved clear, where its train runs on"
UNPLACED = (
    "no row shows which way its train runs through section yard. Give the approaches of signal X"
)
LIST_ON = (
    "no row shows where its train goes from section yard. List its sections up to the next "
    "signal, or to one of the open_ends"
)
ONWARD = Route("on", "starter", "away", ("neck", "line"))


def answers(box, occupied):
    """With a signal and by hand."""
    box.play(occupied)
    return {box.set("short"), box.ask("hand", route="short")}


@pytest.mark.parametrize("to", ["starter", "platform"])
def test_a_row_with_the_same_end_shows_the_way_whatever_joins_the_two(to):
    short, full = Route("short", "X", to, ("yard",)), Route("full", "Y", to, ("y1", "yard", "near"))
    approaches = {"X": ("x",), "Y": ("y",), "starter": ("mid", "near")}
    box = Box(table_of(short, full, ONWARD), approaches=approaches)
    assert all("section near" in str(answer) for answer in answers(box, "x near"))


@pytest.mark.parametrize("kind", ["shunt", "call-on"])
def test_so_does_the_row_of_a_shunt_signal_that_it_passes(kind):
    short = Route("short", "X", "east", ("throat", "yard"))
    shunt = Route("shunt", "disc", "stop", ("near", "far"), kind=kind)
    box = Box(table_of(short, shunt), approaches={"X": ("x",), "disc": ("yard",)})
    assert box.logic.layout.onward["short"] == ("near", "far")
    assert answers(box, "x near") == {RUNS_INTO_NEAR}


def test_unless_a_main_signal_stands_there_too():
    short = Route("short", "X", "east", ("throat", "yard"))
    shunt = Route("shunt", "disc", "stop", ("neck",), kind="shunt")
    approaches = {"X": ("x",), "disc": ("yard",), "starter": ("yard",)}
    box = Box(table_of(short, shunt, ONWARD), approaches=approaches)
    box.play("x neck")
    box.clear("short")


@pytest.mark.parametrize("overlap", [("yard", "near"), ("near", "yard")])
def test_an_overlap_shows_it_too(overlap):
    short = Route("short", "X", "east", ("yard",))
    arrival = Route("in", "Y", "board", ("platform",), overlap=overlap)
    box = Box(table_of(short, arrival), approaches={"X": ("x",), "Y": ("y",)})
    assert box.logic.layout.onward["in"] == ()
    assert answers(box, "x near") == {RUNS_INTO_NEAR}


@pytest.mark.parametrize(
    "others",
    [
        [Route("by", "X", "away", ("throat", "yard", "near", "far"))],
        [Route("back", "starter", "away", ("yard", "throat", "x"))],
    ],
    ids=["a main route passes the joint", "its next signal faces the other way"],
)
def test_a_signal_with_no_berth_does_not_stop_it_where_the_rows_deny_that(others):
    short = Route("short", "X", "east", ("throat", "yard"))
    box = Box(
        table_of(short, Route("in", "Z", "starter", ("near",)), *others), approaches={"X": ("x",)}
    )
    assert answers(box, "x near") == {RUNS_INTO_NEAR}


@pytest.mark.parametrize("to", ["east", "away"])
@pytest.mark.parametrize("way", [("x", "yard", "near"), ("near", "yard", "x"), ("yard", "near")])
def test_one_section_beyond_a_signal_with_no_berth_does_not_show_its_direction(way, to):
    table = table_of(Route("short", "X", to, ("yard",)), Route("by", "Y", "stop", way))
    assert answers(Box(table), "") == {UNPLACED}


def test_but_its_exit_signal_does():
    short = Route("short", "X", "starter", ("yard",))
    box = Box(table_of(short, ONWARD, Route("back", "Y", "away", ("neck", "yard", "x"))))
    box.play("x")
    box.clear("short")


@pytest.mark.parametrize("way", [("near", "yard", "leg"), ("leg", "yard", "near")])
def test_an_approach_that_begins_on_its_points_may_be_their_other_leg(way):
    short = Route("short", "X", "east", ("throat", "yard"), (("P", "normal"),))
    other = Route("other", "Y", "stop", way, (("P", "reverse"),))
    approaches = {"X": ("x",), "Y": ("y",), "starter": ("yard", "leg")}
    table = table_of(short, other, ONWARD)
    box = Box(table, approaches=approaches, points_sections={"P": ("yard",)})
    assert answers(box, "x") == {LIST_ON}


def test_a_signal_with_no_berth_does_not_stop_a_train_that_is_sent_to_another():
    short = Route("short", "X", "starter", ("yard",), (("P", "normal"),))
    shunt = Route("shunt", "disc", "stop", ("yard", "near"), (("P", "normal"),), kind="shunt")
    table = table_of(short, shunt, Route("join", "Z", "starter", ("near", "far")), ONWARD)
    box = Box(table, approaches={"X": ("x",), "disc": ("x",)}, points_sections={"P": ("yard",)})
    assert answers(box, "x") == {LIST_ON}


def test_so_may_one_that_another_row_runs_on_along():
    short = Route("short", "X", "away", ("throat", "yard"), (("P", "normal"),))
    arrival = Route("in", "Y", "starter", ("yard",), (("P", "reverse"),))
    approaches = {"X": ("x",), "Y": ("near",), "starter": ("yard", "leg")}
    table = table_of(short, arrival, ONWARD)
    box = Box(table, approaches=approaches, points_sections={"P": ("yard",)})
    assert answers(box, "x") == {LIST_ON}


def test_nor_is_that_leg_its_way_because_no_row_has_it():
    short = Route("short", "X", "east", ("yard",), (("P", "normal"),))
    other = Route("other", "Y", "stop", ("yard", "near"), (("P", "reverse"),))
    approaches = {"X": ("x",), "Y": ("leg",), "starter": ("yard", "leg", "far")}
    table = table_of(short, other, ONWARD)
    box = Box(table, approaches=approaches, points_sections={"P": ("yard",)})
    assert answers(box, "x") == {LIST_ON}


@pytest.mark.parametrize(("berth", "answer"), [("near", LIST_ON), ("leg", None)])
def test_two_rows_to_one_end_do_not_hide_a_third_side_of_their_points(berth, answer):
    short = Route("short", "X", "away", ("throat", "yard"), (("P", "normal"),))
    by = Route("by", "Y", "away", ("leg", "yard"), (("P", "reverse"),))
    third = Route("third", "Z", "stop", ("yard",), (("P", "reverse"),), kind="shunt")
    approaches = {"X": ("x",), "Y": ("y",), "Z": (berth,)}
    box = Box(table_of(short, by, third), approaches=approaches, points_sections={"P": ("yard",)})
    box.play("x")
    assert box.set("short") == answer


def test_a_row_that_begins_in_its_last_section_may_show_its_way():
    table = table_of(
        Route("short", "X", "east", ("yard",)),
        Route("shunt", "disc", "stop", ("yard", "near"), kind="shunt"),
    )
    assert answers(Box(table, approaches={"X": ("x",)}), "x") == {LIST_ON}


@pytest.mark.parametrize("listed", [(), (("P", "normal"),)])
def test_the_berth_of_a_signal_that_joins_its_run_out_is_not_its_way(listed):
    short = Route("short", "X", "east", ("throat",), listed)
    join = Route("join", "Y", "away", ("yard", "near"), (("P", "reverse"),))
    approaches = {"X": ("x",), "Y": ("leg",), "starter": ("yard", "throat", "x")}
    box = Box(
        table_of(short, join, ONWARD), approaches=approaches, points_sections={"P": ("yard",)}
    )
    assert all(str(answer).startswith("no row shows") for answer in answers(box, "x near"))


def test_a_row_over_a_crossover_may_go_on_along_its_track():
    normal, reverse = ((("P", lie), ("Q", lie)) for lie in ("normal", "reverse"))
    short = Route("short", "X", "east", ("throat", "yard"), normal)
    across = Route("across", "Y", "away", ("leg", "yard", "near"), reverse)
    places = dict.fromkeys("PQ", ("yard",))
    box = Box(table_of(short, across), approaches={"X": ("x",)}, points_sections=places)
    assert answers(box, "x") == {LIST_ON}


def test_every_leg_of_a_ladder_may_end_on_it():
    lies = [("normal", "normal"), ("reverse", "normal"), ("reverse", "reverse")]
    routes = [
        Route(f"out{n}", f"S{n}", "away", (f"t{n}", "yard"), tuple(zip("PQ", lie, strict=True)))
        for n, lie in enumerate(lies)
    ]
    for route in routes:
        box = Box(table_of(*routes), points_sections=dict.fromkeys("PQ", ("yard",)))
        box.wait(5)
        box.clear(route.name)


def test_shunts_that_end_on_its_points_from_both_sides_show_no_toe():
    normal, reverse = (("P", "normal"),), (("P", "reverse"),)
    table = table_of(
        Route("short", "X", "away", ("yard",), normal),
        Route("up", "disc", "limit", ("yard",), normal, kind="shunt"),
        Route("down", "Y", "limit", ("near", "yard"), reverse, kind="shunt"),
    )
    box = Box(table, approaches={"X": ("x",), "disc": ("x",)}, points_sections={"P": ("yard",)})
    assert answers(box, "x") == {LIST_ON}


def test_its_own_points_turn_it_off_its_exits_approach_though_its_signal_has_no_berth():
    short = Route("short", "X", "starter", ("yard",), (("P", "normal"),))
    by = Route("by", "X", "starter", ("yard", "leg", "near"), (("P", "reverse"),))
    approaches = {"starter": ("yard", "leg", "near")}
    box = Box(table_of(short, by, ONWARD), approaches=approaches, points_sections={"P": ("yard",)})
    assert answers(box, "") == {LIST_ON}
    box.clear("by")


def test_track_that_it_may_reach_another_way_does_not_cut_an_approach_short():
    short = Route("short", "X", "east", ("yard",))
    back = Route("back", "starter", "away", ("yard",))
    approaches = {"X": ("x",), "Y": ("x", "yard", "far"), "starter": ("far", "loop", "near")}
    box = Box(table_of(short, back, Route("on", "Y", "away", ("line",))), approaches=approaches)
    assert "loop" in box.logic.layout.onward["short"]
