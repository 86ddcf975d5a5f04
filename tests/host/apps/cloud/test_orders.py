"""An operator's orders, on their way through controllers that may lie, to the field terminal."""

import random
import threading
from types import SimpleNamespace

import pytest

from support.cloud import V1, V2, Station, order
from support.cloud_orders import KEY, PUBLIC, Store, bring
from support.waiting import eventually
from vitalio import InputError, RefusedError
from vitalio.apps.cloud import order_file
from vitalio.apps.cloud.cluster import remote
from vitalio.apps.cloud.cluster.plan import VersionTakenError
from vitalio.apps.cloud.cluster.reports import Change, ClusterStatus, StationReport, UnitReport
from vitalio.apps.cloud.cluster.seals import is_sealed, sound_seal
from vitalio.apps.cloud.cluster.wishes import apply_edit, seal_edit
from vitalio.apps.cloud.messages import Version
from vitalio.apps.cloud.order_file import OrderFile
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.standing import Standing
from vitalio.apps.cloud.terminal import STOPPED


@pytest.fixture
def switched():
    """A station that was switched to version 2, its store, and the order for version 1."""
    station, store = Station(), Store()
    station.library[V2] = station.library[V1]
    bring(station, first := store.upload(V1))
    store.upload(V2)
    assert bring(station, store.give("switch", 2)).live == V2
    assert station.run_until(lambda: station.terminal.versions.live.version == V2, 60_000)
    return station, store, first


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("lie", [{}, {"origin": "other"}, {"seal": None}])
def test_a_controller_cannot_bring_an_old_version_back(switched, lie, restarts):
    station, _, first = switched
    if restarts:
        station.start_terminal()
    bring(station, first.model_copy(update={"allocation": 99} | lie))
    station.run(2000)
    assert station.terminal.obeyed and station.terminal.order.live == V2
    assert (station.terminal.versions.live.version, station.terminal.versions.trial) == (V2, None)


def test_the_operator_can(switched):
    station, store, _ = switched
    assert bring(station, store.give("switch", 1)).live == V1


def test_an_operator_who_is_shown_an_old_plan_does_not_seal_its_version_in(switched):
    station, store, _ = switched
    stale = Store()
    stale.plan = stale.plan.with_upload("north", V1, 1)
    for action in ("start", "stop", "start"):
        seen = station.terminal.task.order_id
        assert bring(station, stale.give(action, seen=seen)).live == V2
    assert station.terminal.is_stopped and station.said("order")[0]["state"] == "ignored"
    assert bring(station, store.give("start", seen=station.terminal.task.order_id)).is_running


@pytest.mark.parametrize("is_sealed", [False, True])
def test_a_new_stores_stop_holds_against_a_unit_with_the_old_stores_order(is_sealed):
    station = Station().clear()
    stop = order(2, is_running=False, origin="second")
    if is_sealed:
        bring(station, Store().upload(V1))
        (new := Store("second")).upload(V1)
        stop = new.give("stop")
    bring(station, stop, ["u1", "u2"])
    assert "down" not in station.picked
    del station.workers["u1"], station.workers["u2"]
    station.start_terminal()
    station.run(3000)
    assert station.ask("set", "up-line") == STOPPED


def test_a_new_store_takes_over_by_an_upload_that_names_the_standing_order(switched):
    station, old, _ = switched
    new, fresh = Store("second"), Version(number=1, digest="fresh")
    station.library[fresh] = station.library[V1]
    assert bring(station, new.upload(fresh)).live == V2
    assert bring(station, new.upload(fresh, station.terminal.task.order_id)).live == fresh
    assert bring(station, old.give("switch", 1)).live == fresh


def test_without_seals_the_version_never_goes_back():
    orders = Orders()
    for given in (order(1, live=V2), order(2, live=V1), order(3, live=V1, origin="other")):
        orders.hear("u1", given, False)
        assert orders.current.live == V2


def test_on_a_full_disk_only_a_stop_is_followed(switched):
    station, store, _ = switched
    station.is_disk_full = True
    assert not bring(station, store.give("stop")).is_running
    assert not bring(station, start := store.give("start")).is_running
    station.is_disk_full = False
    assert bring(station, start).is_running


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_replayed_or_withheld_no_order_undoes_a_later_one(seed):
    choose, store = random.Random(seed), Store()
    given, plans = [store.upload(V1)], [store.plan]
    given.append(store.upload(V2))
    standing, newest, followed = Standing.of(given[0]), 0, 0
    for _ in range(200):
        if choose.random() < 0.3:
            store.plan = choose.choice(plans) if choose.random() < 0.1 else store.plan
            action = choose.choice(["start", "stop", "switch"])
            number = choose.randint(1, len(store.plan.wish("north").versions))
            given.append(
                store.give(action, number, choose.choice([standing.id, given[-1].seal.id]))
            )
            plans.append(store.plan)
        at = choose.choice([len(given) - 1, choose.randrange(len(given))])
        before, standing = standing, standing.after(given[at], False)
        if standing.id == given[at].seal.id != before.id:
            assert at > newest
            newest, followed = at, followed + 1
        elif standing != before:
            assert (standing.live, standing.is_running) == (before.live, False)
    assert followed > 2


