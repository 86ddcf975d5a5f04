"""A terminal's record does not outlast its restart. What the logic would have kept of it must."""

from dataclasses import replace

import pytest

from support.cloud import V1, V2, Box, cloud_site, ready_loop
from vitalio.apps.cloud import record
from vitalio.apps.cloud.cluster.logic import Logic

KNOB = '[inputs.knob]\npair = "main"\nfront = { tx = 26, rx = 26 }\n[outputs.down]'


def restart(box, times):
    for _ in range(times):
        box.start_terminal()
        box.run(200)


@pytest.mark.parametrize("restarts", [1, 2])
@pytest.mark.parametrize("flaps", [0, 12])
def test_a_press_of_the_stop_button_counts_once(monkeypatch, restarts, flaps):
    monkeypatch.setattr(record, "MAX_CHANGES", 20)
    edits = {"[outputs.down]": KNOB, "approaches =": "buttons.knob.stop = true\napproaches ="}
    box = Box(cloud_site(edits), units=())
    box.picked.discard("knob")
    box.resume()
    box.start_terminal()
    assert not box.resume().working["stopped_by"]
    box.has_logic = False
    box.run(2000)
    box.move("-knob +knob " + "+line -line " * flaps, 100)
    restart(box, restarts)
    assert box.resume().working["stopped_by"] == "button knob"
    box.run(400)
    assert box.act("resume") is None
    box.start_terminal()
    assert not box.resume().working["stopped_by"]


@pytest.mark.parametrize("then", ["it picks", "it moves and picks", "the restart comes"])
def test_points_stay_under_a_head_that_showed_for_a_moment(then):
    box = ready_loop("w-main")
    box.move("+west")
    box.has_logic = False
    box.run(1200)
    box.move("+wp", 300)
    if then == "the restart comes":
        box.start_terminal()
    if then == "it moves and picks":
        box.unseen = {"wp"}
        box.run(200)
        box.unseen = set()
    box.move("-wp", 200)
    box.start_terminal()
    box.run(25_000)
    assert "wp" in box.resume().vanished
    assert "wp" in box.ask("set", "w-loop")


def test_a_link_that_looked_like_a_drop_as_it_failed_needs_no_person():
    box = ready_loop(None)
    box.has_logic = False
    box.move("+wp", 300)
    box.unseen = {"wp"}
    box.run(4000)
    box.unseen = set()
    box.move("-wp", 200)
    box.start_terminal()
    assert not box.resume().trains


def two_versions(live):
    """The second has its section on the relay `knob`, which the first does not read."""
    box = Box(cloud_site({"[outputs.down]": KNOB}), units=())
    box.library[V2] = Logic(box.data.model_copy(update={"tracks": {"line": "knob"}}))
    # A folder that gives no track, so that either version fits it.
    box.relays = replace(box.data.relays, tracks={})
    box.start_terminal()
    box.allocate(live=live)
    box.resume()
    box.has_logic = False
    return box


@pytest.mark.parametrize("restarts", [1, 2])
@pytest.mark.parametrize(("version", "trains"), [(V1, ()), (V2, ("line",))])
def test_a_version_that_starts_with_the_terminal_doubts_the_track_that_it_adds(
    restarts, version, trains
):
    box = two_versions(V1)
    box.move("+knob -knob")
    box.allocate(live=version)
    restart(box, restarts)
    assert box.resume().trains == trains


def test_track_of_the_live_version_is_watched_before_any_unit_has_answered():
    box = two_versions(V2)
    box.start_terminal()
    box.move("+knob -knob")
    box.start_terminal()
    assert box.resume().trains == ("line",)
