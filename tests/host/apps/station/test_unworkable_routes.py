"""`check` names each route that the interlocking refuses however the points lie."""

from dataclasses import replace

import pytest

from support.passing_loop import GEOGRAPHY, LOOP, table_of
from support.railways import pair_text, saved_site
from vitalio.apps.station import Route, Settings
from vitalio.apps.station.layout import Layout
from vitalio.apps.station.settings import cautions, station_of
from vitalio.apps.station.unworkable import unworkable_routes

NORMAL, REVERSE = (("P", "normal"),), (("P", "reverse"),)
ARRIVAL = Route("in", "home", "starter", ("throat", "near"))
ONWARD = Route("on", "starter", "away", ("neck", "line"))
PLATFORM = {"starter": ("near", "fork", "far")}
ADD = "for its train in section fork. Add them to its points."


def told(*routes, given=PLATFORM):
    table = table_of(*routes)
    settings = Settings(approaches=given, points_sections=dict.fromkeys(table.points, ("fork",)))
    return list(unworkable_routes(table, Layout(table, settings)))


def shunt(name, sections, points):
    return Route(name, f"disc-{name}", "stop", tuple(sections.split()), points, kind="shunt")


def test_points_that_no_row_shows_are_named_until_they_are_added():
    other, how = shunt("other", "gate", REVERSE), f"no row shows how points P must lie {ADD}"
    assert told(ARRIVAL, ONWARD, other) == [
        f"has in, which is always refused: {how}",
        f"has on, which is always refused for a train in fork: {how}",
    ]
    assert told(replace(ARRIVAL, points=NORMAL), replace(ONWARD, points=NORMAL), other) == []


@pytest.mark.parametrize("lie", [NORMAL, REVERSE])
@pytest.mark.parametrize("count", [0, 12])
def test_a_route_that_some_lie_allows_is_not_named(lie, count):
    others = tuple((f"Q{n}", "reverse") for n in range(count))
    assert told(ARRIVAL, ONWARD, shunt("back", "far fork near", lie + others)) == []


def test_one_that_other_rows_refuse_in_both_lies_is():
    rows = shunt("a", "near fork dock", NORMAL), shunt("b", "near fork bay", REVERSE)
    why = f"other rows show no lie of points P {ADD}"
    assert f"has on, which is always refused for a train in fork: {why}" in told(ONWARD, *rows)


def test_a_row_that_ends_too_soon_is_named_until_it_goes_on():
    by = Route("by", "home", "stop", ("throat", "fork", "near"), NORMAL)
    join = Route("join", "yard", "branch", ("gate", "fork"), REVERSE)
    assert told(by, join, given={}) == [
        "has join, which is always refused: no row shows where its train goes from section fork. "
        "List its sections up to the next signal, or to one of the open_ends."
    ]
    assert told(by, replace(join, sections=("gate", "fork", "near")), given={}) == []


def test_a_track_that_no_row_of_its_signal_serves_is_named():
    rows = (
        Route("in-up", "home-up", "starter", ("up", "fork"), NORMAL),
        Route("in-down", "home-down", "starter", ("down", "fork"), REVERSE),
        replace(ONWARD, points=NORMAL),
    )
    (caution,) = told(*rows, given={})
    assert caution.startswith("has on, which is always refused for a train in down: its points P")
    assert caution.endswith("add a row that has them the other way.")
    assert told(*rows, replace(ONWARD, name="on-down", points=REVERSE), given={}) == []


def test_whole_rows_get_no_caution_on_a_circle_either():
    assert list(unworkable_routes(LOOP, Layout(LOOP, Settings(**GEOGRAPHY)))) == []
    rows = (
        Route("round", "starter", "home", ("neck", "down", "fork", "dock"), NORMAL),
        Route("in", "yard", "starter", ("down", "fork", "far"), REVERSE),
    )
    assert told(*rows, given={}) == []


def test_a_site_gets_the_caution(tmp_path):
    rows = "route,from,to,sections,points,conflicts\nout,A,east,t,,back\nback,B,west,u t,,out\n"
    (tmp_path / "t.csv").write_text(rows)
    text = '[station]\ntable = "t.csv"\napproaches = { A = ["v"], B = [] }\nopen_ends = []\n'
    text += pair_text("p", ["t", "u", "v"]) + pair_text("q", [], ["A", "B"])
    found = cautions(station_of(saved_site(tmp_path, "station", text)), ("station",))
    (place,) = (place for place, text in found if "has out, which is always refused" in text)
    assert place == ("station", "table")
