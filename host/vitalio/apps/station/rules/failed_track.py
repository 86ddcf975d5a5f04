"""A failed track circuit, over which a person's word that it is empty stands in for one move."""

from collections.abc import Container, Iterable, Iterator, Set
from itertools import filterfalse

from vitalio.apps.station.rules.rule import Rule

WORD_MS = 300_000

# State    Means                         Ends when
# vouched  A person has seen it empty.   A route is given over it, a vehicle may have entered
#                                        it, the logic pauses, or after WORD_MS.
VOUCHED = "vouched"


class FailedTrack(Rule):
    STATES = (VOUCHED,)

    def names(self) -> Container[str]:
        return self._layout.sections

    def is_empty(self, section: str) -> bool:
        return section in self.entries or self._track.is_free(section)

    def with_whole_trains(self, sections: Iterable[str]) -> list[str]:
        """Whatever is not free, here and joining on: it may all be one train, seen or not."""
        found = list(filterfalse(self._track.is_free, sections))
        met = set(found)
        for name in found:
            others = sorted(self._layout.neighbours[name] - met)
            met.update(others)
            found += filterfalse(self.is_empty, others)
        return found

    def vouch(self, section: str, user: str) -> None:
        self._enter(section, VOUCHED, WORD_MS, user)
        # A train that went in unseen, and is not there, may have gone on unseen.
        self._track.search_on(section, self._locks.ways)
        self._track.held[section].is_standing = True

    def spend(self, sections: Iterable[str]) -> None:
        """A train may enter these, and nothing will show it."""
        for name in sorted(self.entries.keys() & sections):
            self._end(name, "a train may now enter it")

    def disturbance(self, section: str, ignoring: Set[str] = frozenset()) -> str | None:
        """Say what has just shown that a vehicle may have entered it, by any other track."""
        track, around = self._track, self._around(section, ignoring)
        if changed := track.changed & around:
            return f"track circuit {min(changed)} has changed"
        for name in sorted(around & track.just_emptied.keys() & self._locks.proofs.clear):
            # A search that came through the section has already been answered for it.
            if section not in track.just_emptied[name].searched:
                return f"the train of {name} may have rolled on to {section}"
        return None

    def routes_over(self, section: str) -> Iterator[str]:
        """Those whose signal may bring a train there."""
        for route in self._table.routes:
            unlisted = *self._locks.run_up(route), *self._layout.beyond[route.name]
            if section in (*route.all_sections, *unlisted):
                yield route.name

    def watch(self) -> None:
        track, strays = self._track, self._locks.strays
        for name in sorted(self.entries):
            unbidden = strays.routes and strays.routes.intersection(self.routes_over(name))
            if name in self._locks.proofs.clear or track.is_free(name):
                self._end(name, f"track circuit {name} has changed")
            elif reason := self.disturbance(name) or strays.hindrance(unbidden):
                self._end(name, reason)
            elif not self.left_ms(name):
                self._end(name, f"it was not used within {WORD_MS // 60_000} minutes")
            else:
                track.held[name].is_standing = True

    def lapse(self) -> None:
        for name in sorted(self.entries):
            self._end(name, "the interlocking was paused")

    def _around(self, section: str, ignoring: Set[str]) -> set[str]:
        """As far as the first clear track on each side: no other would show a train coming."""
        found, met = [section], {section}
        for name in found:
            others = self._layout.neighbours[name] - met - ignoring
            met |= others
            found += others.difference(self._locks.proofs.clear)
        return met

    def _end(self, name: str, reason: str) -> None:
        del self.entries[name]
        self._track.expect_movement([name])
        self._tell("release", f"section {name}", "lapsed", reason)
