"""Where on its route a train's leading antenna may be. Distances are in millimetres.

When a tag and the odometer disagree, either may be wrong. So both are kept, until a later tag
sides with one of them, and the train is supervised by whichever puts it further on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from vitalio.apps.tags.line import Reading


@dataclass(frozen=True)
class _Fix:
    """When the odometer showed `run_mm`, the antenna was from `least_mm` to `most_mm`."""

    run_mm: float
    least_mm: float
    most_mm: float
    lag_mm: float = 0.0  # How long before that the tag may have been read.

    @property
    def is_exact(self) -> bool:
        return self.least_mm == self.most_mm


class Position:
    def __init__(
        self, reading: Reading, slide_mm: float, start_block_mm: float, places_mm: Sequence[int]
    ) -> None:
        """The route's first tag is at 0, and the train stands anywhere in the block before it."""
        self._reading, self._slide_mm, self._places_mm = reading, slide_mm, places_mm
        self._fixes = [_Fix(0.0, -start_block_mm, 0.0)]
        self._ahead_mm = 0.0
        self.is_located = False

    def furthest_mm(self, run_mm: float, late_mm: float, witness_mm: float) -> float:
        """It may be `late_mm` further still. Beyond `witness_mm`, the tail would have told."""

        def by(fix: _Fix) -> float:
            since_mm = run_mm - fix.run_mm
            # A slide that goes unnoticed loses no more than the odometer counts.
            counted_mm = abs(since_mm) + fix.lag_mm
            slid_mm = min(self._slide_mm, counted_mm)
            doubt_mm = fix.lag_mm + slid_mm + self._reading.tolerance_mm(since_mm)
            head_mm = fix.most_mm + since_mm + doubt_mm + self._ahead_mm
            again_mm = self._slid_again_mm(fix, head_mm + late_mm)
            room_mm = max(0.0, witness_mm - head_mm - late_mm)
            return head_mm + min(again_mm, counted_mm - slid_mm, room_mm)

        return max(map(by, self._fixes))

    def nearest_mm(self, run_mm: float) -> float:
        return min(self._span(fix, run_mm)[0] for fix in self._fixes)

    def slid_by_mm(self, head_mm: float) -> float:
        """The most that unnoticed slides have lost since the start, with one after each tag."""
        return self._slide_mm + sum(
            min(self._slide_mm, max(0.0, head_mm - place_mm), (next_mm - place_mm) / 2)
            for place_mm, next_mm in pairwise(self._places_mm)
        )

    def miss_mm(self, place_mm: float, run_mm: float) -> float:
        """How much later than expected a tag has come."""
        return self._fixes[0].least_mm + run_mm - self._fixes[0].run_mm - place_mm

    def allows(self, place_mm: float, run_mm: float) -> bool:
        return bool(self._agreeing(place_mm, run_mm))

    def checked_over_mm(self, place_mm: float, run_mm: float) -> float:
        """The run since the nearest tag that confirms this one, or 0 if none does."""
        agreeing = self._agreeing(place_mm, run_mm)
        return min((abs(run_mm - fix.run_mm) for fix in agreeing if fix.is_exact), default=0.0)

    def read_tag(self, place_mm: float, run_mm: float, lag_mm: float) -> bool:
        """Return whether an earlier tag confirms this one."""
        fix = _Fix(run_mm, place_mm, place_mm, lag_mm)
        agreeing = self._agreeing(place_mm, run_mm)
        if not self.is_located:
            # Only the first tag cannot lie much further on than it should: the second is there.
            self._fixes, self.is_located = [*self._fixes, fix] if place_mm else [fix], True
        elif not any(each.is_exact for each in agreeing):
            self._fixes.append(fix)
        else:
            # Tags that agree in coming late may be a reader's backlog. So they move nothing back.
            if self._fixes[0] not in agreeing:
                self._ahead_mm += max(0.0, self.miss_mm(place_mm, run_mm))
            self._fixes = [fix]
            return True
        return False

    def resume(self, before_mm: float, furthest_mm: float, run_mm: float) -> None:
        """Since the odometer showed `before_mm`, it has run anywhere up to `furthest_mm`."""
        most_mm = furthest_mm - self._ahead_mm
        self._fixes, self.is_located = [_Fix(run_mm, self.nearest_mm(before_mm), most_mm)], True

    def _slid_again_mm(self, fix: _Fix, head_mm: float) -> float:
        """The wheel may slide anew after each tag, and so after each that was passed unread."""
        slid_mm = 0.0
        for place_mm, next_mm in pairwise(self._places_mm):
            past_mm = head_mm + slid_mm - place_mm
            if place_mm > fix.least_mm and past_mm > 0:
                slid_mm += min(self._slide_mm, past_mm, (next_mm - place_mm) / 2)
        return slid_mm

    def _agreeing(self, place_mm: float, run_mm: float) -> list[_Fix]:
        spans = ((fix, *self._span(fix, run_mm)) for fix in self._fixes)
        return [fix for fix, least_mm, most_mm in spans if least_mm <= place_mm <= most_mm]

    def _span(self, fix: _Fix, run_mm: float) -> tuple[float, float]:
        since_mm = run_mm - fix.run_mm
        slack_mm = self._reading.tolerance_mm(since_mm)
        return fix.least_mm + since_mm - slack_mm, fix.most_mm + since_mm + slack_mm
