"""How far past its tags a train's head may have been, if its reader is late. In millimetres.

A late reader only makes the train measure short, and a slide can hide that it has grown later.
So no tag of the head ends any doubt until the tail, at most a train's length behind, bears it out.
"""

_LATEST_READ_MS = 10_000  # The longest delay of a reader that is allowed for.


class Lateness:
    def __init__(self, longest_mm: float, top_speed_kmh: int) -> None:
        self._longest_mm = longest_mm
        self._most_mm = top_speed_kmh / 3.6 * _LATEST_READ_MS
        self._known_mm = 0.0
        # For each tag that the tail has yet to measure: the run at it, and the doubt that it ended.
        self._unproved: dict[int, tuple[float, float]] = {}

    def head_reads(self, number: int, run_mm: float, ended_mm: float) -> None:
        self._unproved[number] = run_mm, max(0.0, ended_mm)

    def tail_reads(self, number: int, apart_mm: float) -> None:
        """The tail came to this tag at least `apart_mm` after the head seemed to."""
        self._known_mm = max(0.0, self._longest_mm - apart_mm)
        self._unproved = {n: each for n, each in self._unproved.items() if n > number}

    def cut(self, run_mm: float) -> None:
        """No distance can be compared across this point, so the present doubt stays."""
        self._known_mm, self._unproved = self.most_mm(run_mm), {}

    def most_mm(self, run_mm: float) -> float:
        late_mm = self._known_mm
        if self._unproved:
            reads_mm, ended_mm = zip(*self._unproved.values(), strict=True)
            by_tail_mm = self._longest_mm - (run_mm - min(reads_mm))
            late_mm = max(late_mm, min(late_mm + sum(ended_mm), by_tail_mm))
        return min(late_mm, self._most_mm)
