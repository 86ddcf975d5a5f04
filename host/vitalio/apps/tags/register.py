"""The train register: who holds each block, by the signaller's word and by trains' proofs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from vitalio.apps.station.events import Event
from vitalio.apps.station.locking import Locking
from vitalio.apps.tags.consists import FILE_NAME, Consists
from vitalio.apps.tags.doubts import TWIN, UNPLACED, Doubts
from vitalio.apps.tags.line import Line
from vitalio.apps.tags.messages import LONGEST_STAND_MS, End, Fault, Report, Stage
from vitalio.apps.tags.odometer import STANDSTILL_MS
from vitalio.apps.tags.runs import Berth, Run, has_left_room, reach_behind
from vitalio.errors import InputError, RefusedError

# How long after a word a bare "it stands" may confirm it: that stand, and the radio's round trip.
_UNTIMED_WAIT_MS = 2 * STANDSTILL_MS


@dataclass
class _Word:
    """The signaller's word on where a train stands, until the train confirms that it does."""

    berth: Berth
    given_ms: int | None = None


class Register:
    def __init__(self, line: Line, consists: Consists) -> None:
        self._line, self.consists = line, consists
        self.table = line.control_table()
        self.locking = Locking(self.table, line.points_blocks())
        self.doubts = Doubts(line.trains)
        self.words: dict[str, _Word] = {}
        self.berths: dict[str, Berth] = {}
        self.runs: dict[str, Run] = {}
        self.events: list[Event] = []
        self.is_unsaved = False
        consists.follow_edits(line)
        for train in sorted({*consists.on_route, *consists.set_off_from}.difference(line.trains)):
            self.events += consists.take_off_line(train, line)
        for train in sorted(consists.twins.intersection(line.trains)):
            self.doubt(train, TWIN)

    def unlocated_obstruction(self) -> str | None:
        """Vehicles in a block that the site file has since renamed may be anywhere."""
        return min(self.consists.left.keys() - self._line.blocks.keys(), default=None)

    def require(self, train: str) -> None:
        if train not in self._line.trains:
            raise InputError(f"There is no train {train}, only {', '.join(self._line.trains)}.")

    def held(self, train: str) -> list[str]:
        blocks = [self.berths[train].block] if train in self.berths else []
        blocks += [self.words[train].berth.block] if train in self.words else []
        blocks += self.runs[train].held if train in self.runs else ()
        return list(dict.fromkeys(blocks))

    def holder(self, block: str, except_train: str) -> str | None:
        others = (train for train in self._line.trains if train != except_train)
        return next((train for train in others if block in self.held(train)), None)

    def place(self, train: str, block: str, a_faces: str) -> None:
        self.require(train)
        if not any(block in (path[0], path[-1]) for path in self._line.routes.values()):
            why = f"No route starts or ends at {block}, so no train can stand there."
            raise InputError(self._turn_down(train, block, why))
        if holder := self.holder(block, train):
            raise RefusedError(self._turn_down(train, block, f"Block {block} is held by {holder}."))
        neighbours = list(self._line.blocks[block].tags)
        if a_faces not in neighbours and not (a_faces == block and len(neighbours) == 1):
            why = f"{a_faces} is not next to {block}: try {' or '.join(neighbours)}."
            raise InputError(self._turn_down(train, block, why))
        if self.doubts.reasons.get(train) == TWIN:
            raise RefusedError(f"{train} {TWIN}. Switch one off, then remove {train} and place it.")
        self.doubts.add(train, UNPLACED)
        self.words[train] = _Word(Berth(block, End.A, a_faces))

    def remove(self, train: str) -> None:
        self.require(train)
        self._forget(train, "removed by the signaller")
        for other in self.runs if train in self.consists.on_route else ():
            self._may_be_reformed(other)
        self.events += self.consists.take_off_line(train, self._line)
        self.doubts.remove(train)
        self.tell("train", train, "removed", "by the signaller")

    def obstruct(self, block: str) -> None:
        if block not in self._line.blocks:
            raise InputError(f"There is no block {block}.")
        self.events += self.consists.leave(block, "the signaller says that vehicles stand there")
        for run in self.runs.values():
            run.is_shut_in |= run.route.entry == block

    def clear(self, block: str) -> None:
        self._allow_for_joins()  # It may have been obstructed since the last step.
        if self.consists.left.pop(block, None) is None:
            raise RefusedError(f"Block {block} is not obstructed.")
        for run in self.runs.values():
            run.is_shut_in &= run.route.entry != block
        for train in self._line.trains:
            is_ahead = train in self.runs and block not in self.runs[train].reached
            is_there = block in self.held(train) and not is_ahead
            if is_there or train in self.doubts.reasons:  # They may be part of it.
                self._may_be_reformed(train)
        self.tell("block", block, "cleared", "by the signaller")

    def doubt(self, train: str, reason: str) -> None:
        if reason == TWIN:
            self.consists.twins.add(train)
            self.words.pop(train, None)
        if self.doubts.add(train, reason):
            self.tell("train", train, "unplaced", f"it {reason}")

    def hear(self, now_ms: int, reports: Mapping[str, Report]) -> None:
        if self.is_unsaved != self.consists.is_unsaved(now_ms):
            self.is_unsaved = not self.is_unsaved
            lost = "unsaved", "every route is refused, and a restart could forget vehicles"
            self.tell("file", FILE_NAME, *(lost if self.is_unsaved else ("saved", "routes go on")))
        for train in self._line.trains:
            if word := self.words.get(train):
                word.given_ms = now_ms if word.given_ms is None else word.given_ms
                if now_ms - word.given_ms >= LONGEST_STAND_MS:
                    self._lapse(train, "it did not report standing in time")
            if train in reports:
                self._hear(now_ms, train, reports[train])
        self._allow_for_joins()
        for train, run in self.runs.items():
            if run.stage is Stage.RUN:
                self._keep_reach(train, run)

    def set_off(self, train: str, run: Run) -> None:
        self.consists.set_off(train, run.route.entry)
        self._keep_reach(train, run)

    def end_run(self, train: str, state: str, reason: str) -> None:
        name = self.runs.pop(train).route.name
        self.locking.release(name)
        self.tell("route", name, state, reason)

    def tell(self, kind: str, name: str, state: str, reason: str) -> None:
        self.events.append(Event(kind, name, state, reason))

    def _turn_down(self, train: str, block: str, why: str) -> str:
        """A word that cannot be taken may still be true. Return the refusal's text."""
        if block not in self._line.blocks:
            return why
        self.words.pop(train, None)
        self.doubt(train, f"is said to be in {block}, where it cannot be placed")
        return f"{why} Every train is stopped until {train} is placed or removed."

    def _allow_for_joins(self) -> None:
        """Vehicles that are coupled on take up a train's room to roll back.

        Any in its block may be. So may any at all, if a reader was silent and may have been moved.
        """
        line, left, has_new_end = self._line, self.consists.left, self.consists.may_have_parted
        for train, berth in self.berths.items():
            if berth.is_proved and (berth.block in left or train in has_new_end):
                self.berths[train] = berth = replace(berth, is_proved=False)
                if (run := self.runs.get(train)) and not run.head_tags:
                    run.guard(*reach_behind(line, train, berth, run.path[1]))
        for train, run in self.runs.items():
            # In any block that it holds: out of radio contact, it may have got that far.
            run.may_join_in |= left.keys() & run.held
            if run.head_tags and (run.held[0] in run.may_join_in or train in has_new_end):
                here, onward = run.held[:2]
                _, rolled = reach_behind(line, train, Berth(here, End.A, onward), onward)
                run.guard(rolled | run.wrong_way, rolled)
            elif run.behind and run.head_tags:
                if has_left_room(line, train, run.route.entry, run.head_tags, run.tail_tags):
                    run.guarded = frozenset()
                run.behind = run.guarded | run.wrong_way

    def _rolls_into(self, run: Run) -> list[str]:
        """It may part there too. Points under its tail lead only the way that it came."""
        here = self._line.blocks[run.held[0]]
        not_taken = here.tags.keys() - run.path if here.points else ()
        return sorted(run.guarded.difference(not_taken, run.held))

    def _keep_reach(self, train: str, run: Run) -> None:
        self.consists.on_route[train] = (*self._rolls_into(run), *run.held)

    def _may_be_reformed(self, train: str) -> None:
        """That holds until it has left the start of a route that it has yet to enter."""
        self.consists.reformed.add(train)
        if run := self.runs.get(train):
            run.is_reformed |= run.head_tags > 0

    def _hear(self, now_ms: int, train: str, report: Report) -> None:
        run = self.runs.get(train)
        if report.fault != self.doubts.fault(train):
            self.tell("train", train, "fault" if report.fault else "ready", report.fault.label)
            if run and report.fault is Fault.WRONG_LENGTH:
                head_tags = max(run.head_tags, report.head_tags)
                for block in run.path[run.tail_tags // 2 : head_tags // 2 + 1]:
                    self.events += self.consists.leave(block, f"{train} may have parted")
        if run and run.stage is Stage.RUN and run.is_echoed_by(report):
            run.head_tags = max(run.head_tags, min(report.head_tags, len(run.authority.marks)))
        # No end of a train changes unless its reader is cut off, or the whole unit is off.
        if report.may_have_parted or report.unit != self.consists.units.get(train, report.unit):
            self._may_be_reformed(train)
        # A unit of the first release names only one fault, which may hide a silent reader.
        is_first_release = report.stopped and not (report.unit or report.stood_ms)
        if is_first_release and report.fault and self._had_leave(train):
            self._may_be_reformed(train)
        self.consists.units[train] = report.unit
        if report.may_have_parted:
            self.consists.doubt_tail(train)
        if train in self.words and self._may_have_moved(now_ms, train, report):
            self._lapse(train, "it may have moved since")
        if reason := self.doubts.hear(train, report):
            self.doubt(train, reason)
        if train in self.words:
            # A parting in its last move shows only once the reader has been missed.
            shows_ms = min(self._line.reading.silence_ms, LONGEST_STAND_MS)
            if report.stopped and not report.lock_id and not 0 < report.stood_ms < shows_ms:
                berth = self.words[train].berth
                if self._may_have_parted_unseen(train, berth, report):
                    self._may_be_reformed(train)
                self._forget(train, f"{train} was placed by the signaller")
                self.events += self.consists.lose_track(train, berth.block)
                self.berths[train] = berth
                self.doubts.place(train)
                self.tell("train", train, "placed", f"in {berth.block}")
        elif run and run.is_echoed_by(report):
            self._follow(now_ms, train, run, report)

    def _may_have_parted_unseen(self, train: str, berth: Berth, report: Report) -> bool:
        """In track that it gives up, if no report can show a stand as long as `silence_ms`."""
        if report.unit and not report.stood_ms:  # It has never moved.
            return False
        # A unit of the first release says only that it stands.
        stood_ms = max(report.stood_ms, STANDSTILL_MS)
        gives_up = set(self.consists.on_route.get(train, ())) - {berth.block}
        return bool(gives_up) and stood_ms < self._line.reading.silence_ms

    def _had_leave(self, train: str) -> bool:
        return len(self.consists.on_route.get(train, ())) > 1  # From an earlier manager too.

    def _may_have_moved(self, now_ms: int, train: str, report: Report) -> bool:
        waited_ms = now_ms - (self.words[train].given_ms or 0)
        # A unit of the first release does not say for how long it has stood.
        is_untimed = not (report.unit or report.stood_ms)
        could_run = report.lock_id != 0 or self._had_leave(train)
        return (
            (report.lock_id != 0 and not report.stopped)
            or (is_untimed and could_run and waited_ms > _UNTIMED_WAIT_MS)
            or 0 < report.stood_ms < waited_ms
            or self.doubts.has_strayed(train, report)
            or (self._had_leave(train) and report.unit != self.doubts.unit(train))
        )

    def _lapse(self, train: str, why: str) -> None:
        block = self.words.pop(train).berth.block
        self.tell("train", train, "unplaced", f"the word that it is in {block} has lapsed: {why}")

    def _forget(self, train: str, reason: str) -> None:
        if train in self.runs:
            was_set = self.runs[train].stage is Stage.RUN
            self.end_run(train, "released" if was_set else "refused", reason)
        self.berths.pop(train, None)
        self.words.pop(train, None)

    def _follow(self, now_ms: int, train: str, run: Run, report: Report) -> None:
        if run.stage is Stage.OFFERED:
            run.stage, run.give_up_at_ms = Stage.THROW, now_ms + self._line.points_ms
            for block in run.route.sections:
                self.tell("block", block, "occupied", f"{train} has echoed {run.route.name}")
        elif run.stage is Stage.RUN:
            if report.length_mm:
                consists, reading = self.consists, self._line.reading
                self.events += consists.measure(train, report.length_mm, run.held[0], reading)
                consists.set_off_from.pop(train, None)
            if report.tail_tags > run.tail_tags:
                self._free_behind(train, run, report)

    def _free_behind(self, train: str, run: Run, report: Report) -> None:
        tags = self._line.route_tags(run.route.name)[report.tail_tags - 1 :]
        if not tags or report.proof != tags[0].proof(run.authority.lock_id):
            if not run.doubted:
                self.tell("train", train, "fault", "its proof of a tag is wrong")
            run.doubted = True
            return
        left = report.tail_tags // 2
        freed = run.path[run.tail_tags // 2 : left]
        if freed and report.may_have_parted:
            self.events += self.consists.give_up(train, self._rolls_into(run))
        self.events += self.consists.give_up(train, freed)
        for block in freed:
            if block not in self.consists.left:
                self.tell("block", block, "free", f"the tail of {train} has left it")
        run.tail_tags = report.tail_tags
        self.consists.on_route[train] = run.held
        if left and not run.is_reformed:
            self.consists.reformed.discard(train)
        if left == len(run.route.sections):
            if not report.may_have_parted:
                self.consists.may_have_parted.discard(train)
            trailing = End(1 - run.authority.leading)
            is_proved = run.route.exit not in run.may_join_in
            self.berths[train] = Berth(run.route.exit, trailing, run.path[-2], is_proved)
            self.end_run(train, "released", f"{train} has proved its arrival")
        elif left:
            self.berths.pop(train, None)
            self.locking.release(run.route.name, left - 1)
