"""A relay that drops and picks again before the verifier hears of it."""

import pytest

from support.rigs import TIMEOUT_MS, changes, latches
from vitalio_tools.evidence.soak.sites import Layout, site_of
from vitalio_tools.virtual.clocked.rig import Rig


def pumped(loops):
    return site_of(Layout("pumped", 1, (("front back", loops),), "", 5, 38400, drive="alternating"))


SITE = pumped("released stage feedback")
TRACK, SIGNAL = "in00", "out01"


def held(once=True, site=SITE):
    """Both are picked, and the cycle's exchange is just over."""
    rig = Rig(site)
    program = rig.start_program()
    program.demands, program.once = {SIGNAL}, {SIGNAL} if once else set()
    rig.work(TRACK, True)
    assert rig.run_until(lambda: rig.read(program, SIGNAL), 5 * TIMEOUT_MS)
    rig.run(420 - rig.now % 200)
    return rig, program


def lose_reports(rig, for_ms):
    until = rig.now + for_ms
    rig.network = lambda sender, _, frame: (
        () if sender == "b0" and rig.now < until else [(2, frame)]
    )


def picks(rig):
    return sum(name == SIGNAL and picked for _, name, picked in rig.moves)


@pytest.mark.parametrize("dropped_ms", [30, 250])
def test_an_inputs_drop_is_counted_although_its_reports_were_lost(dropped_ms):
    rig, program = held()
    before = rig.read(program, TRACK).interruptions
    lose_reports(rig, 450)
    rig.work(TRACK, False)
    rig.run(dropped_ms)
    rig.work(TRACK, True)
    rig.run(2 * TIMEOUT_MS)
    status = rig.read(program, TRACK)
    assert (status.picked, status.interruptions) == (True, before + 1)


def test_an_outputs_drop_ends_a_single_demand_although_its_reports_were_lost():
    rig, program = held()
    lose_reports(rig, 450)
    rig.boards["a0"].stalled_until = rig.now + 170
    rig.run(2 * TIMEOUT_MS)
    assert rig.read(program, SIGNAL).proved_dropped


def test_lost_reports_alone_drop_nothing():
    rig, _ = held()
    since = rig.now
    lose_reports(rig, 450)
    rig.run(2 * TIMEOUT_MS)
    assert not changes(rig, since)


@pytest.mark.parametrize("lost_ms", [0, 450])
@pytest.mark.parametrize("stall_ms", [170, 300])
def test_a_relay_that_a_stall_has_dropped_does_not_pick_on_the_old_lease(stall_ms, lost_ms):
    rig, program = held()
    lose_reports(rig, lost_ms)
    rig.boards["b0"].stalled_until = rig.now + stall_ms
    rig.run(2 * TIMEOUT_MS)
    assert (picks(rig), rig.read(program, SIGNAL).proved_dropped) == (1, True)


@pytest.mark.parametrize("board", ["a0", "b0"])
def test_a_standing_demand_picks_again_after_a_stall_and_nothing_latches(board):
    rig, program = held(once=False)
    rig.boards[board].stalled_until = rig.now + 300
    rig.run(3 * TIMEOUT_MS)
    assert (picks(rig), rig.read(program, SIGNAL).picked, latches(rig)) == (2, True, {})


@pytest.mark.parametrize(
    ("loops", "board", "lost_ms"), [("released stage feedback", "a0", 450), ("stage", "b0", 0)]
)
def test_a_stall_ends_a_single_demand_although_no_loop_shows_the_drop(loops, board, lost_ms):
    rig, program = held(site=pumped(loops))
    lose_reports(rig, lost_ms)
    rig.boards[board].stalled_until = rig.now + 170
    rig.run(2 * TIMEOUT_MS)
    assert (picks(rig), rig.read(program, SIGNAL).picked) == (1, False)


@pytest.mark.parametrize("mishap", ["a0 restarts", "b0 restarts", "a0 stalls"])
def test_a_relay_that_a_welded_b_has_picked_does_not_pick_again_on_a_single_demand(mishap):
    rig = Rig(pumped("stage feedback"))
    program = rig.start_program()
    rig.fault("weld", f"{SIGNAL}.b")
    program.demands, program.once = {SIGNAL}, {SIGNAL}
    assert rig.run_until(lambda: rig.is_picked(SIGNAL), 2 * TIMEOUT_MS)
    board = rig.boards[mishap[:2]]
    if "restarts" in mishap:
        board.boot()
    else:
        board.stalled_until = rig.now + 300
    rig.run(3 * TIMEOUT_MS)
    assert (picks(rig), rig.is_picked(SIGNAL)) == (1, False)
