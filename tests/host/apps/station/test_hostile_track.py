"""Lost shunts, restarts and unknown outputs, on the logic alone."""

import json
from dataclasses import replace

import pytest

from support.junction import SETTINGS, TABLE, Junction
from vitalio.apps.station import Interlocking


@pytest.fixture
def yard():
    return Junction()


@pytest.fixture
def entering(yard):
    """A train has passed `home-w` for the main line, and is short of the points."""
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1", "w1")
    return yard


def test_an_ordinary_train_frees_all_behind_it_with_no_delay_and_no_person(yard):
    yard.play("e")
    yard.clear("e-loop")
    yard.play("e q", "q", "q loop")
    yard.play("loop", seconds=2)
    assert yard.set("e-main") is None
    yard.clear("loop-w")
    yard.play("loop p", "p", "p w1", "w1", "w1 w", "w")
    assert not yard.locked("loop-w") and not yard.locked("e-loop")
    yard.play("", seconds=9.5)
    assert yard.set("main-w") == "section w is not proved clear"
    yard.wait(2)
    assert yard.set("main-w") is None
    assert all(event.kind != "section" for event in yard.events)


@pytest.mark.parametrize("sequence_ms", [1_500, 10_000])
@pytest.mark.parametrize("lost_s", [0.5, 4, 600])
def test_a_train_that_loses_its_shunt_in_a_platform_is_still_there(sequence_ms, lost_s):
    yard = Junction(SETTINGS.model_copy(update={"sequence_ms": sequence_ms}))
    yard.play("bay y", seconds=30)
    yard.play("y", seconds=lost_s)
    assert "bay" in yard.set("bay-in")
    yard.play("bay y", seconds=sequence_ms / 1000 + 0.5)
    assert not yard.vanished


def test_a_glimpse_of_something_holds_its_section_for_ten_seconds(yard):
    yard.play("bay", seconds=0.5)
    yard.play("", seconds=9.5)
    assert yard.set("bay-in") == "section bay is not proved clear"
    assert yard.set("bay-in") is None


def test_only_a_named_person_ends_a_vanished_train_and_only_once(yard):
    assert yard.declare("empty", "bay") == "no train has vanished there"
    yard.play("bay")
    assert yard.declare("empty", "bay") == "no train has vanished there"
    yard.play("", seconds=9)
    assert yard.declare("empty", "bay") == "it has been clear for less than 10 s"
    yard.wait(1)
    assert yard.declare("empty", "bay", " ") == "a declaration needs a person's name"
    assert yard.declare("empty", "nowhere") == "there is no such section"
    yard.unseen = {"bay"}
    assert yard.declare("empty", "bay") == "its track circuit is not proved clear"
    yard.unseen = set()
    assert yard.declare("empty", "bay") is None
    assert yard.events[-1].reason == "declared empty by ada"
    yard.play("bay", "")
    assert yard.vanished == ["bay"]


def test_another_train_next_door_is_no_way_out(yard):
    yard.play("main e")
    yard.clear("e-loop")
    yard.play("main e q", "main q", "q")
    assert yard.vanished == ["main"]


def test_a_follower_that_vanishes_is_not_taken_for_the_tail_of_the_first_train(entering):
    entering.play("w w1", "w1")
    assert entering.vanished == ["w"]


def test_a_train_that_vanishes_at_a_clear_signal_may_have_passed_it(yard):
    yard.play("w")
    yard.clear("w-main")
    yard.play("")
    assert not yard.signals
    yard.cancel("w-main")
    yard.wait(600)
    for section in ("w", "w1", "p", "main"):
        assert yard.vanished == [section]
        assert "main" in yard.locked("w-main")
        assert yard.declare("empty", section) is None
    yard.wait(1)
    assert not yard.locked("w-main")


