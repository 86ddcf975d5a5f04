"""An input picks slowly, on its front contact's number, and drops on anything else."""

from vitalio.kernel.context import NEVER, Context
from vitalio.kernel.item import VAGUENESS, Item
from vitalio.kernel.loops import MADE, OPEN, UNPROVED, WRONG, Loops
from vitalio.kernel.plan import InputPlan
from vitalio.reasons import Reason
from vitalio_link.client_payloads import PICKED, PROVED_DROPPED


class Input(Item):
    kind = "input"

    def __init__(self, context: Context, plan: InputPlan, loops: Loops) -> None:
        super().__init__(context, plan.name)
        self._loops = loops
        self._front = loops.all[plan.front]
        self._back = None if plan.back is None else loops.all[plan.back]
        self._good_cycles = 0
        self._counted_cycle = -1

    def _judge(self, trouble: Reason | None, now: int) -> Reason:
        if not trouble:
            self.latch = self._proven_fault()
        doubt = self.latch or trouble or self._doubt()
        if doubt:
            self._good_cycles = 0
            return doubt
        if self._front.cycle > self._counted_cycle:
            self._counted_cycle = self._front.cycle
            self._good_cycles += 1
        if self._good_cycles < self._context.plan.pick_cycles:
            return Reason.CONFIRMING
        if self._back and self._state != PICKED and not self._loops.are_seen_open([self._back]):
            return Reason.CONFIRMING
        return Reason.PROVED

    def _is_proved_dropped(self) -> bool:
        if not self._back or self._back.reading is not MADE or self._front.reading is not OPEN:
            return False
        return self.cell[0] == PROVED_DROPPED or self._loops.are_seen_open([self._front])

    def _has_outlived_latch(self) -> bool:
        """A weld shows only while the relay is dropped, so no vaguer latch may hide it then."""
        if self.latch is Reason.UNCLEAN_STOP and self._is_proved_dropped():
            return True
        return self.latch in VAGUENESS and bool(self._proven_fault())

    def _proven_fault(self) -> Reason | None:
        front, back = self._front, self._back
        if front.crossed or (back and back.crossed):
            return Reason.CROSSED
        if back and front.reading is MADE and back.reading is MADE:
            together_ms = min(self._loops.lasted_ms(loop, -NEVER) for loop in (front, back))
            if together_ms >= self._loops.proof_ms(self._context.plan.settle_ms):
                return Reason.BOTH_MADE
        return None

    def _doubt(self) -> Reason | None:
        front = self._front.reading
        back = self._back.reading if self._back else OPEN
        if front is MADE and back is OPEN:
            return None
        if WRONG in (front, back):
            return Reason.WRONG_NUMBER
        if back is MADE:
            return Reason.BACK_MADE
        if UNPROVED in (front, back):
            return Reason.NO_PROOF
        return Reason.NEITHER_MADE if self._back else Reason.FRONT_OPEN
