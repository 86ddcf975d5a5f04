"""What a field terminal knows of trains apart from any one version of its logic.

Versions may name the track differently, so a train is noted by its section and by its relay.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from vitalio.apps.cloud.messages import TERMINAL, Event, Task
from vitalio.apps.station.anchors import on_relays
from vitalio.apps.station.memory import TrainMemory
from vitalio.apps.station.section_states import GLIMPSED
from vitalio.apps.station.sections import Sections


def forget_ways(track: Sections, sections: Collection[str]) -> None:
    """Their trains came from nowhere and have gone nowhere, so none accounts for another."""
    for name, held in track.held.items():
        if name in sections:
            held.is_outbound = held.may_be_gone = False
        if name in sections or held.came_from in sections:
            held.came_from = None


def backdate_glimpses(
    track: Sections, tracks: Mapping[str, str], task: Task, sequence_ms: int
) -> None:
    """A drop is a train once it has lasted, however late in it the logic first saw it."""
    for name, held in track.held.items():
        relay = tracks[name]
        # One that stayed is a train in any case, and its passage is checked while it waits.
        if held.state is GLIMPSED and relay in task.fell_at and relay not in task.stayed:
            held.due_at_ms = min(held.due_at_ms, task.fell_at[relay] + sequence_ms)


def train_memory(
    folder: Path, sections: Iterable[str], inputs: Iterable[str], report: Callable[[Event], None]
) -> TrainMemory:
    """In doubt it gives every input, since the live version may have more than these sections."""
    return TrainMemory(folder, TERMINAL, [*sections, *on_relays(inputs)], report)


class Stays:
    """The relays that were dropped for `least_ms`, at the logic's last step or since.

    A shorter drop is no train: a link that fails can look like one.
    """

    def __init__(self, least_ms: int) -> None:
        self._least_ms = least_ms
        self._dropped_at: dict[str, int] = {}
        self._latest: set[str] = set()
        self.relays: set[str] = set()

    def watch(self, now: int, dropped: Collection[str]) -> None:
        self._dropped_at = {name: self._dropped_at.get(name, now) for name in dropped}
        self._latest = {n for n, at in self._dropped_at.items() if now - at >= self._least_ms}
        self.relays |= self._latest

    def note_obeyed(self) -> None:
        self.relays = set(self._latest)
