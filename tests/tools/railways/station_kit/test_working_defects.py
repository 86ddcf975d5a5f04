"""Each rule beyond route locking is taken out in turn, and the checker must notice.

VITALIO_DEFECT_SEEDS=300 also searches that many seeds of the hostile world for each.
"""

import os
import re

import pytest

from support.hostile_railways import LAYOUTS, hostile_run
from support.working_scenes import Scene
from support.working_scripts import script
from vitalio.apps.station import Interlocking
from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.locking import Locking
from vitalio.apps.station.rules.aspects import Aspects
from vitalio.apps.station.rules.automatic import Automatic
from vitalio.apps.station.rules.blocks import Blocks
from vitalio.apps.station.rules.buttons import Buttons
from vitalio.apps.station.rules.crossings import Crossings
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.far_end import FarEnd
from vitalio.apps.station.rules.flanks import Flanks
from vitalio.apps.station.rules.lines import Lines
from vitalio.apps.station.rules.overlaps import Overlaps
from vitalio.apps.station.rules.permissive import Permissive
from vitalio.apps.station.rules.releases import Releases
from vitalio.apps.station.strays import Strays

SEARCH = int(os.environ.get("VITALIO_DEFECT_SEEDS", "0"))


def gives(value):
    return lambda *_, **__: value


def lacks(owner, *methods, value=None):
    return [(owner, method, gives(value)) for method in methods]


def excuses_all(self, route, is_by_hand):
    return frozenset(route.sections)


def holds_no_flank(self, lock):
    return [lie for lie in lock.route.points if self._points_sections[lie[0]] & {*lock.sections}]


def opens_behind_the_signal(self, name):
    phases = (each.phase for n, each in self._locks.movements.items() if n in self._routes[name])
    return any(phase in ("setting", "waiting", "clearing", "clear") for phase in phases)


def keeps(are_hand_signals):
    kept = Interlocking.kept

    def some(self):
        return [text for text in kept(self) if text.startswith("route ") == are_hand_signals]

    return [(Interlocking, "kept", some)]


def ignores_the_berth(self, route, obstacle=Blocks.obstacle):
    is_blocked = any(self.state(f"section {name}") for name in self._layout.berths[route.entry])
    return None if is_blocked else obstacle(self, route)


def ends_with_the_last_section(self, route):
    return not self._track.is_passable(route.sections[-1])


def trusts_a_stuck_given(self, route, obstacle=Lines.obstacle):
    reason = obstacle(self, route)
    return None if "-given is not proved dropped" in (reason or "") else reason


def ignores_the_route_in_rear(self, *arguments, unused=Strays._unused):
    forgotten, self.routes = self.routes, set()
    try:
        return unused(self, *arguments)
    finally:
        self.routes = forgotten


def holds_only_listed_points(self, points, *arguments, immovable=Conditions.immovable, **named):
    strays, routes = self._locks.strays, self._locks.table.by_name
    strays.hindrance = lambda names: Strays.hindrance(
        strays, (name for name in names if points in dict(routes[name].all_points))
    )
    try:
        return immovable(self, points, *arguments, **named)
    finally:
        del strays.hindrance


