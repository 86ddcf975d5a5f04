"""A vehicle comes from outside as a hand signal is given towards it."""

import pytest

from support.working_scenes import Scene
from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.rules.hand_signals import HandSignals


def broken_rules(gap_s):
    script = f"train back; wait 1; come goods; wait {gap_s}; hand route goods-back"
    return {each.rule for each in Scene("loop").play(script)}


@pytest.mark.parametrize("gap_s", [0, 0.5])
def test_the_hand_signaller_is_warned_or_refused(gap_s):
    assert broken_rules(gap_s) == set()


def test_the_checker_notices_that_no_warning_comes(monkeypatch):
    monkeypatch.setattr(HandSignals, "doubt", lambda *_: None)
    assert broken_rules(0) == {"trains on a collision course"}


def test_the_checker_notices_a_warning_that_is_one_step_late(monkeypatch):
    doubt, first_at_ms = HandSignals.doubt, {}

    def late(self, movement, reason):
        if first_at_ms.setdefault(movement.route.name, self._now_ms) < self._now_ms:
            doubt(self, movement, reason)

    monkeypatch.setattr(HandSignals, "doubt", late)
    assert broken_rules(0) == {"trains on a collision course"}


def test_no_warning_excuses_a_hand_signal_towards_a_vehicle_that_was_read(monkeypatch):
    monkeypatch.setattr(Conditions, "hindrance", lambda *_: None)
    assert broken_rules(0.5) == {"trains on a collision course"}
