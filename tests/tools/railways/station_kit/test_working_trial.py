"""Every rule in a hostile world, on two layouts. VITALIO_WORKING_SEEDS=200 runs that many seeds."""

from collections import Counter
from itertools import count

import pytest

from support.hostile_railways import LAYOUTS, LONG_RUN, SEARCH_TIMEOUT_S, hostile_run, railway

# After the least, a run goes on until all that is expected has happened.
LEAST_SEEDS, MOST_SEEDS = LONG_RUN or 4, LONG_RUN + 300
EXPECTED = {
    *("routes with an overlap", "overlap released"),
    *("routes with flank signals", "routes at sight", "divisions"),
    *("greens", "lasting green weld faults", "lasting lamp faults"),
    *("routes on to the line", "routes from the far end", "lasting relay weld faults"),
    *("routes over a crossing", "crossing open", "lasting barriers faults"),
    *("interlocking stopped", "block on", "blocks on the line", "points moved", "points held"),
    *("routes given up", "release abandoned", "routes by hand"),
    *("button pressed", "stuck buttons", "weld", "restarts", "pauses", "hand-overs"),
    "track relays read in travel",
}
RARE = {
    *("slides into overlaps", "routes into occupied track", "couplings", "late stops"),
    *("stuck givens", "signals late after a restart", "routes over failed track"),
}
RARE_ON = {"loop": {"expresses", "slides wholly past a signal"}, "swtbahn": set()}
ALSO = {"loop": {"routes automatic", "routes into occupied track", "couplings"}, "swtbahn": set()}


def arrivals(trial):
    """At the station itself, and not on the loop's goods line."""
    routes = trial.world.plan.routes
    return [name for name in trial.traffic.arrivals if routes[name].points and "goods" not in name]


def calm_down(trial, awaited):
    """Whether a train arrives once the faults end. One booked for an `awaited` route has time."""
    before = len(arrivals(trial))
    for _ in range(200):
        trial.run(5_000, is_hostile=False)
        has_arrived = len(arrivals(trial)) > before
        if trial.checker.violations or (has_arrived and awaited.isdisjoint(trial.traffic.booked())):
            return True
    return has_arrived


@pytest.mark.timeout(SEARCH_TIMEOUT_S)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_rule_is_safe_through_faults_and_trains_arrive_after_them(layout):
    counts, routes, unsafe, stuck = Counter(), Counter(), {}, []
    mains = {each.name for each in railway(layout).stations[0].table.routes if each.kind == "main"}
    amid_faults, seeds_for_all = set(), None
    expected = EXPECTED | ALSO[layout] | (RARE | RARE_ON[layout] if LONG_RUN else set())
    # A short run has two seeds with a booked train, and then those with none.
    for seed in count(0 if LONG_RUN else len(mains) - 2):
        is_done = unsafe or stuck or expected <= counts.keys()
        if counts["seeds"] >= (LEAST_SEEDS if is_done else MOST_SEEDS):
            break
        trial = hostile_run(layout, seed)
        amid_faults.update(trial.traffic.arrivals)
        if not calm_down(trial, mains - routes.keys() if LONG_RUN else set()):
            stuck.append(seed)
        if trial.checker.violations:
            unsafe[seed] = trial.checker.violations[0]
        counts += trial.counts + Counter(seeds=1)
        routes.update(trial.traffic.arrivals)
        if not seeds_for_all and mains <= routes.keys():
            seeds_for_all = counts["seeds"]
    print(f"{routes.total()} arrivals by {len(routes)} routes: {dict(sorted(counts.items()))}")
    print(f"of {len(mains)} main routes, {len(mains & routes.keys())} ran to their end,", end=" ")
    print(f"{len(mains & amid_faults)} amid faults. Seeds until all had run: {seeds_for_all}")
    print(f"not run: {sorted(railway(layout).plan.routes.keys() - routes.keys())}")
    assert (unsafe, stuck) == ({}, [])
    assert expected - counts.keys() == set()
    # By then a train has been booked over each of them twice.
    assert seeds_for_all or counts["seeds"] < 3 * len(mains)


def test_the_swtbahn_keeps_its_75_routes_and_gains_every_rule():
    table = railway("swtbahn").stations[0].table
    mains = [route for route in table.routes if route.kind == "main"]
    assert len(mains) == 75 < len(table.routes)
    assert sum(bool(route.overlap) for route in mains) > 40
    assert sum(bool(route.flank_signals) for route in mains) > 40


def test_a_seed_replays_its_run():
    one, again, other = (hostile_run("loop", seed, duration_ms=100_000) for seed in (2, 2, 3))
    assert one.counts == again.counts != other.counts
    assert one.traffic.arrivals == again.traffic.arrivals
