"""What may be asked about the sections. `sections.py` keeps the answers true."""

from collections.abc import Iterable
from itertools import pairwise

from vitalio.apps.station.section_states import (
    FADING,
    FREE,
    GLIMPSED,
    HIDDEN,
    MISSING,
    OUT_OF_SIGHT,
    SHOWING,
    SOURCES,
    UNKNOWN,
    VANISHED,
    WITH_TRAIN,
    Held,
    State,
)


class Occupancy:
    def __init__(self, now_ms: int, held: dict[str, Held]) -> None:
        self.now_ms, self.held = now_ms, held

    def is_free(self, section: str) -> bool:
        return section not in self.held

    def state(self, section: str) -> State:
        return self.held[section].state if section in self.held else FREE

    def has_train(self, section: str) -> bool:
        return self.state(section) in WITH_TRAIN

    def may_be_source(self, section: str) -> bool:
        """Whether what appears next door may have come from there."""
        return self.state(section) in SOURCES

    def is_missing(self, section: str) -> bool:
        """Whether a train may be there unseen, and so may have gone on unseen."""
        is_doubtful = self.state(section) in (HIDDEN, UNKNOWN)
        # Its relay may be picking. If it stays out of sight, the rules for lost track take over.
        return self.state(section) in MISSING or (is_doubtful and not self.is_long_unseen(section))

    def is_being_glimpsed(self, section: str) -> bool:
        """Whether it has only just dropped, though its relay may be on the way up again."""
        is_moving = self.state(section) is UNKNOWN and not self.is_long_unseen(section)
        return self.state(section) is GLIMPSED or (is_moving and self.held[section].is_glimpse)

    def is_steadily_dropped(self, section: str) -> bool:
        return self.state(section) in SHOWING and not self.has_just_dropped(section)

    def has_just_dropped(self, section: str) -> bool:
        """A board that fails or returns reads so, whatever the section held before."""
        return self.state(section) in SHOWING and self.now_ms < self.held[section].due_at_ms

    def was_glimpsed(self, section: str) -> bool:
        return self.state(section) is FADING and self.held[section].is_glimpse

    def has_flickered(self, section: str) -> bool:
        """Whether it was glimpsed, and has been neither free nor occupied since."""
        if self.state(section) not in (FADING, UNKNOWN):
            return False
        return self.held[section].has_flickered or self.was_glimpsed(section)

    def may_hide_head(self, section: str, berths: frozenset[str]) -> bool:
        """Whether it was glimpsed while a train is, or could unseen be, at the signal in rear."""
        return self.has_flickered(section) and self.may_be_at_signal(berths)

    def may_hold_two(self, berths: frozenset[str]) -> bool:
        """Then one can pass the signal with no shunt, and the other keep the berth occupied."""
        return any(self.held[name].is_shared for name in berths if self.has_train(name))

    def may_be_at_signal(self, berths: frozenset[str]) -> bool:
        return not berths or any(map(self._may_hold_train, berths))

    def just_ahead_of_trains(self, sections: Iterable[str]) -> set[str]:
        return {name for rear, name in pairwise(sections) if self._may_hold_train(rear)}

    def shows_nothing(self, section: str) -> bool:
        """Whether it is free, or in doubt only for having been out of sight."""
        return not (self.may_be_source(section) or self.was_glimpsed(section))

    def is_passable(self, section: str) -> bool:
        """Whether nothing in it will move on."""
        return section not in self.held or self.held[section].is_standing

    def not_free(self, sections: Iterable[str]) -> str | None:
        for name in sections:
            if name in self.held:
                if self.held[name].state is VANISHED:
                    return f"a train has vanished in section {name}"
                return f"section {name} is not proved clear"
        return None

    def is_long_unseen(self, name: str) -> bool:
        """Every relay reads as nothing for a moment, while it moves."""
        return self.state(name) in OUT_OF_SIGHT and self.now_ms >= self.held[name].due_at_ms

    def _is_in_doubt(self, name: str) -> bool:
        """Whether a train may be there, and would not be missed if it moved on."""
        return self.state(name) in (UNKNOWN, FADING)

    def _may_hold_train(self, name: str) -> bool:
        """Track that has only just come back into sight may have one with no shunt."""
        is_back = self.state(name) is FADING and not self.was_glimpsed(name)
        return is_back or self.has_train(name) or self.is_long_unseen(name)
