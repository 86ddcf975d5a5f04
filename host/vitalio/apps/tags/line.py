"""The description of a line: the `[tags]` section of a site file."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from vitalio.apps.station.table import ControlTable, Position, Route
from vitalio.apps.tags.codec import MAX_DISTANCE_MM, UID_BYTES, Tag, TagType
from vitalio.apps.tags.messages import MAX_LEGS, Authority, End, Leg
from vitalio.apps.tags.pattern import CRAWL_M_S, stopping_m


def _uid(text: str) -> str:
    digits = "".join(text.replace(":", " ").replace("-", " ").split()).upper()
    if len(digits) != 2 * UID_BYTES or digits.strip("0123456789ABCDEF"):
        raise ValueError(f"a UID is {2 * UID_BYTES} hex digits, such as E004010012345678")
    return digits


Name = Annotated[str, Field(pattern=r"^[\w.-]{1,64}$")]
Uid = Annotated[str, AfterValidator(_uid)]
Metres = Annotated[float, Field(gt=0, le=MAX_DISTANCE_MM // 1000)]
Milliseconds = Annotated[int, Field(gt=0, le=3_600_000)]

_LOOK_MS = 50  # The longest between two lines of an odometer.


def mm(metres: float) -> int:
    return round(metres * 1000)


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Points(_Model):
    """The points in a block, with the neighbouring block at each of their three ends."""

    name: Name
    toe: Name
    normal: Name
    reverse: Name


class Block(_Model):
    id: int = Field(ge=0, le=255)
    length_m: Metres
    speed_kmh: int = Field(ge=1, le=255)
    type: Literal["plain", "station", "gradient", "curve", "boundary"] = "plain"
    points: Points | None = None
    # For each neighbouring block, the UID of this block's tag at their boundary.
    tags: dict[Name, Uid] = Field(min_length=1, max_length=3)


class Crossing(_Model):
    road: Name  # The block that the road crosses.
    approaches: tuple[Name, ...] = Field(min_length=1)  # Entering one starts the warning.
    warning_ms: Milliseconds = 20_000


class Train(_Model):
    max_length_m: Metres  # Between the two antennas.
    braking_m_s2: float = Field(gt=0, le=5)  # The least that it achieves, downhill included.
    mm_per_pulse: float = Field(gt=0, le=1000)
    reaction_ms: Milliseconds = 2_000
    acceleration_m_s2: float | None = Field(default=None, gt=0, le=5)  # The most, downhill too.
    overhang_m: float | None = Field(default=None, ge=0, le=100)  # From an antenna to its end.
    slide_m: Metres | None = None  # What the odometer may lose unnoticed between two tags.
    # The oldest that a count may be. Only with this is the odometer sent a token to echo.
    # It is within the odometer's STANDSTILL_MS, or a stand could be over before it showed.
    odometer_age_ms: int | None = Field(default=None, ge=200, le=1_000)

    @property
    def gain_m_s2(self) -> float:
        return self.acceleration_m_s2 or max(1.0, self.braking_m_s2)

    @property
    def overhang_mm(self) -> int:
        return mm(min(3.0, self.max_length_m / 4) if self.overhang_m is None else self.overhang_m)

    def slide_mm(self, speed_kmh: int) -> int:
        return mm(self.slide_m or 0.4 * stopping_m(speed_kmh / 3.6, self.braking_m_s2, 0, 0))

    @property
    def delay_s(self) -> float:
        """From the taking of a count until the brake bites."""
        return (self.reaction_ms + (self.odometer_age_ms or _LOOK_MS)) / 1000

    def stopping_mm(self, speed_m_s: float, gain_m_s2: float | None = None) -> int:
        gain_m_s2 = gain_m_s2 or self.gain_m_s2
        return mm(stopping_m(speed_m_s, self.braking_m_s2, self.delay_s, gain_m_s2))

    def keeps_to(self, speed_kmh: int) -> bool:
        """Whether it stays below that, if it is braked as soon as its odometer shows a move."""
        shown_m_s = max(CRAWL_M_S, self.first_pulse_m_s())
        return shown_m_s + self.gain_m_s2 * self.delay_s < speed_kmh / 3.6

    def first_pulse_m_s(self, gain_m_s2: float | None = None) -> float:
        """The speed that it can reach from a stand before its odometer shows a move."""
        return math.sqrt(2 * (gain_m_s2 or self.gain_m_s2) * self.mm_per_pulse / 1000)

    def creep_mm(self, gain_m_s2: float | None = None) -> int:
        """How far it gets from a stand, if it is braked as soon as its odometer shows a move."""
        coarse_mm = self.stopping_mm(self.first_pulse_m_s(gain_m_s2), gain_m_s2)
        coarse_mm += round(2 * self.mm_per_pulse)  # Where it stood is known only to a pulse, too.
        return max(coarse_mm, self.stopping_mm(CRAWL_M_S, gain_m_s2))


class Reading(_Model):
    """How well tags are read and distances measured."""

    field_mm: int = Field(default=513, gt=0)
    page_speed_kmh: float = Field(default=100, gt=0)  # The most at which one page is read.
    tag_offset_m: Metres = 2.0  # From a boundary to the tag on each side of it.
    tolerance_m: Metres = 1.5
    odometer_percent: float = Field(default=2, ge=0, le=20)
    silence_ms: Milliseconds = 1_000

    def tolerance_mm(self, travelled_mm: float) -> float:
        return mm(self.tolerance_m) + abs(travelled_mm) * self.odometer_percent / 100

    def head_margin_mm(self, train: Train) -> int:
        """How far short of a block's last tag the leading antenna must stop."""
        return max(mm(self.tag_offset_m), train.overhang_mm - mm(self.tag_offset_m))

    def tail_margin_mm(self, train: Train, checked_over_mm: float = 0.0) -> float:
        """How far the rear antenna must run after a block's first tag, to free the block behind.

        The tag answers from the edge of the field, and may lie as far out of place as passes
        unnoticed over `checked_over_mm`, the run from the tag that it was checked against.
        """
        early_mm = self.field_mm / 2 + self.tolerance_mm(checked_over_mm)
        roll_back_mm = train.creep_mm(train.acceleration_m_s2 or train.braking_m_s2)
        return train.overhang_mm - mm(self.tag_offset_m) + early_mm + roll_back_mm


