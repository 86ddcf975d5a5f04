from dataclasses import replace

import pytest

from support.passing_loop import Box, table_of
from support.single_line import Railway
from vitalio.apps.station import Route

LAMPS = ("home-w", "main-e", "far")


@pytest.fixture
def box():
    lit = [f"{name}-lamp" for name in LAMPS]
    return Box(picked=lit, three_aspect=("home-w",), distants={"far": "home-w"}, lamps=LAMPS)


def aspects(box):
    box.wait(1)
    return [box.working["aspects"][name] for name in ("far", "home-w", "main-e")]


def test_each_signal_follows_the_one_ahead(box):
    assert aspects(box) == ["yellow", "red", "red"]
    box.clear("w-main")
    assert aspects(box) == ["green", "yellow", "red"]
    box.clear("main-east")
    assert aspects(box) == ["green", "green", "green"]
    box.ask("cancel", route="main-east")
    assert box.others == {"far"}
    box.wait(6)
    assert aspects(box) == ["green", "yellow", "red"]


def test_a_dark_signal_holds_the_one_in_rear_and_its_return_clears_nothing(box):
    box.clear("w-main")
    box.picked.remove("main-e-lamp")
    assert aspects(box) == ["yellow", "red", "dark"]
    assert box.set("w-main") == "signal main-e ahead is not proved alight"
    box.picked.add("main-e-lamp")
    assert aspects(box) == ["yellow", "red", "red"]


def test_a_signal_whose_own_lamp_fails_goes_back_with_its_distant(box):
    box.clear("w-main")
    box.unknown = {"home-w-lamp"}
    box.step()
    assert not box.signals and not box.others
    assert box.said("signal")[-1] == ("home-w", "danger", "its lamp is not proved")


def test_a_dark_distant_holds_the_signal_in_rear():
    box = Box(distants={"far": "main-e"}, lamps=("far",))
    assert box.set("w-main") == "signal far ahead is not proved alight"


def test_a_green_that_is_not_proved_off_puts_its_signal_back(box):
    box.clear("w-main")
    box.clear("main-east")
    box.unknown = {"home-w-green"}
    box.ask("cancel", route="main-east")
    box.wait(4)
    assert box.said("signal")[-1] == ("home-w", "danger", "home-w-green is not proved off")


def test_a_welded_distant_counts_as_its_signal_being_lit(box):
    box.welded = {"far"}
    assert box.set("e-main") == "signal home-w is not proved at danger"
    assert "w-main" in box.status["restart_locked"]


@pytest.mark.parametrize("relay", ["far", "main-e"])
def test_no_train_is_signalled_towards_a_false_proceed(relay):
    box = Box(distants={"far": "main-e"})
    box.clear("w-main")
    box.welded = {relay}
    box.step()
    assert not box.signals
    assert box.set("w-main") == "signal main-e ahead may be stuck at proceed"
    assert box.ask("hand", route="w-main") is None


def test_a_distant_that_is_out_of_sight_may_be_green():
    box = Box(distants={"far": "main-e"})
    box.unknown = {"far"}
    assert box.set("w-main") == "far is not proved off, for signal main-e ahead"


@pytest.mark.parametrize("restarts", [False, True])
def test_a_signal_that_went_out_of_sight_at_proceed_holds_the_one_in_rear(restarts):
    table = table_of(Route("first", "A", "B", ("a",)), Route("second", "B", "away", ("b", "c")))
    box = Box(table, approaches={"A": ("in",)}, open_ends=("in", "c"))
    box.unknown = {"B"}
    box.clear("first")  # It was last seen at danger.
    box.unknown = set()
    box.clear("second")
    box.play("in", "in a", "a")
    box.unknown = {"B"}
    box.play("a b", "b", "in b")
    if restarts:
        box.restart()
        box.wait(20)
    assert box.set("first") == "signal B ahead was not seen to go back to danger"
    box.unknown = set()
    box.clear("first")


def test_it_does_so_still_when_its_train_has_run_through_the_route():
    second = Route("second", "B", "C", ("b", "c"), overlap=("d",))
    table = table_of(Route("first", "A", "B", ("a",)), second, Route("last", "C", "away", ("d",)))
    box = Box(table, approaches={"A": ("in",)}, open_ends=("in", "d"))
    for route in ("last", "second", "first"):
        box.clear(route)
    box.play("in", "in a", "a")
    box.unknown = {"B"}
    box.play("a b", "b", "b c", "c", "c d", "d", "in d")
    for _ in range(2):  # Each request hands the state on.
        assert box.set("first") == "signal B ahead was not seen to go back to danger"
    box.unknown = set()
    box.clear("first")


@pytest.mark.parametrize("ahead", ["overlap", "outer"])
def test_it_does_so_too_with_no_train_in_its_route_since_one_may_stand_beyond(ahead):
    overlap = {"overlap": ("d",)} if ahead == "overlap" else {}
    table = table_of(
        Route("first", "A", "B", ("a",)),
        Route("second", "B", "away", ("b", "c"), **overlap),
        Route("back", "H", "stop", ("b", "siding")),
    )
    box = Box(table, approaches={"A": ("in",), "H": ("d", "c")}, open_ends=("in", "d"))
    box.clear("second")
    box.clear("first")
    box.unknown = {"B"}
    box.play("d", seconds=5)
    assert not box.signals
    assert box.set("first") == "signal B ahead was not seen to go back to danger"
    box.unknown = set()
    box.clear("first")


