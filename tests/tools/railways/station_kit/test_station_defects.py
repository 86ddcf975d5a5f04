"""Each defence is taken out of the interlocking in turn, and the checker must notice."""

from dataclasses import replace

import pytest

from vitalio.apps.station import Interlocking, sections
from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.locking import Locking
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.passage import Passage
from vitalio.apps.station.points import Points
from vitalio.apps.station.sections import Sections
from vitalio.apps.station.signals import Signals
from vitalio.apps.station.strays import Strays
from vitalio_tools.railways.station_kit.trial import StationTrial, junction

MOST_SEEDS = 300
# Only to save time: each of these seeds shows its defect.
FIRST_SEEDS = {
    "approach locking": 33,
    "a vanished train may have rolled on": 27,
    "a missing train may have passed its signal": 160,
    "the last section is guarded": 12,
    "a restart keeps its trains": 143,
    "an unseen signal may be lit": 4,
    "a motor may be live": 32,
}


def gives(value):
    return lambda *_, **__: value


def blind_to(change):
    """The logic is given proofs that take something unknown for something dropped."""
    step = Interlocking.step
    return Interlocking, "step", lambda self, now, seen, asked: step(self, now, change(seen), asked)


def frees_ahead(self, lock, *_):
    return len(lock.route.sections) if self.entered else 0


def forgets_trains(self, name, held, ways):
    self._free(name, ways)


def ends_by_a_timer(self, name, held, ways):
    self._enter(name, sections.FADING)


DEFECTS = {
    "routes exclude each other": (Locking, "obstacle", gives(None)),
    "a signal needs clear track": (Conditions, "obstruction", gives(None)),
    "a signal needs its points": (Points, "undetected", gives([])),
    "a signal is put back": (Signals, "replace", gives(None)),
    "track is freed only behind a train": (Passage, "behind", frees_ahead),
    "approach locking": (Signals, "note_lit", gives(None)),
    "a vanished train stays": (Sections, "_account_for", forgets_trains),
    "no timer ends a vanished train": (Sections, "_account_for", ends_by_a_timer),
    "a vanished train may have rolled on": (Sections, "_search_on", gives(None)),
    "a missing train may have passed its signal": (Sections, "is_missing", gives(False)),
    "no timer frees the way ahead": (Sections, "is_passable", gives(True)),
    "the last section is guarded": (Locks, "_guards_its_end", gives(False)),
    "a restart locks the way ahead": (Locks, "_lock_ahead_of_trains", gives(None)),
    "a restart keeps its trains": (Interlocking, "trains", gives([])),
    "stray routes count as locked": (Strays, "hindrance", gives(None)),
    "an unseen signal may be lit": blind_to(lambda seen: replace(seen, suspect=seen.latched)),
    "a motor may be live": blind_to(lambda seen: replace(seen, running=set())),
}


@pytest.mark.parametrize("defence", DEFECTS)
def test_the_checker_notices_that_a_defence_is_gone(defence, monkeypatch):
    monkeypatch.setattr(*DEFECTS[defence])
    table, points_at, settings = junction()
    for seed in range(FIRST_SEEDS.get(defence, 0), MOST_SEEDS):
        trial = StationTrial(table, points_at, seed, settings)
        trial.run(400_000)
        if trial.checker.violations:
            print(f"seed {seed}: {trial.checker.violations[0]}")
            break
    else:
        pytest.fail(f"not noticed in {MOST_SEEDS} seeds")
    monkeypatch.undo()
    sound = StationTrial(table, points_at, seed, settings)
    sound.run(trial.checker.violations[0].at_ms)
    assert sound.checker.violations == []
