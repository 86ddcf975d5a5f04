"""Which order stands at a station. A controller can withhold an order, but never bring one back.

An operator seals each order, and the seal names the orders that it replaces. The terminal goes
only from the standing order to one that names it. The units have checked the seals. Whatever
replaces an operator's stop, the station stays stopped until an order that was given as a start.
"""

import hashlib
from typing import Literal, Self

from vitalio.apps.cloud.messages import Message, Order, Seal, Version

# Stands for the seal of a station whose operator has never sealed an order.
UNSEALED = "unsealed"
# Begins the id of a stop that was made because nothing told which of two orders was the later.
_DISPUTED = "?"
_PAST_KEPT = 256
_ID_LENGTH = 16


class Standing(Message):
    format: Literal[1] = 1
    origin: str
    allocation: int
    live: Version
    trial: Version | None
    is_running: bool
    id: str
    # The seals that it has replaced, the latest first.
    past: tuple[str, ...] = ()
    # It is stopped by a dispute between orders of which none was a stop.
    is_only_disputed: bool = False
    # With nothing kept, the first order is taken on trust. It may be a forgotten unit's.
    trusted_id: str = ""

    @classmethod
    def of(cls, order: Order, *past: str) -> Self:
        seal = order.seal
        return cls(
            **order.model_dump(include={"origin", "allocation", "live", "trial", "is_running"}),
            id=seal.id if seal else UNSEALED,
            past=tuple(dict.fromkeys((*(seal.follows if seal else ()), *past)))[:_PAST_KEPT],
        )

    def after(self, order: Order, is_own_store_heard: bool) -> Self:
        """What stands once this order has been heard."""
        seal = order.seal
        if not seal and self.id == UNSEALED:
            return self._after_unsealed(order, is_own_store_heard)
        if not seal:
            return self if order.is_running else self._after_bare_stop(order)
        if self.knows(seal.id):
            return self
        if self.id == UNSEALED and not self.is_running and not self._is_no_older(order):
            # Unsealed orders share one id, so a seal that names it may be older than this stop.
            return self.stopped_anew(order, seal.id, is_disputed=False)
        # What the operator saw of the terminal says nothing of the age of the store's versions.
        has_no_other_version = order.live == self.live and order.trial in (None, self.trial)
        if (
            self.id in seal.follows
            or (self.id == seal.seen and has_no_other_version)
            or (self.id == UNSEALED and self._is_no_step_back(order))
        ):
            new = self.of(order, self.id, *self.past)
            return new._stopped_by(order) if self._awaits_start and not seal.is_start else new
        if order.is_running:
            return self
        return self.stopped_anew(order, seal.id, self.is_disputed)

    @property
    def is_disputed(self) -> bool:
        return self.id.startswith(_DISPUTED)

    @property
    def _awaits_start(self) -> bool:
        return not (self.is_running or self.is_only_disputed)

    def stopped_anew(self, order: Order, order_id: str, is_disputed: bool) -> Self:
        """A stop needs no pedigree. With a new id, only an order given after it can end it."""
        new_id = _id_of_stop(self.id, order_id, is_disputed)
        past = (order_id, self.id, *self.past)[:_PAST_KEPT]
        is_only_disputed = order.is_running and not self._awaits_start
        changes = {"id": new_id, "past": past, "is_only_disputed": is_only_disputed}
        return self._stopped_by(order).model_copy(update=changes)

    def stopped_as(self, new_id: str) -> Self:
        """For a stop of which only the fact is left. No order so far can name `new_id`."""
        changes = {"id": new_id, "past": (self.id, *self.past)[:_PAST_KEPT]}
        return self.model_copy(update=changes | {"is_running": False, "is_only_disputed": False})

    def knows(self, seal_id: str) -> bool:
        return seal_id == self.id or seal_id in self.past

    def _after_unsealed(self, order: Order, is_own_store_heard: bool) -> Self:
        if order.origin == self.origin:
            is_news = order.allocation > self.allocation
        else:
            # Nothing tells which of two stores is the later, so the other one never ends a stop.
            is_news = self.is_running and not (order.is_running and is_own_store_heard)
        if is_news and self._is_no_step_back(order):
            return self.of(order)
        return self._stopped_by(order) if is_news and not order.is_running else self

    def _after_bare_stop(self, order: Order) -> Self:
        """The first release drops a seal, and its unit confirms the stop all the same."""
        order_id = _id_from(f"{order.origin} {order.allocation}")
        is_old = order.origin == self.origin and order.allocation <= self.allocation
        if is_old or self.knows(order_id):
            return self
        return self.stopped_anew(order, order_id, self.is_disputed)

    def _is_no_older(self, order: Order) -> bool:
        return order.origin == self.origin and order.allocation >= self.allocation

    def _is_no_step_back(self, order: Order) -> bool:
        return order.live == self.live or order.live.number > self.live.number

    def _stopped_by(self, order: Order) -> Self:
        source = {"origin": order.origin, "allocation": order.allocation}
        return self.model_copy(update=source | {"is_running": False})


def ids_of_stop(seal: Seal) -> set[str]:
    """A terminal that holds one of these has heard that stop, and has taken no order since."""
    return {seal.id, *(_id_of_stop(seal.seen, seal.id, disputed) for disputed in (False, True))}


def _id_of_stop(held_id: str, order_id: str, is_disputed: bool) -> str:
    mark = _DISPUTED if is_disputed else ""
    return f"{mark}{_id_from(f'{held_id} {order_id}')}"[:_ID_LENGTH]


def _id_from(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_ID_LENGTH]
