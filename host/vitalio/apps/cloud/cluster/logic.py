"""One version of a station's logic, as a function of a task alone. It remembers nothing."""

import functools
from typing import Any

from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.messages import Event, Job, Result, RouteRequest, Task
from vitalio.apps.cloud.passages import Guesses
from vitalio.apps.cloud.settings import least_times
from vitalio.apps.cloud.trains import backdate_glimpses
from vitalio.apps.station.anchors import Anchors, sections_at
from vitalio.apps.station.events import Event as Outcome
from vitalio.apps.station.field import Field
from vitalio.apps.station.interlocking import Interlocking
from vitalio.apps.station.section_states import OCCUPIED
from vitalio.apps.station.table import ControlTable
from vitalio.client.status import Status
from vitalio.errors import RefusedError
from vitalio.reasons import Reason
from vitalio.site.site import Site


def require_fit(data: LogicData, station: str, site: Site) -> None:
    """A signature shows who made the logic, and not that it was made for this station as it is."""
    relays, about = data.relays, f"version {data.version} of {station}"
    if (data.station, data.site) != (station, site.id.hex()):
        raise RefusedError(f"{about} was made for another station.")
    lacking = [name for name in relays.inputs if name not in site.file.inputs]
    lacking += [name for name in relays.outputs if name not in site.file.outputs]
    if lacking:
        raise RefusedError(f"{about} needs the relay {lacking[0]}, which {site.path} lacks.")
    for key, least_ms in least_times(site, relays).items():
        if getattr(data.settings, key) < least_ms:
            raise RefusedError(f"{about} was made for a faster timing. Upload it again.")


class Logic:
    def __init__(self, data: LogicData) -> None:
        self._relays = data.relays
        self._names = (*self._relays.inputs, *self._relays.outputs)
        self._interlocking = Interlocking(ControlTable(data.routes), data.settings, 0)
        self._anchors = Anchors(self._interlocking.table, self._relays)
        buttons = data.settings.buttons.items()
        self._restricting = {self._relays.contacts[n] for n, b in buttons if b.stop or b.cancel}
        self._at_start = functools.lru_cache(maxsize=1)(self._state_at_start)

    def screen(self, task: Task) -> tuple[Task, tuple[Event, ...]]:
        """Take out the requests that were made from another table, and give their refusals."""
        table, kept, refusals = self._interlocking.table, [], []
        for each in task.requests:
            if isinstance(each, RouteRequest) and (
                reason := table.misunderstanding(each.route, each.fingerprint)
            ):
                refusals.append(Outcome("route", each.route, "refused", reason).as_json())
            else:
                kept.append(each)
        return task.model_copy(update={"requests": tuple(kept)}), tuple(refusals)

    def step(self, job: Job, task: Task) -> Result:
        interlocking, field = self._interlocking, Field(self._relays)
        state = self._at_start(job.trains, job.kept) if job.state is None else job.state
        interlocking.import_state(state, job.at_ms)
        picked, latched, interrupted = set(task.picked), set(task.latched), set(task.interrupted)
        # A field finds interruptions by comparing two readings.
        field.proofs(dict.fromkeys(self._names, _status(False, False, False, False)))
        # A train that came while the logic was away may since have lost its shunt.
        tracks = self._relays.tracks
        glimpsed = {*task.glimpsed, *task.stayed}.intersection(tracks.values())
        # A latch may have been acknowledged since. For this step it stands, and proves nothing.
        picked, dropped = picked - glimpsed - latched, glimpsed | (set(task.dropped) - latched)
        # A button may have been let go again. Nothing that permits is made up for like this.
        pressed = self._restricting.intersection((*task.picked, *task.were_picked))
        picked, dropped, interrupted = picked | pressed, dropped - pressed, interrupted - pressed
        readings = {
            n: _status(n in picked, n in dropped, n in latched, n in interrupted)
            for n in self._names
        }
        requests = [e.request if isinstance(e, RouteRequest) else e for e in task.requests]
        track = interlocking.track
        guesses = Guesses(track, tracks, task)
        demands, events = interlocking.step(
            task.now_ms, field.proofs(readings), requests, task.has_lapsed, task.hindrance
        )
        guesses.check(interlocking.layout.neighbours)
        backdate_glimpses(track, tracks, task, interlocking.settings.sequence_ms)
        locks, trains = interlocking.status(), interlocking.trains()
        train_relays = {tracks[section] for section in trains}
        # `trains` has mere glimpses too, and those can fade.
        empty = {relay for section, relay in tracks.items() if not track.has_train(section)}
        return Result(
            state=interlocking.export_state(),
            outputs=tuple(sorted(field.outputs(demands))),
            coils=tuple(sorted(self._relays.coils[name] for name in demands.others)),
            events=tuple(event.as_json() for event in events),
            routes=locks["routes"],
            restart_locked=len(locks["restart_locked"]),
            trains=tuple(trains),
            train_relays=tuple(sorted(train_relays)),
            awaited=tuple(sorted(empty.intersection(task.stayed))),
            cleared=guesses.cleared(),
            occupied=tuple(r for name, r in tracks.items() if track.state(name) is OCCUPIED),
            track_relays=tuple(sorted(tracks.values())) if job.state is None else (),
            vanished=locks["vanished"],
            doubted=locks["doubted"],
            holding=locks["holding"],
            working=locks["working"],
            kept=tuple(self._anchors.add_to(interlocking.kept())),
            digest=interlocking.layout.digest,
        )

    def _state_at_start(self, trains: tuple[str, ...], kept: tuple[str, ...]) -> dict[str, Any]:
        old = self._interlocking
        sections = sections_at(trains, self._relays.tracks)
        blocks = self._anchors.take_from(kept)
        return Interlocking(old.table, old.settings, 0, sections, blocks).export_state()


@functools.cache
def _status(picked: bool, dropped: bool, latched: bool, is_interrupted: bool) -> Status:
    """A task has only the parts of a status that the logic reads."""
    return Status("", "input", picked, latched, Reason.PROVED, "", 0, int(is_interrupted), dropped)
