"""A row that leaves out a section is named, wherever another list shows that section."""

from dataclasses import replace

import pytest

from support.passing_loop import GEOGRAPHY, LOOP, table_of
from support.railways import pair_text, saved_site
from vitalio.apps.station import Route, Settings
from vitalio.apps.station.layout import Layout
from vitalio.apps.station.row_gaps import RowGaps
from vitalio.apps.station.settings import cautions, station_of

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
IN_THROAT = {"points_sections": {"P": ("throat",)}}


def gaps(*routes, **given):
    table = table_of(*routes)
    return list(RowGaps(table, Layout(table, Settings(**given))).cautions())


@pytest.mark.parametrize("name", LOOP.by_name)
def test_each_row_of_the_loop_is_named_without_its_points_section(name):
    routes = [replace(r, sections=r.sections[r.name == name :]) for r in LOOP.routes]
    assert any(f"has {name} pass between" in each for each in gaps(*routes, **GEOGRAPHY))


def test_a_whole_table_has_none():
    assert gaps(*LOOP.routes, **GEOGRAPHY) == []


def test_check_names_it(tmp_path):
    rows = "in,A,bay,u,,out\nout,B,away,t line,,in\n"
    (tmp_path / "t.csv").write_text("route,from,to,sections,points,conflicts\n" + rows)
    text = '[station]\ntable = "t.csv"\napproaches = { A = ["line"], B = ["u"] }\n'
    text += pair_text("p", ["line", "t", "u"]) + pair_text("q", [], ["A", "B"])
    found = cautions(station_of(saved_site(tmp_path, "station", text)), ("station",))
    assert "has in pass between u and line, and out has t between them" in str(found)


def test_an_overlap_that_begins_late_is_named():
    arrival = Route("in", "home", "starter", ("main",), overlap=("far",))
    (said, *_) = gaps(arrival, Route("on", "starter", "away", ("near", "far")))
    assert said.startswith("has in pass between main and far, and on has near between them")


def test_approaches_show_the_section_too():
    routes = Route("in", "home", "bay", ("bay",)), Route("out", "starter", "away", ("line",))
    approaches = {"home": ("line",), "starter": ("bay", "throat")}
    said = gaps(*routes, approaches=approaches)
    assert any(each.startswith("has in pass between line and bay") for each in said)


@pytest.mark.parametrize(("place", "count"), [("throat", 1), ("line", 0)])
def test_two_rows_from_one_signal_begin_alike_unless_points_lie_in_its_berth(place, count):
    one = Route("in-1", "home", "1", ("throat", "one"), NORMAL)
    two = Route("in-2", "home", "2", ("two",), REVERSE)
    said = gaps(one, two, approaches={"home": ("line",)}, points_sections={"P": (place,)})
    assert len(said) == count and all("in-2 in two, both at home" in each for each in said)


def test_two_rows_that_join_with_no_points_there_are_named():
    one = Route("out-1", "s1", "away", ("throat", "line"), NORMAL)
    two = Route("out-2", "s2", "away", ("line",), REVERSE)
    (said,) = gaps(one, two, approaches={"s1": ("one",), "s2": ("two",)}, **IN_THROAT)
    assert said.startswith("has out-1 join line to throat and out-2 join it to two,")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("a", "diamond", "b"), ("c", "diamond", "d")),
        (("west", "platform"), ("east", "platform")),
    ],
)
def test_rows_may_cross_or_come_to_one_place_from_both_ends(one, other):
    assert gaps(Route("1", "s1", "stop", one), Route("2", "s2", "stop", other)) == []


def test_a_loop_may_have_a_short_way_round():
    short = Route("short", "home", "away", ("throat", "far"), (*NORMAL, ("Q", "normal")))
    long = Route("long", "home", "away", ("throat", "loop", "far"), (*REVERSE, ("Q", "reverse")))
    assert gaps(short, long, points_sections={"P": ("throat",), "Q": ("far",)}) == []


BAY = {
    "approaches": {"home": ("line",), "back": ("bay",)},
    "points_sections": {"P": ("throat",), "Q": ("far",)},
}
BY_LOOP = *REVERSE, ("Q", "reverse")
OUT = Route("out", "back", "away", ("far", "loop", "throat", "line"), BY_LOOP)


@pytest.mark.parametrize("to", ["buffers", "away"])
@pytest.mark.parametrize("way", [("throat",), ("throat", "main")])
def test_a_row_is_named_without_the_points_that_end_a_loop_and_their_section(way, to):
    others = Route("round", "home", to, ("throat", "loop", "far", "bay"), BY_LOOP), OUT
    whole = Route("direct", "home", to, (*way, "far", "bay"), (*NORMAL, ("Q", "normal")))
    assert gaps(whole, *others, **BAY) == []
    short = replace(whole, sections=(*way, "bay"), points=NORMAL)
    assert any(" direct " in each for each in gaps(short, *others, **BAY))


def test_a_circle_is_believed_only_if_a_row_runs_round_it():
    direct = Route("direct", "home", "buffers", ("throat", "bay"), NORMAL)
    (said,) = gaps(direct, OUT, **BAY)
    assert said.startswith("has direct pass between bay and throat, and out has far between them")
    assert gaps(replace(direct, sections=("throat", "bay", "far")), OUT, **BAY) == []


@pytest.mark.parametrize(("overlap", "count"), [(("c",), 1), (("b", "c"), 0)])
def test_an_overlap_that_begins_late_is_named_between_points_too(overlap, count):
    straight = (("Q", "normal"),)
    said = gaps(
        Route("in", "home", "starter", ("a",), NORMAL, overlap=overlap, overlap_points=straight),
        Route("on", "starter", "advance", ("b",), straight),
        Route("out", "advance", "away", ("c",)),
        approaches={"home": ("line",)},
        points_sections={"P": ("a",), "Q": ("b",)},
    )
    assert sum("in join it to c" in each for each in said) == count


def test_one_fork_in_a_section_does_not_hide_another():
    routes = [Route(name, "home", name, ("throat", name)) for name in "abc"]
    said = gaps(*routes, approaches={"home": ("line",)})
    assert any("c join it to c" in each for each in said)


@pytest.mark.parametrize(("way", "count"), [((), 1), (("throat", "near"), 0)])
def test_a_row_and_an_approach_together_show_what_another_row_leaves_out(way, count):
    said = gaps(
        Route("out", "starter", "away", (*way, "line")),
        Route("in", "home", "buffers", ("throat", "bay")),
        approaches={"home": ("line", "near"), "starter": ("bay",)},
        open_ends=("line",),
    )
    assert len(said) == count
    assert all(each.startswith("has out join line to bay, and with no points") for each in said)
