import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route
from vitalio.apps.station.requests import WITHDRAWN, Act, Request, refusals
from vitalio.apps.station.signaller import Signaller

GIVEN = "it is already set for a hand signal. Cancel it first"


def test_a_hand_signal_serves_one_train():
    route = Route("in", "home", "stop", ("throat", "neck", "bay"), (("P1", "normal"),))
    box = Box(
        table_of(route),
        approaches={"home": ("line",)},
        points_sections={"P1": ("throat",)},
        open_ends=("line",),
    )
    box.play("line")
    assert box.ask("hand", route="in") is None
    box.play("line throat", "throat", "throat neck", "neck")
    assert box.ask("move", points="P1", position="reverse") is None
    box.play("line neck")
    assert box.ask("hand", route="in") == GIVEN


@pytest.mark.parametrize("change", [lambda box: box.ask("stop"), lambda box: box.play("main")])
def test_asking_again_does_not_say_that_a_route_is_proved(change):
    box = Box()
    assert box.ask("hand", route="w-main") is None
    change(box)
    assert box.ask("hand", route="w-main") == GIVEN and box.phase("w-main") == "hand"


@pytest.mark.parametrize("action", ["set", "hand"])
def test_a_waiting_route_is_not_given_once_the_disk_has_failed(action):
    box = Box()
    assert box.ask(action, route="call-main") is None
    box.hindrance = "the disk is full"
    box.play("west", seconds=8)
    assert box.said("route")[-1] == ("call-main", "refused", "the disk is full")


def test_a_second_person_cannot_join_a_hand_route_whose_points_are_still_moving():
    box = Box()
    assert box.ask("hand", route="w-loop") is None and box.phase("w-loop") == "setting"
    assert box.ask("hand", "bo", route="w-loop") == "ada has already asked for that"
    box.until(lambda: box.phase("w-loop") == "hand")


def test_one_that_is_cancelled_in_the_same_step_is_not_accepted():
    asked = [Act("hand", "ada", "route", "w-main"), Request("cancel", "w-main")]
    assert refusals(asked, Box().step(*asked)) == [WITHDRAWN, None]


@pytest.mark.parametrize("taker", [None, "bo"])
def test_one_who_waits_for_the_points_is_not_told_to_give_another_persons_hand_signal(taker):
    box = Box()

    class Ada(Signaller):
        def __init__(self):
            self._user, self._patience_s = "ada", 1

        def ask(self, action, **names):
            refusal = box.ask(action, "ada", **names)
            if taker:
                box.step(Request("cancel", "w-loop"), Act("hand", taker, "route", "w-loop"))
            return refusal

        def look(self):
            box.wait(6)
            return box.status | {"outcomes": {}}

    assert Ada().hand_route("w-loop")["state"] == ("refused" if taker else "set")
    assert box.phase("w-loop") == "hand"


def given_by_hand():
    box = Box()
    box.play("west")
    assert box.ask("hand", route="w-main") is None
    box.wait(5)
    assert not box.working["unproved_hands"] and not box.said("hand")
    return box


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda box: box.travel.update(P1=1), "points P1 are not detected"),
        (lambda box: box.occupied.add("main"), "section main is not proved clear"),
        (lambda box: box.unseen.add("ep"), "in its overlap"),
        (lambda box: box.welded.add("main-w"), "main-w"),
        (lambda box: box.ask("block", signal="home-w"), "blocked by ada"),
        (lambda box: box.ask("stop"), "stopped by ada"),
        (lambda box: box.step(has_lapsed=True), "paused"),
        (Box.restart, "section wp is not proved clear"),
    ],
)
def test_people_are_told_once_of_whatever_would_put_a_signal_back(change, reason):
    box = given_by_hand()
    change(box)
    box.wait(2)
    ((route, state, told),) = box.said("hand")
    assert (route, state) == ("w-main", "unproved") and reason in told
    assert box.working["unproved_hands"] == ["w-main"] and box.phase("w-main") == "hand"


def test_the_proof_comes_back_only_by_a_new_request():
    box = given_by_hand()
    box.travel["P1"] = 1
    box.step()
    box.travel["P1"] = 0
    assert box.ask("hand", route="w-main") == GIVEN
    assert box.working["unproved_hands"] == ["w-main"]
    box.step(Request("cancel", "w-main"), Act("hand", "ada", "route", "w-main"))
    assert box.phase("w-main") == "hand" and not box.working["unproved_hands"]


def test_over_a_failed_section_it_is_proved_until_its_train_has_gone():
    box = Box()
    box.play("west wp")
    box.release(section="wp")
    assert box.ask("hand", route="w-main") is None
    box.wait(5)
    assert not box.said("hand")
    box.play("wp")
    assert box.working["unproved_hands"] == ["w-main"]


def test_one_who_looks_late_is_not_told_to_give_a_hand_signal_that_has_lost_its_proof():
    box = Box()

    class Ada(Signaller):
        def __init__(self):
            self._user, self._patience_s = "ada", 1

        def ask(self, action, **names):
            return box.ask(action, **names)

        def look(self):
            box.play("main")
            return box.status | {"outcomes": {}}

    assert "lost its proof" in Ada().hand_route("w-main")["reason"]
