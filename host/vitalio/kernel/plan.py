"""What the kernel is told of a site. A loop is known by its place in its pair's reports."""

from dataclasses import dataclass

from vitalio_link.terminal_payloads import STALL_MS


@dataclass(frozen=True)
class Party:
    name: str
    id: bytes
    digest: bytes


@dataclass(frozen=True)
class InputPlan:
    name: str
    front: int
    back: int | None


@dataclass(frozen=True)
class OutputPlan:
    name: str
    coil: int
    loops: dict[str, int]  # "stage", and perhaps "released" and "feedback"
    settle_ms: int
    pumped: tuple[bool, bool] = (False, False)  # whether A's and B's drives are alternating


@dataclass(frozen=True)
class PairPlan:
    output_terminal: Party
    response_terminal: Party
    loops: int
    silence_ms: int
    inputs: tuple[InputPlan, ...]
    outputs: tuple[OutputPlan, ...]
    # In the level scan, how long a floating pin can have a made contact read open.
    float_ms: int = 3 * STALL_MS


@dataclass(frozen=True)
class ClientPlan:
    party: Party
    view: tuple[str, ...]
    may_demand: frozenset[str]
    may_acknowledge: frozenset[str]


@dataclass(frozen=True)
class Plan:
    site: bytes
    verifier: bytes
    cycle_ms: int
    timeout_ms: int
    pick_cycles: int
    settle_ms: int
    pairs: tuple[PairPlan, ...]
    clients: tuple[ClientPlan, ...]
