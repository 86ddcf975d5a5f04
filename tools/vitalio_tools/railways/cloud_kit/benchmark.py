"""Stations per logic unit, and the time of a change-over, at default timing.

The controller, its node, two units and the broker are real processes. The field terminals are real
too, all in one thread of this one. Their relays are stood in for: an output picks when demanded.
"""

import os
import secrets
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import psutil

from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.remote import Remote
from vitalio.apps.cloud.cluster.reports import ClusterStatus
from vitalio.apps.cloud.cluster.signed import ROUTES_PER_SEGMENT, LogicData
from vitalio.apps.cloud.links import UnitLinks
from vitalio.apps.cloud.messages import TERMINAL, Job, Look, RouteRequest, Task, Version
from vitalio.apps.cloud.settings import section_of, station_of
from vitalio.apps.cloud.terminal import Terminal
from vitalio.apps.station import ControlTable, Route, Settings
from vitalio.apps.station.relays import Relays
from vitalio.broker import Broker
from vitalio.client.status import Status
from vitalio.clock import now_ms
from vitalio.errors import RefusedError
from vitalio.pipe import Pipe
from vitalio.reasons import Reason
from vitalio.site.keys import read_keys
from vitalio.site.rules import party_id
from vitalio.site.site import Site
from vitalio_tools import templates
from vitalio_tools.evidence.benchmarks.figure import Figure, percentile
from vitalio_tools.railways.cloud_kit.fleet import Fleet, local_cluster
from vitalio_tools.railways.cloud_kit.status import stations_of
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.threads import every

_ROUTE, _SIGNAL, _OPPOSING, _TRACK = "down-line", "down", "up", "line"
_PATIENCE_S = 60
_LOOK_S = 0.02


class _Station:
    """A field terminal, and a signaller who keeps one signal clear."""

    def __init__(self, site: Site, broker: Broker) -> None:
        self._pipe, self._wake_at = Pipe(broker, site.id, party_id(TERMINAL)), 0
        self._links = UnitLinks(site, read_keys(site, section_of(site).units), os.urandom)
        settle_ms, run = station_of(site).settings.settle_ms, secrets.token_hex(8)
        self._terminal = Terminal(site.timing, site.file.outputs, settle_ms, run, now_ms())
        self._is_asking = self.is_clear = False
        self.drops = 0
        self.units: list[str] = []
        self.obeyed: str | None = None
        self.changed_over_at = 0

    def close(self) -> None:
        self._pipe.close()

    def look(self) -> None:
        terminal, links, frames, now = self._terminal, self._links, self._pipe.receive(0), now_ms()
        if not frames and now < self._wake_at:
            return
        if any(
            each["kind"] == "takeover" for each in links.serve(terminal, frames, self._read, now)
        ):
            self.changed_over_at = now
        for receiver, frame in links.take_frames():
            self._pipe.send(receiver, frame)
        is_clear = _SIGNAL in terminal.demands
        self.drops += self.is_clear and not is_clear
        self.is_clear, self.units = is_clear, terminal.fresh_units(now)
        self.obeyed, result = terminal.obeyed, terminal.result
        if result and not (is_clear or self._is_asking or result.restart_locked):
            self._is_asking = True
            terminal.ask(RouteRequest(action="set", route=_ROUTE), self._answered)
        self._wake_at = min(terminal.wake_at(now), links.wake_at(now))

    def _answered(self, _: str | None) -> None:
        self._is_asking = False

    def _read(self) -> dict[str, Status]:
        lit = self.is_clear
        signal = Status(_SIGNAL, "output", lit, False, Reason.PROVED, "", 2, self.drops, not lit)
        return {
            _SIGNAL: signal,
            _OPPOSING: Status(_OPPOSING, "output", False, False, Reason.PROVED, "", 0, 0, True),
            _TRACK: Status(_TRACK, "input", True, False, Reason.PROVED, "", 0, 0),
        }


def measure(count: int, steady_s: float, kills: int) -> Iterator[Figure]:
    yield _large_station()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vitalio-cloud-")))
        broker = Broker("127.0.0.1", free_port())
        stack.enter_context(EmbeddedBroker(broker, folder / "broker"))
        sites = {f"s{n}": _site(folder / f"s{n}") for n in range(count)}
        folders = {name: site.folder for name, site in sites.items()}
        cloud = local_cluster(folder, folders, controllers=1, units=2, segments=count)
        fleet = stack.enter_context(Fleet(cloud, lambda event: None, str(broker)))
        # One unit at first, so that every station has the same active one.
        fleet.start("c1", "u1")
        stations = [stack.enter_context(closing(_Station(site, broker))) for site in sites.values()]
        stack.enter_context(every(_LOOK_S, partial(_work, stations)))
        remote = Remote(cloud)
        for name in sites:
            remote.upload(name)
        _await("the first unit", stations, lambda station: station.units)
        fleet.start("u2")
        _await_standby(stations)
        yield from _steady(fleet, stations, steady_s)
        yield from _change_over(fleet, remote, stations, kills)


