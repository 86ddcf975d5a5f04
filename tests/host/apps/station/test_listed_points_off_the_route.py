"""A row may list points short of its signal or beyond its end. They must still suit its train."""

from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

LIES = {"up": (("P", "normal"),), "down": (("P", "reverse"),)}
OTHER = {"up": "down", "down": "up"}
WRONG = "its points P do not lie for its train's way through section fork"


def legs(*beyond):
    """Two tracks meet short of one signal, which has a row for each."""
    table = table_of(
        *(Route(f"in-{n}", f"home-{n}", "starter", (n, "fork", *beyond), LIES[n]) for n in LIES),
        *(Route(f"out-{n}", "starter", "away", ("neck", "line"), LIES[n]) for n in LIES),
    )
    approaches = {f"home-{n}": (f"{n}-line",) for n in LIES}
    return Box(table, approaches=approaches, points_sections={"P": ("fork",)})


@pytest.mark.parametrize("beyond", [(), ("far",)])
@pytest.mark.parametrize("leg", LIES)
def test_no_train_is_signalled_through_points_that_are_listed_for_the_other_leg(leg, beyond):
    box = legs(*beyond)
    box.play(leg)
    assert box.set(f"out-{OTHER[leg]}") == WRONG
    assert box.ask("hand", route=f"out-{OTHER[leg]}") == WRONG
    box.clear(f"out-{leg}")


def test_and_the_signal_goes_back_if_one_shows_there():
    box = legs()
    box.clear("out-up")
    box.play("down")
    assert not box.signals


@pytest.mark.parametrize("shown_by", [("far", "fork", "near"), ("siding", "fork", "near")])
@pytest.mark.parametrize("name", ["in", "on"])
@pytest.mark.parametrize("lie", LIES)
def test_a_listed_lie_that_turns_off_the_way_to_the_signal_is_refused(shown_by, name, lie):
    routes = (
        Route("in", "home", "starter", ("throat", "near")),
        Route("on", "starter", "away", ("neck", "line")),
        Route(
            "by",
            "yard",
            "stop",
            shown_by,
            LIES["up" if "far" in shown_by else "down"],
            kind="shunt",
        ),
    )
    table = table_of(*(replace(r, points=LIES[lie]) if r.name == name else r for r in routes))
    approaches = {"home": ("west",), "yard": ("spur",), "starter": ("near", "fork", "far")}
    box = Box(table, approaches=approaches, points_sections={"P": ("fork",)})
    box.play("west" if name == "in" else "near")
    assert box.set(name) == (WRONG if lie == "down" else None)


@pytest.mark.parametrize(("stands_in", "refusal"), [("up", None), ("down", WRONG)])
def test_so_is_the_other_end_of_points_that_are_on_the_route(stands_in, refusal):
    table = table_of(
        *(Route(f"in-{n}", f"home-{n}", "starter", (n, "fork"), LIES[n]) for n in LIES),
        Route("out", "starter", "away", ("neck", "line"), LIES["up"]),
    )
    box = Box(table, points_sections={"P": ("fork", "neck")})
    box.play(stands_in)
    assert box.set("out") == refusal
