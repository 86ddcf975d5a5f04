"""The locks of the live version of a station's logic, and of the version on trial beside it."""

import json
from collections.abc import Collection, Iterable

from vitalio.apps.cloud.messages import Event, Job, Order, Result, RouteState, Task, Version
from vitalio.apps.cloud.notes import WATCHED, noted, without_notes
from vitalio.apps.station.anchors import on_relays

MAX_DIFFERENCES = 8
# The parts of `Result.working` that lock or permit something.
_WORKING = "overlaps", "moving", "releases", "failed", "automatic", "lines"


class Versions:
    """`agreement_ms` is how long a relay may go on moving after an output has changed."""

    def __init__(
        self, agreement_ms: int, now: int, trains: Iterable[str] = (), kept: Collection[str] = ()
    ) -> None:
        # Whichever version starts, and however, it is told of these trains and people's blocks.
        self.trains, self.kept = tuple(trains), without_notes(kept)
        self._track_relays: dict[Version, tuple[str, ...]] = {}
        # The trains that a version saw on trial, where the live one had none.
        self._trial_trains: dict[Version, list[str]] = {}
        self._agreement_ms = agreement_ms
        # Where the terminal's record begins. Every job is as of then, so that it misses nothing.
        self._at_ms = now
        self._agreed_since: int | None = None
        # The version that made the last step. Its track relays are known after a restart too.
        self._watcher: Version | None = None
        self.watched = noted(WATCHED, kept)
        self.live: Job | None = None
        self.trial: Job | None = None
        self.differences: tuple[str, ...] = ()

    def track_relays(self, job: Job | None) -> tuple[str, ...]:
        """Those of its version, once that has made a step."""
        return self._track_relays.get(job.version, ()) if job else ()

    def unwatched(self, inputs: Iterable[str]) -> set[str]:
        """Track that the old version lacked may have lost a train at any time before a switch."""
        if not (self.watched and self.live) or self._watcher == self.live.version:
            return set()
        return set(inputs).difference(self.watched)

    def follow(self, order: Order) -> None:
        """Begin what the order calls for. A version that is ordered live is first put on trial."""
        self.live = self.live or self._start(order.live)
        wanted = order.trial if order.live == self.live.version else order.live
        if wanted != (self.trial and self.trial.version):
            self._begin_trial(wanted)

    def restart(self, version: Version) -> None:
        """Forget the locks, as a restart does: every route then counts as locked."""
        self.live = self._start(version)
        self.trains = self.live.trains
        self._begin_trial(None)

    def restart_at(self, now: int) -> None:
        """The record up to now is lost, and no lock can be trusted without it."""
        self._at_ms = now
        if self.live:
            self.live = self._start(self.live.version)
            self._begin_trial(self.trial.version if self.trial else None)

    def replace(self, version: Version) -> Event:
        self.restart(version)
        reason = "no unit could compute the old one, and it starts with every route locked"
        return _event("version", version, "live", reason)

    def commit(self, task: Task, live: Result, trial: Result | None, order: Order) -> list[Event]:
        """Keep the locks that the obeyed unit computed, and switch versions if that is safe."""
        if not self.live:
            return []
        old, now = self.live.version, live.at_ms
        self._at_ms, self._watcher = now, old
        self.live = Job(version=old, at_ms=now, state=live.state)
        self.trains, self.kept = (*live.trains, *on_relays(live.train_relays)), live.kept
        self.watched = set(self._track_relays.setdefault(old, live.track_relays))
        if not self.trial:
            return []
        new = self.trial.version
        if not (trial and task.trial and task.trial.version == new and trial.at_ms == now):
            # It has missed a step, and with it perhaps a route or a train.
            self._begin_trial(new)
            return []
        self.trial = Job(version=new, at_ms=now, state=trial.state)
        self._track_relays.setdefault(new, trial.track_relays)
        self._trial_trains = {new: on_relays(set(trial.train_relays).difference(live.train_relays))}
        if now < task.now_ms:
            self._agreed_since = None
            return []
        events = self._compare(differences(old, live, new, trial), new, now)
        if order.live != new:
            return events
        if self._agreed_since is not None and now - self._agreed_since >= self._agreement_ms:
            self.live, reason = self.trial, "both versions held the same locks"
            self._begin_trial(None)
        elif self.differences and not live.routes and set(live.outputs) <= set(live.coils):
            self.restart(new)
            reason = "no route was set, and it starts with every route locked"
        else:
            return events
        return [*events, _event("version", new, "live", reason)]

    def _compare(self, found: tuple[str, ...], version: Version, now: int) -> list[Event]:
        if found == self.differences and (found or self._agreed_since is not None):
            return []
        self.differences, self._agreed_since = found, None if found else now
        if found:
            return [_event("difference", version, "differs", "; ".join(found))]
        return [_event("difference", version, "agrees", "it holds the same locks and outputs")]

    def _begin_trial(self, version: Version | None) -> None:
        self.trial = self._start(version) if version else None
        self._trial_trains = {v: at for v, at in self._trial_trains.items() if v == version}
        self.differences, self._agreed_since = (), None

    def _start(self, version: Version) -> Job:
        trains = (*self.trains, *self._trial_trains.get(version, ()))
        return Job(version=version, at_ms=self._at_ms, trains=trains, kept=self.kept)