def _work(stations: list[_Station]) -> None:
    """A thread for each station would spend more on switching than the units do on computing."""
    for station in stations:
        station.look()


def _steady(fleet: Fleet, stations: list[_Station], seconds: float) -> Iterator[Figure]:
    unit, drops = psutil.Process(fleet.pid("u1")), [station.drops for station in stations]
    unit.cpu_percent()
    time.sleep(seconds)
    percent = unit.cpu_percent()
    carried = sum(each.drops == before for each, before in zip(stations, drops, strict=True))
    details = {"of": len(stations), "seconds": seconds, "cpu_percent": percent}
    yield Figure(
        "stations_per_unit", carried, details | {"memory_mb": unit.memory_info().rss >> 20}
    )
    cycle_ms = fleet.cloud.file.timing.cycle_ms
    yield Figure("unit_cpu_ms_per_station", percent / 100 * cycle_ms / len(stations))


def _change_over(
    fleet: Fleet, remote: Remote, stations: list[_Station], kills: int
) -> Iterator[Figure]:
    times_ms, dropped, active = list[float](), 0, ""
    for _ in range(kills):
        if active:
            remote.wait_until(partial(_is_free, active), _PATIENCE_S)
            fleet.start(active)
        _await_standby(stations)
        active = statistics.mode(station.obeyed or "u1" for station in stations)
        drops, killed_at = sum(station.drops for station in stations), now_ms()
        fleet.kill(active)
        _await(
            "the change-over", stations, lambda each, dead=active: each.obeyed not in (dead, None)
        )
        # A station that had changed over already, because the unit was late, is no sample.
        times_ms += [
            s.changed_over_at - killed_at for s in stations if s.changed_over_at > killed_at
        ]
        # Until the demands of the dead unit have certainly run out.
        time.sleep(1)
        dropped += sum(station.drops for station in stations) - drops
    if not times_ms:
        raise RefusedError("no change-over could be timed. This machine is too busy.")
    details = {"median": percentile(times_ms, 50), "worst": max(times_ms), "samples": len(times_ms)}
    yield Figure("changeover_ms_p99", percentile(times_ms, 99), details)
    yield Figure("changeover_outputs_dropped", dropped, {"changeovers": len(times_ms)})


def _large_station() -> Figure:
    """One step of as many routes as a segment is meant for, a tenth of them set."""
    names = [f"r{n}" for n in range(ROUTES_PER_SEGMENT)]
    table = ControlTable(tuple(Route(n, f"{n}-in", f"{n}-out", (f"{n}a", f"{n}b")) for n in names))
    relays = Relays({n: n for n in table.sections}, {}, {n: n for n in table.signals}, {})
    logic = Logic(LogicData.of("large", b"", table, Settings(), relays))
    job, steps = Job(version=Version(number=1, digest=""), at_ms=0), 200
    requests = tuple(RouteRequest(action="set", route=name) for name in names[::10])
    began = 0.0
    # The steps before the first are the start, in which every route counts as locked.
    for step in range(-1000, steps):
        lit = table.signals[::10] if step > 0 else ()
        now = 200_000 + 200 * step
        began = began if step else time.process_time()
        task = Task(
            run="",
            round=step,
            now_ms=now,
            picked=(*table.sections, *lit),
            dropped=tuple(name for name in table.signals if name not in lit),
            latched=(),
            record=(Look(at_ms=now, gap_ms=now - job.at_ms),),
            requests=() if step else requests,
            live=job,
            trial=None,
            obeyed=None,
            differences=(),
        )
        result = logic.step(job, task)
        job = Job(version=job.version, at_ms=task.now_ms, state=result.state)
    details = {"routes": len(names), "set": len(result.routes)}
    return Figure("large_station_step_ms", (time.process_time() - began) * 1000 / steps, details)


def _site(folder: Path) -> Site:
    path = templates.create_site(folder, "cloud").path
    path.write_text(path.read_text("utf-8").replace("timeout_ms = 1500", ""), "utf-8")
    return Site.load(path)


def _is_free(unit: str, status: ClusterStatus) -> bool:
    return not stations_of(status, unit)


def _await_standby(stations: list[_Station]) -> None:
    _await("a standby", stations, lambda station: station.is_clear and len(station.units) == 2)


def _await(what: str, stations: list[_Station], condition: Callable[..., object]) -> None:
    give_up_at = time.monotonic() + _PATIENCE_S
    while lacking := sum(not condition(station) for station in stations):
        if time.monotonic() > give_up_at:
            raise RefusedError(
                f"{lacking} of {len(stations)} stations waited in vain for {what}. This machine "
                "is too slow or too busy for that many."
            )
        time.sleep(0.05)
