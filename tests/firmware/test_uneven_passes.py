"""Boards whose passes are slow without being stalls, or are held up half-way through."""

import itertools

import pytest

from support.rigs import changes, ever_picked, reaches
from vitalio import Reason
from vitalio.verifier.lookout import Lookout
from vitalio_link.terminal_payloads import STALL_MS
from vitalio_tools.evidence.soak.sites import Layout, site_of
from vitalio_tools.virtual.bench.relay import MOVE_MS
from vitalio_tools.virtual.clocked.rig import Rig


def rig_of(*items, timing="", baud=38400, drive="high"):
    return Rig(site_of(Layout("uneven", 0, (items,), timing, 1, baud, drive=drive)), pass_ms=1)


@pytest.mark.parametrize(
    ("board", "pass_ms", "timing", "baud"),
    [
        ("b0", 13, "", 38400),
        ("b0", 20, "", 38400),
        ("b0", 12, "", 57600),
        ("a0", 19, "cycle_ms = 50, timeout_ms = 260", 38400),
    ],
)
def test_a_board_that_is_too_slow_to_latch_a_weld_is_named(board, pass_ms, timing, baud):
    rig = rig_of(*["front back"] * 4, timing=timing, baud=baud)
    lookout = Lookout(rig.verifier, rig.plan, rig.kernel, lambda event: None, rig.now)
    rig.work("in00", True)
    reaches(rig, "in00", Reason.PROVED)
    rig.boards[board].lag_ms = pass_ms
    rig.fault("weld", "in00")
    rig.work("in00", False)
    for _ in range(8):
        rig.run(1000)
        lookout.look(1000, rig.now)
    named = [name for name in rig.boards if "slow-board" in lookout.codes_of(name)]
    assert rig.belief("in00").latched or named == [board]
    rig.boards[board].lag_ms = 0
    reaches(rig, "in00", Reason.BOTH_MADE)


def slow_down_in_spells(rig, slow_ms, slow_passes, brisk_ms, brisk_passes):
    """The brisk passes settle a level too often for a blind spell, and too seldom for a term."""
    board = rig.boards["b0"]
    lags = itertools.cycle([brisk_ms] * brisk_passes + [slow_ms] * slow_passes)
    one_pass = board._pass

    def uneven_pass(ticks):
        board.lag_ms = next(lags)
        return one_pass(ticks)

    board._pass = uneven_pass


@pytest.mark.parametrize(
    ("fault", "baud", "sender_ms", "spells"),
    [
        (("weld", "in00"), 38400, 0, (16, 35, 10, 2)),
        (("weld", "in00"), 38400, 8, (16, 35, 7, 3)),
        (("couple", "in00.back"), 57600, 5, (19, 25, 8, 3)),
    ],
)
def test_a_board_whose_levels_keep_lapsing_is_named(fault, baud, sender_ms, spells):
    is_weld = fault[0] == "weld"
    rig = rig_of(*["front back"] * (3 if is_weld else 1), baud=baud)
    lookout = Lookout(rig.verifier, rig.plan, rig.kernel, lambda event: None, rig.now)
    rig.work("in00", True)
    rig.run(1200)
    rig.boards["a0"].lag_ms = sender_ms
    slow_down_in_spells(rig, *spells)
    rig.fault(*fault)
    rig.work("in00", not is_weld)
    for _ in range(8):
        rig.run(1000)
        lookout.look(1000, rig.now)
    assert rig.belief("in00").latched or "slow-board" in lookout.codes_of("b0")


def buzz(rig, name):
    """Its pin changes at every look for 480 ms, and then shows the open contact for 20 ms."""
    board, rx = rig.boards["b0"], rig.site.file.inputs[name].front.rx
    pins = board.terminal._scan._levels._last_pin_first
    place = len(pins) - 1 - list(board.config.loop_pins).index(rx)
    levels, sound = itertools.cycle((0, 1)), pins[place]
    pins[place] = lambda: next(levels) if rig.now % 500 < 480 else 1
    return lambda: pins.__setitem__(place, sound)