def differences(old: Version, live: Result, new: Version, trial: Result) -> tuple[str, ...]:
    def both(what: str, in_live: str, in_trial: str) -> str:
        return f"{what}: {in_live} in version {old.number}, {in_trial} in version {new.number}"

    found = [
        both(f"output {name}", *(("on", "off") if name in live.outputs else ("off", "on")))
        for name in sorted(set(live.outputs) ^ set(trial.outputs))
    ]
    for name in sorted(live.routes.keys() | trial.routes.keys()):
        in_live, in_trial = _locks(live.routes.get(name)), _locks(trial.routes.get(name))
        if in_live != in_trial:
            found.append(both(f"route {name}", in_live, in_trial))
    for what, in_live, in_trial in (
        ("trains", " ".join(live.trains), " ".join(trial.trains)),
        ("vanished trains", " ".join(live.vanished), " ".join(trial.vanished)),
        ("doubted sections", " ".join(live.doubted), " ".join(trial.doubted)),
        ("blocks", _blocks(live), _blocks(trial)),
        *((what, _working(live, what), _working(trial, what)) for what in _WORKING),
    ):
        if in_live != in_trial:
            found.append(both(what, in_live[:200] or "none", in_trial[:200] or "none"))
    # Two versions can count as many routes as locked, and mean different ones.
    if live.restart_locked or trial.restart_locked:
        counts = str(live.restart_locked), str(trial.restart_locked)
        found.append(both("routes locked since the start", *counts))
    return tuple(found[:MAX_DIFFERENCES])


def _blocks(result: Result) -> str:
    return ", ".join(text.replace("\t", " ") for text in result.kept)


def _working(result: Result, what: str) -> str:
    """Without the timers, which are each version's own."""
    part = result.working.get(what)
    if what == "releases":
        part = [(each["what"], each["name"], each["state"]) for each in part or ()]
    elif what == "overlaps":
        part = {name: (each["sections"], each["points"]) for name, each in (part or {}).items()}
    return json.dumps(part, ensure_ascii=False, sort_keys=True) if part else ""


def _locks(route: RouteState | None) -> str:
    if route is None:
        return "not set"
    points = [f"{name}:{position}" for name, position in sorted(route.points.items())]
    return f"{route.phase} ({' '.join([*route.sections, *points])})"


def _event(kind: str, version: Version, state: str, reason: str) -> Event:
    name = f"version {version.number}"
    return {"kind": kind, "name": name, "state": state, "version": version.number, "reason": reason}
