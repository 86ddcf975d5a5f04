"""Every row is named whose train may go on, even where no list shows which way it takes."""

from dataclasses import replace

import pytest

from support.passing_loop import table_of
from vitalio.apps.station import Route, Settings
from vitalio.apps.station.layout import Layout
from vitalio.apps.station.row_ends import RowEnds

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ONWARD = Route("onward", "starter", "away", ("far",), ())


def cautions(*routes, **given):
    table, settings = table_of(*routes), Settings(**given)
    return list(RowEnds(table, settings, Layout(table, settings)).cautions())


def test_a_row_that_ends_on_points_at_no_signal_is_named_until_that_is_an_open_end():
    routes = (
        Route("out", "s1", "away", ("throat",), NORMAL),
        Route("in", "home", "buffers", ("throat", "bay"), REVERSE),
    )
    given = {"approaches": {"s1": ("main",)}, "points_sections": {"P": ("throat",)}}
    (said,) = cautions(*routes, **given)
    assert said.startswith("ends out in throat, at no signal, and its train may go on to bay.")
    assert cautions(*routes, **given, open_ends=("throat",)) == []


@pytest.mark.parametrize(("approach", "count"), [({}, 1), ({"starter": ("main",)}, 0)])
def test_a_signal_ends_a_row_to_a_place_only_if_the_site_file_puts_it_there(approach, count):
    routes = (
        Route("in", "home", "platform", ("throat", "main"), ()),
        Route("back", "other", "away", ("far", "main", "throat"), ()),
        ONWARD,
    )
    said = cautions(*routes, approaches=approach)
    assert sum(each.startswith("ends in in main") for each in said) == count


@pytest.mark.parametrize(
    ("back", "between"),
    [(("far", "main", "throat"), "main"), (("far", "main"), "main"), (("far", "throat"), None)],
)
def test_a_row_to_a_signal_is_held_against_those_that_come_the_other_way(back, between):
    routes = Route("in", "home", "starter", ("throat",), ()), Route("b", "s", "away", back, ())
    said = [each for each in cautions(*routes, ONWARD) if each.startswith("ends in ")]
    assert [each.partition(" may lie")[0] for each in said] == (
        [f"ends in in throat, and {between}"] if between else []
    )


def test_the_short_way_round_a_loop_does_not_place_the_signal_on_the_long_one():
    short = Route("in", "home", "starter", ("throat",), REVERSE)
    others = (
        Route("straight", "s", "away", ("far", "throat"), NORMAL),
        Route("round", "s", "away", ("far", "loop", "throat"), REVERSE),
        ONWARD,
    )
    given = {"points_sections": {"P": ("throat",)}, "open_ends": ("throat", "far")}
    assert "loop may lie between that and starter" in cautions(short, *others, **given)[0]
    assert cautions(replace(short, sections=("throat", "loop")), *others, **given) == []


def test_two_rows_that_give_one_signal_two_berths_are_both_named():
    routes = [Route(name, f"s{name}", "starter", (name,), ()) for name in "ab"]
    assert [each[:12] for each in cautions(*routes, ONWARD)] == ["ends a in a,", "ends b in b,"]


BACK = Route("out", "back", "away", ("throat", "west"), ())
PLATFORM = {"home": ("west",), "back": ("near",), "starter": ("far",)}


@pytest.mark.parametrize("kind", ["main", "call-on", "shunt"])
def test_another_signals_berth_is_no_excuse_for_missing_the_signal_that_a_row_names(kind):
    short = Route("in", "home", "starter", ("throat", "near"), kind=kind)
    onward = replace(ONWARD, sections=("east",))
    (said,) = cautions(short, BACK, onward, approaches=PLATFORM, open_ends=("west", "east"))
    assert said.startswith("ends in in near, which nothing joins to the approach of starter")


def test_an_empty_approach_does_not_place_a_signal():
    routes = (
        Route("in", "home", "starter", ("throat",), ()),
        Route("b", "s", "away", ("far", "main", "throat"), ()),
    )
    said = cautions(*routes, ONWARD, approaches={"starter": ()})
    assert said[0].startswith("ends in in throat, and main may lie between")


@pytest.mark.parametrize(("to", "count"), [("siding", 1), ("far", 1), ("near", 0)])
def test_a_shunt_with_track_beyond_it_must_name_the_section_of_its_limit(to, count):
    shunt = Route("draw", "disc", to, ("throat", "near"), kind="shunt")
    said = cautions(shunt, Route("in", "home", "buffers", ("throat", "near", "far")))
    assert [each.partition(".")[0] for each in said] == count * [
        "ends draw in near, and its limit may lie further on, in far"
    ]


@pytest.mark.parametrize("kind", ["main", "shunt"])
@pytest.mark.parametrize(
    ("to", "doubt"), [("away", "which is no open end"), ("east", "and its `to` is section east")]
)
def test_a_row_must_reach_its_to_although_no_list_shows_the_joint(kind, to, doubt):
    down, up = Route("down", "a", to, ("t",), kind=kind), Route("up", "b", "bay", ("u",))
    given = {"approaches": {"a": ("west",), "b": ("east",)}, "open_ends": ("west", "east")}
    (said,) = cautions(down, up, **given)
    assert said.startswith(f"ends down in t, {doubt}")
    whole = replace(down, sections=("t", "u", "east"))
    assert not any(each.startswith("ends down") for each in cautions(whole, up, **given))
