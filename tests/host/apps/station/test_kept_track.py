"""What one train needs is not freed by another's passage, a restart or a lost link."""

import pytest

from support.junction import Junction
from support.passing_loop import Box, table_of
from vitalio.apps.station import Route


def test_a_follower_that_saw_a_welded_signal_keeps_the_route_of_the_train_ahead():
    yard = Junction()
    yard.play("e")
    yard.clear("e-main")
    yard.welded = {"home-e"}
    yard.play("e q", "q", "q main", "main", "main e")
    yard.welded = set()
    yard.wait(15)
    assert yard.set("e-loop") and not yard.motors
    yard.wait(10)
    yard.clear("e-loop")


def long_platform_road():
    normal, reverse = (("P", "normal"),), (("P", "reverse"),)
    table = table_of(
        Route("in", "home", "end", ("p", "a", "b", "c"), (*normal, ("F", "normal"))),
        Route("aside", "home", "stop", ("p", "d"), reverse),
        Route("across", "yard", "away", ("x", "b", "y")),
        Route("spur", "siding", "away", ("f", "z"), (("F", "reverse"),)),
    )
    approaches = {"home": ("west",), "yard": ("u",), "siding": ("v",)}
    places = {"points_sections": {"P": ("p",), "F": ("f",)}, "open_ends": ("west", "y", "z")}
    box = Box(table, approaches=approaches, **places)
    box.play("west")
    box.clear("in")
    box.play("west p", "p", "p a", "a")
    return box


@pytest.mark.parametrize("in_rear", ["on the points", "vanished", "out of sight"])
@pytest.mark.parametrize(("run", "rival"), [((), "across"), (("a b", "b", "b c", "c"), "spur")])
def test_a_restart_keeps_the_route_of_a_train_though_another_has_turned_off_behind_it(
    in_rear, run, rival
):
    box = long_platform_road()
    box.play(*run)
    (first,) = box.occupied
    box.play(f"{first} west")
    box.clear("aside")
    if in_rear == "on the points":
        box.play(f"{first} west p", f"{first} p")
    elif in_rear == "vanished":
        box.play(first)
    else:
        box.unseen = {"west"}
    box.restart()
    box.wait(40)
    assert "by in" in box.set(rival)
    assert box.ask("standing", section=first) is None
    box.clear(rival)


@pytest.mark.parametrize("run", [("plat o1",), ("plat o1", "o1")])
def test_a_restart_keeps_the_overlap_ahead_of_a_train_that_has_overrun(run):
    table = table_of(
        Route("in", "home", "board", ("a", "plat"), overlap=("o1", "o2")),
        Route("across", "yard", "away", ("o2", "east")),
        Route("back", "rev", "away", ("a", "west")),
    )
    approaches = {"home": ("west",), "yard": ("br",), "rev": ("o1", "plat")}
    box = Box(table, approaches=approaches, open_ends=("west", "east", "br"))
    box.play("west")
    box.clear("in")
    box.play("west a", "a", "a plat", "plat", *run)
    box.restart()
    box.wait(40)
    assert box.set("across") == "section o2 is in the overlap of in"
    for section in box.occupied:
        assert box.ask("standing", section=section) is None
    box.clear("across")


def test_a_restart_does_not_cut_short_the_release_time_of_a_cancelled_hand_signal():
    box = Box(approach_release_ms=30_000, restart_ms=30_000)
    assert box.ask("hand", route="w-main") is None
    box.until(lambda: box.phase("w-main") == "hand")
    box.ask("cancel", route="w-main")
    box.restart()
    box.wait(25)
    assert box.phase("w-main") == "cancelled" and box.set("w-loop")
    box.wait(11)
    assert not box.logic.kept()
    box.clear("w-loop")


def test_forgotten_routes_hold_points_that_lie_in_them_unlisted():
    table = table_of(
        Route("in", "home", "stop", ("a", "diamond", "plat")),
        Route("across", "yard", "away", ("diamond", "east"), (("P", "reverse"),)),
    )
    approaches = {"home": ("west",), "yard": ("br",)}
    box = Box(table, approaches=approaches, points_sections={"P": ("diamond",)}, restart_ms=30_000)
    box.play("west")
    box.clear("in")
    box.restart()
    box.wait(15)
    assert "in counts as locked" in box.ask("move", points="P", position="reverse")


def test_a_head_that_came_out_of_sight_may_have_lost_its_shunt_when_sight_returns():
    yard = Junction()
    yard.play("e")
    yard.clear("e-main")
    yard.unseen = {"q"}
    yard.cancel("e-main")
    yard.play("e q", seconds=30)
    yard.unseen = set()
    yard.play("e", seconds=8)
    assert yard.set("e-loop") and not yard.motors
    yard.wait(3)
    yard.clear("e-loop")


def test_a_section_that_picked_early_keeps_its_time_through_a_blip_of_its_link():
    yard = Junction()
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", "q")
    yard.play("", "main", seconds=1)
    yard.unseen = {"q"}
    yard.step()
    yard.unseen = set()
    yard.wait(5)
    assert yard.set("e-loop") and not yard.motors
    yard.wait(6)
    yard.clear("e-loop")


def test_a_section_is_not_freed_while_it_is_out_of_sight():
    yard = Junction()
    yard.play("w")
    yard.clear("w-main")
    yard.play("w w1", "w1")
    yard.unseen = {"p"}
    yard.play("w1 p", "p")  # The tail has lost its shunt, and regains it out of sight.
    yard.unseen = {"w1"}
    yard.play("w1 p")
    assert "w1" in yard.locked("w-main") and "w1" in yard.logic.trains()
    yard.unseen = set()
    yard.play("p", seconds=9)
    assert "w1" in yard.locked("w-main")
    yard.wait(2)
    assert "w1" not in yard.locked("w-main") and not yard.vanished


def test_a_section_that_picks_under_the_middle_of_a_slow_train_still_has_it():
    yard = Junction()
    yard.play("e")
    yard.clear("e-main")
    yard.play("e q", "e q main", seconds=30)
    yard.play("e main", seconds=9)
    assert yard.set("e-loop") and not yard.motors
    yard.wait(2)  # So it was an engine, which has left its coaches.
    yard.clear("e-loop")


def test_a_train_that_is_not_where_it_vanished_is_looked_for_in_its_overlap():
    box = Box()
    box.bring_in()
    box.play("", seconds=11)
    assert box.ask("empty", section="main") is None
    assert "vanished in section ep" in box.ask("move", points="P2", position="reverse")
    assert box.ask("empty", section="ep") is None
    assert box.ask("move", points="P2", position="reverse") is None


def test_no_word_that_a_section_is_empty_stands_between_a_train_and_its_clear_signal():
    table = table_of(Route("out", "start", "away", ("throat", "line")))
    box = Box(table, approaches={"start": ("far", "near")}, open_ends=("line",))
    box.play("far near")
    box.release(section="near")
    box.clear("out")
    assert box.said("release")[-1] == ("section near", "lapsed", "a train may now enter it")
    assert box.ask("release", section="near") == "a train may run over it to signal start"
