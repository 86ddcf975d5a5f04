"""Each defence of the interlocking holds through a cluster, whatever befalls the cluster."""

import copy
from types import SimpleNamespace

import pytest

from support.cloud import V1, V2, Station, terminus
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.worker import OLD_TERMINAL
from vitalio.apps.cloud.messages import Answer
from vitalio.apps.cloud.service import _Commands, read_request
from vitalio.apps.cloud.settings import logic_digest, station_of
from vitalio.apps.cloud.terminal import NO_UNIT
from vitalio.apps.cloud.trains import train_memory
from vitalio.apps.station import Route

SITE = terminus(
    {"release_ms = 20000": "release_ms = 4000", "restart_ms = 30000": "restart_ms = 4000"}
)


@pytest.fixture(scope="module")
def ready():
    station = Station(SITE, units=("u1", "u2"))
    station.work("P1-reverse", False)
    settle(station)
    return station


@pytest.fixture
def yard(ready):
    """It goes on from a copy of a terminal that has waited its restart locks out."""
    station = Station(SITE, units=("u1", "u2"))
    station.now, station.picked, station.drops = ready.now, set(ready.picked), dict(ready.drops)
    station.terminal = copy.deepcopy(ready.terminal, {id(ready): station})
    station.run(1500)
    assert station.terminal.obeyed == "u1" and not station.terminal.result.doubted
    return station


def settle(yard):
    """Until no timer holds anything."""

    def is_over():
        result = yard.terminal.result
        return result and not (result.restart_locked or result.doubted)

    yard.run(4000)
    assert yard.run_until(is_over, 60_000)


def change_over(yard):
    del yard.workers["u1"]
    assert yard.run_until(lambda: yard.terminal.obeyed == "u2", 2000)


def lose_the_units(yard):
    yard.workers.clear()
    yard.run(5000)
    yard.start("u3")
    assert yard.run_until(lambda: yard.terminal.obeyed, 5000)


def stop_and_start(yard):
    yard.allocate(is_running=False)
    yard.run(700)
    yard.allocate(is_running=True)
    assert yard.run_until(lambda: yard.terminal.obeyed, 5000)


def restart_the_terminal(yard):
    yard.start_terminal()
    assert yard.run_until(lambda: yard.terminal.obeyed, 5000)


def set_up_anew(yard):
    yard.library[V2] = yard.library[V1]
    yard.workers.clear()
    yard.allocate(origin="second", live=V2)
    lose_the_units(yard)
    assert yard.terminal.versions.live.version == V2


BREAKS = [lose_the_units, stop_and_start, restart_the_terminal, set_up_anew]
whatever_befalls = pytest.mark.parametrize("upset", [change_over, *BREAKS])


def clears(yard, route, signal):
    return yard.ask("set", route) is None and yard.run_until(lambda: signal in yard.picked, 2000)


def occupy(yard, section, then_ms=4000):
    yard.work(section, False)
    yard.run(then_ms)


def vacate(yard, section, then_ms=4000):
    yard.work(section, True)
    yard.run(then_ms)


@whatever_befalls
def test_a_vanished_train_is_there_until_a_person_says_otherwise(yard, upset):
    occupy(yard, "platform1")
    vacate(yard, "platform1", 500)
    upset(yard)
    settle(yard)
    yard.run(7000)
    assert not clears(yard, "in-1", "home")
    assert picture.status(yard.terminal, 4)["vanished"] == ["platform1"]
    assert "a person's name" in yard.declare("empty", "platform1", " ")
    assert yard.declare("empty", "platform1", "Dispatcher") is None
    assert "declared empty by Dispatcher" in [each["reason"] for each in yard.said("section")]


def test_no_switch_of_versions_forgets_a_vanished_train(yard):
    settings = yard.data.settings.model_copy(update={"points_ms": 9999})
    yard.library[V2] = Logic(yard.data.model_copy(update={"settings": settings}))
    occupy(yard, "platform1")
    vacate(yard, "platform1")
    yard.allocate(live=V2)
    assert yard.run_until(lambda: yard.terminal.versions.live.version == V2, 30_000)
    settle(yard)
    assert yard.terminal.result.vanished == ("platform1",) and not clears(yard, "in-1", "home")


