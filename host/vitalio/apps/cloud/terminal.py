"""The field terminal's choice among logic units. It has no I/O and no clock.

The locks are kept here, and never in a unit. Each round's task hands them to every unit, with the
proofs and the time. One unit's answer to that very task is taken, whole: its locks together with
its demands. So no unit can be obeyed on old locks, and no two can be obeyed at once.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from vitalio.apps.cloud.messages import Answer, Asked, Event, Order, Result, RouteRequest, Task
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.passages import ALREADY, Passages
from vitalio.apps.cloud.sightings import Sightings, showing
from vitalio.apps.cloud.trains import Stays
from vitalio.apps.cloud.versions import Versions
from vitalio.apps.station.anchors import on_relays
from vitalio.apps.station.events import Event as Outcome
from vitalio.apps.station.movement import UNGIVEN
from vitalio.apps.station.requests import Act, refusals
from vitalio.apps.station.rules.blocks import with_stop
from vitalio.client.status import Status
from vitalio.site.schema import Timing

MAX_WAITING_REQUESTS = 16
# As often as `station` looks at its relays.
LOOKS_PER_CYCLE = 4
# Long enough for a unit to fetch a version that it lacks.
_PATIENCE_TIMEOUTS = 10
NO_UNIT = "no logic unit answers"
STOPPED = "the station's logic is stopped"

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
        kept: Iterable[str] = (),
    ) -> None:
        self._timeout_ms, self._outputs, self._run = timing.timeout_ms, frozenset(outputs), run
        # A sound unit's last task is up to two cycles old. A standby needs one cycle before the
        # demands run out. Half way between gives each the same room to be late.
        self.fresh_ms = (timing.cycle_ms + timing.timeout_ms) // 2
        self.versions = Versions(agreement_ms, now, trains, kept)
        self.orders = orders or Orders()
        self._hindrance = hindrance
        self.obeyed: str | None = None
        self.result: Result | None = None
        self.demands: frozenset[str] = frozenset()
        self.demands_until = now
        self._lapsed: frozenset[str] = frozenset()
        self._sightings = Sightings(now)
        # Half the interval, so that a call which comes a little early is not passed over.
        self._look_ms = timing.cycle_ms // LOOKS_PER_CYCLE // 2
        self._uncomputed_since: int | None = None
        # `sequence_ms` is two timeouts or more, and a round may begin late at either end of it.
        self._stays = Stays(2 * (timing.timeout_ms - self.fresh_ms))
        self._unwatched: set[str] = set()
        self._awaited: frozenset[str] = frozenset()
        self._passages = Passages(now)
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
        """`track_relays` are the folder's. The live version may have more."""
        tracks = *track_relays, *self.versions.track_relays(self.versions.live)
        return {*self.versions.trains, *on_relays(self._unwatched.intersection(tracks))}

    def blocks_to_keep(self) -> list[str]:
        """Whoever is told that a stop waits must find it obeyed after a restart too."""
        kept = self.versions.kept
        return with_stop(kept, self._stop.user) if self._stop else list(kept)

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
            reply(STOPPED if self.is_stopped else NO_UNIT)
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
        reason = answer.live and self._unfitness(answer.live)
        if answer.live and not reason:
            self._answers[unit] = answer, issued_at
            self._unfit.discard(unit)
        elif answer.trial and not self.obeyed:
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
                self._obey(fresh[0], answer, current, now, read)
        if self._round and now - self._round.task.now_ms >= self.fresh_ms:
            self._abandon_round(NO_UNIT)
        if not self._round:
            self._begin_round(now, read())
        elif now - self._sightings.looked_at >= self._look_ms:
            self._look(now, read())
        events, self._events = self._events, []
        return events

    def _unfitness(self, result: Result) -> str | None:
        if result.trains is None:
            return "its logic is of an earlier release, which does not follow trains. Upgrade it"
        if result.kept is None:
            return "its logic is of an earlier release, which forgets blocks. Upgrade it"
        if strange := sorted(set(result.outputs) - self._outputs):
            return f"its logic demands {strange[0]}, which is no output of this station"
        return None

    def _give_up_live_version(self, now: int) -> None:
        """A switch waits for a step of the old version, which may never come."""
        order, live = self.order, self.versions.live
        if not (order and order.is_running and live and live.version != order.live):
            return
        if self._uncomputed_since is None:
            self._uncomputed_since = now
        elif now - self._uncomputed_since >= _PATIENCE_TIMEOUTS * self._timeout_ms:
            self._abandon_round(NO_UNIT)
            self._events.append(self.versions.replace(order.live, now))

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
            self.versions.restart(order.live, now)
        if not old:
            self._first_unit_due_at = now + 2 * self._timeout_ms
        self.versions.follow(order, now)
        if not (old and old.origin == order.origin and old.is_running and order.is_running):
            self._abandon_round(STOPPED)
        if not order.is_running and (not old or old.is_running):
            self._obey_nobody(STOPPED)

    def _obey(
        self,
        unit: str,
        answer: Answer,
        current: _Round,
        now: int,
        read: Callable[[], Mapping[str, Status]],
    ) -> None:
        task, result = current.task, answer.live
        if not (result and task.live and self.order):
            return
        if unit != self.obeyed:
            self._announce(unit, task, read())
        self._round, self._last_obeyed = None, (unit, current)
        self.obeyed, self.result = unit, result
        self._sightings.note_obeyed(result.occupied)
        self._stays.note_obeyed()
        self._uncomputed_since = None
        # The same person may have asked again since, after a `resume` in this very task.
        if self._stop in task.requests and all(each != self._stop for each, _ in self._waiting):
            self._stop = None
        self._unwatched = {*result.awaited, *(answer.trial.awaited if answer.trial else ())}
        self._awaited = frozenset(self._unwatched)
        if not self._unwatched:
            self._passages = Passages(task.now_ms, began_blind=False)
            self._passages.look(task.now_ms, self._inputs(current.readings))
        # The logic may not have seen a lapse yet, and must not clear a signal again by itself.
        self._lapsed &= frozenset(result.outputs)
        self.demands = frozenset(result.outputs) - self._lapsed
        self.demands_until = task.now_ms + self._timeout_ms
        self._events += result.events
        self._events += self.versions.commit(task, result, answer.trial, self.order)
        self.versions.follow(self.order, now)
        refused = [Outcome(**each) for each in result.events if each.get("state") == "refused"]
        asked = [each.request if isinstance(each, RouteRequest) else each for each in task.requests]
        for reply, refusal in zip(current.replies, refusals(asked, refused), strict=True):
            reply(refusal)

    def _announce(self, unit: str, task: Task, readings: Mapping[str, Status]) -> None:
        self._events.append({"kind": "logic", "name": unit, "state": "obeyed", "round": task.round})
        if not self._last_obeyed or self._last_obeyed[0] == unit:
            return
        before, last = self._last_obeyed
        held = self.demands.intersection(last.task.picked)
        dropped = self._lapsed | held.intersection(_interrupted(last.readings, readings))
        self._events.append(
            {
                "kind": "takeover",
                "name": unit,
                "from": before,
                "round": task.round,
                "outputs_dropped": len(dropped),
                "reason": f"from {before}, with {len(dropped)} outputs dropped",
            }
        )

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

    def _inputs(self, readings: Mapping[str, Status]) -> dict[str, Status]:
        return {name: each for name, each in readings.items() if name not in self._outputs}

    def _look(self, now: int, readings: Mapping[str, Status]) -> None:
        self._sightings.look(now, readings)
        self._passages.look(now, self._inputs(readings))
        is_blind = now - self._passages.seen_at >= self._timeout_ms
        if not is_blind or self.obeyed or self._awaited or not self.result:
            return
        # With every link lost before anything moved, the logic knows all that the terminal does.
        known = self.result.occupied
        tracks = self.versions.track_relays(self.versions.live) or self._inputs(readings)
        stayed, times = self._stays.relays.intersection(tracks), self._passages.times
        if all(name in known and times.get(name) == (ALREADY,) for name in stayed):
            self._stays.relays -= stayed
            self._unwatched -= stayed
            self._sightings.forget("dropped", stayed)
            self._passages = Passages(now)

    def _note_unwatched(self, inputs: set[str]) -> None:
        """Track that may have had a train while the live version was not watching has one."""
        last, live = self._last_obeyed and self._last_obeyed[1].task, self.versions.live
        if not self.obeyed:
            self._unwatched |= inputs & self._stays.relays
        # What the old version lacked may have lost a train at any time, before a restart too.
        if last and last.live and live and last.live.version != live.version:
            self._unwatched |= inputs.difference(self.versions.track_relays(last.live))

    def _begin_round(self, now: int, readings: Mapping[str, Status]) -> None:
        self._rounds += 1
        self._issued_at = {n: at for n, at in self._issued_at.items() if now - at < self.fresh_ms}
        self._issued_at[self._rounds] = now
        before = self._last_obeyed[1].readings if self._last_obeyed else readings
        picked, dropped = showing("picked", readings), showing("dropped", readings)
        self._look(now, readings)
        seen = self._sightings.put_in_task()
        self._stays.watch(now, dropped)
        self._note_unwatched(readings.keys() - self._outputs)
        standing = self.orders.standing
        if self._stop and all(request != self._stop for request, _ in self._waiting):
            self._waiting.insert(0, (self._stop, lambda refusal: None))
        task = Task(
            run=self._run,
            round=self._rounds,
            now_ms=now,
            picked=picked,
            latched=tuple(sorted(seen["latched"])),
            dropped=dropped,
            glimpsed=tuple(sorted(seen["dropped"].difference(dropped))),
            fell_at=self._sightings.falls_after(live.at_ms) if (live := self.versions.live) else {},
            stayed=tuple(sorted(self._unwatched)),
            passages=dict(self._passages.times) if self._unwatched or not self.obeyed else {},
            began_blind=self._passages.began_blind,
            cleared=self.result.cleared if self.result else (),
            were_picked=tuple(sorted(seen["picked"].difference(picked, self._outputs))),
            interrupted=tuple(_interrupted(before, readings)),
            has_lapsed=self.result is not None and not self.obeyed,
            hindrance=self._hindrance(),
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


def _interrupted(before: Mapping[str, Status], now: Mapping[str, Status]) -> list[str]:
    return [name for name in now if now[name].interruptions != before[name].interruptions]
