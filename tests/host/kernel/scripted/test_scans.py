"""Which scan a pair is asked for, and what the kernel makes of each."""

import pytest

from support.script import (
    CYCLE_MS,
    FLOAT_MS,
    LOOPS,
    SETTLE_MS,
    TIMEOUT_MS,
    Terminal,
    at_rest,
    party,
)
from vitalio.kernel.plan import PairPlan
from vitalio.site.plans import kernel_plan
from vitalio_tools.evidence.soak.sites import Layout, site_of


@pytest.mark.parametrize(("knowing", "extra_bytes"), [("", 0), ("a", 0), ("b", 0), ("ab", 1)])
def test_the_level_scan_takes_both_boards_and_either_scan_proves_every_loop(knowing, extra_bytes):
    script = at_rest(knowing_levels=knowing).force(front="made", back="open", lone="made")
    script.operator.ask("signal", "bare")
    script.run(3 * CYCLE_MS)
    assert len(script.a.heard[-1][1]) == 17 + extra_bytes
    assert len(script.b.heard[-1][1]) == 1 + extra_bytes
    assert [script.reason(name) for name in ("track", "lone", "signal")] == ["proved"] * 3
    assert script.reason("bare") == "proved-without-feedback"
    assert len({script.number(loop) for loop in LOOPS}) == len(LOOPS)


def test_a_board_that_is_replaced_by_an_older_one_takes_its_pair_back_to_the_timed_scan():
    script = at_rest(knowing_levels="ab")
    script.a.online = False
    script.run(TIMEOUT_MS)
    script.a = Terminal(script, "a", bytes(8))
    script.run(2 * CYCLE_MS)
    assert {len(command) for _, command in script.a.heard} == {17}
    assert len(script.b.heard[-1][1]) == 1


@pytest.mark.parametrize("front", ["made", "open"])
@pytest.mark.parametrize(("short_ms", "reason"), [(0, "proved"), (1, "confirming")])
def test_an_input_moves_only_once_its_open_level_has_outlasted_a_float(front, short_ms, reason):
    script = at_rest(knowing_levels="ab", pick_cycles=1).force(front=front)
    open_ms = FLOAT_MS - short_ms
    script.run(CYCLE_MS - open_ms).force(front="made", back="open")
    assert script.run(open_ms).reason("track") == reason


def test_a_level_that_has_long_been_open_need_not_wait_again_for_the_others_word():
    script = at_rest(knowing_levels="ab", pick_cycles=1).force(back="open").run(2 * CYCLE_MS - 1)
    assert script.force(front="made").reason("track") == "proved"


@pytest.mark.parametrize("knowing", ["", "a", "b"])
def test_a_silence_in_the_timed_scan_need_not_outlast_a_stall(knowing):
    script = at_rest(knowing_levels=knowing, pick_cycles=1).force(front="made", back="made")
    script.run(CYCLE_MS - 1).force(back="open")
    assert script.run(1).reason("track") == "proved"


@pytest.mark.parametrize("loop", ["stage", "feedback"])
@pytest.mark.parametrize(("short_ms", "reason"), [(0, "proving-a"), (1, "proving-released")])
def test_an_output_moves_on_only_once_each_open_level_has_outlasted_a_float(loop, short_ms, reason):
    script = at_rest(knowing_levels="ab").force(**{loop: "made"})
    script.operator.ask("signal")
    open_ms = FLOAT_MS - short_ms
    script.run(CYCLE_MS - open_ms).force(**{loop: "open"})
    assert script.run(open_ms).reason("signal") == reason


@pytest.mark.parametrize(("short_ms", "reason"), [(0, "proving-b"), (1, "proving-a")])
def test_b_waits_until_no_float_can_hide_the_feedback(short_ms, reason):
    script = at_rest(knowing_levels="ab").force(stage="open")
    script.operator.ask("signal")
    made_ms = SETTLE_MS + FLOAT_MS - short_ms
    script.run(2 * CYCLE_MS - made_ms).force(stage="made")
    assert script.run(made_ms).reason("signal") == reason


@pytest.mark.parametrize("board", "ab")
@pytest.mark.parametrize(("short_ms", "reason"), [(0, "proved"), (1, "confirming")])
def test_a_floats_time_starts_again_after_a_long_stall(board, short_ms, reason):
    script = at_rest(knowing_levels="ab", pick_cycles=1).force(front="made", back="open")
    getattr(script, board).running_since = script.now + CYCLE_MS - FLOAT_MS + short_ms
    assert script.run(CYCLE_MS).reason("track") == reason


@pytest.mark.parametrize(
    ("inputs", "baud", "float_ms"), [(1, 38400, 0), (2, 9600, 240), (2, 4800, 272), (2, 2400, 446)]
)
def test_the_float_time_follows_the_turns(inputs, baud, float_ms):
    site = site_of(Layout("float", 0, (("front back",) * inputs,), "timeout_ms = 2000", 1, baud))
    assert kernel_plan(site, "verifier").pairs[0].float_ms == float_ms


def test_a_plan_that_gives_no_float_time_has_the_usual_one():
    assert PairPlan(party("a"), party("b"), 4, 160, (), ()).float_ms == 240


def test_a_coupled_loop_is_open_and_is_shown_as_coupled():
    script = at_rest(knowing_levels="ab").force(lone="coupled")
    assert script.reason("lone") == "front-open"
    assert [loop.coupled for loop in script.kernel.loops["a"]] == [each == "lone" for each in LOOPS]
    assert not script.force(lone="open").kernel.loops["a"][2].coupled
