"""Tells from their steady level which loops conduct. In every mask, bit n stands for loop n.

A made contact passes the sender's low level. An open one is pulled high, and so is a capacitor.
A word moves the level too, so a level counts only once it has stood for longer than a word.
A capacitor stays low for a while after a word, so a low level must outlast that tail as well.
Looks that keep step with the words would miss a change for good, so a level must stand again in
every term. An output's stages cannot wait that long, so an open loop that dips must do so sooner.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# An open loop counts as coupled once it has flickered this much more often than is forgotten.
_COUPLED_FLICKERS = 5
_FORGET_FLICKER_MS = 2000
# Well short of the second between two of the verifier's looks at a board's pace.
_BLIND_SPELL_MS = 300
# A term lasts for this and two turns.
_TERM_MS = 200
# Time enough for a slow, busy board to make some brisk passes.
_LAST_OF_TERM_MS = 100


class Levels:
    """`clock` gives the ticks, and `elapsed` the time from its second argument to its first."""

    def __init__(
        self,
        pins: "list[Callable[[], int]]",
        word_ms: int,
        tail_ms: int,
        rest_ms: int,
        clock: "Callable[[], int]",
        elapsed: "Callable[[int, int], int]",
    ) -> None:
        self._clock = clock
        self._elapsed = elapsed
        self._began_at: "int | None" = None
        # The loops that have been unknown throughout the present spell.
        self._unread = self._blind_ms = 0
        self._last_pin_first = list(reversed(pins))
        self._every = (1 << len(pins)) - 1
        self._word_ms = word_ms
        self._word_and_tail_ms = word_ms + tail_ms
        self._clear_ms = rest_ms - tail_ms
        self._two_turns_ms = 2 * (word_ms + rest_ms)
        self._term_ms = _TERM_MS + self._two_turns_ms
        # The known loops whose levels have yet to stand in this term, and those that stand now.
        self._due = self._renewing = self._renewing_ms = self._term_left_ms = 0
        self._high = 0
        self._unsettled = 0
        self._interrupted = 0
        # The loops that a dip has left unknown.
        self._lost = 0
        # By each loop's bit.
        self._stood_ms = {1 << loop: 0 for loop in range(len(pins))}
        self._dipped_ms = dict(self._stood_ms)
        self._flickers = dict(self._stood_ms)
        self._flickering = 0
        self._forgot_ms = 0
        # A loop that is in neither is unknown.
        self.closed = 0
        self.open = 0
        self.coupled = 0
        # The closed loops that were high at the last look.
        self.opening = 0
        # The known loops that will lapse soon, unless the next looks follow closely.
        self.lapsing = 0

    def read(self) -> bool:
        """Return whether the looks have failed a loop: for a spell, a term or a dip."""
        # A pass can be held up anywhere, so its own time does not say when the pins were read.
        began_at, high = self._clock(), 0
        for pin in self._last_pin_first:
            high = high << 1 | pin()
        took_ms = self._elapsed(self._clock(), began_at)
        passed_ms = 0 if self._began_at is None else self._elapsed(began_at, self._began_at)
        self._began_at = began_at
        moved, self._high = high ^ self._high, high
        self._forgot_ms += passed_ms
        if moved & high & self.open or self._forgot_ms >= _FORGET_FLICKER_MS:
            self._count_flickers(moved & high & self.open)
        # One high look does not make up for a dip: it may have met a word in a made contact.
        dipped = self._unsettled & self.open
        unsettled = dipped | self._every & ~(high & self.open | ~high & self.closed)
        standing = unsettled & self._unsettled & ~moved
        self._unsettled = unsettled
        # Two looks this far apart may have met a tail and the next word, and nothing between.
        was_blind = passed_ms + took_ms >= self._clear_ms - 1
        if unsettled:
            self._time(unsettled, standing, passed_ms, took_ms, was_blind)
            if self._unsettled & self.open:
                self._time_dips(dipped, passed_ms)
        if self._due:
            self._renew(passed_ms, took_ms, was_blind)
        # Stalls must not use a term up: it lasts for some twenty looks at least.
        self._term_left_ms -= min(passed_ms, self._clear_ms)
        has_lapsed = False
        if self._lost:
            # One that stands low was only closing.
            has_lapsed = self._lost & self.open != 0
            self._lost &= ~(self.closed | self.open)
        if self._term_left_ms < 0:
            # Such a loop's count starts again, and may never grow long enough to prove a fault.
            has_lapsed |= self._due & (self.closed | self.open) != 0
            self.closed &= ~self._due
            self.open &= ~self._due
            self._due, self._renewing = self.closed | self.open, 0
            self._term_left_ms = self._term_ms
        self.opening = high & self.closed
        self.lapsing = self._due if self._term_left_ms < _LAST_OF_TERM_MS else 0
        if self._blind_ms <= _BLIND_SPELL_MS:
            return has_lapsed
        self._blind_ms = 0
        return True

    def note_word(self, bit: int) -> None:
        """A word on an open loop counts double. One is not enough: the contact may be closing."""
        self._count_flickers(bit)
        self._count_flickers(bit)

    def _renew(self, passed_ms: int, took_ms: int, was_blind: bool) -> None:
        """Times the loops together, which takes no longer for sixteen than for one."""
        self._renewing &= 0 if was_blind else ~self._unsettled
        self._renewing_ms += passed_ms
        if self._renewing_ms > self._word_ms:
            has_outlasted_tail = self._renewing_ms > self._word_and_tail_ms
            self._due &= ~(self._renewing if has_outlasted_tail else self._renewing & self.open)
            self._renewing &= self._due
        if not self._renewing:
            self._renewing, self._renewing_ms = self._due & ~self._unsettled, -took_ms

    def _time(
        self, unsettled: int, standing: int, passed_ms: int, took_ms: int, was_blind: bool
    ) -> None:
        high = self._high
        self._interrupted &= standing
        if was_blind:
            self.closed &= ~self._interrupted
            self.open &= ~self._interrupted
            self._interrupted = standing
            standing = 0
            self._blind_ms = self._blind_ms + passed_ms if self._unread else 0
            self._unread = self._unread or self._every & ~(self.open | self.closed)
        while unsettled:
            bit = unsettled & -unsettled
            unsettled ^= bit
            stood_ms = self._stood_ms[bit] + passed_ms if standing & bit else -took_ms
            self._stood_ms[bit] = stood_ms
            if stood_ms > self._word_ms:
                if high & bit:
                    self.open |= bit
                    self.closed &= ~bit
                elif stood_ms > self._word_and_tail_ms:
                    self.open &= ~bit
                    self.closed |= bit
                    self.coupled &= ~bit
                    self._flickers[bit] = 0
                else:
                    continue
                self._due &= ~bit
                self._unread &= ~bit
                self._unsettled &= ~bit

    def _time_dips(self, earlier: int, passed_ms: int) -> None:
        # One stall must not use the time up, but two do. The gap in which a dip began counts too.
        pending, passed_ms = self._unsettled & self.open, min(passed_ms, self._two_turns_ms // 2)
        while pending:
            bit = pending & -pending
            pending ^= bit
            self._dipped_ms[bit] = passed_ms + (self._dipped_ms[bit] if earlier & bit else 0)
            if self._dipped_ms[bit] > self._two_turns_ms:
                self.open &= ~bit
                self._lost |= bit

    def _count_flickers(self, flickered: int) -> None:
        forgotten = 0
        if self._forgot_ms >= _FORGET_FLICKER_MS:
            forgotten, self._forgot_ms, self._flickering = self._flickering, 0, 0
        pending = flickered | forgotten
        while pending:
            bit = pending & -pending
            pending ^= bit
            count = self._flickers[bit] + bool(flickered & bit) - bool(forgotten & bit)
            self._flickers[bit] = max(0, min(count, _COUPLED_FLICKERS))
            if count >= _COUPLED_FLICKERS:
                self.coupled |= bit
            if count > 0:
                self._flickering |= bit
            else:
                self.coupled &= ~bit
