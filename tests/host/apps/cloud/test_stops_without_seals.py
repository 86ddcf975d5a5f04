"""A unit or controller of the first release carries an order without its seal."""

import pytest

from support.cloud import V1, V2, Station
from support.cloud_orders import Store, bring
from vitalio.apps.cloud.cluster.worker import Worker
from vitalio.apps.cloud.messages import Answer
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.standing import UNSEALED
from vitalio.apps.cloud.terminal import STOPPED


def unsealed(order, **changes):
    return order.model_copy(update={"seal": None} | changes)


def test_its_stop_is_obeyed_while_the_active_unit_has_no_news():
    station, store = Station(units=["u1", "u2"]), Store()
    bring(station, store.upload(V1), ["u1", "u2"])
    bring(station.clear(), unsealed(store.give("stop")), ["u2"])
    assert "down" not in station.picked
    del station.workers["u2"]
    station.start_terminal()
    station.run(3000)
    assert station.ask("set", "up-line") == STOPPED


@pytest.mark.parametrize("origin", ["first", "second"])
@pytest.mark.parametrize("is_sealed_one_heard", [False, True])
def test_only_a_later_start_ends_it_and_it_counts_once(origin, is_sealed_one_heard):
    orders, store = Orders(), Store()
    first, start, stop = store.upload(V1), store.give("start"), store.give("stop")
    bare = unsealed(stop, origin=origin, live=V2)
    for given in (first, bare, start, *[stop] * is_sealed_one_heard):
        orders.hear("u1", given, False)
    assert not orders.current.is_running
    for given in (store.give("start", seen=orders.standing.id), bare):
        orders.hear("u1", given, False)
        assert (orders.current.is_running, orders.current.live) == (True, V1)


def test_the_copy_of_a_stop_that_was_taken_changes_nothing():
    orders, store = Orders(), Store()
    orders.hear("u1", store.upload(V1), False)
    stop = store.give("stop")
    for given in (stop, store.give("start")):
        orders.hear("u1", given, False)
        orders.hear("u2", unsealed(stop), False)
        assert orders.standing.id == given.seal.id


def test_an_old_unit_lacks_a_job_only_while_the_terminal_is_stopped(monkeypatch):
    """It takes that, with a stop in its own order, for a confirmation."""
    station, store, jobs = Station(units=["u1"]), Store(), []
    dump = Answer.model_dump
    monkeypatch.setattr(Answer, "model_dump", lambda a, **k: dump(a, **k, exclude={"replays"}))
    bring(station, store.upload(V1), ["u1"])
    answer = Worker._answer
    monkeypatch.setattr(Worker, "_answer", lambda *a: jobs.append(a[1].live) or answer(*a))
    # A store from a backup counts its allocations again.
    stop = store.give("stop")
    assert bring(station, unsealed(stop, allocation=1), ["u1"]).is_running
    assert jobs and all(jobs) and station.workers["u1"].report.role == "waiting"
    assert not bring(station, unsealed(stop), ["u1"]).is_running
    assert jobs[-1] is None


@pytest.mark.parametrize("origin", ["first", "second"])
@pytest.mark.parametrize("stale", [["start"], ["start", "start"], ["stop", "start"]])
def test_an_earlier_start_does_not_end_it_at_a_terminal_that_has_had_no_seal(stale, origin):
    orders, store = Orders(), Store()
    store.upload(V1)
    earlier = [store.give(action, seen=UNSEALED) for action in stale]
    for given in (unsealed(store.give("stop"), origin=origin), *earlier):
        orders = Orders(orders.standing)
        orders.hear("u1", given, False)
        assert not orders.current.is_running
    orders.hear("u1", store.give("start", seen=orders.standing.id), False)
    assert orders.current.is_running


def test_a_later_start_ends_it_there_at_once():
    orders, store = Orders(), Store()
    store.upload(V1)
    for given in (unsealed(store.give("stop")), store.give("start", seen=UNSEALED)):
        orders.hear("u1", given, False)
    assert orders.current.is_running
