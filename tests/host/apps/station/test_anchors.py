"""What is kept across a restart stays with the ground, whatever the site file then calls it."""

from dataclasses import replace

import pytest

from vitalio import Site
from vitalio.apps.station.anchors import Anchors
from vitalio.apps.station.service import SignalBox
from vitalio.apps.station.settings import station_of
from vitalio.client.status import Status
from vitalio.reasons import Reason
from vitalio_tools.system.kits import template_folders

KEPT = [
    "section loop\tblocked\tada",
    "signal loop-e\tblocked\tada",
    "points P1\tblocked\tada",
    "hold P1\tnormal\tada",
    "route w-loop\thand\tada",
]


@pytest.fixture(scope="module")
def station():
    path = template_folders()["loop"] / "site.toml"
    return station_of(Site(path.read_text("utf-8"), path))


def stopped_by(station, kept):
    status, _ = SignalBox(station, 0, blocks=kept).describe(True)
    return status["working"]["stopped_by"]


def exchanged(relays):
    return dict(zip(relays, reversed(list(relays.values())), strict=True))


@pytest.mark.parametrize("text", KEPT)
def test_the_station_starts_stopped_if_a_kept_name_has_come_to_mean_other_relays(station, text):
    kept = Anchors(station.table, station.relays).add_to([text])
    assert stopped_by(station, kept) is None
    others = {k: exchanged(getattr(station.relays, k)) for k in ("tracks", "signals", "motors")}
    edited = replace(station, relays=replace(station.relays, **others))
    assert stopped_by(edited, kept) == "the loss of a kept block or hand signal"


def trains_kept(station, trains, occupied=()):
    """What a run of 15 s keeps. Every track circuit but those of `occupied` reads clear."""
    relays, kept = station.relays, []
    clear = {relay for name, relay in relays.tracks.items() if name not in occupied}
    readings = {
        name: Status(name, "input", name in clear, False, Reason.FRONT_OPEN, "", 0, 0)
        for name in (*relays.inputs, *relays.outputs)
    }
    box = SignalBox(station, 0, trains, kept.append)
    for now in range(0, 15_000, 250):
        box.turn(now, readings, [])
    return kept[-1]


def test_a_train_with_no_shunt_stays_on_its_track_when_two_exchange_their_names(station):
    kept, tracks = trains_kept(station, [], occupied=["loop"]), station.relays.tracks
    assert trains_kept(station, kept) == trains_kept(station, ["loop"]) == kept
    renamed = {**tracks, "main": tracks["loop"], "loop": tracks["main"]}
    edited = replace(station, relays=replace(station.relays, tracks=renamed))
    assert "main" in trains_kept(edited, kept)
