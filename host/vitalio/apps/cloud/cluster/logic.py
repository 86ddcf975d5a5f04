"""One version of a station's logic, as a function of a task alone. It remembers nothing."""

import functools
from dataclasses import replace
from typing import Any

from vitalio.apps.cloud.cluster.replay import Replay
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.fitness import uses_of
from vitalio.apps.cloud.messages import DROPPED, Event, Job, Result, RouteRequest, Task
from vitalio.apps.cloud.settings import least_times, logic_digest
from vitalio.apps.cloud.trains import UNWATCHED, put_train
from vitalio.apps.station.anchors import Anchors, sections_at
from vitalio.apps.station.events import Event as Outcome
from vitalio.apps.station.field import Field
from vitalio.apps.station.interlocking import Demands, Interlocking
from vitalio.apps.station.rules.blocks import with_stop
from vitalio.apps.station.table import ControlTable
from vitalio.errors import RefusedError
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
        self._interlocking = Interlocking(ControlTable(data.routes), data.settings, 0)
        self._anchors = Anchors(self._interlocking.table, self._relays)
        self._digest = logic_digest(self._interlocking.layout, self._relays)
        self._uses = tuple(uses_of(self._relays))
        buttons = data.settings.buttons.items()
        self._stop_buttons = {self._relays.contacts[n]: n for n, b in buttons if b.stop}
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
        interlocking = self._interlocking
        field = Field(replace(self._relays, shared=self._relays.shared.union(task.shared)))
        interlocking.import_state(self._state_of(job, task), job.at_ms)
        track, tracks = interlocking.track, self._relays.tracks
        earlier = [
            Outcome("section", section, "vanished", UNWATCHED)
            for section, relay in tracks.items()
            if relay in task.unwatched and put_train(track, section, _was_dropped(relay, task))
        ]
        replay = Replay(interlocking, field, task)
        demands, events = Demands(), list[Outcome]()
        if proofs := replay.run():
            requests = [e.request if isinstance(e, RouteRequest) else e for e in task.requests]
            demands, events = interlocking.step(
                task.now_ms, proofs, requests, task.has_lapsed, task.hindrance
            )
        locks, trains = interlocking.status(), interlocking.trains()
        return Result(
            state=interlocking.export_state(),
            at_ms=track.now_ms,
            outputs=tuple(sorted(field.outputs(demands))),
            coils=tuple(sorted(self._relays.coils[name] for name in demands.others)),
            earlier_events=tuple(event.as_json() for event in (*earlier, *replay.events)),
            events=tuple(event.as_json() for event in events),
            routes=locks["routes"],
            restart_locked=len(locks["restart_locked"]),
            trains=tuple(trains),
            train_relays=tuple(sorted(tracks[section] for section in trains)),
            track_relays=tuple(sorted(tracks.values())) if job.state is None else (),
            uses=self._uses if job.state is None else (),
            vanished=locks["vanished"],
            doubted=locks["doubted"],
            holding=locks["holding"],
            working=locks["working"],
            kept=tuple(self._anchors.add_to(interlocking.kept())),
            digest=self._digest,
            version=job.version.number,
        )

    def _state_of(self, job: Job, task: Task) -> dict[str, Any]:
        if job.state is not None:
            return job.state
        kept = job.kept
        for relay in sorted(self._stop_buttons.keys() & task.were_picked):
            kept = tuple(with_stop(kept, f"button {self._stop_buttons[relay]}"))
        return self._at_start(job.trains, kept)

    def _state_at_start(self, trains: tuple[str, ...], kept: tuple[str, ...]) -> dict[str, Any]:
        old = self._interlocking
        sections = sections_at(trains, self._relays.tracks)
        blocks = self._anchors.take_from(kept)
        return Interlocking(old.table, old.settings, 0, sections, blocks).export_state()


def _was_dropped(relay: str, task: Task) -> bool:
    return bool(task.shown_before.get(relay, DROPPED * (relay in task.dropped)) & DROPPED)
