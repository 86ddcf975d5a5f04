import pytest

from support.passing_loop import LOOP, Box
from vitalio.apps.station import Act, Interlocking
from vitalio.apps.station.memory import BlockMemory
from vitalio.apps.station.requests import read_command, refusals
from vitalio.apps.station.rules.blocks import with_stop
from vitalio.errors import InputError


def test_one_press_puts_every_signal_back_and_none_returns():
    box = Box()
    box.clear("w-main")
    box.clear("main-east")
    assert box.ask("stop", user="") is None and not box.signals
    assert box.set("w-main") == "the station is stopped by somebody unnamed"
    assert box.ask("resume") is None
    box.wait(5)
    assert not box.signals and box.phase("w-main") == "held"


def test_a_stop_lets_a_stroke_finish_and_starts_no_other():
    box = Box()
    box.ask("move", points="P1", position="reverse")
    box.ask("stop")
    box.wait(2)
    assert box.travel["P1"] == 2
    assert "stopped by ada" in box.ask("move", points="P2", position="reverse")


@pytest.mark.parametrize(
    "name", [{"signal": "home-w"}, {"points": "P1"}, {"points": "P2"}, {"section": "ep"}]
)
def test_a_block_outlasts_a_restart_until_it_is_lifted(name):
    box = Box()
    assert box.ask("block", "bo\tb", **name) is None
    box.restart()
    box.wait(11)
    assert box.set("w-main").endswith("blocked by bo\tb")
    assert box.ask("block", **name).endswith("blocked by bo\tb")
    assert box.ask("unblock", **name) is None
    box.clear("w-main")


def test_track_is_not_blocked_under_a_route_but_a_signal_is():
    box = Box()
    box.clear("w-main")
    assert box.ask("block", section="wp") == "w-main is locked there"
    assert box.ask("block", points="P2") == "the overlap of w-main is locked there"
    assert box.ask("block", signal="home-w") is None and not box.signals
    box.restart()
    assert "since the restart" in box.ask("block", section="wp")


def test_a_block_stops_a_motor():
    box = Box()
    box.ask("move", points="P1", position="reverse")
    assert box.motors and box.ask("block", section="wp") is None and not box.motors


def test_held_points_serve_only_routes_that_need_them_so():
    box = Box()
    assert box.ask("hold", points="P1", position="reverse") is None
    assert "being moved singly" in box.set("loop-west")
    box.restart()
    box.wait(11)
    assert box.set("main-west") == "points P1 are held reverse by ada"
    assert box.ask("move", points="P1", position="normal") == "they are held reverse"
    box.clear("loop-west")
    assert box.ask("free", points="P1") is None
    assert "locked reverse by loop-west" in box.ask("move", points="P1", position="normal")


def test_a_single_move_obeys_track_locking_and_is_never_resumed():
    box = Box()
    box.play("ep")
    assert "track locked" in box.ask("move", points="P2", position="reverse")
    box.ask("move", points="P1", position="reverse")
    box.play("ep wp", seconds=0.5)
    box.play("ep", seconds=12)
    assert box.travel == {"P1": 1, "P2": 0} and box.said("points")[-1][1] == "stopped"


def test_a_lost_file_or_a_block_that_fits_nothing_stops_the_station(tmp_path):
    box, told = Box(), []
    box.ask("block", section="wp")
    with BlockMemory(tmp_path, "station", told.append) as memory:
        memory.keep(box.logic.kept())
    assert BlockMemory(tmp_path, "station", told.append).kept == box.logic.kept() and not told
    (tmp_path / "station.blocks.json").unlink()
    lost = BlockMemory(tmp_path, "station", told.append).kept
    assert [each["state"] for each in told] == ["lost"]
    stopped = [*lost, "station\tstopped\tada"]
    for kept, more in ((lost, ""), (["section renamed\tblocked\tada"], ""), (stopped, " and ada")):
        working = Interlocking(LOOP, box.settings, 0, kept=kept).status()["working"]
        assert working["stopped_by"] == "the loss of a kept block or hand signal" + more


def test_no_block_is_given_that_a_restart_would_forget():
    box = Box()
    box.hindrance = "the disk is read-only"
    assert box.ask("block", section="wp") == box.hindrance
    assert box.ask("move", points="P1", position="reverse") == box.hindrance
    assert box.ask("stop") is None


def test_an_act_needs_a_person_and_a_known_name():
    box = Box()
    assert box.ask("block", section="nowhere") == "there is no such section"
    assert box.ask("block", " ", section="wp") == "that needs a person's name"
    assert box.step(Act("move", "ada", "section", "wp"))[0].state == "refused"
    for body in (
        {"action": "block", "section": "wp"},
        {"action": "block", "user": "ada", "section": "wp", "signal": "home-w"},
        {"action": "move", "user": "ada", "points": "P1", "position": ["normal"]},
        {"action": ["stop"]},
    ):
        with pytest.raises(InputError):
            read_command(body)


@pytest.mark.parametrize("act", [{"action": "stop"}, {"action": "block", "section": "loop"}])
def test_a_name_with_an_undecodable_byte_does_not_spoil_the_file_of_blocks(tmp_path, act):
    box = Box()
    assert box.ask(user="Bj\udcf6rn", **act) is None
    with BlockMemory(tmp_path, "station", print) as memory:
        memory.keep(box.logic.kept())
    assert BlockMemory(tmp_path, "station", print).kept == box.logic.kept()


def test_whoever_resumes_sees_all_who_have_stopped():
    box = Box()
    for user in ("ada", "bo", "ada"):
        assert box.ask("stop", user) is None
    box.restart()
    assert box.working["stopped_by"] == "ada and bo"
    assert with_stop(box.logic.kept(), "cy") == ["station\tstopped\tada and bo and cy"]
    box.step(*(Act("stop", str(number)) for number in range(20)))
    assert box.working["stopped_by"] == "ada and bo and 0 and 1 and 2 and 3 and 4 and 5 and others"


@pytest.mark.parametrize("late_s", [0, 2])
def test_a_resume_that_is_on_its_way_does_not_end_another_persons_stop(late_s):
    box = Box()
    assert box.ask("stop", "ada") is None
    box.wait(20)
    box.step(Act("stop", "bo"), Act("stop", "bo"), Act("resume", "ada"))
    box.wait(late_s)
    assert "has only just" in box.ask("resume") and box.working["stopped_by"] == "ada and bo"
    box.wait(4)
    assert box.ask("resume") is None


def test_two_who_ask_at_once_are_not_both_told_that_nothing_was_done():
    box = Box()
    asked = [Act("hold", "ada", "points", "P1", lie) for lie in ("reverse", "normal")]
    assert all("one was carried out" in each for each in refusals(asked, box.step(*asked)))
    assert box.motors
    assert not any("carried out" in each for each in refusals(asked, box.step(*asked)))
