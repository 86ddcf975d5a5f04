"""Buttons and levers. Only a contact that was seen at rest, and then seen to close, asks."""

from collections.abc import Container, Iterator

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.requests import Act, Command, Request
from vitalio.apps.station.rules.hand_signals import HandSignals
from vitalio.apps.station.rules.rule import Rule

UNSEEN, RESTING, READY, MOVING, PRESSED, SPENT = _STATES = (
    "unseen", "resting", "ready", "moving", "pressed", "spent",
)  # fmt: skip

# fmt: off
_NEXT = {
    # On reading: picked   dropped   nothing  After `sequence_ms`
    UNSEEN:      (PRESSED, RESTING,  UNSEEN,  UNSEEN),
    RESTING:     (PRESSED, RESTING,  UNSEEN,  READY),   # Not yet for longer than a bounce.
    READY:       (PRESSED, READY,    MOVING,  READY),
    MOVING:      (PRESSED, READY,    MOVING,  UNSEEN),  # A relay reads as nothing while it moves.
    PRESSED:     (PRESSED, RESTING,  SPENT,   PRESSED),
    SPENT:       (PRESSED, RESTING,  SPENT,   SPENT),   # It may be stuck, and is out of sight.
}
# fmt: on
_PICKED, _DROPPED, _NOTHING, _TIME_UP = range(4)


class Buttons(Rule):
    STATES = _STATES

    def __init__(self, locks: Locks, hands: HandSignals) -> None:
        super().__init__(locks)
        self._hands = hands

    def names(self) -> Container[str]:
        return self._settings.buttons

    def lapse(self) -> None:
        for name in self.entries:
            self._enter(name, PRESSED if self.state(name) == PRESSED else self._blind(name))

    def is_press(self, name: str, before: str, after: str) -> bool:
        """What only restricts is obeyed even if nobody saw it being pressed."""
        button = self._settings.buttons[name]
        if button.stop or button.cancel:
            return after == PRESSED and before not in (PRESSED, SPENT)
        return after == PRESSED and before in (READY, MOVING)

    def unreleased_stop(self) -> str | None:
        """Somebody may be holding it down. If it is stuck, no further press could be seen."""
        stops = (name for name, button in self._settings.buttons.items() if button.stop)
        name = min((n for n in stops if self.state(n) in (PRESSED, SPENT)), default=None)
        return name and f"stop button {name} is not proved released"

    def powerless(self, route: str = "") -> str | None:
        return next(self.faults(route), None)

    def faults(self, route: str) -> Iterator[str]:
        """Each stop button, and cancel button or lever of this route, that could do nothing."""
        for name, button in sorted(self._settings.buttons.items()):
            state = self.state(name) or UNSEEN
            if button.stop or (route and button.cancel == route):
                if state in (UNSEEN, PRESSED, SPENT):
                    kind = "stop" if button.stop else "cancel"
                    yield f"{kind} button {name} is not proved released"
            elif route and button.lever == route and state in (UNSEEN, SPENT):
                yield f"lever {name} is out of sight"

    def read(self) -> Iterator[Command]:
        proofs = self._locks.proofs
        for name, button in sorted(self._settings.buttons.items()):
            before = self.state(name) or UNSEEN
            before = before if self.left_ms(name) else _NEXT[before][_TIME_UP]
            doubt = _DROPPED if name in proofs.dropped else _NOTHING
            after = _NEXT[before][_PICKED if name in proofs.picked else doubt]
            if after != self.state(name):
                self._enter(name, after, self._settings.sequence_ms)
            if self.is_press(name, before, after):
                self._tell("button", name, "pressed", f"for {button.route or 'all signals'}")
                if not button.route:
                    yield Act("stop", f"button {name}")
                elif not button.cancel:
                    yield Request("set", button.route)
                else:
                    yield from self._cancel(button.route, f"cancel button {name} was pressed")
            elif button.lever and before == PRESSED != after:
                # Also when it goes out of sight: it could then no longer put its signal back.
                yield from self._cancel(button.lever, f"lever {name} is back, or out of sight")

    def _cancel(self, route: str, reason: str) -> Iterator[Command]:
        """Only a person can take a hand signal back, and a contact may close with nobody there."""
        movement = self._locks.movements.get(route)
        if movement and movement.phase == "hand":
            self._hands.doubt(movement, reason)
        else:
            yield Request("cancel", route)

    def _blind(self, name: str) -> str:
        return SPENT if self.state(name) == SPENT else UNSEEN