def test_a_train_in_a_section_that_a_version_lacks_may_be_in_any(yard):
    job = yard.terminal.versions.live.model_copy(update={"state": None, "trains": ("old",)})
    assert len(yard.library[V1].step(job, yard.terminal.task).trains) == len(yard.data.tracks)


def test_a_train_that_came_while_the_logic_was_away_may_have_lost_its_shunt(yard):
    yard.paused.update(yard.workers)
    occupy(yard, "platform1")
    vacate(yard, "platform1", 1000)
    yard.paused.clear()
    yard.run(9000)
    assert "vanished in section platform1" in yard.ask("set", "in-1")


@whatever_befalls
def test_a_cluster_that_was_merely_lost_needs_no_person(yard, upset):
    upset(yard)
    settle(yard)
    assert clears(yard, "in-1", "home")


def test_a_declaration_that_no_unit_answered_is_not_kept(yard):
    occupy(yard, "platform1")
    vacate(yard, "platform1", 12_000)
    yard.paused.update(yard.workers)
    assert yard.declare("empty", "platform1") == NO_UNIT
    yard.paused.clear()
    yard.run(5000)
    assert yard.terminal.result.vanished == ("platform1",)


@pytest.mark.parametrize(
    ("upset", "doubt"),
    [(change_over, "unseen"), (lose_the_units, "welded"), (restart_the_terminal, "welded")],
)
def test_nothing_clears_against_a_signal_that_is_not_proved_at_danger(yard, upset, doubt):
    getattr(yard, doubt).add("starter1")
    upset(yard)
    yard.run(12_000)
    assert not clears(yard, "in-1", "home")
    getattr(yard, doubt).clear()
    settle(yard)
    assert clears(yard, "in-1", "home")


@pytest.mark.parametrize("relay", ["starter1", "P1-to-reverse", "P1-reverse"])
def test_a_signal_needs_its_proofs_of_dropped_relays_all_the_time(yard, relay):
    assert clears(yard, "in-1", "home")
    change_over(yard)
    yard.unseen.add(relay)
    assert yard.run_until(lambda: "home" not in yard.picked, 500)
    yard.unseen.clear()
    assert not yard.run_until(lambda: "home" in yard.picked, 5000)


@pytest.mark.parametrize("upset", BREAKS)
def test_a_route_that_was_being_set_lapses_with_the_logic(yard, upset):
    assert yard.ask("set", "in-2") is None
    assert yard.run_until(lambda: "P1-to-reverse" in yard.picked, 2000)
    yard.work("P1-normal", False)
    upset(yard)
    yard.work("P1-reverse", True)
    assert not yard.run_until(lambda: "home" in yard.picked, 4000)
    settle(yard)
    assert (
        not yard.drops["home"]
        and "in-2" not in yard.terminal.result.routes
        and clears(yard, "in-2", "home")
    )


def test_points_that_a_stop_left_half_way_move_again_when_they_are_asked_to(yard):
    assert yard.ask("set", "in-2") is None
    assert yard.run_until(lambda: "P1-to-reverse" in yard.picked, 2000)
    yard.work("P1-normal", False)
    stop_and_start(yard)
    assert not yard.run_until(lambda: "P1-to-reverse" in yard.picked, 2000)
    settle(yard)
    assert yard.ask("set", "in-2") is None
    assert yard.run_until(lambda: "P1-to-reverse" in yard.picked, 2000)


def test_without_logic_signallers_are_told_of_no_clear_signal_and_no_route_to_come(yard):
    assert clears(yard, "in-1", "home")
    yard.paused.update(yard.workers)
    yard.run(2000)
    assert picture.status(yard.terminal, 4)["routes"]["in-1"]["phase"] == "held"


