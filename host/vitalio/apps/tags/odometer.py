"""What a count of pulses proves. Distances are in millimetres, rising while end A leads."""

import math
from collections import deque

from vitalio.apps.tags.line import Reading, Train
from vitalio.apps.tags.serial_lines import LineSplitter, parse_answer, parse_odometer

SPEED_WINDOW_MS = 300
STANDSTILL_MS = 1_000
_SHARPEST_M_S2 = 3.0  # No train's speed changes faster, unless its own figures say so.
_TOKENS = 2**32


class Odometer:
    def __init__(self, train: Train, reading: Reading, unit: int = 0) -> None:
        """A token is the time plus `unit`, so that one from before a restart is no answer."""
        self._train, self._reading, self._unit = train, reading, unit
        self._sharpest_m_s2 = max(_SHARPEST_M_S2, 2 * train.braking_m_s2, 2 * train.gain_m_s2)
        self._lines = LineSplitter()
        self._recent: deque[tuple[int, float, int]] = deque(maxlen=STANDSTILL_MS)  # With its age.
        self.at_mm = 0.0
        self.heard_ms: int | None = None
        self._taken_ms: int | None = None  # The count is no older, if its adapter echoes tokens.
        self._moved_ms = 0
        self._pulse_gap_ms = 0  # The last pulse came within so long before its line.
        self._has_moved = False
        self._count = 0
        self._covered = 0, 0  # The least and the most count since it came to its last stand.
        # It follows the count as fast as a train can. What it cannot follow adds up as slip.
        self._plausible_m_s = 0.0
        self._slip_mm = 0.0

    def feed(self, now_ms: int, data: bytes) -> bool:
        """Take the bytes since the last call. Return whether the count has broken new ground.

        An encoder with one dead channel counts to and fro, however far the train runs.
        """
        read = (self._read(now_ms, line) for line in self._lines.feed(data))
        counts = [count for count in read if count is not None]
        if not counts:
            return False
        at_mm = counts[-1] * self._train.mm_per_pulse
        has_changed = any(count != self._count for count in counts)
        least, most = self._covered
        if self.is_silent(now_ms) or self._has_stood:
            # It may turn back, but a pulse to and fro is no more headway than before the stand.
            least, most = max(least, self._count - 1), min(most, self._count + 1)
        self._covered = min(least, *counts), max(most, *counts)
        if self.heard_ms is None or self.is_silent(now_ms):
            self._recent.clear()
            self._moved_ms, self._plausible_m_s, self._slip_mm = now_ms, 0.0, 0.0
        else:
            self._follow(at_mm - self.at_mm, max(1, now_ms - self.heard_ms))
        if has_changed:
            self._pulse_gap_ms = now_ms - (self.heard_ms or 0)
            self._moved_ms, self._has_moved = now_ms, self.heard_ms is not None
        self._count, self.at_mm, self.heard_ms = counts[-1], at_mm, now_ms
        self._recent.append((now_ms, self.at_mm, self.age_ms(now_ms)))
        while len(self._recent) > 2 and self._recent[1][0] <= now_ms - SPEED_WINDOW_MS:
            self._recent.popleft()
        return self._covered != (least, most)

    def challenge(self, now_ms: int) -> bytes:
        """The line for the adapter. One that is not declared to echo is sent nothing."""
        if self._train.odometer_age_ms is None:
            return b""
        return b"ASK %d\r\n" % ((self._unit + now_ms) % _TOKENS)

    def age_ms(self, now_ms: int) -> int:
        """Since the token of the latest count was made. Without tokens, only since it arrived."""
        return now_ms - ((self.heard_ms or 0) if self._taken_ms is None else self._taken_ms)

    def is_stale(self, now_ms: int) -> bool:
        most_ms = self._train.odometer_age_ms
        return most_ms is not None and self.heard_ms is not None and self.age_ms(now_ms) > most_ms

    def uncounted_mm(self, now_ms: int) -> float:
        """How far the train may have run since the count's token was made."""
        age_ms = 0 if self._taken_ms is None else now_ms - self._taken_ms
        return (abs(self.velocity_m_s) + self._train.gain_m_s2 * age_ms / 1000) * age_ms

    def is_silent(self, now_ms: int) -> bool:
        return self.heard_ms is None or now_ms - self.heard_ms > self._reading.silence_ms

    def is_still(self, now_ms: int) -> bool:
        return self._has_stood and not self.is_silent(now_ms) and not self.is_stale(now_ms)

    @property
    def _has_stood(self) -> bool:
        return (self.heard_ms or 0) - self._moved_ms >= STANDSTILL_MS

    @property
    def stood_ms(self) -> int | None:
        """Since the count last changed, or None if it never has."""
        return (self.heard_ms or 0) - self._moved_ms if self._has_moved else None

    @property
    def is_implausible(self) -> bool:
        """No train moves so: the wheel slides or spins, or the count froze, jumped or lags."""
        return abs(self._slip_mm) > self._reading.tolerance_mm(0) / 2 + self._train.mm_per_pulse

    @property
    def is_catching_up(self) -> bool:
        """The count has gained speed faster than a train can, if only by a little so far."""
        return self._slip_mm * self._plausible_m_s > 0 and (
            abs(self._slip_mm) > 2 * self._train.mm_per_pulse
        )

    @property
    def is_falling_behind(self) -> bool:
        """The counts grow older so fast that they show less than half of the speed."""
        if not self._recent:
            return False
        (then_ms, _, then_age_ms), (last_ms, _, age_ms) = self._recent[0], self._recent[-1]
        return age_ms - then_age_ms > max(SPEED_WINDOW_MS, last_ms - then_ms) / 2

    @property
    def velocity_m_s(self) -> float:
        """The mean over a short window, or the latest speed if that is more."""
        if not self._recent:
            return 0.0
        (then_ms, then_mm, _), (last_ms, last_mm, _) = self._recent[0], self._recent[-1]
        mean_m_s = (last_mm - then_mm) / max(1, last_ms - then_ms)
        # A gap between counts stretches the window, and the mean is the speed at its middle.
        gained_m_s = self._train.gain_m_s2 * max(0, last_ms - then_ms - SPEED_WINDOW_MS) / 2000
        if mean_m_s:
            mean_m_s += math.copysign(gained_m_s, mean_m_s)
        return max(mean_m_s, self._plausible_m_s, key=abs)

    @property
    def between_pulses_m_s(self) -> float:
        """The most that it has averaged since the last pulse, which may be before the window."""
        stood_ms = self.stood_ms
        if stood_ms is None:
            return 0.0
        return self._train.mm_per_pulse / max(SPEED_WINDOW_MS, stood_ms)

    def rounded_off_m_s(self, counted_m_s: float) -> float:
        """What the speed at the last pulse may lack: the run since that pulse, up to its line."""
        since_m_s = counted_m_s * self._pulse_gap_ms / max(1, SPEED_WINDOW_MS - self._pulse_gap_ms)
        return min(self._train.mm_per_pulse / SPEED_WINDOW_MS, since_m_s)

    def _read(self, now_ms: int, line: bytes) -> int | None:
        if self._train.odometer_age_ms is None:
            return parse_odometer(line)
        if (answer := parse_answer(line)) is None:
            return None
        count, token = answer
        age_ms = (self._unit + now_ms - token) % _TOKENS
        if age_ms > self._train.odometer_age_ms:
            return None
        self._taken_ms = now_ms - age_ms
        return count

    def _follow(self, moved_mm: float, elapsed_ms: int) -> None:
        most_m_s = self._sharpest_m_s2 * elapsed_ms / 1000
        wanted_m_s = moved_mm / elapsed_ms - self._plausible_m_s
        change_m_s = max(-most_m_s, min(most_m_s, wanted_m_s))
        self._plausible_m_s += change_m_s
        slip_mm = (wanted_m_s - change_m_s) * elapsed_ms
        self._slip_mm = self._slip_mm + slip_mm if slip_mm * self._slip_mm > 0 else slip_mm


