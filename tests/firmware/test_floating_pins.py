"""An output terminal that is held up while it moves a UART leaves a made loop reading open."""

import itertools

import pytest

from support.rigs import ever_picked, reaches
from vitalio import Reason
from vitalio.kernel.loops import MADE
from vitalio_tools.evidence.soak.sites import Layout, site_of
from vitalio_tools.virtual.bench.relay import MOVE_MS
from vitalio_tools.virtual.clocked.rig import Rig, healthy_network

# Too short to break the board's run.
HELD_MS = 70


def rig_of(*items, timeout_ms=400, chip="esp32", baud=38400):
    timing = f"cycle_ms = 50, timeout_ms = {timeout_ms}, pick_cycles = 1"
    layout = Layout("floating", 0, (items,), timing, 1, baud, chip)
    rig = Rig(site_of(layout), pass_ms=1, board_speed=3)
    return rig, rig.start_program()


def float_pin(rig, loop, watch=lambda: False, held_ms=HELD_MS):
    """The rig's passes take no interruption, so the turn that leaves the pin is put off."""
    board, plant = rig.boards["a0"], rig.plant_of(loop)
    sender, pin = board.terminal._scan, plant.loops[loop].tx
    assert rig.run_until(lambda: pin in sender._routed, 100)
    turns = []
    sender._take_turn = lambda: turns.append(rig.now)
    assert rig.run_until(lambda: turns, 100)
    del sender._take_turn
    plant.low_pins -= {pin}
    board.stalled_until = rig.now + held_ms + 1
    rig.run_until(watch, held_ms)
    sender._take_turn()
    assert pin in plant.low_pins


def is_ever_proved_dropped(rig, program, name, loop):
    def watch():
        return rig.read(program, name).proved_dropped

    float_pin(rig, loop, watch)
    return watch() or rig.run_until(watch, 300) is not None


def test_a_welded_b_does_not_pass_the_first_stage():
    rig, program = rig_of("released stage feedback")
    program.demands.add("out00")
    assert rig.run_until(lambda: rig.is_picked("out00.a"), 1000)
    rig.fault("weld", "out00.b")
    rig.run(400)
    float_pin(rig, "out00.feedback")
    reaches(rig, "out00", Reason.OUTPUT_STUCK)
    assert not ever_picked(rig, "out00")


def test_nor_does_it_where_only_the_reports_of_the_floating_pin_arrive():
    rig, program = rig_of("released stage feedback", timeout_ms=600)
    program.demands.add("out00")
    assert rig.run_until(lambda: rig.is_picked("out00.a"), 1000)
    relay = rig.plant_of("out00").relays["out00"]
    pull = relay.pull
    relay.pull = lambda towards_picked, now: pull(towards_picked, now + 85)
    rig.fault("weld", "out00.b")
    assert rig.run_until(lambda: rig.is_picked("out00"), 200)
    rig.network = lambda sender, receiver, frame: [] if sender == "b0" else [(2, frame)]
    rig.run(250)

    def mend_network():
        if rig.boards["b0"].terminal._scan._levels.open & 0b100:
            rig.network = healthy_network

    float_pin(rig, "out00.feedback", mend_network)
    reaches(rig, "out00", Reason.OUTPUT_STUCK)
    assert not ever_picked(rig, "out00")


def test_a_welded_a_is_not_proved_released():
    rig, program = rig_of("stage feedback", "front back")
    program.demands.add("out00")
    reaches(rig, "out00", Reason.PROVED)
    rig.fault("weld", "out00.a")
    program.demands.clear()
    rig.run(200)
    program.demands.add("out00")
    float_pin(rig, "out00.stage")
    assert rig.run_until(lambda: rig.is_picked("out00"), 800) is None
    reaches(rig, "out00", Reason.A_STUCK)


