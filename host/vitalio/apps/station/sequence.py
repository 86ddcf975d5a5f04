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

    def is_out_of_turn(self, rear: str, name: str) -> bool:
        """Whether the rear began to pick before this section, just dropped, began to drop."""
        began_ms = self._moving_since_ms.get(name, self._now_ms)
        return self._held[rear].state in (HIDDEN, LEAVING) and self._began_ms(rear) < began_ms

    def note_gaps(self) -> None:
        """A section that began to pick before its rear did is no way out for that one."""
        for name, began_ms in self._moving_since_ms.items():
            held = self._held[name]
            if held.state is LEAVING and held.came_from:
                held.is_gap |= self._began_to_pick_after(held.came_from, began_ms)

    def _began_to_pick_after(self, name: str, at_ms: int) -> bool:
        held = self._held.get(name)
        if held is None or held.state not in (HIDDEN, LEAVING):
            return False
        return self._began_ms(name) > at_ms

    def _began_ms(self, name: str) -> int:
        held = self._held[name]
        is_long = held.state is LEAVING and held.is_early
        wait_ms = self._lost_shunt_ms if is_long else self._sequence_ms
        return self._moving_since_ms.get(name, held.due_at_ms - wait_ms)
