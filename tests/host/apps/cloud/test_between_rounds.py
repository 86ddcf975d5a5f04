"""What the relays show between two tasks reaches the logic, however long a round takes."""

import pytest

from support.cloud import UNITS, Station, cloud_site

SPARE_INPUT = '[inputs.knob]\npair = "main"\nfront = { tx = 26, rx = 26 }\n[outputs.down]'


def station_with(button=None):
    edits = {"[outputs.down]": SPARE_INPUT}
    if button:
        edits["approaches ="] = f"buttons.knob.{button}\napproaches ="
    station = Station(cloud_site(edits), units=UNITS[:2])
    station.picked.discard("knob")
    terminal = station.terminal
    assert station.run_until(lambda: terminal.result and not terminal.result.restart_locked, 60_000)
    return station


def within_a_change_over(station, relay, is_picked):
    """Work the relay and put it back, while one round waits for the unit that has died."""
    terminal, task = station.terminal, station.terminal.task
    assert station.run_until(lambda: terminal.task is not task, 1000)
    station.paused.add("u1")
    task = terminal.task
    station.work(relay, is_picked)
    station.run(400)
    station.work(relay, not is_picked)
    assert terminal.task is task
    assert station.run_until(lambda: terminal.obeyed == "u2", 2000)


@pytest.mark.parametrize("button", ["stop = true", 'cancel = "down-line"'])
def test_a_press_during_a_change_over_puts_the_signal_back(button):
    station = station_with(button).clear()
    within_a_change_over(station, "knob", True)
    station.run(500)
    assert "down" not in station.picked
    assert len(station.said("button")) == 1


def test_a_press_that_permits_counts_during_a_change_over_and_never_during_an_outage():
    station = station_with('set = "down-line"')
    station.paused |= set(UNITS)
    for is_picked, duration_ms in ((True, 400), (False, 3000), (True, 400), (False, 100)):
        station.work("knob", is_picked)
        station.run(duration_ms)
    station.paused.clear()
    station.run(6000)
    assert station.terminal.obeyed == "u1" and not station.terminal.result.routes
    within_a_change_over(station, "knob", True)
    assert station.run_until(lambda: "down" in station.picked, 1000)


def test_a_train_that_shunts_only_during_a_change_over_holds_its_section():
    station = station_with()
    within_a_change_over(station, "line", False)
    station.run(8000)
    assert station.ask("set", "down-line") == "section line is not proved clear"
    station.run(3000)
    station.clear()


def test_a_signal_that_stuck_and_was_mended_while_the_logic_was_stopped_locks_its_routes():
    station = station_with()
    station.allocate(is_running=False)
    station.run(2000)
    station.latched.add("down")
    station.run(30_000)
    station.latched.clear()
    station.allocate(is_running=True)
    assert station.run_until(lambda: station.terminal.obeyed, 3000)
    station.run(4000)
    assert "signal down may have been lit" in station.ask("set", "up-line")
    station.clear()