# Each rule: how it is removed, what the checker must then say, and the faults for a search.
RULES = {
    "an overlap is clear": (lacks(Conditions, "fouled_overlap"), "overlap foul", []),
    "an overlap is locked": (lacks(Overlaps, "obstacle", "holder"), "overlap", []),
    "an overlap outlasts its route": (lacks(Overlaps, "outlast"), "overlap", []),
    "an overlap is kept ahead of an overrun": (
        [(Overlaps, "_may_be_needed", ends_with_the_last_section)],
        "overlap",
        [],
    ),
    "flank signals": (lacks(Flanks, "obstacle"), "flank signal", []),
    "flank points": ([(Locking, "points_held", holds_no_flank)], "flank points|beyond a lit", []),
    "occupied track only at sight": ([(Permissive, "excused", excuses_all)], "occupied", []),
    "approach control": (lacks(Permissive, "awaited"), "before its train has waited", []),
    "a call-on waits for the train ahead": (lacks(Permissive, "_enter"), "not have stopped", []),
    "no reading through": (lacks(Permissive, "obstacle"), "shared section", []),
    "a green follows": (lacks(Aspects, "shows_proceed", value=True), "green towards", []),
    "a stuck green puts back": (lacks(Aspects, "stuck_green"), "green towards", ["green weld"]),
    "a stuck green counts as lit": (
        [(Aspects, "widen", lambda self, now_ms, proofs: proofs)],
        "stuck green",
        ["green weld"],
    ),
    "no signal towards a stuck green": (
        lacks(Aspects, "false_ahead"),
        "towards a stuck green",
        ["green weld"],
    ),
    "lamp proving": (lacks(Aspects, "dark_ahead"), "dark one", ["lamp"]),
    "the line must be given": (lacks(Lines, "unproved"), "both ways", ["restart"]),
    "a stuck given is no answer": (
        [(Lines, "obstacle", trusts_a_stuck_given)],
        "blocked track",
        ["stuck given", "work"],
    ),
    "a line in use is not given": (
        lacks(Lines, "may_give", value=True),
        "both ways|blocked track",
        ["weld", "restart", "work"],
    ),
    "nor one with a lost train": (
        [
            *lacks(Lines, "_hides_train"),
            *lacks(Lines, "_masks_stall"),
            *lacks(FarEnd, "_await_objection"),
        ],
        "occupied|collision",
        ["shunt"],
    ),
    "a line in use is not blocked": (lacks(FarEnd, "take_for_block"), "blocked track", ["work"]),
    "nor one with its own lost train": (
        lacks(FarEnd, "ungiven"),
        "still running",
        ["shunt", "work"],
    ),
    "automatic working ends": (lacks(Automatic, "end"), "by itself", []),
    "a crossing is proved closed": (lacks(Crossings, "unproved"), "crossing|road", ["barriers"]),
    "a crossing stays closed": ([(Crossings, "is_needed", opens_behind_the_signal)], "road", []),
    "a stop lasts": (lacks(Blocks, "stop"), "against an order", ["work"]),
    "blocks bar routes": (lacks(Blocks, "obstacle"), "against an order|blocked", ["work"]),
    "blocks and holds bar motors": (lacks(Blocks, "immovable"), "moved against", ["work"]),
    "no block under a route": (lacks(Blocks, "_in_use"), "blocked track", ["work"]),
    "no block round a moving train": (lacks(Blocks, "_moving_in"), "still running", ["work"]),
    "no route out of a blocked berth": (
        [(Blocks, "obstacle", ignores_the_berth)],
        "blocked berth",
        ["work"],
    ),
    "a restart keeps blocks": (keeps(True), "against an order|blocked", ["work", "restart"]),
    "a restart keeps hand signals": (
        keeps(False),
        "in a route|conflicting|overlap",
        ["hand", "restart"],
    ),
    "a restart keeps the route beyond a green": (
        [(Strays, "_unused", ignores_the_route_in_rear)],
        "blocked track|train|road|route",
        ["express", "restart", "work"],
    ),
    "a restart keeps points in an overlap": (
        [(Conditions, "immovable", holds_only_listed_points)],
        "in an overlap",
        ["restart"],
    ),
    "single moves": (lacks(Conditions, "immovable"), "moved (under|ahead|beyond|in)", []),
    "a route's release has a timer": (
        lacks(Releases, "wait_ms", value=0),
        "train|occupied|overlap|flank",
        ["breakdown"],
    ),
    "a section's release has a timer": (lacks(Releases, "wait_ms", value=0), "word", ["track"]),
    "a release ends if a train moves": (
        lacks(Releases, "is_disturbed", value=False),
        "train|occupied|overlap|flank",
        ["breakdown"],
    ),
    "a word is for one move": (lacks(FailedTrack, "spend"), "without a word", ["track"]),
    "a stuck button asks once": (
        [(Buttons, "is_press", lambda self, name, before, after: after == "pressed")],
        "by itself",
        [],
    ),
}
CASES = [(rule, layout) for rule in RULES for layout in LAYOUTS if script(rule, layout)]


def remove(rule, monkeypatch):
    for patch in RULES[rule][0]:
        monkeypatch.setattr(*patch)


def sign_of(rule, violations):
    return next((each for each in violations if re.search(RULES[rule][1], each.rule)), None)


@pytest.mark.parametrize(("rule", "layout"), CASES)
def test_the_checker_notices_in_a_scene_that_a_rule_is_gone(rule, layout, monkeypatch):
    def play():
        return Scene(layout, "express" in RULES[rule][2]).play(script(rule, layout))

    assert play() == []
    remove(rule, monkeypatch)
    violations = play()
    assert sign_of(rule, violations), violations


@pytest.mark.timeout(0)
@pytest.mark.parametrize(("rule", "layout"), CASES)
def test_a_seed_shows_that_a_rule_is_gone(rule, layout, monkeypatch):
    faults = {*RULES[rule][2]}
    remove(rule, monkeypatch)
    for seed in range(SEARCH):
        if found := sign_of(rule, hostile_run(layout, seed, faults).checker.violations):
            break
    else:
        pytest.fail(f"not noticed in {SEARCH} seeds")
    print(f"seed {seed}: {found}")
    monkeypatch.undo()
    # With the rule, the same seed is safe.
    assert hostile_run(layout, seed, faults, found.at_ms).checker.violations == []


test_a_seed_shows_that_a_rule_is_gone.__test__ = SEARCH > 0  # Collected only when asked for.
