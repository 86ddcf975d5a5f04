"""A whole cluster on this machine, each member a real process: for the demo, faults and figures."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import psutil

from vitalio.apps.cloud.cluster_file import FILE_NAME, Cloud
from vitalio.apps.cloud.messages import Event
from vitalio.closable import Closable
from vitalio_tools.railways.cloud_kit.keys import make_keys
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.printing import read_events
from vitalio_tools.system.processes import VITALIO, Supervised

# Given the port that a member listens on, returns the one at which others are to reach it.
Forward = Callable[[str, int], int]


def local_cluster(
    folder: Path,
    stations: Mapping[str, Path],
    *,
    controllers: int = 3,
    units: int = 3,
    segments: int = 50,
    forward: Forward | None = None,
) -> Cloud:
    """Write a cloud.toml on free loopback ports, with its keys. Unit n is under controller n."""

    def address(member: str, prefix: str = "") -> str:
        port = free_port()
        reached_at = forward(member, port) if forward else port
        return f'{prefix}address = "127.0.0.1:{reached_at}"\n{prefix}listen = "127.0.0.1:{port}"\n'

    text = "format = 1\n[observers.o1]\n"
    for name in (f"c{n + 1}" for n in range(controllers)):
        text += f"[controllers.{name}]\n{address(name)}{address(name, 'route_')}"
    for n in range(units):
        text += f'[units.u{n + 1}]\ncontroller = "c{n % controllers + 1}"\n'
        text += f"segments = {segments}\n{address(f'u{n + 1}')}"
    text += "[stations]\n"
    for name, path in stations.items():
        text += f"{json.dumps(name)} = {json.dumps(str(path.resolve()), ensure_ascii=False)}\n"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / FILE_NAME).write_text(text, "utf-8")
    cloud = Cloud.load(folder)
    make_keys(cloud)
    return cloud


class Fleet(Closable):
    """A member that is killed stays dead until it is started again."""

    def __init__(
        self, cloud: Cloud, report: Callable[[Event], None], broker: str | None = None
    ) -> None:
        self.cloud, self._report, self._broker = cloud, report, broker
        self._roles = {
            name: role
            for role in ("controller", "unit", "observer")
            for name in getattr(cloud.file, f"{role}s")
        }
        self._processes: dict[str, Supervised] = {}
        self.node_pids: dict[str, int] = {}
        # As last announced: the controller that is master, and the one whose node leads the store.
        self.master = self.leader = ""

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for name in list(self._processes):
            self.kill(name)

    def start(self, *names: str) -> None:
        """Those named, or else all, unless they are running."""
        for name in names or self._roles:
            role = self._roles[name]
            if name not in self._processes:
                broker = ["--broker", self._broker] if self._broker and role == "unit" else []
                command = [*VITALIO, "cloud", role, "--json", *broker, "--", str(self.cloud.path)]
                on_line = read_events(name, self._hear)
                self._processes[name] = Supervised([*command, name], on_line, restart_s=None)

    def pid(self, name: str) -> int | None:
        return self._processes[name].pid if name in self._processes else None

    def kill(self, name: str) -> None:
        """A controller takes its node with it, as the loss of its machine would."""
        process, pid = self._processes.pop(name), self.node_pids.pop(name, None)
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children() if process.pid and pid else []
            process.kill()
            for child in children:
                child.kill()
        process.close(grace_s=0)

    def _hear(self, event: Event) -> None:
        if event["kind"] == "master":
            self.master = event["name"]
        elif event["kind"] == "node" and event["state"] == "started":
            self.node_pids[event["name"]] = event["pid"]
        elif event["kind"] == "node" and event["state"] == "leader":
            self.leader = event["name"]
        self._report(event)
