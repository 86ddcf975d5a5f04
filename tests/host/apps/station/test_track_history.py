"""Trains that the present readings hide, and that the order of earlier ones reveals."""

import json

import pytest

from support.junction import SETTINGS, TABLE, Junction
from vitalio.apps.station import Interlocking


@pytest.fixture
def yard():
    return Junction()


def hand_over(yard):
    state = json.loads(json.dumps(yard.logic.export_state()))
    yard.logic = Interlocking(TABLE, SETTINGS, 0)
    yard.logic.import_state(state, yard.now_ms)


@pytest.mark.parametrize("then", [Junction.step, Junction.restart, hand_over])
def test_points_stay_under_a_head_that_showed_for_a_moment_past_its_signal(yard, then):
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", seconds=1)
    yard.play("e", seconds=15)
    then(yard)
    yard.cancel("e-main")
    yard.wait(120)
    assert yard.set("e-loop") and not yard.motors
    assert yard.vanished == ["q"]


@pytest.mark.parametrize("lost_s", [0, 5])
def test_a_failing_link_that_seems_to_be_a_head_needs_no_person(yard, lost_s):
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", seconds=1)
    yard.unseen = {"q"}
    yard.play("e", seconds=lost_s)
    yard.unseen = set()
    yard.wait(11)
    if lost_s:
        yard.cancel("e-main")
        yard.wait(25)
    else:
        yard.clear("e-main")
        yard.play("e q", "q", "q main", "main")
    yard.clear("e-loop")


def test_a_section_that_picks_before_the_next_drops_still_has_the_tail(yard):
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", "q")
    yard.play("", seconds=1)
    yard.play("main", seconds=8)
    assert yard.set("e-loop") and not yard.motors
    yard.wait(2)
    yard.clear("e-loop")


def test_a_follower_is_not_taken_for_a_train_that_is_far_ahead(yard):
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1")
    yard.unseen = {"w"}
    yard.play("w1", "w1 p", "p", "p main", "main")
    yard.unseen = set()
    yard.play("w main", "main")
    yard.wait(60)
    assert yard.set("main-w") and yard.vanished == ["w"]


@pytest.mark.parametrize("is_signalled", [False, True])
def test_a_train_that_comes_in_just_after_one_has_left_may_pass_its_signal(yard, is_signalled):
    yard.play("main")
    yard.clear("main-e")
    yard.play("main q", "q", "q e", "e", "", "e")
    if is_signalled:
        yard.clear("e-main")
    yard.play("")
    yard.cancel("e-main")
    yard.wait(120)
    assert bool(yard.set("e-loop")) == bool(yard.vanished) == is_signalled


def test_a_failed_track_circuit_declared_standing_does_not_cover_a_train_that_runs_in(yard):
    yard.play("w")
    yard.clear("w-main")
    yard.play("w p", "w w1 p", "w1 p")
    assert yard.declare("standing", "p") is None
    yard.cancel("w-main")
    yard.play("p", seconds=30)
    assert yard.declare("empty", "w1") is None
    yard.wait(5)
    assert yard.locked("w-main") == ["p", "main"]
    assert yard.declare("standing", "p") is None
    yard.wait(1)
    assert not yard.locked("w-main")


def test_nothing_is_declared_standing_just_ahead_of_a_train_that_may_not_stop(yard):
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1")
    assert "may yet run past" in yard.declare("standing", "w1")
    yard.cancel("w-main")
    yard.wait(30)
    assert yard.locked("w-main") == ["w1", "p", "main"]
    assert yard.declare("standing", "w1") is None


def test_a_restart_does_not_forget_that_a_train_may_not_stop(yard):
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1")  # A track circuit fails, and the train then runs on to it.
    yard.restart()
    yard.wait(3)
    refusal = yard.declare("standing", "w1")
    yard.wait(45)
    assert yard.locked("w-main") == ["w1", "p", "main"]
    assert "may yet run past" in refusal
    assert yard.declare("standing", "w1") is None
    yard.wait(1)
    assert not yard.locked("w-main")


def test_nothing_is_declared_standing_past_a_signal_that_may_still_be_lit(yard):
    yard.clear("w-main")
    yard.out_of_sight = {yard.table.by_name["w-main"].entry}
    yard.play("w1", seconds=2.5)
    refusal = yard.declare("standing", "w1")
    yard.play("w w1", seconds=1)  # A train comes in time to see the signal lit.
    yard.out_of_sight = set()
    yard.cancel("w-main")
    yard.wait(45)
    assert yard.locked("w-main") == ["w1", "p", "main"]
    assert "may yet run past" in refusal


def test_a_train_declared_standing_may_move_once_its_signal_clears(yard):
    yard.play("main")
    assert yard.declare("standing", "main") is None
    yard.clear("main-w")
    yard.play("main p")  # A track circuit fails just as the train starts.
    assert "may yet run past" in yard.declare("standing", "p")
    yard.cancel("main-w")
    yard.wait(30)
    assert yard.locked("main-w") == ["p", "w1", "w"]


