"""Elections, witnesses and allocations, on a virtual clock with a store that compares and sets."""

import random
from pathlib import Path

import pytest

from vitalio import InputError, RefusedError
from vitalio.apps.cloud.cluster.council import Council
from vitalio.apps.cloud.cluster.plan import Plan, VersionTakenError
from vitalio.apps.cloud.cluster.reports import StationReport, UnitReport, WitnessReport
from vitalio.apps.cloud.cluster.witness import Witness
from vitalio.apps.cloud.cluster_file import Cloud
from vitalio.apps.cloud.messages import Version

CONTROLLERS, UNITS = ("c1", "c2", "c3"), ("u1", "u2", "u3")


def cloud_file(segments=50, under=CONTROLLERS):
    text = 'format = 1\nstations.north = "."\n[observers.o1]\n'
    for n, name in enumerate(CONTROLLERS, 1):
        text += f'[controllers.{name}]\naddress = "m{n}:1"\nroute_address = "m{n}:2"\n'
    for n, controller in enumerate(under, 1):
        text += f'[units.u{n}]\ncontroller = "{controller}"\naddress = "m{n}:3"\n'
        text += f"segments = {segments}\n"
    return Cloud(text, Path("cloud.toml")).file


def version(number):
    return Version(number=number, digest=f"digest{number}")


