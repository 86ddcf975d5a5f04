"""A field terminal's links to its logic units. Frames and the time go in, and frames come out."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from pydantic import ValidationError

from vitalio.apps.cloud.messages import Answer, Event, Job, Overview, Task, Version, terms_of
from vitalio.apps.cloud.terminal import Terminal
from vitalio.client.status import Status
from vitalio.errors import InputError
from vitalio.peer.link import PeerLink
from vitalio.site.rules import party_id
from vitalio.site.site import Site

# Where a frame's header has its receiver.
_RECEIVER = slice(6, 10)
# For a unit of the first release. With a job that it can compute, it would call itself a standby,
# and never be replaced. With none, it would confirm a stop that the terminal has not taken.
_NO_SUCH_JOB = Job(version=Version(number=0, digest="upgrade"), at_ms=0).model_dump(mode="json")


class UnitLinks:
    def __init__(
        self, site: Site, keys: Mapping[str, bytes], random: Callable[[int], bytes]
    ) -> None:
        self._links = {
            unit: PeerLink(terms_of(site, unit), key, is_caller=False, random=random)
            for unit, key in keys.items()
        }
        self._unit_at = {link.id: unit for unit, link in self._links.items()}
        self._ids = {unit: party_id(unit) for unit in keys}
        # A task comes once a cycle, and a frame just before it would be wasted.
        self._idle_ms = site.timing.cycle_ms * 5 // 4
        # For each connected unit: the last round that it was given, and when to speak next.
        self._told: dict[str, int] = {}
        self._due_at: dict[str, int] = {}
        self._overviews: dict[str, Overview | None] = {}
        self._is_outdated: dict[str, bool] = {}
        self._outbox: list[tuple[bytes, bytes]] = []

    def serve(
        self,
        terminal: Terminal,
        frames: Iterable[bytes],
        read: Callable[[], Mapping[str, Status]],
        now: int,
    ) -> list[Event]:
        """Give the terminal the answers that came, let it step, and send out its task."""
        for unit in self._receive(frames, now):
            with suppress(ValidationError):
                answer = Answer.model_validate(self._links[unit].read(now))
                self._overviews[unit] = answer.overview
                self._is_outdated[unit] = not answer.replays
                terminal.hear(unit, answer, now)
        events = terminal.step(now, read)
        self._speak(terminal.task, now)
        return events

    def take_frames(self) -> list[tuple[bytes, bytes]]:
        """What is to be sent, each with its receiver."""
        frames, self._outbox = self._outbox, []
        return frames

    def wake_at(self, now: int) -> int:
        return min(self._due_at.values(), default=now + self._idle_ms)

    def connected(self, now: int) -> list[str]:
        return [unit for unit, link in self._links.items() if link.is_connected(now)]

    def overview(self, now: int) -> Overview | None:
        """The best informed of those that the connected units have from their controllers."""
        known = filter(None, map(self._overviews.get, self.connected(now)))
        return max(known, key=lambda each: (bool(each.master), each.allocation), default=None)

    def _receive(self, frames: Iterable[bytes], now: int) -> list[str]:
        heard = set()
        for data in frames:
            # The verifier's frames to this client share its topic, so strangers are usual.
            if unit := self._unit_at.get(data[_RECEIVER]):
                heard.add(unit)
                if reply := self._links[unit].receive(data, now):
                    self._outbox.append((self._ids[unit], reply))
        return sorted(heard)

    def _speak(self, task: Task | None, now: int) -> None:
        self._due_at = {unit: self._due_at.get(unit, now) for unit in self.connected(now)}
        self._told = {unit: self._told.get(unit, 0) for unit in self._due_at}
        if task and (behind := [unit for unit, told in self._told.items() if told != task.round]):
            state = task.model_dump(mode="json")
            stand_ins = {"live": None if task.is_stopped else _NO_SUCH_JOB, "trial": None}
            for unit in behind:
                self._told[unit], self._due_at[unit] = task.round, now
                jobs = stand_ins if self._is_outdated.get(unit) else {}
                # A task too large for a frame gets no answer, and the outputs drop.
                with suppress(InputError):
                    self._links[unit].publish(state | jobs, now)
        for unit in [unit for unit, at in self._due_at.items() if at <= now]:
            link = self._links[unit]
            if frame := link.speak(now):
                self._outbox.append((self._ids[unit], frame))
            self._due_at[unit] = now + self._idle_ms if frame else link.wake_at(now)
