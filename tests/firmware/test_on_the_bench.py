"""The very files that are flashed, on real MicroPython with less heap than a board has."""

import itertools
import socket
from contextlib import ExitStack

import pytest
from paho.mqtt import publish

from support.needs import need_program
from support.sites import inputs_text
from support.stack import PATIENT, rewritten, running_verifier
from support.waiting import eventually
from vitalio import Client, Site
from vitalio.broker import Broker
from vitalio.site.rules import party_id
from vitalio_firmware import status
from vitalio_link.naming import topic
from vitalio_tools.boards.image import compile_module, sources
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.virtual.bench.bench import Bench
from vitalio_tools.virtual.bench.board import WRAP_AFTER_MS, bench_ms
from vitalio_tools.virtual.bench.runtime import CPYTHON, FIRMWARE_HEAP_KB

FOR_THE_TEST_MS = 120_000


@pytest.fixture(autouse=True)
def _micropython():
    need_program("micropython")


def said(events, board="a"):
    lines = [each for each in events if each["kind"] == "console" and each["name"] == board]
    return "\n".join(each["text"] for each in lines)


@pytest.fixture
def energised(site, broker):
    """A bench with signal1 picked, through active-low drivers."""
    site = rewritten(site, PATIENT | {'drive = "high"': 'drive = "low"'})
    events = []
    with (
        running_verifier(site, broker),
        Bench(site, broker, events.append) as bench,
        Client(site, broker=broker) as client,
    ):
        client.demand(["signal1"], for_ms=FOR_THE_TEST_MS)
        assert client.wait_until(lambda: client.read("signal1"), 30)
        yield bench, events


def test_every_file_compiles_with_mpy_cross():
    for package in ("vitalio_link", "vitalio_firmware"):
        for name, source in sources(package).items():
            assert compile_module(name, source)[:2] == b"M\x06"


def test_sixteen_loops_run_in_a_heap_of_100_kb_across_the_clocks_wrap(site, broker):
    site.path.write_text(inputs_text(16))
    site, events = Site.load(site.path), []
    with (
        running_verifier(site, broker),
        Bench(site, broker, events.append) as bench,
        Client(site, broker=broker, diagnostics=True) as client,
    ):
        assert (bench.runtime.name, FIRMWARE_HEAP_KB) == ("micropython", 100)
        eventually(lambda: "running" in said(events, "a") and "running" in said(events, "b"))
        wrapped_by_ms = bench_ms() + WRAP_AFTER_MS
        patterns = itertools.cycle((0x5555, 0xAAAA, 0x0F0F, 0xF0F0, 0x0000))
        for pattern in itertools.chain(
            itertools.takewhile(lambda _: bench_ms() < wrapped_by_ms, patterns), [0xFFFF]
        ):
            truth = [bool(pattern >> bit & 1) for bit in range(16)]
            for bit, picked in enumerate(truth):
                bench.work(f"in{bit}", picked)
            assert client.wait_until(
                lambda t=truth: list(map(bool, client.read_all().values())) == t, 30
            )
    assert [each["state"] for each in events if each["kind"] == "board"] == ["started"] * 2
    assert "Error" not in said(events, "a") + said(events, "b")


def test_an_exception_or_ctrl_c_switches_the_relay_off_before_any_reset(energised):
    bench, events = energised
    for fault, board in (("crash", "a"), ("interrupt", "b")):
        eventually(lambda: bench.is_picked("signal1"))
        pid = bench.boards[board].process.pid
        bench.fault(fault, board)
        eventually(lambda board=board: not bench.is_picked(f"signal1.{board}"))
        assert bench.boards[board].process.pid == pid
    assert "RuntimeError: an injected fault" in said(events, "a")
    eventually(lambda: "at the prompt after KeyboardInterrupt" in said(events, "b"))