@pytest.mark.parametrize(("after_s", "vanished"), [(4, []), (20, ["w1"])])
def test_a_second_train_does_not_hide_the_loss_of_the_first(yard, after_s, vanished):
    yard.play("w")
    yard.clear("w-main")
    yard.play("", seconds=after_s)
    yard.play("w")
    assert yard.vanished == vanished


def test_a_route_that_a_train_may_have_seen_waits_its_time_though_the_train_is_gone(yard):
    yard.play("main")
    yard.clear("main-e")
    yard.play("main q", "q", "q e", "e")
    yard.clear("e-main")
    yard.cancel("e-main")
    yard.play("", seconds=20)
    assert yard.locked("e-main")
    yard.wait(5)
    assert not yard.locked("e-main")


@pytest.mark.parametrize("after", ["w1", "p", "p main", "main"])
def test_a_lost_link_needs_no_person_wherever_the_train_has_got_to(entering, after):
    entering.unseen = set(entering.logic.layout.sections)
    entering.play(after, seconds=30)
    for section in ("main", "w1", "w", "p"):
        entering.unseen = entering.unseen - {section}
        entering.wait(2)
    entering.unseen = set()
    entering.wait(1)
    assert not entering.vanished
    rest = ["w1", "w1 p", "p", "p main", "main"]
    entering.play(*rest[rest.index(after) :])
    entering.wait(10)
    assert entering.logic.trains() == ["main"]


def test_a_train_may_leave_while_the_track_is_out_of_sight_but_not_from_a_platform(yard):
    yard.play("main bay")
    yard.clear("main-e")
    yard.play("main q bay")
    yard.unseen = set(yard.logic.layout.sections)
    yard.play("", seconds=30)
    yard.unseen = set()
    yard.wait(15)
    assert yard.logic.trains() == ["bay"]


def test_flank_points_and_crossings_stay_locked_while_the_train_is_in_the_last_section(yard):
    yard.play("w e")
    yard.clear("w-main")
    yard.play("w w1 e", "w1 e", "w1 p e", "p e", "p main e", "main e")
    yard.clear("e-loop")
    yard.play("main e q", "main q", "main q loop", "main loop")
    for route in ("w-main", "e-loop"):
        yard.cancel(route)
    yard.wait(600)
    assert yard.set("branch") == "it conflicts with w-main"
    assert yard.set("bay-in") == "points T are locked normal by e-loop"
    assert yard.declare("standing", "loop") is None
    assert yard.set("bay-in") is None
    assert yard.set("branch") == "it conflicts with w-main"


def test_no_restart_frees_what_lies_ahead_of_a_train(entering):
    entering.restart()
    entering.cancel("w-main")
    entering.wait(600)
    assert entering.set("e-main") == "section main is locked by w-main"
    assert entering.set("branch") == "it conflicts with w-main"
    entering.play("w1 p", "p", "p main", "main")
    assert not entering.vanished
    assert entering.set("w-loop") is None
    assert entering.set("branch") == "it conflicts with w-main"


def test_after_a_restart_a_train_is_not_taken_to_pass_where_the_points_do_not_lead(yard):
    yard.play("e")
    yard.clear("e-loop")
    yard.play("e q", "q")
    yard.restart()
    yard.play("q", "q main", "main")
    assert yard.vanished == ["q"]


def test_a_failed_track_circuit_holds_the_way_ahead_until_it_is_declared_standing(yard):
    yard.play("w1")
    yard.restart()
    yard.wait(60)
    assert yard.logic.status()["holding"] == ["w1"]
    assert yard.declare("standing", "p") == "it is not steadily occupied"
    assert yard.declare("standing", "w1") is None
    assert yard.set("e-main") is None


def test_a_restart_forgets_no_vanished_train(yard):
    yard.play("bay", "")
    yard.restart()
    yard.wait(600)
    assert yard.vanished == ["bay"]


def test_a_start_outwaits_a_loss_of_shunt(yard):
    yard.logic = Interlocking(TABLE, SETTINGS, yard.now_ms)
    yard.wait(9.5)
    assert yard.set("bay-in")
    yard.wait(1)
    assert yard.set("bay-in") is None


