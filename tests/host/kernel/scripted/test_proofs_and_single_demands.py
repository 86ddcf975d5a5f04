"""Proved dropped, and the demands that end at a drop, to the millisecond."""

import pytest

from support.script import CYCLE_MS, PROOF_MS, SPACING_MS, TIMEOUT_MS, VIEW, Operator, at_rest
from vitalio.kernel.context import Act
from vitalio_link import client_payloads as payloads
from vitalio_link.client_payloads import DROPPED, LATCHED, PICKED, PROVED_DROPPED


class AskingOnce(Operator):
    """Once a cycle it repeats its single demand for `signal`, whatever it is told."""

    ticket = 7

    def request(self):
        singles = [] if self.ticket is None else [(VIEW.index("signal"), self.ticket)]
        return payloads.encode_single_demands(singles) + payloads.encode_request([], [])

    def speak(self):
        frame = super().speak()
        return self.seal(self.request()) if frame and self.caller.session else frame


def state(script, name="signal"):
    return script.kernel.items[name].cell[0]


def acts(script):
    return [event.state for _, event in script.events if isinstance(event, Act)]


def asked_once(**forced):
    script = at_rest().force(**forced)
    asking = AskingOnce(script, "operator")
    script.deliver()
    return script.run(CYCLE_MS + SPACING_MS * 4), asking


def heal(script):
    script.forced.clear()
    script.a.online = script.b.online = True
    return script.run(3 * TIMEOUT_MS)


def test_no_state_is_within_one_bit_of_another():
    states = (DROPPED, LATCHED, PICKED, PROVED_DROPPED)
    assert min((a ^ b).bit_count() for a in states for b in states if a != b) == 2


def test_at_rest_all_is_proved_dropped_but_an_input_without_a_back_contact():
    script = at_rest().run(SPACING_MS)
    cells = {name: script.operator.cell(name)[0] for name in VIEW}
    assert cells == dict.fromkeys(VIEW, PROVED_DROPPED) | {"lone": DROPPED}


@pytest.mark.parametrize(
    ("name", "forced"),
    [
        *(("track", {"front": each}) for each in ("made", "untested", b"WRONG---")),
        *(("track", {"back": each}) for each in ("open", "untested", b"WRONG---")),
        *(("signal", {loop: "made"}) for loop in ("stage", "feedback")),
        *(("signal", {loop: "untested"}) for loop in ("stage", "feedback", "released")),
        ("signal", {"released": "open"}),
    ],
)
def test_the_proof_is_lost_with_the_first_report_against_it(name, forced):
    script = at_rest().force(**forced)
    assert state(script, name) == DROPPED
    assert state(script.run(PROOF_MS + 2 * CYCLE_MS), name) in (DROPPED, LATCHED)


@pytest.mark.parametrize("board", "ab")
def test_a_silent_board_proves_nothing(board):
    script = at_rest()
    getattr(script, board).online = False
    script.run(TIMEOUT_MS)
    assert {state(script, name) for name in VIEW} == {DROPPED}


def test_silence_is_no_proof_until_both_boards_vouch_for_it():
    script = at_rest().force(front="made", feedback="made")
    script.a.mute = True
    script.run(1).force(front="open", feedback="open").run(2 * CYCLE_MS)
    assert {state(script, "track"), state(script)} == {DROPPED}
    script.a.mute = False
    script.run(CYCLE_MS)
    assert {state(script, "track"), state(script)} == {PROVED_DROPPED}


def test_a_leased_output_is_not_proved_dropped_whatever_its_loops_say():
    script = at_rest().force(released="made", stage="open")
    script.operator.ask("signal")
    assert state(script) == state(script.run(2 * SPACING_MS)) == DROPPED


@pytest.mark.parametrize("forced", [{"feedback": "open"}, {"stage": "untested"}])
def test_the_briefest_drop_ends_a_single_demand_and_both_leases(forced):
    script, asking = asked_once()
    assert state(script.run(2 * CYCLE_MS)) == PICKED
    script.force(**forced)
    assert (script.reason("signal"), script.kernel.items["signal"].cell[3]) == ("interrupted", 0)
    assert (state(heal(script)), acts(script)) == (PROVED_DROPPED, ["on", "off"])
    asking.ticket += 1
    assert state(script.run(4 * CYCLE_MS)) == PICKED


def test_it_ends_when_b_was_leased_although_no_pick_was_proved():
    script, _ = asked_once(feedback="open")
    while script.reason("signal") != "proving-b":
        script.run(1)
    script.force(stage="untested")
    assert (state(heal(script)), acts(script)) == (PROVED_DROPPED, ["on", "off"])


def test_it_ends_when_a_alone_was_leased_since_b_may_be_welded():
    script, _ = asked_once(stage="open")
    assert script.reason("signal") == "proving-a"
    script.b.online = False
    script.run(TIMEOUT_MS)
    assert (state(heal(script)), acts(script)) == (PROVED_DROPPED, ["on", "off"])


def test_it_waits_for_a_board_that_is_away_when_it_is_asked():
    script = at_rest()
    script.a.online = False
    script.run(TIMEOUT_MS)
    AskingOnce(script, "operator")
    assert state(heal(script.run(TIMEOUT_MS))) == PICKED


def test_a_latch_ends_it_so_that_an_acknowledgement_picks_nothing():
    script, _ = asked_once(stage="made")
    assert state(script.run(TIMEOUT_MS)) == LATCHED
    heal(script).operator.ask(acknowledge=[("signal", 1)])
    assert state(script.run(TIMEOUT_MS)) == PROVED_DROPPED


def test_a_rejected_request_ends_it_for_good():
    script, asking = asked_once()
    script.run(2 * CYCLE_MS)
    asking.say(payloads.encode_single_demands([(VIEW.index("track"), 1)]) + bytes(4))
    assert script.kernel.rejections["operator"]["rights"] == 1
    assert (state(heal(script)), acts(script)) == (PROVED_DROPPED, ["on", "off"])


def test_a_standing_demand_beside_it_keeps_its_meaning_and_one_withdrawn_is_forgotten():
    script, asking = asked_once()
    script.operator.ask("signal")
    script.run(2 * CYCLE_MS).force(feedback="open")
    assert (script.reason("signal"), state(heal(script))) == ("proving-b", PICKED)
    for asking.ticket in (8, None):
        script.run(2 * CYCLE_MS)
    script.force(feedback="open")
    assert (state(heal(script)), acts(script)) == (PICKED, ["on", "on", "off", "on", "off"])
