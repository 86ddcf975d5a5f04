"""A station's site file is changed, and the live version was made before that."""

from dataclasses import replace

import pytest

from support.cloud import DEFAULT_TIMING, V1, V2, Box, Station, cloud_site, logic_data, terminus
from support.cloud_orders import Store, bring
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.fitness import uses_of
from vitalio.apps.cloud.settings import logic_digest, station_of

SPARE = '[inputs.spare]\npair = "main"\nfront = { tx = 26, rx = 26 }\n'
MOVED = SPARE + '[cloud.inputs]\nline = "spare"\n'
SWAPPED = '[cloud.outputs]\ndown = "up"\nup = "down"\n'
TESTER = '[clients.tester]\ndemand = ["up"]\n'


def site_with(added):
    return cloud_site(DEFAULT_TIMING | {"[clients.cloud]": added + "[clients.cloud]"})


def with_the_old_version(added, kind=Box, units=()):
    station = kind(site_with(added), units=units)
    station.library[V1] = Logic(LogicData.model_validate_json(logic_data(cloud_site()).content))
    station.library[V2] = Logic(station.data)
    return station


def make_live(station, *versions):
    """One after another, by sealed orders: no other can bring a version back."""
    store = Store()
    store.upload(V1)
    store.upload(V2)
    for version in versions:
        bring(station, store.give("switch", version.number), ["u1"])
        assert station.run_until(
            lambda v=version: station.terminal.versions.live.version == v, 5000
        )
    station.run(station.site.timing.timeout_ms)


def over(data, *sections):
    """The same two routes, over sections that each have the relay of their name."""
    down, up = data.routes
    routes = replace(down, sections=sections), replace(up, sections=sections[::-1])
    settings = data.settings.model_copy(update={"open_ends": ()})
    tracks = {name: name for name in sections}
    return data.model_copy(update={"routes": routes, "settings": settings, "tracks": tracks})


@pytest.mark.parametrize(
    ("added", "is_named", "is_obeyed"),
    [(SPARE, False, True), (MOVED, True, False), (SWAPPED, True, False), (TESTER, True, True)],
)
def test_a_version_that_has_other_relays_than_the_site_is_named(added, is_named, is_obeyed):
    box = with_the_old_version(added)
    own = station_of(box.site)
    box.run(2000)
    assert bool(picture.notices(box.terminal, logic_digest(own.layout, own.relays))) == is_named
    assert bool(box.terminal.obeyed) == is_obeyed


@pytest.mark.parametrize(
    ("added", "use"), [(MOVED, "spare for section line"), (SWAPPED, "down for signal up")]
)
def test_no_signal_clears_from_a_relay_that_the_site_has_reassigned(added, use):
    box = with_the_old_version(added)
    box.run(15_000)
    assert use in box.ask("set", "down-line")
    box.run(1000)
    assert not box.picked & {"down", "up"}
    (error,) = box.said("error")
    assert use in error["reason"]


def test_the_units_say_why_and_a_switch_brings_the_station_back():
    station = with_the_old_version(MOVED, Station, ("u1",))
    station.run(2000)
    report = station.workers["u1"].report
    assert report.role == "waiting" and "spare for section line" in report.problem
    station.allocate(live=V2)
    assert station.run_until(lambda: station.terminal.obeyed, 12_000)
    station.clear()
    assert (station.workers["u1"].report.role, station.terminal.fitness.misfit) == ("active", "")


def test_a_switch_back_to_the_old_relays_is_not_obeyed():
    station = with_the_old_version(MOVED, Station, ("u1",))
    make_live(station, V2, V1)
    assert [each["state"] for each in station.said("logic")] == ["obeyed", "none"]


@pytest.mark.parametrize(
    ("first", "then", "sections", "is_obeyed"),
    [
        (V1, V2, ("line",), True),
        (V2, V1, ("line",), False),
        (None, V2, ("line",), False),
        (V1, V2, ("line", "other"), False),
    ],
)
def test_only_a_later_version_may_leave_out_track_of_the_folder(first, then, sections, is_obeyed):
    site = site_with(SPARE + SPARE.replace("spare", "other").replace("26", "27"))
    station = Station(site, units=("u1",))
    station.data = data = over(station.data, "line", "spare")
    station.library |= {first: Logic(data), then: Logic(over(data, *sections))}
    station.start_terminal()
    make_live(station, *filter(None, (first, then)))
    assert bool(station.terminal.obeyed) == is_obeyed


def test_each_kind_of_relay_counts():
    relays = replace(logic_data(terminus()).relays, contacts={"a": "b"}, coils={"c": "d"})
    assert len(uses_of(relays)) == len(relays.inputs) + len(relays.outputs)


@pytest.mark.parametrize(("added", "is_set"), [("", True), (TESTER, False)])
def test_a_signal_that_a_second_client_has_been_given_may_have_been_lit_unseen(added, is_set):
    box = with_the_old_version(added)
    box.run(15_000)
    box.unseen.add("up")
    box.run(3000)
    box.unseen.clear()
    box.run(400)
    assert (box.ask("set", "down-line") is None) == is_set
