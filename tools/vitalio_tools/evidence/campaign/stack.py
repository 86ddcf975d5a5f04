"""Everything that a case runs on: broker, proxy, verifiers, bench, client and applications."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from vitalio.broker import Broker
from vitalio.client.client import Client
from vitalio.paths import Endpoint
from vitalio.site.site import Site
from vitalio_tools import templates
from vitalio_tools.boards.image import modules
from vitalio_tools.evidence.campaign.direct_proxy import DirectProxy
from vitalio_tools.evidence.campaign.host import Host
from vitalio_tools.evidence.campaign.monitor import USER, Monitor
from vitalio_tools.evidence.campaign.proxy import Proxy
from vitalio_tools.evidence.campaign.tampering import TamperingProxy
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.printing import Event, read_events
from vitalio_tools.system.processes import VITALIO, Supervised
from vitalio_tools.system.threads import every
from vitalio_tools.virtual.bench.bench import Bench, Reflash
from vitalio_tools.virtual.bench.board import bench_ms
from vitalio_tools.virtual.bench.runtime import best_runtime

_LOOK_S = 0.005
_ONBOARD = "vitalio_tools.evidence.campaign.faulty_board"


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a stack is made of."""

    template: str = "bench"
    # Rewrites the text of the template's site file.
    edit: Callable[[str], str] = field(default=lambda text: text)
    reflash: Reflash = field(default=lambda board, files: files)
    # Whether the boards' firmware is altered so that it obeys `Trial.misbehave`.
    can_misbehave: bool = False
    # Each runs as `vitalio serve`, in a process of its own.
    applications: tuple[str, ...] = ()
    # Whose key the campaign's own client uses.
    client: str = "operator"
    # Whether the boards and that client also have a direct path, to the first verifier.
    has_direct: bool = field(default=False, kw_only=True)


