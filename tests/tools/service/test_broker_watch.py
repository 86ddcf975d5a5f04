"""Brokers that run and do not serve. A limit on the size of files plays the full disk."""

import asyncio
import socket
import threading
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

import psutil
import pytest

from support.needs import need_program
from support.secured import needs_linux, open_site
from support.waiting import eventually
from vitalio.apps.cloud.cluster import controller
from vitalio.apps.cloud.cluster.bus import Member
from vitalio.apps.cloud.cluster.keys import certificate_path
from vitalio.apps.cloud.cluster.remote import Remote
from vitalio.apps.cloud.cluster_file import Cloud
from vitalio.broker import Broker
from vitalio_tools.railways.cloud_kit.fleet import local_cluster
from vitalio_tools.railways.cloud_kit.keys import make_keys
from vitalio_tools.railways.cloud_kit.node import running_node
from vitalio_tools.railways.cloud_kit.status import as_events
from vitalio_tools.service import broker_watch, embedded_broker
from vitalio_tools.service.broker_watch import FAILED_TRIPS, STARVED_PATIENCE, BrokerWatch
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port

pytestmark = needs_linux


class Watched:
    def __init__(self, folder):
        self.told, self.kills, self.problem = [], [], ""
        self.watch = BrokerWatch(folder, lambda: self.problem, lambda s, _: self.told.append(s))
        self.process = SimpleNamespace(pid=None, kill=lambda: self.kills.append(1))

    def look(self, problem, times=1):
        self.problem = problem
        for _ in range(times):
            self.watch.look(self.process)
        return len(self.kills)


def test_only_an_unbroken_run_of_its_own_failures_gets_a_broker_killed(tmp_path):
    it = Watched(tmp_path)
    assert it.look("silent", FAILED_TRIPS - 1) == it.look("") == it.look(None, 100) == 0
    assert it.look("silent", FAILED_TRIPS - 1) == 0 and not it.told
    assert it.look("silent") == it.look("") == 1
    assert it.told == ["restarting", "serving"]


def test_a_broker_that_waits_for_the_processor_gets_far_longer(tmp_path):
    it = Watched(tmp_path)
    it.process.pid = psutil.Process().pid  # whoever asks is running
    assert it.look("silent", FAILED_TRIPS * STARVED_PATIENCE - 1) == 0
    assert it.look("silent", 2) == 1


def test_a_wedged_broker_keeps_its_connections_until_a_new_one_could_write(tmp_path):
    it = Watched(tmp_path / "unwritable")
    it.watch.hear("[ERR] Filestore [x] Critical write error: write 1.blk: no space left on device")
    assert it.look("turned away", 20) == 0 and it.told == ["stuck"]
    (tmp_path / "unwritable").mkdir()
    assert it.look("turned away") == 1


@contextmanager
def full_disk(pid):
    process = psutil.Process(pid)
    before = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
    yield
    process.rlimit(psutil.RLIMIT_FSIZE, before)


@pytest.fixture
def may_look(monkeypatch):
    """The watch looks often, but only once this is set. A trip keeps its whole patience."""
    allowed, look = threading.Event(), BrokerWatch.look
    monkeypatch.setattr(broker_watch, "LOOK_S", 0.2)
    monkeypatch.setattr(BrokerWatch, "look", lambda *each: allowed.is_set() and look(*each))
    return allowed


def test_the_embedded_broker_is_named_and_restarted_after_a_moment_of_full_disk(tmp_path, may_look):
    site, events = open_site(tmp_path, tls=True), []
    with EmbeddedBroker.for_site(site, report=events.append) as broker:
        trip, pid = broker._watch._trip, broker.process.pid
        eventually(lambda: trip() == "")
        with full_disk(pid):
            eventually(lambda: trip() and broker._watch.store_failure)
        assert trip(), "NATS has stopped wedging"
        may_look.set()
        eventually(lambda: len(events) == 2)
        assert [each["state"] for each in events] == ["restarting", "serving"]
        assert "file too large" in events[0]["reason"] and broker.process.pid != pid


