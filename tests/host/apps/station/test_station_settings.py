import json

import pytest

from support.railways import SWTBAHN, pair_text, points_text, saved_site
from support.stack import rewritten
from vitalio.apps.station import picture, read_table
from vitalio.apps.station.diagram import Diagram
from vitalio.apps.station.settings import cautions, check, station_of
from vitalio.errors import InputError, RefusedError
from vitalio.peer.link import MAX_STATE_BYTES
from vitalio_tools.templates import create_site


@pytest.fixture
def site(tmp_path):
    return create_site(tmp_path / "site", "station")


def test_the_template_leaves_nothing_to_guess_and_its_times_follow_from_the_links(site):
    assert check(site) == []
    settings = station_of(site).settings
    assert (settings.settle_ms, settings.sequence_ms) == (4600, 1500)
    slower = rewritten(site, extra="\n[timing]\ntimeout_ms = 2000\n")
    settings = station_of(slower).settings
    assert (settings.settle_ms, settings.sequence_ms) == (9100, 3000)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"[inputs.throat]": "[inputs.T1]"}, "needs the input 'throat' for section throat"),
        ({"[outputs.P1-to-normal]": "[outputs.N]"}, "'P1-to-normal' for driving P1 normal"),
        ({"[station]": '[station]\ninputs.throat = "line"'}, "has line both for section"),
        ({"[station]": '[station]\ninputs.thraot = "line"'}, "Did you mean 'throat'"),
        ({"[station]": "[station]\nsettle_ms = 100"}, "Use 4600 or more"),
        ({"[station]": "[station]\nsequence_ms = 100"}, "Use 1500 or more"),
        ({"[station]": "[station]\nsetle_ms = 100"}, "Did you mean 'settle_ms'"),
        ({"restart_ms = 30000": "restart_ms = 100"}, "would cut approach locking short"),
        ({'home = ["line"]': 'hom = ["line"]'}, "approaches names hom"),
        ({'["operator"]': '["nobody"]'}, "needs the client 'nobody'"),
        ({'demand = ["*"]': 'demand = ["P1*"]'}, "lacks home, starter1, starter2"),
        ({'open_ends = ["line"]': 'open_ends = ["lime"]'}, "open_ends names lime"),
        ({"[station]": "[station]\nlost_shunt_ms = 9999"}, "lost_shunt_ms"),
        ({'"routes.csv" ': '"gone.csv" '}, "gone.csv"),
    ],
)
def test_a_mistake_is_named(site, edits, message):
    with pytest.raises(InputError, match=message):
        check(rewritten(site, edits))


def test_relays_may_have_the_railways_own_names_and_any_letter_case(site):
    edits = {
        "[inputs.P1-normal]": "[inputs.21NKR]",
        "[outputs.home]": "[outputs.HOME]",
        "[station]": '[station]\ninputs = { "P1-normal" = "21NKR" }',
    }
    relays = station_of(rewritten(site, edits)).relays
    assert (relays.detection["P1", "normal"], relays.signals["home"]) == ("21NKR", "HOME")


def test_guesses_and_ways_past_the_interlocking_are_cautions(site):
    edits = {
        'P1 = ["throat"]': "",
        'home = ["line"]': "",
        "[clients.operator]": '[clients.operator]\ndemand = ["home"]',
    }
    bypass, approach, ends, points = (text for _, text in check(rewritten(site, edits)))
    assert "read as places" in ends and "signals home," in ends
    assert bypass.startswith("can pick home past the interlocking")
    assert approach.startswith("lacks home")
    assert points.startswith("lacks P1, which are taken to lie in line, throat.")


@pytest.mark.parametrize(("name", "line"), [("away", "line open"), ("east", "line closed")])
def test_an_end_that_may_be_a_buffer_stop_is_taken_for_one(site, name, line):
    table = site.folder / "routes.csv"
    table.write_text(table.read_text().replace("away", name))
    ((_, text),) = check(rewritten(site, {'open_ends = ["line"]': ""}))
    assert f"{line}, platform1 closed, platform2 closed." in text


