"""Makes one order of all those that the units bring to a field terminal. It has no I/O."""

from collections.abc import Callable

from vitalio.apps.cloud.messages import Event, Order, Seal
from vitalio.apps.cloud.standing import Standing

# Says whether this is on the disk. If not, it sets about saving it, and does not wait.
Keep = Callable[[Standing], bool]

_DISPUTE = (
    "the terminal had no order on disk, and cannot tell whether this unit's or the first that it "
    "heard is the later. The station is stopped. `vitalio cloud status` says what to type"
)
_HELD = "its order was taken, and is no start. The station stays stopped until you start it"


class Orders:
    """`standing` is what was kept before a restart."""

    def __init__(self, standing: Standing | None = None, keep: Keep = lambda _: True) -> None:
        self.standing, self._keep = standing, keep
        self._latest = standing
        self.current: Order | None = None
        self._complained_of: dict[str, str] = {}
        self._heard: set[str] = set()

    def hear(self, unit: str, order: Order, is_own_store_heard: bool) -> list[Event]:
        old = self._latest
        new = old.after(order, is_own_store_heard) if old else Standing.of(order)
        events: list[Event] = []
        if old and old.id == old.trusted_id and order.seal and _is_unrelated(order.seal, old, new):
            new = old.stopped_anew(order, order.seal.id, is_disputed=True)
            events.append({"kind": "order", "name": unit, "state": "disputed", "reason": _DISPUTE})
        elif old and old.id != new.id and order.is_running and not new.is_running:
            events.append({"kind": "order", "name": unit, "state": "held", "reason": _HELD})
        trusted_id = old.trusted_id if old else new.id
        # A unit's first word may be as old as the order that it replaces.
        if old and old.id == trusted_id and unit not in self._heard and order.seal:
            trusted_id = new.id if new.id == order.seal.id else trusted_id
        self._heard.add(unit)
        self._latest = new = new.model_copy(update={"trusted_id": trusted_id})
        # A restart must not undo an order, so it waits for the disk. A stop waits for nothing.
        if self._keep(new) or not new.is_running:
            self.standing = new
        if not (standing := self.standing):
            return events
        # Priorities are the master's own affair: any unit is as safe to obey as any other.
        ranking = self.current or order
        if order.origin == standing.origin and (
            ranking.origin != order.origin or ranking.allocation < order.allocation
        ):
            ranking = order
        ordered = {"live": standing.live, "trial": standing.trial, "seal": None}
        self.current = ranking.model_copy(update=ordered | {"is_running": standing.is_running})
        return events + self._complaints(unit, order, new)

    def _complaints(self, unit: str, order: Order, standing: Standing) -> list[Event]:
        if order.seal:
            is_strange = not standing.knows(order.seal.id)
        else:
            is_strange = order.live != standing.live and order.allocation > standing.allocation
        reason = (
            f"it brings an order for version {order.live.number} that does not replace the "
            f"standing one, for version {standing.live.number}. See `vitalio cloud status`"
        )
        if not is_strange or self._complained_of.get(unit) == reason:
            return []
        self._complained_of[unit] = reason
        return [{"kind": "order", "name": unit, "state": "ignored", "reason": reason}]


def _is_unrelated(seal: Seal, old: Standing, new: Standing) -> bool:
    """Whether the seal neither replaced the old order, nor was replaced by it."""
    return new.id != seal.id and not old.knows(seal.id)
