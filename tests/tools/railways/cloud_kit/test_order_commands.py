"""`switch`, `stop` and `status` on the virtual clock, through a controller that is out of date."""

from contextlib import suppress
from types import SimpleNamespace

import pytest

from support.cloud import V1, V2, Station
from support.cloud_orders import KEY, PUBLIC, Store, bring
from vitalio import RefusedError
from vitalio.apps.cloud.cluster.plan import Place, Share
from vitalio.apps.cloud.cluster.remote import Remote
from vitalio.apps.cloud.cluster.reports import Change, ClusterStatus, UnitReport
from vitalio.apps.cloud.cluster.wishes import apply_edit, seal_edit
from vitalio.apps.cloud.messages import Overview, Version
from vitalio_tools.railways.cloud_kit import cloud_command
from vitalio_tools.railways.cloud_kit.status import as_events

V3 = Version(number=3, digest="three")
FILE = SimpleNamespace(stations=["north"], copies=1, units={})


class Cluster(Remote):
    """It shows each of `old_plans` once, and keeps `old_reports` in place of those units' own."""

    def __init__(self, folder):
        self._cloud = SimpleNamespace(folder=folder, path=folder)
        self._key, self._patience_s = lambda: KEY, 0
        self.station, self.store = Station(units=["u1", "u2"]), Store()
        self.station.library |= dict.fromkeys((V2, V3), self.station.library[V1])
        self.old_plans, self.old_reports, self.reached = [], {}, ["u1", "u2"]
        self.bring(self.store.upload(V1))

    def bring(self, order):
        bring(self.station, order, self.reached)

    def status(self):
        plan = self.old_plans.pop(0) if self.old_plans else self.store.plan
        places = dict.fromkeys(self.station.workers, Place(first=0, count=1))
        reports = {unit: each.report for unit, each in self.station.workers.items()}
        return ClusterStatus(
            controller="c1",
            has_store=True,
            overview=Overview(master="c1", allocation=1, controllers={}, observers={}),
            plan=plan.model_copy(
                update={"shares": {"north": Share(order=self.station.order, places=places)}}
            ),
            liveness={},
            units={
                unit: UnitReport(stations={"north": report})
                for unit, report in (reports | self.old_reports).items()
            },
        )

    def _digest_in_folder(self, station, number):
        """It vouches for any version, so that only the seals stand in an old plan's way."""
        return (V1, V2, V3)[number - 1].digest

    def _insist(self, question, body):
        change, store = Change.model_validate_json(body), self.store
        store.plan = apply_edit(store.plan, "north", change.edit, change.seal, PUBLIC)
        self.bring(store.plan.wish("north").order(store.plan.origin, 1, ("u1", "u2")))

    def run(self, action, **more):
        more |= {"digest": None} if action == "switch" else {}
        cloud = SimpleNamespace(named=lambda table, name: name, path=self._cloud.path)
        command = cloud_command.command.commands[action].callback
        command(cloud=cloud, station="north", as_json=True, controller=None, wait_s=0, **more)

    def state(self):
        return next(e["state"] for e in as_events(FILE, self.status()) if e["kind"] == "station")


@pytest.fixture
def cluster(monkeypatch, tmp_path):
    cluster = Cluster(tmp_path)
    monkeypatch.setattr(cloud_command, "Remote", lambda *_: cluster)
    return cluster


def reject_v2_and_try_v3(cluster):
    """Return the plan that had version 2 on trial."""
    cluster.store.upload(V2)
    old = cluster.store.plan
    cluster.store.give("switch", 1)
    cluster.bring(cluster.store.upload(V3))
    return old


@pytest.mark.parametrize(("times_shown", "live"), [(0, V3), (1, V1), (2, V1)])
def test_an_old_plan_does_not_choose_the_version_of_a_switch(cluster, times_shown, live):
    cluster.old_plans = [reject_v2_and_try_v3(cluster)] * times_shown
    with suppress(RefusedError):
        cluster.run("switch", version=None)
    assert cluster.station.terminal.order.live == live


@pytest.mark.parametrize("actions", [["start"], ["stop", "start"]])
def test_a_start_does_not_bring_an_old_plans_trial_back(cluster, actions):
    cluster.store.plan = reject_v2_and_try_v3(cluster)
    for action, more in [*((each, {}) for each in actions), ("switch", {"version": None})]:
        with suppress(RefusedError):
            cluster.run(action, **more)
        order = cluster.station.terminal.order
        assert V2 not in (order.live, order.trial)
    with suppress(RefusedError):
        cluster.run("switch", version=1)
    cluster.run("start")


@pytest.mark.parametrize("is_plan_old", [False, True])
def test_a_report_of_an_earlier_stop_does_not_confirm_this_one(cluster, is_plan_old):
    cluster.run("stop")
    stopped = cluster.store.plan
    cluster.old_reports = {"u2": cluster.station.workers["u2"].report}
    cluster.run("start")
    cluster.reached = []
    cluster.old_plans = [cluster.store.plan, stopped] if is_plan_old else []
    with pytest.raises(RefusedError, match="has not confirmed"):
        cluster.run("stop")
    assert cluster.station.terminal.obeyed


def test_status_says_stopped_only_of_a_terminal_that_has_the_stop(cluster):
    cluster.reached = []
    with pytest.raises(RefusedError, match="has not confirmed"):
        cluster.run("stop")
    assert cluster.state() == "running"
    cluster.reached = ["u1"]
    cluster.run("stop")
    assert cluster.state() == "stopped"


def test_an_order_that_is_not_taken_is_answered_with_what_to_type(cluster):
    cluster.run("start")
    cluster.store = Store("second")
    cluster.bring(cluster.store.upload(Version(number=1, digest="other")))
    cautions = [e["reason"] for e in as_events(FILE, cluster.status()) if e["kind"] == "caution"]
    assert "`vitalio cloud switch . north 1`" in cautions[0]
    with pytest.raises(RefusedError, match="north 1 --digest other`"):
        cluster.run("switch", version=1)


def test_a_stop_from_an_unrelated_store_is_confirmed(cluster):
    cluster.store = Store("second")
    cluster.store.upload(Version(number=1, digest="other"))
    cluster.run("stop")
    assert cluster.station.terminal.is_stopped and cluster.state() == "stopped"


@pytest.mark.parametrize("digest", ["", V2.digest])
def test_only_the_newest_version_of_an_upload_counts_as_the_operators_own(digest):
    (store := Store()).upload(V1)
    store.upload(Version(number=2, digest=digest))
    wish = store.plan.wish("north").model_copy(update={"live": 0 if digest else 2, "trial": 1})
    forged = store.plan.model_copy(update={"wishes": {"north": wish}})
    seal = seal_edit(forged, "north", lambda plan: plan, KEY, seen="held", own_digest=digest)
    assert "held" not in seal.follows
