"""An output picks in two proven stages: prove released, lease A, prove A, lease B."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

from vitalio.kernel.context import NEVER, Context
from vitalio.kernel.item import PICKING, Item
from vitalio.kernel.loops import MADE, OPEN, WRONG, Loop, Loops, Reading
from vitalio.kernel.plan import OutputPlan
from vitalio.reasons import Reason
from vitalio_link.terminal_payloads import STALL_MS


@dataclass(frozen=True)
class Stage:
    number: int
    leases_a: bool
    leases_b: bool
    expected: dict[str, Reading]
    waiting: Reason


RELEASED = Stage(
    0, False, False, {"stage": OPEN, "feedback": OPEN, "released": MADE}, Reason.PROVING_RELEASED
)
FIRST = Stage(1, True, False, {"stage": MADE, "feedback": OPEN, "released": OPEN}, Reason.PROVING_A)
SECOND = Stage(2, True, True, {"stage": MADE, "feedback": MADE, "released": OPEN}, Reason.PROVING_B)

# What it means when a loop reads the opposite of what its stage expects.
FAULTS = {
    ("stage", MADE): Reason.A_STUCK,
    ("stage", OPEN): Reason.A_FAILED,
    ("feedback", MADE): Reason.OUTPUT_STUCK,
    ("feedback", OPEN): Reason.OUTPUT_FAILED,
    ("released", MADE): Reason.RELEASED_BRIDGED,
    ("released", OPEN): Reason.NOT_RELEASED,
}


class Output(Item):
    kind = "output"

    def __init__(self, context: Context, plan: OutputPlan, loops: Loops) -> None:
        super().__init__(context, plan.name)
        self._loops = loops
        self._watched = {role: loops.all[place] for role, place in plan.loops.items()}
        self._settle_ms = plan.settle_ms
        self._pumping = list(compress((loops.output, loops.response), plan.pumped))
        self.coil_bit = 1 << plan.coil
        self.demands = 0
        # Those of the demands that end at the next drop: for each holder, what withdraws it.
        self.single_demands: dict[object, Callable[[], None]] = {}
        self.stage = RELEASED
        self._entered_at = NEVER
        # When both boards were known to have received this stage's leases.
        self._confirmed_at = NEVER
        self._progressed_at = NEVER

    def _judge(self, trouble: Reason | None, now: int) -> Reason:
        # Any lease may have picked the relay, proved or not: A's is enough beside a welded B.
        before = self.stage.number
        reason = self._advance(trouble, now)
        has_dropped = self._reason in PICKING and reason not in PICKING
        if self.latch or has_dropped or self.stage.number < before:
            while self.single_demands:
                self.single_demands.popitem()[1]()
            if not self.demands and self.stage is not RELEASED:
                self._enter(RELEASED, now)
                return Reason.INTERRUPTED
        return reason

    def _is_proved_dropped(self) -> bool:
        return self.stage is RELEASED and self._may_move_on()

    def _advance(self, trouble: Reason | None, now: int) -> Reason:
        if not trouble:
            if self._loops.answered_at > self._entered_at:
                self._confirmed_at = min(self._confirmed_at, now)
            self.latch = self._proven_fault()
        if self._pumping and any(board.has_stalled for board in self._pumping):
            # The board rests this relay. No loop need show the drop, or its report may be lost.
            trouble = trouble or Reason.INTERRUPTED
        trouble = self.latch or trouble
        if trouble:
            self._enter(RELEASED, now)
            return trouble

        stage = self._next_stage(now)
        if stage is not self.stage:
            self._enter(stage, now)
        if stage is SECOND and self._is_proved():
            self._progressed_at = now
            has_feedback = "feedback" in self._watched
            return Reason.PROVED if has_feedback else Reason.PROVED_WITHOUT_FEEDBACK
        if any(loop.reading is WRONG for loop in self._watched.values()):
            return Reason.WRONG_NUMBER
        return stage.waiting if self.demands else Reason.NOT_DEMANDED

    def _next_stage(self, now: int) -> Stage:
        if not self.demands:
            return RELEASED
        if self.stage is RELEASED:
            return FIRST if self._may_move_on() else RELEASED
        # Doubt that never hardens into a proven fault must not hold a lease for ever.
        patience_ms = self._loops.proof_ms(self._settle_ms) + 2 * self._context.plan.timeout_ms
        if now - self._progressed_at > patience_ms:
            return RELEASED
        if self.stage is FIRST:
            # With A picked, a welded B picks the output. Give the feedback loop time to show it,
            # within one run of the board, and even through a stall that is too short to break it.
            settled_at = self._watched["stage"].since + self._settle_ms
            began = max(settled_at, self._loops.response.running_since)
            was_watched = self._loops.answered_at - began >= self._loops.silence_ms + STALL_MS
            was_watched &= self._loops.has_outlasted_float(settled_at)
            return SECOND if was_watched and self._may_move_on() else FIRST
        a_is_proved = all(
            loop.reading is FIRST.expected[role]
            for role, loop in self._watched.items()
            if role != "feedback"
        )
        return SECOND if a_is_proved else FIRST

    def _enter(self, stage: Stage, now: int) -> None:
        self.stage, self._stage_number = stage, stage.number
        self._entered_at = self._progressed_at = now
        self._confirmed_at = NEVER

    def _may_move_on(self) -> bool:
        silent = (loop for loop in self._watched.values() if loop.reading is OPEN)
        return self._is_proved() and self._loops.are_seen_open(silent)

    def _is_proved(self) -> bool:
        """Every loop reads as expected, on evidence that was asked for during this stage."""
        return self._confirmed_at != NEVER and all(
            loop.reading is self.stage.expected[role]
            and (loop.reading is OPEN or loop.challenged_at > self._entered_at)
            for role, loop in self._watched.items()
        )

    def _proven_fault(self) -> Reason | None:
        if any(loop.crossed for loop in self._watched.values()):
            return Reason.CROSSED
        surprises: list[tuple[Loop, Reason]] = []
        for role, expected in self.stage.expected.items():
            loop = self._watched.get(role)
            if loop and loop.reading is (OPEN if expected is MADE else MADE):
                surprises.append((loop, FAULTS[role, loop.reading]))
        proof_ms = self._loops.proof_ms(self._settle_ms)
        if any(
            self._loops.lasted_ms(loop, self._confirmed_at) >= proof_ms for loop, _ in surprises
        ):
            # One fault upsets several loops. The first in the stage's table names it best.
            return surprises[0][1]
        return None
