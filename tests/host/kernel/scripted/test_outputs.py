"""An output's rules, to the millisecond."""

import pytest

from support.script import (
    CYCLE_MS,
    PROOF_MS,
    SILENCE_MS,
    SPACING_MS,
    TIMEOUT_MS,
    WATCH_MS,
    at_rest,
    proved,
)

WRONG = b"not mine"


def leases(script):
    return script.a.leases(), script.b.leases()


def stage(script, name="signal"):
    return script.kernel.items[name].cell[3]


def in_stage(number):
    """The stage is proved, but for stage 1's wait. A cycle has just begun."""
    if number == 2:
        return proved()
    script = at_rest()
    if number == 1:
        script.run(CYCLE_MS - 2 * SPACING_MS).operator.ask("signal")
        script.run(2 * SPACING_MS)
    assert stage(script) == number
    return script


@pytest.mark.parametrize(
    ("name", "bit", "reason"), [("signal", 1, "proved"), ("bare", 2, "proved-without-feedback")]
)
def test_the_whole_sequence(name, bit, reason):
    script = at_rest().run(50)
    since = script.now
    script.operator.ask(name)
    assert leases(script.run(1)) == (bit, 0)
    assert leases(script.run(400)) == (bit, bit)
    assert script.history(name, since) == [(0, "proving-a"), (350, "proving-b"), (370, reason)]
    assert script.operator.cell(name) == (0x5A, script.kernel.items[name].cell[1], 0, 2)
    script.operator.ask()
    assert (leases(script.run(1)), script.reason(name)) == ((0, 0), "not-demanded")


@pytest.mark.parametrize(
    ("number", "loop", "heard"),
    [
        (number, loop, heard)
        for number, made in enumerate(("released", "stage"))
        for loop in ("released", "stage", "feedback")
        for heard in ("open" if loop == made else "made", "untested", WRONG)
    ],
)
def test_it_does_not_move_on_while_any_loop_reads_otherwise(number, loop, heard):
    script = in_stage(number).force(**{loop: heard})
    script.operator.ask("signal")
    assert stage(script.run(CYCLE_MS)) == number
    waiting = ("proving-released", "proving-a")[number]
    assert script.reason("signal") == ("wrong-number" if heard == WRONG else waiting)


@pytest.mark.parametrize(
    ("loop", "number"), [("released", 1), ("stage", 1), ("feedback", 2)], ids=str
)
def test_doubt_of_a_withdraws_b_and_doubt_of_the_output_withdraws_the_belief(loop, number):
    script = proved().force(**{loop: "untested"}).run(SPACING_MS)
    assert (stage(script), leases(script)) == (number, (1, number - 1))
    assert script.reason("signal") == ("proving-a", "proving-b")[number - 1]


def test_a_number_from_before_the_stage_began_is_no_proof():
    script = in_stage(1).run(CYCLE_MS)
    assert script.reason("signal") == "proving-b"
    script.force(feedback=script.number("feedback")).run(CYCLE_MS)
    assert script.reason("signal") == "proving-b"
    assert script.force(feedback="made").reason("signal") == "proved"


@pytest.mark.parametrize("board", ["a", "b"])
def test_silence_is_no_proof_until_both_boards_have_confirmed_the_stage(board):
    script = proved("bare").force(bare="open")
    script.operator.ask()
    script.operator.ask("bare")
    getattr(script, board).mute = True
    assert stage(script.run(CYCLE_MS), "bare") == 0
    getattr(script, board).mute = False
    assert stage(script.run(CYCLE_MS), "bare") == 1


@pytest.mark.parametrize("board", ["a", "b"])
@pytest.mark.parametrize("number", [0, 1])
def test_it_does_not_move_on_just_after_a_stall(board, number):
    script = in_stage(number).force(**{("released", "stage")[number]: "made"})
    getattr(script, board).running_since = script.now + CYCLE_MS - SILENCE_MS + 1
    script.run(CYCLE_MS).operator.ask("signal")
    assert stage(script) == number
    assert stage(script.run(CYCLE_MS)) == number + 1


@pytest.mark.parametrize(("short_ms", "number"), [(0, 2), (1, 1)])
def test_b_waits_for_a_scan_and_a_short_stall_after_a_long_one(short_ms, number):
    script = in_stage(1).force(stage="made")
    script.b.running_since = script.now + CYCLE_MS - SILENCE_MS - 80 + short_ms
    assert stage(script.run(CYCLE_MS)) == number


