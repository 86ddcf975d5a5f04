import pytest

from support.passing_loop import Box


def with_engine_behind_its_train():
    box = Box()
    box.bring_in()
    box.play("main west", seconds=9)
    return box


def test_an_engine_runs_round_its_train():
    box = Box()
    box.bring_in()
    box.clear("main-east")
    box.play("main ep", "main ep east", "main east")
    box.until(lambda: not box.status["routes"])
    box.clear("shunt-loop")
    box.play("main east ep", "main ep", "main ep loop", "main loop")
    box.clear("loop-west")
    box.play("main loop wp", "main wp", "main wp west", "main west")
    assert "main is not proved clear" in box.set("w-main")
    box.clear("call-main")
    box.play("main west wp", "main wp", "main")
    # It may as well have lost its shunt on the points.
    box.wait(20)
    assert box.status["vanished"] == ["wp"] and box.phase("call-main") == "cancelled"
    assert box.ask("empty", section="wp") is None
    box.step()
    box.clear("main-west")


def test_the_signal_waits_for_a_train_to_stand_at_it():
    box = Box()
    assert box.set("call-main") is None
    box.wait(30)
    assert box.working["waiting"] == {
        "call-main": "no train has stood at signal call-w for long enough"
    }
    box.play("west", seconds=4)
    assert not box.signals
    box.wait(1)
    assert box.signals == {"call-w"}


def test_a_waiting_route_is_not_given_into_what_came_after_the_request():
    box = Box()
    box.set("call-main")
    box.play("main", "main west", seconds=6)
    assert box.phase("call-main") is None and not box.said("signal")


def test_only_the_last_section_may_be_occupied_and_only_steadily():
    box = with_engine_behind_its_train()
    box.clear("call-main")
    box.unseen = {"main"}
    box.step()
    assert not box.signals and "main is not proved clear" in box.set("call-main")
    box.unseen = set()
    box.play("main west wp")
    assert "wp is not proved clear" in box.set("call-main")


def test_no_signal_leads_out_of_a_section_that_a_second_train_is_entering():
    box = with_engine_behind_its_train()
    box.clear("call-main")
    assert box.set("main-east") == "call-main is set into section main"
    box = with_engine_behind_its_train()
    box.clear("main-east")
    assert box.set("call-main") == "main-east is set out of section main"


def test_nothing_is_sent_towards_a_train_that_may_still_be_running_in():
    box = Box()
    box.bring_in()
    box.play("main west", seconds=0.5)
    box.set("call-main")
    box.wait(5)
    assert "may not have stopped" in box.working["waiting"]["call-main"]
    box.until(lambda: box.signals, within_s=3)


@pytest.mark.parametrize(("action", "after"), [("hand", ()), ("set", ("main west wp", "main wp"))])
def test_a_restart_lets_nobody_read_through(action, after):
    box = Box()
    box.play("main west", seconds=10)
    assert box.ask(action, route="call-main") is None
    box.wait(6)
    box.play(*after)
    box.restart()
    box.wait(20)
    assert box.set("main-east") == "call-main is set into section main"


def test_no_shunt_meets_a_train_that_arrives_as_the_restart_time_ends():
    box = Box(overlap_ms=1000, approach_control_ms=1000)
    box.arrive_after_restart(5)
    box.wait(2)
    box.occupied.add("west")
    for _ in range(10):
        box.set("call-main")
        assert not box.signals
    box.clear("call-main")


def test_a_second_engine_is_not_called_on_by_the_route_of_the_first():
    box = Box(approach_release_ms=30_000, restart_ms=30_000)
    box.wait(25)
    box.play("west main", seconds=35)
    box.clear("call-main")
    box.play("west wp main")
    box.play("west main", seconds=11)
    assert box.ask("empty", section="wp") is None
    assert box.set("call-main") == "the train in section main may not have stopped"
    assert box.ask("standing", section="main") is None
    box.clear("call-main")


def test_one_of_two_vehicles_in_a_berth_may_have_taken_a_signal_that_is_put_back():
    box = with_engine_behind_its_train()
    box.clear("call-main")
    box.play("main west wp", "main wp", "main")
    box.wait(20)
    assert box.ask("empty", section="wp") is None
    box.step()
    box.clear("main-west")
    assert box.ask("cancel", route="main-west") is None
    # The engine has drawn on to the points with no shunt, and the coaches still show.
    box.wait(60)
    assert box.status["vanished"] == ["wp"] and box.ask("move", points="P1", position="reverse")
    assert box.ask("empty", section="wp") is None
    box.until(lambda: not box.status["routes"])


def test_a_signal_that_is_put_back_before_one_train_needs_no_person():
    box = Box()
    box.bring_in()
    box.clear("main-east")
    assert box.ask("cancel", route="main-east") is None
    box.until(lambda: not box.status["routes"])
    assert box.status["vanished"] == []
