"""A stop that the terminal's disk does not take."""

import errno
import threading

import pytest

from support.cloud import V1, Station
from support.cloud_orders import Store, bring
from support.waiting import eventually
from vitalio.apps.cloud import order_file
from vitalio.apps.cloud.order_file import OrderFile, read_standing
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.terminal import STOPPED


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def live_through(path, *given):
    """One run of the terminal's orders and their file. Return what then stands."""
    file = OrderFile(path, lambda event: None)
    orders = Orders(file.saved, file.keep)
    for order in given:
        orders.hear("u1", order, False)
    file.close()
    return orders.standing


@pytest.mark.parametrize("was_stopped", [False, True])
def test_it_outlasts_a_restart_and_an_earlier_start(was_stopped, tmp_path, monkeypatch):
    path, store, station = tmp_path / "cloud.order.json", Store(), Station(units=["u1"])
    live_through(path, store.upload(V1), store.give("stop" if was_stopped else "start"))
    with monkeypatch.context() as patch:
        patch.setattr(order_file, "write_durably", full_disk)
        live_through(path, start := store.give("start"), store.give("stop"))
    station.kept = read_standing(path)
    station.start_terminal()
    bring(station, start, ["u1"])
    assert station.ask("set", "down-line") == STOPPED
    assert bring(station, store.give("start", seen=station.kept.id), ["u1"]).is_running


def test_a_start_that_was_not_saved_does_not_end_the_next_one(tmp_path, monkeypatch):
    path, store = tmp_path / "cloud.order.json", Store()
    live_through(path, store.upload(V1))
    with monkeypatch.context() as patch:
        patch.setattr(order_file, "write_durably", full_disk)
        live_through(path, store.give("stop"))
        file = OrderFile(path, lambda event: None)
        orders = Orders(file.saved, file.keep)
        for order in (start := store.give("start", seen=file.saved.id), store.give("stop")):
            orders.hear("u1", order, False)
        file.close()
    assert not live_through(path, start).is_running
    assert not read_standing(path).is_running


def test_once_it_is_saved_one_file_remains(tmp_path, monkeypatch):
    path, store = tmp_path / "cloud.order.json", Store()
    live_through(path, store.upload(V1))
    with monkeypatch.context() as patch:
        patch.setattr(order_file, "write_durably", full_disk)
        live_through(path, stop := store.give("stop"))
    assert live_through(path, stop) == read_standing(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_disk_that_hangs_is_named(tmp_path, monkeypatch):
    store, told, is_free, clock = Store(), [], threading.Event(), [0]
    monkeypatch.setattr(order_file, "write_durably", lambda *_: is_free.wait(30))
    monkeypatch.setattr(order_file, "now_ms", lambda: clock[0])
    file = OrderFile(tmp_path / "cloud.order.json", told.append)
    store.upload(V1)
    (orders := Orders(None, file.keep)).hear("u1", store.give("stop"), False)
    for clock[0] in (1000, 6000, 7000):
        file.catch_up()
    is_free.set()
    eventually(lambda: file.keep(orders.standing))
    file.close()
    assert len(told) == 1 and "cannot be written" in told[0]["reason"]