def test_a_stuck_output_is_not_proved_dropped():
    rig, program = rig_of("released stage feedback")
    program.demands.add("out00")
    reaches(rig, "out00", Reason.PROVED)
    rig.fault("weld", "out00")
    program.demands.clear()
    rig.run(200)
    assert not is_ever_proved_dropped(rig, program, "out00", "out00.feedback")


def test_a_welded_front_does_not_pick_again():
    rig, _ = rig_of("front back", "front back")
    rig.work("in00", True)
    reaches(rig, "in00", Reason.PROVED)
    rig.run(120)
    rig.fault("weld", "in00")
    rig.work("in00", False)
    rig.run(240)
    float_pin(rig, "in00.back", held_ms=61)
    assert rig.run_until(lambda: rig.belief("in00").picked, 300) is None
    reaches(rig, "in00", Reason.BOTH_MADE)


def test_a_bridged_back_does_not_prove_a_picked_relay_dropped():
    rig, program = rig_of("front back", "front back")
    rig.run(400)
    rig.fault("bridge", "in00.back")
    rig.work("in00", True)
    rig.run(260)
    assert not is_ever_proved_dropped(rig, program, "in00", "in00.front")


@pytest.mark.parametrize(
    ("is_picked", "floating", "bridged"), [(True, "front", "back"), (False, "back", "front")]
)
def test_a_bridge_that_comes_while_the_other_pin_floats_is_no_move(is_picked, floating, bridged):
    # With one UART, the bridged contact's word follows the floating pin's return at once.
    rig, program = rig_of("front back", chip="esp32c3")
    rig.work("in00", is_picked)
    rig.run(600)
    looks = itertools.count(1)

    def is_misread():
        if next(looks) == 15:
            rig.fault("bridge", f"in00.{bridged}")
        status = rig.read(program, "in00")
        return status.proved_dropped if is_picked else status.picked

    float_pin(rig, f"in00.{floating}", is_misread, held_ms=45)
    assert not is_misread()
    assert rig.run_until(is_misread, 200) is None
    reaches(rig, "in00", Reason.BOTH_MADE)


@pytest.mark.parametrize("picked_ms", [400, 1100])
def test_nor_is_it_where_the_response_terminal_stalls_next(picked_ms):
    rig, program = rig_of("front back", timeout_ms=600, chip="esp32c3", baud=9600)
    rig.work("in00", True)
    rig.run(picked_ms)
    looks = itertools.count(1)

    def bridge():
        if next(looks) == 1:
            rig.fault("bridge", "in00.back")

    float_pin(rig, "in00.front", bridge)
    assert rig.run_until(lambda: rig.kernel.loops["a0"][1].reading is MADE, 40)
    rig.boards["b0"].stalled_until = rig.now + 73
    assert rig.run_until(lambda: rig.read(program, "in00").proved_dropped, 300) is None
    reaches(rig, "in00", Reason.BOTH_MADE)


@pytest.mark.parametrize("held_ms", [195, 240])
def test_a_long_float_and_then_a_stall_hide_no_welded_b_from_a_short_scan(held_ms):
    timing = "cycle_ms = 50, timeout_ms = 600"
    layout = Layout("floating", 0, (("stage feedback", "front"),), timing, 1, 38400, silence_ms=60)
    rig = Rig(site_of(layout), pass_ms=1, board_speed=3)
    program, relay = rig.start_program(), rig.plant_of("out00").relays["out00"]
    pull, late_ms = relay.pull, rig.plan.settle_ms - MOVE_MS
    relay.pull = lambda towards_picked, now: pull(towards_picked, now + late_ms)
    rig.run(400)
    rig.fault("weld", "out00.b")
    program.demands.add("out00")
    assert rig.run_until(lambda: rig.is_picked("out00.a"), 1000)
    rig.run(70)
    float_pin(rig, "out00.feedback", held_ms=held_ms)
    rig.run(3)
    rig.boards["b0"].stalled_until = rig.now + 74
    reaches(rig, "out00", Reason.OUTPUT_STUCK)
    assert not ever_picked(rig, "out00")
