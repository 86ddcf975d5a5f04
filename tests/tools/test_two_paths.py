"""The commands with both paths, in real time, judged by the bench's physical truth."""

import pytest
from prometheus_client import generate_latest

from support.commands import events_in, vitalio
from support.stack import PATIENT, rewritten
from support.waiting import eventually
from vitalio import Client
from vitalio.apps.bridges.metrics import SiteCollector
from vitalio.broker import Broker
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.virtual.bench.board import bench_ms

# So long that a machine that freezes for a second or two drops nothing.
TIMEOUT_MS = 3000
RELEASE_MS = 20


@pytest.mark.scenario
def test_either_path_holds_an_output_and_losing_both_drops_it(site, start, tmp_path):
    site = rewritten(site, PATIENT | {"timeout_ms = 1000": f"timeout_ms = {TIMEOUT_MS}"})
    address, direct = Broker("127.0.0.1", free_port()), f"127.0.0.1:{free_port()}"
    where = (site.folder, "--broker", address, "--direct", direct)

    def await_path(path, state):
        for name in "ab":
            run.wait_for(mark, kind="path", name=name, path=path, state=state)

    # Everything starts with no broker at all.
    run, sim = start("run", *where, "--no-panel"), start("sim", *where, "--board-speed", "pc")
    assert run.wait_for(kind="ready")["direct"] == direct
    run.wait_for(kind="output", code="not-demanded")
    client, mark = start("energise", *where, "signal1"), 0
    client.wait_for(kind="output", state="picked")
    sim.wait_for(kind="relay", name="signal1", state="picked")
    await_path("mqtt", "down")
    doctor = events_in(vitalio("doctor", *where, "--json").stdout)
    found = {(each["name"], each["code"], each["state"]) for each in doctor}
    assert {("verifier", "direct", "ok"), ("a", "up", "ok"), ("a", "dead-path", "caution")} <= found

    mark = run.mark
    with EmbeddedBroker(address, tmp_path / "first"):
        await_path("mqtt", "up")
        mark = run.mark
        sim.type("fault cut-direct network")
        await_path("direct", "down")
        status = events_in(vitalio("status", *where, "--links", "--json").stdout)
        paths = [each["paths"] for each in status if each["kind"] == "link"]
        assert paths == [{"mqtt": "up", "direct": "down"}] * 2
        assert not {"sequence", "tag"} & {e["state"] for e in status if e["kind"] == "rejected"}
        with Client(site, broker=address, direct=direct, diagnostics=True) as watcher:
            eventually(lambda: watcher.has_diagnostics)
            metrics = generate_latest(SiteCollector(watcher)).decode()
        assert 'vitalio_board_path_up{board="a",path="direct"} 0' in metrics
        assert 'vitalio_board_path_up{board="a",path="mqtt"} 1' in metrics
        mark = run.mark
        sim.type("mend")
        await_path("direct", "up")
        mark = run.mark
    await_path("mqtt", "down")
    assert sim.last(kind="relay", name="signal1", state="dropped") is None
    assert client.process.poll() is None

    sim_mark = sim.mark
    sim.type("fault cut-direct network")
    sim.wait_for(sim_mark, kind="fault", state="injected")
    cut_at_ms = bench_ms()
    drop = sim.wait_for(sim_mark, kind="relay", name="signal1", state="dropped")
    assert drop["at_ms"] - cut_at_ms <= TIMEOUT_MS + RELEASE_MS
    assert eventually(client.process.poll) == 1
    assert sim.last(kind="board", state="reset") is run.last(latched=True) is None
