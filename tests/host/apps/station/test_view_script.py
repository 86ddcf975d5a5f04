"""The panel's view of a station, in the Node.js that comes with Playwright."""

import importlib.resources
import json
import subprocess
from pathlib import Path

import pytest

NODE = importlib.resources.files("playwright") / "driver" / "node"
PACKAGE = importlib.resources.files("vitalio")
APPS = "station", "cloud"


def after(*steps, app="station"):
    scripts = PACKAGE / "web/static/declarations.js", PACKAGE / f"apps/{app}/view.js"
    command = [NODE, Path(__file__).with_name("played_view.js"), json.dumps(steps), *scripts]
    return json.loads(subprocess.check_output(command, text=True, timeout=30))


@pytest.mark.parametrize("app", APPS)
@pytest.mark.parametrize(("act", "first", "run_on"), [("click", 1, 2), ("enter", False, True)])
def test_a_declaration_takes_two_presses_that_are_meant(act, first, run_on, app):
    assert after((act, first), (act, run_on), app=app)["sent"] == []
    sent = after((act, first), (act, first), app=app)["sent"]
    assert sent == [{"action": "empty", "section": "bay"}]


@pytest.mark.parametrize(
    ("app", "news"), [*((app, {"vanished": []}) for app in APPS), ("cloud", {"logic": "none"})]
)
def test_a_half_given_declaration_does_not_pass_to_the_next_train(app, news):
    assert after(("click", 1), ("state", news), ("state", {}), ("click", 1), app=app)["sent"] == []


def test_a_hand_signal_that_has_lost_its_proof_is_not_shown_as_proved():
    seen = after(("working", {"unproved_hands": ["in"]}))
    assert (seen["words"], seen["mark"]) == ("unproved", "⚠")


def test_the_view_goes_on_when_its_drawing_is_left_out_of_the_state():
    seen = after(("state", {"drawing": None}))
    assert (seen["words"], seen["mark"]) == ("hand", "⚑")
