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
