"""Joins the rules: all that a route needs for its signal to clear, and points to move."""

from collections.abc import Container, Iterable, Iterator, Set

from vitalio.apps.station.claims import Claims
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import Movement
from vitalio.apps.station.rules.aspects import Aspects
from vitalio.apps.station.rules.automatic import Automatic
from vitalio.apps.station.rules.blocks import Blocks
from vitalio.apps.station.rules.buttons import Buttons
from vitalio.apps.station.rules.coils import Coils
from vitalio.apps.station.rules.crossings import Crossings
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.far_end import FarEnd
from vitalio.apps.station.rules.flanks import Flanks
from vitalio.apps.station.rules.hand_signals import HandSignals
from vitalio.apps.station.rules.lines import Lines
from vitalio.apps.station.rules.overlaps import Overlaps
from vitalio.apps.station.rules.permissive import Permissive
from vitalio.apps.station.rules.releases import Releases
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.rules.throws import Throws
from vitalio.apps.station.section_states import VANISHED
from vitalio.apps.station.table import Route
from vitalio.apps.station.unlisted import UnlistedTrack


class Conditions:
    """Each method gives the reason why not, or None. `excused` sections need not be free."""

    def __init__(self, locks: Locks, kept: Iterable[str]) -> None:
        self._locks, self._layout, self._track = locks, locks.layout, locks.track
        settings = locks.settings
        rests_ms = {f"{name}-open": settings.settle_ms for name in settings.crossings}
        for name in settings.lines:
            rests_ms[f"{name}-ask"] = settings.settle_ms
            rests_ms[f"{name}-give"] = max(settings.settle_ms, settings.line_ms)
        self.coils = Coils(locks, rests_ms)
        self.overlaps = Overlaps(locks)
        self._unlisted = UnlistedTrack(locks, self.overlaps)
        self._claims = Claims(locks, self.overlaps)
        self.flanks = Flanks(locks)
        self.failed = FailedTrack(locks)
        self.permissive = Permissive(locks, self.failed)
        self.aspects = Aspects(locks)
        self.far_end = FarEnd(locks, self.coils, self.failed)
        self.blocks = Blocks(locks, self.overlaps, self.failed, self.far_end, kept)
        self.crossings = Crossings(locks, self.coils, self.overlaps)
        self.hands = HandSignals(locks)
        self.buttons = Buttons(locks, self.hands)
        self.lines = Lines(
            locks, self.coils, self.failed, self.blocks, self.aspects, self.far_end, self.buttons
        )
        self.automatic = Automatic(locks)
        self.throws = Throws(locks, self.overlaps)
        self.releases = Releases(locks, self.overlaps, self.failed, self.far_end)
        # These names are in stored snapshots.
        self.rules = {name: each for name, each in vars(self).items() if isinstance(each, Rule)}

    def hindrance(self, route: Route, excused: Set[str], is_by_hand: bool) -> str | None:
        """What keeps a route from being set."""
        return (
            self.blocks.obstacle(route)
            or self._rival(route, excused)
            or self.obstruction(route, excused)
            or self.fouled_overlap(route, excused)
            or self._occupied_beyond(route, self.failed.entries if is_by_hand else ())
            or self._claims.approached(route)
            or self._unlisted.approached(route)
            or self.permissive.approached(route)
            or self._still_lit(route)
            or (None if is_by_hand else self._misleading(route))
            or (None if is_by_hand else self.buttons.powerless(route.name))
        )

    def awaited(self, movement: Movement, excused: Set[str]) -> str | None:
        """What a route that is locked and proved must still wait for."""
        return self.unanswered(movement.route) or self.permissive.awaited(movement, excused)

    def unanswered(self, route: Route) -> str | None:
        return self.crossings.unproved(route) or self.lines.unproved(route)

    def danger(self, movement: Movement) -> str | None:
        """What puts a signal back, or leaves a hand signal unproved."""
        route, excused = movement.route, movement.excused - self._track.changed
        is_by_hand = movement.phase == "hand"
        # A hand signal has spent the word for a section there that has failed, and still reads so.
        onward = set(self._layout.onward[route.name] if is_by_hand else ())
        spared = onward.difference(self._track.changed, self._locks.proofs.clear)
        return (
            self._locks.points.unproved(route)
            or self.obstruction(route, excused)
            or self._rival(route, excused)
            or self.fouled_overlap(route, excused)
            or self._occupied_beyond(route, spared)
            or self.blocks.obstacle(route)
            or (self._unwarned(route) if is_by_hand else self._misleading(route))
            or (self._still_lit(route) if is_by_hand else self.buttons.powerless(route.name))
            or self.aspects.stuck_green(route.entry)
            or self.awaited(movement, excused)
            or (self._intruded(route, {*excused, *spared}) if is_by_hand else None)
        )

    def faults(self, route: Route) -> Iterator[str]:
        """What the driver must be told with a hand signal."""
        for signal in self._layout.signals_ahead(route):
            faults = self.aspects.false_proceed(signal), self.aspects.dark([signal])
            yield from filter(None, faults)
        yield from self.buttons.faults(route.name)

    def obstruction(self, route: Route, excused: Set[str]) -> str | None:
        # A train that cannot be seen must not be sent on: nothing would follow its progress.
        berths = sorted(self._layout.berths[route.entry])
        lost = [name for name in berths if self._track.state(name) is VANISHED]
        return self._track.not_free(n for n in (*route.sections, *lost) if n not in excused)

    def fouled_overlap(self, route: Route, excused: Set[str]) -> str | None:
        if fouled := self._track.not_free(name for name in route.overlap if name not in excused):
            return f"{fouled}, in its overlap"
        unsettled = self._unlisted.unsettled(route, route.overlap)
        return unsettled and f"{unsettled} in its overlap"

    def immovable(
        self, points: str, yielding: Iterable[str] = (), is_begun: bool = False
    ) -> str | None:
        locks, place = self._locks, sorted(self._layout.points_sections[points])
        if forbidden := self.blocks.immovable(points, is_begun):
            return forbidden
        if occupied := self._track.not_free(n for n in place if not self.failed.is_empty(n)):
            return f"points {points} are track locked: {occupied}"
        unused = {name for name, other in locks.movements.items() if other.phase == "setting"}
        if not locks.locking.may_throw(points, unused.union(yielding)):
            return f"points {points} are undetected, and locked by another route"
        if holder := self.overlaps.holder(points):
            return f"points {points} are in the overlap of {holder}"
        # A stroke that is under way is finished, since points left half way derail a train.
        is_moving = is_begun and any(name == points for name, _ in locks.points.strokes)
        unlisted = (lambda route: ()) if is_moving else self._unlisted.of
        return locks.strays.hindrance(
            route.name
            for route in locks.table.routes
            if points in dict(route.all_points)
            or not set(place).isdisjoint((*route.all_sections, *unlisted(route)))
        ) or (None if is_moving else self._unlisted.immovable(points))

    def _rival(self, route: Route, excused: Set[str]) -> str | None:
        locks = self._locks
        return (
            locks.strays.hindrance(self._layout.rivals(route))
            or locks.locking.obstacle(route, ignoring={route.name, *locks.waiting_to_leave(route)})
            or self.overlaps.obstacle(route)
            or self.flanks.obstacle(route)
            or self.permissive.obstacle(route, excused)
            or self.lines.obstacle(route)
            or self.automatic.obstacle(route)
            or self.throws.obstacle(route)
            or self._unlisted.obstacle(route)
            or self._claims.obstacle(route)
        )

    def _occupied_beyond(self, route: Route, spared: Container[str]) -> str | None:
        onward = () if route.is_permissive else self._layout.onward[route.name]
        occupied = self._track.not_free(name for name in onward if name not in spared)
        return occupied and f"{occupied}, where its train runs on"

    def _intruded(self, route: Route, failed: Set[str]) -> str | None:
        """Its own train comes by its berths. A shunt's driver looks out for any other."""
        berths, sections = self._layout.berths[route.entry], () if route.is_permissive else failed
        reasons = (self.failed.disturbance(name, ignoring=berths) for name in sorted(sections))
        return next(filter(None, reasons), None)

    def _misleading(self, route: Route) -> str | None:
        return self.aspects.dark_ahead(route) or self.aspects.false_ahead(route)

    def _unwarned(self, route: Route) -> str | None:
        return min(set(self.faults(route)) - self.hands.warned_of(route.name), default=None)

    def _still_lit(self, route: Route) -> str | None:
        proofs = self._locks.proofs
        if route.entry in proofs.suspect:
            return f"signal {route.entry} is not proved at danger"
        return f"signal {route.entry} is still lit" if route.entry in proofs.lit else None
