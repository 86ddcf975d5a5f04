"""The field terminal's choice among logic units. It has no I/O and no clock.

The locks are kept here, and never in a unit. Each round's task hands them to every unit, with all
that the relays have shown since. One unit's answer to that very task is taken, whole: its locks
together with its demands. So no unit can be obeyed on old locks, and no two can be obeyed at once.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from vitalio.apps.cloud.fitness import Fitness
from vitalio.apps.cloud.messages import (
    TERMINAL,
    Answer,
    Asked,
    Event,
    Order,
    Result,
    RouteRequest,
    Task,
)
from vitalio.apps.cloud.notes import WAS_PICKED, WATCHED, noted, notes
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.record import Record
from vitalio.apps.cloud.versions import Versions
from vitalio.apps.station.anchors import on_relays
from vitalio.apps.station.events import Event as Outcome
from vitalio.apps.station.movement import UNGIVEN
from vitalio.apps.station.relays import Relays
from vitalio.apps.station.requests import Act, refusals
from vitalio.apps.station.rules.blocks import with_stop
from vitalio.client.status import Status
from vitalio.site.schema import Timing

MAX_WAITING_REQUESTS = 16
# Long enough for a unit to fetch a version that it lacks.
_PATIENCE_TIMEOUTS = 10
NO_UNIT = "no logic unit answers"
STOPPED = "the station's logic is stopped"
BEHIND = "the logic is catching up with the track"
OVERFLOW = "too much has changed with no logic, so it will start with every route locked"

# Is given the reason for a refusal, or None.
Reply = Callable[[str | None], None]


@dataclass(frozen=True)
class _Round:
    task: Task
    readings: Mapping[str, Status]
    replies: list[Reply]


class Terminal:
    """Call `hear` for each answer, then `step`. Then demand `demands` until `demands_until`.

    Each is a single demand. What `trains_to_keep` gives is `trains` after a restart, and
    `blocks_to_keep` is `kept`. No route is set while `hindrance` gives a reason.
    """

    def __init__(
        self,
        timing: Timing,
        outputs: Collection[str],
        agreement_ms: int,
        run: str,
        now: int,
        orders: Orders | None = None,
        trains: Iterable[str] = (),
        hindrance: Callable[[], str | None] = lambda: None,
        kept: Collection[str] = (),
        relays: Relays | None = None,
    ) -> None:
        self._timeout_ms, self._outputs, self._run = timing.timeout_ms, frozenset(outputs), run
        # A sound unit's last task is up to two cycles old. A standby needs one cycle before the
        # demands run out. Half way between gives each the same room to be late.
        self.fresh_ms = (timing.cycle_ms + timing.timeout_ms) // 2
        self.versions = Versions(agreement_ms, now, trains, kept)
        self.orders = orders or Orders()
        self.fitness = Fitness(outputs, relays)
        self._hindrance = hindrance
        self.obeyed: str | None = None
        self.result: Result | None = None
        self.demands: frozenset[str] = frozenset()
        self.demands_until = now
        self._lapsed: frozenset[str] = frozenset()
        self._record = Record(timing, now, noted(WAS_PICKED, kept))
        self._uncomputed_since: int | None = None
        self._round: _Round | None = None
        self._rounds = 0
        self._issued_at: dict[int, int] = {}
        # Each unit's newest usable answer, and when its task was issued.
        self._answers: dict[str, tuple[Answer, int]] = {}
        self._last_obeyed: tuple[str, _Round] | None = None
        self._first_unit_due_at = now
        self._waiting: list[tuple[Asked, Reply]] = []
        self._stop: Act | None = None
        self._unfit: set[str] = set()
        self._events: list[Event] = []

    @property
    def task(self) -> Task | None:
        return self._round.task if self._round else None

    @property
    def order(self) -> Order | None:
        return self.orders.current

    @property
    def is_stopped(self) -> bool:
        return self.order is not None and not self.order.is_running

    def trains_to_keep(self, track_relays: Iterable[str]) -> set[str]:
        """`track_relays` are the folder's, and count until some version has made a step."""
        versions, stays = self.versions, set() if self.obeyed else self._record.stays
        unknown = stays.intersection(versions.watched or track_relays)
        unknown |= versions.unwatched(versions.track_relays(versions.live))
        return {*versions.trains, *on_relays(unknown)}

    def blocks_to_keep(self) -> list[str]:
        """Whoever is told that a stop waits must find it obeyed after a restart too."""
        picks = () if self.obeyed else self._record.picks - self._outputs
        kept = [*self.versions.kept, *notes(WATCHED, self.versions.watched)]
        kept += notes(WAS_PICKED, picks)
        return with_stop(kept, self._stop.user) if self._stop else kept

    def fresh_units(self, now: int) -> list[str]:
        """By priority. One that the order lacks has an older order, and is better than none."""
        ranked = self.order.units if self.order else ()
        fresh = [unit for unit, (_, at) in self._answers.items() if now - at < self.fresh_ms]
        return sorted(fresh, key=lambda u: (ranked.index(u) if u in ranked else len(ranked), u))

    def wake_at(self, now: int) -> int:
        """When `step` should next be called, if no answer comes before."""
        issued = [self._answers[unit][1] for unit in self.fresh_units(now)[:1]]
        issued += [self._round.task.now_ms] if self._round else []
        times = [self.demands_until, *(at + self.fresh_ms for at in issued)]
        return min((at for at in times if at > now), default=now)

    def ask(self, request: Asked, reply: Reply) -> None:
        """The request goes into the next task only. `reply` is called exactly once.

        A stop permits nothing, so it goes into every task until one is obeyed.
        """
        if isinstance(request, Act) and request.action == "stop":
            self._stop, reply = request, partial(_reply_to_stop, reply)
        if not self.obeyed:
            reply(STOPPED if self.is_stopped else self.fitness.misfit or NO_UNIT)
        elif request.action == "set" and (reason := self._hindrance()):
            reply(reason)
        elif len(self._waiting) >= MAX_WAITING_REQUESTS and request.action != "stop":
            reply("too many requests are waiting")
        else:
            self._waiting.append((request, reply))

    def may_be_set(self, route: str) -> bool:
        """Whether the logic has the route, or has yet to answer a request for it."""
        pending = [*(self.task.requests if self.task else ()), *(each for each, _ in self._waiting)]
        asked = (each for each in pending if isinstance(each, RouteRequest))
        is_asked = any(each.action != "cancel" and each.route == route for each in asked)
        if is_asked or self.result is None:
            return is_asked
        # An automatic signal's route may have no lock just now.
        return route in self.result.routes or route in self.result.working.get("automatic", ())

    def hear(self, unit: str, answer: Answer, now: int) -> None:
        issued_at = self._issued_at.get(answer.round)
        if answer.run != self._run or issued_at is None:
            return
        self._follow(unit, answer.order, now)
        reason = self.fitness.refusal(answer)
        if answer.live and not reason:
            self._answers[unit] = answer, issued_at
            self._unfit.discard(unit)
        elif answer.trial and answer.replays and not self.obeyed:
            self._give_up_live_version(now)
        if reason and unit not in self._unfit:
            self._unfit.add(unit)
            self._events.append({"kind": "error", "name": unit, "reason": reason})

    def step(self, now: int, read: Callable[[], Mapping[str, Status]]) -> list[Event]:
        if self.obeyed and now >= self.demands_until:
            self._obey_nobody(NO_UNIT)
            self._abandon_round(NO_UNIT)
        if (current := self._round) and (fresh := self.fresh_units(now)):
            answer, _ = self._answers[fresh[0]]
            # Units that are allocated together come up a moment apart, which is no change-over.
            is_early = not self._last_obeyed and now < self._first_unit_due_at
            is_first = self.order is not None and self.order.units[:1] == (fresh[0],)
            if answer.round == current.task.round and (is_first or not is_early):
                self._obey(fresh[0], answer, current, read)
        if self._round and now - self._round.task.now_ms >= self.fresh_ms:
            self._abandon_round(NO_UNIT)
        if not self._round or self._record.is_due(now):
            self._record.look(now, readings := read())
            if self._record.is_full:
                self._discard_record(now)
            if not self._round:
                self._begin_round(now, readings)
        events, self._events = self._events, []
        return events

    def _give_up_live_version(self, now: int) -> None:
        """A switch waits for a step of the old version, which may never come."""
        order, live = self.order, self.versions.live
        if not (order and order.is_running and live and live.version != order.live):
            return
        if self._uncomputed_since is None:
            self._uncomputed_since = now
        elif now - self._uncomputed_since >= _PATIENCE_TIMEOUTS * self._timeout_ms:
            self._abandon_round(NO_UNIT)
            self._events.append(self.versions.replace(order.live))

    def _follow(self, unit: str, heard: Order, now: int) -> None:
        old = self.order
        origins = {self._answers[each][0].order.origin for each in self.fresh_units(now)}
        self._events += self.orders.hear(unit, heard, old is not None and old.origin in origins)
        order, live = self.order, self.versions.live
        if not order or order == old:
            return
        if not old or (old.live, old.is_running) != (order.live, order.is_running):
            self._uncomputed_since = None
        # A cluster that was set up anew may lack the version that made these locks.
        if old and old.origin != order.origin and live and live.version != order.live:
            self.versions.restart(order.live)
        if not old:
            self._first_unit_due_at = now + 2 * self._timeout_ms
        self.versions.follow(order)
        if not (old and old.origin == order.origin and old.is_running and order.is_running):
            self._abandon_round(STOPPED)
        if not order.is_running and (not old or old.is_running):
            self._obey_nobody(STOPPED)

    def _obey(
        self, unit: str, answer: Answer, current: _Round, read: Callable[[], Mapping[str, Status]]
    ) -> None:
        task, result = current.task, answer.live
        if not (result and task.live and self.order):
            return
        self._uncomputed_since = None
        if result.at_ms < task.now_ms:
            self._commit(task, result, answer.trial, self.order)
            self._abandon_round(BEHIND)
            if self.obeyed:
                self._obey_nobody(BEHIND)
            return
        if unit != self.obeyed:
            self._announce(unit, task, read())
        self._round, self._last_obeyed = None, (unit, current)
        self.obeyed = unit
        # The same person may have asked again since, after a `resume` in this very task.
        if self._stop in task.requests and all(each != self._stop for each, _ in self._waiting):
            self._stop = None
        # The logic may not have seen a lapse yet, and must not clear a signal again by itself.
        self._lapsed &= frozenset(result.outputs)
        self.demands = frozenset(result.outputs) - self._lapsed
        self.demands_until = task.now_ms + self._timeout_ms
        self._commit(task, result, answer.trial, self.order)
        refused = [Outcome(**each) for each in result.events if each.get("state") == "refused"]
        asked = [each.request if isinstance(each, RouteRequest) else each for each in task.requests]
        for reply, refusal in zip(current.replies, refusals(asked, refused), strict=True):
            reply(refusal)

    def _commit(self, task: Task, result: Result, trial: Result | None, order: Order) -> None:
        self.result = result
        self._record.note_replayed(result.at_ms)
        self._events += *result.earlier_events, *result.events
        self._events += self.versions.commit(task, result, trial, order)
        self.versions.follow(order)

    def _announce(self, unit: str, task: Task, readings: Mapping[str, Status]) -> None:
        self._events.append({"kind": "logic", "name": unit, "state": "obeyed", "round": task.round})
        if not self._last_obeyed or self._last_obeyed[0] == unit:
            return
        before, last = self._last_obeyed
        held = self.demands.intersection(last.task.picked)
        then = last.readings
        broken = {name for name in held if readings[name].interruptions != then[name].interruptions}
        dropped = len(self._lapsed | broken)
        event = {"kind": "takeover", "name": unit, "from": before, "round": task.round}
        reason = f"from {before}, with {dropped} outputs dropped"
        self._events.append(event | {"outputs_dropped": dropped, "reason": reason})

    def _obey_nobody(self, reason: str) -> None:
        self._lapsed |= self.demands
        self.obeyed, self.demands = None, frozenset()
        self._events.append({"kind": "logic", "name": "", "state": "none", "reason": reason})
        # The logic gives these up when it returns. Their signallers should not wait for that.
        for name, route in self.result.routes.items() if self.result else ():
            if route.phase in UNGIVEN:
                self._events.append(Outcome("route", name, "refused", reason).as_json())
        for _, reply in self._waiting:
            reply(reason)
        self._waiting = []

    def _abandon_round(self, reason: str) -> None:
        for reply in self._round.replies if self._round else ():
            reply(reason)
        self._round = None

    def _discard_record(self, now: int) -> None:
        self._record.discard()
        self.versions.restart_at(now)
        self._abandon_round(OVERFLOW)
        self._events.append(Outcome("interlocking", TERMINAL, "locked", OVERFLOW).as_json())

    def _begin_round(self, now: int, readings: Mapping[str, Status]) -> None:
        self._rounds += 1
        self._issued_at = {n: at for n, at in self._issued_at.items() if now - at < self.fresh_ms}
        self._issued_at[self._rounds] = now
        record = self._record
        unwatched = record.lost_stays | self.versions.unwatched(readings.keys() - self._outputs)
        standing = self.orders.standing
        if self._stop and all(request != self._stop for request, _ in self._waiting):
            self._waiting.insert(0, (self._stop, lambda refusal: None))
        task = Task(
            run=self._run,
            round=self._rounds,
            now_ms=now,
            picked=record.picked,
            latched=record.latched,
            dropped=record.dropped,
            shown_before=record.shown_before(),
            record=() if self.is_stopped else record.excerpt(),
            unwatched=tuple(sorted(unwatched)),
            were_picked=tuple(sorted(record.lost_picks)),
            has_lapsed=not self.obeyed,
            hindrance=self._hindrance(),
            shared=self.fitness.shared,
            misfit=self.fitness.misfit,
            requests=tuple(request for request, _ in self._waiting),
            live=None if self.is_stopped else self.versions.live,
            trial=None if self.is_stopped else self.versions.trial,
            obeyed=self.obeyed,
            differences=self.versions.differences,
            order_id=standing.id if standing else "",
            is_stopped=self.is_stopped,
        )
        self._round = _Round(task, readings, [reply for _, reply in self._waiting])
        self._waiting = []


def _reply_to_stop(reply: Reply, refusal: str | None) -> None:
    reply(refusal and f"{refusal}. The stop waits for the logic's next step")
