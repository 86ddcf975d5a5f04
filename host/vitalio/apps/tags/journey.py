"""The second closed loop: one train's tags, checked against its authority and its odometer.

Distances are in millimetres along the route. `run_mm` is the odometer's, since the start.
"""

from collections import deque
from collections.abc import Mapping
from itertools import accumulate

from vitalio.apps.station.events import Event
from vitalio.apps.tags.codec import PROOF_BYTES, Tag
from vitalio.apps.tags.lateness import Lateness
from vitalio.apps.tags.line import Reading, Train, mm
from vitalio.apps.tags.messages import Authority, Fault
from vitalio.apps.tags.odometer import SlidingSpeed
from vitalio.apps.tags.pattern import Restriction
from vitalio.apps.tags.position import Position


class Journey:
    def __init__(
        self, authority: Authority, train: Train, reading: Reading, names: Mapping[int, str]
    ) -> None:
        self._names = names
        self.authority, self._train, self._reading = authority, train, reading
        self.echo = authority.echo()
        self._gap_mm = 2 * mm(reading.tag_offset_m)
        steps = [step for leg in authority.legs[1:] for step in (self._gap_mm, leg.distance_mm)]
        # Where each tag lies; the last entry is the destination's far tag, never to be reached.
        self._places_mm = [0, *accumulate(steps)]
        self.top_speed_kmh = max(leg.speed_kmh for leg in authority.legs)
        slide_mm = train.slide_mm(self.top_speed_kmh)
        self.sliding_speed = SlidingSpeed(train, reading, slide_mm)
        start_block_mm = authority.legs[0].distance_mm + self._gap_mm
        self._position = Position(reading, slide_mm, start_block_mm, self._places_mm)
        self._head_margin_mm = reading.head_margin_mm(train)
        self.tolerance_m = reading.tolerance_m
        self.head_tags = 0
        self.tail_tags = 0
        self.proof = bytes(PROOF_BYTES)
        self.length_mm: float | None = None
        self._is_measured = self.has_doubted_tail = self._may_have_new_head = False
        noise_mm = reading.tolerance_mm(0) / 2  # The position's own tolerance covers it.
        self._lateness = Lateness(mm(train.max_length_m) - noise_mm, self.top_speed_kmh)
        self.faults: list[tuple[Fault, str]] = []
        self.events: list[Event] = []
        self._tail_next = 0
        self._tail_reached = -1  # The furthest tag that it has read, whatever the odometer showed.
        self._former_head_tags = 0  # Read before the leading reader's last silence.
        self._head_read_at_mm: dict[int, float] = {}
        # Tags found at the right distance from an earlier one, and the tail's margin past each.
        self._in_place: dict[int, float] = {}
        self._last_read = -1
        # Tags that the rear antenna has read, and that the end of the train has yet to clear.
        self._clearing: deque[tuple[int, Tag, float]] = deque()

    @property
    def arrived(self) -> bool:
        return self.tail_tags == len(self.authority.marks)

    @property
    def located(self) -> bool:
        return self._position.is_located

    def head_reads(self, tag: Tag, run_mm: float, lag_mm: float = 0.0) -> None:
        """`lag_mm` is how far the train has run since the reader's previous line."""
        number = self._identify(tag)
        if number is None:
            return
        if number in self._head_read_at_mm:
            if abs(run_mm - self._head_read_at_mm[number]) > self._reading.tolerance_mm(0):
                self._fault(Fault.OUT_OF_ORDER, f"{self._name(number)} was read twice")
            return
        place_mm = self._places_mm[number]
        is_due = self._position.allows(place_mm, run_mm) if self.located else number <= 1
        # Only a tail that has yet to come to the tag bounds how late this reading may be.
        is_passed = number < self._last_read or number <= self._tail_reached
        if is_passed or (number > self.head_tags and not is_due):
            self._fault(Fault.OUT_OF_ORDER, f"{self._name(number)} came out of turn")
            return
        if number > self.head_tags:
            self._fault(Fault.MISSING_TAG, f"{self._name(self.head_tags)} was not read")
        elif not is_due:
            metres = self._position.miss_mm(place_mm, run_mm) / 1000
            reason = f"{self._name(number)} is {metres:+.1f} m out of place, or the wheel slipped"
            self._fault(Fault.MOVED_TAG, reason)
        before_mm = self._furthest_mm(run_mm)
        self._head_read_at_mm[number], self._last_read = run_mm, number
        self.head_tags = max(self.head_tags, number + 1)
        # A tag out of a block has that whole block between it and the one that it frees.
        over_mm = self._position.checked_over_mm(place_mm, run_mm) if number % 2 else 0.0
        is_confirmed = self._position.read_tag(place_mm, run_mm, lag_mm)
        self._lateness.head_reads(number, run_mm, before_mm - self._furthest_mm(run_mm))
        if is_confirmed:
            self._may_have_new_head = False
            self._in_place[number] = self._reading.tail_margin_mm(self._train, over_mm)
            if number % 2:
                self._tell(number // 2 + 1, "entered", f"from block {self._block(number // 2)}")

    def passes(self, tag: Tag, is_head: bool) -> None:
        """Take a tag that was read while the odometer could not be believed."""
        number = self._identify(tag)
        if number is None:
            return
        if not is_head:
            self._tail_follows(number)
            return
        if number < self._last_read:
            self._fault(Fault.OUT_OF_ORDER, f"{self._name(number)} came out of turn")
        self.head_tags, self._last_read = max(self.head_tags, number + 1), number

    def resume(self, before_mm: float, unseen_mm: float, run_mm: float) -> None:
        """Go on after a run of up to `unseen_mm`, across which no distance can be compared."""
        self._position.resume(before_mm, self._furthest_mm(before_mm) + unseen_mm, run_mm)
        self._lateness.cut(before_mm)
        self._head_read_at_mm.clear()
        # Rolling back over a nearer tag would have looked like standing on it.
        left_mm = before_mm - self._reading.tolerance_mm(0) - self._reading.field_mm
        self._clearing = deque((n, tag, run_mm) for n, tag, at in self._clearing if at < left_mm)

    def doubt_tail(self) -> None:
        """What read the tags that are not yet proved may no longer be coupled."""
        self._clearing.clear()
        self.has_doubted_tail = True

    def doubt_reader(self, is_head: bool) -> None:
        """The train may have been made up anew, and this reader moved to its new end."""
        self._is_measured = False
        if is_head:
            self._may_have_new_head, self._former_head_tags = True, self.head_tags

    def measure_again(self) -> None:
        """The tail may have seemed late because a slide made the train measure short."""
        self._is_measured = False

    def tail_comes_to(self, tag: Tag) -> None:
        """If it has been there before, the train has gone back, whatever the odometer says."""
        number = self._identify(tag)
        if number is None:
            return
        self._clearing = deque(each for each in self._clearing if each[0] < number)
        if number // 2 < self.tail_tags // 2:
            self._fault(Fault.WRONG_WAY, f"the tail is back at {self._name(number)}")

    def tail_reads(
        self, tag: Tag, run_mm: float, lag_mm: float = 0.0, uncounted_mm: float = 0.0
    ) -> None:
        """`uncounted_mm` is what the odometer may have yet to tell, of the run before this tag."""
        number = self._identify(tag)
        if number is None or not self._tail_follows(number) or number < self._tail_next:
            return
        if number not in self._head_read_at_mm:
            self._tail_next = number + 1
            return
        length_mm = run_mm - self._head_read_at_mm[number]
        is_late = lag_mm > self._reading.tolerance_mm(0)
        self._lateness.tail_reads(number, length_mm - lag_mm if is_late else length_mm)
        # A late line would make a train that has been divided measure as long as it was.
        if is_late and not self._is_measured:
            self._tail_next = number + 1
            return
        slack_mm = self._reading.tolerance_mm(length_mm)
        shortest_mm = max(slack_mm / 2, (self.length_mm or 0) - slack_mm)
        if not shortest_mm <= length_mm <= self._longest_mm():
            self._fault(Fault.WRONG_LENGTH, f"the train measures {length_mm / 1000:.1f} m")
            return
        if not self._is_measured:
            self.length_mm, self._is_measured = length_mm, number >= self._former_head_tags
        self._tail_next = number + 1
        # A tag that may have been moved proves nothing about where the tail is.
        if number in self._in_place:
            self._clearing.append((number, tag, run_mm + uncounted_mm))

    def clear_behind(self, run_mm: float) -> None:
        """Prove each tag that the overhang has passed, with room to roll back."""
        while self._clearing:
            number, tag, read_at_mm = self._clearing[0]
            if run_mm - read_at_mm < self._in_place[number]:
                return
            self._clearing.popleft()
            for leg in range(self.tail_tags // 2, (number + 1) // 2):
                self._tell(leg, "left", f"towards block {self._block(leg + 1)}")
            self.tail_tags, self.proof = number + 1, tag.proof(self.authority.lock_id)

    def check_overdue(self, run_mm: float) -> None:
        number = self.head_tags
        if not self.located:
            first_mm = self.authority.legs[0].distance_mm + self._gap_mm
            if run_mm > first_mm + self._reading.tolerance_mm(first_mm):
                self._fault(Fault.MISSING_TAG, f"{self._name(0)} was not read")
        elif number < len(self.authority.marks) and (
            self._position.nearest_mm(run_mm) > self._places_mm[number]
        ):
            self._fault(Fault.MISSING_TAG, f"{self._name(number)} was not read")
            self.head_tags += 1
        for number, read_at_mm in self._head_read_at_mm.items():
            if number >= self._tail_next and run_mm - read_at_mm > self._longest_mm():
                reason = f"the tail missed {self._name(number)}; the train may have parted"
                self._fault(Fault.DEAD_READER, reason)
                self._lateness.cut(run_mm)  # From here on, this tag bounds the head no more.
                self._tail_next = number + 1

    def restrictions(self, run_mm: float, limit: int, unseen_mm: float = 0.0) -> list[Restriction]:
        """Each block's speed until the tail has left it, and last a stop at the end of `limit`."""
        head_mm = self._head_mm(run_mm) + unseen_mm
        nose_mm = head_mm + self._train.overhang_mm
        tail_mm = self._position.nearest_mm(run_mm) - self._shift_mm()
        longest_mm = mm(self._train.max_length_m)
        tail_mm -= longest_mm + self._reading.tolerance_mm(longest_mm) + self._train.overhang_mm
        # An old count at the last tag makes the run since then seem longer.
        tail_mm -= self.top_speed_kmh / 3.6 * (self._train.odometer_age_ms or 0)
        found = []
        for number, leg in enumerate(self.authority.legs[: limit + 1]):
            # The odometer may count too much, and a proof may be of a former tail.
            is_proved = number < min(self.tail_tags // 2, limit)
            is_clear = self._is_measured or tail_mm >= self._places_mm[2 * number] + self._gap_mm
            if not (is_proved and is_clear):
                start_mm = self._places_mm[2 * number - 2] if number else nose_mm
                found.append(Restriction((start_mm - nose_mm) / 1000, leg.speed_kmh / 3.6))
        stop_mm = self._places_mm[2 * limit] - self._head_margin_mm
        return [*found, Restriction((stop_mm - head_mm) / 1000, 0.0)]

    def slides_mm(self, run_mm: float) -> tuple[float, float]:
        """What slides may have lost in all: up to the last tag read, and up to the head."""
        slid_by_mm = self._position.slid_by_mm
        behind_mm = slid_by_mm(self._places_mm[self._last_read]) if self._last_read >= 0 else 0.0
        return behind_mm, slid_by_mm(self._head_mm(run_mm))

    def _tail_follows(self, number: int) -> bool:
        self._tail_reached = max(self._tail_reached, number)
        if number >= self.head_tags:
            self._fault(Fault.OUT_OF_ORDER, f"the tail read {self._name(number)} before the head")
        return number < self.head_tags

    def _head_mm(self, run_mm: float) -> float:
        return self._furthest_mm(run_mm) + max(self._shift_mm(), self._lateness.most_mm(run_mm))

    def _shift_mm(self) -> int:
        # Whatever was coupled on or taken off, the old head and the new each shared a train with
        # the odometer. The tail is no witness to that: it may have been changed too.
        return mm(self._train.max_length_m) if self._may_have_new_head else 0

    def _furthest_mm(self, run_mm: float) -> float:
        # A tail that reads a tag before the head is a fault, which brakes the train.
        witness_mm = self._places_mm[self.head_tags] + mm(self._train.max_length_m)
        return self._position.furthest_mm(run_mm, self._lateness.most_mm(run_mm), witness_mm)

    def _identify(self, tag: Tag) -> int | None:
        mark = tag.mark(self.authority.lock_id)
        if mark in self.authority.marks:
            return self.authority.marks.index(mark)
        self._fault(Fault.FOREIGN_TAG, f"tag {tag.uid.hex().upper()} is not on this route")
        return None

    def _longest_mm(self) -> float:
        length_mm = (self._is_measured and self.length_mm) or mm(self._train.max_length_m)
        return length_mm + self._reading.tolerance_mm(length_mm)

    def _block(self, leg: int) -> str:
        block = self.authority.legs[leg].block
        return self._names.get(block, str(block))

    def _name(self, number: int) -> str:
        return (
            f"the tag {'into' if number % 2 else 'out of'} block {self._block((number + 1) // 2)}"
        )

    def _fault(self, fault: Fault, reason: str) -> None:
        self.faults.append((fault, reason))

    def _tell(self, leg: int, state: str, reason: str) -> None:
        self.events.append(Event("block", self._block(leg), state, reason))
