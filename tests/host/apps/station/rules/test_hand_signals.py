import pytest

from support.passing_loop import Box, table_of
from support.single_line import Railway
from vitalio.apps.station import Interlocking, Route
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


class Looker(Signaller):
    """By the time that this person looks, these sections are occupied."""

    def __init__(self, box, occupied):
        self._user, self._patience_s, self._box, self._occupied = "ada", 1, box, occupied

    def ask(self, action, **names):
        return self._box.ask(action, **names)

    def look(self):
        self._box.play(self._occupied)
        return self._box.status | {"outcomes": {}}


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
        (lambda box: box.welded.add("main-e"), "main-e ahead may be stuck at proceed"),
        (lambda box: box.welded.add("home-w"), "home-w is not proved at danger"),
        (lambda box: setattr(box, "hindrance", "the disk is read-only"), "read-only"),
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


def test_a_fault_ahead_is_named_as_it_is_given_and_does_not_hide_a_later_one():
    box = Box(lamps=("main-e",))
    warning = "Warn the driver: signal main-e ahead is not proved alight"
    assert Looker(box, "").hand_route("w-main")["reason"].endswith(warning)
    box.wait(5)
    assert box.said("route")[-1][2].endswith(warning) and not box.working["unproved_hands"]
    box.welded = {"main-e"}
    box.step()
    assert box.working["unproved_hands"] == ["w-main"] and not box.working["hand_warnings"]


def test_nor_one_whose_words_are_part_of_the_warning():
    distant = "outer signal main-e"
    box = Box(picked={"main-e-lamp"}, lamps=("main-e", distant), distants={distant: "main-e"})
    assert box.ask("hand", route="w-main") is None
    box.wait(5)
    assert distant in box.working["hand_warnings"]["w-main"]
    box.picked = set()
    box.step()
    assert box.working["unproved_hands"] == ["w-main"]


@pytest.mark.parametrize("button", [{"stop": True}, {"cancel": "w-main"}, {"lever": "w-main"}])
def test_so_is_a_button_that_is_out_of_sight(button):
    box = Box(buttons={"A": button, "B": button})
    box.unknown = {"A"}
    box.wait(5)
    assert " A is " in Looker(box, "").hand_route("w-main")["reason"]
    box.unknown = {"A", "B"}
    box.wait(5)
    assert box.working["unproved_hands"] == ["w-main"] and " B is " in box.said("hand")[0][2]


def test_its_proof_ends_when_a_vehicle_beside_its_failed_section_moves():
    box = Box()
    box.unseen = {"wp"}
    box.play("loop", seconds=5)
    box.release(section="wp")
    assert box.ask("hand", route="w-main") is None
    box.play("loop west", seconds=5)
    assert not box.said("hand")
    box.play("west")
    assert "track circuit loop has changed" in box.said("hand")[0][2]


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
    assert "lost its proof" in Looker(Box(), "main").hand_route("w-main")["reason"]


@pytest.mark.parametrize(
    "asked", [(Act("stop", "bo"), Act("resume", "cy")), (Request("cancel", "w-main"),)]
)
def test_people_are_told_of_a_cancel_and_of_a_stop_that_is_over_in_its_own_step(asked):
    box = given_by_hand()
    box.step(*asked)
    assert [each[:2] for each in box.said("hand")] == [("w-main", "unproved")]


def test_its_proof_runs_out_where_no_track_circuit_can_show_its_train():
    box = Box()
    box.unseen = {"wp"}
    box.play("west", seconds=5)
    box.release(section="wp")
    assert box.ask("hand", route="w-main") is None
    box.wait(85)
    assert not box.said("hand")
    box.wait(11)
    assert box.working["unproved_hands"] == ["w-main"] and box.phase("w-main") == "hand"


def test_it_is_kept_before_its_request_is_answered_although_its_points_must_move():
    box = Box()
    assert box.ask("hand", route="w-loop") is None and box.phase("w-loop") == "setting"
    saved = box.logic.kept()
    box.until(lambda: box.phase("w-loop") == "hand")
    # The disk has taken nothing since.
    box.logic = Interlocking(box.table, box.settings, box.now_ms, (), saved)
    box.wait(30)
    assert "locked reverse by w-loop" in box.ask("move", points="P1", position="normal")


def lose_the_file(box):
    box.logic = Interlocking(box.table, box.settings, box.now_ms, box.logic.trains(), ["lost"])


def test_no_road_opens_and_no_block_is_given_ahead_of_one_that_was_lost_with_its_file():
    box = Box(crossings={"X": ("wp",)})
    box.play("west")
    box.ask("hand", route="w-main")
    box.wait(3)
    box.picked = {"X-closed"}
    box.until(lambda: box.phase("w-main") == "hand")
    lose_the_file(box)
    box.wait(30)
    box.restart()
    box.wait(30)
    assert not box.others and "may have a hand signal" in box.ask("block", section="main")
    assert box.ask("standing", section="west") is None
    assert box.ask("block", section="main") is None
    assert box.ask("resume") is None and box.others == {"X-open"}


def test_nor_is_a_block_given_at_the_far_end_of_its_line():
    railway = Railway()
    railway.a.occupied = {"platform"}
    railway.a.ask("hand", route="out")
    railway.wait(6)
    assert railway.a.phase("out") == "hand"
    lose_the_file(railway.a)
    railway.wait(40)
    assert "the far end has not given" in railway.block(railway.b)
    assert railway.a.ask("resume") is None
    assert railway.block(railway.b) is None
