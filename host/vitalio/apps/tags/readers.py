"""One antenna's reader: the tags that it has read, and when it was last heard."""

from vitalio.apps.tags.codec import Tag, Voter
from vitalio.apps.tags.line import Reading
from vitalio.apps.tags.serial_lines import LineSplitter, parse_reader


class Reader:
    def __init__(self, reading: Reading, now_ms: int) -> None:
        self._reading, self._heard_ms = reading, now_ms
        self._lines, self._voter = LineSplitter(), Voter()
        self._has_spoken = False
        self.heard_at_mm = 0.0  # The odometer, at its last line.
        self._last_tag: Tag | None = None
        self._last_tag_at_mm = 0.0

    def feed(self, now_ms: int, data: bytes, at_mm: float) -> list[tuple[Tag, bool]]:
        """Each tag, and whether the antenna has come to it anew or is merely still over it."""
        tags, over_mm = [], self.lag_mm(at_mm) + self._reading.tolerance_mm(0)
        for read in map(parse_reader, self._lines.feed(data)):
            if read is not None:
                self._heard_ms, self.heard_at_mm, self._has_spoken = now_ms, at_mm, True
            if tag := self._voter.add(read or b""):
                is_new = tag != self._last_tag or abs(at_mm - self._last_tag_at_mm) > over_mm
                self._last_tag, self._last_tag_at_mm = tag, at_mm
                tags.append((tag, is_new))
        return tags

    def lag_mm(self, at_mm: float) -> float:
        """How far the train has run since the last line."""
        return abs(at_mm - self.heard_at_mm) if self._has_spoken else 0.0

    def is_overdue(self, now_ms: int) -> bool:
        return now_ms - self._heard_ms > self._reading.silence_ms

    def is_working(self, now_ms: int) -> bool:
        return self._has_spoken and not self.is_overdue(now_ms)
