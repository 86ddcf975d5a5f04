"""Defects are planted in the field terminal in turn, and the hostile trial's checker must notice.

VITALIO_DEFECT_SEEDS=300 also searches that many seeds of the hostile world for each.
"""

import os
import re

import pytest

from support.hostile_cloud import CloudTrial
from vitalio.apps.cloud.standing import Standing
from vitalio.apps.cloud.terminal import Terminal
from vitalio.apps.station import Declaration, Interlocking, Request
from vitalio_tools.railways.station_kit.vehicles import STEP_MS

SEARCH = int(os.environ.get("VITALIO_DEFECT_SEEDS", "0"))


class Scene(CloudTrial):
    """Nothing happens in it but what it is told. It begins once the start's locks have gone."""

    def __init__(self, signal):
        super().__init__(seed=0)
        self.traffic.has_whims, self._asked = False, []
        self.train = signal and self.traffic.add(signal, is_berthed=True)
        self.wait(19)
        for section in self.interlocking.status()["holding"]:
            self.say(Declaration("standing", section, "trial"))

    def _bring_a_vehicle(self):
        pass

    def _requests(self, ground, is_reckless):
        asked, self._asked = self._asked, []
        return asked

    def wait(self, seconds):
        self.run(int(seconds * 1000), faults=False)

    def say(self, command):
        self._asked.append(command)
        while self._asked:
            self.run(STEP_MS, faults=False)

    def set(self, route):
        self.say(Request("set", route))
        self.checker.pressed(route)


def stop_as_the_points_arrive(scene):
    scene.set("w-loop")
    scene.wait(2)
    scene.interrupt("stops", 5_000)
    scene.wait(9)


def halt_with_a_signal_clear(kind):
    def play(scene):
        scene.set("w-main")
        scene.wait(2)
        scene.interrupt(kind, 6_000)
        scene.wait(6)

    return play


def change_over_before_a_train(scene):
    for unit in ("u2", "u1"):
        scene.interlocking.units = (unit,)
        scene.wait(2)
    scene.train.run_up_ms = scene.train.stopping_ms = 11_000
    scene.set("w-main")
    scene.wait(7)
    scene.train.halt(1_000_000)
    scene.say(Request("cancel", "w-main"))
    scene.wait(2)
    scene.interlocking.units = ("u2",)
    scene.wait(4)
    scene.set("w-loop")
    scene.wait(3)


def restart_over_an_unseen_train(scene):
    scene.train.lost_until_ms = 1_000_000
    scene.wait(5)
    scene.interrupt("restarts", 2_000)
    scene.wait(20)
    scene.set("w-main")
    scene.wait(6)


def follows_its_own_store(self, order, is_own_store_heard, after=Standing._after_unsealed):
    is_ignored = order.origin != self.origin and is_own_store_heard
    return self if is_ignored else after(self, order, is_own_store_heard)


def takes_the_units_own_locks(self, unit, *arguments, obey=Terminal._obey):
    own, before = vars(self).setdefault("own_locks", {}), self.obeyed
    obey(self, unit, *arguments)
    if unit != before:
        self.versions.live = own.get(unit, self.versions.live)
    own[unit] = self.versions.live


def knows_of_no_lapse(self, now_ms, proofs, requests, *_, step=Interlocking.step):
    return step(self, now_ms, proofs, requests)


def does_nothing(*_):
    return ()


# Each: how it is planted, what the checker must then say, a train's signal, and the scene.
DEFECTS = {
    "a route is stored over a stop": (
        (Interlocking, "step", knows_of_no_lapse),
        "by itself",
        None,
        stop_as_the_points_arrive,
    ),
    "an old store overrides a stop": (
        (Standing, "_after_unsealed", follows_its_own_store),
        "no logic",
        None,
        halt_with_a_signal_clear("stops by a new store"),
    ),
    "demands outlive every unit": (
        (Terminal, "_obey_nobody", does_nothing),
        "no logic",
        None,
        halt_with_a_signal_clear("losses of every unit"),
    ),
    "a standby takes over with old locks": (
        (Terminal, "_obey", takes_the_units_own_locks),
        "train|occupied",
        "home-w",
        change_over_before_a_train,
    ),
    "a restart forgets the trains": (
        (Terminal, "trains_to_keep", does_nothing),
        "train|occupied",
        "main-e",
        restart_over_an_unseen_train,
    ),
}


def sign_of(defect, trial):
    violations = trial.checker.violations
    return next((each for each in violations if re.search(DEFECTS[defect][1], each.rule)), None)


@pytest.mark.parametrize("defect", DEFECTS)
def test_the_checker_notices_a_defect_in_a_scene(defect, monkeypatch):
    patch, _, signal, play = DEFECTS[defect]
    play(sound := Scene(signal))
    assert sound.checker.violations == []
    monkeypatch.setattr(*patch)
    play(unsound := Scene(signal))
    assert sign_of(defect, unsound), unsound.checker.violations


@pytest.mark.timeout(0)
@pytest.mark.parametrize("defect", DEFECTS)
def test_a_seed_shows_a_defect(defect, monkeypatch):
    monkeypatch.setattr(*DEFECTS[defect][0])
    for seed in range(SEARCH):
        trial = CloudTrial(seed)
        trial.run(400_000)
        if found := sign_of(defect, trial):
            break
    else:
        pytest.fail(f"not noticed in {SEARCH} seeds")
    print(f"seed {seed}: {found}")
    monkeypatch.undo()
    sound = CloudTrial(seed)
    sound.run(found.at_ms)
    assert sound.checker.violations == []


test_a_seed_shows_a_defect.__test__ = SEARCH > 0  # Collected only when asked for.