def test_it_moves_on_as_soon_as_the_sender_has_answered_since_a_loop_fell_silent():
    script = at_rest().force(bare="made").run(1).force(bare="open")
    script.a.mute = True
    script.operator.ask("bare")
    assert stage(script.run(CYCLE_MS), "bare") == 0
    script.a.say(script.a.report())
    assert stage(script, "bare") == 1


@pytest.mark.parametrize(("short_ms", "number"), [(0, 2), (1, 1)])
def test_b_waits_until_a_has_settled_and_been_scanned(short_ms, number):
    script = in_stage(1).force(stage="open")
    script.run(CYCLE_MS - WATCH_MS + short_ms).force(stage="made")
    assert stage(script.run(WATCH_MS - short_ms)) == number


@pytest.mark.parametrize(
    ("number", "loop", "heard", "fault"),
    [
        (0, "released", "open", "not-released"),
        (0, "stage", "made", "a-stuck"),
        (0, "feedback", "made", "output-stuck"),
        (1, "released", "made", "released-bridged"),
        (1, "stage", "open", "a-failed"),
        (1, "feedback", "made", "output-stuck"),
        (2, "feedback", "open", "output-failed"),
    ],
)
@pytest.mark.parametrize("short_ms", [0, 1])
def test_a_surprise_latches_when_it_has_lasted_the_proof_time(number, loop, heard, fault, short_ms):
    script = in_stage(number)
    script.run(2 * CYCLE_MS - PROOF_MS + short_ms).force(**{loop: heard})
    assert (script.run(PROOF_MS - short_ms).reason("signal") == fault) == (short_ms == 0)
    assert script.run(CYCLE_MS + SPACING_MS).reason("signal") == fault
    assert (stage(script), leases(script)) == (0, (0, 0))


@pytest.mark.parametrize(("short_ms", "reason"), [(0, "a-failed"), (1, "proving-a")])
def test_the_proof_time_begins_when_both_boards_have_the_lease(short_ms, reason):
    script = at_rest().force(stage="open").run(2 * CYCLE_MS - PROOF_MS - 1 + short_ms)
    script.operator.ask("signal")
    assert script.run(PROOF_MS + 1 - short_ms).reason("signal") == reason


@pytest.mark.parametrize("name", ["a", "b"])
@pytest.mark.parametrize("excuse", ["stalled", "mute"])
def test_silence_latches_only_while_both_boards_vouch_for_it(name, excuse):
    script = at_rest().force(released="open")
    board = getattr(script, name)
    if excuse == "stalled":
        board.running_since = script.now + CYCLE_MS
    board.mute = excuse == "mute"
    assert script.run(2 * CYCLE_MS).reason("signal") == "not-demanded"
    board.mute = False
    assert script.run(CYCLE_MS).reason("signal") == "not-released"


def test_a_fault_is_named_by_its_first_loop_as_soon_as_any_loop_proves_it():
    script = at_rest().force(released="open").run(CYCLE_MS).force(stage="made")
    assert script.run(CYCLE_MS).reason("signal") == "a-stuck"


def test_a_crossing_latches_at_once():
    assert proved().force(released="stage").reason("signal") == "crossed"


@pytest.mark.parametrize(("loop", "number"), [("stage", 1), ("feedback", 2)])
def test_doubt_that_never_becomes_a_fault_gives_up_its_leases(loop, number):
    script = proved().run(TIMEOUT_MS).force(**{loop: "untested"})
    assert stage(script.run(PROOF_MS + 2 * TIMEOUT_MS).force()) == number
    assert stage(script.run(1).force()) == 0


def test_a_lost_link_withdraws_the_other_boards_lease_and_latches_nothing():
    script = proved()
    script.a.online = False
    since = script.now
    script.run(TIMEOUT_MS + SPACING_MS).force(released="stage")
    assert script.history("signal", since + 1)[-1] == (TIMEOUT_MS - 1, "output-terminal-silent")
    assert script.b.leases() == 0


def test_a_change_of_stage_is_told_even_if_the_reason_stays():
    script = proved().force(feedback=WRONG)
    assert (script.reason("signal"), stage(script)) == ("wrong-number", 2)
    assert (script.force(stage=WRONG).reason("signal"), stage(script)) == ("wrong-number", 1)