@pytest.mark.parametrize("unseen_steps", range(1, 7))
def test_a_train_that_moved_while_out_of_sight_still_releases_its_route(yard, unseen_steps):
    steps = ["w w1", "w1", "w1 p", "p", "p main", "main"]
    yard.play("w")
    yard.clear("w-main")
    yard.unseen = {"w", "w1", "p", "main"}
    yard.play(*steps[:unseen_steps])
    yard.unseen = set()
    for step in steps[unseen_steps - 1 :]:
        yard.play(step)
        assert set(step.split()) - {"w", "main"} <= set(yard.locked("w-main"))
    yard.wait(13)
    assert not yard.vanished and yard.locked("w-main") in ([], ["main"])


def with_no_approach(_):
    approaches = {s: path for s, path in SETTINGS.approaches.items() if "e" not in path}
    yard = Junction(SETTINGS.model_copy(update={"approaches": approaches}))
    yard.clear("e-main")
    return yard


def with_the_approach_out_of_sight(yard):
    yard.clear("e-main")
    yard.unseen = {"e"}
    return yard


def after_a_restart(yard):
    yard.play("e")
    yard.clear("e-main")
    yard.restart()
    return yard


@pytest.mark.parametrize("then", [Junction.step, Junction.restart])
@pytest.mark.parametrize(
    "prepare", [with_no_approach, with_the_approach_out_of_sight, after_a_restart]
)
def test_a_glimpsed_head_counts_though_its_train_or_route_is_unknown(yard, prepare, then):
    yard = prepare(yard)
    yard.play("e")
    yard.play("e q", seconds=1)
    yard.play("e", seconds=2)
    then(yard)
    yard.unseen = set()
    yard.cancel("e-main")
    yard.wait(45)
    assert yard.set("e-loop") and not yard.motors
    assert yard.vanished == ["q"]


def test_a_train_that_enters_with_a_bounce_after_a_restart_needs_no_person(yard):
    after_a_restart(yard).play("e")
    yard.play("e q", "e", seconds=1)
    yard.play("e q", "q", "q main", "main")
    yard.wait(45)
    assert not yard.vanished


@pytest.mark.parametrize("prepare", [with_no_approach, after_a_restart])
def test_a_lost_link_is_no_head_though_the_train_or_route_is_unknown(yard, prepare):
    yard = prepare(yard)
    yard.play("e")
    yard.play("e q", seconds=1)
    yard.unseen = {"e", "q"}
    yard.play("e", seconds=5)
    yard.unseen = set()
    yard.cancel("e-main")
    yard.wait(45)
    assert not yard.vanished


def test_a_restart_keeps_a_head_that_has_only_just_shown_past_its_signal(yard):
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", seconds=1)
    yard.restart()
    yard.play("e", seconds=60)
    assert yard.set("e-loop") and not yard.motors
    assert yard.vanished == ["q"]


@pytest.mark.parametrize("before", [Junction.step, Junction.restart])
@pytest.mark.parametrize("then", [Junction.step, Junction.restart, hand_over])
def test_a_train_declared_standing_keeps_the_section_where_its_head_showed(yard, before, then):
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", "q")
    before(yard)
    yard.play("q", seconds=11)
    yard.play("q main", seconds=1)
    yard.play("q", seconds=15)
    then(yard)
    yard.cancel("e-main")
    yard.wait(35)
    assert yard.declare("standing", "q") is None
    yard.wait(2)
    assert yard.set("w-main") and not yard.signals
    assert "main" in yard.vanished


def test_a_blip_ahead_of_a_train_that_then_runs_on_needs_no_person(yard):
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1", "w1")
    yard.play("w1 p", seconds=1)
    yard.play("w1", seconds=15)
    yard.play("w1 p", "p", "p main", "main")
    assert "p" not in yard.locked("w-main") and yard.logic.trains() == ["main"]


def test_a_standing_declaration_does_not_cover_a_train_that_came_out_of_sight(yard):
    yard.clear("w-main")
    yard.unseen = {"w", "w1"}
    yard.play("w", "w p")  # A train comes unseen, and a track circuit fails further on.
    assert yard.declare("standing", "p") is None
    yard.cancel("w-main")
    yard.play("w w1 p", "w1 p", "p")
    yard.unseen = set()
    yard.wait(45)
    assert yard.set("e-main") == "section main is locked by w-main"
    assert yard.declare("standing", "p") is None
    yard.wait(1)
    assert not yard.locked("w-main")


@pytest.mark.parametrize("prepare", [with_no_approach, with_the_approach_out_of_sight])
def test_a_train_that_came_out_of_sight_may_have_lost_its_shunt_when_sight_returns(yard, prepare):
    yard = prepare(yard)
    yard.unseen |= {"q"}
    yard.play("e", "e q", "q")
    yard.cancel("e-main")
    yard.unseen = {"q"}
    yard.wait(30)
    yard.unseen = set()
    yard.play("", seconds=8)
    assert yard.set("e-loop") and not yard.motors
    yard.wait(3)  # No vehicle moves unseen for so long, so it was only the link.
    yard.clear("e-loop")


def test_a_train_that_came_during_a_pause_may_have_lost_its_shunt(yard):
    yard.clear("w-main")
    yard.now_ms += 20_000  # It runs through two sections and on to the points.
    yard.play("", seconds=8)
    assert yard.set("w-main") and not yard.signals
    yard.wait(3)
    yard.clear("w-main")