def test_a_hung_board_keeps_its_pin_until_the_watchdog_and_boot_py_release_it(energised):
    bench, events = energised
    bench.fault("hang", "a")
    eventually(lambda: not bench.is_picked("signal1"))
    eventually(lambda: {"kind": "board", "name": "a", "state": "reset"} in events)
    resets_at = events.index({"kind": "board", "name": "a", "state": "reset"})
    eventually(lambda: bench.is_picked("signal1"))
    moves = [
        (at > resets_at, each["state"])
        for at, each in enumerate(events)
        if each.get("name") == "signal1.a"
    ]
    assert moves[-2:] == [(True, "dropped"), (True, "picked")]


@pytest.mark.parametrize(
    ("damaged", "complaint"),
    [("vitalio.cfg", "configuration is damaged"), ("lib/vitalio_link/frame.mpy", "incompatible")],
)
def test_relays_are_off_even_if_nothing_but_boot_py_is_whole(site, broker, damaged, complaint):
    site, events = rewritten(site, {'drive = "high"': 'drive = "low"'}), []
    with Bench(
        site, broker, events.append, reflash=lambda _, files: files | {damaged: b"{oops"}
    ) as bench:
        eventually(lambda: complaint in said(events))
        assert eventually(lambda: bench.boards["a"].pins) == {32: 1}


def test_it_tells_its_troubles_apart_and_overcomes_each_unaided(site, tmp_path):
    events, port = [], free_port()
    with ExitStack() as stack:
        impostor = stack.enter_context(socket.create_server(("127.0.0.1", port)))
        stack.enter_context(Bench(site, Broker("127.0.0.1", port), events.append))
        impostor.settimeout(30)
        for _ in range(2):
            stack.enter_context(impostor.accept()[0]).sendall(b"\x30\xff\xff\xff\xff\xff")
        eventually(lambda: "there is not MQTT" in said(events) + said(events, "b"))
        impostor.close()
        broker = stack.enter_context(EmbeddedBroker(Broker("127.0.0.1", port), tmp_path / "broker"))
        eventually(lambda: said(events).endswith("no verifier"))
        # Far more than the heap, and retained, so that it would return with every connection.
        to_board = topic(site.id, party_id("a"), party_id("verifier"))
        messages = [(to_board, bytes(60_000), 0, True)] * 3
        publish.multiple(messages, hostname="127.0.0.1", port=port)
        stack.enter_context(running_verifier(site, broker.address))
        eventually(lambda: said(events).endswith("running"))
    states = [line.split(": ")[1] for line in said(events).splitlines()]
    assert [state for state, _ in itertools.groupby(states)][:2] == ["no Wi-Fi", "no broker"]
    assert "MemoryError" not in said(events)


def test_the_led_blinks_once_more_for_each_step_that_works():
    def flashes(state):
        levels = []
        shown = status.Status(levels.append)
        for now in range(0, 2048, 5):
            shown.show(state, now)
        return "".join(map(str, [0, *levels])).count("01"), round(sum(levels) / len(levels))

    states = (status.NO_WIFI, status.NO_BROKER, status.NO_VERIFIER, status.OUTDATED, status.RUNNING)
    assert [flashes(state) for state in states] == [(1, 0), (2, 0), (3, 0), (4, 0), (1, 1)]


def test_where_there_is_no_micropython_the_bench_runs_on_cpython_and_says_so(site, broker):
    site, events = rewritten(site, PATIENT | {'drive = "high"': 'drive = "alternating"'}), []
    with (
        running_verifier(site, broker),
        Bench(site, broker, events.append, runtime=CPYTHON),
        Client(site, broker=broker) as client,
    ):
        client.demand(["signal1"], for_ms=FOR_THE_TEST_MS)
        assert client.wait_until(lambda: client.read("signal1"), 30)
    assert events[0] == {"kind": "ready", "runtime": "cpython"}


def test_a_board_that_can_make_no_datagram_socket_works_by_mqtt(site, broker):
    both = site.with_direct(f"127.0.0.1:{free_port()}").broker(str(broker))
    no_datagrams, events = b"import socket\nsocket.SOCK_DGRAM = 99\n", []

    def reflash(_, files):
        return files | {"main.py": no_datagrams + files["main.py"]}

    with running_verifier(site, both), Bench(site, both, events.append, reflash=reflash):
        eventually(lambda: "running" in said(events, "a"))
    assert "no direct path" in said(events, "a")
