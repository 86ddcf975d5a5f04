"""The interlocking in a hostile world. VITALIO_STATION_SEEDS=1000 runs that many seeds."""

import os
import subprocess
import sys
from collections import Counter

import pytest

from support.hostile_railways import SWTBAHN_POINTS
from support.railways import SWTBAHN
from vitalio.apps.station import ControlTable, Route, Settings, check_table, read_table
from vitalio_tools.railways.station_kit.trial import StationTrial, junction

SEEDS = int(os.environ.get("VITALIO_STATION_SEEDS", "10"))
HOSTILE_MS, CALM_MS = 400_000, 60_000


def trial_of(seed):
    table, points_at, settings = junction()
    return StationTrial(table, points_at, seed, settings)


def test_the_junction_is_safe_through_faults_and_trains_arrive_after_them():
    counts, routes, unsafe = Counter(), Counter(), {}
    for seed in range(SEEDS):
        trial = trial_of(seed)
        trial.run(HOSTILE_MS)
        before = len(trial.traffic.arrivals)
        for _ in range(20):
            trial.run(CALM_MS, faults=False)
            if len(trial.traffic.arrivals) > before:
                break
        if trial.checker.violations:
            unsafe[seed] = trial.checker.violations[0]
        assert len(trial.traffic.arrivals) > before, f"seed {seed}"
        counts += trial.counts + Counter({"arrivals amid faults": before})
        routes.update(trial.traffic.arrivals)
    print(f"{SEEDS} seeds, {routes.total()} arrivals: {dict(sorted(counts.items()))}")
    assert unsafe == {}
    assert len(routes) == 11
    expected = ("long losses of shunt", "settings back", "weld", "outage", "restarts", "pauses")
    assert all(counts[kind] for kind in (*expected, "arrivals amid faults", "section empty"))
    assert counts["track relays read in travel"]


def test_followers_close_up_safely_on_an_approach_of_two_sections():
    routes = (
        Route("ab", "A", "B", ("b",)),
        Route("bc", "B", "C", ("c1", "c2")),
        Route("cm", "C", "away", ("j", "m"), (("P", "normal"),), ("cn",)),
        Route("cn", "C", "away2", ("j", "n"), (("P", "reverse"),), ("cm",)),
    )
    settings = Settings(
        approaches={"A": ("a0", "a1")}, points_sections={"P": ("j",)}, open_ends=("a0", "m", "n")
    )
    arrivals = set()
    for seed in range(20, 20 + max(20, SEEDS)):
        trial = StationTrial(ControlTable(routes), {"P": "j"}, seed, settings)
        trial.run(HOSTILE_MS)
        assert trial.checker.violations == [], f"seed {seed}"
        arrivals.update(trial.traffic.arrivals)
    assert len(arrivals) == len(routes)


@pytest.mark.skipif(not SWTBAHN.exists(), reason="the SWTbahn table is not beside the checkout")
def test_every_swtbahn_route_is_run_safely_through_faults():
    table = read_table(SWTBAHN)
    assert len(table.routes) == 75
    assert not list(check_table(table))
    trial = StationTrial(table, SWTBAHN_POINTS, seed=1)
    for _ in range(100):
        trial.run(100_000)
        trial.run(500_000, faults=False)
        if len(set(trial.traffic.arrivals)) == 75:
            break
    assert trial.checker.violations == []
    assert set(trial.traffic.arrivals) == set(table.by_name)
    assert all(trial.counts[kind] for kind in ("weld", "outage", "hand-overs", "restarts"))


def test_a_seed_replays_its_run():
    trials = [trial_of(2) for _ in range(2)]
    for trial in trials:
        trial.run(HOSTILE_MS)
    assert trials[0].traffic.arrivals == trials[1].traffic.arrivals != []


def test_checkers_and_simulators_import_nothing_of_the_logic():
    modules = [f"station_kit.{name}" for name in ("working_checker", "world", "yard")]
    modules += [f"tags_kit.{name}" for name in ("checker", "tagged_line", "faulty_links")]
    imports = "".join(f"import vitalio_tools.railways.{name}\n" for name in modules)
    # These hold names and no logic.
    basics = {"vitalio.errors", "vitalio.former_names", "vitalio.reasons"}
    logic = f"{{m for m in sys.modules if m.startswith('vitalio.')}} - {basics}"
    code = imports + f"import sys; sys.exit(len({logic}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
