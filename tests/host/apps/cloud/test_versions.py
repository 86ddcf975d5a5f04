"""Logic data, and a new version beside the old one."""

from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from support.cloud import V1, V2, Station, cloud_site, logic_data
from vitalio import RefusedError
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.cluster.logic import Logic, require_fit
from vitalio.apps.cloud.cluster.signed import sign, verify

KEY = ec.derive_private_key(1234, ec.SECP256R1())


def with_second_version(restart_ms=2001, **changes):
    station = Station()
    data = station.data
    settings = data.settings.model_copy(update={"restart_ms": restart_ms})
    station.library[V2] = Logic(data.model_copy(update={"settings": settings} | changes))
    return station


def renamed_routes():
    down, up = logic_data(cloud_site()).routes
    return replace(down, name="eastward"), replace(up, conflicts=("eastward",))


def live_version(station):
    return station.terminal.versions.live.version


def test_a_version_that_agrees_is_switched_in_under_a_clear_signal():
    station = with_second_version()
    station.allocate(trial=V2)
    station.run(12_000)
    station.clear().run(6000)
    assert station.said("difference")[-1]["state"] == "agrees" and live_version(station) == V1
    station.allocate(live=V2, trial=None)
    assert station.run_until(lambda: live_version(station) == V2, 1000)
    assert "locked by down-line" in station.ask("set", "up-line")
    assert station.drops["down"] == 0 and station.terminal.versions.trial is None


def test_versions_must_have_agreed_for_as_long_as_a_relay_can_go_on_moving():
    station = with_second_version()
    station.allocate(trial=V2)
    assert station.run_until(lambda: "agrees" in str(station.said("difference")), 15_000)
    station.allocate(live=V2, trial=None)
    station.run(station.data.settings.settle_ms - 400)
    assert live_version(station) == V1
    assert station.run_until(lambda: live_version(station) == V2, 800)


def test_a_version_on_trial_is_never_obeyed_and_its_differences_are_told():
    station = with_second_version(routes=renamed_routes())
    station.allocate(trial=V2)
    station.run(12_000)
    assert station.ask("set", "eastward") == "there is no such route"
    station.run(1000)
    assert station.drops["down"] == 0 and "down" not in station.picked
    assert station.workers["u2"].report.differences == (
        "output down: off in version 1, on in version 2",
        "route eastward: not set in version 1, clearing (line) in version 2",
    )


def test_a_switch_waits_for_a_route_that_the_new_version_does_not_hold():
    station = with_second_version(20_000, routes=renamed_routes()).clear()
    station.allocate(live=V2)
    station.run(10_000)
    assert live_version(station) == V1 and station.drops["down"] == 0
    station.ask("cancel", "down-line")
    assert station.run_until(lambda: live_version(station) == V2, 10_000)
    assert station.said("route")[-1]["state"] == "released"
    assert "locked since the restart" in station.ask("set", "up-line")
    station.clear("eastward")


def test_a_trial_that_missed_a_step_starts_again():
    station = with_second_version()
    station.allocate(trial=V2)
    station.run(15_000)
    station.workers["u1"].library = {V1: station.library[V1]}
    station.clear()
    assert station.workers["u1"].report.problem == "it lacks version 2"
    assert station.terminal.versions.trial.state is None
    station.workers["u1"].library = station.library
    station.allocate(live=V2, trial=None)
    station.run(20_000)
    assert live_version(station) == V1


def test_a_trial_that_fails_leaves_the_live_version_alone():
    station = with_second_version().clear()
    station.library[V2].step = lambda job, task: 1 / 0
    station.allocate(live=V2)
    station.run(10_000)
    assert "version 2 failed" in station.workers["u1"].report.problem
    assert live_version(station) == V1 and station.drops["down"] == 0


def test_signed_logic_comes_back_as_it_was_and_under_one_digest():
    data = logic_data(cloud_site())
    found, version = verify(sign(data, KEY), KEY.public_key())
    assert found == data and version == verify(sign(data, KEY), KEY.public_key())[1]
    assert version.digest != verify(sign(data.numbered(2), KEY), KEY.public_key())[1].digest


@pytest.mark.parametrize(
    "spoil",
    [
        lambda signed: signed.replace(b'"conflicts":["up-line"]', b'"conflicts":[]'),
        lambda signed: signed.partition(b"\n")[2],
        lambda signed: b"\xff" + signed,
        lambda signed: b"",
        lambda _: sign(logic_data(cloud_site()), ec.derive_private_key(99, ec.SECP256R1())),
    ],
)
def test_logic_that_the_signer_did_not_sign_is_refused(spoil):
    with pytest.raises(RefusedError, match="not signed"):
        verify(spoil(sign(logic_data(cloud_site()), KEY)), KEY.public_key())


@pytest.mark.parametrize(
    ("station", "edits", "complaint"),
    [
        ("south", {}, "another station"),
        ("north", {'id = "00000000"': 'id = "00000001"'}, "another station"),
        ("north", {"[outputs.up]": "[outputs.other]"}, "needs the relay up"),
        ("north", {"timeout_ms = 1500": "timeout_ms = 1600"}, "faster timing"),
    ],
)
def test_logic_made_for_anything_else_is_refused(station, edits, complaint):
    data = logic_data(cloud_site({}))
    require_fit(data, "north", cloud_site({}))
    with pytest.raises(RefusedError, match=complaint):
        require_fit(data, station, cloud_site(edits))


def test_a_trial_that_no_unit_computes_is_not_shown_as_compared():
    station = Station()

    def shown():
        station.run(2000)
        return picture.layers(station.terminal, station.links, station.now)

    station.allocate(trial=V2)
    assert shown().items() >= {"trial": 2, "differences": (), "is_compared": False}.items()
    station.library[V2] = station.library[V1]
    assert shown()["is_compared"]
