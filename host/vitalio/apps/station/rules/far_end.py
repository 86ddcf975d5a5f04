"""Trains on a single line of which only the far station knows. No route here shows them."""

from collections.abc import Container, Set

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.rules.coils import Coils
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import FADING, FREE, Held

# Entry       State    Means                              Ends when
# LINE        offered  It is given, or may have been.     The far end has stopped asking, and a
#                                                         train that saw its signal stands.
# block LINE  wanted   It is asked for, to be blocked.    The block is given, the logic pauses, or
#                      `given` was proved dropped first.  nobody has asked for it for a time.
# train LINE  sent     A train from here may be on it.    The line has been clear for `line_ms`.
#                                                         Here, a stall reads as leaving.
#             unheard  It may be in the last section, and The far end reports it: sent. If it
#                      the far end may not have seen it.  seems to leave first, it has vanished.
# end LINE    left     A train was in its last section.   The far end has had `line_ms` to object.
#             ignored  The same, and `given` has not      It drops: left. If it has not done so in
#                      dropped for that train from here.  that time, the train has vanished.
# home LINE   awaited  The far end's train is reported    The line is no longer theirs, or that
#                      once the first section has it.     has gone on for a time.
# asked LINE  sure     The far end has lately given, so   Half of `line_ms` has run, or a train
#                      cannot be asking for itself.       enters with no `given`: unsure.
#             unsure   It may be: it may have seen the    Our train has been in the last section
#                      line clear a moment ago.           for `line_ms`.
OFFERED, SENT, UNHEARD, LEFT, IGNORED = "offered", "sent", "unheard", "left", "ignored"
WANTED, AWAITED, SURE, UNSURE = "wanted", "awaited", "sure", "unsure"
_UNREPORTED = "the far end may not have seen its train, which may have stalled"


