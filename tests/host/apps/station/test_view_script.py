"""The panel's view of a station, in the Node.js that comes with Playwright."""

import importlib.resources
import json
import subprocess
from pathlib import Path

import pytest

NODE = importlib.resources.files("playwright") / "driver" / "node"
SCRIPT = importlib.resources.files("vitalio.apps.station") / "view.js"


def after(*steps):
    command = [NODE, Path(__file__).with_name("played_view.js"), SCRIPT, json.dumps(steps)]
    return json.loads(subprocess.check_output(command, text=True, timeout=30))


@pytest.mark.parametrize(("act", "first", "run_on"), [("click", 1, 2), ("enter", False, True)])
def test_a_declaration_takes_two_presses_that_are_meant(act, first, run_on):
    assert after((act, first), (act, run_on))["sent"] == []
    assert after((act, first), (act, first))["sent"] == [{"action": "empty", "section": "bay"}]


def test_a_hand_signal_that_has_lost_its_proof_is_not_shown_as_proved():
    seen = after(("working", {"unproved_hands": ["in"]}))
    assert (seen["words"], seen["mark"]) == ("unproved", "⚠")


def test_the_view_goes_on_when_its_drawing_is_left_out_of_the_state():
    seen = after(("state", {"drawing": None}))
    assert (seen["words"], seen["mark"]) == ("hand", "⚑")
