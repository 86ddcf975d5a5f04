"""A train's side of the points' terminals. It takes nothing on the manager's word alone."""

from collections import deque
from collections.abc import Mapping

from vitalio.apps.tags.line import Line
from vitalio.apps.tags.messages import Authority, End, Report
from vitalio.apps.tags.onboard import Outputs
from vitalio.apps.tags.runs import Berth, has_left_room, reach_behind
from vitalio.apps.tags.terminal import Claims, Lock, Locked

_LOCK_IDS_KEPT = 4096  # At one a step, for far longer than a terminal's word stays fresh.


class Claimant:
    def __init__(self, line: Line, train: str) -> None:
        self._line, self._train = line, train
        self._routes = {
            tuple(line.blocks[block].id for block in path): name
            for name, path in line.routes.items()
        }
        self._terminal_of = {p: name for name, each in line.terminals.items() for p in each}
        self._authority: Authority | None = None
        self._path: tuple[str, ...] = ()  # Empty unless the authority is a sound one.
        self._wanted: dict[str, tuple[int, Lock]] = {}  # Points, their leg, and the lock.
        self._behind: dict[str, int] = {}  # Points that a roll back can foul, and the lock ID.
        self._still: set[str] = set()
        self._locked: set[str] = set()
        self._relied_on: set[str] = set()
        self._berth: Berth | None = None  # By its own tags.
        self._lock_ids = deque[int](maxlen=_LOCK_IDS_KEPT)
        self._report = Report()
        self._has_run = self._knows_start = False
        self.is_sure = False

    def hear(self, fresh: Mapping[str, Locked]) -> None:
        """A terminal's word stands while it is out of contact, as an authority does."""
        for points, (_, lock) in self._wanted.items():
            if (word := fresh.get(self._terminal_of[points])) is None:
                continue
            if word.locks.get(points) == lock:
                self._locked.add(points)
                self._relied_on.add(points)
            else:
                self._locked.discard(points)
        for points, lock_id in self._behind.items():
            word = fresh.get(self._terminal_of[points])
            if word and word.still.get(points) == lock_id:
                self._still.add(points)

    def locked_to(self, authority: Authority) -> int:
        """The last leg that the train may enter."""
        if authority != self._authority or not (self._path and self._knows_start and self.is_sure):
            return 0
        if not self._behind.keys() <= self._still | self._relied_on:
            return 0
        barred = (leg for points, (leg, _) in self._wanted.items() if points not in self._locked)
        return min(barred, default=len(self._path)) - 1

    def follow(self, outputs: Outputs) -> Claims:
        """Take the unit's outputs of this step, and return what to tell every terminal."""
        if outputs.authority != self._authority:
            self._end_journey()
            self._begin_journey(outputs.authority)
        report = outputs.report
        if report.strays != self._report.strays:
            self.is_sure, self._berth = False, None
        self._report, self._has_run = report, self._has_run or outputs.may_run
        left = report.tail_tags // 2
        tags = report.head_tags, report.tail_tags
        # A reader that was silent may have been moved to vehicles that take up its room.
        fouled = self._points_behind(left) if self._path and report.may_have_parted else {}
        self._wanted = {p: at for p, at in self._wanted.items() if at[0] >= left or p in fouled}
        self._relied_on &= self._wanted.keys()
        if self._behind and has_left_room(self._line, self._train, self._path[0], *tags):
            self._behind = {}
        self._behind |= fouled
        self._still &= self._behind.keys()
        # Two that have arrived may leave a loop at once, each over the points behind the other.
        # They would wait for each other, unless each has its own points first.
        is_due = self._berth is None or self._wanted.keys() <= self._relied_on
        behind = self._behind if is_due else {}
        return Claims(
            locks={points: lock for points, (_, lock) in self._wanted.items()},
            relied_on=frozenset(self._relied_on),
            # On a loop, its own route may need them thrown. It then waits until they are locked.
            behind={p: lock_id for p, lock_id in behind.items() if p not in self._wanted},
            throw=report.throw,
            is_sure=self.is_sure,
        )

    @property
    def question(self) -> str | None:
        """What only the driver can check, until its tags have put the train somewhere."""
        if not self.is_sure:
            stands = self._report.stopped and not self._has_run
            return "it is clear of all points" if stands else None
        if self._knows_start or not (self._authority and self._path):
            return None
        start, onward = self._path[:2]
        return f"it stands in {start}, with end {self._authority.leading.name} towards {onward}"

    def confirm(self) -> None:
        """The driver's yes to `question`."""
        if self.is_sure:
            self._knows_start = True
        self.is_sure = True

    def _end_journey(self) -> None:
        if self._authority and self._has_run:
            if self.is_sure and self._report.tail_tags == len(self._authority.marks):
                trailing = End(1 - self._authority.leading)
                self._berth = Berth(self._path[-1], trailing, self._path[-2])
            else:
                self.is_sure, self._berth = False, None
        self._has_run = False

    def _begin_journey(self, authority: Authority | None) -> None:
        self._authority, self._path, self._wanted = authority, (), {}
        self._behind, self._still, self._locked, self._relied_on = {}, set(), set(), set()
        self._knows_start = self._berth is not None
        route = authority and self._routes.get(tuple(leg.block for leg in authority.legs))
        # A lock ID serves once: the terminal's word on it may outlast the claim that was given up.
        if not authority or not route or authority.lock_id in self._lock_ids:
            return
        self._lock_ids.append(authority.lock_id)
        line, berth, path = self._line, self._berth, self._line.routes[route]
        if berth and (berth.block, berth.leading(path[1])) != (path[0], authority.leading):
            return
        if authority == line.authority(route, authority.lock_id, authority.leading):
            self._path, blocks = path, line.points_blocks()
            self._wanted = {
                points: (path.index(min(blocks[points])), (authority.lock_id, lie))
                for points, lie in line.lies(path)
                if points in self._terminal_of
            }
            # Its arrival proves no room to roll back: vehicles may have been coupled on since.
            self._behind = self._points_behind(0)

    def _points_behind(self, leg: int) -> dict[str, int]:
        """Those that a roll back can foul, with the tail at the very start of this leg."""
        line, path, here = self._line, self._path, self._path[leg]
        ways_on = path[leg + 1 :] or [b for b in line.blocks[here].tags if b != path[leg - 1]]
        onward = next(iter(ways_on), here)
        _, rolled = reach_behind(line, self._train, Berth(here, End.A, onward), onward)
        blocks = line.points_blocks()
        return {p: self._lock_ids[-1] for p in self._terminal_of if blocks[p] & rolled}
