"""What a field terminal knows of trains apart from any one version of its logic.

Versions may name the track differently, so a train is noted by its section and by its relay.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from vitalio.apps.cloud.messages import TERMINAL, Event
from vitalio.apps.station.anchors import on_relays
from vitalio.apps.station.memory import TrainMemory
from vitalio.apps.station.section_states import OCCUPIED, VANISHED, Held
from vitalio.apps.station.sections import Sections

UNWATCHED = "it may have had a train while this version was not watching"


def put_train(track: Sections, section: str, is_dropped: bool) -> bool:
    """Give it a train from nowhere, unless it has one. Return whether that train has vanished."""
    if track.has_train(section):
        return False
    track.held[section] = Held(OCCUPIED if is_dropped else VANISHED, track.now_ms)
    return not is_dropped


def train_memory(
    folder: Path, sections: Iterable[str], inputs: Iterable[str], report: Callable[[Event], None]
) -> TrainMemory:
    """In doubt it gives every input, since the live version may have more than these sections."""
    return TrainMemory(folder, TERMINAL, [*sections, *on_relays(inputs)], report)
