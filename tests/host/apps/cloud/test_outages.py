"""Trains go on running while there is no logic, and none is forgotten when it returns."""

import copy

import pytest

from support.cloud import UNITS, Station, terminus

SITE = terminus(template="loop")


def loop():
    station = Station(SITE, units=UNITS[:1])
    station.picked -= {"P1-reverse", "P2-reverse"}
    return station


def move(station, steps, apart_ms=2500):
    """`+T` occupies a section, and `-T` clears it."""
    for step in steps.split():
        station.work(step[1:], step[0] == "-")
        station.run(apart_ms)


def copier(before):
    """The terminal is kept as it is, to spare each test the way there."""

    def another():
        station = loop()
        station.now, station.picked = before.now, set(before.picked)
        station.drops = dict(before.drops)
        station.terminal = copy.deepcopy(before.terminal, {id(before): station})
        return station

    return another


@pytest.fixture(scope="module")
def arriving():
    station = loop().clear("w-main", "home-w")
    move(station, "+west")
    return copier(station)


@pytest.fixture(scope="module")
def departing():
    station = loop().clear("main-east", "main-e")
    move(station, "+main +ep -main +east")
    return copier(station)


@pytest.fixture(scope="module")
def leaving(departing):
    station = loop().clear("main-east", "main-e")
    move(station, "+main +ep -main +east -ep")
    return copier(station)


def without_logic(station, steps):
    station.paused.add("u1")
    station.run(2000)
    move(station, steps)
    station.paused.clear()
    assert station.run_until(lambda: station.terminal.obeyed, 3000)


def locked(station):
    return {name for route in station.terminal.result.routes.values() for name in route.sections}


def vanished_in_the_end(station):
    station.run(7000)
    return station.terminal.result.vanished


@pytest.mark.parametrize(
    ("steps", "section"), [("+wp -wp", "wp"), ("+wp -west -wp", "wp"), ("+wp +main -main", "main")]
)
def test_a_head_that_ran_on_along_its_route_and_lost_its_shunt_is_kept(arriving, steps, section):
    station = arriving()
    without_logic(station, steps)
    assert section in vanished_in_the_end(station)


@pytest.mark.parametrize(
    ("steps", "later"),
    [
        ("+wp -west +west -west", ""),
        ("+wp -west +main -wp +west -west", ""),
        ("+wp -west +west", "-west"),
        ("+wp -west", "+west -west"),
    ],
)
def test_a_follower_is_not_taken_to_have_gone_on_with_the_first_train(arriving, steps, later):
    station = arriving()
    without_logic(station, steps)
    move(station, later)
    station.run(4000)
    assert "west" in vanished_in_the_end(station)


def test_a_train_that_came_in_is_not_taken_for_the_one_that_left(leaving):
    station = leaving()
    station.paused.add("u1")
    move(station, "-east", 11_000)
    without_logic(station, "+east -east")
    assert vanished_in_the_end(station) == ("east",)


def test_a_train_that_stood_through_an_outage_goes_on_and_needs_no_person(arriving, departing):
    for station, steps in ((arriving(), "+wp -west +main -wp"), (departing(), "-ep -east")):
        without_logic(station, "")
        move(station, steps)
        assert not vanished_in_the_end(station)


def test_one_train_that_arrives_or_leaves_needs_no_person(arriving, leaving):
    for station, steps in ((arriving(), "+wp -west +main -wp"), (leaving(), "-east")):
        without_logic(station, steps)
        assert not vanished_in_the_end(station)


@pytest.mark.parametrize("units_late_ms", [0, 3000])
def test_a_train_that_arrives_while_every_link_is_lost_needs_no_person(arriving, units_late_ms):
    station = arriving()
    station.paused.add("u1")
    station.run(800)
    station.unseen = set(station.drops)
    move(station, "+wp -west +main -wp", 1000)
    station.unseen = set()
    station.run(units_late_ms)
    station.paused.clear()
    station.run(5000)
    assert not vanished_in_the_end(station)
    assert station.terminal.result.trains == ("main",)


@pytest.mark.parametrize("steps", ["+main -west", "-west +wp", "-west +wp +main -wp"])
def test_a_train_is_not_taken_to_have_jumped(arriving, steps):
    station = arriving()
    without_logic(station, steps)
    assert "west" in vanished_in_the_end(station)


def test_track_that_changed_out_of_turn_in_an_outage_is_freed_by_a_person(arriving):
    station = arriving()
    without_logic(station, "+main +wp -west -wp")
    station.run(7000)
    assert vanished_in_the_end(station) == ("wp",)
    assert station.declare("empty", "wp") is None
    assert station.terminal.result.trains == ("main",)
    assert station.declare("standing", "main") is None
    assert station.ask("cancel", "w-main") is None
    assert station.run_until(lambda: "wp" not in locked(station), 30_000)


def test_a_train_that_drew_back_and_lost_its_shunt_is_not_taken_to_have_left(departing):
    station = departing()
    without_logic(station, "-east -ep")
    assert "ep" in vanished_in_the_end(station)


def test_a_lost_train_is_not_taken_for_a_vehicle_that_was_ahead_of_it(arriving):
    station = arriving()
    without_logic(station, "+main +wp -west -wp")
    assert "wp" in vanished_in_the_end(station)


