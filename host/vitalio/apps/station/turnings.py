"""Judges the points that a train meets off its row's track, by what other rows show of them.

Where no row shows which way the train will take, its route is refused.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

from vitalio.apps.station.layout import Layout
from vitalio.apps.station.table import OPPOSITE, ControlTable, Lie, Route
from vitalio.apps.station.traverses import Traverse, Traverses, threes

IsProved = Callable[[Lie], bool]
# Gives a refusal or None, from how the points in one section lie.
Judge = Callable[[IsProved], str | None]


class Transit(NamedTuple):
    """A train's way through a section that its row omits. It has no rear where it starts."""

    section: str
    rears: Set[str]
    fronts: Set[str]

    def follows(self, other: Traverse) -> bool:
        return all(not side or side & other.sides for side in (self.rears, self.fronts))


class Train(NamedTuple):
    """One that may take a signal."""

    section: str
    way: tuple[str, ...]  # What it passes, from the signal back.
    is_next: bool = True


class Turnings:
    def __init__(self, table: ControlTable, layout: Layout) -> None:
        self._layout, self._traverses = layout, Traverses(table, layout)
        self._firsts, self._points_in = self._traverses.firsts, self._traverses.points_in

    def obstacle(self, route: Route, trains: Sequence[Train], is_proved: IsProved) -> str | None:
        verdicts = (judge(is_proved) for _, judge in self.judges(route, trains))
        return self.listed_wrongly(route, trains) or next(filter(None, verdicts), None)

    def judges(self, route: Route, trains: Iterable[Train]) -> Iterator[tuple[str, Judge]]:
        """Each with its section."""
        for transit in self._transits(route, trains):
            yield transit.section, partial(self._mislaid, route, transit)
            yield transit.section, partial(self._on_other_track, route, transit)
        path = route.sections[-1], *self._layout.onward[route.name]
        for section in () if self._layout.ends_at_limit(route) else path:
            yield section, partial(self._untold, route, section)

    def listed_wrongly(self, route: Route, trains: Iterable[Train]) -> str | None:
        """To list points does not make them right for each train: it may be on their other leg."""
        outside = (train for train in trains if train.section not in route.sections)
        for transit in self._transits(route, outside):
            section, listed = transit.section, set(self._listed_in(route, transit))
            if not listed or len(transit.fronts) != 1:
                continue
            turned = {(name, OPPOSITE[lie]) for name, lie in listed}
            alike = filter(transit.follows, self._traverses[section])
            opposed = [turned.intersection(each.lies) for each in alike]
            leaving = (each.lies for each in self._leaving(transit) if listed.issuperset(each.lies))
            for lies in filter(None, chain(opposed if all(opposed) else (), leaving)):
                return (
                    f"its points {min(lies)[0]} do not lie for its train's way through section "
                    f"{section}"
                )
        return None

    def points_in(self, section: str) -> Sequence[str]:
        return self._points_in[section]

    def lies_in(self, section: str) -> Iterator[list[Lie]]:
        """How each row that passes over it has them."""
        return (each.lies for each in self._traverses[section])

    def _unlisted_in(self, route: Route, section: str) -> list[str]:
        return [name for name in self._points_in[section] if name not in dict(route.all_points)]

    def _listed_in(self, route: Route, transit: Transit) -> Iterator[Lie]:
        """Those on its own track may only foul this section, unless tracks meet here."""
        section, rears, fronts = transit
        for name, position in route.all_points:
            if section in (place := self._layout.points_sections[name]):
                sides = {*rears, *fronts}.union(*(t.sides for t in self._traverses[section]))
                if len(sides) > 2 or place.isdisjoint(route.sections):
                    yield name, position

    def _mislaid(self, route: Route, transit: Transit, is_proved: IsProved) -> str | None:
        """A row must take the same way over them, or show that only the other lie leaves it."""
        listed = set(route.all_points)
        unlisted = self._unlisted_in(route, transit.section)
        if not unlisted:
            return None
        leaving = list(self._leaving(transit))
        for other in leaving:
            if not listed.issuperset(other.lies) and all(map(is_proved, other.lies)):
                return f"points {other.lies[0][0]} lie for {other.route}, in its train's way"
        wrong = [
            [lie for lie in other.lies if lie not in listed and not is_proved(lie)]
            for other in filter(transit.follows, self._traverses[transit.section])
        ]
        if not self._branches(transit):
            if not all(wrong):
                return None
            for (name, position), *_ in wrong:
                return f"points {name} do not lie {position}, in its train's way"
            # A row with both sides ahead of it may be on a crossover's other track.
            beside = (other for other in leaving if not other.sides <= transit.fronts)
            turning_off = (set(other.lies) - listed for other in beside if transit.rears)
            shown = {name for lies in turning_off if len(lies) == 1 for name, _ in lies}
            unlisted = [name for name in unlisted if name not in shown]
        for name in unlisted:
            return (
                f"no row shows how points {name} must lie for its train in section "
                f"{transit.section}. Add them to its points"
            )
        return None

    def _on_other_track(self, route: Route, transit: Transit, is_proved: IsProved) -> str | None:
        """Where two tracks join two sections, one row must show its way through both."""
        section, listed = transit.section, dict(route.all_points)

        def is_laid(each: Traverse) -> bool:
            return all(
                listed[name] == lie if name in listed else not is_proved((name, OPPOSITE[lie]))
                for name, lie in each.lies
            )

        for rear in sorted(n for n in transit.rears if self._traverses.is_doubled(n, section)):
            own = {lie for t in self._traverses[rear] if t.route == route.name for lie in t.lies}
            alike = {t.route for t in self._traverses[rear] if own <= {*t.lies} and is_laid(t)}
            rows = filter(transit.follows, self._traverses[section])
            if not any(each.route in alike and is_laid(each) for each in rows):
                return (
                    f"no row shows its train's way from section {rear} to {section}, which two "
                    "tracks join. List both sections in one row, with their points"
                )
        return None

    def _branches(self, transit: Transit) -> bool:
        """Whether it faces them. A track that rows join only to its way on is their other leg."""
        ours, legs = set[str](), set[str]()
        for other in self._traverses[transit.section]:
            (ours if other.sides & transit.rears else legs).update(other.sides)
        return len(transit.fronts - (legs - ours)) > 1

    def _untold(self, route: Route, section: str, is_proved: IsProved) -> str | None:
        """Beyond this section, its train may go another way than the one that is held."""
        layout, last = self._layout, route.sections[-1]
        rears = route.sections[-2:-1] or layout.berths[route.entry]
        if not rears and self._may_run_either_way(route):
            return (
                f"no row shows which way its train runs through section {last}. Give the "
                f"approaches of signal {route.entry}"
            )
        known = {*rears, last, *layout.onward[route.name]}
        if has_exit := layout.ends_at_signal(route):
            known.add(self._firsts[route.exit])
        others = set(self._ways_on(route, section, known, is_proved))
        for other in () if section in layout.open_ends else self._traverses[section]:
            # Only a row that is seen to pass from one side to the other merely crosses.
            if other.ends or other.sides & known:
                others.update(other.sides.intersection(layout.beyond[route.name]))
        # Nor can a track be ruled out that no row is seen to pass.
        passed = (other.sides for other in self._traverses[section])
        beside = layout.neighbours[section].intersection(layout.beyond[route.name])
        others.update(beside.difference(*passed))
        guarded = (layout.may_be_signalled(section, name, has_exit) for name in others - known)
        if not self._may_stray(route, section) and all(guarded):
            return None
        return (
            f"no row shows where its train goes from section {section}. List its sections up "
            "to the next signal, or to one of the open_ends"
        )

    def _may_stray(self, route: Route, section: str) -> bool:
        if section == route.sections[-1]:
            return route.name in self._traverses.astray or self._rejoins(route)
        # The signal that is to stop it may stand on only one of two tracks.
        ahead = self._layout.neighbours[section].difference(self._layout.end_of(route))
        is_doubled = any(self._traverses.is_doubled(section, name) for name in ahead)
        return is_doubled and bool(self._unlisted_in(route, section))

    def _may_run_either_way(self, route: Route) -> bool:
        """For one section beyond a signal with no berth: any track there may be the one ahead."""
        layout, last = self._layout, route.sections[-1]
        turned = {(name, OPPOSITE[lie]) for name, lie in route.points}
        return not layout.ends_at_signal(route) and any(
            not layout.may_be_signalled(last, side)
            for other in self._traverses[last]
            if turned.isdisjoint(other.lies)
            and not (last in layout.open_ends and "to" in dict(other.ends))
            for side in other.sides
        )

    def _rejoins(self, route: Route) -> bool:
        """Whether its run-out parts and joins again, so that it may come by either leg."""
        layout, path = self._layout, (route.sections[-1], *self._layout.onward[route.name])
        rears = (layout.neighbours[name].intersection(path[:at]) for at, name in enumerate(path))
        return not layout.ends_at_signal(route) and any(len(each) > 1 for each in rears)

    def _ways_on(
        self, route: Route, section: str, known: Set[str], is_proved: IsProved
    ) -> Iterator[str]:
        """Where rows that pass over the same points show that its train may go."""
        laid = ((name, lie) for name in self._points_in[section] for lie in OPPOSITE)
        lies = dict(filter(is_proved, laid)) | dict(route.all_points)
        # Any of their sections may be the one in rear of a signal with no berth.
        has_rear = section != route.sections[0] or self._layout.berths[route.entry]
        has_exit = self._layout.ends_at_signal(route)
        path = *self._layout.berths[route.entry], *route.sections, *self._layout.onward[route.name]
        rears = path[: path.index(section)]
        # Points that its row leaves out of its last section may lie on another track there.
        runs_on = section == route.sections[-1] and self._layout.onward[route.name]
        if runs_on and self._unlisted_in(route, section):
            yield from self._layout.neighbours[section]
        for other in self._traverses[section]:
            opposed = [name for name, lie in other.lies if lies.get(name) == OPPOSITE[lie]]
            may_start_alike = "from" in dict(other.ends) and not has_exit
            if not opposed and (other.lies or may_start_alike) and has_rear:
                yield from other.sides
                # Ours is a second track here, as at a crossover, and any side may lie ahead.
                if not other.ends and other.sides.isdisjoint(rears):
                    yield from self._layout.neighbours[section]
            # It may come by the other of two tracks, and so join ours.
            elif any(self._traverses.is_doubled(section, n) for n in other.sides & {*rears}):
                yield from other.sides
            # By two sets of points the tracks may meet and part again, short of its exit.
            elif not (other.sides & known or (has_exit and len(opposed) > 1)):
                for toes in (self._toes(route, section, name) for name in opposed):
                    if ("from", route.entry) not in toes and not self._is_leg(section, other, toes):
                        yield from other.sides & toes or other.sides

    def _is_leg(self, section: str, other: Traverse, toes: Set[object]) -> bool:
        """For a row that begins or ends there: whether rows show that the toe is another side."""
        if not (other.ends and toes) or other.sides & toes:
            return False
        rows = self._traverses[section]
        sides = {side for each in rows if set(each.lies) == set(other.lies) for side in each.sides}
        return len(sides) < 2 or any(each.sides & toes for each in rows)

    def _toes(self, route: Route, section: str, points: str) -> Set[object]:
        """The sections and ends that rows reach over both lies, but for others' places to stop."""
        traverses = self._traverses[section]
        normal, reverse = (
            {side for t in traverses if (points, lie) in t.lies for side in (*t.sides, *t.ends)}
            for lie in OPPOSITE
        )
        stops = {end for t in traverses for end in t.ends if end[0] == "to"}
        return (normal & reverse) - (stops - {("to", route.exit)})

    def _transits(self, route: Route, trains: Iterable[Train]) -> Iterator[Transit]:
        return chain(self._short_of_signal(route, trains), self._beyond_end(route))

    def _short_of_signal(self, route: Route, trains: Iterable[Train]) -> Iterator[Transit]:
        legs = self._layout.run_ups[route.entry]
        for source, way, is_next in trains:
            path = route.sections[0], *way, source
            for front, section, rear in threes(path):
                # The points may lie for the train that is ahead of this one.
                others = (b for leg in legs for a, b in pairwise(leg) if a == section)
                yield Transit(section, {rear} if is_next else set(others), {front})
            if is_next:
                yield Transit(source, set(), {path[-2]})

    def _beyond_end(self, route: Route) -> Iterator[Transit]:
        layout, onward = self._layout, self._layout.onward[route.name]
        path = route.sections[-1], *onward
        for at, section in enumerate(onward, 1):
            signals = (s for s in layout.signals_ahead(route) if s in self._firsts)
            fronts = {self._firsts[s] for s in signals if section in layout.berths[s]}
            if layout.ends_at_signal(route):
                fronts.update(path[at + 1 : at + 2])
                yield Transit(section, {path[at - 1]}, fronts)
            else:
                # This track may branch, and may end at a signal whose berth is not known.
                guarded = layout.unplaced.intersection(layout.run_outs[route.name])
                fronts.update(path[at + 1 :], route.overlap, guarded)
                fronts &= layout.neighbours[section]
                yield Transit(section, set(path[:at]), fronts.difference(path[:at]))

    def _leaving(self, transit: Transit) -> Iterator[Traverse]:
        """The routes that join or leave its way. Where it starts, it may have come by any track."""
        section, rears, fronts = transit
        through = [each for each in self._traverses[section] if not each.ends]
        if rears:
            return (t for t in through if t.sides.isdisjoint(rears) != t.sides.isdisjoint(fronts))
        behind = {side for each in through if each.sides & fronts for side in each.sides}
        return (t for t in through if not t.sides & fronts and (not behind or t.sides & behind))
