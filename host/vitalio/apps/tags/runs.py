"""What the manager keeps about one train: where it stands, and the route that it has."""

from dataclasses import dataclass

from vitalio.apps.station.table import Route
from vitalio.apps.tags.line import Line, mm
from vitalio.apps.tags.messages import Authority, End, Report, Stage


@dataclass(frozen=True)
class Berth:
    block: str
    end: End
    faces: str  # The neighbouring block that this end of the train points to.
    is_proved: bool = False  # By tags, with no sign since that it was placed or may be joined.

    def leading(self, towards: str) -> End:
        return self.end if towards == self.faces else End(1 - self.end)


def reach_behind(
    line: Line, train: str, berth: Berth, onward: str
) -> tuple[frozenset[str], frozenset[str]]:
    """What a train can reach by facing the wrong way, and by rolling back."""
    figures = line.trains[train]
    if berth.is_proved:
        # Its tail has proved room to roll back. Its head, if it turns back, has not.
        lacking_mm = figures.creep_mm() - line.head_room_mm(train, berth.block)
        rolled = line.within(berth.block, onward, lacking_mm if onward == berth.faces else 0)
        return frozenset(rolled), frozenset(rolled)
    roll_mm = figures.creep_mm() + line.reading.tolerance_mm(0)
    # It is braked at a tag, which may be the next block's, and its end is ahead of its antenna.
    run_mm = mm(line.reading.tag_offset_m) + figures.overhang_mm
    run_mm += figures.stopping_mm(line.blocks[berth.block].speed_kmh / 3.6)
    return (
        frozenset(line.within(berth.block, onward, max(roll_mm, run_mm))),
        frozenset(line.within(berth.block, onward, roll_mm)),
    )


def has_left_room(line: Line, train: str, start: str, head_tags: int, tail_tags: int) -> bool:
    """To roll back in, with nothing left behind by a roll back that it has made.

    Its head's first tag shows that only if it fits its start, and is too far off to be reached
    before the rear reader of a train that had parted would be missed.
    """
    if not head_tags or tail_tags:
        return head_tags > 0
    figures, reading = line.trains[train], line.reading
    to_tag_mm = line.distance_mm(start) - mm(figures.max_length_m) - figures.overhang_mm
    unnoticed_mm = mm(figures.gain_m_s2 * (reading.silence_ms / 1000) ** 2 / 2)
    return line.fits(train, start) and unnoticed_mm < to_tag_mm - reading.tolerance_mm(0)


@dataclass
class Run:
    route: Route
    authority: Authority
    give_up_at_ms: int
    # What it would run into if it faces the other way, until its tail proves that it does not.
    behind: frozenset[str] = frozenset()
    # The part of that which a mere roll back can foul. No other route may have it meanwhile.
    guarded: frozenset[str] = frozenset()
    # The roads that it has been let over. Out of radio contact, that cannot be taken back.
    roads_given: frozenset[str] = frozenset()
    # Its blocks that have been obstructed since the offer. Those vehicles may be coupled on.
    may_join_in: frozenset[str] = frozenset()
    stage: Stage = Stage.OFFERED
    is_let_go: bool = False
    is_clear_behind: bool = False  # Nothing moved there when it was let go, and it has not grown.
    is_shut_in: bool = False  # Vehicles have since been named in its start, maybe ahead of it.
    is_reformed: bool = False  # It may have been, since its first tag.
    head_tags: int = 0
    tail_tags: int = 0
    doubted: bool = False

    @property
    def path(self) -> tuple[str, ...]:
        return (self.route.entry, *self.route.sections)

    @property
    def held(self) -> tuple[str, ...]:
        return self.path[self.tail_tags // 2 :]

    @property
    def reached(self) -> tuple[str, ...]:
        return self.path[: self.head_tags // 2 + 1]

    @property
    def wrong_way(self) -> frozenset[str]:
        """A short train that stands beyond its first tag reads it as it sets off the wrong way."""
        return frozenset() if self.tail_tags else self.behind

    def guard(self, behind: frozenset[str], guarded: frozenset[str]) -> None:
        """If there is more to protect, the train waits until that track is clear."""
        self.is_clear_behind &= behind <= self.behind
        self.behind, self.guarded = behind, guarded

    def is_echoed_by(self, report: Report) -> bool:
        return report.lock_id == self.authority.lock_id and report.echo == self.authority.echo()

    def may_meet(self, other: "Run") -> bool:
        """Whether the two could come into one block, if either or both set off the wrong way."""
        return not self.behind.union(self.held).isdisjoint(other.behind.union(other.held))
