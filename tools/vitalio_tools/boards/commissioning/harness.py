"""The running parts that a test needs: the site's verifier, a client, and perhaps a broker."""

import copy
import secrets
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol

from vitalio import Client, Reason, RefusedError, Site
from vitalio.clock import now_ms
from vitalio.errors import OutputLostError
from vitalio.site import schema
from vitalio.site.wiring import PairWiring
from vitalio.verifier.service import Verifier
from vitalio_tools.boards.commissioning.watch import Watch
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.printing import Event
from vitalio_tools.system.user import login_name
from vitalio_tools.templates import make_keys

_LOOK_S = 0.01
_CONNECT_MS = 15_000


class Harness(Protocol):
    def now(self) -> int: ...

    def wait(self, condition: Callable[[], object], limit_ms: int) -> bool: ...

    def watch(self, wiring: PairWiring) -> Watch:
        """Begin to watch this pair, in place of the last."""

    def holding(self, output: str, limit_ms: int) -> AbstractContextManager[bool]:
        """Demand an output until it is lost or the block ends. Gives whether it picked."""

    def acknowledge(self, name: str) -> None: ...


class LiveHarness:
    """Only `client` is let in, so that no application demands an output meanwhile."""

    def __init__(self, site: Site, verifier: str, client: str, broker: str | None) -> None:
        alone = _changed(site, clients={client: site.file.clients[client]})
        self._watch: Watch | None = None
        self._errors: list[str] = []
        with ExitStack() as stack:
            self._verifier = Verifier(alone, verifier, site.broker(broker), self._hear)
            stack.callback(self._verifier.close)
            if not (broker or site.file.broker.url):
                stack.enter_context(EmbeddedBroker.for_site(site))
            stop, thread = threading.Event(), stack.enter_context(ThreadPoolExecutor(1))
            stack.callback(stop.set)
            self._running = thread.submit(self._verifier.run, stop, self._look)
            self._client = Client(alone, client, broker=broker, user=login_name())
            stack.enter_context(closing(self._client))
            # In a site with several verifiers, the client never hears from all of them.
            wiring = next(each for each in site.wirings.values() if each.pair.verifier == verifier)
            item = wiring.loops[0].item
            if not self.wait(lambda: self._hears_verifier(item), _CONNECT_MS):
                raise RefusedError(f"{self._client.problem}. `vitalio doctor` may say why.")
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def now(self) -> int:
        return now_ms()

    def wait(self, condition: Callable[[], object], limit_ms: int) -> bool:
        end_at = now_ms() + limit_ms
        while not condition():
            if self._running.done():
                raise RefusedError(f"the verifier has stopped: {self._running.exception()!r}.")
            if self._errors:
                raise RefusedError(self._errors[0])
            if now_ms() >= end_at:
                return False
            time.sleep(_LOOK_S)
        return True

    def watch(self, wiring: PairWiring) -> Watch:
        self._watch = watch = Watch(wiring, self._verifier.kernel)
        self.wait(lambda: watch.has_looked, _CONNECT_MS)
        return watch

    @contextmanager
    def holding(self, output: str, limit_ms: int) -> Iterator[bool]:
        with suppress(OutputLostError), ExitStack() as stack:
            try:
                stack.enter_context(self._client.hold(output, wait_s=limit_ms / 1000))
            except RefusedError:
                has_picked = False
            else:
                has_picked = True
            yield has_picked

    def acknowledge(self, name: str) -> None:
        # A client acknowledges only the latch that it has seen.
        self._client.wait_until(lambda: self._client.read(name).latched, _CONNECT_MS / 1000)
        self._client.acknowledge(name)

    def _hears_verifier(self, item: str) -> bool:
        return self._client.read(item).code is not Reason.NO_VERIFIER

    def _look(self, now: int) -> None:
        if watch := self._watch:
            watch.look(now)

    def _hear(self, event: Event) -> None:
        if event["kind"] == "error":
            self._errors.append(event["reason"])


@contextmanager
def virtual_copy(site: Site, client: str) -> Iterator[Site]:
    """The same wiring and timing, with an id, keys and latches of its own.

    No real board can obey its verifier, and no planted fault latches the real site.
    """
    with tempfile.TemporaryDirectory(prefix="vitalio-commission-") as folder:
        everything = schema.Rights(read=["*"], demand=["*"], acknowledge=["*"])
        twin = _changed(
            site,
            id=secrets.token_hex(4),
            broker=schema.BrokerSection(port=free_port()),
            clients={client: everything},
        )
        twin.path = Path(folder) / site.path.name
        make_keys(twin)
        yield twin


def _changed(site: Site, **tables: object) -> Site:
    changed = copy.copy(site)
    changed.file = site.file.model_copy(update=tables)
    return changed
