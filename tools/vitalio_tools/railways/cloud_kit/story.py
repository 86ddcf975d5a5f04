"""Two stations on a cluster of three, which loses its master and then an active logic unit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from vitalio import RefusedError, Site
from vitalio.apps.cloud.cluster.remote import Remote
from vitalio.apps.cloud.cluster.reports import ClusterStatus
from vitalio.apps.cloud.messages import TERMINAL, Event
from vitalio.apps.station.signaller import Signaller
from vitalio.broker import Broker
from vitalio.files import write_durably
from vitalio_tools import templates
from vitalio_tools.railways.cloud_kit.fleet import Fleet, local_cluster
from vitalio_tools.railways.cloud_kit.status import active_and_standby
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.printing import read_events
from vitalio_tools.system.processes import VITALIO, Supervised
from vitalio_tools.virtual.bench.bench import Bench
from vitalio_tools.virtual.demo.stage import PATIENCE_S, Stage

ROUTE, OPPOSING, SIGNAL = "down-line", "up-line", "down"
_RELAYS = ("input", "output", "relay", "route", "signal")

T = TypeVar("T")


def tell(stage: Stage) -> None:
    stage.say("Three controllers with a NATS node each, three logic units and an observer start.")
    north, south = _north(stage), _South(stage)
    folders = {"north": stage.site.folder, "south": south.site.folder}
    cloud = local_cluster(stage.site.folder.parent / "cluster", folders)
    fleet, remote = stage.resources.enter_context(Fleet(cloud, stage.script)), Remote(cloud)
    fleet.start()
    stations = [north, south.open()]
    stage.wait_for("the nodes", lambda: len(fleet.node_pids) == len(cloud.file.controllers))
    stage.wait_for("a master", lambda: fleet.master)
    _do(stage, "the units", partial(remote.wait_until, lambda s: len(s.units) == 3, 2 * PATIENCE_S))

    stage.say(f"{fleet.master} is master. The logic of two stations is signed and uploaded at c3.")
    for name in folders:
        _do(stage, "the upload", partial(Remote(cloud, "c3").upload, name))
    roles = _await_standbys(stage, remote)

    stage.say(
        f"{_describe(roles)}. Each station sets a route, once its restart locks have run out."
    )
    for station in stations:
        stage.wait_for("the restart locks", station.is_ready)
    for station in stations:
        if refusal := _do(stage, "the route", partial(station.desk.ask, "set", route=ROUTE)):
            raise RefusedError(f"{ROUTE} was refused: {refusal}.")
    stage.wait_for("both signals", lambda: all(each.is_clear() for each in stations))
    moves = [station.signal_moves() for station in stations]

    master = fleet.master
    stage.say(f"Both signals are clear. The master, {master}, is killed, and its node with it.")
    fleet.kill(master)
    took_ms = stage.wait_for("another master", lambda: fleet.master != master)

    active, standby = roles["north"]
    stage.say(
        f"{fleet.master} is master after {took_ms / 1000:.1f} s. Now {active}, which works north, "
        "is killed."
    )
    obeyed = stage.script.latest.get(("logic", standby))
    fleet.kill(active)
    took_ms = stage.wait_for(
        "the takeover", lambda: stage.script.latest.get(("logic", standby)) != obeyed
    )
    refusal = _do(stage, "the refusal", partial(north.desk.ask, "set", route=OPPOSING))
    if not refusal:
        raise RefusedError(f"{OPPOSING} was set against {ROUTE}.")

    stage.say(
        f"{standby} took over after {took_ms:.0f} ms. It has the locks, and refuses "
        f"{OPPOSING}: {refusal}."
    )
    roles = _await_standbys(stage, remote, without=active)
    if moves != [station.signal_moves() for station in stations]:
        raise RefusedError("a clear signal dropped. Is this machine short of processor time?")
    stage.say(f"The observer saw {active} stop, so now {_describe(roles)}. No signal has dropped.")


class _Station:
    """`prefix` is what its relays' names have before them in the demo's events."""

    def __init__(self, stage: Stage, site: Site, broker: Broker, prefix: str) -> None:
        self._latest, self._prefix = stage.script.latest, prefix
        signaller = Signaller(site, TERMINAL, broker=broker, user="demo")
        self.desk = stage.resources.enter_context(signaller)

    def is_ready(self) -> bool:
        state = self.desk.look()
        is_proved = self._latest.get(("input", f"{self._prefix}line"), {}).get("state") == "picked"
        return is_proved and state is not None and not state["restart_locked"]

    def is_clear(self) -> bool:
        return self._latest.get(("signal", self._prefix + SIGNAL), {}).get("state") == "clear"

    def signal_moves(self) -> Event:
        """The physical relay's last move, with its time."""
        return self._latest["relay", self._prefix + SIGNAL]


class _South:
    """The second station, with a broker, a verifier and a bench of its own."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        site = templates.create_site(stage.site.folder.parent / "south", "cloud")
        # One journal is enough for a demo, and each process delays its start.
        site.path.write_text(site.path.read_text("utf-8").replace("[journal]\n", ""), "utf-8")
        self.site = _with_broker(site, f"port = {free_port()}")

    def open(self) -> _Station:
        stage, site = self._stage, self.site
        run = [*VITALIO, "run", "--json", "--no-panel", "--", str(site.folder)]
        stage.resources.enter_context(Supervised(run, read_events("south", self._hear)))
        stage.resources.enter_context(Bench(site, site.broker(), self._hear)).work("line", True)
        return _Station(stage, site, site.broker(), "south/")

    def _hear(self, event: Event) -> None:
        if event["kind"] in _RELAYS:
            self._stage.script(event | {"name": f"south/{event['name']}", "station": "south"})
        elif event["kind"] in ("takeover", "error"):
            self._stage.script(event | {"station": "south"})


def _north(stage: Stage) -> _Station:
    # The units find each station's broker in its site file.
    _with_broker(stage.site, f'url = "{stage.broker}"')
    stage.bench.work("line", True)
    return _Station(stage, stage.site, stage.broker, "")


def _with_broker(site: Site, line: str) -> Site:
    write_durably(site.path, site.path.read_bytes() + f"\n[broker]\n{line}\n".encode())
    return Site.load(site.path)


def _await_standbys(stage: Stage, remote: Remote, without: str = "") -> dict[str, list[str]]:
    """Return each station's active unit and its standby."""
    found: dict[str, list[str]] = {}

    def is_doubled(status: ClusterStatus) -> bool:
        for station in ("north", "south"):
            found[station] = active_and_standby(status, station, without)
        return all(found.values())

    _do(stage, "the standbys", partial(remote.wait_until, is_doubled, 2 * PATIENCE_S))
    return found


def _describe(roles: dict[str, list[str]]) -> str:
    return " and ".join(f"{a} works {name} ({b} stands by)" for name, (a, b) in roles.items())


def _do(stage: Stage, what: str, action: Callable[[], T]) -> T:
    """Something that blocks, done so that Ctrl-C and the demo's time limit need not wait for it."""
    future: Future[T] = Future()

    def act() -> None:
        try:
            future.set_result(action())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=act, daemon=True).start()
    stage.wait_for(what, future.done)
    return future.result()
