"""The states of a section, and how its track circuit and the time move it between them."""

from dataclasses import dataclass
from enum import StrEnum, auto


class State(StrEnum):
    FREE = auto()
    UNSEEN = auto()  # Out of sight, and no train can have come but through another section.
    RETURNING = auto()  # The same, and it reads clear again.
    UNKNOWN = auto()  # Out of sight, and anything may be there.
    FADING = auto()  # Reads clear, but not yet for longer than a loss of shunt.
    GLIMPSED = auto()  # Has only just dropped, which a failing link can also seem to do.
    OCCUPIED = auto()
    HIDDEN = auto()  # Has a train, and is out of sight.
    LEAVING = auto()  # Had a train, and has only just picked.
    VANISHED = auto()  # Had a train, which was not seen to go anywhere.


FREE, UNSEEN, RETURNING, UNKNOWN, FADING, GLIMPSED, OCCUPIED, HIDDEN, LEAVING, VANISHED = State

# fmt: off
NEXT = {
    # On reading: clear      dropped   nothing   When its time is up
    FREE:        (FREE,      GLIMPSED, UNSEEN,   FREE),
    UNSEEN:      (RETURNING, GLIMPSED, UNSEEN,   UNSEEN),
    RETURNING:   (RETURNING, GLIMPSED, UNSEEN,   FREE),
    UNKNOWN:     (FADING,    GLIMPSED, UNKNOWN,  UNKNOWN),
    FADING:      (FADING,    GLIMPSED, UNKNOWN,  FREE),
    GLIMPSED:    (FADING,    GLIMPSED, UNKNOWN,  OCCUPIED),
    OCCUPIED:    (LEAVING,   OCCUPIED, HIDDEN,   OCCUPIED),
    HIDDEN:      (LEAVING,   OCCUPIED, HIDDEN,   HIDDEN),
    LEAVING:     (LEAVING,   OCCUPIED, HIDDEN,   VANISHED),  # Unless its train is accounted for.
    VANISHED:    (VANISHED,  VANISHED, VANISHED, VANISHED),  # Until it is steadily dropped.
}
# fmt: on
CLEAR, DROPPED, NOTHING, TIME_UP = range(4)
WITH_TRAIN = frozenset((OCCUPIED, HIDDEN, LEAVING, VANISHED))
SOURCES = WITH_TRAIN | {GLIMPSED}  # What appears next door may have come from these.
MISSING = frozenset((LEAVING, FADING, VANISHED))
OUT_OF_SIGHT = frozenset((UNSEEN, UNKNOWN, HIDDEN))
SHOWING = frozenset((GLIMPSED, OCCUPIED))
NOT_CLEAR = OUT_OF_SIGHT | SHOWING


@dataclass
class Held:
    """A section that is not free."""

    state: State
    due_at_ms: int
    came_from: str | None = None  # The section from which its train entered.
    has_tail: bool = False  # Its tail was seen to arrive. Until then any neighbour may hold it.
    is_shared: bool = False  # A second train was sent in.
    joined_to: tuple[str, ...] = ()  # The neighbours that may hold more of it all the same.
    unseen_rears: tuple[str, ...] = ()  # On its route, and out of sight ever since it entered.
    is_outbound: bool = False  # Its train came by a route that ends here, or just short of here.
    is_blind: bool = False  # Its train may have moved on while the track was out of sight.
    is_reached: bool = False  # Lost track, to which a train may have run on without showing.
    may_hide_train: bool = False  # One that the track in rear no longer accounts for.
    may_be_gone: bool = False  # So much was out of sight that it may have left the layout.
    is_standing: bool = False  # By a person's word.
    is_glimpse: bool = False  # It dropped for a moment only, and no link was seen to fail.
    has_flickered: bool = False  # It was seen to pick after that. No later loss of sight undoes it.
    is_early: bool = False  # It was disturbed since its last steady drop, so may pick too soon.
    is_gap: bool = False  # It read clear with its rear still occupied, so that may not follow.
    has_returned: bool = False  # Its train seemed to have left the layout, so this may be another.
    has_left: bool = False  # It had a train, which is taken to have left the layout.
    is_showing: bool = False  # Its train has vanished, and it has only just dropped again.
    was_in_doubt: bool = False  # It dropped while a train with no shunt could have been there.
    # Where a vanished train is only looked for: the guessed routes that would have led it here.
    along: tuple[str, ...] | None = None
    searched: tuple[str, ...] = ()  # And where that search has been, so that it never turns back.

    def note_drop(self) -> None:
        """It has a train, and has just dropped. That may be a board which fails or returns."""
        self.is_blind, self.may_be_gone, self.along, self.searched = False, False, None, ()
        self.is_glimpse = self.has_flickered = False
        self.has_left = self.is_showing = self.was_in_doubt = False

    def forget_train(self) -> None:
        """Whatever it holds from now on is another, which came its own way and has not left."""
        self.came_from, self.is_outbound, self.may_be_gone = None, False, False

    def note_steady_drop(self, now_ms: int) -> None:
        self.due_at_ms, self.is_early, self.is_gap = now_ms, False, False

    @property
    def is_vanished(self) -> bool:
        """And shows nothing, so that no head can be seen to come from it."""
        return self.state is VANISHED and not self.is_showing

    @property
    def has_shown_again(self) -> bool:
        return self.was_in_doubt and self.has_flickered