def test_a_signal_welded_through_a_restart_locks_its_routes_until_a_train_can_have_stopped(yard):
    yard.play("main")
    yard.clear("main-e")
    yard.welded = {"main-e"}
    yard.restart()
    yard.wait(600)
    assert yard.set("e-loop") and not yard.motors
    yard.welded = set()
    yard.wait(23)
    assert yard.set("e-loop")
    yard.wait(1)
    assert yard.set("e-loop") is None


@pytest.mark.parametrize(("fault", "free_after_s"), [("out_of_sight", 0), ("welded", 24)])
def test_a_signal_needs_every_conflicting_one_proved_dark_at_all_times(yard, fault, free_after_s):
    yard.play("main")
    yard.clear("e-loop")
    setattr(yard, fault, {"main-e"})
    yard.step()
    assert not yard.signals
    assert yard.set("e-loop") == "signal main-e is not proved at danger"
    setattr(yard, fault, set())
    if free_after_s:
        yard.wait(free_after_s - 1.5)
        assert "may have been lit" in yard.set("e-loop")
    yard.wait(1)
    assert not yard.signals
    assert yard.set("e-loop") is None


@pytest.mark.parametrize("lie", ["normal", "reverse"])
def test_a_signal_needs_both_motors_proved_off(yard, lie):
    yard.clear("w-main")
    yard.motors_unknown = {("P", lie)}
    yard.step()
    assert not yard.signals
    assert yard.set("w-main") == "a motor of points P is not proved off"


def test_a_motor_never_runs_against_one_that_may_be_live(yard):
    yard.motors_unknown = {("P", "normal")}
    yard.set("w-loop")
    yard.wait(5)
    assert yard.travel["P"] == 0


def test_a_stroke_is_finished_though_its_route_is_cancelled(yard):
    yard.set("w-loop")
    yard.cancel("w-loop")
    yard.wait(3)
    assert (yard.travel["P"], yard.motors, yard.signals) == (4, set(), set())


def test_a_stroke_that_a_vehicle_cuts_short_is_named_and_never_resumes(yard):
    yard.set("w-loop")
    yard.play("p", seconds=0.5)
    assert (yard.events[-1].kind, yard.events[-1].state) == ("points", "stopped")
    yard.play("", seconds=60)
    assert (yard.travel["P"], yard.motors) == (1, set())
    yard.set("w-main")
    yard.wait(4)
    assert yard.signals == {"home-w"}


def test_a_pause_ends_every_request_and_permission(yard):
    yard.clear("branch")
    yard.set("w-loop")
    yard.now_ms += 5_000
    yard.wait(30)
    assert (yard.signals, yard.motors, yard.locked("w-loop")) == (set(), set(), [])


def test_a_vanished_train_is_handed_over_with_the_locks(entering):
    entering.play("")
    state = json.loads(json.dumps(entering.logic.export_state()))
    entering.logic = Interlocking(TABLE, SETTINGS, 0)
    entering.logic.import_state(state, entering.now_ms)
    entering.cancel("w-main")
    entering.wait(600)
    assert (entering.vanished, entering.locked("w-main")) == (["w1"], ["w1", "p", "main"])


def test_a_departure_that_conflicts_with_its_own_arrival_waits_for_the_train_to_stop():
    rivals = {"w-main": ("main-e",), "main-e": ("w-main",)}
    routes = (replace(r, conflicts=r.conflicts + rivals.get(r.name, ())) for r in TABLE.routes)
    yard = Junction(table=replace(TABLE, routes=tuple(routes)))
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1", "w1", "w1 p", "p", "p main", "main")
    assert yard.set("main-e") == "it conflicts with w-main"
    yard.wait(20)
    yard.clear("main-e")
    assert yard.set("branch") == "it conflicts with w-main"
