"""The manager: the first and third closed loops, on the route locking of `station`.

Nothing here is freed by silence or by a timer once a train has been allowed to move.
"""

from collections.abc import Container, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any

from vitalio.apps.station.events import Event
from vitalio.apps.tags.consists import Consists
from vitalio.apps.tags.crossings import Crossings
from vitalio.apps.tags.doubts import TWIN, UNPLACED
from vitalio.apps.tags.line import Line
from vitalio.apps.tags.messages import Order, Report, Stage
from vitalio.apps.tags.points import Pointwork
from vitalio.apps.tags.register import Register
from vitalio.apps.tags.runs import Run, reach_behind
from vitalio.apps.tags.terminal import Grants, Lie
from vitalio.errors import RefusedError

_CANCELLED = "cancelled before it was set"


@dataclass(frozen=True)
class Commands:
    orders: dict[str, Order]  # To repeat to each train.
    motors: frozenset[Lie]
    open_crossings: frozenset[str]  # Hold these energised; a crossing warns when dropped.
    events: list[Event]
    grants: Grants | None = None  # To repeat to each terminal, on a line that has any.
    refusals: dict[str, str] = field(default_factory=dict)  # Of this step's requests, by route.


class Manager:
    def __init__(self, line: Line, first_lock_id: int, consists: Consists | None = None) -> None:
        """Start with no train placed. Draw `first_lock_id` at random, from 1 to 2**63.

        `consists` is changed in place. Keep it, and give it to the next manager.
        """
        if not 1 <= first_lock_id <= 2**63:
            raise ValueError("first_lock_id must be from 1 to 2**63.")
        self.line = line
        self._register = register = Register(line, consists or Consists())
        self._runs, self._doubts = register.runs, register.doubts
        self._points = Pointwork(line)
        self._crossings = Crossings(line.crossings, line.settle_ms)
        self._next_lock_id = first_lock_id
        # Until the next step: each train and route, and why a later word has taken it back.
        self._requests: dict[tuple[str | None, str], str | None] = {}

    def request(self, train: str | None, route: str) -> None:
        """Ask for a route, for a train or for whichever is at its start. Events give the answer."""
        if train is not None:
            self._register.require(train)
        self._requests.setdefault((train, route), None)

    def withdraw(self, route: str) -> bool:
        """Take back any request for a route since the last step. Return whether there was one."""
        asked = [request for request in self._requests if request[1] == route]
        self._requests |= dict.fromkeys(asked, _CANCELLED)
        return bool(asked)

    def cancel(self, train: str) -> None:
        """Take back a route that is not yet set."""
        self._register.require(train)
        self._overtake(self._register.held(train), _CANCELLED)
        if train in self._runs:
            if self._runs[train].stage is Stage.RUN:
                raise RefusedError(f"{train} may be moving. Let it arrive, or place it.")
            self._give_up(train, _CANCELLED)

    def place(self, train: str, block: str, a_faces: str) -> None:
        """The signaller's word that a train is wholly in a block, with end A towards `a_faces`.

        It withdraws any authority, and takes effect once the train reports standing without one.
        It lapses if the train moves first. Name the block itself for an end A at the buffers.
        If it is refused, the train is left in doubt, unless there is no such block.
        """
        self._overtake({block, *self._register.held(train)}, f"{train} has since been placed")
        self._register.place(train, block, a_faces)

    def remove(self, train: str) -> None:
        """The signaller's word that a train is off the line. It gives up everything at once."""
        self._overtake(self._register.held(train), f"{train} has since been removed")
        self._register.remove(train)

    def obstruct(self, block: str) -> None:
        """The signaller's word that vehicles with no unit stand in a block."""
        self._overtake({block}, f"block {block} has since been obstructed")
        self._register.obstruct(block)

    def clear(self, block: str) -> None:
        """The signaller's word that those vehicles are gone, or are part of a train again."""
        self._register.clear(block)

    def found_twin(self, train: str) -> None:
        """Two live units have this train's key."""
        self._register.doubt(train, TWIN)

    def step(
        self,
        now_ms: int,
        reports: Mapping[str, Report],
        detected: Set[Lie],
        unwarned: Set[str] = frozenset(),
    ) -> Commands:
        """Take each fresh report, the points proved detected, and crossings not proved closed."""
        register = self._register
        self._points.begin_step(now_ms, detected)
        register.hear(now_ms, reports)
        requests, self._requests = self._requests, {}
        refusals = {}
        for (asked_for, name), taken_back in requests.items():
            if refusal := taken_back or self._offer(now_ms, asked_for, name, reports):
                refusals[name] = refusal
                register.tell("route", name, "refused", refusal)
        for train, run in list(self._runs.items()):
            if run.stage is not Stage.RUN:
                self._prepare(now_ms, train, reports.get(train))
        running = (run for run in self._runs.values() if run.stage is Stage.RUN)
        reach = (
            (run.behind.union(run.held), run.behind.union(run.reached, run.roads_given))
            for run in running
        )
        is_unknown = bool(self._doubts.reasons or register.unlocated_obstruction())
        register.events += self._crossings.step(now_ms, reach, is_unknown, register.consists.left)
        self._crossings.doubt(now_ms, unwarned)
        orders = {train: self._order(now_ms, train) for train in self.line.trains}
        events, register.events = register.events, []
        grants = self._points.grants(self._runs, self._doubts.off_line)
        motors, open_crossings = self._points.motors(), self._crossings.open()
        return Commands(orders, motors, open_crossings, events, grants, refusals)

    def status(self) -> dict[str, Any]:
        """Describe each train for a display, as plain data."""
        return {
            train: {
                "placed": train not in self._doubts.reasons,
                "doubt": self._doubts.reasons.get(train),
                "has_twin": self._doubts.reasons.get(train) == TWIN,
                "blocks": (held := self._register.held(train)),
                "route": run.route.name if (run := self._runs.get(train)) else None,
                "guarded": sorted(run.guarded) if run else [],
                "stage": (run.stage if run else Stage.NONE).name.lower(),
                "fault": self._doubts.fault(train).label,
                "head": run.reached[-1] if run else next(iter(held), None),
            }
            for train in self.line.trains
        }

    def obstructions(self) -> dict[str, str]:
        """Each block where vehicles were left, and how that is known."""
        return dict(self._register.consists.left)

    def locks(self) -> dict[str, Any]:
        """Describe each locked route, in the form of `Interlocking.status`."""
        locking = self._register.locking
        return {
            name: {
                "phase": "set" if run.stage is Stage.RUN else "setting",
                "sections": list(locking.locks[name].sections),
                "points": dict(locking.points_held(locking.locks[name])),
                "train": train,
            }
            for train, run in self._runs.items()
            for name in [run.route.name]
        }

    def _overtake(self, starts: Container[str], why: str) -> None:
        """A request waits for the step, and must not then pass for one made after this word."""
        for train, name in self._requests:
            if name in self.line.routes and self.line.routes[name][0] in starts:
                self._requests[train, name] = why

    def _offer(
        self, now_ms: int, train: str | None, name: str, reports: Mapping[str, Report]
    ) -> str | None:
        register, line = self._register, self.line
        route = register.table.by_name.get(name)
        if route is None:
            return "there is no such route"
        if self._doubts.reasons:
            return f"{min(self._doubts.reasons)} {UNPLACED}"
        if gone := register.unlocated_obstruction():
            return (
                f"{gone} is obstructed, but is no block of this line. "
                f"Obstruct the block where those vehicles stand, then clear {gone}"
            )
        if register.is_unsaved:
            return "the lengths and obstructions cannot be saved. Mend the disk"
        train = train or register.holder(route.entry, "")
        if train is None:
            return f"there is no train in {route.entry}"
        berth, report = register.berths.get(train), reports.get(train)
        if train in self._runs:
            return f"{train} already has {self._runs[train].route.name}"
        if berth is None or berth.block != route.entry:
            return f"{train} is not in {route.entry}"
        if report is None:
            return f"{train} is out of radio contact"
        if report.fault:
            return f"{train} has a fault: {report.fault.label}"
        if not line.fits(train, route.exit):
            return f"{train} is too long for {route.exit}"
        for block in (route.entry, *route.sections):
            if not line.trains[train].keeps_to(line.blocks[block].speed_kmh):
                return f"{train} can pass the speed limit of {block} before its brake bites"
        for block in route.sections:
            if holder := register.holder(block, train):
                return f"block {block} is occupied by {holder}"
            if block in register.consists.left:
                return f"block {block} is obstructed: {register.consists.left[block]}"
        behind, guarded = reach_behind(line, train, berth, route.sections[0])
        for other, theirs in self._runs.items():
            if shared := theirs.guarded.intersection(route.sections):
                until = "has moved on" if theirs.head_tags else "has read its first tag"
                return f"{other} may roll back into {min(shared)} until it {until}"
            if shared := guarded.intersection(theirs.held):
                return f"{train} may roll back into {min(shared)}, which {other} holds"
        if obstacle := register.locking.lock(route):
            return obstacle
        authority = line.authority(name, self._next_lock_id, berth.leading(route.sections[0]))
        self._next_lock_id += 1
        self._runs[train] = Run(route, authority, now_ms + line.echo_ms, behind, guarded)
        return None

    def _give_up(self, train: str, reason: str) -> None:
        run = self._runs[train]
        self._register.end_run(train, "refused", reason)
        if run.stage is Stage.THROW:
            self._register.events += self._points.abandon(run)

    def _prepare(self, now_ms: int, train: str, report: Report | None) -> None:
        run = self._runs[train]
        if self._doubts.reasons:
            self._give_up(train, f"{min(self._doubts.reasons)} {UNPLACED}")
        elif now_ms >= run.give_up_at_ms:
            late = "echo the route" if run.stage is Stage.OFFERED else "get its points detected"
            self._give_up(train, f"{train} did not {late} in time")
        elif run.stage is Stage.THROW and report and report.throw and run.is_echoed_by(report):
            wrong = self._points.unproved(run)
            if not wrong:
                run.stage = Stage.RUN
                self._register.set_off(train, run)
                self._register.tell("route", run.route.name, "set", f"for {train}")
            in_reach = self._register.consists.left.keys() | {
                block for other in self._runs.values() if other.is_let_go for block in other.behind
            }
            for block, lie in wrong.items():
                if block not in in_reach:
                    self._points.throw(lie)

    def _order(self, now_ms: int, train: str) -> Order:
        run, unit = self._runs.get(train), self._doubts.unit(train)
        # A train of doubtful position may be anywhere, so every other one stops.
        halt = bool(self._doubts.reasons) or self._may_run_into_vehicles(train)
        # A unit that does not name itself speaks version 1 alone.
        order = Order(unit=unit, halt=halt and bool(unit))
        if run is None or train in self._register.words:
            return order
        limit = self._limit(now_ms, run) if run.stage is Stage.RUN and not halt else 0
        return replace(order, stage=run.stage, limit=limit, authority=run.authority)

    def _may_run_into_vehicles(self, train: str) -> bool:
        """In the block that it set off from or has arrived in, where no limit can stop it."""
        run, berth = self._runs.get(train), self._register.berths.get(train)
        if run and run.stage is Stage.RUN:
            # Only its tail proves that it leaves: its head may read a tag going the wrong way.
            return run.is_shut_in and not run.tail_tags
        return berth is not None and berth.block in self._register.consists.left

    def _limit(self, now_ms: int, run: Run) -> int:
        others = (other for other in self._runs.values() if other.is_let_go and other is not run)
        if not run.is_clear_behind and (
            any(map(run.may_meet, others)) or self._points.may_be_moving(run.behind)
        ):
            return 0
        unwarned = self._crossings.barred(now_ms)
        if unwarned & run.behind:
            return 0
        run.is_let_go = run.is_clear_behind = True
        barred = unwarned.union(self._points.unproved(run), self._register.consists.left)
        ahead = range(max(1, run.tail_tags // 2), len(run.path))
        stop = next((leg for leg in ahead if run.path[leg] in barred), len(run.path))
        run.roads_given |= self._crossings.roads.intersection(run.path[:stop])
        return stop - 1
