"""Runs one client's peer links over the site's broker, in a background thread."""

import os
import threading
from collections.abc import Callable
from contextlib import closing
from typing import Any

from vitalio.broker import Broker
from vitalio.clock import now_ms
from vitalio.closable import Closable
from vitalio.errors import InputError, RefusedError
from vitalio.peer.commands import Command
from vitalio.peer.link import PeerLink, Terms, end_for, listening_ends
from vitalio.pipe import Pipe
from vitalio.site.access import broker_for
from vitalio.site.keys import read_key
from vitalio.site.problems import suggestion
from vitalio.site.rules import party_id
from vitalio.site.site import Site

# Where a frame's header has its receiver. A damaged frame must still reach a link to be counted.
_RECEIVER = slice(6, 10)
# An answer is given without waking the thread, so it looks for itself while one is owed.
_ANSWER_LOOK_MS = 20


class Peer:
    """One link, for use from any thread. `PeerLink` explains the methods."""

    def __init__(
        self, link: PeerLink, name: str, changed: threading.Condition, wake: Callable[[], None]
    ) -> None:
        self.name = name
        self._link, self._changed, self._wake = link, changed, wake

    def publish(self, state: Any, *, for_ms: int | None = None) -> None:
        with self._changed:
            self._link.publish(state, now_ms(), for_ms)
        self._wake()

    def read(self) -> Any:
        return self.read_with_life()[0]

    def read_with_life(self) -> tuple[Any, int]:
        """The state, and for how many more milliseconds it is valid."""
        with self._changed:
            now = now_ms()
            state = self._link.read(now)
            return state, 0 if state is None else self._link.valid_until - now

    def take_commands(self) -> list[Command]:
        with self._changed:
            return self._link.take_commands(now_ms())

    def ask(self, body: Any) -> Any:
        """Send a command and wait for its answer. Raise RefusedError if none comes."""
        with self._changed:
            request = self._link.ask(body, now_ms())
            if request.is_over:
                raise RefusedError(f"{self.name} is out of reach, or busy. Nothing was sent.")
            self._wake()
            self._changed.wait_for(lambda: request.is_over, 3 * self._link.terms.timeout_ms / 1000)
        if not request.is_answered:
            raise RefusedError(f"{self.name} did not answer. Look at its state before you retry.")
        return request.answer

    @property
    def is_connected(self) -> bool:
        with self._changed:
            return self._link.is_connected(now_ms())

    @property
    def interruptions(self) -> int:
        with self._changed:
            self._link.read(now_ms())
            return self._link.interruptions

    @property
    def skipped(self) -> int:
        return self._link.skipped

    @property
    def rejections(self) -> dict[str, int]:
        with self._changed:
            return dict(self._link.rejections)


class Peers(Closable):
    """Both ends are clients of the site file. The listener needs a copy of the caller's key.

    `terms` may set `cycle_ms`, `timeout_ms` and `agreed`, and must be the same at both ends.
    """

    def __init__(self, site: Site, name: str, broker: Broker) -> None:
        self._site, self._name = site, _client(site, name)
        self._links: dict[bytes, tuple[list[PeerLink], bytes]] = {}
        self._changed = threading.Condition()
        self._is_closing = False
        self._pipe = Pipe(broker_for(site, name, broker), site.id, party_id(name))
        self._thread = threading.Thread(target=self._keep_links, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closing = True
        self._pipe.wake()
        self._thread.join()

    def call(self, listener: str, purpose: str, **terms: Any) -> Peer:
        ours = self._terms(purpose, self._name, listener, terms)
        link = PeerLink(ours, read_key(self._site, ours.caller), is_caller=True, random=os.urandom)
        return self._add([link], listener)[0]

    def listen(self, caller: str, purpose: str, **terms: Any) -> Peer:
        return self.listen_to_several(caller, purpose, 1, **terms)[0]

    def listen_to_several(self, caller: str, purpose: str, count: int, **terms: Any) -> list[Peer]:
        """One link for each program that may call under that name at the same time."""
        ours = self._terms(purpose, caller, self._name, terms)
        key = read_key(self._site, ours.caller)
        return self._add(listening_ends(ours, key, count, os.urandom), caller)

    def _terms(self, purpose: str, caller: str, listener: str, given: dict[str, Any]) -> Terms:
        site, timeout_ms = self._site, self._site.timing.timeout_ms
        # Each end speaks in its own cycle, so a challenge can be two cycles old when answered.
        usual = {"cycle_ms": min(site.timing.cycle_ms, timeout_ms // 5), "timeout_ms": timeout_ms}
        caller, listener = _client(site, caller), _client(site, listener)
        return Terms(site.id, purpose, caller, listener, **(usual | given))

    def _add(self, links: list[PeerLink], other: str) -> list[Peer]:
        with self._changed:
            self._links[links[0].id] = links, party_id(other)
        self._pipe.wake()
        return [Peer(link, other, self._changed, self._pipe.wake) for link in links]

    def _keep_links(self) -> None:
        wake_at = 0
        with closing(self._pipe):
            while not self._is_closing:
                frames = self._pipe.receive(wake_at - now_ms())
                with self._changed:
                    now = now_ms()
                    self._take(frames, now)
                    wake_at = self._speak(now)
                    self._changed.notify_all()

    def _take(self, frames: list[bytes], now: int) -> None:
        for data in frames:
            # The verifier's frames to this client share its topic, so strangers are usual.
            if known := self._links.get(data[_RECEIVER]):
                links, other = known
                if reply := end_for(data, links, now).receive(data, now):
                    self._pipe.send(other, reply)

    def _speak(self, now: int) -> int:
        wake_at = now + self._site.timing.cycle_ms
        every = ((link, other) for links, other in self._links.values() for link in links)
        for link, other in every if self._pipe.is_connected else ():
            if frame := link.speak(now):
                self._pipe.send(other, frame)
            wake_at = min(wake_at, now + _ANSWER_LOOK_MS if link.owes_answer else link.wake_at(now))
        return wake_at


def _client(site: Site, name: str) -> str:
    if name not in site.file.clients:
        hint = suggestion(name, site.file.clients)
        raise InputError(f"{site.path}: has no client {name!r}. {hint}")
    return name
