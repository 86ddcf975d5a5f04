"""Takes a route from its request, through its points and what it waits for, to its signal."""

from collections.abc import Callable

from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.locking import RouteLock
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import SIGNALLED, Movement
from vitalio.apps.station.requests import WITHDRAWN
from vitalio.apps.station.signals import Signals
from vitalio.apps.station.table import Route


class Setting:
    def __init__(self, locks: Locks, conditions: Conditions, signals: Signals) -> None:
        self._locks, self._conditions, self._signals = locks, conditions, signals
        self._track, self._points = locks.track, locks.points

    def set(self, route: Route, hand_signaller: str = "") -> str | None:
        """Return the reason for a refusal, or None."""
        movement = self._locks.movements.get(route.name)
        if movement is None:
            refusal = self._lock(route, hand_signaller)
        elif movement.phase == "hand":
            # An acceptance would be a second train's authority, over track that nothing proves.
            return "it is already set for a hand signal. Cancel it first"
        elif movement.is_pending or movement.phase in SIGNALLED:
            is_same = bool(movement.hand_signaller) == bool(hand_signaller)
            return None if is_same else "it is already set. Cancel it first"
        else:
            refusal = self._give_again(movement, hand_signaller)
        if refusal is None and hand_signaller:
            self._conditions.automatic.end(route.name, "it is worked by hand")
        elif refusal is None and route.kind == "auto":
            self._conditions.automatic.begin(route.name)
        return refusal

    def cancel(self, name: str) -> None:
        self._conditions.automatic.end(name, "the route was cancelled")
        movement = self._locks.movements.get(name)
        if movement is None or movement.phase == "arrived":
            return
        if movement.is_pending:
            self._locks.remove(movement, "refused", WITHDRAWN)
        else:
            if movement.phase == "hand":
                self._conditions.hands.doubt(movement, "the route was cancelled")
            self._signals.replace(movement, "the route was cancelled")
            movement.phase = "cancelled"

    def withdraw(self, why: Callable[[Route], str | None]) -> None:
        """Take back what was asked of each route for which there is a reason. The locks remain."""
        locks = self._locks
        self._conditions.automatic.withdraw(lambda name: why(locks.table.by_name[name]))
        for movement in list(locks.movements.values()):
            if reason := why(movement.route):
                if movement.is_pending:
                    locks.remove(movement, "refused", reason)
                self._signals.replace(movement, reason)

    def advance(self, movement: Movement) -> None:
        """Call in every step for each route that is pending."""
        route, conditions = movement.route, self._conditions
        is_by_hand = bool(movement.hand_signaller)
        # It was asked for over what stood there then, and over nothing that has come since.
        movement.excused &= conditions.permissive.excused(route, is_by_hand)
        refusal = conditions.hindrance(route, movement.excused, is_by_hand)
        if movement.phase == "setting":
            refusal = refusal or self._move_points(movement)
        else:
            is_late = self._track.now_ms >= movement.give_up_at_ms
            refusal = refusal or self._points.unproved(route)
            refusal = refusal or (conditions.unanswered(route) if is_late else None)
        if refusal is not None:
            self._locks.remove(movement, "refused", refusal)
        elif self._points.unproved(route) is None:
            self._give_or_wait(movement)

    def _lock(self, route: Route, hand_signaller: str) -> str | None:
        excused = self._conditions.permissive.excused(route, bool(hand_signaller))
        if refusal := self._conditions.hindrance(route, excused, bool(hand_signaller)):
            return refusal
        now_ms = self._track.now_ms
        give_up_at_ms = now_ms + self._locks.settings.points_ms
        movement = Movement(RouteLock(route), "setting", give_up_at_ms, now_ms, now_ms)
        movement.excused, movement.hand_signaller = excused, hand_signaller
        self._conditions.permissive.time_approach(movement)
        self._locks.add(movement)
        return None

    def _give_again(self, movement: Movement, hand_signaller: str) -> str | None:
        route, conditions = movement.route, self._conditions
        if movement.lock.released or movement.is_guess:
            return "a train is still in it"
        # The signal would put an end to all that is kept of the hand signal across a restart.
        if movement.hand_signaller and not hand_signaller:
            return "a driver may yet act on its hand signal. Wait until it is released"
        excused = conditions.permissive.excused(route, bool(hand_signaller))
        refusal = (
            self._points.unproved(route)
            or conditions.hindrance(route, excused, bool(hand_signaller))
            or conditions.awaited(movement, excused)
        )
        if refusal is None:
            movement.excused, movement.hand_signaller = excused, hand_signaller
            self._signals.give(movement)
        return refusal

    def _move_points(self, movement: Movement) -> str | None:
        route, points = movement.route, self._points
        wrong = points.undetected(route)
        for lie in wrong:
            leaving, is_begun = self._locks.waiting_to_leave(route), lie in points.strokes
            if why := self._conditions.immovable(lie[0], leaving, is_begun) or points.cut_short(
                lie
            ):
                return why
        if self._track.now_ms >= movement.give_up_at_ms:
            late = [f"points {name} were not detected {lie} in time" for name, lie in wrong]
            return (
                late[0] if late else points.unproved(route) or "its points were not proved in time"
            )
        for lie in wrong:
            points.drive(lie, movement.give_up_at_ms)
        return None

    def _give_or_wait(self, movement: Movement) -> None:
        route, conditions = movement.route, self._conditions
        awaited = conditions.awaited(movement, movement.excused)
        if awaited is None:
            self._signals.give(movement)
        elif movement.phase == "setting":
            wait_ms = max(
                conditions.crossings.patience_ms(route), conditions.lines.patience_ms(route)
            )
            movement.phase, movement.give_up_at_ms = "waiting", self._track.now_ms + wait_ms
            self._locks.tell("route", route.name, "waiting", awaited)
