"""Two boards, the loops between them, and the inputs and outputs that rest on those loops."""

from vitalio.kernel.context import NEVER, Context
from vitalio.kernel.input import Input
from vitalio.kernel.item import Item
from vitalio.kernel.loops import Loops
from vitalio.kernel.output import Output
from vitalio.kernel.plan import PairPlan
from vitalio.kernel.terminal import TerminalLink
from vitalio.reasons import Reason
from vitalio_link.frame import Frame
from vitalio_link.session import TOKENS_PER_TIMEOUT
from vitalio_link.terminal_payloads import encode_command


class Pair:
    def __init__(self, context: Context, plan: PairPlan, first_cycle_at: int) -> None:
        self._context = context
        self.output_terminal = TerminalLink(context, plan.output_terminal, 0)
        self.response_terminal = TerminalLink(context, plan.response_terminal, plan.loops)
        self._loops = Loops(context, plan, self.output_terminal, self.response_terminal)
        self.loops = tuple(self._loops.all)  # for display only
        settles_ms = [context.plan.settle_ms, *(each.settle_ms for each in plan.outputs)]
        self.proof_ms = self._loops.proof_ms(max(settles_ms))  # likewise
        self._outputs = [Output(context, each, self._loops) for each in plan.outputs]
        self.items: list[Item] = [Input(context, each, self._loops) for each in plan.inputs]
        self.items += self._outputs
        # Far enough apart that each exchange has a token of its own, and challenges are bounded.
        self._spacing_ms = -(-context.plan.timeout_ms // TOKENS_PER_TIMEOUT)
        self._cycle = 0
        self._cycle_at = self._exchange_at = first_cycle_at
        self._exchanged_at = -NEVER
        self._leases = (0, 0)
        self._expires_at = NEVER

    @property
    def wake_at(self) -> int:
        return min(self._exchange_at, self._expires_at)

    @property
    def reads_levels(self) -> bool:
        return self._loops.reads_levels

    def receive(self, link: TerminalLink, frame: Frame, now: int) -> None:
        was_up = link.is_up
        report = link.receive(frame, now)
        if report is None:
            self.exchange_soon(now)
        elif link is self.response_terminal:
            self._loops.take(report, now)
        elif was_up and not self._outputs and not link.is_doubled(now):
            # The output terminal reports no loops, so this can drop no input.
            return
        self.review(now)

    def tick(self, now: int) -> None:
        if now >= self._expires_at:
            self.review(now)
        if now >= self._exchange_at:
            self._exchange(now)

    def review(self, now: int) -> None:
        output, response = self.output_terminal, self.response_terminal
        output.expire(now)
        response.expire(now)
        self._expires_at = min(self._loops.expire(now), output.expires_at, response.expires_at)
        trouble = self._trouble(now)
        for item in self.items:
            item.review(trouble, now)
        leases_a = leases_b = 0
        for each in self._outputs:
            leases_a |= each.coil_bit * each.stage.leases_a
            leases_b |= each.coil_bit * each.stage.leases_b
        if (leases_a, leases_b) != self._leases:
            self._leases = (leases_a, leases_b)
            self.exchange_soon(now)

    def _trouble(self, now: int) -> Reason | None:
        output, response = self.output_terminal, self.response_terminal
        if not self._context.crypto_is_sound:
            return Reason.CRYPTO_UNIT
        if output.is_doubled(now):
            return Reason.TWO_OUTPUT_TERMINALS
        if response.is_doubled(now):
            return Reason.TWO_RESPONSE_TERMINALS
        if output.is_refused_as_virtual or response.is_refused_as_virtual:
            return Reason.VIRTUAL_BOARD
        if not output.is_up:
            if output.is_outdated:
                return Reason.OUTPUT_TERMINAL_OUTDATED
            return Reason.OUTPUT_TERMINAL_SILENT
        if not response.is_up:
            if response.is_outdated:
                return Reason.RESPONSE_TERMINAL_OUTDATED
            return Reason.RESPONSE_TERMINAL_SILENT
        return None

    def exchange_soon(self, now: int) -> None:
        # Strictly later than now, so that the answer counts as given after the change.
        soon = max(now + 1, self._exchanged_at + self._spacing_ms)
        self._exchange_at = min(self._exchange_at, soon)

    def _exchange(self, now: int) -> None:
        if now >= self._cycle_at:
            self._cycle += 1
            # Keep the phase after a stall, or every pair would fall into step.
            cycle_ms = self._context.plan.cycle_ms
            self._cycle_at = now + cycle_ms - (now - self._cycle_at) % cycle_ms
        self._exchanged_at = now
        self._exchange_at = max(self._cycle_at, now + self._spacing_ms)
        by_levels = self.reads_levels
        seed = self._loops.challenge(self._cycle, by_levels, now)
        self.output_terminal.send(encode_command(self._leases[0], seed, by_levels), now)
        self.response_terminal.send(encode_command(self._leases[1], b"", by_levels), now)
