"""The interlocking: the time, proofs and requests go in; demands and events come out.

This file gives the order of a step. `conditions.py` says what a permission needs, `setting.py`
and `signals.py` give it and take it back, and `locks.py` says when track goes free.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from vitalio.apps.station import overview, snapshot
from vitalio.apps.station.acts import Acts
from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.events import Event
from vitalio.apps.station.layout import Settings
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.requests import Act, Command, Declaration
from vitalio.apps.station.requests import Request as Request
from vitalio.apps.station.rules import hand_signals
from vitalio.apps.station.setting import Setting
from vitalio.apps.station.signals import Signals
from vitalio.apps.station.table import ControlTable, Position
from vitalio.apps.station.track import Proofs


@dataclass(frozen=True)
class Demands:
    """What to hold energised until the next step. Everything else must drop."""

    signals: frozenset[str] = frozenset()
    motors: frozenset[tuple[str, Position]] = frozenset()
    others: frozenset[str] = frozenset()  # By their usual names.


class Interlocking:
    def __init__(
        self,
        table: ControlTable,
        settings: Settings,
        now_ms: int,
        trains: Iterable[str] = (),
        kept: Iterable[str] = (),
    ) -> None:
        """Start with every route locked. Raises RefusedError if the table has findings.

        `trains` and `kept` are what the methods of those names last gave before this start.
        """
        self.table, self.settings = table, settings
        self._locks = locks = Locks(table, settings, now_ms, trains)
        self.layout, self.track = locks.layout, locks.track
        self._conditions = Conditions(locks, hand_signals.restore(locks, kept))
        self._signals = Signals(locks, self._conditions)
        self._setting = Setting(locks, self._conditions, self._signals)
        self._acts = Acts(locks, self._conditions, self._setting)

    def step(
        self,
        now_ms: int,
        proofs: Proofs,
        requests: Iterable[Command] = (),
        has_lapsed: bool = False,
        hindrance: str | None = None,
    ) -> tuple[Demands, list[Event]]:
        """Call once a cycle, with a monotonic time.

        `has_lapsed`: the last demands ran out, although the track was watched. `hindrance`: why a
        restart would forget what is done now, so that signals go to danger, no route is set, no
        points are moved, no road is opened, and no block or line is given.
        """
        locks, before_ms = self._locks, self._locks.track.now_ms
        if now_ms < before_ms:
            raise ValueError(f"Time went back from {before_ms} to {now_ms} ms.")
        locks.events = []
        if is_blind := now_ms - before_ms > self.settings.sequence_ms:
            self.track.lose_sight()
        if has_lapsed or is_blind:
            self._lapse(now_ms)
        self._observe(now_ms, proofs)
        if hindrance:
            # A start looks for each train only as far as it can run with every signal at danger.
            self._setting.withdraw(lambda route: hindrance)
        for request in (*self._conditions.buttons.read(), *requests):
            self._obey(request, hindrance)
            # The next request may undo a stop or a block.
            self._conditions.hands.watch(self._conditions.danger)
        self._conditions.automatic.withdraw(self._conditions.buttons.powerless)
        for route in self._conditions.automatic.due():
            self._setting.set(route)
        for movement in list(locks.movements.values()):
            if movement.is_pending:
                self._setting.advance(movement)
        return self._drive(hindrance), locks.events

    def status(self) -> dict[str, Any]:
        """Describe the locks for a display, as plain data."""
        return overview.status(self._locks, self._conditions)

    def trains(self) -> list[str]:
        """The sections that have a train, seen or not. Keep them for the next start."""
        return sorted(self._locks.track.trains(self._locks.ways) | self._locks.heads())

    def kept(self) -> list[str]:
        """The blocks, holds, hand signals and the stop, as texts. Keep them for the next start."""
        return sorted((*self._conditions.blocks.kept(), *hand_signals.kept(self._locks)))

    def export_state(self) -> dict[str, Any]:
        """Return the whole state as of the last step, as plain data fit for JSON."""
        return snapshot.take(self._locks, self._conditions.rules)

    def import_state(self, data: object, now_ms: int) -> None:
        """Take over exported state, on any clock. On InputError nothing has changed.

        The state must be the latest there is: an old one lacks the routes set since.
        """
        snapshot.restore(self._locks, self._conditions.rules, data, now_ms)

    def _lapse(self, now_ms: int) -> None:
        """What was asked for before a pause was not asked for what is there after it."""
        track, points = self._locks.track, self._locks.points
        points.strokes = dict.fromkeys(points.strokes, track.now_ms)
        self._setting.withdraw(lambda route: "the interlocking was paused")
        # The pause itself counts towards no rule's wait.
        track.now_ms = now_ms
        for rule in self._conditions.rules.values():
            rule.lapse()

    def _observe(self, now_ms: int, proofs: Proofs) -> None:
        locks, rules = self._locks, self._conditions
        locks.observe(now_ms, rules.aspects.widen(now_ms, proofs))
        rules.blocks.watch()
        rules.failed.watch()
        rules.permissive.watch()
        for movement in list(locks.movements.values()):
            if not movement.is_pending:
                self._signals.watch(movement)
                locks.release(movement)
        rules.overlaps.watch()
        rules.automatic.watch()
        rules.releases.watch()

    def _obey(self, request: Command, hindrance: str | None) -> None:
        if isinstance(request, Declaration):
            about, refusal = ("section", request.section), self._acts.declare(request)
        elif isinstance(request, Act):
            about, refusal = ("act", request.title), self._acts.do(request, hindrance)
        elif request.action == "cancel":
            self._setting.cancel(request.route)
            return
        else:
            about, route = ("route", request.route), self.table.by_name.get(request.route)
            refusal = hindrance or (self._setting.set(route) if route else "there is no such route")
        if refusal is not None:
            self._locks.tell(*about, "refused", refusal)

    def _drive(self, hindrance: str | None) -> Demands:
        locks, rules, may_forget = self._locks, self._conditions, hindrance is not None
        rules.overlaps.watch()
        cuts_short = partial(rules.immovable, is_begun=True)
        rules.throws.drive(cuts_short)
        locks.events += locks.points.finish(cuts_short)
        rules.crossings.drive(may_forget or rules.blocks.is_lost)
        rules.lines.drive(may_forget)
        rules.far_end.watch()
        # The write that failed may have been a hand signal's own.
        rules.hands.watch(lambda movement: hindrance or rules.danger(movement))
        others = rules.aspects.demands() | rules.coils.demands()
        return Demands(self._signals.demands(), frozenset(locks.points.strokes), frozenset(others))
