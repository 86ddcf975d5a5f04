"""What each section may hold. A clear track circuit is not enough: a train can lose its shunt.

A train leaves a section only by entering the next one on its way. Otherwise it is still there.
"""

from collections.abc import Iterable
from itertools import filterfalse

from vitalio.apps.station.layout import Layout, Settings
from vitalio.apps.station.searches import Report, Searches
from vitalio.apps.station.section_states import (
    CLEAR,
    DROPPED,
    FADING,
    FREE,
    GLIMPSED,
    HIDDEN,
    LEAVING,
    NEXT,
    NOTHING,
    OCCUPIED,
    OUT_OF_SIGHT,
    TIME_UP,
    UNKNOWN,
    UNSEEN,
    VANISHED,
    Held,
    State,
)
from vitalio.apps.station.sequence import MoveOrder
from vitalio.apps.station.track import Proofs
from vitalio.apps.station.trails import Trails
from vitalio.apps.station.ways import Ways


class Sections(Searches):
    def __init__(
        self, layout: Layout, settings: Settings, now_ms: int, trains: Iterable[str], report: Report
    ) -> None:
        """`trains` are the sections that had a train before the start."""
        super().__init__(now_ms, {name: Held(UNKNOWN, now_ms) for name in layout.sections}, report)
        self._layout, self._sequence_ms = layout, settings.sequence_ms
        self._lost_shunt_ms = max(settings.lost_shunt_ms, settings.sequence_ms)
        self._extra_ms = self._lost_shunt_ms - self._sequence_ms
        self._all = frozenset(layout.sections)
        self._lines = frozenset().union(*settings.lines.values())
        for name in self._all.intersection(trains):
            self.held[name] = Held(HIDDEN, now_ms)
        self.just_entered: set[str] = set()
        self.just_left: set[str] = set()  # Just freed, behind a train that has left the layout.
        self.left_unseen: dict[str, str] = {}  # With where each train's head is.
        self.changed: set[str] = set()  # Those whose track circuit has just changed.

    def lose_sight(self) -> None:
        """After a pause nobody knows what happened meanwhile."""
        for name in self._layout.sections:
            held = self._read(name, NOTHING)
            if held.is_showing:
                self._show(name, False)
            if held.state in OUT_OF_SIGHT:
                held.due_at_ms = self.now_ms
                held.is_blind = held.state is HIDDEN

    def update(self, now_ms: int, proofs: Proofs, ways: Ways) -> None:
        self.now_ms, self.changed, self.just_emptied = now_ms, set(), {}
        trails = Trails(self, ways)
        trails.reach_lost_track()
        self._spread_unknown(proofs, ways)
        for lost in filter(self.is_long_unseen, self.held):
            self._disturb(lost, *self._layout.neighbours[lost])
        order = MoveOrder(self.held, now_ms, self._sequence_ms, self._lost_shunt_ms)
        arrivals: dict[str, bool] = {}  # And whether each was out of sight until now.
        for name in sorted(self.held.keys() | self._all.difference(proofs.clear)):
            is_dropped = name not in proofs.clear and name not in proofs.unseen
            before, was_lost = self.state(name), self.is_long_unseen(name)
            if before is VANISHED:
                self._watch_vanished(name, is_dropped, ways)
            elif is_dropped and before in (LEAVING, HIDDEN) and not was_lost:
                self._reappear(name, ways)
            doubt = NOTHING if name in proofs.unseen else DROPPED
            held = self._read(name, CLEAR if name in proofs.clear else doubt)
            if held.state is GLIMPSED and before is not GLIMPSED:
                arrivals[name] = was_lost
                is_back = before in (FADING, UNKNOWN) and not (was_lost or held.is_glimpse)
                held.was_in_doubt |= is_back and name not in self._layout.open_ends
                held.is_glimpse, held.has_returned, held.has_tail = True, held.is_outbound, False
            held.is_glimpse &= not was_lost
            held.has_flickered |= self.was_glimpsed(name)
        self.just_entered, self.just_left = set(arrivals), set()
        for name, was_lost in arrivals.items():
            rear = trails.trace(name, was_lost)
            if was_lost:
                trails.find_head(name)
            elif rear and order.is_out_of_turn(rear, name):
                self._disturb(rear)
        order.note_gaps()
        trails.part_trains()
        trails.join_trains()
        self.left_unseen = dict(trails.unseen_moves())
        # Only a passage that was witnessed spares a section the wait for a loss of shunt.
        due = (n for n, h in self.held.items() if h.state is LEAVING and now_ms >= h.due_at_ms)
        self._disturb(*filterfalse(trails.has_handed_over, due))
        for name, held in sorted(self.held.items()):
            # A vanished train stays so out of sight, where it may be shunting again.
            if (name in proofs.clear) if held.state is VANISHED else self._is_due(name, trails):
                self._time_up(name, held, ways)

    def declare_empty(self, name: str, user: str, proofs: Proofs, ways: Ways) -> str | None:
        """Return the reason for a refusal, or None."""
        held = self.held.get(name)
        if held is None or held.state is not VANISHED:
            return "no train has vanished there"
        if name not in proofs.clear:
            return "its track circuit is not proved clear"
        if self.now_ms < held.due_at_ms:
            return f"it has been clear for less than {self._lost_shunt_ms / 1000:g} s"
        self._tell(name, "empty", f"declared empty by {user}")
        self.just_emptied[name] = held
        self._free(name, ways)
        self._search_on(name, held, ways)
        return None

    def _disturb(self, *names: str) -> None:
        """Until it is steadily dropped, its pick may be a loss of shunt, and must outlast one."""
        for held in (self.held[name] for name in names if self.has_train(name)):
            if held.state is LEAVING and not held.is_early:
                held.due_at_ms += self._extra_ms
            held.is_early = True

    def _is_due(self, name: str, trails: Trails) -> bool:
        """A train that has gone nowhere is missed as soon after a disturbance as without one."""
        held = self.held[name]
        is_sooner = held.state is LEAVING and held.is_early and not any(trails.successors(name))
        return self.now_ms >= held.due_at_ms - (self._extra_ms if is_sooner else 0)

    def _spread_unknown(self, proofs: Proofs, ways: Ways) -> None:
        """A train that nobody follows may run on for as far as the track is out of sight."""
        unseen = {n for n in self.held if self.state(n) is UNSEEN and self.is_long_unseen(n)}
        while reached := {n for n in unseen if ways.may_bring_a_train(n, self._is_in_doubt)}:
            unseen -= reached
            for name in reached:
                self.held[name].state = UNKNOWN
        # So may any other. Until sight returns, such track can hide no train but that one.
        senders = set(filter(self.may_be_source, self.held))
        while reached := {n for n in unseen if ways.may_bring_a_train(n, senders.__contains__)}:
            unseen, senders = unseen - reached, reached
            for name in reached.intersection(proofs.clear):
                self.held[name].state = UNKNOWN

    def _watch_vanished(self, name: str, is_dropped: bool, ways: Ways) -> None:
        """Only a steady drop finds its train. A board that fails or returns gives a brief one."""
        held = self.held[name]
        if is_dropped != held.is_showing:
            if is_dropped:
                self._reappear(name, ways)
            self._show(name, is_dropped)
        elif is_dropped and self.now_ms >= held.due_at_ms:
            self._tell(name, "found", "its track circuit shows a train again")
            self._occupy(name)

    def _show(self, name: str, is_showing: bool) -> None:
        wait_ms = self._sequence_ms if is_showing else self._lost_shunt_ms
        self.held[name].is_showing, self.held[name].due_at_ms = is_showing, self.now_ms + wait_ms
        self.changed.add(name)
        self.expect_movement(self._layout.neighbours[name])
        if not is_showing:
            self._cut_trail(name)

    def _reappear(self, name: str, ways: Ways) -> None:
        held = self.held[name]
        # After so long, or with another in rear, it may be a follower, and the first further on.
        is_passed = held.is_early and any(each.came_from == name for each in self.held.values())
        is_late = is_passed or (held.state is VANISHED and self.now_ms >= held.due_at_ms)
        rears = {way.sections[0] for way in ways.behind(name) if way.basis == "approach"}
        is_followed = any(map(self.may_be_source, rears - {held.came_from}))
        if (is_late or is_followed) and ways.is_open_to_followers(name):
            if held.state is VANISHED:
                self._search_on(name, held, ways)
            self._admit_follower(name, ways)

    def _read(self, name: str, reading: int) -> Held:
        held = self.held.setdefault(name, Held(FREE, self.now_ms))
        state = NEXT[held.state][reading]
        if state is UNSEEN and name in self._layout.entrances:
            state = UNKNOWN
        if state is not held.state:
            self.changed.add(name)
            self._enter(name, state)
        return held

    def _enter(self, name: str, state: State) -> None:
        held = self.held[name]
        # A loss of shunt counts from the pick, however long the train was waited for since.
        rest_ms = held.due_at_ms - self.now_ms + (0 if held.is_early else self._extra_ms)
        waits_ms = {FADING: self._lost_shunt_ms, VANISHED: rest_ms}
        held.is_early |= held.state is LEAVING  # It picked, and its train had not gone.
        waits_ms |= {LEAVING: self._lost_shunt_ms} if held.is_early else {}
        held.state, held.due_at_ms = state, self.now_ms + waits_ms.get(state, self._sequence_ms)
        self.expect_movement({name, *self._layout.neighbours[name]})
        if state is OCCUPIED:
            held.note_drop()

    def _occupy(self, name: str) -> None:
        self._enter(name, OCCUPIED)
        self.held[name].note_steady_drop(self.now_ms)

    def _time_up(self, name: str, held: Held, ways: Ways) -> None:
        state = NEXT[held.state][TIME_UP]
        if state in (HIDDEN, VANISHED):
            self._note_blindness(name, held, ways)
        if state is FREE:
            self._free(name, ways)
            if held.has_left:
                self.just_left.add(name)
            if held.has_shown_again:
                self.suspect(name, "a train showed there for a moment, soon after it came in sight")
        elif held.state is LEAVING or (held.state is VANISHED and held.is_blind):
            if held.has_returned and any(way.is_locked for way in ways.ahead(name)):
                held.is_outbound = False
            self._account_for(name, held, ways)
        elif held.state is GLIMPSED:
            self._occupy(name)
        elif held.state is OCCUPIED:
            held.note_steady_drop(self.now_ms)

    def _note_blindness(self, name: str, held: Held, ways: Ways) -> None:
        if held.state is VANISHED and not held.is_blind:
            return
        held.is_blind |= held.state is HIDDEN
        for way in ways.ahead(name):
            if way.is_locked and self.state(way.sections[0]) in OUT_OF_SIGHT:
                held.is_blind = True
                is_open, trails = way.sections[-1] in self._layout.open_ends, Trails(self, ways)
                is_lost = all(map(self.is_long_unseen, way.sections))
                if is_open and is_lost and not trails.may_hide_train(way.sections):
                    is_reached = trails.has_reached(way.sections)
                    held.may_be_gone |= is_reached or held.state is not VANISHED

    def _account_for(self, name: str, held: Held, ways: Ways) -> None:
        trails = Trails(self, ways)
        onward = list(trails.successors(name))
        seen = next(filter(self.is_steadily_dropped, onward), None)
        if seen is None and any(map(self.has_just_dropped, onward)):
            return  # It may be a board that fails or returns.
        # No train is gone from the far end of a single line as soon as its tail has cleared this.
        beyond = (each for each in onward if each not in self._lines)
        has_way_out = any(self._has_way_out(each, ways) for each in (name, *beyond))
        may_be_gone = any(self.held[each].may_be_gone for each in (name, *onward))
        if seen is None and not (may_be_gone or has_way_out):
            if held.state is LEAVING:
                held.is_blind |= any(map(trails.is_slipping_away, onward))
                self._enter(name, VANISHED)
                self._tell(name, "vanished", "its train was not seen to enter the next section")
            return
        if is_astride := trails.may_be_astride(name, self.now_ms):
            self._disturb(name)
        if held.state is VANISHED:
            self._tell(name, "found", "its train moved on while the track was out of sight")
        if (seen or is_astride) and held.state is VANISHED:
            held.is_early = True
            self._enter(name, LEAVING)  # Nothing says for how long it has been in sight.
        elif (seen or is_astride) and self.now_ms < held.due_at_ms:
            return
        elif seen is None:
            self._enter(name, FADING)
            held.has_left = True
            # Its rear may stay out of sight until nothing here is left to account for it.
            if held.came_from and self.state(held.came_from) is HIDDEN and not held.is_gap:
                self.held[held.came_from].may_be_gone |= name not in self._lines
        else:
            self._occupy(seen)
            self._free(name, ways)

    def _has_way_out(self, name: str, ways: Ways) -> bool:
        # A train that was leaving may have turned round, and taken the route that it was given.
        if any(way.is_locked and not self.is_free(way.sections[0]) for way in ways.ahead(name)):
            return False
        layout, held = self._layout, self.held[name]
        is_leaving = held.is_outbound or name not in layout.entrances
        has_passed = held.state is FADING and (held.has_left or held.has_flickered)
        return name in layout.open_ends and is_leaving and (held.state is LEAVING or has_passed)

    def _free(self, name: str, ways: Ways) -> None:
        Trails(self, ways).let_go(name)
        freed = self.held.pop(name)
        rear = None if freed.is_gap else freed.came_from
        self.expect_movement(self._layout.neighbours[name])
        # A rear that is out of sight has yet to learn that its train has gone on.
        is_waiting = rear is not None and self.state(rear) is not OCCUPIED
        may_have_left = freed.is_outbound or freed.state is VANISHED
        is_departure = may_have_left and name in self._layout.open_ends
        for other, held in self.held.items():
            # A departure is one train's. What shows at that end next may as well be coming in.
            if is_departure and self._layout.is_run_out(other, name):
                held.is_outbound = False
            held.joined_to = tuple(each for each in held.joined_to if each != name)
            if held.came_from == name:
                held.came_from = rear if is_waiting and rear != other else None
                held.has_tail = freed.came_from is None
