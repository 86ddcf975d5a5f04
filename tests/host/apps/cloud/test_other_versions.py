"""Versions that have track which another lacks, or that no unit can compute."""

from dataclasses import replace

import pytest

from support.cloud import DEFAULT_TIMING, UNITS, V1, V2, Station, cloud_site
from vitalio.apps.cloud.cluster.logic import Logic

FAR = {
    "[outputs.down]": '[inputs.far]\npair = "main"\nfront = { tx = 26, rx = 26 }\n[outputs.down]'
}


def with_a_longer_line(**order):
    """Only the second version has the track circuit `far`."""
    station = Station(cloud_site(DEFAULT_TIMING | FAR), units=UNITS[:1])
    data = station.data
    down, up = data.routes
    routes = replace(down, sections=("line", "far")), replace(up, sections=("far", "line"))
    settings = data.settings.model_copy(update={"open_ends": ()})
    longer = {"routes": routes, "settings": settings, "tracks": data.tracks | {"far": "far"}}
    station.library[V2] = Logic(data.model_copy(update=longer))
    station.allocate(**order)
    station.run(12_000)
    return station


def lose_a_train(station):
    station.work("far", False)
    station.run(5000)
    station.work("far", True)


def is_kept_for_a_person(station):
    station.run(20_000)
    assert station.terminal.versions.live.version == V2
    assert station.ask("set", "down-line") is not None
    return "far" in station.terminal.result.vanished


@pytest.mark.parametrize("mishap", ["none", "a missed step", "no logic"])
def test_a_version_goes_live_with_the_train_that_only_it_saw_on_trial(mishap):
    station = with_a_longer_line(trial=V2)
    if mishap == "no logic":
        station.paused |= set(UNITS)
    lose_a_train(station)
    station.paused.clear()
    station.run(6000)
    if mishap == "a missed step":
        station.workers["u1"].library = {V1: station.library[V1]}
        station.run(1000)
        station.workers["u1"].library = station.library
    assert not station.terminal.result.trains
    station.allocate(live=V2, trial=None)
    assert is_kept_for_a_person(station)


def test_a_restart_keeps_a_train_that_came_to_track_which_the_folders_table_lacks():
    station = with_a_longer_line(live=V2)
    station.allocate(is_running=False)
    station.run(1000)
    lose_a_train(station)
    station.start_terminal()
    station.allocate(is_running=True)
    assert is_kept_for_a_person(station)


def test_a_switch_does_not_wait_for_ever_on_a_version_that_no_unit_can_compute():
    station = Station(units=UNITS[:1]).clear()
    assert station.act("block", signal="up") is None
    station.library[V2] = station.library.pop(V1)
    station.allocate(trial=V2)
    station.run(15_000)
    assert station.terminal.versions.live.version == V1
    station.allocate(live=V2, trial=None)
    station.run(9000)
    assert station.terminal.versions.live.version == V1
    assert station.run_until(lambda: station.terminal.obeyed, 3000)
    assert station.said("version")[-1]["version"] == 2
    # It starts where the old one ended, and has had the time since to prove the routes unused.
    assert [each["state"] for each in station.said("interlocking")] == ["ready", "ready"]
    assert "down" not in station.picked
    assert station.terminal.result.working["blocks"][0]["name"] == "up"


def test_a_version_goes_live_with_the_train_that_the_old_one_took_to_have_left():
    station = with_a_longer_line(trial=V2).clear()
    for is_clear in (False, True):
        station.work("line", is_clear)
        station.run(4000)
    assert station.ask("cancel", "down-line") is None
    station.run(11_000)
    assert not station.terminal.result.trains
    assert station.terminal.versions.differences[-1].endswith("line in version 2")
    station.allocate(live=V2, trial=None)
    station.run(15_000)
    assert station.terminal.versions.live.version == V2
    assert station.ask("set", "down-line") is not None
    assert "line" in station.terminal.result.vanished


@pytest.mark.parametrize("trial", [None, V2])
def test_track_that_the_old_version_lacked_has_a_train_until_a_person_has_looked(trial):
    station = with_a_longer_line(trial=trial)
    station.workers["u1"].library = {V1: station.library[V1]}
    lose_a_train(station)
    station.run(1000)
    station.workers["u1"].library = station.library
    station.allocate(live=V2, trial=None)
    assert is_kept_for_a_person(station)
    assert station.terminal.result.vanished == ("far",)
    for section in ("far", "line"):
        assert station.declare("empty", section) is None
        station.run(8000)
    station.clear()
