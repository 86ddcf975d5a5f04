"""Whether two track relays moved in the order that a passing train gives.

A relay reads as nothing while it moves, and takes longer to pick than to drop. So a move counts
from its beginning.
"""

from collections.abc import Mapping

from vitalio.apps.station.section_states import HIDDEN, LEAVING, OUT_OF_SIGHT, Held


class MoveOrder:
    def __init__(
        self, held: Mapping[str, Held], now_ms: int, sequence_ms: int, lost_shunt_ms: int
    ) -> None:
        """Make one for each step, before its readings are taken in."""
        self._held, self._now_ms = held, now_ms
        self._sequence_ms, self._lost_shunt_ms = sequence_ms, lost_shunt_ms
        self._moving_since_ms = {
            name: each.due_at_ms - sequence_ms
            for name, each in held.items()
            if each.state in OUT_OF_SIGHT and now_ms < each.due_at_ms
        }

    def note_arrival(self, rear: str, name: str, is_next: bool) -> None:
        """This section has just dropped. A rear that picked before that waits for longer."""
        held = self._held[rear]
        # One that was out of sight may well be clear before its train shows beyond lost track.
        if held.is_early or (held.is_blind and not is_next):
            return
        began_ms = self._moving_since_ms.get(name, self._now_ms)
        is_first = self._moving_since_ms.get(rear, self._now_ms) < began_ms
        cleared_at_ms = held.due_at_ms - self._sequence_ms
        if held.state is LEAVING and (is_first or cleared_at_ms < self._now_ms):
            held.is_early, held.due_at_ms = True, cleared_at_ms + self._lost_shunt_ms
        elif held.state is HIDDEN:
            held.is_early = is_first
        elif held.is_vanished:
            held.is_early = is_next  # It was blind, but perhaps only to this relay's move.

    def note_gaps(self) -> None:
        """A section that began to pick before its rear did is no way out for that one."""
        for name, began_ms in self._moving_since_ms.items():
            held = self._held[name]
            if held.state is LEAVING and held.came_from:
                held.is_gap |= self._began_to_pick_after(held.came_from, began_ms)

    def _began_to_pick_after(self, name: str, at_ms: int) -> bool:
        held = self._held.get(name)
        if held is None or held.is_early or held.state not in (HIDDEN, LEAVING):
            return False
        return self._moving_since_ms.get(name, held.due_at_ms - self._sequence_ms) > at_ms
