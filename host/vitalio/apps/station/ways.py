"""The ways by which a train may come to a section, or go on from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from vitalio.apps.station.layout import Layout
from vitalio.apps.station.locking import RouteLock


@dataclass(frozen=True)
class Way:
    sections: Sequence[str]  # The nearest first.
    # A route that was set, one that a train may have been given, or track that has no routes.
    basis: Literal["route", "guess", "approach", "departure"]
    route: str = ""

    @property
    def is_locked(self) -> bool:
        return self.basis == "route"

    @property
    def leads_out(self) -> bool:
        return self.basis == "departure"


@dataclass(frozen=True)
class Ways:
    layout: Layout
    approaches: Mapping[str, Sequence[str]]
    routes: Callable[[], Iterable[RouteLock]]
    guesses: Callable[[str], Iterable[RouteLock]]  # Those that may hold a train in this section.
    is_laid: Callable[[str, set[str]], bool]  # A route's points in these sections are proved.

    def behind(self, section: str) -> list[Way]:
        ways = [
            Way(path[: path.index(section)][::-1], way.basis, way.route)
            for way in self._through(section)
            if section in (path := way.sections)[1:]
        ]
        # Nothing but its own train can enter a section of a route.
        if locked := [way for way in ways if way.is_locked]:
            return locked
        for path in self.approaches.values():
            if section in path:
                at = path.index(section)
                ways += [Way(path[:at][::-1], "approach"), Way(path[at + 1 :], "departure")]
        return [way for way in ways if way.sections]

    def routed_to(self, section: str, passed: tuple[str, ...] = ()) -> Iterator[Way]:
        """The locked ways behind a section, each carried on through the routes in rear of it."""
        for way in self.behind(section):
            if way.is_locked and set(passed).isdisjoint(way.sections):
                path = (*passed, section, *way.sections)
                further = list(self.routed_to(path[-1], path[:-1]))
                yield from further or [Way(path[1:], "route")]

    def ahead(self, section: str) -> list[Way]:
        approaches = (Way(path, "approach") for path in self.approaches.values())
        return [
            Way(path[path.index(section) + 1 :], way.basis, way.route)
            for way in (*self._through(section), *approaches)
            if section in (path := way.sections)[:-1]
        ]

    def running_on(self, section: str) -> list[Way]:
        """Where a train goes next that has run beyond its route's end, outwards as well."""
        beside = sorted(self.layout.neighbours[section])
        return [Way((n,), "departure") for n in beside if section in self.layout.leading_on_to({n})]

    def sends_out(self, section: str) -> bool:
        """Whether a route ends here whose train may leave, or run out along an approach."""
        outer = {a for path in self.approaches.values() for a, b in pairwise(path) if b == section}
        ending = (lock.route for lock in self.routes() if lock.sections[-1:] == (section,))
        is_open = section in self.layout.open_ends
        return any(is_open or not outer.isdisjoint(self.layout.reach(r)) for r in ending)

    def ends_at_sight(self, section: str) -> bool:
        """Whether a shunt or a call-on may end here, whose train may couple to what it meets."""
        routes = (lock.route for lock in (*self.routes(), *self.guesses(section)))
        return any(route.is_permissive and route.sections[-1] == section for route in routes)

    def is_open_to_followers(self, section: str) -> bool:
        """Whether a train can come to it with no route."""
        entrances = self.layout.entrances
        return section in entrances or any(
            section in path and path[0] in entrances for path in self.approaches.values()
        )

    def may_bring_a_train(self, section: str, may_send: Callable[[str], bool]) -> bool:
        """Whether one can come to it from track that may have one, or that has no circuit."""
        for lock in (*self.routes(), *self.guesses(section)):
            is_first = not lock.released and lock.route.sections[0] == section
            if is_first and not self.layout.berths[lock.route.entry]:
                return True
        senders = set(filter(may_send, self.layout.neighbours[section]))
        return bool(senders) and (
            any(way.sections[0] in senders for way in self.behind(section) if not way.leads_out)
            or not senders.isdisjoint(self.layout.leading_on_to({section}))
        )

    def may_lead(self, way: Way, source: str, section: str, was_lost: bool) -> bool:
        """Whether to believe that the train in `source` is the one that appeared in `section`."""
        if way.leads_out:
            # Where no train runs out, what appears is one that is coming in.
            return self.layout.is_run_out(source, section) and not self._may_follow(section, source)
        if way.basis != "guess":
            return True
        # It may as well be a second train: one from outside, or one that waits at a signal.
        is_berth = any(source in berths for berths in self.layout.berths.values())
        is_another = section in self.layout.entrances or (was_lost and is_berth)
        return not is_another and self.is_laid(way.route, {source, section})

    def _may_follow(self, rear: str, section: str) -> bool:
        """Whether the train in a section may be running out the other way, with one behind it."""
        outer = {a for path in self.approaches.values() for a, b in pairwise(path) if b == section}
        is_either_way = any(self.layout.is_run_out(section, name) for name in outer - {rear})
        return is_either_way and self.is_open_to_followers(rear)

    def _through(self, section: str) -> Iterator[Way]:
        for lock in self.routes():
            yield from (Way(path, "route") for path in self._paths(lock))
        for lock in self.guesses(section):
            yield from (Way(path, "guess", lock.route.name) for path in self._paths(lock))

    def _paths(self, lock: RouteLock) -> list[tuple[str, ...]]:
        berths = () if lock.released else sorted(self.layout.berths[lock.route.entry])
        return [(berth, *lock.sections) for berth in berths] or [lock.sections]
