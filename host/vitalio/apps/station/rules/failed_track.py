"""A failed track circuit, over which a person's word that it is empty stands in for one move."""

from collections.abc import Container, Iterable
from itertools import filterfalse

from vitalio.apps.station.rules.rule import Rule

WORD_MS = 300_000

# State    Means                         Ends when
# vouched  A person has seen it empty.   A route is given over it, it or the track around it
#                                        changes, the logic pauses, or after WORD_MS.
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

    def watch(self) -> None:
        track = self._track
        for name in sorted(self.entries):
            near = track.changed & self._around(name)
            if near or name in self._locks.proofs.clear or track.is_free(name):
                self._end(name, f"track circuit {min(near, default=name)} has changed")
            elif not self.left_ms(name):
                self._end(name, f"it was not used within {WORD_MS // 60_000} minutes")
            else:
                track.held[name].is_standing = True

    def lapse(self) -> None:
        for name in sorted(self.entries):
            self._end(name, "the interlocking was paused")

    def _around(self, section: str) -> set[str]:
        """As far as the first clear track on each side: no other would show a train coming."""
        found, met = [section], {section}
        for name in found:
            others = self._layout.neighbours[name] - met
            met |= others
            found += others.difference(self._locks.proofs.clear)
        return met

    def _end(self, name: str, reason: str) -> None:
        del self.entries[name]
        self._track.expect_movement([name])
        self._tell("release", f"section {name}", "lapsed", reason)
