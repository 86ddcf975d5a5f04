"""Trains on a single line of which only the far station knows. No route here shows them."""

from collections.abc import Container, Set

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.rules.coils import Coils
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import FADING, FREE

# Entry       State    Means                              Ends when
# LINE        offered  It is given, or may have been.     The far end has stopped asking, and a
#                                                         train that saw its signal stands.
# block LINE  wanted   It is asked for, to be blocked.    The block is given, the logic pauses, or
#                      `given` was proved dropped first.  nobody has asked for it for a time.
# train LINE  sent     A train from here may be on it.    The far end gives the clear line. Here,
#                                                         a stall reads as leaving.
#             unheard  It entered the last section with   That section is free. If it only reads
#                      no `given`, so perhaps unseen.     clear, the train has vanished: sent.
# end LINE    left     A train was in its last section.   The far end has had `line_ms` to object.
#             ignored  The same, and `given` has not      It drops: left. If it has not done so in
#                      dropped for that train from here.  that time, the train has vanished.
OFFERED, SENT, UNHEARD, LEFT, IGNORED = "offered", "sent", "unheard", "left", "ignored"
WANTED = "wanted"


class FarEnd(Rule):
    STATES = OFFERED, WANTED, SENT, UNHEARD, LEFT, IGNORED

    def __init__(self, locks: Locks, coils: Coils, failed: FailedTrack) -> None:
        super().__init__(locks)
        self._coils, self._failed = coils, failed
        # For each line: the sections that the far end's train enters past no main signal here.
        main = [route for route in self._table.routes if not route.is_permissive]
        self._unguarded = {
            name: set(self._settings.lines[name]).difference(
                *(route.sections for route in main if route.name not in outbound)
            )
            for name, outbound in self._layout.outbound.items()
        }
        self.lapse()

    def names(self) -> Container[str]:
        lines = self._settings.lines
        return {*lines, *map(_block_on, lines), *map(_train_on, lines), *map(_end_of, lines)}

    def lapse(self) -> None:
        track = self._track
        for name, sections in self._settings.lines.items():
            self._offer(name)
            self.entries.pop(_block_on(name), None)
            # Its sender takes it for seen here, and would read a stall as leaving.
            for section in filter(track.is_long_unseen, sections):
                if track.held[section].is_glimpse:
                    track.suspect(section, "a train had just shown there, and may have stalled")

    def watch(self) -> None:
        """End the step."""
        for name, sections in self._settings.lines.items():
            if name in self.entries:
                # A train's sender takes it for seen here, and would read a stall as leaving.
                self._track.keep_glimpse(sections[-1])
            # A hand signal outlasts `give`. The far end asks for as long as one stands.
            is_kept = name in self.entries and f"{name}-asked" not in self._locks.proofs.dropped
            if is_kept or not self._coils.is_off(f"{name}-give"):
                self._offer(name)
            elif name in self.entries and not self.left_ms(name):
                del self.entries[name]
                # A failed track circuit has not shown what came in since it was declared standing.
                self._track.expect_movement(self._unguarded[name])
            if not self.is_wanted_for_block(name):
                self.entries.pop(_block_on(name), None)
            self._follow_own_train(name)
            self._keep_unheard_train(name)
            self._await_objection(name)

    @property
    def patience_ms(self) -> int:
        """Each end may have to rest a relay, and then pick one."""
        settings = self._settings
        return 2 * (max(settings.line_ms, settings.settle_ms) + settings.signal_ms)

    def ungiven(self, name: str, sections: Container[str]) -> str | None:
        """Say why the line is not this end's, for the use of these sections."""
        if f"{name}-given" not in self._locks.proofs.picked:
            return f"the far end has not given line {name}"
        if not self._coils.is_off(f"{name}-give"):
            return f"the far end may still take line {name} for given"
        end = self._settings.lines[name][-1]
        # It is free here sooner than `given` can drop.
        if end in sections and self._track.is_free(end) and _end_of(name) in self.entries:
            return f"the far end may yet find that the last train has stalled on line {name}"
        return None

    def may_yet_object(self, name: str) -> bool:
        """Whether `given` may still be picked here, although the far end has lost our train."""
        return self.left_ms(_train_on(name)) > 0

    def may_enter(self, section: str) -> str | None:
        """Say why nobody can know that a section which is empty will stay so."""
        for name, sections in self._unguarded.items():
            if section in sections and name in self.entries:
                return f"the far end may yet send a train on to line {name}"
        return None

    def take_for_block(self, place: Set[str]) -> str | None:
        """A block needs the line given, as a train does: the far end's silence proves nothing.

        Ask for each line that has one of these sections, and say why it cannot be blocked yet.
        """
        lines = [n for n, each in self._settings.lines.items() if not place.isdisjoint(each)]
        if refusal := next(filter(None, [self._ask_for_block(name) for name in lines]), None):
            return refusal
        for name in lines:
            del self.entries[_block_on(name)]
        return None

    def is_wanted_for_block(self, name: str) -> bool:
        return self.left_ms(_block_on(name)) > 0

    def _ask_for_block(self, name: str) -> str | None:
        dropped, sections = self._locks.proofs.dropped, self._settings.lines[name]
        if name in self.entries or f"{name}-asked" not in dropped:
            return f"the far end may have sent a train on to line {name}"
        if not all(map(self._failed.is_empty, sections)):
            return (
                f"line {name} is not proved clear. Block the signals at both ends instead, or "
                "release a failed section if it is empty"
            )
        if not self.is_wanted_for_block(name) and f"{name}-given" not in dropped:
            return f"{name}-given is not proved dropped, so it could be no answer"
        self._enter(_block_on(name), WANTED, self.patience_ms)
        ungiven = self.ungiven(name, sections)
        return ungiven and f"{ungiven}. It is being asked for: try again in a few seconds"

    def _offer(self, name: str) -> None:
        self._enter(name, OFFERED, self._settings.approach_release_ms)

    def _follow_own_train(self, name: str) -> None:
        locks, train = self._locks, _train_on(name)
        states = set(map(self._track.state, self._settings.lines[name]))
        if states == {FREE}:
            if f"{name}-given" in locks.proofs.picked and not self.left_ms(train):
                self.entries.pop(train, None)
            return
        # The time runs from when the line last read other than clear.
        is_sent = states - {FREE, FADING} if train in self.entries else self._may_send(name)
        if is_sent:
            self._enter(train, self.state(train) or SENT, self._settings.line_ms)

    def _keep_unheard_train(self, name: str) -> None:
        """A far end that was down or blind as the train came would give the line over its stall."""
        track, train, end = self._track, _train_on(name), self._settings.lines[name][-1]
        if train not in self.entries:
            return
        state = self.state(train)
        if end in track.just_entered and f"{name}-given" not in self._locks.proofs.picked:
            state = UNHEARD
        elif track.is_free(end):
            state = SENT
        elif state == UNHEARD and track.state(end) is FADING and not track.was_glimpsed(end):
            track.suspect(end, "the far end may not have seen its train, which may have stalled")
            state = SENT
        self._enter(train, state or SENT, self.left_ms(train))

    def _await_objection(self, name: str) -> None:
        """A sound far end takes `given` back for each train. One that has not can tell nothing."""
        proofs, key, end = self._locks.proofs, _end_of(name), self._settings.lines[name][-1]
        state = self.state(key) or (IGNORED if _train_on(name) in self.entries else LEFT)
        state = LEFT if f"{name}-given" in proofs.dropped else state
        if self._track.has_train(end):
            self._enter(key, state, self._settings.line_ms)
        elif left_ms := self.left_ms(key):
            self._enter(key, state, left_ms)
        elif self.entries.pop(key, None) and state == IGNORED:
            self._track.suspect(end, f"{name}-given did not drop for its train, and may be stuck")

    def _may_send(self, name: str) -> bool:
        given = (n for n, each in self._locks.movements.items() if not each.is_pending)
        return not self._layout.outbound[name].isdisjoint((*given, *self._locks.strays.routes))


def _block_on(line: str) -> str:
    return f"block {line}"


def _train_on(line: str) -> str:
    return f"train {line}"


def _end_of(line: str) -> str:
    return f"end {line}"