@whatever_befalls
def test_nothing_is_freed_ahead_of_a_train(yard, upset):
    occupy(yard, "line")
    assert clears(yard, "in-1", "home")
    occupy(yard, "throat")
    vacate(yard, "line")
    upset(yard)
    settle(yard)
    locks = yard.terminal.result.routes["in-1"]
    assert "platform1" in locks.sections and locks.points == {"P1": "normal"}


def test_an_ordinary_train_releases_its_route_across_a_change_over(yard):
    occupy(yard, "line")
    assert clears(yard, "in-1", "home")
    occupy(yard, "throat")
    vacate(yard, "line")
    change_over(yard)
    occupy(yard, "platform1")
    vacate(yard, "throat")
    assert not yard.terminal.result.routes and yard.terminal.result.trains == ("platform1",)


def test_a_request_from_another_table_is_refused_and_the_other_logic_is_named(yard):
    own, other = station_of(SITE), Route("in-1", "home", "buffers1", ("throat",))

    def ask(route):
        body = {"action": "set", "route": "in-1", "fingerprint": route.fingerprint}
        return yard.ask(**read_request(body, yard.terminal).model_dump())

    assert "has changed" in ask(other) and not yard.terminal.result.routes
    assert ask(own.table.by_name["in-1"]) is None
    assert not picture.notices(yard.terminal, logic_digest(own.layout, own.relays))
    assert "version 1, is not the table" in picture.notices(yard.terminal, "other")[0].reason


def test_commands_of_one_batch_are_obeyed_and_answered_in_their_order(yard):
    def ask(*actions):
        batch = [SimpleNamespace(body={"action": a, "route": "in-1"}, user="ada") for a in actions]
        answers = []
        desk = SimpleNamespace(take_commands=lambda: batch, answer=answers.extend)
        commands = _Commands(desk, yard.terminal)
        commands.take()
        assert yard.run_until(lambda: commands.answer() or answers, 3000)
        return answers

    undone = "cancelled before it was set"
    assert ask("set", "cancel") == [undone, None]
    assert not yard.terminal.result.routes and not yard.terminal.demands
    assert ask("cancel", "set", "cancel", "set") == ["it is not set", undone, None, None]
    assert "in-1" in yard.terminal.result.routes


@pytest.mark.parametrize("can_read_the_locks", [True, False])
def test_a_unit_of_an_earlier_release_is_named_and_not_obeyed(yard, can_read_the_locks):
    terminal, task = yard.terminal, yard.terminal.task
    yard.workers.clear()
    old = terminal.result.model_copy(update={"at_ms": task.now_ms})
    live = old if can_read_the_locks else None
    answer = Answer(
        run=task.run, round=task.round, order=yard.order, live=live, trial=None, overview=None
    )
    terminal.hear("u1", answer, yard.now)
    assert "earlier release" in terminal.step(yard.now, yard.read)[0]["reason"]
    assert terminal.result is not old


def test_a_unit_of_an_earlier_release_waits_so_that_it_is_replaced(yard, monkeypatch):
    dump = Answer.model_dump
    with monkeypatch.context() as patch:
        patch.setattr(Answer, "model_dump", lambda a, mode: dump(a, mode=mode, exclude={"replays"}))
        yard.run(2000)
        assert yard.workers["u1"].report.role == "waiting" and not yard.terminal.obeyed
    assert yard.run_until(lambda: yard.terminal.obeyed, 2000)


def test_a_unit_leaves_an_earlier_releases_terminal_to_the_units_of_that_release(yard, monkeypatch):
    task = type(yard.terminal.task)
    dump = task.model_dump
    monkeypatch.setattr(
        task, "model_dump", lambda self, mode: dump(self, mode=mode, exclude={"record"})
    )
    yard.run(3000)
    assert yard.workers["u1"].report.problem == OLD_TERMINAL and not yard.terminal.obeyed


