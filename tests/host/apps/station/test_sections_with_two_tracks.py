"""A section's name does not tell which of its tracks a train is on."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route
from vitalio.apps.station.unworkable import unworkable_routes

UNTOLD = "no row shows where its train goes from section j"
TWO_TRACKS = "no row shows its train's way from section a to b, which two tracks join"


def lies(text):
    return tuple((name[:-1], {"N": "normal", "R": "reverse"}[name[-1]]) for name in text.split())


def is_cautioned(box, route):
    return any(f"has {route}," in each for each in unworkable_routes(box.table, box.logic.layout))


def beside_a_signal(to, *others):
    """The starter stands on the normal leg of P, and the branch trails in towards `toe`."""
    routes = (
        Route("short", "branch", to, ("j",), lies("PR")),
        Route("in", "home", "starter", ("j",), lies("PN")),
        Route("on", "starter", "away", ("neck", "line")),
    )
    approaches = {"branch": ("spur",), "home": ("toe",), "starter": ("j",)}
    approaches |= {route.entry: ("line",) for route in others}
    return Box(table_of(*routes, *others), approaches=approaches, points_sections={"P": ("j",)})


def test_a_signal_that_may_stand_on_the_other_leg_is_not_taken_to_stop_the_train():
    box = beside_a_signal("platform")
    box.play("spur toe")
    assert UNTOLD in box.set("short") and UNTOLD in box.ask("hand", route="short")
    assert is_cautioned(box, "short")


def test_it_is_if_the_row_names_it():
    beside_a_signal("starter").clear("short")


def test_or_if_another_row_passes_that_way():
    back = Route("back", "east", "siding", ("neck", "j", "spur"), lies("PR"))
    beside_a_signal("platform", back).clear("short")


def test_a_row_to_the_same_place_that_comes_from_behind_that_signal_shows_nothing():
    back = Route("back", "east", "platform", ("neck", "j"), lies("PN"))
    assert UNTOLD in beside_a_signal("platform", back).set("short")


def two_tracks(*routes, **approaches):
    """P parts them in `a`, and Q joins them in `b`."""
    whole = (
        Route("main", "home", "starter", ("a", "b"), lies("PN QN")),
        Route("loop", "home", "starter", ("a", "b"), lies("PR QR")),
        Route("on", "starter", "away", ("neck", "line")),
    )
    return Box(
        table_of(*whole, *routes),
        approaches={"home": ("west",), "starter": ("a", "b")} | approaches,
        points_sections={"P": ("a",), "Q": ("b",)},
    )


def lay(box, text):
    for points, position in lies(text):
        assert box.ask("move", points=points, position=position) is None
    box.wait(8)


def test_points_beyond_a_route_must_lie_for_the_one_of_two_tracks_that_it_takes():
    box = two_tracks(Route("short", "home", "platform", ("a",), lies("PR")))
    assert TWO_TRACKS in box.set("short")
    assert not is_cautioned(box, "short")
    lay(box, "QR")
    box.clear("short")


def test_listing_them_the_other_way_does_not_help():
    box = two_tracks(Route("short", "home", "platform", ("a",), lies("PR QN")))
    assert TWO_TRACKS in box.set("short")
    assert is_cautioned(box, "short")


@pytest.mark.parametrize(("laid", "is_refused"), [("PR", True), ("QR", True), ("PR QR", False)])
def test_so_must_those_between_a_train_and_its_signal(laid, is_refused):
    box = two_tracks()
    lay(box, laid)
    box.play("a")
    assert (TWO_TRACKS in str(box.set("on"))) == is_refused


def test_a_train_runs_through_by_either_track():
    box = two_tracks()
    box.play("west")
    box.clear("loop")
    box.clear("on")
    box.play("west a", "a", "a b", "b")
    assert box.signals == {"starter"}


def test_a_row_that_ends_on_a_crossover_is_not_taken_to_join_the_other_line():
    routes = (
        Route("short", "X", "east", ("j",), lies("PN")),
        Route("up", "home", "starter", ("j", "up2"), lies("PN")),
        Route("on", "starter", "away", ("line",)),
        Route("down", "far", "away", ("j", "up1"), lies("PN")),
        Route("over", "home", "bay", ("j", "down2"), lies("PR")),
        Route("back", "bay-out", "away", ("j", "up1"), lies("PR")),
    )
    approaches = {"X": ("down1",), "home": ("up1",), "far": ("up2",), "bay-out": ("down2",)}
    approaches["starter"] = "up1", "j", "up2"
    box = Box(table_of(*routes), approaches=approaches, points_sections={"P": ("j",)})
    box.play("down1 down2")
    assert UNTOLD in box.set("short")


def test_nor_to_follow_other_points_in_that_section():
    routes = (
        Route("short", "X", "west", ("j",), lies("QR")),
        Route("main", "home", "starter", ("j", "east"), lies("PN")),
        Route("on", "starter", "away", ("line",)),
        Route("back", "far", "away", ("j", "main1"), lies("PN")),
        Route("out", "yard", "starter", ("j", "east"), lies("QN PR")),
    )
    approaches = {"X": ("spur",), "home": ("main1",), "far": ("east",), "yard": ("dock",)}
    approaches["starter"] = "j", "east"
    places = {"P": ("j",), "Q": ("j",)}
    box = Box(table_of(*routes), approaches=approaches, points_sections=places)
    lay(box, "PR QR")
    box.play("spur dock")
    assert UNTOLD in box.set("short")


def test_points_whose_place_is_a_guess_may_join_two_rows_and_not_part_them():
    routes = (
        Route("short", "X", "west", ("j", "toe"), lies("PR")),
        Route("in", "home", "platform", ("toe", "j"), lies("PN")),
    )
    box = Box(table_of(*routes), approaches={"X": ("spur",), "home": ("line",)})
    assert box.logic.layout.points_sections["P"] == {"j", "toe"}
    box.play("spur line")
    assert box.set("short") == "section line is not proved clear, where its train runs on"


def test_nor_do_they_part_them_further_on():
    routes = (
        Route("short", "X", "west", ("leg", "j"), lies("PN")),
        Route("long", "X", "end", ("leg", "j", "toe"), lies("PN")),
        Route("out", "yard", "away", ("dock", "j", "toe", "line"), lies("PR")),
    )
    box = Box(table_of(*routes), approaches={"X": ("spur",), "yard": ("bay",)})
    assert box.logic.layout.onward["short"] == ("toe", "line")


def test_a_signal_may_stand_on_only_one_of_two_tracks():
    routes = (
        Route("short", "X", "inner", ("gate",)),
        Route("on", "inner", "away", ("b", "east"), lies("QN")),
        Route("back", "home", "away", ("b", "a", "gate", "west"), lies("QN PN")),
        Route("round", "home", "away", ("b", "a", "gate", "west"), lies("QR PR")),
    )
    approaches = {"X": ("west",), "inner": ("gate", "a"), "home": ("east",)}
    places = {"P": ("a",), "Q": ("b",)}
    box = Box(table_of(*routes), approaches=approaches, points_sections=places)
    lay(box, "PR")
    assert "no row shows where its train goes from section a" in box.set("short")


def test_a_row_on_the_other_of_two_tracks_may_join_its_way():
    routes = (
        Route("short", "X", "east", ("a", "j"), lies("PN QN")),
        Route("round", "X", "bay", ("a", "j", "toe"), lies("PR QR")),
    )
    places = {"P": ("a",), "Q": ("j",)}
    box = Box(table_of(*routes), approaches={"X": ("west",)}, points_sections=places)
    box.play("west toe")
    assert UNTOLD in box.set("short")
