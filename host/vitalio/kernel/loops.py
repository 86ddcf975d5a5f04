"""The evidence: challenges sent through a pair's loops, and what came back."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

from vitalio.kernel.context import NEVER, Context
from vitalio.kernel.plan import PairPlan
from vitalio.kernel.terminal import TerminalLink
from vitalio_link.naming import loop_label
from vitalio_link.terminal_payloads import (
    COUPLED,
    HEARD,
    LONGEST_MS,
    NUMBER_BYTES,
    NUMBERS_PER_TAG,
    SEED_BYTES,
    SILENT,
    STALL_MS,
    number_message,
    numbers_message,
)

_MAX_GAPS = 4


class Reading(Enum):
    UNPROVED = auto()
    WRONG = auto()
    OPEN = auto()
    MADE = auto()


# Looking a member up on its enum costs as much as the rest of a comparison.
UNPROVED, WRONG, OPEN, MADE = Reading.UNPROVED, Reading.WRONG, Reading.OPEN, Reading.MADE


@dataclass(eq=False)
class Loop:
    reading: Reading = UNPROVED
    since: int = NEVER  # when the reading last changed, as the kernel saw it
    steady_since: int = NEVER  # since when it has had no gap, as the response terminal says
    challenged_at: int = -NEVER  # when the number that made it MADE was issued
    cycle: int = 0  # and in which cycle
    crossed: bool = False  # the last report mixed this loop's number up with another's
    source: "Loop | None" = None  # for display only: whose number the last report had here
    coupled: bool = False  # for display only: words pass its contact although it is open

    def read(self, reading: Reading, now: int) -> None:
        if reading is not self.reading:
            self.reading, self.since = reading, now


class Loops:
    def __init__(
        self, context: Context, plan: PairPlan, output: TerminalLink, response: TerminalLink
    ) -> None:
        self._context = context
        self._label = loop_label(context.plan.site, plan.output_terminal.id)
        self._challenges: deque[tuple[int, list[bytes]]] = deque()
        self._expected: dict[bytes, tuple[Loop, int, int]] = {}
        self._float_ms = plan.float_ms
        self._reported_at = NEVER
        # Where reports were lost: when the gap began and ended, and the loops' counts before it.
        self._gaps: deque[tuple[int, int, list[int]]] = deque(maxlen=_MAX_GAPS)
        self.output = output
        self.response = response
        self.silence_ms = plan.silence_ms
        self.all = [Loop() for _ in range(plan.loops)]

    @property
    def answered_at(self) -> int:
        """Both boards have answered a frame that was sent then, or later."""
        return min(self.output.answered_at, self.response.answered_at)

    @property
    def reads_levels(self) -> bool:
        """Whether the pair uses the level scan, which takes both boards."""
        return self.output.reads_levels and self.response.reads_levels

    def challenge(self, cycle: int, by_levels: bool, now: int) -> bytes:
        """Return a fresh seed, and expect its numbers for one timeout."""
        self._forget_stale_numbers(now)
        seed = self._context.random(SEED_BYTES)
        per_tag, message = (NUMBERS_PER_TAG, numbers_message) if by_levels else (1, number_message)
        compute, numbers, tag = self._context.crypto.compute, [], b""
        for place, loop in enumerate(self.all):
            if place % per_tag == 0:
                tag = compute(self._label, message(seed, place))
            number, tag = tag[:NUMBER_BYTES], tag[NUMBER_BYTES:]
            numbers.append(number)
            self._expected[number] = (loop, now, cycle)
        self._challenges.append((now, numbers))
        return seed

    def take(self, report: list[tuple[int, int, bytes]], now: int) -> None:
        self._forget_stale_numbers(now)
        if self.response.has_lost_reports:
            self._note_gap(now)
        moved = self._moved_unheard(report) if self._gaps else []
        self._reported_at = now
        for loop in self.all:
            loop.crossed, loop.source = False, None
        for loop, (state, steady_ms, number) in zip(self.all, report, strict=True):
            loop.steady_since = now - steady_ms
            loop.coupled = state == COUPLED
            if state != HEARD:
                loop.read(OPEN if state in (SILENT, COUPLED) else UNPROVED, now)
                continue
            owner, challenged_at, cycle = self._expected.get(number, (None, 0, 0))
            loop.source = owner
            if owner is loop:
                loop.read(MADE, now)
                loop.challenged_at, loop.cycle = challenged_at, cycle
                continue
            loop.read(WRONG, now)
            if owner:
                loop.crossed = owner.crossed = True
        for loop, reading in moved:
            if loop.reading is reading:
                loop.read(UNPROVED, now)

    def expire(self, now: int) -> int:
        """Void what has grown stale, and return when the next proof will."""
        expires_at = NEVER
        for loop in self.all:
            if loop.reading is MADE:
                until = loop.challenged_at + self._context.plan.timeout_ms
                if until <= now:
                    loop.read(UNPROVED, now)
                elif until < expires_at:
                    expires_at = until
        return expires_at

    def proof_ms(self, settle_ms: int) -> int:
        """How long a surprise must last to be a fault: the relay settles, then is scanned twice."""
        return settle_ms + 2 * self.silence_ms + STALL_MS

    def are_seen_open(self, loops: Iterable[Loop]) -> bool:
        """Whether both boards vouch for a whole scan in which these silent loops were silent.

        A loop also falls silent when a board stops running, which says nothing of its contact.
        """
        began = max(self.output.running_since, self.response.running_since)
        return all(
            max(loop.since, began + self.silence_ms) <= self.answered_at
            and self.has_outlasted_float(loop.since)
            for loop in loops
        )

    def has_outlasted_float(self, since: int) -> bool:
        """Whether no floating pin can still hide a contact that has been made since then.

        The timed scan takes no level for evidence.
        """
        began = max(since, self.output.running_since, self.response.running_since)
        return not self.reads_levels or began + self._float_ms <= self.answered_at

    def lasted_ms(self, loop: Loop, not_before: int) -> int:
        """How long the loop is known to have read as it does, whatever the network's delays.

        Only latching rests on this, never picking: it takes the boards' word for durations.
        """
        start = max(not_before, loop.steady_since, self.response.running_since)
        end = self.response.answered_at
        if loop.reading is OPEN:
            # Silence says nothing of the contact while the sender may have been dead.
            start = max(start, self.output.running_since)
            end = min(end, self.output.answered_at)
        return end - start

    def _note_gap(self, now: int) -> None:
        # In the timed scan, one missed word starts a loop's count again too.
        if self.reads_levels:
            counts = [self._reported_at - loop.steady_since for loop in self.all]
            self._gaps.append((self._reported_at, now, counts))

    def _moved_unheard(self, report: list[tuple[int, int, bytes]]) -> list[tuple[Loop, Reading]]:
        """The loops whose counts have started again. Their changes count, however late."""
        answered_at, moved = self.response.answered_at, []
        for began_at, _, counts in self._gaps:
            # The least that the board's clock can have counted since the gap began.
            passed_ms = max(0, answered_at - began_at) * 9 // 10
            moved += [
                (loop, loop.reading)
                for loop, before_ms, (_, steady_ms, _) in zip(self.all, counts, report, strict=True)
                if loop.reading in (MADE, OPEN)
                and loop.since <= began_at
                and steady_ms < min(before_ms + passed_ms, LONGEST_MS)
            ]
        # News can be dated only by the last command, so the next command's answer is judged too.
        while self._gaps and self._gaps[0][1] <= answered_at:
            self._gaps.popleft()
        return moved

    def _forget_stale_numbers(self, now: int) -> None:
        while self._challenges and self._challenges[0][0] + self._context.plan.timeout_ms <= now:
            for number in self._challenges.popleft()[1]:
                self._expected.pop(number, None)