class Cluster:
    """Those `down` do nothing. Those `apart` hear only each other, and have no store.

    Units that are `cut_off` run, and cannot reach a station.
    """

    def __init__(self, stations=("north",), down=(), cut_off=(), **options):
        self.file, self.now = cloud_file(**options), 0
        self.councils = {name: Council(self.file, name, name, 0) for name in CONTROLLERS}
        self.observer = Witness(self.file.timing, 0)
        self.reports = {unit: UnitReport() for unit in self.file.units}
        self.down, self.apart, self.slow_units = set(down), set(), set()
        self.cut_off = set(cut_off)
        self.plan, self.writes, self.role = None, [], "standby"
        self.run(1000)
        for station in stations:
            self.plan = self.plan.with_upload(station, version(1), 1)
        self.run(2000)

    def units_of(self, station="north"):
        return self.plan.shares[station].order.units

    def run(self, duration_ms):
        for _ in range(duration_ms // 500):
            self.now += 500
            self._beat(self.now)

    def _beat(self, now):
        councils = {name: each for name, each in self.councils.items() if name not in self.down}
        said = {name: council.beat(now, True) for name, council in councils.items()}
        if "o1" not in self.down:
            self.observer.listen(now)
            said["o1"] = WitnessReport(is_running=self.observer.testimony(self.file.units, now))
        for name, council in councils.items():
            for sender, report in said.items():
                if (sender in self.apart) == (name in self.apart):
                    council.hear(sender, report, now)
        for unit in set(self.file.units) - self.down:
            if "o1" not in self.down:
                self.observer.hear(unit, now)
            self._report(unit, councils.get(self.file.units[unit].controller))
        # All read before any writes, so that they race.
        read = self.plan
        for name, council in councils.items():
            if name not in self.apart:
                council.read(read, now)
                if (new := council.propose(now)) and self.plan is read:
                    self.writes.append((name, read, new))
                    self.plan = new

    def _report(self, unit, council):
        assignment = council and council.assign(unit, self.reports[unit], self.now)
        role = "waiting" if unit in self.cut_off else self.role
        if assignment and assignment.duties is not None and unit not in self.slow_units:
            self.reports[unit] = UnitReport(
                origin=assignment.origin,
                allocation=assignment.overview.allocation,
                stations={name: StationReport(role=role) for name in assignment.duties},
            )


def test_a_hundred_stations_are_spread_evenly_in_segments_of_their_own():
    cluster = Cluster([f"s{n}" for n in range(100)], segments=100)
    shares = cluster.plan.shares.values()
    assert all(len(set(share.order.units)) == 2 for share in shares)
    for unit in UNITS:
        segments = [share.places[unit].first for share in shares if unit in share.places]
        assert len(set(segments)) == len(segments) in (66, 67)
        assert sum(share.order.units[0] == unit for share in shares) in (33, 34)


def test_every_station_gets_one_unit_before_any_gets_two():
    cluster = Cluster("abcde", segments=2)
    assert sorted(len(cluster.units_of(name)) for name in "abcde") == [1, 1, 1, 1, 2]


def test_copies_move_apart_once_another_machine_has_a_unit():
    cluster = Cluster(under=("c1", "c1", "c2"), down=["u3"])
    assert cluster.units_of() == ("u1", "u2")
    cluster.down.clear()
    cluster.run(3000)
    assert cluster.units_of() == ("u1", "u3")


def test_a_version_on_trial_gets_segments_too():
    cluster = Cluster("abcd")
    cluster.plan = cluster.plan.with_upload("a", version(2), 3)
    cluster.run(500)
    share = cluster.plan.shares["a"]
    assert (share.order.trial, share.places["u1"].count) == (version(2), 4)
    others = [each.places.get("u1") for each in cluster.plan.shares.values() if each is not share]
    assert all(place.first < share.places["u1"].first for place in others if place)


def test_the_controllers_own_word_is_enough_to_reallocate():
    cluster = Cluster(down=["o1"])
    cluster.down.add("u1")
    cluster.run(3000)
    assert cluster.units_of() == ("u2", "u3")


def test_under_a_silent_controller_only_an_observer_can_say_that_a_unit_has_stopped():
    cluster = Cluster()
    cluster.down = {"c1"}
    cluster.run(30_000)
    assert cluster.plan.master == "c2" and cluster.units_of() == ("u1", "u2")
    cluster.down = {"c1", "u1", "o1"}
    cluster.run(30_000)
    assert cluster.units_of() == ("u1", "u2")
    cluster.down.remove("o1")
    cluster.run(3000)
    assert cluster.units_of() == ("u2", "u3")


def test_a_minority_changes_nothing_keeps_its_units_and_catches_up():
    cluster = Cluster()
    cluster.apart, before = {"c1"}, cluster.plan
    cluster.run(5000)
    cluster.plan = cluster.plan.with_running("north", False)
    cluster.run(5000)
    minority = cluster.councils["c1"]
    assert minority.plan == before and minority.overview(cluster.now).master is None
    assert cluster.plan.master == "c2" and cluster.units_of() == ("u1", "u2")
    cluster.apart = set()
    cluster.run(1500)
    assert cluster.plan.master == minority.overview(cluster.now).master == "c2"
    assert cluster.reports["u1"].allocation == cluster.plan.allocation > before.allocation


def test_the_master_stays_when_the_whole_store_was_away():
    cluster = Cluster()
    cluster.apart = {*CONTROLLERS, "o1"}
    cluster.run(9000)
    cluster.apart = set()
    cluster.run(9000)
    assert (cluster.plan.master, cluster.plan.term) == ("c1", 1)


def test_a_drained_unit_leaves_only_once_its_heir_computes():
    cluster = Cluster()
    cluster.slow_units.add("u3")
    cluster.plan = cluster.plan.with_drained("u1", True)
    cluster.run(5000)
    assert cluster.units_of() == ("u2", "u3", "u1")
    cluster.slow_units.clear()
    cluster.run(3000)
    assert cluster.units_of() == ("u2", "u3") and not cluster.reports["u1"].stations


def test_a_station_that_no_unit_can_reach_does_not_hold_up_a_drain():
    cluster = Cluster()
    cluster.role, cluster.plan = "waiting", cluster.plan.with_drained("u1", True)
    cluster.run(3000)
    assert cluster.units_of() == ("u2", "u3")


def test_units_that_cannot_reach_their_station_are_replaced_by_one_that_can():
    cluster = Cluster(cut_off=["u1", "u2"])
    cluster.run(15_000)
    assert cluster.units_of() == ("u1", "u2")
    cluster.run(10_000)
    for _ in range(100):
        assert cluster.units_of()[0] == "u3"
        cluster.run(3000)


def test_a_standby_that_cannot_reach_its_station_is_replaced_and_the_rest_stay():
    cluster = Cluster(cut_off=["u2"])
    cluster.run(25_000)
    allocation = cluster.plan.allocation
    cluster.run(900_000)
    assert (cluster.units_of(), cluster.plan.allocation) == (("u1", "u3"), allocation)


def test_a_station_that_is_away_keeps_no_more_than_its_copies():
    cluster, tried = Cluster(cut_off=UNITS), set()
    for _ in range(200):
        cluster.run(500)
        tried.update(cluster.units_of())
        assert len(cluster.units_of()) == 2
    assert tried == set(UNITS) and cluster.plan.allocation < 15


def test_a_station_gives_up_its_segments_once_it_is_both_stopped_and_unlisted():
    cluster = Cluster(["north", "unlisted", "retired"])
    cluster.plan = cluster.plan.with_running("north", False).with_running("retired", False)
    cluster.run(1000)
    assert list(cluster.plan.shares) == ["north", "unlisted"]


@pytest.mark.parametrize("orders_lost", [1, 6])
def test_a_stop_reaches_the_units_from_a_store_that_was_restored(orders_lost):
    cluster = Cluster()
    backup = cluster.plan
    for number in range(2, 2 + orders_lost):
        cluster.plan = cluster.plan.with_upload("north", version(number), 1)
        cluster.run(1500)
    cluster.plan, cluster.down = backup.with_running("north", False), {"u1"}
    cluster.councils = {name: Council(cluster.file, name, "", cluster.now) for name in CONTROLLERS}
    cluster.run(1000)
    assignment = cluster.councils["c1"].assign("u1", cluster.reports["u1"], cluster.now)
    assert not assignment.duties["north"].order.is_running
    cluster.down.clear()
    cluster.run(1000)
    assert cluster.councils["c1"].assign("u1", cluster.reports["u1"], cluster.now).duties is None


def test_the_last_unit_is_not_drained():
    cluster = Cluster(down=["u2", "u3"])
    cluster.plan = cluster.plan.with_drained("u1", True)
    cluster.run(5000)
    assert cluster.units_of() == ("u1",)


@pytest.mark.parametrize("seed", range(10))
def test_whatever_fails_only_the_master_allocates_and_no_running_unit_loses_a_station(seed):
    choose, cluster = random.Random(seed), Cluster("abc")
    last_down_at = dict.fromkeys(UNITS, -60_000)
    for _ in range(150):
        cluster.down = {each for each in (*CONTROLLERS, *UNITS, "o1") if choose.random() < 0.2}
        cluster.apart = set(choose.sample([*CONTROLLERS, "o1", "nobody"], 1))
        for _ in range(choose.randrange(1, 12)):
            cluster.writes.clear()
            cluster.run(500)
            last_down_at |= dict.fromkeys(cluster.down & set(UNITS), cluster.now)
            for writer, old, new in cluster.writes:
                assert new.master == writer
                if new.shares != old.shares:
                    assert old.master == writer and new.allocation == old.allocation + 1
                for station, share in old.shares.items():
                    for unit in set(share.places) - set(new.shares[station].places):
                        # A witness's last word counts for one silence.
                        assert cluster.now - last_down_at[unit] <= 2500
    cluster.down, cluster.apart = set(), set()
    cluster.run(6000)
    assert cluster.plan.term > 5 and cluster.plan.allocation > 10
    assert all(len(cluster.units_of(station)) == 2 for station in "abc")
    assert {each.allocation for each in cluster.reports.values()} == {cluster.plan.allocation}


def test_an_upload_may_be_repeated_but_a_version_is_never_replaced():
    plan = Plan(origin="", master="c1").with_upload("north", version(1), 1)
    assert plan.with_upload("north", version(1), 1) == plan
    for other in (Version(number=1, digest="other"), version(3)):
        with pytest.raises(VersionTakenError):
            plan.with_upload("north", other, 1)
    with pytest.raises(InputError, match="no version 2"):
        plan.with_live("north", 2)
    with pytest.raises(RefusedError, match="no logic yet"):
        plan.with_running("south", True)
