"""What a person has forbidden, until a person allows it again. A restart keeps it all."""

from collections.abc import Container, Iterable, Set
from functools import cached_property
from typing import Any

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.requests import Act
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.far_end import FarEnd
from vitalio.apps.station.rules.overlaps import Overlaps
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import FADING, GLIMPSED, UNKNOWN
from vitalio.apps.station.table import OPPOSITE, Lie, Position, Route

# Entry           State             Forbids
# station         stopped           Every route, and every new stroke.
# signal NAME     blocked           Routes from it.
# points NAME     blocked           Routes that need them or lead over them, overlaps, their motors.
# section NAME    blocked           Routes that lead over it, overlaps, and the motors there.
# hold NAME       normal, reverse   Routes that need or find the points the other way, and strokes.
# lifted ENTRY    lifted            Nothing. A second person's order to lift it may be on its way.
STATION, STOPPED, BLOCKED, LIFTED = "station", "stopped", "blocked", "lifted"
_KEPT = STOPPED, BLOCKED, *OPPOSITE
_UNNAMED, _AND, _OTHERS = "somebody unnamed", " and ", "others"
_LOST = "the loss of a kept block or hand signal"
_MOST_NAMES = 8


def with_stop(kept: Iterable[str], user: str) -> list[str]:
    """What to keep while a stop has yet to reach the logic."""
    texts, start = list(kept), f"{STATION}\t{STOPPED}\t"
    before = next((text.removeprefix(start) for text in texts if text.startswith(start)), "")
    return [*(text for text in texts if not text.startswith(start)), start + _joined(before, user)]


def _joined(users: str, user: str) -> str:
    """One `resume` ends every stop, so whoever gives it must see whose they are."""
    user = user.strip() or _UNNAMED
    names = list(dict.fromkeys(filter(None, f"{users}{_AND}{user}".split(_AND))))
    return _AND.join(names if len(names) <= _MOST_NAMES else (*names[:_MOST_NAMES], _OTHERS))


def _lifted(name: str) -> str:
    return f"{LIFTED} {name}"


