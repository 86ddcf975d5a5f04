"""Buttons and levers. Only a contact that was seen at rest, and then seen to close, asks."""

from collections.abc import Container, Iterable, Iterator

from vitalio.apps.station.requests import Act, Command, Request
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
        return self._unreleased("stop", (n for n, b in self._settings.buttons.items() if b.stop))

    def unreleased_cancel(self, route: str) -> str | None:
        buttons = self._settings.buttons.items()
        return self._unreleased("cancel", (name for name, b in buttons if b.cancel == route))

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
                elif not self._is_by_hand(button.route):
                    yield Request("cancel", button.route)
            elif button.lever and before == PRESSED != after and not self._is_by_hand(button.lever):
                # Also when it goes out of sight: it could then no longer put its signal back.
                yield Request("cancel", button.lever)

    def _unreleased(self, kind: str, names: Iterable[str]) -> str | None:
        """Somebody may be holding it down. If it is stuck, no further press could be seen."""
        name = min((n for n in names if self.state(n) in (PRESSED, SPENT)), default=None)
        return name and f"{kind} button {name} is not proved released"

    def _is_by_hand(self, route: str) -> bool:
        """Only a person can take a hand signal back, and a contact may close with nobody there."""
        movement = self._locks.movements.get(route)
        return movement is not None and movement.phase == "hand"

    def _blind(self, name: str) -> str:
        return SPENT if self.state(name) == SPENT else UNSEEN
