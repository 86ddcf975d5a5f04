"""A route's end may be a platform or a line with the number of a signal that stands elsewhere."""

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route
from vitalio.errors import InputError

ELSEWHERE = Route("yard", "2", "away", ("neck", "spur"))
APPROACHES = {"1": ("rear",), "2": ("siding",)}
INWARDS = Route("in", "3", "stop", ("throat", "rear"))


def box_of(sections, *others, approaches=None, **settings):
    table = table_of(Route("to-2", "1", "2", sections), ELSEWHERE, *others)
    return Box(table, approaches=APPROACHES | (approaches or {}), **settings)


@pytest.mark.parametrize(("last", "greens"), [("platform", set()), ("siding", {"1-green"})])
def test_a_green_follows_only_the_signal_at_the_end_of_its_route(last, greens):
    box = box_of(("throat", last), three_aspect=("1",))
    box.clear("yard")
    box.clear("to-2")
    box.wait(1)
    assert box.signals == {"1", "2"} and box.others == greens


def test_no_train_is_sent_towards_a_block_beyond_such_an_end():
    box = box_of(("throat", "near"), INWARDS, approaches={"3": ("far", "near")})
    assert box.ask("block", section="far") is None
    assert box.set("to-2") == "section far is blocked by ada"


@pytest.mark.parametrize("sections", [("throat",), ("throat", "near")])
def test_such_a_route_may_not_end_short_of_the_far_end_of_a_single_line(sections):
    with pytest.raises(InputError, match="to-2 leads on to line L with no further signal"):
        box_of(sections, INWARDS, approaches={"3": ("far", "near")}, lines={"L": ("near", "far")})


def test_a_crossing_at_such_an_end_is_refused_unless_that_is_a_dead_end():
    layout = {"approaches": {"3": ("near",)}, "crossings": {"X": ("near",)}}
    with pytest.raises(InputError, match="crossings has X in near"):
        box_of(("throat", "near"), INWARDS, **layout)
    assert box_of(("throat", "near"), INWARDS, open_ends=("spur",), **layout).others == {"X-open"}


@pytest.mark.parametrize(("signal", "is_ahead"), [("onward", True), ("back", False)])
def test_the_signal_that_faces_a_train_counts_although_its_route_ends_at_a_place(signal, is_ahead):
    table = table_of(
        Route("in", "home", "platform 1", ("throat", "platform")),
        Route("on", "onward", "away", ("neck",)),
        Route("out", "back", "away", ("throat", "line")),
    )
    approaches = {"home": ("line",), "onward": ("platform",), "back": ("platform",)}
    box = Box(table, approaches=approaches, lamps=(signal,))
    assert box.set("in") == (f"signal {signal} ahead is not proved alight" if is_ahead else None)
    if is_ahead:
        box.picked, box.welded = {"onward-lamp"}, {"onward"}
        assert box.set("in") == "signal onward ahead may be stuck at proceed"


@pytest.mark.parametrize("approach", [("platform", "ladder"), ("throat", "siding")])
def test_no_green_follows_a_signal_that_is_beyond_the_next_or_on_another_road(approach):
    onward = Route("on", "S", "away", ("ladder",))
    approaches = {"S": ("platform",), "2": approach}
    aspects = {"three_aspect": ("1",), "lamps": ("S",), "picked": ["S-lamp"]}
    box = box_of(("throat", "platform"), onward, approaches=approaches, **aspects)
    box.clear("yard")
    box.clear("to-2")
    box.wait(1)
    assert box.signals == {"1", "2"} and not box.others
    box.picked = set()
    box.step()
    assert box.signals == {"2"}


@pytest.mark.parametrize(("first", "greens"), [("ladder", set()), ("other", {"1-green"})])
def test_nor_one_that_may_be_beyond_a_signal_with_no_known_berth(first, greens):
    onward, approaches = Route("on", "S", "away", (first,)), {"2": ("platform", "ladder")}
    box = box_of(("throat", "platform"), onward, approaches=approaches, three_aspect=("1",))
    box.wait(5)
    box.clear("yard")
    box.clear("to-2")
    box.wait(1)
    assert box.others == greens