@pytest.mark.parametrize("lie", [{"live": V2}, {"trial": V2}, {"is_running": True}])
def test_a_seal_covers_the_whole_order_for_one_station(lie):
    (store := Store()).upload(V1)
    stop = store.give("stop")
    assert is_sealed("north", stop, PUBLIC) and not is_sealed("south", stop, PUBLIC)
    assert not is_sealed("north", stop.model_copy(update=lie), PUBLIC)


def test_a_seal_covers_the_versions_that_are_not_in_use():
    (store := Store()).upload(V1)
    wish = store.plan.wish("north")
    longer = wish.model_copy(update={"versions": wish.versions * 2})
    assert sound_seal("north", wish, PUBLIC) and not sound_seal("north", longer, PUBLIC)


def test_a_controller_takes_an_order_once_and_only_on_top_of_the_last():
    (store := Store()).upload(V1)
    before, edit = store.plan, Change(action="stop", name="north").edit
    one, other = (seal_edit(before, "north", edit, KEY) for _ in range(2))
    store.plan = apply_edit(before, "north", edit, one, PUBLIC)
    store.give("start")
    assert apply_edit(store.plan, "north", edit, one, PUBLIC) is store.plan
    with pytest.raises(VersionTakenError):
        apply_edit(store.plan, "north", edit, other, PUBLIC)
    with pytest.raises(RefusedError, match="only sealed"):
        apply_edit(store.plan, "north", edit, None, PUBLIC)


def test_the_standing_order_is_saved_and_a_failure_to_is_told(tmp_path):
    path, told, standing = tmp_path / "state/order.json", [], Standing.of(Store().upload(V1))
    file = OrderFile(path, told.append)
    eventually(lambda: not file.keep(standing) and told)
    assert "no order but a stop" in told[0]["reason"]
    path.parent.mkdir()
    eventually(lambda: file.keep(standing))
    file.close()
    assert OrderFile(path, told.append).saved == standing and len(told) == 1
    path.write_text("{", "utf-8")
    with pytest.raises(InputError, match="is damaged"):
        OrderFile(path, told.append)


@pytest.mark.parametrize("is_store_new", [False, True])
def test_a_terminal_that_lost_its_file_does_not_settle_on_a_forgotten_units_order(
    switched, is_store_new
):
    station, store, first = switched
    if is_store_new:
        (store := Store("second")).upload(V1)
        store.upload(V2)
    for _ in range(20):
        station.order = store.give("switch", 2)
    for unit, worker in station.workers.items():
        worker.order = first if unit == "u3" else station.order
    station.kept, station.cut = None, {"u1", "u2"}
    station.start_terminal()
    assert station.run_until(lambda: station.terminal.order, 5000)
    station.cut = set()
    station.run(5000)
    assert station.ask("set", "down-line") == STOPPED
    station.start_terminal()
    station.run(5000)
    assert station.terminal.is_stopped
    start = store.give("start", seen=station.terminal.task.order_id)
    assert not bring(station, start, ["u1", "u2"]).is_running
    named = store.give("switch", 2, station.terminal.task.order_id, V2.digest)
    assert bring(station, named, ["u1", "u2"]).is_running
    assert station.run_until(lambda: station.terminal.versions.live.version == V2, 60_000)
    station.clear()


@pytest.mark.parametrize("is_sealed", [False, True])
def test_an_order_that_was_taken_on_trust_is_still_so_after_a_restart(is_sealed):
    station, later = Station(units=["u1"]), Store("second")
    station.library[V2] = station.library[V1]
    (forgotten := Store()).upload(V1)
    forgotten.upload(V2)
    bring(station, forgotten.give("switch", 2) if is_sealed else order(live=V2), ["u1"])
    station.kept = Standing.model_validate_json(station.kept.model_dump_json())
    station.start_terminal()
    later.plan = later.plan.with_upload("north", V1, 1)
    bring(station, later.give("start"), ["u1"])
    station.run(3000)
    assert station.ask("set", "down-line") == STOPPED


