"""An outage ends with what watching would have given. `VITALIO_REPLAY_SEEDS` tries more of them."""

import os
import random

import pytest

from support.cloud import LOOK_MS, Box, cloud_site, ready_loop
from vitalio.apps.cloud import record
from vitalio.apps.cloud.cluster.replay import STEPS_PER_TASK
from vitalio.apps.cloud.terminal import OVERFLOW
from vitalio.apps.station import ControlTable, Interlocking
from vitalio.apps.station.field import Field

SEEDS = range(int(os.environ.get("VITALIO_REPLAY_SEEDS", "8")))
RUNS = {
    "w-main": "+west +wp -west +main -wp",
    "main-east": "+main +ep -main +east -ep -east",
    None: "+east +ep -east +main -ep",
}


def play(box, choose, steps):
    tracks = sorted(box.data.tracks.values())
    for step in steps:
        name = choose.choice(tracks)
        match choose.randrange(12):
            case 0 | 1:
                box.work(name, name not in box.picked)
            case 2:
                box.unseen ^= {name}
                box.drops[name] += 1
            case 3:
                box.unseen = set() if box.unseen else set(box.drops)
            case 4:
                box.drops[name] += 1
        box.run(choose.choice([0, 100, 700, 3100]))
        box.move(step, choose.choice([50, 600, 1900, 2500, 2500, 4000, 11_000]))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_outage_ends_with_the_trains_and_locks_that_watching_gives(seed):
    choose = random.Random(seed)
    route, run = choose.choice(list(RUNS.items()))
    box, steps = ready_loop(route), run.split()
    done = choose.randrange(len(steps))
    play(box, choose, steps[:done])
    data, looks = box.data, []
    box.watcher = lambda readings: looks.append((box.now, readings))
    box.run(400)
    box.has_logic, job = False, box.terminal.versions.live
    box.run(1000)
    play(box, choose, steps[done:])
    result = box.resume()
    watching, field = Interlocking(ControlTable(data.routes), data.settings, 0), Field(data.relays)
    watching.import_state(job.state, job.at_ms)
    for at, readings in looks:
        proofs = field.proofs(readings)
        if job.at_ms < at <= result.at_ms:
            watching.step(at, proofs, has_lapsed=at == job.at_ms + LOOK_MS)
    locks = watching.status()
    assert (result.trains, result.vanished, result.doubted) == tuple(
        map(tuple, (watching.trains(), locks["vanished"], locks["doubted"]))
    )
    assert {n: list(r.sections) for n, r in result.routes.items()} == {
        n: list(r["sections"]) for n, r in locks["routes"].items()
    }
    assert result.state["routes"] == watching.export_state()["routes"]
    assert not set(result.outputs) - set(result.coils)


def test_approach_locking_runs_from_when_the_signal_may_last_have_been_lit():
    box = Box(cloud_site({"restart_ms = 2000": "restart_ms = 2000\nsequence_ms = 20000"}), units=())
    box.has_logic = False
    box.run(25_000)
    box.resume()
    box.clear()
    box.unseen, box.has_logic = {"down"}, False
    box.run(20_800)
    box.unseen, dark_at = set(), box.now
    box.run(200)
    box.resume()
    assert box.ask("cancel", "down-line") is None
    assert box.run_until(lambda: not box.terminal.result.routes, 30_000)
    assert box.now >= dark_at + box.data.settings.approach_release_ms


def test_a_quiet_outage_takes_no_longer_to_replay_for_being_long():
    box = ready_loop("w-main")
    box.has_logic = False
    box.move("+west +wp -west -wp")
    for _ in range(3000):
        box._step(200)
    assert box.resume().vanished == ("wp",)
    assert box.tasks * STEPS_PER_TASK < 200


def test_nothing_is_demanded_or_asked_for_until_a_long_record_is_replayed(monkeypatch):
    monkeypatch.setattr(record, "CHANGES_PER_TASK", 4)
    box = ready_loop("w-main")
    box.has_logic = False
    box.move("+west +wp -west +main -wp")
    box.has_logic, before = True, box.terminal.result
    assert box.run_until(lambda: box.terminal.result is not before, 1000)
    assert not (box.terminal.obeyed or box.terminal.demands)
    assert box.ask("set", "main-east") is not None
    box.run(3000)
    result = box.resume()
    assert (result.trains, result.vanished) == (("main",), ())
    assert "home-w" not in box.picked


def test_a_stall_of_the_terminal_is_not_taken_for_a_time_in_which_nothing_changed():
    box = ready_loop(None)
    box.has_logic = False
    box.run(2000)
    box._step(60_000)
    assert "west" in box.resume().doubted


@pytest.mark.parametrize("is_restarted", [False, True])
def test_past_its_bound_all_track_that_had_a_stay_has_a_train(monkeypatch, is_restarted):
    monkeypatch.setattr(record, "MAX_CHANGES", 20)
    box = ready_loop("w-main")
    box.has_logic = False
    box.move("+west +wp -west -wp")
    box.move("+east -east " * 12, 100)
    assert OVERFLOW in [event["reason"] for event in box.said("interlocking")]
    if is_restarted:
        box.start_terminal()
    assert box.resume().restart_locked
    box.run(4000)
    assert box.terminal.result.vanished == ("east", "west", "wp")


def test_past_its_bound_a_press_of_the_stop_button_still_counts(monkeypatch):
    monkeypatch.setattr(record, "MAX_CHANGES", 20)
    knob = '[inputs.knob]\npair = "main"\nfront = { tx = 26, rx = 26 }\n[outputs.down]'
    edits = {"[outputs.down]": knob, "approaches =": "buttons.knob.stop = true\napproaches ="}
    box = Box(cloud_site(edits), units=())
    box.picked.discard("knob")
    assert not box.resume().working["stopped_by"]
    box.has_logic = False
    box.move("-knob +knob " + "+line -line " * 12, 100)
    assert box.resume().working["stopped_by"] == "button knob"
