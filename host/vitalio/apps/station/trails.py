"""Which occupied sections hold one train: where each occupant came from, and where it has gone."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

from vitalio.apps.station.occupancy import Occupancy
from vitalio.apps.station.section_states import (
    FREE,
    HIDDEN,
    LEAVING,
    MISSING,
    NOT_CLEAR,
    OCCUPIED,
    OUT_OF_SIGHT,
    RETURNING,
    SHOWING,
    UNKNOWN,
    UNSEEN,
    VANISHED,
    WITH_TRAIN,
)
from vitalio.apps.station.ways import Way, Ways


class Trails:
    def __init__(self, track: Occupancy, ways: Ways) -> None:
        self.track, self.held, self.ways = track, track.held, ways

    def reach_lost_track(self) -> None:
        """Mark the lost track that a train may have run on to, until it is seen again."""
        for held in self.held.values():
            held.is_reached &= held.state in OUT_OF_SIGHT
        senders = [n for n, h in self.held.items() if h.is_reached or h.state in (HIDDEN, LEAVING)]
        for rear in senders:
            may_leave = self.held[rear].is_outbound or self.held[rear].is_reached
            for name in self.ways.layout.neighbours[rear]:
                if self.track.state(name) in OUT_OF_SIGHT and not self.held[name].is_reached:
                    ways = (way for way in self.ways.behind(name) if may_leave or not way.leads_out)
                    if any(way.sections[0] == rear for way in ways):
                        self.held[name].is_reached = True
                        senders.append(name)

    def has_reached(self, sections: Iterable[str]) -> bool:
        return any(name in self.held and self.held[name].is_reached for name in sections)

    def may_hide_train(self, sections: Iterable[str]) -> bool:
        return any(name in self.held and self.held[name].may_hide_train for name in sections)

    def trace(self, name: str, was_lost: bool) -> str | None:
        """Find where a new occupant came from. In doubt it came from nowhere, which frees none."""
        held, sources = self.held[name], dict[str, Sequence[str]]()
        for way in self.ways.behind(name):
            source = next(filter(self.track.may_be_source, way.sections), None)
            if source is None or not self.ways.may_lead(way, source, name, was_lost):
                continue
            theirs = self.held[source]
            is_next = source == way.sections[0] and not theirs.is_vanished
            if (is_next or theirs.is_blind) and (theirs.is_outbound or not way.leads_out):
                sources[source] = [n for n in self._gap(way) if self.track.state(n) is UNSEEN]
                held.is_outbound |= way.leads_out and self._may_have_come(source, name)
        held.is_outbound |= self.ways.sends_out(name)
        rears = set[str]()
        for way in self.ways.routed_to(name):
            gap = self._gap(way)
            rears.update(each for each in gap if self.track.state(each) in OUT_OF_SIGHT)
            if gap != way.sections and self._may_have_crossed(way.sections[len(gap)], gap):
                sources.setdefault(way.sections[len(gap)], gap)
        held.unseen_rears = tuple(sorted(rears))
        if len(sources) == 1:
            source, crossed = sources.popitem()
            for each in crossed:
                self.held[each].state, self.held[each].came_from = UNKNOWN, None
            if self._may_have_come(source, name) and not self._may_be_another(source, name):
                held.came_from = source
                return source
        # It may have been traced at an earlier glimpse, which was of something else.
        if held.came_from and self._may_be_another(held.came_from, name):
            held.came_from = None
        return None

    def find_head(self, name: str) -> None:
        """Sections come back into sight in any order, so a train's head may be known already.

        What was there before this one went out of sight is another vehicle.
        """
        locked = (way for way in self.ways.ahead(name) if way.is_locked)
        nearest = {next(filter(self.track.may_be_source, way.sections), None) for way in locked}
        for other, head in self.held.items():
            if name in head.unseen_rears and (
                self._lies_between(name, other) if head.came_from else other in nearest
            ):
                if head.came_from != name:
                    self.held[name].came_from = self.held[name].came_from or head.came_from
                head.came_from = name

    def let_go(self, name: str) -> None:
        """What it held may be in the track ahead, seen or not, and is no later train's head."""
        beside = self.held.keys() & self.ways.layout.neighbours[name]
        if beside and self._may_hold_any(name) and not self._is_only_searched(name):
            for ahead in beside:
                if self.ways.may_bring_a_train(ahead, {name}.__contains__):
                    self.held[ahead].may_hide_train = True

    def part_trains(self) -> None:
        """Two occupants with clear track between them are two trains, whatever was thought."""
        for name, held in self.held.items():
            if rears := held.unseen_rears:
                held.unseen_rears = tuple(n for n in rears if self.track.state(n) in OUT_OF_SIGHT)
            rear = held.came_from
            if rear and self.track.state(rear) is OCCUPIED:
                held.is_gap |= held.state in MISSING
                if not self._are_joined(rear, name):
                    held.came_from = None

    def join_trains(self) -> None:
        """Neighbours that may once have held one train may still do so, while both are in use."""
        routed = {name for lock in self.ways.routes() for name in lock.sections}
        # A train may be on its route and not show there yet.
        in_use = routed.union(self.held)
        for name, held in self.held.items():
            joined = in_use.intersection(held.joined_to)
            if self.track.may_be_source(name):
                beside = (self.ways.layout.neighbours[name] & in_use) - joined
                joined.update(n for n in beside if self._may_reach_into(n, name, name in routed))
            held.joined_to = tuple(sorted(joined))

    def has_handed_over(self, name: str) -> bool:
        """Whether the next section has shown its train for `sequence_ms`, with no break.

        Asked that long after a pick, it proves that the head was there before the tail left here.
        """
        ahead = next(self.successors(name), None)
        # A train that is signalled back has its tail where its head was.
        locked = (way for way in self.ways.ahead(name) if way.is_locked)
        if ahead is None or any(ahead not in way.sections for way in locked):
            return False
        has_moved_on = self.track.state(ahead) in (HIDDEN, LEAVING)
        is_in_turn = has_moved_on and not self.held[ahead].is_early
        return is_in_turn or self.track.is_steadily_dropped(ahead)

    def successors(self, name: str) -> Iterator[str]:
        """Where its train has gone. Nothing is known to have crossed a gap until it shows there."""
        visited = {name}
        while following := [n for n, held in self.held.items() if held.came_from == name]:
            name = min(following)
            if name in visited or (
                self.held[name].is_gap and self.track.state(name) not in SHOWING
            ):
                return
            visited.add(name)
            yield name

    def unseen_moves(self) -> Iterator[tuple[str, str]]:
        """Each section that its train left while out of sight, and where the head now shows."""
        for name, held in self.held.items():
            if held.state is LEAVING and held.is_blind:
                onward = list(filter(self.track.may_be_source, self.successors(name)))
                if any(map(self.track.is_steadily_dropped, onward)):
                    yield name, onward[-1]

    def may_be_astride(self, name: str, now_ms: int) -> bool:
        """Whether track in rear may hold the rest of its train, with or without its shunt."""
        passed, chain = {name, *self.successors(name)}, [name]
        for here in chain:
            for rear in self._rears(here) - passed:
                held = self.held[rear]
                is_waiting = held.state is LEAVING and held.due_at_ms > now_ms
                if is_waiting or held.state is VANISHED or held.state in NOT_CLEAR:
                    return True
                passed.add(rear)
                chain.append(rear)
        return False

    def is_slipping_away(self, name: str) -> bool:
        """Whether its train is out of sight, or may have just passed on to track that is."""
        ahead = (way.sections[0] for way in self.ways.ahead(name) if way.is_locked)
        is_lost = not OUT_OF_SIGHT.isdisjoint(map(self.track.state, (name, *ahead)))
        return is_lost and self.track.state(name) in WITH_TRAIN

    def _rears(self, name: str) -> set[str]:
        """A restart or a loss of shunt can end a trail, and the train is still whole."""
        held = self.held[name]
        rears = set(filter(None, (held.came_from, *held.unseen_rears, *held.joined_to)))
        # What was its head is in rear once it reverses.
        rears.update(n for n, h in self.held.items() if name in (h.came_from, *h.joined_to))
        if not held.has_tail:
            rears.update(self.ways.layout.neighbours[name])
        return set(filter(self._may_hold_any, rears))

    def _is_only_searched(self, name: str) -> bool:
        """Whether it is in doubt for a train in rear, which may yet show further on."""
        if self.held[name].has_left or self._may_send_train(name):
            return False
        ways = (*self.ways.behind(name), *self.ways.routed_to(name))
        return any(self.held[n].is_blind for way in ways for n in way.sections if n in self.held)

    def _may_hold_any(self, name: str) -> bool:
        return self.track.state(name) not in (FREE, UNSEEN, RETURNING)

    def _may_reach_into(self, rear: str, name: str, is_routed: bool) -> bool:
        """A train can overrun, roll back or be coupled to more, and no trail shows that."""
        held = self.held[name]
        is_new = held.is_showing or self.track.has_just_dropped(name)
        if is_new and held.came_from in (None, rear):
            # What shows at an entrance after a tail has left the next section is a follower.
            has_left = self.track.state(rear) is LEAVING and self.held[rear].came_from is None
            return not (has_left and name in self.ways.layout.entrances)
        if not self.track.may_be_source(rear):
            return False
        if self.ways.ends_at_sight(name):
            return True
        rears = {way.sections[0] for way in self.ways.behind(name) if not way.leads_out}
        if is_routed:
            # Behind a train that has wholly passed its signal, a follower waits at that signal.
            return rear in rears and not held.has_tail
        return rear in rears or rear in self.ways.layout.leading_on_to({name})

    def _gap(self, way: Way) -> Sequence[str]:
        return tuple(takewhile(lambda name: not self.track.may_be_source(name), way.sections))

    def _may_have_crossed(self, source: str, gap: Sequence[str]) -> bool:
        """Only over lost track that can hide no other train: it was free, or this one entered."""
        theirs = self.held[source]
        return (
            bool(gap)
            and (theirs.is_blind or not theirs.is_vanished)
            and all(map(self.track.is_long_unseen, gap))
            and all(self.track.state(n) is UNSEEN or self.held[n].came_from == source for n in gap)
        )

    def _may_have_come(self, source: str, name: str) -> bool:
        """That its train was once out of sight says nothing of track that has been seen since."""
        theirs = self.held[source]
        rears = {way.sections[0] for way in self.ways.behind(name)}
        if not theirs.is_blind or (source in rears and not theirs.is_vanished):
            return True
        return self.has_reached((name, *rears - {source}))

    def _may_be_another(self, source: str, name: str) -> bool:
        """An earlier train may be in lost track, and a way that is not believed may be taken."""
        ways = (*self.ways.behind(name), *self.ways.routed_to(name))
        ours = {n for way in ways if source in way.sections for n in self._gap(way)}
        if self.may_hide_train((name, *ours)):
            return True
        inward = [way for way in ways if not way.leads_out]
        if any(way.basis == "guess" for way in ways):
            return self._may_be_stray(source, name, inward, ours)
        others = [way.sections for way in inward if source not in way.sections]
        if len(others) == len(inward):
            return all(source not in way.sections for way in ways)
        near = {n for path in others for n in takewhile(self.held.__contains__, path)}
        return any(map(self._may_send_train, near - ours))

    def _may_send_train(self, name: str) -> bool:
        """For a section that is not free: whether its doubt is more than a neighbour's train."""
        is_entrance = name in self.ways.layout.entrances
        return is_entrance or self.track.may_be_source(name) or self.held[name].may_hide_train

    def _may_be_stray(self, source: str, name: str, inward: list[Way], ours: set[str]) -> bool:
        """With the routes forgotten, another train may have come by any of them."""
        for way in inward:
            other = next(filter(self.track.may_be_source, way.sections), source)
            if other != source and self.track.state(other) is not OCCUPIED:
                return True
        # Nor may any other train have come over track that is not free.
        chain = [name]
        for here in chain:
            if self.ways.may_bring_a_train(here, lambda rear: False):
                return True
            beside = self.ways.layout.neighbours[here] - {source, *chain}
            for rear in sorted(beside.intersection(self.held)):
                if self.ways.may_bring_a_train(here, {rear}.__contains__):
                    is_unknown = self.track.state(rear) is UNKNOWN and rear not in ours
                    if is_unknown or self.track.may_be_source(rear):
                        return True
                    chain.append(rear)
        return False

    def _lies_between(self, name: str, head: str) -> bool:
        """Whether it is the nearest occupant behind a head, short of where that came from."""
        ways = self.ways.routed_to(head)
        rests = (way.sections[len(self._gap(way)) :] for way in ways)
        return any(rest[:1] == (name,) and self.held[head].came_from in rest for rest in rests)

    def _are_joined(self, rear: str, head: str) -> bool:
        """Only the way that the head took counts: the track beside it may hold another train."""
        if rear in self.ways.layout.neighbours[head]:
            return True
        ways = (*self.ways.behind(head), *self.ways.routed_to(head))
        paths = (way.sections for way in ways if rear in way.sections)
        return any(NOT_CLEAR.issuperset(map(self.track.state, p[: p.index(rear)])) for p in paths)