@pytest.mark.parametrize(("second_by", "is_disputed"), [("u1", False), ("u2", True)])
def test_a_second_forgotten_unit_does_not_vouch_for_the_first(second_by, is_disputed):
    orders, forgotten = Orders(), Store()
    orders.hear("u1", forgotten.upload(V1), False)
    orders.hear(second_by, forgotten.upload(V2), False)
    orders = Orders(orders.standing)
    orders.hear("u3", Store("second").upload(V1), False)
    assert orders.standing.is_disputed == is_disputed != orders.current.is_running


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_new_store_takes_over_though_a_units_report_is_overtaken(lag, monkeypatch):
    """The terminal disputes the first upload, and `lag` reports still name its old order."""
    monkeypatch.setattr(remote, "_RETRY_S", 0)
    orders, store = Orders(), Store("second")
    orders.hear("u1", Store().upload(V1), False)
    reports = [orders.standing.id] * (lag + 1)
    orders.hear("u1", store.upload(V1), False)
    assert orders.standing.is_disputed

    class Cluster(remote.Remote):
        def __init__(self):
            self._patience_s = 5

        def status(self):
            reports.append(orders.standing.id)
            del reports[0]
            unit = UnitReport(stations={"north": StationReport(role="active", order_id=reports[0])})
            return ClusterStatus.model_construct(
                has_store=True, plan=store.plan, units={"u1": unit}
            )

        def upload(self, station):
            orders.hear("u1", store.upload(V1, seen=reports[0]), False)

    assert Cluster().take_over(["north"]) == []
    assert orders.standing.is_running and orders.standing.origin == "second"


@pytest.mark.parametrize("is_store_new", [False, True])
@pytest.mark.parametrize("restarts", [False, True])
def test_nothing_but_a_start_ends_a_stop(is_store_new, restarts):
    """The store that the operator uses next has lost the stop: it is new, or from a backup."""
    station, store, other = Station(), Store(), Store("second")
    bring(station, store.upload(V1))
    other.plan = other.plan if is_store_new else store.plan
    bring(station, store.give("stop"))
    for give in (
        lambda seen: other.upload(V1, seen),
        lambda seen: other.upload(V2, seen),
        lambda seen: other.give("switch", 1, seen),
    ):
        if restarts:
            station.start_terminal()
        bring(station, given := give(station.kept.id))
        assert station.ask("set", "down-line") == STOPPED and station.kept.id == given.seal.id
    assert station.said("order")[0]["state"] == "held"
    report = station.workers["u1"].report
    assert report.role == "stopped" and "`start`" in report.problem
    assert bring(station, other.give("start")).is_running and station.terminal.obeyed


@pytest.mark.parametrize("is_stop_first", [False, True])
def test_an_upload_does_not_end_a_dispute_that_hides_a_stop(is_stop_first):
    orders, old, new = Orders(), Store(), Store("second")
    old.upload(V1)
    both = [new.upload(V1), old.give("stop")]
    for given in reversed(both) if is_stop_first else both:
        orders.hear("u1", given, False)
    orders.hear("u1", new.upload(V1, orders.standing.id), False)
    assert not orders.current.is_running


def test_a_controller_cannot_make_a_start_of_another_order():
    given = Store().upload(V1)
    seal = given.seal.model_copy(update={"is_start": True})
    assert not is_sealed("north", given.model_copy(update={"seal": seal}), PUBLIC)


@pytest.mark.parametrize(
    ("action", "later"), [("start", "stop"), ("switch", "switch"), ("stop", "start")]
)
def test_only_a_stop_is_sealed_again_over_an_order_that_overtook_it(action, later, tmp_path):
    (store := Store()).upload(V1)
    store.upload(V2)
    overtaking = []

    class Cluster(remote.Remote):
        def __init__(self):
            self._key, self._patience_s = lambda: KEY, 0
            self._cloud = SimpleNamespace(folder=tmp_path)
            self._digest_in_folder = lambda *_: V2.digest

        def status(self):
            return ClusterStatus.model_construct(has_store=True, plan=store.plan, units={})

        def _insist(self, question, body):
            overtaking[:] = overtaking or [store.give(later, 1)]
            change = Change.model_validate_json(body)
            store.plan = apply_edit(store.plan, "north", change.edit, change.seal, PUBLIC)

    change = Change(action=action, name="north", version=2)
    if action == "stop":
        Cluster().change(change)
        assert not store.plan.wish("north").is_running
    else:
        with pytest.raises(VersionTakenError, match="Give this one again"):
            Cluster().change(change)
        assert store.plan.wish("north").seal == overtaking[0].seal


def test_a_stop_is_not_confirmed_until_the_terminal_has_heard_it():
    station = Station(units=["u1"])
    station.allocate(is_running=False)
    assert station.run_until(lambda: station.workers["u1"].report.role == "stopped", 5000)
    assert station.terminal.is_stopped


@pytest.mark.parametrize("finish", ["close", "catch_up"])
def test_a_stop_that_is_heard_once_during_a_slow_write_is_saved(finish, tmp_path, monkeypatch):
    path, store, is_free = tmp_path / "order.json", Store(), threading.Event()
    write = order_file.write_durably
    monkeypatch.setattr(order_file, "write_durably", lambda *a: is_free.wait(30) and write(*a))
    file = OrderFile(path, print)
    orders = Orders(None, file.keep)
    for given in (store.upload(V1), store.give("stop")):
        orders.hear("u1", given, False)
    is_free.set()
    eventually(lambda: getattr(file, finish)() or order_file.read_standing(path) == orders.standing)
    file.close()
