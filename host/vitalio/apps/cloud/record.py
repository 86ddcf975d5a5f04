"""Every change that a field terminal has seen since the logic's last step, for it to replay."""

from collections import deque
from collections.abc import Iterable, Mapping

from vitalio.apps.cloud.messages import DROPPED, INTERRUPTED, LATCHED, PICKED, Look
from vitalio.apps.station.field import is_seen_dropped
from vitalio.client.status import Status
from vitalio.site.schema import Timing

# As often as `station` looks at its relays.
LOOKS_PER_CYCLE = 4
# A relay that drops and picks again makes up to five changes.
MAX_CHANGES = 20_000
# What a frame has room for beside the locks.
CHANGES_PER_TASK, LOOKS_PER_TASK = 256, 40


class Record:
    def __init__(self, timing: Timing, now: int, lost_picks: Iterable[str] = ()) -> None:
        self._cycle_ms = timing.cycle_ms
        # `sequence_ms` is two timeouts or more. A link that fails can look like a shorter drop.
        self._stay_ms = timing.timeout_ms - timing.cycle_ms
        # A relay that picks so soon after a drop was in sight, so a train's head may be there.
        self._flicker_ms = 2 * timing.timeout_ms
        self.looked_at, self._gap_ms = now, 0
        self._interruptions: dict[str, int] = {}
        # What the relays showed before the first of the looks, and at the latest.
        self._first: dict[str, int] = {}
        self._latest: dict[str, int] = {}
        self._looks: deque[Look] = deque()
        self._changes = 0
        # When each present drop began, and when each relay was last seen dropped or to pick.
        self._dropped_at: dict[str, int] = {}
        self._last_dropped_at: dict[str, int] = {}
        self._picked_at: dict[str, int] = {}
        # As of the latest look.
        self.picked: tuple[str, ...] = ()
        self.dropped: tuple[str, ...] = ()
        self.latched: tuple[str, ...] = ()
        # When each relay was last seen in a drop that no failing link explains.
        self._stayed_at: dict[str, int] = {}
        # All that is left of what was discarded.
        self.lost_stays: set[str] = set()
        self.lost_picks = set(lost_picks)

    @property
    def is_full(self) -> bool:
        return self._changes > MAX_CHANGES

    @property
    def stays(self) -> set[str]:
        """The relays that may have had a train of which the logic does not know."""
        return self.lost_stays.union(self._stayed_at, self.dropped)

    @property
    def picks(self) -> set[str]:
        """The relays that may be a button of whose press the logic does not know."""
        return self.lost_picks.union(self._picked_at)

    def is_due(self, now: int) -> bool:
        """After half the interval, so that a call which comes a little early is not passed over."""
        return now - self.looked_at >= self._cycle_ms // LOOKS_PER_CYCLE // 2

    def look(self, now: int, readings: Mapping[str, Status]) -> None:
        if self._latest and now == self.looked_at:
            return
        shown = {name: self._shown(name, status) for name, status in readings.items()}
        changes = {name: each for name, each in shown.items() if each != self._latest.get(name, 0)}
        self._interruptions = {name: status.interruptions for name, status in readings.items()}
        self._latest, self._gap_ms, self.looked_at = shown, now - self.looked_at, now
        # The logic must not take a stall of the terminal for a time in which nothing changed.
        if changes or self._gap_ms > self._cycle_ms:
            self._looks.append(Look(at_ms=now, gap_ms=self._gap_ms, changes=changes))
            self._changes += _size(self._looks[-1])
        if changes:
            self.picked, self.dropped, self.latched = (
                tuple(name for name in shown if shown[name] & sight)
                for sight in (PICKED, DROPPED, LATCHED)
            )
            self._dropped_at = {name: self._dropped_at.get(name, now) for name in self.dropped}
        for name in (name for name, each in changes.items() if each & PICKED):
            self._picked_at[name], at = now, self._last_dropped_at.pop(name, None)
            if at is not None and now - at <= self._flicker_ms:
                self._stayed_at[name] = now
        self._last_dropped_at.update(dict.fromkeys(self.dropped, now))
        stayed = (name for name, at in self._dropped_at.items() if now - at >= self._stay_ms)
        self._stayed_at.update(dict.fromkeys(stayed, now))

    def shown_before(self) -> dict[str, int]:
        """For `Task.shown_before`."""
        first = self._first
        return {
            name: first.get(name, 0)
            for name, shown in self._latest.items()
            if first.get(name, 0) != shown & ~INTERRUPTED
        }

    def excerpt(self) -> tuple[Look, ...]:
        """The oldest looks. If there is room for all, they end with the latest, changed or not."""
        looks, room = list[Look](), CHANGES_PER_TASK
        for look in self._looks:
            room -= _size(look)
            if looks and (room < 0 or len(looks) == LOOKS_PER_TASK):
                return tuple(looks)
            looks.append(look)
        if not looks or looks[-1].at_ms < self.looked_at:
            looks.append(Look(at_ms=self.looked_at, gap_ms=self._gap_ms))
        return tuple(looks)

    def note_replayed(self, until: int) -> None:
        self._remove_looks(until)
        self.lost_stays, self.lost_picks = set(), set()

    def discard(self) -> None:
        self.lost_stays, self.lost_picks = self.stays, self.picks
        self._remove_looks(self.looked_at)

    def _remove_looks(self, until: int) -> None:
        while self._looks and self._looks[0].at_ms <= until:
            look = self._looks.popleft()
            self._first |= look.changes
            self._changes -= _size(look)
        self._stayed_at = {name: at for name, at in self._stayed_at.items() if at > until}
        self._picked_at = {name: at for name, at in self._picked_at.items() if at > until}

    def _shown(self, name: str, status: Status) -> int:
        is_interrupted = self._interruptions.get(name, status.interruptions) != status.interruptions
        return (
            PICKED * status.picked
            | DROPPED * is_seen_dropped(status)
            | LATCHED * status.latched
            | INTERRUPTED * is_interrupted
        )


def _size(look: Look) -> int:
    return max(1, len(look.changes))
