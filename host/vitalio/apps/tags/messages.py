"""What the manager and a train say by radio.

Each is the sender's whole state, repeated every cycle, so any may be lost or doubled. The link
that carries them must be authenticated, fresh and in order.
"""

import hashlib
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from vitalio.apps.tags.codec import MARK_BYTES, MAX_DISTANCE_MM, PROOF_BYTES, TagType
from vitalio.errors import VitalioError

MAX_LEGS = 16
LONGEST_STAND_MS = 30_000
ECHO_BYTES = 8
_ORDER_FORMAT, _REPORT_FORMAT = 0x11, 0x21  # The kind of message, then its version.
# Version 2 has more fields. It is used only where one of them is set.
_ORDER_FORMAT_2, _REPORT_FORMAT_2 = 0x12, 0x22
_ORDER_2, _REPORT_2 = struct.Struct(">QB"), struct.Struct(">QHIHB")
_ORDER = struct.Struct(">BBB")
_AUTHORITY = struct.Struct(">QB")
_BLOCK = struct.Struct(">BBIB")
_REPORT = struct.Struct(f">BQ{ECHO_BYTES}sBB{PROOF_BYTES}sBBB")


class MessageError(VitalioError):
    """A payload is malformed. Treat it as lost."""


class End(IntEnum):
    """An end of a train. The odometer counts up while A leads."""

    A = 0
    B = 1


class Stage(IntEnum):
    NONE = 0
    OFFERED = 1  # Echo this.
    THROW = 2  # Throw the points.
    RUN = 3


class Fault(IntEnum):
    NONE = 0
    MISSING_TAG = 1
    MOVED_TAG = 2
    DEAD_READER = 3
    FOREIGN_TAG = 4
    OUT_OF_ORDER = 5
    DEAD_ODOMETER = 6
    WRONG_WAY = 7
    WRONG_LENGTH = 8
    WHEEL_SLIP = 9

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def position_is_lost(self) -> bool:
        return Fault.FOREIGN_TAG <= self <= Fault.WRONG_LENGTH

    @property
    def is_astray(self) -> bool:
        """The train may be outside what it holds. A dead odometer only brakes it, in time."""
        return self.position_is_lost and self is not Fault.DEAD_ODOMETER

    @property
    def doubts_tail(self) -> bool:
        """A parting cuts the rear reader off, or makes the train shorter."""
        return self in (Fault.DEAD_READER, Fault.WRONG_LENGTH)

    @property
    def gravity(self) -> tuple[bool, ...]:
        """A graver fault replaces a lesser one, whose reset would otherwise cover it."""
        return self.is_astray, self.position_is_lost, self is Fault.WHEEL_SLIP, bool(self)


@dataclass(frozen=True)
class Leg:
    block: int
    type: TagType
    distance_mm: int
    speed_kmh: int


@dataclass(frozen=True)
class Authority:
    lock_id: int
    leading: End
    legs: tuple[Leg, ...]  # From the block where the train stands.
    marks: tuple[bytes, ...]  # Two for each boundary.

    def encode(self) -> bytes:
        legs = b"".join(_BLOCK.pack(*vars(leg).values()) for leg in self.legs)
        return _AUTHORITY.pack(self.lock_id, self.leading) + legs + b"".join(self.marks)

    def echo(self) -> bytes:
        return hashlib.blake2s(self.encode(), digest_size=ECHO_BYTES).digest()

    @classmethod
    def decode(cls, data: bytes) -> Self:
        size = _BLOCK.size + 2 * MARK_BYTES
        count, spare = divmod(len(data) - _AUTHORITY.size - _BLOCK.size, size)
        if spare or not 1 <= count <= MAX_LEGS:
            raise ValueError("wrong length")
        lock_id, leading = _AUTHORITY.unpack_from(data)
        marks_at = len(data) - 2 * count * MARK_BYTES
        legs = tuple(
            Leg(block, TagType(kind), distance_mm, speed_kmh)
            for block, kind, distance_mm, speed_kmh in _BLOCK.iter_unpack(
                data[_AUTHORITY.size : marks_at]
            )
        )
        if not lock_id or any(leg.distance_mm > MAX_DISTANCE_MM for leg in legs):
            raise ValueError("a value is out of range")
        marks = tuple(data[at : at + MARK_BYTES] for at in range(marks_at, len(data), MARK_BYTES))
        return cls(lock_id, End(leading), legs, marks)


