"""A pair's loops and coils in the order that boards and verifier share, and the scan's timing."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from vitalio.site import schema
from vitalio.site.chips import CHIPS
from vitalio_link.loop_word import WORD_BYTES, rest_ms, word_ms
from vitalio_link.terminal_payloads import STALL_MS

# One pass of a board's main loop.
PASS_MS = 5
# The circuit behind an alternating pin must let its relay go within this.
ALTERNATING_HOLD_MS = 200


@dataclass(frozen=True)
class WiredLoop:
    item: str
    role: str
    tx: int
    rx: int

    @property
    def name(self) -> str:
        return f"{self.item}.{self.role}"


@dataclass(frozen=True)
class PairWiring:
    name: str
    pair: schema.Pair
    inputs: dict[str, schema.Input]
    outputs: dict[str, schema.Output]
    loops: tuple[WiredLoop, ...]
    uarts: int

    @property
    def turns(self) -> int:
        return math.ceil(len(self.loops) / self.uarts)

    @property
    def slot_ms(self) -> int:
        """One turn at the sender: a word of ten-bit bytes, in whole passes."""
        word_ms = WORD_BYTES * 10_000 / self.pair.baud
        return PASS_MS * math.ceil((word_ms + 1) / PASS_MS)

    @property
    def dwell_ms(self) -> int:
        """One turn at the receiver: all the sender's turns, a cut-off word, and a pass."""
        return (self.turns + 1) * self.slot_ms + PASS_MS

    @property
    def shortest_silence_ms(self) -> int:
        """Every turn at its longest, and one more dwell in which to hear the loop again."""
        return (self.turns + 1) * self.dwell_ms

    @property
    def silence_ms(self) -> int:
        # A sender that takes turns cannot queue words ahead, so its stalls need room as well.
        usual = max(self.shortest_silence_ms, 0 if self.turns == 1 else 160)
        return usual if self.pair.silence_ms is None else self.pair.silence_ms

    @property
    def float_ms(self) -> int:
        """In the level scan, how long a made contact can read open while no board reports a stall.

        A pin floats from when its UART leaves it until it is driven again, for up to one stall.
        The receiver then gives the level two turns to stand, and counts a stall as one at most.
        """
        turn_ms = word_ms(self.pair.baud) + rest_ms(self.pair.baud)
        return 0 if self.turns == 1 else STALL_MS + 2 * max(STALL_MS, turn_ms)

    def vital_settings(self, board: str, timing: schema.Timing) -> dict[str, Any]:
        """All that a board must agree on with the verifier. The session binds its digest."""
        is_output = board == self.pair.output_terminal
        coils = [output.a if is_output else output.b for output in self.outputs.values()]
        return {
            "role": "output" if is_output else "response",
            "loops": [loop.name for loop in self.loops],
            "loop_pins": [loop.tx if is_output else loop.rx for loop in self.loops],
            "coils": [[coil.pin, coil.drive] for coil in coils],
            "uarts": self.uarts,
            "baud": self.pair.baud,
            "slot_ms": self.slot_ms,
            "dwell_ms": self.dwell_ms,
            "silence_ms": self.silence_ms,
            "cycle_ms": timing.cycle_ms,
            "timeout_ms": timing.timeout_ms,
        }


def loops_of(name: str, item: schema.Input | schema.Output) -> list[WiredLoop]:
    roles = (
        ("front", "back") if isinstance(item, schema.Input) else ("released", "stage", "feedback")
    )
    loops = {role: getattr(item, role) for role in roles}
    return [WiredLoop(name, role, loop.tx, loop.rx) for role, loop in loops.items() if loop]


def wire_pairs(file: schema.SiteFile) -> dict[str, PairWiring]:
    """Order comes from names, so that rearranging the file outdates no board."""
    inputs: defaultdict[str, dict[str, schema.Input]] = defaultdict(dict)
    outputs: defaultdict[str, dict[str, schema.Output]] = defaultdict(dict)
    # Inputs with two loops go first, so that front and back fall into the same turn.
    for name in sorted(file.inputs, key=lambda name: (file.inputs[name].back is None, name)):
        inputs[file.inputs[name].pair][name] = file.inputs[name]
    for name in sorted(file.outputs):
        outputs[file.outputs[name].pair][name] = file.outputs[name]
    wirings = {}
    for name, pair in file.pairs.items():
        items = inputs[name] | outputs[name]
        loops = tuple(loop for each, item in items.items() for loop in loops_of(each, item))
        boards = (file.boards[pair.output_terminal], file.boards[pair.response_terminal])
        uarts = min(len(loops) or 1, *(CHIPS[board.chip].free_uarts for board in boards))
        wirings[name] = PairWiring(name, pair, inputs[name], outputs[name], loops, uarts)
    return wirings


def settle_ms(output: schema.Output, timing: schema.Timing) -> int:
    alternates = "alternating" in (output.a.drive, output.b.drive)
    return (output.settle_ms or timing.settle_ms) + (ALTERNATING_HOLD_MS if alternates else 0)