def test_a_node_that_cannot_write_has_no_majority_and_comes_back_with_its_plan(tmp_path, may_look):
    cloud, events = local_cluster(tmp_path, {}, controllers=1, units=1), []
    member, remote = Member(cloud, "c1", events.append, threading.Event()), Remote(cloud)
    serving = threading.Thread(target=lambda: asyncio.run(controller.serve(member)))
    with running_node(cloud, "c1", events.append):
        serving.start()
        try:
            plan = remote.plan()
            with full_disk(next(each["pid"] for each in events if "pid" in each)):
                eventually(lambda: not remote.status().has_store, every_s=0.2)
            assert next(as_events(cloud.file, remote.status()))["state"] == "minority"
            may_look.set()
            eventually(lambda: any(each.get("state") == "serving" for each in events))
            assert any("file too large" in each.get("reason", "") for each in events)
            assert remote.plan().origin == plan.origin
        finally:
            member.stop.set()
            serving.join()


@pytest.mark.parametrize(
    ("line", "is_failure"),
    [
        ("[ERR] Filestore [$MQTT_sess] Critical write error: write 8.blk: file too large", True),
        ("[ERR] JetStream stream '$G > KV_vitalio' critical write error: no space left", True),
        ("[ERR] JetStream out of File resources, will be DISABLED", True),
        ('[INF]   Store Directory: "/home/pi/out of disk resources/jetstream"', False),
        ('[ERR] 127.0.0.1:5 - mid:7 - authentication error - User "critical write error"', False),
    ],
)
def test_only_the_brokers_own_words_tell_of_a_failed_write(tmp_path, line, is_failure):
    it = Watched(tmp_path)
    it.watch.hear(f"[30738] 2026/01/02 03:04:05.371732 {line}")
    assert bool(it.watch.store_failure) == is_failure


def test_a_node_is_not_blamed_for_a_new_key_or_a_lost_name_server(tmp_path, monkeypatch):
    trips = []

    def watching(watch, _):
        trips.append(watch._trip)
        return nullcontext()

    monkeypatch.setattr(BrokerWatch, "watching", watching)
    cloud = local_cluster(tmp_path, {}, controllers=1, units=1)
    cloud.path.write_text(cloud.path.read_text().replace("127.0.0.1", "localhost"))
    cloud = Cloud.load(cloud.path)
    with running_node(cloud, "c1", lambda _: None):
        eventually(lambda: trips[0]() == "")
        certificate_path(cloud, "c1").unlink()
        assert "c1" in make_keys(cloud)
        eventually(lambda: trips[0]() == "")

        def no_name_server(*_, **__):
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

        monkeypatch.setattr(socket, "getaddrinfo", no_name_server)
        assert trips[0]() is None


def test_mosquitto_keeps_its_user_and_needs_no_disk(tmp_path, monkeypatch):
    """Linux forgets to end a child with its parent once that child has changed its user."""
    need_program("mosquitto")
    monkeypatch.setattr(broker_watch, "_is_nearly_full", lambda _: True)
    monkeypatch.setattr(broker_watch, "_cannot_write", lambda _: "the disk is full")
    address, events = Broker("127.0.0.1", free_port()), []
    with EmbeddedBroker(address, tmp_path / "b", "mosquitto", report=events.append) as broker:
        assert psutil.Process(broker.process.pid).uids() == psutil.Process().uids()
        broker._watch.look(broker.process)
    assert not events


def test_a_mosquitto_that_cannot_start_gives_way_to_nats(tmp_path, monkeypatch):
    """As one that is too old, or that the system confines to /etc/mosquitto."""
    programs = {"mosquitto": need_program("false"), "nats-server": need_program("nats-server")}
    monkeypatch.setattr(embedded_broker, "find_program", programs.get)
    monkeypatch.setattr(embedded_broker, "home_assistant_uses", lambda *_: True)
    events = []
    with EmbeddedBroker.for_site(open_site(tmp_path), report=events.append) as broker:
        assert broker.kind == "nats-server" and "Mosquitto" in events[0]["reason"]
