from dataclasses import replace

import pytest

from vitalio.apps.station.locking import Locking
from vitalio.apps.tags import Line, Manager, Onboard
from vitalio.apps.tags.crossings import Crossings
from vitalio.apps.tags.register import Register
from vitalio_tools.railways.tags_kit.logic_trial import TagsTrial
from vitalio_tools.railways.tags_kit.passing_loop import PLACES, passing_loop

LINE = Line.model_validate(passing_loop())


def test_two_trains_use_every_route_safely_with_lost_tags_and_lost_radio():
    trial = TagsTrial(LINE, PLACES, seed=3)
    trial.no_radio = {"w1"}
    trial.run(1_200_000)
    assert set(trial.used) == set(LINE.routes)
    assert all(trial.counts[kind] for kind in ("tags lost", "radio lost", "train fault"))
    trial.run(100_000, faults=False)
    arrivals = trial.used.total()
    trial.run(200_000, faults=False)
    assert trial.used.total() >= arrivals + 4
    assert trial.checker.violations == []


def frees_on_the_head(self, train, run, report):
    self.berths[train] = replace(self.berths[train], block=run.route.exit)
    self.end_run(train, "released", "planted")


def throws_under_the_train(self, now_ms, reports, detected, step=Manager.step):
    commands = step(self, now_ms, reports, detected)
    on_points = any(run.reached[-1] == "p1" for run in self._runs.values())
    lie = ("normal", "reverse")[now_ms // 1000 % 2]
    return replace(commands, motors={("P1", lie)}) if on_points else commands


NO_EXCLUSION = [(Locking, "obstacle", lambda *_: None), (Register, "holder", lambda *_: None)]


@pytest.mark.parametrize(
    ("rules", "patches"),
    [
        ({"conflicting routes", "two trains in one block"}, NO_EXCLUSION),
        ({"released ahead of a train"}, [(Register, "_free_behind", frees_on_the_head)]),
        (
            {"points moved in a locked route", "points moved under a train"},
            [(Manager, "step", throws_under_the_train)],
        ),
        ({"crossing not warned"}, [(Crossings, "open", lambda _: frozenset({"lane"}))]),
        (
            {"overspeed", "train beyond its route", "derailment"},
            [(Onboard, "_permitted_m_s", lambda self, *_: (5.0 * bool(self._journey), True))],
        ),
    ],
)
def test_the_checker_catches_a_planted_defect(rules, patches, monkeypatch):
    for patch in patches:
        monkeypatch.setattr(*patch)
    trial = TagsTrial(LINE, PLACES, seed=1)
    for _ in range(60):
        trial.run(10_000, faults=False)
        if rules <= {violation.rule for violation in trial.checker.violations}:
            return
    pytest.fail(f"not caught: {rules - {violation.rule for violation in trial.checker.violations}}")
