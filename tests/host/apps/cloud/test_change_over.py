"""The field terminal's choice among units, on a virtual clock."""

import pytest

from support.cloud import UNITS, Station, cloud_site, terminus
from vitalio.apps.cloud.cluster.replay import Replay
from vitalio.apps.cloud.messages import Answer, RouteRequest
from vitalio.apps.cloud.terminal import NO_UNIT, STOPPED
from vitalio.apps.station import ControlTable, Demands, Interlocking, Request
from vitalio.apps.station.field import Field

LOCKED = "section line is locked by down-line"


@pytest.mark.parametrize("seed", range(5))
def test_the_standby_takes_over_in_time_whatever_the_phases(seed):
    station = Station(seed=seed).clear()
    assert (station.terminal.obeyed, station.said("takeover")) == ("u1", [])
    for dead, heir in (("u1", "u2"), ("u2", "u3")):
        station.run(station.random.randrange(0, 400, 10))
        del station.workers[dead]
        assert station.run_until(lambda heir=heir: station.terminal.obeyed == heir, 600)
    assert station.ask("set", "up-line") == LOCKED
    told = [(e["from"], e["name"], e["outputs_dropped"]) for e in station.said("takeover")]
    assert told == [("u1", "u2", 0), ("u2", "u3", 0)]
    assert station.drops["down"] == 0


@pytest.mark.parametrize("absence", ["late", "cut", "paused"])
def test_a_unit_that_missed_a_route_is_obeyed_with_its_locks(absence):
    station = Station(units=UNITS[1:] if absence == "late" else UNITS)
    station.run(3000)
    away = set() if absence == "late" else getattr(station, absence)
    away.add("u1")
    station.clear()
    assert station.terminal.obeyed == "u2"
    station.start("u1") if absence == "late" else away.clear()
    assert station.run_until(lambda: station.terminal.obeyed == "u1", 3000)
    assert station.ask("set", "up-line") == LOCKED
    assert station.drops["down"] == 0


def test_without_a_standby_the_signal_drops_for_good_and_the_takeover_says_so():
    station = Station(units=["u1"]).clear()
    del station.workers["u1"]
    assert station.run_until(lambda: "down" not in station.picked, 1000)
    assert station.ask("set", "up-line") == NO_UNIT
    station.start("u2")
    station.run(5000)
    assert station.said("takeover")[-1]["outputs_dropped"] == 1
    assert station.drops["down"] == 1 and "down" not in station.picked
    assert station.ask("set", "up-line") == LOCKED


def test_a_demand_that_lapsed_is_not_renewed_by_logic_that_has_not_seen_it_drop():
    station = Station(units=["u1"]).clear()
    terminal, held = station.terminal, station.terminal.result
    station.cut.add("u1")
    station.run_until(lambda: not terminal.obeyed, 1000)
    task = terminal.task
    assert "down" in task.picked
    late = {"run": task.run, "round": task.round, "trial": None, "overview": None}
    live = held.model_copy(update={"at_ms": task.now_ms})
    terminal.hear("u2", Answer(order=station.order, live=live, replays=True, **late), station.now)
    terminal.step(station.now, station.read)
    assert (terminal.obeyed, terminal.demands) == ("u2", frozenset())


def test_only_one_answer_to_the_present_task_is_taken_and_taken_whole():
    station = Station().clear()
    terminal, held, now = station.terminal, station.terminal.result, station.now

    def answer(unit, outputs, **changes):
        task = terminal.task
        live = held.model_copy(update={"outputs": outputs, "at_ms": task.now_ms})
        fields = {"run": task.run, "round": task.round, "trial": None, "overview": None}
        fields |= {"replays": True, **changes}
        terminal.hear(unit, Answer(order=station.order, live=live, **fields), now)
        return terminal.step(now, station.read)

    answer("u2", ("up",))
    answer("u1", ("up",), round=terminal.task.round - 1)
    answer("u1", ("up",), run="of the terminal before its restart")
    assert "no output of this station" in answer("u1", ("up", "line"))[0]["reason"]
    assert terminal.result is held
    answer("u1", ("down",))
    assert terminal.result is not held and terminal.demands == {"down"}


def test_a_drop_between_two_tasks_puts_the_signal_back():
    station = Station().clear()
    station.work("line", False)
    station.work("line", True)
    assert station.run_until(lambda: "down" not in station.picked, 420)


def test_a_request_that_no_unit_answered_is_refused_and_never_carried_out():
    station = Station(units=["u1"]).clear()
    station.paused.add("u1")
    assert station.ask("cancel", "down-line") == NO_UNIT
    station.paused.clear()
    station.run(5000)
    assert station.terminal.result.routes["down-line"].phase == "held"


