"""The sites that seeds are played on.

A run costs time by the pass and by the frame, so most sites are brisk: a 20 ms cycle, one pass a
cycle, and no more loops than UARTs. The others scan their loops in turns, in passes of real length.
"""

import functools
from dataclasses import dataclass
from pathlib import Path

from vitalio import Site
from vitalio.site.chips import CHIPS

_BRISK = "cycle_ms = 20, timeout_ms = 200, settle_ms = 60"
_QUICK = "cycle_ms = 40, timeout_ms = 400, settle_ms = 40"
# With time in each cycle for a board to take both copies.
_TWO_PATHS = "cycle_ms = 80, timeout_ms = 400, settle_ms = 60"
_INPUT = "front back"
_OUTPUT = "released stage feedback"


@dataclass(frozen=True)
class Layout:
    name: str
    # Out of each hundred seeds.
    seeds: int
    # For each pair, the loops of each of its inputs and outputs.
    pairs: tuple[tuple[str, ...], ...]
    timing: str = _BRISK
    pass_ms: int = 20
    baud: int = 9600
    chip: str = "esp32"
    drive: str = "high"
    # If not, its boards scan as they do beside a board with the first firmware.
    knows_levels: bool = True
    has_direct: bool = False
    silence_ms: int | None = None


LAYOUTS = (
    Layout("input", 12, ((_INPUT,),)),
    Layout("lone-fronts", 3, (("front", "front"),), _BRISK + ", pick_cycles = 1"),
    Layout("output-feedback", 10, (("stage feedback",),)),
    Layout("output-released", 8, (("released stage",),), drive="low"),
    Layout("bare-outputs", 2, (("stage", "stage"),)),
    Layout(
        "five-pairs",
        21,
        ((_INPUT,), (_INPUT,), ("stage feedback",), ("released stage",), ("front", "stage")),
    ),
    Layout("output", 9, ((_OUTPUT,),), _QUICK, 5, 38400),
    Layout("alternating", 3, ((_OUTPUT,),), _QUICK, 5, 38400, drive="alternating"),
    Layout("one-uart", 4, ((_INPUT, "front"),), _QUICK + ", pick_cycles = 1", 5, 38400, "esp32c3"),
    Layout("timed-scan", 3, ((_INPUT, _OUTPUT),), "", 5, 38400, knows_levels=False),
    Layout("sixteen-loops", 1, ((_INPUT,) * 5 + (_OUTPUT,) * 2,), "", 5, 38400, "esp32s3"),
    Layout("bench", 3, ((_INPUT, _OUTPUT),), "", 5, 38400),
    Layout("eight-loops", 1, ((_INPUT, _OUTPUT, _OUTPUT),), "", 5, 38400),
    Layout("two-paths", 17, ((_INPUT,), ("stage feedback",)), _TWO_PATHS, has_direct=True),
    Layout("two-paths-bench", 3, ((_INPUT, _OUTPUT),), "", 5, 38400, has_direct=True),
)

# Dealt round by round, so that the first few seeds already meet every layout.
_DEALT = [layout for turn in range(100) for layout in LAYOUTS if turn < layout.seeds]


def layout_of(seed: int) -> Layout:
    return _DEALT[seed % len(_DEALT)]


@functools.cache
def site_of(layout: Layout) -> Site:
    """Pair n has the boards an and bn. Its items are called in<n><place> or out<n><place>."""
    lines = [
        f'format = 1\nname = "{layout.name}"\nid = "51e0f00d"\ntiming = {{ {layout.timing} }}',
        'clients.operator = { read = ["*"], demand = ["*"], acknowledge = ["*"] }',
    ]
    silence = f", silence_ms = {layout.silence_ms}" if layout.silence_ms else ""
    for pair, items in enumerate(layout.pairs):
        lines += [f'boards.{board}{pair} = {{ chip = "{layout.chip}" }}' for board in "ab"]
        lines.append(
            f'pairs.p{pair} = {{ output_terminal = "a{pair}", response_terminal = "b{pair}", '
            f"baud = {layout.baud}{silence} }}"
        )
        pins = iter(CHIPS[layout.chip].pins_for("coil"))
        for place, roles in enumerate(items):
            keys = [f'pair = "p{pair}"']
            for role, pin in zip(roles.split(), pins, strict=False):
                keys.append(f"{role} = {{ tx = {pin}, rx = {pin} }}")
            if "stage" in roles:
                coil = f'{{ pin = {next(pins)}, drive = "{layout.drive}" }}'
                keys += [f"a = {coil}", f"b = {coil}"]
            table = "outputs.out" if "stage" in roles else "inputs.in"
            lines.append(f"{table}{pair}{place} = {{ {', '.join(keys)} }}")
    return Site("\n".join(lines), Path(f"{layout.name}.toml"))