@dataclass(frozen=True)
class Order:
    """From the manager to one train."""

    stage: Stage = Stage.NONE
    limit: int = 0  # The last leg that the train may enter.
    authority: Authority | None = None
    unit: int = 0  # The unit that it is meant for, as that unit names itself.
    halt: bool = False  # Brake, even on the last metres of a route that has been released.

    def encode(self) -> bytes:
        more = _ORDER_2.pack(self.unit, self.halt) if self.unit or self.halt else b""
        head = _ORDER.pack(_ORDER_FORMAT_2 if more else _ORDER_FORMAT, self.stage, self.limit)
        return head + more + (self.authority.encode() if self.authority else b"")

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            form, stage, limit = _ORDER.unpack_from(data)
            rest, unit, halt = data[_ORDER.size :], 0, 0
            if form == _ORDER_FORMAT_2:
                (unit, halt), rest = _ORDER_2.unpack_from(rest), rest[_ORDER_2.size :]
            if form != (_ORDER_FORMAT_2 if unit or halt else _ORDER_FORMAT) or halt > 1:
                raise ValueError("unknown format")
            authority = Authority.decode(rest) if rest else None
            legs = len(authority.legs) if authority and stage == Stage.RUN else 1
            if (authority is None) != (stage == Stage.NONE) or limit >= legs:
                raise ValueError("its parts disagree")
            return cls(Stage(stage), limit, authority, unit, bool(halt))
        except (ValueError, struct.error) as error:
            raise MessageError(f"Not an order: {error}.") from None


@dataclass(frozen=True)
class Report:
    """From a train to the manager."""

    lock_id: int = 0  # Of the authority that it holds; 0 for none.
    echo: bytes = bytes(ECHO_BYTES)
    head_tags: int = 0  # How many tags the head has passed, on this route or else on its last.
    tail_tags: int = 0
    proof: bytes = bytes(PROOF_BYTES)  # Of tag number tail_tags - 1.
    throw: bool = False  # Throw the points of this lock.
    stopped: bool = False
    fault: Fault = Fault.NONE
    unit: int = 0  # Drawn at random whenever the unit starts.
    strays: int = 0  # How often it has gone astray since, which no reset hides.
    length_mm: int = 0  # As measured under this authority.
    stood_ms: int = 0  # At least, up to LONGEST_STAND_MS. 0 unless it has moved and stands.
    # It has had a fault that doubts its tail, since the offer of its latest set route.
    # No reset hides that.
    lost_tail: bool = False

    @property
    def may_have_parted(self) -> bool:
        return self.lost_tail or self.fault.doubts_tail

    def encode(self) -> bytes:
        values = list(vars(self).values())
        fields, added = values[:8], values[8:]
        more = _REPORT_2.pack(*added) if any(added) else b""
        return _REPORT.pack(_REPORT_FORMAT_2 if more else _REPORT_FORMAT, *fields) + more

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            form, lock_id, echo, head, tail, proof, *flags, fault = _REPORT.unpack_from(data)
            more = _REPORT_2.unpack(data[_REPORT.size :]) if data[_REPORT.size :] else ()
            if form != (_REPORT_FORMAT_2 if more else _REPORT_FORMAT):
                raise ValueError("unknown format")
            unit, strays, length_mm, stood_ms, lost_tail = more or (0, 0, 0, 0, 0)
            if not tail <= head <= 2 * MAX_LEGS or max(*flags, lost_tail) > 1:
                raise ValueError("a value is out of range")
            throw, stopped = map(bool, flags)
            first = lock_id, echo, head, tail, proof, throw, stopped, Fault(fault)
            return cls(*first, unit, strays, length_mm, stood_ms, bool(lost_tail))
        except (ValueError, struct.error) as error:
            raise MessageError(f"Not a report: {error}.") from None