def test_a_table_with_findings_is_refused(site):
    table = site.folder / "routes.csv"
    table.write_text(table.read_text().replace("in-2 out-1 out-2", "out-1 out-2"))
    with pytest.raises(RefusedError, match="in-2 lists in-1, but in-1 does not"):
        check(site)


def test_a_passing_loop_is_drawn_as_one_whichever_way_its_routes_are_written():
    paths = ["w p main", "e q main", "e q l2 l1", "l2 l1 p w"]
    assert Diagram(path.split() for path in paths).as_json()["sections"] == [
        ["w", 0, 1, 0],
        ["p", 1, 2, 0],
        ["main", 2, 4, 0],
        ["l1", 2, 3, 1],
        ["l2", 3, 4, 1],
        ["q", 4, 5, 0],
        ["e", 5, 6, 0],
    ]


@pytest.mark.skipif(not SWTBAHN.exists(), reason="the SWTbahn table is not beside the checkout")
def test_swtbahn_loads_as_a_site_and_is_drawn_with_no_section_on_another(tmp_path):
    table = read_table(SWTBAHN)
    text = f"[station]\ntable = {json.dumps(str(SWTBAHN))}\n"
    text += "".join(map(points_text, table.points))
    text += "".join(pair_text(name, inputs=[name]) for name in table.sections)
    text += "".join(pair_text(name, outputs=[name]) for name in table.signals)
    site = saved_site(tmp_path, "station", text)
    guesses = "approaches", "points_sections", "open_ends"
    (ends,) = (text for place, text in check(site) if place[1] not in guesses)
    assert ends.startswith("has ends that are read as places")
    drawing = picture.drawing(station_of(site))
    cells = [(x, row) for _, first, end, row in drawing["sections"] for x in range(first, end)]
    assert len(set(cells)) == len(cells) >= len(table.sections)
    assert len(json.dumps(drawing)) < MAX_STATE_BYTES / 4


def test_a_table_permits_more_only_when_the_site_file_names_its_column(site):
    before, path = station_of(site), site.folder / "routes.csv"
    asking = {"[station]": '[station]\ncolumns = ["kind"]'}
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{header},kind", *(f"{row},shunt" for row in rows)]))
    assert station_of(site).layout.digest == before.layout.digest
    assert "add 'kind' to `columns`" in str(check(site))
    site = rewritten(site, asking)
    assert all(route.is_permissive for route in station_of(site).table.routes)
    path.write_text("\n".join([header, *rows]))
    with pytest.raises(InputError, match="has no 'kind' column"):
        station_of(site)


def test_a_route_that_stops_short_of_the_track_that_its_train_runs_on_gets_a_caution(tmp_path):
    rows = "route,from,to,sections,points,conflicts\nr1,A,B,t,,\non,B,away,v,,\nback,C,away,u,,\n"
    (tmp_path / "t.csv").write_text(rows)
    text = '[station]\ntable = "t.csv"\napproaches = { A = [], B = ["t", "u"], C = ["v"] }\n'
    text += pair_text("p", ["t", "u", "v"]) + pair_text("q", [], ["A", "B"])
    text += pair_text("r", [], ["C"])
    found = cautions(station_of(saved_site(tmp_path, "station", text)), ("station",))
    assert "ends r1 in t, and no signal keeps its train from u," in str(found)


def test_so_does_one_that_nothing_joins_to_the_approach_of_its_exit(tmp_path):
    rows = "route,from,to,sections,points,conflicts\nr1,A,B,t,,\non,B,away,v,,\n"
    (tmp_path / "t.csv").write_text(rows)
    text = '[station]\ntable = "t.csv"\napproaches = { A = [], B = ["u"] }\n'
    text += pair_text("p", ["t", "u", "v"]) + pair_text("q", [], ["A", "B"])
    found = cautions(station_of(saved_site(tmp_path, "station", text)), ("station",))
    assert "ends r1 in t, which nothing joins to the approach of B" in str(found)
