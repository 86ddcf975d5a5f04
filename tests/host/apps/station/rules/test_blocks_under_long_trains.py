"""People work at one end of a standing train. No signal may move its other end."""

import pytest

from support.passing_loop import Box
from support.single_line import Railway


@pytest.fixture
def box():
    """Its head is at the starter, and its tail on the points behind."""
    box = Box()
    box.play("west")
    box.clear("w-main")
    box.play("west wp", "wp", "wp main")
    box.ask("cancel", route="w-main")
    box.wait(12)
    assert box.ask("standing", section="wp") is box.ask("standing", section="main") is None
    assert not box.status["routes"]
    return box


@pytest.mark.parametrize("name", [{"section": "wp"}, {"points": "P1"}])
@pytest.mark.parametrize("action", ["set", "hand"])
def test_it_is_not_sent_on_while_its_tail_is_in_a_block(box, name, action):
    assert box.ask("block", **name) is None
    assert box.ask(action, route="main-east").endswith("blocked by ada")
    box.restart()
    box.wait(15)
    assert box.ask(action, route="main-east").endswith("blocked by ada")


def test_no_shunt_is_sent_up_to_it(box):
    assert box.ask("block", section="wp") is None
    assert box.set("shunt-main") == "section wp is blocked by ada"


@pytest.mark.parametrize("action", ["set", "hand"])
def test_its_tail_no_longer_counts_as_standing_once_it_has_a_route(box, action):
    assert box.ask(action, route="main-east") is None
    box.ask("cancel", route="main-east")
    box.until(lambda: not box.phase("main-east"))
    assert "may be moving in section wp" in box.ask("block", section="wp")


def test_no_block_is_given_under_its_tail_where_the_far_end_could_signal_it_on():
    railway = Railway()
    a, b = railway.ends
    a.occupied = {"platform"}
    a.set("out")
    railway.wait(4)
    for at_a, at_b in [("platform throat", ""), ("throat", ""), ("throat line", "line")]:
        a.occupied, b.occupied = set(at_a.split()), set(at_b.split())
        railway.wait(3)
    a.ask("cancel", route="out")
    railway.wait(12)
    assert a.ask("standing", section="throat") is a.ask("standing", section="line") is None
    railway.wait(20)
    assert "Block the signals at both ends" in a.ask("block", section="throat")


@pytest.mark.parametrize("route", ["main-east", "shunt-main"])
def test_no_word_gets_a_block_under_its_tail_while_a_route_may_move_it(box, route):
    if route == "shunt-main":
        box.play("wp main east", seconds=5)
    box.clear(route)
    box.occupied.add("ep")
    box.wait(3)
    assert box.ask("standing", section="wp") is None
    assert box.ask("block", section="wp") == f"{route} is locked there"


@pytest.mark.parametrize("name", [{"section": "main"}, {"section": "wp"}, {"points": "P1"}])
@pytest.mark.parametrize("fault", ["welded", "unknown"])
def test_no_block_is_given_under_it_while_its_signal_may_show_proceed(box, name, fault):
    getattr(box, fault).add("main-e")
    box.wait(30)
    assert box.ask("block", **name) == "signal main-e is not proved at danger"
    getattr(box, fault).clear()
    box.wait(15)
    assert box.ask("block", **name) is None


def test_nor_once_a_restart_has_forgotten_the_route_of_a_welded_signal():
    box = Box()
    box.bring_in()
    box.clear("main-east")
    box.welded = {"main-e"}
    box.restart()
    box.wait(40)
    assert box.ask("standing", section="main") is None
    assert box.ask("block", section="main") == "main-east counts as locked since the restart"


@pytest.fixture
def half_seen():
    """Its head is at the starter and its tail on the approach. Its middle was never seen."""
    box = Box()
    box.play("west")
    box.clear("w-main")
    box.unseen = {"wp"}
    box.play("west", "west main")
    box.release(route="w-main")
    assert box.ask("standing", section="west") is None
    return box


@pytest.mark.parametrize("action", ["set", "hand"])
def test_track_that_is_out_of_sight_does_not_part_it(half_seen, action):
    assert half_seen.ask("block", section="west") is None
    assert half_seen.ask(action, route="main-east") == "section west is blocked by ada"
    assert half_seen.ask("unblock", section="west") is None
    assert half_seen.ask(action, route="main-east") is None
    assert half_seen.ask("standing", section="west") is None
    assert half_seen.ask("block", section="west") == "main-east is locked there"


def test_a_word_that_the_unseen_track_is_empty_does(half_seen):
    assert half_seen.ask("block", section="west") is None
    half_seen.release(section="wp")
    half_seen.clear("main-east")
