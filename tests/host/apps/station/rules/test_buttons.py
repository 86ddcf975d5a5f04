import pytest

from support.passing_loop import Box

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