def test_a_signal_that_reads_as_nothing_while_it_drops_holds_none_in_rear():
    box = Box()
    box.clear("w-main")
    box.clear("main-east")
    box.ask("cancel", route="main-east")
    box.unknown = {"main-e"}
    box.wait(3)
    box.unknown = set()
    box.wait(5)
    assert box.signals == {"home-w"}


def light_unasked(box, signal):
    """As another client with the right to demand it would."""
    proofs = box.proofs
    box.proofs = lambda: replace(proofs(), lit={*box.signals, signal})


@pytest.mark.parametrize("has_route", [False, True])
def test_a_signal_that_another_client_keeps_lit_holds_the_one_in_rear(has_route):
    table = table_of(Route("first", "A", "B", ("a",)), Route("second", "B", "away", ("b", "c")))
    box = Box(table, approaches={"A": ("in",)}, open_ends=("in", "c"))
    if has_route:
        box.clear("second")
    box.clear("first")
    light_unasked(box, "B")
    box.play("c")
    assert not box.signals
    assert box.set("first").startswith("signal B ahead")
    del box.proofs
    box.clear("first")


def test_no_line_is_given_towards_such_a_signal():
    railway = Railway()
    railway.b.occupied = {"platform"}
    light_unasked(railway.b, "home")
    railway.a.set("out")
    railway.wait(10)
    assert railway.directions == ["asking", "free"] and not railway.a.signals


@pytest.mark.parametrize("restarts", [False, True])
def test_the_way_stays_locked_for_a_train_that_saw_a_distant_green_unasked(restarts):
    box = Box(distants={"far": "home-w"}, crossings={"X": ("wp",)})
    box.picked = {"far"}
    if restarts:
        box.restart()
    box.wait(20)
    box.play("west")
    box.picked = set()
    for _ in range(8):
        box.wait(1)
        assert "X-open" not in box.others and "w-main" in box.status["restart_locked"]
    box.until(lambda: "X-open" in box.others)


@pytest.mark.parametrize("is_welded", [False, True])
def test_and_for_a_second_train_at_a_signal_that_stayed_lit_behind_the_first(is_welded):
    box = Box()
    box.play("west")
    box.clear("w-main")
    light_unasked(box, "home-w")
    box.play("west wp", "wp")
    box.welded = {"home-w"} if is_welded else set()
    box.play("wp main", "main", "west main")
    del box.proofs
    box.welded = set()
    for _ in range(8):
        box.wait(0.5)
        assert box.ask("move", points="P1", position="reverse") and not box.motors
    box.ask("cancel", route="w-main")
    box.wait(30)
    assert box.ask("move", points="P1", position="reverse") is None


def test_a_signal_and_its_distant_that_are_slow_to_drop_behind_a_train_lock_nothing_more():
    box = Box(distants={"far": "home-w"})
    box.play("west")
    box.clear("w-main")
    box.picked = {"far"}
    light_unasked(box, "home-w")
    box.play("west wp", seconds=4)
    del box.proofs
    box.picked = set()
    box.play("wp")
    assert not box.status["restart_locked"]


@pytest.mark.parametrize("action", ["set", "hand"])
def test_the_way_stays_locked_for_a_second_train_that_saw_a_short_proceed_unasked(action):
    box = Box()
    box.play("west")
    assert box.ask(action, route="w-main") is None
    box.wait(2)
    box.play("west wp", "wp", "wp main")
    light_unasked(box, "home-w")
    box.play("west wp main", seconds=3)
    del box.proofs
    box.play("west main")
    assert box.ask("move", points="P1", position="reverse") and not box.motors
    box.ask("cancel", route="w-main")
    box.wait(30)
    assert box.ask("move", points="P1", position="reverse") is None


@pytest.mark.parametrize("output", ["home-w", "far"])
@pytest.mark.parametrize("is_shared", [False, True])
def test_an_aspect_out_of_sight_counts_as_shown_if_another_client_may_demand_it(output, is_shared):
    box = Box(distants={"far": "home-w"})
    box.play("west")
    proofs, box.unknown = box.proofs, {output}
    box.proofs = lambda: replace(proofs(), unwatched=box.unknown if is_shared else set())
    box.wait(8)
    box.unknown = set()
    box.wait(5)
    assert bool(box.ask("move", points="P1", position="reverse")) == is_shared
    box.wait(15)
    assert box.ask("move", points="P1", position="reverse") is None


@pytest.mark.parametrize("output", ["home-w", "home-w-green", "far"])
@pytest.mark.parametrize(("pause_ms", "sequence_ms"), [(20_000, 1500), (4000, 4500)])
@pytest.mark.parametrize("is_shared", [False, True])
def test_its_own_demand_before_a_pause_excuses_no_aspect_in_it(
    output, pause_ms, sequence_ms, is_shared
):
    box = Box(three_aspect=("home-w",), distants={"far": "home-w"}, sequence_ms=sequence_ms)
    box.play("west", seconds=5)
    box.clear("main-east")
    box.clear("w-main")
    assert box.others == {"home-w-green", "far"}
    box.now_ms += pause_ms
    box.occupied, box.signals, box.others = {"west", "wp"}, frozenset(), frozenset()
    proofs = box.proofs
    box.proofs = lambda: replace(proofs(), unwatched={output} if is_shared else set())
    box.step()
    assert ("w-loop" in box.status["restart_locked"]) == is_shared