@pytest.mark.parametrize(("seen", "section"), [("", "west"), ("+wp -west -wp", "wp")])
def test_losing_every_link_forgets_no_train(arriving, seen, section):
    station = arriving()
    station.paused.add("u1")
    move(station, seen)
    station.unseen = set(station.drops)
    station.work("west", True)
    station.run(4000)
    station.unseen = set()
    without_logic(station, "")
    station.run(4000)
    assert section in vanished_in_the_end(station)


def test_losing_every_link_keeps_a_train_that_the_logic_had_only_glimpsed(arriving):
    station = arriving()
    move(station, "+east", 600)
    station.paused.add("u1")
    station.run(4000)
    station.unseen = set(station.drops)
    move(station, "-east")
    station.unseen = set()
    without_logic(station, "")
    assert "east" in vanished_in_the_end(station)


@pytest.fixture(scope="module")
def lost_on_the_points(arriving):
    """The logic has only just seen the train lose its shunt."""
    station = arriving()
    station.run(1000)
    move(station, "+wp -west")
    move(station, "-wp", 600)
    return copier(station)


@pytest.mark.parametrize(("before_ms", "after_ms"), [(100, 0), (0, 3000)])
def test_a_train_lost_as_the_logic_went_is_not_taken_for_a_vehicle_that_comes_later(
    lost_on_the_points, before_ms, after_ms
):
    station = lost_on_the_points()
    station.paused.add("u1")
    station.run(4000)
    move(station, "+main" if before_ms else "", before_ms)
    station.paused.clear()
    station.run(after_ms)
    station.work("main", False)
    assert "wp" in vanished_in_the_end(station)


def test_a_train_lost_as_the_logic_went_is_not_taken_for_a_vehicle_that_comes_into_sight(arriving):
    station = arriving()
    station.unseen.add("main")
    station.run(1500)
    move(station, "-west", 600)
    station.paused.add("u1")
    move(station, "+main")
    station.unseen.clear()
    without_logic(station, "")
    assert "west" in vanished_in_the_end(station)


def test_a_train_that_enters_as_the_logic_goes_is_not_joined_to_a_vehicle_ahead(arriving):
    station = arriving()
    move(station, "+main")
    move(station, "+wp", 600)
    without_logic(station, "-west -wp")
    assert "wp" in vanished_in_the_end(station)


@pytest.fixture(scope="module")
def called_on():
    station = loop()
    terminal = station.terminal
    assert station.run_until(lambda: terminal.result and not terminal.result.restart_locked, 60_000)
    move(station, "+main +west")
    assert station.declare("standing", "main") is None
    assert station.ask("set", "call-main") is None
    assert station.run_until(lambda: "call-w" in station.picked, 40_000)
    return station


def test_a_call_on_that_enters_as_the_logic_returns_is_not_joined_to_the_vehicle_ahead(called_on):
    station = copier(called_on)()
    station.paused.add("u1")
    station.run(3000)
    move(station, "+wp", 100)
    station.paused.clear()
    station.run(3000)
    move(station, "-west -wp")
    assert "wp" in vanished_in_the_end(station)


@pytest.mark.parametrize("done", [1, 2, 3, 4])
def test_a_train_that_moves_just_as_the_logic_goes_needs_no_person(arriving, done):
    station, steps = arriving(), ["+wp", "-west", "+main", "-wp"]
    station.run(1000)
    move(station, " ".join(steps[: done - 1]))
    move(station, steps[done - 1], 600)
    without_logic(station, " ".join(steps[done:]))
    assert not vanished_in_the_end(station)


@pytest.mark.parametrize("early_ms", [500, 700])
def test_a_vehicle_that_comes_just_before_the_logic_returns_is_timed_from_its_drop(
    arriving, early_ms
):
    station = arriving()
    station.paused.add("u1")
    station.run(2000)
    move(station, "+east", early_ms)
    station.paused.clear()
    station.run(station.data.settings.sequence_ms + 100 - early_ms)
    station.work("east", True)
    assert "east" in vanished_in_the_end(station)


def test_a_vehicle_that_comes_during_a_long_round_is_timed_from_its_drop(arriving):
    station = arriving()
    station.start("u2")
    station.run(2000)
    terminal, task = station.terminal, station.terminal.task
    assert station.run_until(lambda: terminal.task is not task, 1000)
    station.paused.add("u1")
    move(station, "+east", station.data.settings.sequence_ms + 100)
    station.work("east", True)
    assert "east" in vanished_in_the_end(station)
    assert terminal.obeyed == "u2"


@pytest.mark.parametrize(("before", "steps"), [("-wp", ""), ("", "-wp")])
def test_a_train_lost_before_the_logic_returns_is_not_taken_for_a_vehicle_just_after(
    arriving, before, steps
):
    station = arriving()
    station.run(1000)
    move(station, "+wp -west")
    move(station, before, 600)
    without_logic(station, steps)
    station.run(500)
    move(station, "+main", 6000)
    assert "wp" in vanished_in_the_end(station)


def test_a_train_that_shows_again_in_an_outage_is_parted_from_a_vehicle_far_ahead(arriving):
    station = arriving()
    station.unseen.add("west")
    station.run(3000)
    move(station, "+main")
    station.paused.add("u1")
    station.run(2000)
    station.unseen.clear()
    station.run(2500)
    without_logic(station, "-west")
    assert "west" in vanished_in_the_end(station)
