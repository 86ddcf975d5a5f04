"""How a train may be moving while its odometer shows nothing, or nothing to believe."""

from collections import deque
from dataclasses import dataclass

from vitalio.apps.tags.line import Reading, Train
from vitalio.apps.tags.odometer import SPEED_WINDOW_MS

_MISSED_PULSES = 8


@dataclass(frozen=True)
class Bound:
    """The most speed, and the longest run, since the last count."""

    speed_m_s: float = 0.0
    run_mm: float = 0.0

    def after(self, train: Train, free_ms: int, braked_ms: int) -> "Bound":
        peak_m_s = self.speed_m_s + train.gain_m_s2 * free_ms / 1000
        end_m_s = max(0.0, peak_m_s - train.braking_m_s2 * braked_ms / 1000)
        free_mm = (self.speed_m_s + peak_m_s) / 2 * free_ms
        braked_mm = 1000 * (peak_m_s**2 - end_m_s**2) / (2 * train.braking_m_s2)
        return Bound(end_m_s, self.run_mm + free_mm + braked_mm)

    def less(self, counted_mm: float) -> "Bound":
        return Bound(self.speed_m_s, self.run_mm - counted_mm)


@dataclass(frozen=True)
class _Ended:
    """What a count has ended. Its bounds are less the run that it counted."""

    at_ms: int
    shown: Bound
    sliding: Bound
    counted_m_s: float
    hidden_m_s: float
    is_gap: bool  # The count may have been stuck, and shows too little until its window fills.


class UnseenRun:
    """`shown` starts from the speed of the last count, and `sliding` from what that may hide."""

    def __init__(self, train: Train, reading: Reading) -> None:
        self._train, self._tolerance_mm = train, reading.tolerance_mm(0)
        self.shown = self.sliding = Bound()
        self._counted_m_s = self._hidden_m_s = 0.0
        self._since_m_s = train.gain_m_s2 * SPEED_WINDOW_MS / 1000
        self.is_from_rest = True
        self.ran_ms: int | None = None  # When it last may have run, whatever the count.
        self._bites_at_ms = 0
        self._ended: deque[_Ended] = deque(maxlen=SPEED_WINDOW_MS)

    @property
    def may_be_moving(self) -> bool:
        return self.sliding.speed_m_s > 0

    @property
    def is_long(self) -> bool:
        return self.shown.run_mm > self._tolerance_mm

    @property
    def has_missed_pulses(self) -> bool:
        """Long even for a coarse odometer, under which a train creeps from pulse to pulse."""
        return self.shown.run_mm > self._tolerance_mm + _MISSED_PULSES * self._train.mm_per_pulse

    @property
    def was_long(self) -> bool:
        """A recent count has left out more than the tolerance, if the train ran all along."""
        return any(each.shown.run_mm > self._tolerance_mm for each in self._ended)

    def begin(self, shown_m_s: float = 0.0, sliding_m_s: float = 0.0) -> None:
        self.shown, self.sliding = Bound(shown_m_s), Bound(sliding_m_s)
        self._counted_m_s, self._hidden_m_s, self.is_from_rest = shown_m_s, 0.0, not shown_m_s

    def count(self, now_ms: int, shown_m_s: float, sliding_m_s: float, moved_mm: float) -> None:
        """A count that was stuck may look sound at first, so what it ends is kept for a while."""
        shown, sliding = self.shown.less(moved_mm), self.sliding.less(moved_mm)
        # To lose more than it counts is no unnoticed slide, however short the run.
        noise_mm = min(self._tolerance_mm / 4, max(moved_mm, self._train.mm_per_pulse))
        speeds_m_s = self._counted_m_s, self._hidden_m_s
        self._ended.append(_Ended(now_ms, shown, sliding, *speeds_m_s, shown.run_mm > noise_mm))
        self.begin(shown_m_s, sliding_m_s)

    def hide(self, hidden_m_s: float) -> None:
        """A slide may hide this much speed. A count that then sticks does not end that."""
        self._hidden_m_s = max(self._hidden_m_s, hidden_m_s)

    def most_m_s(self) -> float:
        """Unless the last count hid a slide."""
        gaps = (each.shown.speed_m_s + self._since_m_s for each in self._gaps())
        return max([self.shown.speed_m_s, *gaps])

    def counted_m_s(self) -> float:
        return max([self._counted_m_s, *(each.counted_m_s for each in self._gaps())])

    def hidden_m_s(self) -> float:
        return max([self._hidden_m_s, *(each.hidden_m_s for each in self._gaps())])

    def most_mm(self) -> float:
        return self.sliding.run_mm + max([0.0, *(each.sliding.run_mm for each in self._gaps())])

    def doubt(self, sliding_m_s: float) -> None:
        """The last count to be believed hid this speed, and may have been of the allowed age."""
        speed_m_s, lost_mm = max(self.sliding.speed_m_s, sliding_m_s), 0.0
        for each in self._ended:
            lost_mm = max(lost_mm, each.sliding.run_mm)
            if each.is_gap or each.sliding.run_mm > self._tolerance_mm / 4:
                speed_m_s = max(speed_m_s, each.sliding.speed_m_s + self._since_m_s)
        age_ms = (self._train.odometer_age_ms or 0) if speed_m_s else 0
        speed_m_s += self._train.gain_m_s2 * age_ms / 1000
        self.sliding = Bound(speed_m_s, self.sliding.run_mm + lost_mm + speed_m_s * age_ms)

    def step(self, now_ms: int, elapsed_ms: int, was_released: bool) -> None:
        while self._ended and now_ms - self._ended[0].at_ms > SPEED_WINDOW_MS:
            self._ended.popleft()
        if was_released:
            self._bites_at_ms = now_ms + self._train.reaction_ms
        free_ms = max(0, min(elapsed_ms, self._bites_at_ms - now_ms + elapsed_ms))
        motion = self._train, free_ms, elapsed_ms - free_ms
        if was_released or self.shown.speed_m_s:
            self.shown = self.shown.after(*motion)
            self.is_from_rest |= not self.shown.speed_m_s
        else:
            # A slide may have hidden as much speed again, which the brake takes off too.
            lost_m_s = self._train.braking_m_s2 * elapsed_ms / 1000
            self._counted_m_s = max(0.0, self._counted_m_s - lost_m_s)
        if was_released or self.may_be_moving:
            self.sliding = self.sliding.after(*motion)
        if self.may_be_moving:
            self.ran_ms = now_ms

    def _gaps(self) -> list[_Ended]:
        return [each for each in self._ended if each.is_gap]
