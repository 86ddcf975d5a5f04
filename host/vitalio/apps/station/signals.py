"""Gives a route to a train, by its signal or by hand, and takes the signal back."""

from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import SIGNALLED, Movement
from vitalio.apps.station.passage import Passage
from vitalio.apps.station.rules.hand_signals import with_warning

# No train can put back a signal whose first section was not clear, so it goes back by itself.
UNREPLACED_MS = 90_000
_UNREPLACED = "its time has run, and no track circuit can show its train"


class Signals:
    def __init__(self, locks: Locks, conditions: Conditions) -> None:
        self._locks, self._conditions = locks, conditions
        self._track, self._settings, self._tell = locks.track, locks.settings, locks.tell

    def demands(self) -> frozenset[str]:
        movements = self._locks.movements.values()
        return frozenset(each.route.entry for each in movements if each.phase in SIGNALLED)

    def give(self, movement: Movement) -> None:
        route, user = movement.route, movement.hand_signaller
        movement.phase, movement.passage = "hand" if user else "clearing", Passage()
        movement.give_up_at_ms = self._track.now_ms + self._settings.signal_ms
        movement.give_up_at_ms += UNREPLACED_MS if user else 0
        movement.is_approached |= bool(user)
        movement.is_withdrawn = False
        faults = self._conditions.faults(route) if user else ()
        warning = self._conditions.hands.begin(route.name, faults)
        unlisted = *self._locks.run_up(route), *self._locks.layout.beyond[route.name]
        self._conditions.failed.spend((*movement.excused, *unlisted))
        approach = self._locks.layout.approaches[route.entry]
        moved = self._conditions.blocks.moved_by(route)
        self._track.expect_movement({*approach, *movement.excused, *moved})
        self._track.expect_coupling(movement.excused)
        self.note_lit(movement)
        reason = f"locked for a hand signal by {user}" if user else "locked and proved"
        self._tell("route", route.name, "set", with_warning(reason, warning))

    def note_lit(self, movement: Movement) -> None:
        approach = self._locks.layout.approaches[movement.route.entry]
        movement.is_approached |= any(map(self._track.has_train, approach))
        movement.dark_at_ms = self._track.now_ms + self._settings.settle_ms
        movement.stopped_at_ms = movement.dark_at_ms + self._settings.approach_release_ms
        movement.is_extended = False

    def watch(self, movement: Movement) -> None:
        signal, proofs = movement.route.entry, self._locks.proofs
        # A hand signal stands until its route is cancelled: no driver would see it go back.
        is_offered = proofs.may_be_lit(signal) or movement.phase == "hand"
        is_demanded = movement.phase in SIGNALLED
        # Once the first section is free, the signal may belong to a following route.
        if is_demanded or (is_offered and movement.lock.released == 0):
            self.note_lit(movement)
        is_late = self._track.now_ms >= movement.give_up_at_ms
        is_blind = movement.route.sections[0] in movement.excused
        if movement.phase == "hand" and is_blind and is_late:
            self._conditions.hands.doubt(movement, _UNREPLACED)
        if not is_demanded:
            return
        is_lit = signal in proofs.lit and self._conditions.aspects.is_alight(signal)
        if reason := self._conditions.danger(movement):
            self.replace(movement, reason)
        elif signal in proofs.latched or signal in proofs.interrupted:
            self.replace(movement, "its output is not proved")
        elif is_lit and movement.phase == "clearing":
            movement.phase = "clear"
            movement.give_up_at_ms += UNREPLACED_MS if is_blind else 0
            self._tell("signal", signal, "clear", f"for {movement.route.name}")
        elif not is_lit and (is_late or movement.phase == "clear"):
            part = "lamp" if signal in proofs.lit else "output"
            self.replace(movement, f"its {part} is not proved")
        elif is_blind and is_late:
            self.replace(movement, _UNREPLACED)

    def replace(self, movement: Movement, reason: str) -> None:
        if movement.phase in SIGNALLED:
            # No passage can be followed through track that was not clear, so none would free it.
            movement.phase = "cancelled" if movement.excused else "held"
            self._tell("signal", movement.route.entry, "danger", reason)