@pytest.mark.parametrize("then", [id, restart_the_terminal, set_up_anew, stop_and_start])
def test_a_train_that_stood_while_the_logic_was_away_is_there_until_declared_gone(yard, then):
    yard.paused.update(yard.workers)
    occupy(yard, "platform1")
    vacate(yard, "platform1", 1000)
    yard.paused.clear()
    then(yard)
    yard.run(15_000)
    settle(yard)
    assert not clears(yard, "in-1", "home")
    assert yard.terminal.result.vanished == ("platform1",)
    assert yard.declare("empty", "platform1") is None


def test_a_bob_while_the_logic_was_away_needs_no_person(yard):
    yard.paused.update(yard.workers)
    yard.run(2000)
    occupy(yard, "platform1", 700)
    vacate(yard, "platform1", 1000)
    yard.paused.clear()
    settle(yard)
    assert clears(yard, "in-1", "home")


def test_a_train_stays_on_its_track_circuit_when_a_version_renumbers_the_platforms(yard):
    tracks = yard.data.tracks | {"platform1": "platform2", "platform2": "platform1"}
    occupy(yard, "platform2")
    vacate(yard, "platform2")
    yard.data = yard.data.model_copy(update={"tracks": tracks})
    yard.library[V2] = Logic(yard.data)
    yard.allocate(live=V2)
    yard.start_terminal()
    assert yard.run_until(lambda: yard.terminal.obeyed, 30_000)
    settle(yard)
    assert not clears(yard, "in-1", "home") and "platform1" in yard.terminal.result.vanished


@pytest.mark.parametrize("stored", ['{"format": 1, "sections": ["platform1"]}', "damaged"])
def test_a_restart_keeps_a_train_in_a_section_that_only_the_live_version_has(
    yard, tmp_path, stored
):
    (tmp_path / "cloud.trains.json").write_text(stored, "utf-8")
    in_the_folder = set(yard.data.tracks) - {"platform1"}
    kept = train_memory(tmp_path, in_the_folder, SITE.file.inputs, [].append).trains
    job = yard.terminal.versions.live.model_copy(update={"state": None, "trains": tuple(kept)})
    assert "platform1" in yard.library[V1].step(job, yard.terminal.task).trains


def test_a_train_that_turns_round_at_an_open_end_has_not_left_by_it(yard):
    occupy(yard, "platform1")
    assert clears(yard, "out-1", "starter1")
    for ahead, behind in (("throat", "platform1"), ("line", "throat")):
        occupy(yard, ahead)
        vacate(yard, behind)
    assert clears(yard, "in-1", "home")
    occupy(yard, "throat", 700)
    vacate(yard, "line", 0)
    vacate(yard, "throat", 500)
    assert yard.ask("cancel", "in-1") is None
    yard.run(20_000)
    assert yard.terminal.result.vanished == ("line", "throat")
    assert "in-1" in yard.terminal.result.routes


def test_no_route_is_set_while_the_trains_cannot_be_saved(yard):
    assert clears(yard, "in-1", "home")
    yard.hindrance = "Mend the disk"
    assert yard.ask("cancel", "in-1") is None
    assert yard.ask("set", "in-1") == "Mend the disk"
    assert yard.declare("empty", "platform1") == "no train has vanished there"
    assert not yard.run_until(lambda: "home" in yard.picked, 1000)
    yard.hindrance = None
    assert clears(yard, "in-1", "home")


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_stroke_that_a_lost_link_cuts_is_named_and_never_resumes(yard, is_cancelled):
    assert yard.ask("set", "in-2") is None
    assert yard.run_until(lambda: "P1-to-reverse" in yard.picked, 2000)
    yard.work("P1-normal", False)
    if is_cancelled:
        assert yard.ask("cancel", "in-2") is None
    yard.unseen = {"P1-to-normal", "P1-to-reverse", "P1-normal", "P1-reverse"}
    yard.run(600)
    yard.unseen = set()
    assert not yard.run_until(lambda: "P1-to-reverse" in yard.picked, 2000)
    assert [each["state"] for each in yard.said("points")] == ["stopped"]