class FarEnd(Rule):
    STATES = OFFERED, WANTED, SENT, UNHEARD, LEFT, IGNORED, AWAITED, SURE, UNSURE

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
        # And those from which a train of this station's runs on to it.
        self._ways_out = {
            name: {
                section
                for route in map(self._table.by_name.__getitem__, outbound)
                for section in (*self._layout.berths[route.entry], *route.sections)
            }.difference(self._settings.lines[name][-1:])
            for name, outbound in self._layout.outbound.items()
        }
        self.lapse()

    def names(self) -> Container[str]:
        lines, keys = self._settings.lines, (_block_on, _train_on, _end_of, _home_of, _asked_on)
        return {*lines, *(key(name) for key in keys for name in lines)}

    def lapse(self) -> None:
        for name in self._settings.lines:
            self._offer(name)
            self._enter(_asked_on(name), UNSURE, self._settings.line_ms)
            self.entries.pop(_block_on(name), None)

    def watch(self) -> None:
        """End the step."""
        for name in self._settings.lines:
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
            self._weigh_asked(name)
            self._keep_unheard_train(name)
            self._keep_unseen_train(name)
            self._await_objection(name)

    @property
    def patience_ms(self) -> int:
        """Each end may have to rest a relay, and then pick one."""
        settings = self._settings
        return 2 * (max(settings.line_ms, settings.settle_ms) + settings.signal_ms)

    def ungiven(self, name: str, sections: Container[str]) -> str | None:
        """Say why the line is not this end's, for the use of these sections."""
        if not self._coils.is_off(f"{name}-give"):
            return f"the far end may still take line {name} for given"
        if f"{name}-given" not in self._locks.proofs.picked:
            return f"the far end has not given line {name}"
        if f"{name}-asked" not in self._locks.proofs.dropped:
            return f"{name}-asked is not proved dropped, so it could report no train"
        end = self._settings.lines[name][-1]
        # It is free here sooner than `given` can drop.
        if end in sections and self._track.is_free(end) and _end_of(name) in self.entries:
            return f"the far end may yet find that the last train has stalled on line {name}"
        return None

    def may_yet_object(self, name: str) -> bool:
        """Whether `given` may still be picked here, although the far end has lost our train."""
        return self.left_ms(_train_on(name)) > 0

    def report(self, name: str, is_theirs: bool) -> bool:
        """Call in every step. Say whether to tell the far end that its train is kept here.

        The report must end by itself, or a track circuit that fails would hold both ends for good.
        """
        key, has_train = _home_of(name), self._track.has_train(self._settings.lines[name][0])
        if is_theirs and not has_train:
            self._enter(key, AWAITED, self.patience_ms)
        elif not (is_theirs and self.left_ms(key)):
            self.entries.pop(key, None)
        return has_train and key in self.entries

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
        if not all(map(self._failed.is_empty, sections)):
            return (
                f"line {name} is not proved clear. Block the signals at both ends instead, or "
                "release a failed section if it is empty"
            )
        if name in self.entries or f"{name}-asked" not in dropped:
            return f"the far end may have sent a train on to line {name}"
        if not self.is_wanted_for_block(name) and f"{name}-given" not in dropped:
            return f"{name}-given is not proved dropped, so it could be no answer"
        self._enter(_block_on(name), WANTED, self.patience_ms)
        ungiven = self.ungiven(name, sections)
        return ungiven and f"{ungiven}. It is being asked for: try again in a few seconds"

    def _offer(self, name: str) -> None:
        self._enter(name, OFFERED, self._settings.approach_release_ms)

    def _follow_own_train(self, name: str) -> None:
        track, train, sections = self._track, _train_on(name), self._settings.lines[name]
        states = set(map(track.state, sections))
        if states == {FREE}:
            if not self.left_ms(train) and not any(h.may_be_gone for h in self._in_rear(name)):
                self.entries.pop(train, None)
            return
        # The time runs from when the line last read other than clear.
        is_sent = states - {FREE, FADING} if train in self.entries else self._may_send(name)
        if is_sent:
            # A start does not know whether the train that it finds was reported.
            first = UNHEARD if track.has_train(sections[-1]) else SENT
            self._enter(train, self.state(train) or first, self._settings.line_ms)

    def _weigh_asked(self, name: str) -> None:
        """The far end asks for itself only on a clear line, and `line_ms` after its last giving."""
        key, end, line_ms = _asked_on(name), self._settings.lines[name][-1], self._settings.line_ms
        if not self.left_ms(key):
            self.entries.pop(key, None)
        if f"{name}-given" in self._locks.proofs.picked:
            self._enter(key, SURE, line_ms // 2)
        elif self._may_be_entering(end) or (self.state(key) != SURE and self._may_be_short(name)):
            self._enter(key, UNSURE, line_ms)

    def _may_be_entering(self, section: str) -> bool:
        given = (each for each in self._locks.movements.values() if each.is_given)
        return section in self._track.just_entered or any(section in each.excused for each in given)

    def _may_be_short(self, name: str) -> bool:
        """A relay that fails in the last section reads as a train that has yet to get there."""
        locks = (each.lock for each in self._locks.movements.values() if not each.is_pending)
        end = self._settings.lines[name][-1]
        short = (lock.route.name for lock in locks if set(lock.sections) - {end})
        return not self._layout.outbound[name].isdisjoint((*short, *self._locks.strays.routes))

    def _keep_unheard_train(self, name: str) -> None:
        """A train is this station's until the far end has it. `given` drops for blindness too."""
        track, train, end = self._track, _train_on(name), self._settings.lines[name][-1]
        if train not in self.entries:
            return
        state = UNHEARD if self._may_be_entering(end) else self.state(train)
        are_picked = {f"{name}-ask", f"{name}-asked"} <= self._locks.proofs.picked
        is_meant = are_picked and self.state(_asked_on(name)) != UNSURE
        is_reported = is_meant and track.is_steadily_dropped(end)
        if is_reported or track.is_free(end):
            state = SENT
        elif state == UNHEARD and track.state(end) is FADING and not track.was_glimpsed(end):
            track.suspect(end, _UNREPORTED)
            state = SENT
        self._enter(train, state or SENT, self.left_ms(train))

    def _keep_unseen_train(self, name: str) -> None:
        """One that ran on while all its way was out of sight has not left the layout either."""
        is_gone = any(held.has_left and held.state is FADING for held in self._in_rear(name))
        if is_gone and _train_on(name) in self.entries:
            self._track.suspect(self._settings.lines[name][-1], _UNREPORTED)

    def _in_rear(self, name: str) -> list[Held]:
        return [held for each, held in self._track.held.items() if each in self._ways_out[name]]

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


def _home_of(line: str) -> str:
    return f"home {line}"


def _asked_on(line: str) -> str:
    return f"asked {line}"
