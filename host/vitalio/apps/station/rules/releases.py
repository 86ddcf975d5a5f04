"""Emergency release: a named person's word, a second confirmation, and a timer.

Of a route: every train in it or approaching it stands, and will stay.
Of a section: its track circuit has failed, and it is empty.
"""

from collections.abc import Callable, Container
from typing import Any

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.requests import Act
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.far_end import FarEnd
from vitalio.apps.station.rules.overlaps import Overlaps
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import GLIMPSED

CONFIRM_MS = 30_000

# State   Means                   Goes on when              Either is abandoned when
# asked   Nothing has changed.    It is confirmed in time.  a track circuit concerned changes, it
# timing  A route is cancelled.   `emergency_ms` has run.   would be refused, or the logic pauses.
ASKED, TIMING = "asked", "timing"


class Releases(Rule):
    STATES = ASKED, TIMING

    def __init__(
        self, locks: Locks, overlaps: Overlaps, failed: FailedTrack, far_end: FarEnd
    ) -> None:
        super().__init__(locks)
        self._overlaps, self._failed, self._far_end = overlaps, failed, far_end

    def names(self) -> Container[str]:
        routes = (f"route {name}" for name in self._table.by_name)
        return {*routes, *(f"section {name}" for name in self._layout.sections)}

    def lapse(self) -> None:
        for target in sorted(self.entries):
            self._end(target, "abandoned", "the interlocking was paused")

    def ask(self, act: Act) -> str | None:
        if act.target in self.entries:
            return f"{self.entries[act.target].user} has already asked for that"
        if refusal := self._refusal(act.target):
            return refusal
        self._enter(act.target, ASKED, CONFIRM_MS, act.user)
        self._tell("release", act.target, "asked", f"by {act.user}")
        return None

    def confirm(self, act: Act, cancel: Callable[[str], None]) -> str | None:
        if self.state(act.target) != ASKED:
            return "no release waits for that"
        if self.left_ms(act.target) == CONFIRM_MS:
            return "a confirmation must come after the request, and not with it"
        if act.what == "route":
            cancel(act.name)
        asker, wait_ms = self.entries[act.target].user, self.wait_ms()
        self._enter(act.target, TIMING, wait_ms, act.user)
        reason = f"by {act.user}, as asked by {asker}. It takes {wait_ms / 1000:g} s"
        self._tell("release", act.target, "confirmed", reason)
        return None

    def withdraw(self, act: Act) -> str | None:
        if act.target not in self.entries:
            return "no release is under way"
        self._end(act.target, "abandoned", f"withdrawn by {act.user}")
        return None

    def wait_ms(self) -> int:
        return self._settings.emergency_ms or self._settings.approach_release_ms

    def is_disturbed(self, target: str) -> bool:
        """Whether a train may have moved since the person spoke."""
        what, _, name = target.partition(" ")
        if what == "section":
            return self._failed.disturbance(name) is not None
        route = self._table.by_name[name]
        near = {*route.all_sections, *self._layout.approaches[route.entry]}
        near.update(self._layout.run_outs[name], *self._layout.run_ups[route.entry])
        return not self._track.changed.isdisjoint(near)

    def watch(self) -> None:
        for target, entry in sorted(self.entries.items()):
            what, _, name = target.partition(" ")
            if reason := self._refusal(target):
                self._end(target, "abandoned", reason)
            elif self.is_disturbed(target):
                self._end(
                    target, "abandoned", "a track circuit has changed, or a train may have moved"
                )
            elif self.left_ms(target):
                continue
            elif entry.state == ASKED:
                self._end(target, "abandoned", "it was not confirmed in time")
            elif what == "section":
                self._end(target, "done", f"it is empty on the word of {entry.user}")
                self._failed.vouch(name, entry.user)
            elif self._free_route(name, entry.user):
                self._end(target, "done", f"its trains stand on the word of {entry.user}")

    def shown(self) -> list[dict[str, Any]]:
        return [
            dict(zip(("what", "name"), target.split(" ", 1), strict=True))
            | {"state": entry.state, "user": entry.user, "in_ms": self.left_ms(target)}
            for target, entry in sorted(self.entries.items())
        ]

    def _free_route(self, name: str, user: str) -> bool:
        if movement := self._locks.movements.get(name):
            # However short the timer, it does not cut approach locking short.
            if movement.lock.released == 0 and self._now_ms < movement.stopped_at_ms:
                return False
            for section in sorted(movement.heads):
                self._track.suspect_head(section)
            self._locks.remove(movement, "released", f"in an emergency, by {user}")
        self._overlaps.entries.pop(name, None)
        return True

    def _refusal(self, target: str) -> str | None:
        what, _, name = target.partition(" ")
        return self._section_refusal(name) if what == "section" else self._route_refusal(name)

    def _route_refusal(self, name: str) -> str | None:
        movement, route = self._locks.movements.get(name), self._table.by_name[name]
        if movement is None and name not in self._overlaps.entries:
            return "it is not locked"
        if movement and movement.is_pending:
            return "it is still being set"
        is_timing = self.state(f"route {name}") == TIMING
        if movement and is_timing and movement.phase not in ("cancelled", "arrived"):
            return "it has been set again"
        is_whole = movement and movement.lock.released == 0
        approach = sorted(self._layout.approaches[route.entry]) if is_whole else ()
        # Without the route, such a train would no longer be looked for further on.
        overrun = (*self._layout.short_of_overlap(route), *route.overlap)[:-1]
        for section in (*approach, *(movement.lock.sections if movement else ()), *overrun):
            if self._track.is_missing(section) and not self._failed.is_empty(section):
                return f"a train may be unseen in section {section}"
        return None

    def _section_refusal(self, name: str) -> str | None:
        locks, track = self._locks, self._track
        if name in self._failed.entries:
            return "it is already released"
        if name in locks.proofs.clear or track.is_free(name) or track.state(name) is GLIMPSED:
            return "its track circuit has not failed"
        if refusal := self._far_end.may_enter(name):
            return refusal
        for route, movement in locks.movements.items():
            sections, is_whole = movement.lock.sections, movement.lock.released == 0
            is_coming = is_whole and self._now_ms < movement.stopped_at_ms
            if is_coming and name in locks.run_up(movement.route):
                return f"a train may run over it to signal {movement.route.entry}"
            beyond = () if movement.phase == "arrived" else self._layout.beyond[route]
            if name not in (reach := (*sections, *beyond, *movement.route.overlap)):
                continue
            if movement.phase not in ("cancelled", "arrived"):
                return f"{route} is set over it. Cancel that first"
            if is_coming or not all(map(track.is_passable, sections[: reach.index(name)])):
                return f"a train on {route} may yet run into it"
        for each in self._overlaps.given():
            if name in each.overlap and self._overlaps.left_ms(each.name):
                return f"the train of {each.name} may yet run into it"
        if section := locks.running_towards({name}) or locks.drawing_up({name}):
            return f"a train may run into it from section {section}"
        return locks.strays.hindrance(self._failed.routes_over(name))

    def _end(self, target: str, state: str, reason: str) -> None:
        del self.entries[target]
        self._tell("release", target, state, reason)