@pytest.mark.parametrize("speed", [1, 0.33])
def test_a_buzzing_neighbour_delays_no_welds_latch(speed):
    rig = rig_of("front", "front back")
    rig.boards["b0"].speed = speed
    rig.work("in01", True)
    reaches(rig, "in01", Reason.PROVED)
    buzz(rig, "in00")
    rig.run(1000)
    rig.fault("weld", "in01")
    rig.work("in01", False)
    reaches(rig, "in01", Reason.BOTH_MADE, 800)
    assert not ever_picked(rig, "in00")


def test_a_buzzing_neighbour_drops_no_pumped_output():
    rig = rig_of("front", "released stage feedback", drive="alternating")
    rig.start_program().demands.add("out01")
    reaches(rig, "out01", Reason.PROVED)
    since = rig.now
    buzz(rig, "in00")
    rig.run(3000)
    assert not [change for change in changes(rig, since) if change.name == "out01"]


def test_a_board_is_named_while_a_contact_keeps_buzzing_and_for_some_time_after():
    rig = rig_of("front", timing="cycle_ms = 250")
    lookout = Lookout(rig.verifier, rig.plan, rig.kernel, lambda event: None, rig.now)

    def is_named_after(seconds):
        for _ in range(seconds):
            rig.run(1000)
            lookout.look(1000, rig.now)
        return "slow-board" in lookout.codes_of("b0")

    rig.pass_ms = 3
    stop = buzz(rig, "in00")
    assert is_named_after(7)
    stop()
    assert is_named_after(8)
    assert not is_named_after(5)


def hold_up_after_reading_the_clock(rig, times):
    """As the radio's task does on a single core: the pins are read late in the pass."""
    board = rig.boards["b0"]
    step, began = board.terminal.step, []
    board.terminal.step = lambda now: step(began.pop() if began else now)
    for _ in range(times):
        rig.run(rig.random.randint(8, 16))
        rig.run_until(lambda: board.stalled_until <= rig.now + 1, 20)
        began.append(board.ticks(rig.now + 1))
        board.stalled_until = rig.now + rig.random.randint(3, 16)
        rig.run_until(lambda: not began, 20)
        # A pass that has taken so long is followed by no sleep.
        board.stalled_until = rig.now + 2


def test_a_pass_that_is_held_up_takes_no_word_for_a_made_contact():
    rig = rig_of("front", timing="pick_cycles = 1")
    rig.fault("couple", "in00.front")
    hold_up_after_reading_the_clock(rig, 1000)
    assert not ever_picked(rig, "in00")


def test_a_pass_that_is_held_up_takes_no_word_for_an_open_contact():
    rig = rig_of("front")
    rig.work("in00", True)
    reaches(rig, "in00", Reason.PROVED)
    since = rig.now
    hold_up_after_reading_the_clock(rig, 1000)
    assert not changes(rig, since)


@pytest.mark.parametrize(
    ("demanded_at", "stalls_ms", "between_ms"),
    [
        (366, [STALL_MS - 4], 0),
        (378, [STALL_MS - 4], 0),
        (392, [74, 70], 5),
        (377, [76, 75], 12),
        (377, [119, 41], 1),
    ],
)
def test_stalls_hide_no_welded_b_behind_a_slow_relay(demanded_at, stalls_ms, between_ms):
    timing = "cycle_ms = 50, timeout_ms = 400"
    site = site_of(Layout("uneven", 0, (("stage feedback",),), timing, 1, 38400))
    rig = Rig(site, pass_ms=1, board_speed=3)
    program, relay = rig.start_program(), rig.plant_of("out00").relays["out00"]
    pull, late_ms = relay.pull, rig.plan.settle_ms - MOVE_MS
    relay.pull = lambda towards_picked, now: pull(towards_picked, now + late_ms)
    rig.run(demanded_at)
    rig.fault("weld", "out00.b")
    program.demands.add("out00")
    assert rig.run_until(lambda: rig.is_picked("out00"), 2000)
    for stall_ms in stalls_ms:
        rig.boards["b0"].stalled_until = rig.now + stall_ms
        rig.run(stall_ms + between_ms)
    reaches(rig, "out00", Reason.OUTPUT_STUCK)
    assert not ever_picked(rig, "out00")
