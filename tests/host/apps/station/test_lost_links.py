"""A train is followed over track whose link is lost, and no other vehicle is taken for it."""

from functools import partial

import pytest

from support import passing_loop
from support.passing_loop import Box

THROUGH = ("west", "wp", "main", "ep", "east")
read = partial(passing_loop.read, road=THROUGH, usual_s=3)


@pytest.fixture
def through():
    box = Box()
    box.play("west")
    box.clear("w-main")
    box.clear("main-east")
    return box


@pytest.fixture
def called_on():
    box = Box()
    box.play("west main")
    assert box.ask("standing", section="main") is None
    box.clear("call-main")
    return box


@pytest.mark.parametrize(
    "readings",
    [
        "XX... XX?.. XX?X. .X?X. .X?XX ..?XX ..?.X ..?..",
        "XX?.. .X?.. ..?.. ..?X. ..?XX ..?.X ....X",
        "XX... XXX?. .XX?. .XX?X ..X?X ...?X",
        "XX... .X... .XX..1 .X?.. ..?.. ..?X. ...XX ....X",
        "XX?.. XX??. .X??. .X??X .X?XX .XXXX ..XXX ...XX ....X",
        "XX... X?X.. X?XX? .?XX? .?.X?5 ...X? ....?10",
        "XX... ?X... ?XX.. ?.X.. ?.XX. ?.X?.1 ?..?.4 ?..?X7 ...?X ....X",
        "XX... .X... .XX.. ..X.. ..?.. ..?X. ..?XX ..?.X ..?..30",
        "XX... XX??. .X??. ?X??. ?.??.4 ?.??X8 ?.?XX ?.?.X2 ?...X1 ....X5 .....10",
    ],
)
def test_a_train_that_the_readings_account_for_needs_no_person(through, readings):
    assert read(through, f"{readings} .....25") == []


def test_a_route_ends_behind_a_train_that_leaves_while_its_track_still_waits(through):
    read(through, "XX... .X... ?XX.. ?.X..4 ?.XX.4 ?..X.2 ...X.2 ...XX4 ....X8 .....15")
    assert not through.status["routes"]


def test_coaches_that_show_after_their_engine_has_left_the_layout_stay(through):
    read(through, "XX... .X... .XX.. ..X.. ..?.. ..?X. ..?XX ..?.X ..?..30")
    assert read(through, "..X.. .....25") == ["main"]


def test_a_vehicle_that_stood_ahead_is_not_the_head_of_a_train_that_comes_into_sight(called_on):
    assert "wp" in read(called_on, "X?X.. XXX.. .XX.. ..X..15")
    assert called_on.ask("move", points="P1", position="reverse") and not called_on.motors


def test_nor_is_it_the_head_of_one_that_stays_out_of_sight(called_on):
    assert "west" in read(called_on, "X?X.. .?X..15")


def test_nor_is_one_that_appeared_while_the_track_between_was_in_sight(through):
    assert "wp" in read(through, "X.X.. X?X.. XXX.. .XX.. ..X..15")


def test_a_section_waits_for_a_tail_that_was_not_seen_to_leave_it(through):
    assert "wp" in read(through, "XX... .X... .X?.. .X?X. ..?X.9")
    assert "wp" not in read(through, "..?X.2")


def test_coaches_stay_once_the_track_that_their_engine_crossed_is_seen_clear(through):
    assert "wp" in read(through, "XX... .X... .X?.. .X?X. .X.X.1 ...X.25")


def test_a_train_beyond_lost_track_that_may_have_held_it_is_another(through):
    assert "wp" in read(through, "X.X..1 X.?.. XX?.. .X?.. .X?X. ..?X.25")


def blink(box, section):
    box.unseen = {section}
    box.wait(3)
    box.unseen = set()


def pause(box, section):
    box.step(has_lapsed=True)


def outlast_the_restart_time(box, section):
    box.unseen = {section}
    box.wait(30)
    box.unseen = set()


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("lose_sight", [blink, pause, outlast_the_restart_time])
@pytest.mark.parametrize(
    ("run", "head"), [(["west"], "wp"), (["west wp", "wp", "wp main", "main"], "ep")]
)
def test_a_head_that_showed_on_a_forgotten_route_outlasts_a_loss_of_sight(
    through, run, head, lose_sight, restarts
):
    through.play(*run)
    through.restart()
    through.wait(1)
    through.play(f"{run[-1]} {head}", seconds=0.5)
    through.play(run[-1], seconds=3)
    lose_sight(through, head)
    if restarts:
        through.restart()
    assert through.ask("empty", section="loop")
    through.wait(25)
    assert head in through.logic.trains()
    points = {"wp": "P1", "ep": "P2"}[head]
    assert through.ask("move", points=points, position="reverse") and not through.motors
