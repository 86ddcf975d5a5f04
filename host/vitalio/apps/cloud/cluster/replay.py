"""Takes an interlocking through a terminal's record, so that it misses nothing that was seen."""

import functools
from collections.abc import Mapping

from vitalio.apps.cloud.messages import DROPPED, INTERRUPTED, LATCHED, PICKED, Look, Task
from vitalio.apps.station.events import Event
from vitalio.apps.station.field import Field
from vitalio.apps.station.interlocking import Interlocking
from vitalio.apps.station.track import Proofs
from vitalio.client.status import Status
from vitalio.reasons import Reason

# A unit's other stations wait meanwhile, so a long record takes several tasks.
STEPS_PER_TASK = 40
PAUSED = "the interlocking was paused"


class Replay:
    """Call `run` once. Its steps have no requests, and what they demand goes nowhere."""

    def __init__(self, interlocking: Interlocking, field: Field, task: Task) -> None:
        self._interlocking, self._field, self._task = interlocking, field, task
        self._names = (*field.relays.inputs, *field.relays.outputs)
        self._shown = dict.fromkeys(task.picked, PICKED) | dict.fromkeys(task.dropped, DROPPED)
        self._shown |= {name: self._shown.get(name, 0) | LATCHED for name in task.latched}
        self._shown |= task.shown_before
        self._steps_left = STEPS_PER_TASK
        self.events: list[Event] = []

    def run(self) -> Proofs | None:
        """Return the proofs for the task's own step, or None if that is not reached yet."""
        for look in self._task.record:
            self._wait_for(look)
            if not self._steps_left:
                break
            self._shown |= look.changes
            if look.at_ms == self._task.now_ms:
                return self._proofs()
            self._step(look.at_ms, self._proofs())
        return None

    def _wait_for(self, look: Look) -> None:
        """Let the timers run, for as long as the relays were seen to stay as they were."""
        interlocking, until = self._interlocking, look.at_ms - look.gap_ms
        proofs, before = None, None
        while self._steps_left and (at := self._next_step_at()) <= until:
            proofs = proofs or self._proofs()
            is_whole_wait = at - interlocking.track.now_ms == self._longest_wait_ms
            self._step(at, proofs)
            if not (is_whole_wait and self._task.has_lapsed):
                continue
            # A state holds only durations, so one that a wait leaves as it was will stay so.
            if (state := interlocking.export_state()) == before:
                interlocking.import_state(state, until)
            before = state
        # Some timers run from the last sight of a thing, and none may expire after a later change.
        is_needed = look.changes or look.gap_ms > self._longest_wait_ms
        if is_needed and self._steps_left and interlocking.track.now_ms < until:
            self._step(until, proofs or self._proofs())

    @property
    def _longest_wait_ms(self) -> int:
        """Well short of what the interlocking takes for a loss of sight."""
        return self._interlocking.settings.sequence_ms // 2

    def _next_step_at(self) -> int:
        """A section's timer tells a train from a glimpse, so it is run to the millisecond."""
        track = self._interlocking.track
        due = (held.due_at_ms for held in track.held.values() if held.due_at_ms > track.now_ms)
        return min((track.now_ms + self._longest_wait_ms, *due))

    def _step(self, at: int, proofs: Proofs) -> None:
        task = self._task
        hindrance = PAUSED if task.has_lapsed else task.hindrance
        self.events += self._interlocking.step(at, proofs, (), task.has_lapsed, hindrance)[1]
        self._steps_left -= 1

    def _proofs(self) -> Proofs:
        # A field finds interruptions by comparing two readings.
        self._field.proofs(self._readings({}))
        return self._field.proofs(self._readings(self._shown))

    def _readings(self, shown: Mapping[str, int]) -> dict[str, Status]:
        return {name: _status(shown.get(name, 0)) for name in self._names}


@functools.cache
def _status(shown: int) -> Status:
    """A record has only the parts of a status that the logic reads."""
    picked, dropped, latched, is_interrupted = (
        bool(shown & sight) for sight in (PICKED, DROPPED, LATCHED, INTERRUPTED)
    )
    return Status("", "input", picked, latched, Reason.PROVED, "", 0, int(is_interrupted), dropped)
