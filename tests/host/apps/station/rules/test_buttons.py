import pytest

from support.passing_loop import Box, table_of
from support.single_line import Railway
from vitalio.apps.station import Route

BUTTONS = {"B": {"set": "w-main"}, "C": {"cancel": "w-main"}, "V": {"lever": "main-east"}}
BUTTONS |= {"E": {"stop": True}}


@pytest.fixture
def box():
    return Box(buttons=BUTTONS)


def press(box, *names):
    box.picked = set(names)
    box.wait(2)


def test_a_stuck_button_asks_once(box):
    press(box, "B")
    assert box.signals == {"home-w"}
    press(box, "B", "C")
    for lost in ({"B", "C"}, set()):
        box.unknown = lost
        box.wait(3)
    assert not box.signals and [name for name, *_ in box.said("button")] == ["B", "C"]
    box.restart()
    box.wait(15)
    assert not box.signals


def test_a_bounce_is_no_second_press(box):
    for picked in (["B"], [], ["B"], [], ["B"]):
        box.picked = set(picked)
        box.step()
    assert len(box.said("button")) == 1


@pytest.mark.parametrize(("unseen_s", "signals"), [(0.5, {"home-w"}), (3, set())])
def test_a_press_that_was_made_out_of_sight_is_not_kept(box, unseen_s, signals):
    box.unknown = {"B"}
    box.wait(unseen_s)
    box.unknown = set()
    press(box, "B")
    assert box.signals == signals


def test_a_lever_that_goes_back_or_out_of_sight_cancels(box):
    press(box, "V")
    assert box.signals == {"main-e"}
    press(box)
    assert not box.signals
    press(box, "V")
    assert box.signals == {"main-e"}
    box.unknown = {"V"}
    box.step()
    box.unknown = set()
    box.wait(6)
    assert not box.signals


def test_a_lever_takes_no_hand_signal_back():
    box = Box(buttons=BUTTONS, picked=["V"])
    box.ask("hand", route="main-east")
    box.unknown = {"V"}
    box.step()
    assert box.phase("main-east") == "hand"


def test_a_stop_button_is_obeyed_even_at_a_start():
    assert Box(buttons=BUTTONS, picked=["E"]).working["stopped_by"] == "button E"


def test_a_button_sets_nothing_while_no_route_may_be_set(box):
    box.hindrance = "the disk is full"
    press(box, "B")
    assert box.said("route") == [("w-main", "refused", "the disk is full")]


def test_a_stuck_button_takes_no_hand_signal_back_at_a_restart(box):
    box.play("west")
    press(box, "C")
    assert box.ask("hand", route="w-main") is None
    box.restart()
    box.wait(30)
    assert box.phase("w-main") == "hand" and box.set("e-loop")


@pytest.mark.parametrize("unknown", [set(), {"C"}])
def test_no_signal_clears_while_its_cancel_button_could_not_put_it_back(box, unknown):
    press(box, "C")
    box.unknown = unknown
    press(box, "B", "C")
    assert box.said("route") == [("w-main", "refused", "cancel button C is not proved released")]
    box.unknown = set()
    press(box)
    assert not box.signals
    box.clear("w-main")


@pytest.mark.parametrize(("name", "route"), [("E", "w-main"), ("C", "w-main"), ("V", "main-east")])
def test_no_signal_is_clear_while_what_would_put_it_back_is_out_of_sight(box, name, route):
    box.clear(route)
    box.unknown = {name}
    box.wait(0.5)
    assert box.phase(route) == "clear"
    box.wait(2)
    assert not box.signals and f" {name} is " in box.said("signal")[-1][2]
    assert f" {name} is " in box.set(route)
    box.unknown = set()
    box.wait(3)
    assert not box.signals
    box.clear(route)


def test_a_restart_does_not_take_an_unseen_stop_button_for_released(box):
    press(box, "E")
    box.unknown = {"E"}
    box.restart()
    box.wait(12)
    assert box.ask("resume") is None
    assert box.set("w-main") == "stop button E is not proved released"
    assert box.ask("hand", route="w-main") is None and not box.working["unproved_hands"]


@pytest.mark.parametrize(("was", "now", "route"), [("", "C", "w-main"), ("V", "", "main-east")])
def test_a_cancel_button_or_lever_marks_a_hand_signal_unproved(was, now, route):
    box = Box(buttons=BUTTONS, picked=was)
    assert box.ask("hand", route=route) is None and not box.working["unproved_hands"]
    press(box, *now)
    assert box.phase(route) == "hand" and box.working["unproved_hands"] == [route]
    assert len(box.said("hand")) == 1


def test_no_line_is_given_while_a_stop_button_is_out_of_sight():
    railway = Railway(buttons={"E": {"stop": True}})
    railway.a.occupied = {"platform"}
    railway.a.set("out")
    railway.wait(4)
    assert railway.a.signals == {"starter"}
    railway.b.unknown = {"E"}
    railway.wait(4)
    assert not railway.a.signals and "L-give" not in railway.b.others


@pytest.mark.parametrize("button", [{"stop": True}, {"cancel": "on"}, {"lever": "on"}])
@pytest.mark.parametrize(("unseen_s", "signals"), [(0.5, {"S"}), (3, set())])
def test_an_automatic_signal_does_not_outlast_a_press_that_nobody_could_see(
    button, unseen_s, signals
):
    table = table_of(Route("on", "S", "away", ("a", "b"), kind="auto"))
    box = Box(table, approaches={"S": ("z",)}, open_ends=("z", "b"), buttons={"E": button})
    box.play("z")
    box.clear("on")
    box.play("z a", "a")
    box.unknown = {"E"}
    box.wait(unseen_s)
    box.unknown = set()
    box.play("a b", "b", "")
    box.wait(20)
    assert box.signals == signals