class Line(_Model):
    blocks: dict[Name, Block] = Field(min_length=2, max_length=256)
    # Each route's blocks in running order, from the one where the train stands.
    routes: dict[
        Name, Annotated[tuple[Name, ...], Field(min_length=2, max_length=MAX_LEGS + 1)]
    ] = Field(min_length=1, max_length=1000)
    trains: dict[Name, Train] = Field(min_length=1, max_length=64)
    crossings: dict[Name, Crossing] = {}
    # Each terminal's client, and the points that it works in place of the manager.
    terminals: dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]] = Field(
        default={}, max_length=64
    )
    reading: Reading = Reading()
    echo_ms: Milliseconds = 10_000
    points_ms: Milliseconds = 15_000
    settle_ms: Milliseconds = 4_000

    @model_validator(mode="after")
    def _check(self) -> Self:
        blocks = self.blocks.values()
        _unique("block id", (block.id for block in blocks))
        _unique("UID", (uid for block in blocks for uid in block.tags.values()))
        _unique("points name", (block.points.name for block in blocks if block.points))
        for name in self.blocks:
            self._check_block(name)
        for name, crossing in self.crossings.items():
            self._require_blocks(f"crossing {name}", (crossing.road, *crossing.approaches))
            if missing := set(self.blocks[crossing.road].tags).difference(crossing.approaches):
                raise ValueError(f"crossing {name} needs {min(missing)} among its approaches")
        for name in self.routes:
            self._check_route(name)
        worked = [points for each in self.terminals.values() for points in each]
        _unique("among the terminals, points", worked)
        if unknown := set(worked).difference(self.points_blocks()):
            raise ValueError(f"a terminal names {min(unknown)}, but there are no such points")
        return self

    def _require_blocks(self, owner: str, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.blocks:
                raise ValueError(f"{owner} names {name}, but there is no such block")

    def _check_block(self, name: str) -> None:
        block = self.blocks[name]
        self._require_blocks(f"block {name}", block.tags)
        for other in block.tags:
            if other == name or name not in self.blocks[other].tags:
                raise ValueError(f"block {name} has a tag towards {other}, but none faces it")
        if self.distance_mm(name) <= mm(self.reading.tolerance_m):
            raise ValueError(f"block {name} is too short for two tags; reduce tag_offset_m")
        if block.points is None:
            if len(block.tags) > 2:
                raise ValueError(f"block {name} has three neighbours, so it needs points")
        elif sorted(block.tags) != sorted(
            (block.points.toe, block.points.normal, block.points.reverse)
        ):
            raise ValueError(f"block {name} needs one tag each for its toe, normal and reverse")

    def _check_route(self, name: str) -> None:
        path = self.routes[name]
        self._require_blocks(f"route {name}", path)
        _unique(f"in route {name}, block", path)
        for here, there in pairwise(path):
            if there not in self.blocks[here].tags:
                raise ValueError(f"route {name} goes from {here} to {there}, which do not meet")
        for end in (path[0], path[-1]):
            if self.tag_type(end) in (TagType.POINTS, TagType.CROSSING):
                raise ValueError(f"route {name} cannot start or end on points or a road: {end}")
        for before, here, after in zip(path, path[1:], path[2:], strict=False):
            points = self.blocks[here].points
            if points and points.toe not in (before, after):
                raise ValueError(f"route {name} turns back over points {points.name}")

    def distance_mm(self, block: str) -> int:
        return mm(self.blocks[block].length_m) - 2 * mm(self.reading.tag_offset_m)

    def tag_type(self, block: str) -> TagType:
        if self.blocks[block].points:
            return TagType.POINTS
        if any(crossing.road == block for crossing in self.crossings.values()):
            return TagType.CROSSING
        return TagType[self.blocks[block].type.upper()]

    def tag(self, block: str, towards: str) -> Tag:
        uid = bytes.fromhex(self.blocks[block].tags[towards])
        return Tag(uid, self.blocks[block].id, self.distance_mm(block), self.tag_type(block))

    def route_tags(self, route: str) -> list[Tag]:
        """The tags in running order: 2n leaves the route's block n, and 2n+1 enters the next."""
        boundaries = pairwise(self.routes[route])
        return [tag for a, b in boundaries for tag in (self.tag(a, b), self.tag(b, a))]

    def authority(self, route: str, lock_id: int, leading: End) -> Authority:
        legs = tuple(
            Leg(self.blocks[b].id, self.tag_type(b), self.distance_mm(b), self.blocks[b].speed_kmh)
            for b in self.routes[route]
        )
        marks = tuple(tag.mark(lock_id) for tag in self.route_tags(route))
        return Authority(lock_id, leading, legs, marks)

    def sure_run_mm(self, train: str, blocks: Iterable[str], room_mm: float) -> float:
        """How far from its last tag a train gets in these blocks, of `room_mm` to their end tag."""
        figures, reading = self.trains[train], self.reading
        slide_mm = figures.slide_mm(max(self.blocks[block].speed_kmh for block in blocks))
        room_mm -= reading.head_margin_mm(figures) + reading.tolerance_mm(0)
        room_mm -= figures.creep_mm()
        return max(room_mm - slide_mm, room_mm / 2) / (1 + reading.odometer_percent / 100)

    def head_room_mm(self, train: str, block: str) -> float:
        """How far short of the block's far end an arriving train stops, at the least."""
        figures, reading = self.trains[train], self.reading
        # A moved tag or a slide may have used up one of these two margins.
        unused_mm = min(reading.tolerance_mm(0), figures.slide_mm(self.blocks[block].speed_kmh))
        spare_mm = mm(reading.tag_offset_m) + reading.head_margin_mm(figures) - figures.overhang_mm
        return spare_mm + unused_mm

    def fits(self, train: str, block: str) -> bool:
        """Whether the train's tail has freed the block behind when its head has to stop."""
        figures = self.trains[train]
        ways_in = {block}.union(*(path for path in self.routes.values() if path[-1] == block))
        gap_mm = 2 * mm(self.reading.tag_offset_m)
        needed_mm = mm(figures.max_length_m) + self.reading.tail_margin_mm(figures, gap_mm)
        return needed_mm <= self.sure_run_mm(train, ways_in, self.distance_mm(block))

    def within(self, block: str, away_from: str, reach_mm: float) -> set[str]:
        """The blocks less than `reach_mm` beyond a block's other end, however the points lie."""
        best: dict[tuple[str, str], float] = {}
        ways = [(block, away_from, reach_mm)]
        while ways:
            here, came_from, left_mm = ways.pop()
            points = self.blocks[here].points
            trailing = points and came_from != points.toe
            for there in [points.toe] if points and trailing else self.blocks[here].tags:
                if there != came_from and left_mm > best.get((here, there), 0):
                    best[here, there] = left_mm
                    ways.append((there, here, left_mm - mm(self.blocks[there].length_m)))
        return {there for _, there in best}

    def points_blocks(self) -> dict[str, frozenset[str]]:
        return {b.points.name: frozenset({name}) for name, b in self.blocks.items() if b.points}

    def control_table(self) -> ControlTable:
        """The line as a control table. A route's sections are the blocks that it enters."""
        conflicts: dict[str, list[str]] = {name: [] for name in self.routes}
        entered = {name: set(path[1:]) for name, path in self.routes.items()}
        for a, b in combinations(self.routes, 2):
            if not entered[a].isdisjoint(entered[b]):
                conflicts[a].append(b)
                conflicts[b].append(a)
        return ControlTable(
            tuple(
                Route(name, path[0], path[-1], path[1:], self.lies(path), tuple(conflicts[name]))
                for name, path in self.routes.items()
            )
        )

    def lies(self, path: tuple[str, ...]) -> tuple[tuple[str, Position], ...]:
        return tuple(
            (points.name, "normal" if points.normal in (before, after) else "reverse")
            for before, here, after in zip(path, path[1:], path[2:], strict=False)
            if (points := self.blocks[here].points)
        )


def _unique(what: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{what} {value} appears {count} times")