def test_priorities_follow_the_newest_order_that_any_unit_brings():
    station = Station().clear()
    station.allocate(only=["u3"], units=("u3", "u2"))
    station.run(2000)
    assert station.terminal.fresh_units(station.now) == ["u3", "u2", "u1"]
    del station.workers["u3"], station.workers["u2"]
    station.run(2000)
    assert station.terminal.obeyed == "u1" and station.terminal.order == station.order
    assert station.drops["down"] == 0


def test_stopped_logic_demands_nothing_and_starts_again_with_its_locks():
    station = Station().clear()
    station.allocate(only=["u2"], is_running=False)
    assert station.run_until(lambda: "down" not in station.picked, 220)
    station.run(30_000)
    assert station.ask("set", "down-line") == STOPPED
    assert station.workers["u2"].report.role == "stopped"
    station.allocate(is_running=True)
    station.run(2000)
    assert station.ask("set", "up-line") == LOCKED and "down" not in station.picked


def test_a_terminal_that_restarts_counts_every_route_as_locked():
    station = Station().clear()
    station.start_terminal()
    assert station.run_until(lambda: station.terminal.obeyed, 3000)
    assert "locked since the restart" in station.ask("set", "up-line")


def test_a_cluster_that_was_set_up_anew_is_followed_once_the_old_one_is_gone():
    station = Station().clear()
    station.allocate(allocation=50)
    station.run(500)
    station.allocate(only=["u3"], origin="second", allocation=1, units=("u3",))
    station.run(2000)
    assert station.terminal.order.origin == "first"
    del station.workers["u1"], station.workers["u2"]
    station.run(500)
    station.run(3000)
    assert station.terminal.order.origin == "second"
    assert station.ask("set", "up-line") == LOCKED


@pytest.mark.parametrize("seed", range(3))
def test_through_any_change_overs_it_does_what_one_unbroken_interlocking_would(seed):
    station = Station(terminus(), seed)
    choose, data, terminal = station.random, station.data, station.terminal
    table = ControlTable(data.routes)
    unbroken, field, commits = Interlocking(table, data.settings, 0), Field(data.relays), []

    def compare(task):
        requests = [Request(each.action, each.route) for each in task.requests]
        demands = Demands()
        if proofs := Replay(unbroken, field, task).run():
            demands, _ = unbroken.step(task.now_ms, proofs, requests, task.has_lapsed)
        assert terminal.result.state == unbroken.export_state()
        assert terminal.demands <= set(field.outputs(demands))
        commits.append(terminal.demands)

    station.on_commit = compare
    station.work("P1-reverse", False)
    assert station.run_until(lambda: terminal.result and not terminal.result.restart_locked, 60_000)
    for _ in range(250):
        unit = choose.choice(UNITS)
        match choose.randrange(8):
            case 0:
                station.cut ^= {unit}
            case 1:
                station.paused ^= {unit}
            case 2:
                station.start(unit)
            case 3:
                delays = {each: choose.choice([2, 2, 150, 900]) for each in UNITS}
                station.delay_ms = lambda each, most=delays: choose.randrange(most[each])
            case 4:
                station.allocate(only=[unit], units=tuple(choose.sample(UNITS, 2)))
            case 5:
                station.cut, station.paused = set(), set()
        action = choose.choice(["set", "set", "cancel"])
        terminal.ask(RouteRequest(action=action, route=choose.choice(table.routes).name), id)
        station.work("throat", choose.random() > 0.03)
        for lie, other in (("normal", "reverse"), ("reverse", "normal")):
            if f"P1-to-{lie}" in station.picked:
                station.work(f"P1-{other}", False)
                station.work(f"P1-{lie}", True)
        station.run(choose.randrange(100, 800))
    assert len(station.said("takeover")) > 15 and sum(map(bool, commits)) > 20
    station.cut, station.paused, station.delay_ms = set(), set(), lambda unit: 2
    station.run(3000)
    assert terminal.obeyed == terminal.order.units[0]


@pytest.mark.parametrize("seed", range(3))
def test_while_one_unit_is_sound_nothing_that_the_others_do_drops_a_signal(seed):
    tightest = cloud_site({"timeout_ms = 1500": "timeout_ms = 800", "silence_ms = 600": ""})
    station = Station(tightest, seed).clear()
    choose = station.random
    station.delay_ms = lambda unit: 2 if unit == "u3" else choose.choice([2, 2, 2, 100, 400])
    for _ in range(120):
        unit = choose.choice(["u1", "u2"])
        station.cut = {unit} if choose.random() < 0.3 else set()
        station.paused = set(choose.sample(["u1", "u2"], choose.randrange(3)))
        if choose.random() < 0.2:
            station.start(unit)
        station.run(choose.randrange(10, 1200))
    assert station.drops["down"] == 0 and len(station.said("takeover")) > 10