class Blocks(Rule):
    STATES = *_KEPT, LIFTED

    def __init__(
        self,
        locks: Locks,
        overlaps: Overlaps,
        failed: FailedTrack,
        far_end: FarEnd,
        kept: Iterable[str],
    ) -> None:
        super().__init__(locks)
        self._overlaps, self._failed, self._far_end = overlaps, failed, far_end
        is_whole = True
        for text in kept:
            match text.split("\t", 2):
                case [name, state, user] if name in self._names and state in _KEPT:
                    self._enter(name, state, user=user)
                case _:
                    is_whole = False
        if not is_whole:
            # Somebody may be at work under it, wherever it was. No other stop may hide that.
            self._enter(STATION, STOPPED, user=_joined(_LOST, self._stopped_by() or _LOST))

    def names(self) -> Container[str]:
        return {*self._names, *map(_lifted, self._names)}

    def kept(self) -> list[str]:
        entries = self.entries.items()
        return sorted(f"{name}\t{e.state}\t{e.user}" for name, e in entries if e.state in _KEPT)

    def watch(self) -> None:
        self.entries = {
            name: each
            for name, each in self.entries.items()
            if each.state in _KEPT or self.left_ms(name)
        }

    @property
    def is_lost(self) -> bool:
        """Whether any route may have a hand signal that is forgotten. No timer takes one back."""
        return _LOST in (self._stopped_by() or "")

    def closure(self, sections: Iterable[str]) -> str | None:
        """Say why no train may be sent over these."""
        return self._first((STATION, *(f"section {name}" for name in sections)))

    def obstacle(self, route: Route) -> str | None:
        if not self.entries:
            return None
        lies = route.all_points
        held = (f"hold {name}" for name, lie in lies if self.state(f"hold {name}") == OPPOSITE[lie])
        way = self._reach(route)
        # A table need not list the points that lie in an overlap or a berth.
        places = self._layout.points_sections
        points = (*dict(lies), *(n for n in sorted(places) if not places[n].isdisjoint(way)))
        blocked = (f"signal {route.entry}", *(f"points {name}" for name in points))
        unlisted = (name for name in points if name not in dict(lies))
        return self.closure(way) or self._first((*blocked, *held)) or self._held_in_vain(unlisted)

    def moved_by(self, route: Route) -> list[str]:
        """All the track under the train at its signal, and under one that a shunt may push."""
        ends = route.sections[-1:] if route.is_permissive else ()
        near = (*sorted(self._layout.berths[route.entry]), *ends)
        return self._failed.with_whole_trains((*near, *self._locks.starts_from(route)))

    def immovable(self, points: str, is_begun: bool) -> str | None:
        """Only a block cuts a stroke short: somebody's hands may be there."""
        place = (f"section {name}" for name in sorted(self._layout.points_sections[points]))
        anew = () if is_begun else (STATION, f"hold {points}")
        return self._first((f"points {points}", *place, *anew))

    def stop(self, user: str) -> None:
        user = user.strip() or _UNNAMED
        self._impose(STATION, STOPPED, _joined(self._stopped_by() or "", user))
        self._tell("interlocking", STATION, "stopped", f"all signals put to danger by {user}")

    def resume(self, act: Act) -> str | None:
        if STATION not in self.entries:
            return "the station is not stopped"
        if refusal := self._lift(STATION, "stop"):
            return refusal
        self._tell("interlocking", STATION, "resumed", f"by {act.user}")
        return None

    def block(self, act: Act) -> str | None:
        if refusal := self._first([act.target]) or self._in_use(act):
            return refusal
        self._impose(act.target, BLOCKED, act.user)
        self._tell("block", act.target, "on", f"blocked by {act.user}")
        return None

    def unblock(self, act: Act) -> str | None:
        if not (entry := self.entries.get(act.target)):
            return "it is not blocked"
        if refusal := self._lift(act.target, "block"):
            return refusal
        self._tell("block", act.target, "off", f"{entry.user}'s block, lifted by {act.user}")
        return None

    def hold(self, points: str, position: Position, user: str) -> None:
        self._impose(f"hold {points}", position, user)
        self._tell("points", points, "held", f"{position}, by {user}")

    def held(self, points: str) -> str | None:
        return self._first([f"hold {points}"])

    def free(self, act: Act) -> str | None:
        if not (entry := self.entries.get(f"hold {act.name}")):
            return "they are not held"
        if refusal := self._lift(f"hold {act.name}", "hold"):
            return refusal
        self._tell("points", act.name, "freed", f"{entry.user}'s hold, lifted by {act.user}")
        return None

    def shown(self) -> dict[str, Any]:
        parts = [(*key.partition(" ")[::2], entry) for key, entry in sorted(self.entries.items())]
        proved = self._locks.points.is_proved
        return {
            "stopped_by": self._stopped_by(),
            "blocks": [
                {"what": what, "name": name, "user": entry.user}
                for what, name, entry in parts
                if entry.state == BLOCKED
            ],
            "held": {n: {"position": e.state, "user": e.user} for w, n, e in parts if w == "hold"},
            "unproved_holds": [
                lie[0] for lie in self._holds(self._table.points) if not proved(lie)
            ],
        }

    @cached_property
    def _names(self) -> set[str]:
        table, sections = self._table, self._layout.sections
        things = {"signal": table.signals, "section": sections}
        things |= {"points": table.points, "hold": table.points}
        return {STATION, *(f"{what} {name}" for what, names in things.items() for name in names)}

    def _impose(self, name: str, state: str, user: str) -> None:
        """An order to lift it may be on its way from somebody who has seen only an earlier one."""
        is_another = name in self.entries or _lifted(name) in self.entries
        self._enter(name, state, self._settings.settle_ms if is_another else 0, user)

    def _lift(self, name: str, kind: str) -> str | None:
        if self.left_ms(name):
            return f"another {kind} has only just come: {self._first([name])}"
        del self.entries[name]
        self._enter(_lifted(name), LIFTED, self._settings.settle_ms)
        return None

    def _holds(self, points: Iterable[str]) -> list[Lie]:
        return [(n, lie) for n in points for lie in OPPOSITE if self.state(f"hold {n}") == lie]

    def _held_in_vain(self, points: Iterable[str]) -> str | None:
        """A hold outlasts its stroke, which a stop, a restart or a dead motor may have ended."""
        for name, _ in filter(self._locks.points.lie_against, self._holds(points)):
            return f"{self.held(name)}, but lie the other way"
        return None

    def _stopped_by(self) -> str | None:
        return self.entries[STATION].user if STATION in self.entries else None

    def _in_use(self, act: Act) -> str | None:
        """Whoever is given a block must be able to trust that no train has a route there."""
        if act.what == "signal":
            return None
        locks, whole = self._locks, self._failed.with_whole_trains
        place = {act.name} if act.what == "section" else self._layout.points_sections[act.name]
        points = act.name if act.what == "points" else None

        def reaches(sections: Iterable[str], lies: Iterable[tuple[str, Position]]) -> bool:
            return not place.isdisjoint(sections) or points in dict(lies)

        for name, each in locks.movements.items():
            ahead = (*each.lock.sections, *self._layout.run_outs[name], *whole(each.lock.sections))
            if not each.lock.released:
                ahead += (*locks.run_up(each.route), *self.moved_by(each.route))
            if not each.is_pending and reaches(ahead, locks.locking.points_held(each.lock)):
                return f"{name} is locked there"
        for route in self._overlaps.given():
            if reaches(route.overlap, route.overlap_points):
                return f"the overlap of {route.name} is locked there"
        routes = [r for r in self._table.routes if reaches(self._reach(r), r.all_points)]
        return (
            locks.strays.hindrance(route.name for route in routes)
            or self._may_be_handed(routes)
            or self._leaving_towards(place)
            or self._moving_in(place)
            or self._drawing_up_to(place)
            or self._far_end.take_for_block({*place, *whole(place - self._failed.entries.keys())})
        )

    def _reach(self, route: Route) -> tuple[str, ...]:
        """Wherever its proceed sets wheels turning, be it given, forgotten or stuck."""
        ahead = (*route.all_sections, *self._layout.run_outs[route.name])
        return (*self._locks.run_up(route), *ahead, *self.moved_by(route))

    def _may_be_handed(self, routes: Iterable[Route]) -> str | None:
        for route in routes if self.is_lost else ():
            for name in (*sorted(self._layout.approaches[route.entry]), *route.sections):
                if not self._track.is_passable(name):
                    return f"a train in section {name} may have a hand signal that was forgotten"
        return None

    def _leaving_towards(self, place: Set[str]) -> str | None:
        """A route ends with its train in its last section, and that train may run on."""
        for route in self._table.routes:
            way = (route.sections[-1], *self._layout.run_outs[route.name])
            for at, name in enumerate(way):
                if not (place.isdisjoint(way[at + 1 :]) or self._track.is_passable(name)):
                    return f"a train may run into it from section {name}"
        return None

    def _drawing_up_to(self, place: Set[str]) -> str | None:
        section = self._locks.drawing_up(place)
        return section and f"a train may draw up into it from section {section}"

    def _moving_in(self, place: Set[str]) -> str | None:
        for name in sorted(place):
            if self._track.is_passable(name):
                continue
            if self._track.has_train(name):
                return f"a train may be moving in section {name}. Declare it standing first"
            # A train that seems to have left by an open end may only have lost its shunt.
            if self._track.state(name) in (FADING, GLIMPSED, UNKNOWN):
                return f"section {name} is not proved clear"
        return None

    def _first(self, names: Iterable[str]) -> str | None:
        for name in filter(self.entries.__contains__, names) if self.entries else ():
            entry, (what, _, thing) = self.entries[name], name.partition(" ")
            if what == STATION:
                return f"the station is stopped by {entry.user}"
            if what == "hold":
                return f"points {thing} are held {entry.state} by {entry.user}"
            return f"{name} {'are' if what == 'points' else 'is'} blocked by {entry.user}"
        return None
