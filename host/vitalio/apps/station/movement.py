"""One route from its setting to its release, and how much of it can go free."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from vitalio.apps.station.locking import RouteLock
from vitalio.apps.station.passage import Passage
from vitalio.apps.station.section_states import FADING, FREE, RETURNING
from vitalio.apps.station.sections import Sections
from vitalio.apps.station.table import Route

# setting    Points are moving.
# waiting    They are proved. Its train has yet to come, a crossing to close or a line to be given.
# hand       It is given by a hand signal, and its own stays at danger.
# clearing   The signal is demanded.
# clear      It is proved lit.
# held       It is back at danger, and the locks remain.
# cancelled  Held, and due for release.
# arrived    Its train is in the last section, and still needs its flank points and conflicts.
Phase = Literal["setting", "waiting", "hand", "clearing", "clear", "held", "cancelled", "arrived"]
UNGIVEN = ("setting", "waiting")
SIGNALLED = ("clearing", "clear")


@dataclass
class Movement:
    lock: RouteLock
    phase: Phase
    give_up_at_ms: int  # For the points, for what it waits for, then for the signal's proof.
    dark_at_ms: int  # When the signal can no longer be lit.
    stopped_at_ms: int  # When a train that saw it lit has stopped, or passed it.
    passage: Passage = field(default_factory=Passage)
    is_guess: bool = False  # It was not set: a train was found where it may have been given it.
    is_approached: bool = False  # A train may have seen its signal lit, wherever it is now.
    may_be_entered: bool = False  # A train may be past the signal, and its berth not show that.
    is_withdrawn: bool = False  # Its signal went back with no train past it.
    heads: frozenset[str] = frozenset()  # The later sections in which it did the same.
    is_extended: bool = False  # `stopped_at_ms` allows for an approach that was out of sight.
    excused: frozenset[str] = frozenset()  # The sections that need not be free for it.
    ready_at_ms: int | None = None  # When approach control will have run.
    hand_signaller: str = ""

    @property
    def route(self) -> Route:
        return self.lock.route

    @property
    def is_pending(self) -> bool:
        return self.phase in UNGIVEN

    @property
    def is_given(self) -> bool:
        return not self.is_pending and not self.is_guess

    def assume_occupied_end(self) -> None:
        """For a route that a restart has forgotten: it may have been given into occupied track."""
        if self.route.is_permissive:
            self.excused = frozenset(self.route.sections[-1:])

    def watch_entry(self, track: Sections, berths: frozenset[str]) -> None:
        """A faltering link can look the same, so that is held only against freeing the route."""
        first, is_shown = self.lock.route.sections[0], self.phase in (*SIGNALLED, "hand")
        if self.lock.released or track.has_train(first):
            self.may_be_entered = False
        elif track.may_hide_head(first, berths) or (is_shown and track.may_hold_two(berths)):
            self.may_be_entered = self.is_approached = True
        if self.may_be_entered and self.phase == "cancelled" and track.now_ms >= self.stopped_at_ms:
            track.suspect_head(first)

    def watch_withdrawal(self, track: Sections) -> None:
        """A train that enters it from now on may be overrunning a signal at danger."""
        first = self.route.sections[0]
        shows_none = track.state(first) in (FREE, RETURNING, FADING) or track.is_long_unseen(first)
        is_unused = shows_none and self.passage.entered <= max(1, self.lock.released)
        if self.phase in ("held", "cancelled") and is_unused:
            self.is_withdrawn = True

    def watch_approach(self, track: Sections, approach: frozenset[str], lost_shunt_ms: int) -> None:
        """A train may leave track that is out of sight at the last moment, without its shunt."""
        is_late = track.now_ms + lost_shunt_ms > self.stopped_at_ms
        is_due = is_late and not self.is_extended and not self.lock.released
        if is_due and any(map(track.is_long_unseen, approach)):
            self.is_extended = True
            self.stopped_at_ms = max(self.stopped_at_ms, track.now_ms) + lost_shunt_ms

    def watch_head(self, track: Sections) -> None:
        """A person's word that a train stands does not say that its head is short of a joint."""
        sections = self.lock.sections
        ahead = track.just_ahead_of_trains(sections)
        shown = self.heads.union(filter(track.has_flickered, ahead))
        self.heads = frozenset(n for n in shown if n in sections and not track.has_train(n))
        for rear, name in pairwise(sections) if self.phase == "cancelled" else ():
            if name in self.heads and track.is_passable(rear):
                track.suspect_head(name)

    def may_go_free(
        self, track: Sections, approach: frozenset[str], is_unapproached: bool
    ) -> tuple[int, str]:
        """Return how many sections, from the entry, no train can need, and why."""
        lock = self.lock
        sections, is_whole = lock.route.sections, lock.released == 0
        if is_whole and track.now_ms < self.dark_at_ms and self.phase == "cancelled":
            return 0, ""
        # A train that is missing from the approach may have passed the signal unseen.
        doubts = (track.is_missing(name) or track.has_just_dropped(name) for name in approach)
        is_over = track.now_ms >= self.stopped_at_ms and not (is_whole and any(doubts))
        count = self.passage.behind(lock, track, is_over)
        if self.phase != "cancelled" or count == len(sections):
            return count, "the train has passed"
        if is_unapproached and not self.is_approached and all(map(track.is_free, lock.sections)):
            return len(sections), "cancelled with no train approaching"
        # No timer frees what lies ahead of a section that may hold the train.
        while is_over and count < len(sections) - 1 and track.is_passable(sections[count]):
            count += 1
        if is_over and count == len(sections) - 1:
            count += 1
        return count, "cancelled, and the release time has run"