class SlidingSpeed:
    """The fastest that a train can be going, if its odometer has lately lost `slide_mm`.

    It cannot have gained speed faster than `gain_m_s2`, so a high speed needs a long run behind it.
    """

    def __init__(self, train: Train, reading: Reading, slide_mm: float) -> None:
        self._train, self._slide_mm = train, slide_mm
        self._scale = 1 + reading.odometer_percent / 100  # It may count that much too little.
        self._counts: deque[tuple[int, float, float]] = deque()  # Each with its `behind_mm`.

    def most_m_s(self, odometer: Odometer, now_ms: int, behind_mm: float, all_mm: float) -> float:
        """Slides may have lost `all_mm` since the start, `behind_mm` of it before the last tag.

        A tag corrects the position, but the speed that a slide hid before it stays hidden.
        """
        counts, heard_ms, at_mm = self._counts, odometer.heard_ms or 0, odometer.at_mm
        if not counts or heard_ms > counts[-1][0]:
            counts.append((heard_ms, at_mm, behind_mm))

        def lost_mm() -> float:
            return max(self._slide_mm, all_mm - counts[0][2]) + self._train.mm_per_pulse

        # Counts that come ever later show too low a speed, so the run is timed to the token.
        taken_ms, gain_m_s2 = now_ms - odometer.age_ms(now_ms), self._train.gain_m_s2
        doubt_mm = lost_mm() + odometer.uncounted_mm(now_ms)
        window_ms = 1000 * math.sqrt(2 * doubt_mm / 1000 / gain_m_s2)  # The tightest.
        while len(counts) > 2 and counts[1][0] <= taken_ms - window_ms:
            counts.popleft()
        span_ms, counted_mm = max(1, taken_ms - counts[0][0]), abs(at_mm - counts[0][1])
        return (self._scale * counted_mm + lost_mm()) / span_ms + gain_m_s2 * span_ms / 2000
