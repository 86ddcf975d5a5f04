"""All that an interlocking remembers, and the rules by which it gives track up."""

from collections.abc import Container, Iterable, Iterator, Sequence, Set
from itertools import filterfalse, pairwise

from vitalio.apps.station.events import Event
from vitalio.apps.station.layout import Layout, Settings
from vitalio.apps.station.locking import Locking, RouteLock
from vitalio.apps.station.movement import Movement
from vitalio.apps.station.points import Points
from vitalio.apps.station.sections import Sections
from vitalio.apps.station.strays import Strays
from vitalio.apps.station.table import ControlTable, Route
from vitalio.apps.station.track import Proofs
from vitalio.apps.station.ways import Ways


class Locks:
    def __init__(
        self, table: ControlTable, settings: Settings, now_ms: int, trains: Iterable[str]
    ) -> None:
        self.table, self.settings = table, settings
        self.layout = layout = Layout(table, settings)
        self.locking = Locking(table, layout.points_sections, layout.clash)
        self.track = Sections(layout, settings, now_ms, trains, self.tell)
        self.points = Points(settings.settle_ms)
        self.strays = Strays(table, layout, settings, now_ms)
        self.movements: dict[str, Movement] = {}
        self.ways = Ways(layout, settings.approaches, self._given, self._guesses, self._is_laid)
        self.proofs = Proofs()
        self.events: list[Event] = []

    def observe(self, now_ms: int, proofs: Proofs) -> None:
        self.proofs = proofs
        self.points.begin(now_ms, proofs)
        heads = self.stray_heads()
        self.track.update(now_ms, proofs, self.ways)
        self._keep_heads(heads)
        self.strays.watch(now_ms, proofs, set(self._accounted_for()))
        timed_out = self.strays.lift(self.track, self.is_unapproached, self._guards_its_end)
        for route in timed_out:
            self._lock_ahead_of_trains(route)
        if self.strays.is_starting and not self.strays.routes:
            self.strays.is_starting = False
            reason = "the restart time has run" if timed_out else "every route is proved unused"
            self.tell("interlocking", "station", "ready", reason)

    def _keep_heads(self, heads: set[str]) -> None:
        """No route remembers these, so each counts as a train before the grounds for it lapse."""
        routes = (self.table.by_name[name] for name in self.strays.routes)
        watched = set(self._next_for_trains(routes) if heads else ())
        for section in sorted(heads):
            if self.track.is_free(section) or section not in watched:
                self.track.suspect_head(section)

    def _accounted_for(self) -> Iterator[str]:
        """A route is for one train. Once that is in it, a welded signal invites another."""
        for lock in self._given():
            signal, is_entered = lock.route.entry, self.track.not_free(lock.sections)
            if lock.released == 0 and not (is_entered and signal in self.proofs.latched):
                yield signal

    def stray_heads(self) -> set[str]:
        """Where a head may just have passed a joint, on a route that nobody remembers."""
        routes = (self.table.by_name[name] for name in self.strays.routes)
        return set(filter(self.track.has_flickered, self._next_for_trains(routes)))

    def stray_arrivals(self) -> Iterator[Route]:
        """The routes that nobody remembers, by which a train may be entering a last section."""
        for route in (self.table.by_name[name] for name in sorted(self.strays.routes)):
            rear = route.sections[-2:-1] or self.layout.berths[route.entry]
            is_left = bool(rear) and all(map(self.track.is_passable, rear))
            if self.track.has_train(route.sections[-1]) and not is_left:
                yield route

    def heads(self) -> set[str]:
        """Where a head has shown too briefly to count as a train. A restart must not forget it."""
        routes = (self.table.by_name[name] for name in (*self.strays.routes, *self.movements))
        heads = set(filter(self.track.is_being_glimpsed, self._next_for_trains(routes)))
        for movement in self.movements.values():
            heads |= movement.heads
            if movement.may_be_entered:
                heads.add(movement.lock.route.sections[0])
        return heads | self.stray_heads()

    def _next_for_trains(self, routes: Iterable[Route]) -> Iterator[str]:
        for route in routes:
            if self.track.may_be_at_signal(self.layout.berths[route.entry]):
                yield route.sections[0]
            yield from self.track.just_ahead_of_trains(route.sections)

    def tell(self, kind: str, name: str, state: str, reason: str) -> None:
        self.events.append(Event(kind, name, state, reason))

    def add(self, movement: Movement) -> None:
        name = movement.lock.route.name
        self.movements[name], self.locking.locks[name] = movement, movement.lock

    def remove(self, movement: Movement, state: str, reason: str) -> None:
        name = movement.lock.route.name
        self.locking.release(name)
        del self.movements[name]
        self.tell("route", name, state, reason)

    def is_unapproached(self, signal: str, dark_at_ms: int) -> bool:
        """A train that came without its shunt while the signal was lit must have time to show."""
        sections, times = self.layout.approaches[signal], self.settings
        return (
            bool(sections)
            and self.track.now_ms >= dark_at_ms - times.settle_ms + times.lost_shunt_ms
            and self.track.held.keys().isdisjoint(sections)
            and not self._lead_to(signal, self.locking.locks)
            and not self.running_towards(sections)
        )

    def _lead_to(self, signal: str, routes: Iterable[str]) -> bool:
        return any(signal in self.layout.signals_ahead(self.table.by_name[name]) for name in routes)

    def may_admit_to(self, section: str) -> str | None:
        """The signal just short of a section, if a train that saw it lit may not have stopped."""
        now_ms = self.track.now_ms
        for route, dark_at_ms, stopped_at_ms in self._offered():
            approach = self.layout.approaches[route.entry]
            is_quiet = bool(approach) and all(map(self.track.is_passable, approach))
            until_ms = dark_at_ms if is_quiet else stopped_at_ms
            if route.sections[0] == section and now_ms < until_ms:
                return route.entry
        return None

    def _offered(self) -> Iterator[tuple[Route, int, int]]:
        """Each route that a train may yet enter, when it is dark, and when the train stands."""
        for movement in self.movements.values():
            if movement.is_given and movement.lock.released == 0:
                yield movement.lock.route, movement.dark_at_ms, movement.stopped_at_ms
        for name in sorted(self.strays.routes):
            route = self.table.by_name[name]
            dark_at_ms = self.strays.dark_at_ms[route.entry]
            yield route, dark_at_ms, dark_at_ms + self.settings.approach_release_ms

    def run_up(self, route: Route) -> list[str]:
        """What a train passes to reach this signal. It may reverse, out of a route as well."""
        return [name for _, way in self.running_up(route.entry) for name in way]

    def running_up(self, signal: str) -> Iterator[tuple[str, Sequence[str]]]:
        """Each section from which a train may do so, and what it passes, from the signal back."""
        for path in self.layout.run_ups[signal]:
            for at, name in enumerate(path[1:], 1):
                if self.track.is_free(name):
                    continue
                # What a shunt is sent on to is not its train.
                given = (m for m in self.movements.values() if m.is_given and name not in m.excused)
                holders = (each.lock for each in given if name in each.lock.sections)
                if not any(self._turns_off(lock, path[: at + 1]) for lock in holders):
                    yield name, path[:at]

    def running_towards(self, place: Set[str]) -> str | None:
        """A route ends with its train in its last section, and that train may run on."""
        return next(filterfalse(self.track.is_passable, self.layout.leading_on_to(place)), None)

    def drawing_up(self, place: Set[str], ignoring: Container[str] = ()) -> str | None:
        """A train from an open end runs as far as its first signal with no route at all."""
        for signal, unsignalled in self.layout.unsignalled_run_ups.items():
            for name, way in self.running_up(signal):
                is_moving = name in unsignalled and not self.track.is_passable(name)
                if is_moving and name not in ignoring and not place.isdisjoint(way):
                    return name
        return None

    def starts_from(self, route: Route) -> list[str]:
        """Where the train stands that this signal is for. It need not have reached the berth."""
        facing, found = self.layout.facing[route.entry], list[str]()
        for path in self.layout.run_ups[route.entry]:
            # The nearest may be a failed track circuit. Behind the given approach it is another.
            trains = enumerate(filter(self.track.has_train, path))
            found += (name for at, name in trains if at == 0 or name in facing)
        return found

    def _turns_off(self, lock: RouteLock, path: Sequence[str]) -> bool:
        """Whether it holds a junction of the path, and lies away from the nearer section there."""
        way = {*self.layout.berths[lock.route.entry], *lock.route.sections}
        return any(
            name in lock.sections[:-1] and nearer not in way for nearer, name in pairwise(path)
        )

    def waiting_to_leave(self, route: Route) -> set[str]:
        """The routes that brought the train which this one is for, once it has had time to stop."""
        return {
            name
            for name, movement in self.movements.items()
            if movement.phase == "arrived"
            and not self.layout.berths[route.entry].isdisjoint(self.layout.end_of(movement.route))
            and self.track.now_ms >= movement.stopped_at_ms
        }

    def release(self, movement: Movement) -> None:
        lock, track = movement.lock, self.track
        route = lock.route
        if movement.phase == "arrived":
            if all(map(track.is_passable, self.layout.end_of(route))):
                self.remove(movement, "released", "no train can move in it")
            elif not track.just_entered.isdisjoint(self.layout.beyond[route.name]):
                movement.stopped_at_ms = track.now_ms + self.settings.approach_release_ms
            return
        movement.passage.follow(lock, self.layout.berths[route.entry], track)
        movement.watch_entry(track, self.layout.berths[route.entry])
        movement.watch_withdrawal(track)
        movement.watch_head(track)
        if lock.released == 0 and self.proofs.may_be_lit(route.entry):
            return
        # A stored state keeps no time that has passed, and so may have lost `dark_at_ms`.
        dark_at_ms = movement.stopped_at_ms - self.settings.approach_release_ms
        is_unapproached = (
            movement.phase == "cancelled"
            and self.is_unapproached(route.entry, dark_at_ms)
            and not self._lead_to(route.entry, self.strays.routes)
        )
        approach = self.layout.approaches[route.entry]
        movement.watch_approach(track, approach, self.settings.lost_shunt_ms)
        count, reason = movement.may_go_free(track, approach, is_unapproached)
        if count < len(route.sections):
            self.locking.release(route.name, count)
        elif self._guards_its_end(route):
            lock.released, movement.phase = count, "arrived"
            movement.stopped_at_ms = track.now_ms + self.settings.approach_release_ms
        else:
            self.remove(movement, "released", reason)

    def _guards_its_end(self, route: Route) -> bool:
        """Occupation keeps other routes off a section, but not off its flank or a crossing."""
        if all(map(self.track.is_passable, self.layout.end_of(route))):
            return False
        flank = self.locking.points_held(RouteLock(route, len(route.sections)))
        rivals = (self.table.by_name[name] for name in route.conflicts if name != route.name)
        is_placed = all(self.layout.clash(route, rival) for rival in rivals)
        return bool(flank or self.layout.lasting_flanks(route)) or not is_placed

    def _lock_ahead_of_trains(self, route: Route) -> None:
        """A train that is found in a route keeps the rest of it, as if it had been cancelled."""
        track, now_ms = self.track, self.track.now_ms
        guess = Movement(RouteLock(route), "cancelled", now_ms, now_ms, now_ms, is_guess=True)
        guess.assume_occupied_end()
        approach = self.layout.approaches[route.entry]
        guess.watch_approach(track, approach, self.settings.lost_shunt_ms)
        count, _ = guess.may_go_free(track, approach, False)
        *way, _ = route.sections
        # The rearmost train may have turned off, behind one that has not.
        starts = (count, *(at for at in range(count, len(way)) if not track.is_passable(way[at])))
        laid = (at for at in starts if self._lies_for(route, route.sections[at:]))
        guess.lock.released = count = next(laid, len(route.sections))
        if count == len(route.sections):
            if not self._guards_its_end(route):
                return
            guess.phase = "arrived"
            guess.stopped_at_ms += self.settings.approach_release_ms
        known = self.movements.get(route.name)
        is_covered = known and not known.is_pending and known.lock.released <= count
        if not is_covered:
            self.add(guess)

    def _lies_for(self, route: Route, sections: Iterable[str]) -> bool:
        """Whether a train on these sections could be following this route."""
        places, under = self.layout.points_sections, frozenset(sections)
        lies = (lie for lie in route.points if not under.isdisjoint(places[lie[0]]))
        return not any(map(self.points.lie_against, lies))

    def _is_laid(self, name: str, sections: set[str]) -> bool:
        wrong = self.points.undetected(self.table.by_name[name])
        return all(sections.isdisjoint(self.layout.points_sections[each]) for each, _ in wrong)

    def _given(self) -> Iterator[RouteLock]:
        return (movement.lock for movement in self.movements.values() if movement.is_given)

    def _guesses(self, section: str) -> Iterator[RouteLock]:
        yield from (movement.lock for movement in self.movements.values() if movement.is_guess)
        for name in sorted(self.strays.routes):
            route = self.table.by_name[name]
            is_berth = section in self.layout.berths[route.entry]
            if is_berth or section in route.sections:
                rest = route.sections[0 if is_berth else route.sections.index(section) :]
                if self._lies_for(route, rest):
                    yield RouteLock(route)