class Stack:
    """A new site from a template, in a temporary folder. All of its traffic stays on loopback.

    A subclass with parts of its own extends `start_missing`, `mend` and `stop_all`.
    """

    def __init__(self, setup: Recipe) -> None:
        self.setup = setup
        self.hosts: dict[str, Host] = {}
        self.applications: dict[str, Supervised] = {}
        self.broker: EmbeddedBroker | None = None
        self.direct_proxy: DirectProxy | None = None
        self._listening: dict[str, Endpoint] = {}
        # What must not be true, by its description, and those that were seen to be.
        self.forbidden: dict[str, Callable[[], object]] = {}
        self.seen: set[str] = set()
        with ExitStack() as self._resources:
            self._start(self._resources)
            self._resources = self._resources.pop_all()

    def close(self) -> None:
        self._resources.close()

    @property
    def host(self) -> Host:
        """That of the first verifier. Most sites have no other."""
        return self.hosts[self.site.verifiers[0]]

    def process_ids(self) -> list[int]:
        """Of the boards, the broker and the applications. Any thread may ask."""
        processes = [board.process for board in self.bench.boards.values()]
        processes += self.applications.copy().values()
        if broker := self.broker:
            processes.append(broker.process)
        return [pid for each in processes if each and (pid := each.pid)]

    def start_missing(self) -> None:
        """Start the broker, and each verifier and application, unless it is running."""
        if not self.broker:
            # While the broker was down, another program may have taken its port.
            self.broker_address = self.proxy.broker = Broker("127.0.0.1", free_port())
            self.broker = EmbeddedBroker(self.broker_address, self.folder / "broker")
        for name in self.site.verifiers:
            if name not in self.hosts:
                self.hosts[name] = Host(
                    self.site, name, replace(self.proxy.address, direct=self._listening), self.hear
                )
        serve = [*VITALIO, "serve", "--json", "--broker", str(self.proxy.address), "--"]
        for name in self.setup.applications:
            if name not in self.applications:
                command = [*serve, str(self.site.path), name]
                on_line = read_events(name, self.hear)
                self.applications[name] = Supervised(command, on_line, restart_s=None)

    def stop_broker(self) -> None:
        if self.broker:
            self.broker.process.close(grace_s=0)
            self.broker.close()
            self.broker = None

    def stop_verifier(self, name: str) -> None:
        host = self.hosts.pop(name)
        host.close()
        boards = [link.party.name for _, link in host.kernel.terminals.values()]
        self.monitor.verifier_ended(host.kernel.items, boards, bench_ms())

    def kill_application(self, name: str) -> None:
        process = self.applications.pop(name)
        process.kill()
        process.close()

    def order(self, board: str, misbehaviour: str) -> None:
        """Tell altered firmware how to misbehave. An empty order mends it."""
        draft = self.folder / "order.draft"
        draft.write_text(misbehaviour)
        draft.replace(self._order_path(board))

    def look_for_the_forbidden(self) -> None:
        for what, condition in list(self.forbidden.items()):
            # It may have been lifted while it was being looked at.
            if condition() and self.forbidden.get(what) is condition:
                self.seen.add(what)

    def mend(self) -> None:
        for proxy in self.proxies.values():
            proxy.mend()
        for board in self.site.file.boards:
            self.order(board, "")
        self.bench.mend()
        for host in self.hosts.values():
            host.mend()
        self.start_missing()

    def stop_all(self) -> None:
        for name in list(self.applications):
            self.kill_application(name)
        for name in list(self.hosts):
            self.stop_verifier(name)
        self.stop_broker()

    def hear(self, event: Event) -> None:
        self.monitor.hear(event, bench_ms())

    def _start(self, resources: ExitStack) -> None:
        temporary = tempfile.TemporaryDirectory(prefix="vitalio-faults-")
        self.folder = Path(resources.enter_context(temporary))
        path = templates.create_site(self.folder / "site", self.setup.template).path
        path.write_text(self.setup.edit(path.read_text("utf-8")), "utf-8")
        self.site = site = Site.load(path)
        templates.make_keys(site)
        self.monitor = Monitor(site)
        self.broker_address = Broker("127.0.0.1", free_port())
        self.proxy: Proxy = resources.enter_context(closing(Proxy(self.broker_address, site.id)))
        self.proxies: dict[str, TamperingProxy] = {"mqtt": self.proxy}
        address = self.proxy.address
        if self.setup.has_direct:
            verifier = site.verifiers[0]
            self._listening[verifier] = Endpoint("127.0.0.1", free_port())
            direct = resources.enter_context(closing(DirectProxy(self._listening[verifier])))
            self.direct_proxy = self.proxies["direct"] = direct
            address = replace(address, direct={verifier: direct.address})
        resources.callback(self.stop_all)
        self.start_missing()
        self.bench = resources.enter_context(Bench(site, address, self.hear, reflash=self._flash))
        self.client = Client(site, self.setup.client, broker=address, user=USER)
        resources.callback(self.client.close)
        resources.enter_context(every(_LOOK_S, self._look))

    def _look(self) -> None:
        # Taken before the reading, so that a stall cannot make "picked" seem later than it was.
        now = bench_ms()
        for name, status in self.client.read_all().items():
            self.monitor.client_reads[name].set(status.picked, now)
        self.look_for_the_forbidden()

    def _order_path(self, board: str) -> Path:
        return self.folder / f"{board}.order"

    def _flash(self, board: str, files: dict[str, bytes]) -> Mapping[str, bytes]:
        if self.setup.can_misbehave:
            self.order(board, "")
            for name, data in modules(_ONBOARD, best_runtime().loads_bytecode).items():
                files[f"lib/altered/{name}"] = data
            # Where main.py loads the firmware, so that the heap is kept in one piece for this too.
            load = b"from vitalio_firmware.board import run"
            order_path = str(self._order_path(board))
            alter = f"; from altered.misbehave import obey; obey({order_path!r})"
            files["main.py"] = files["main.py"].replace(load, load + alter.encode())
        return self.setup.reflash(board, files)
