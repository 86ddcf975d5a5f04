"""What the interlocking needs and a control table lacks: approaches, ends, where points lie."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import pairwise, takewhile

from vitalio.apps.station.fit import require_fit, require_known
from vitalio.apps.station.options import FIRST_KEYS
from vitalio.apps.station.options import Settings as Settings
from vitalio.apps.station.run_outs import RunOuts, ways_to_exits
from vitalio.apps.station.table import AWAY, OPPOSITE, ControlTable, Route, flaws
from vitalio.errors import InputError


class Layout:
    """Geography derived from a table, except where the settings give it."""

    def __init__(self, table: ControlTable, settings: Settings) -> None:
        for *_, reason in flaws(table):
            raise InputError(reason)
        require_known("approaches", settings.approaches, table.signals)
        require_known("points_sections", settings.points_sections, table.points)
        self.approaches: dict[str, frozenset[str]] = {}
        self.berths: dict[str, frozenset[str]] = {}  # The sections just short of each signal.
        arrivals, ways = defaultdict(list), ways_to_exits(table)
        for route in table.routes:
            arrivals[route.exit].append(ways[route.name])
        leading_to: dict[str, set[tuple[str, ...]]] = {}
        for signal in table.signals:
            given = settings.approaches.get(signal)
            paths = arrivals[signal] if given is None else [given]
            self.approaches[signal] = frozenset().union(*paths)
            self.berths[signal] = frozenset(path[-1] for path in paths if path)
            routed = (path for path in arrivals[signal] if path[-1] in self.berths[signal])
            leading_to[signal] = {*routed, tuple(given or ())} - {()}
        self.points_sections = locate_points(table) | {
            name: frozenset(sections) for name, sections in settings.points_sections.items()
        }
        # Every track circuit to be read: the settings may name some that no route passes over.
        extra = frozenset().union(*self.approaches.values(), *self.points_sections.values())
        self.sections = (*table.sections, *sorted(extra.difference(table.sections)))
        self.neighbours: dict[str, set[str]] = {name: set() for name in self.sections}
        starts = [(berth, r.sections[0]) for r in table.routes for berth in self.berths[r.entry]]
        runs = (route.all_sections for route in table.routes)
        for run in (*starts, *runs, *settings.approaches.values()):
            for one, other in pairwise(run):
                self.neighbours[one].add(other)
                self.neighbours[other].add(one)
        self._ending_elsewhere = set(_ending_elsewhere(table, settings, self.berths))
        # For each route: the sections beyond its last that its train runs on over, in order.
        run_outs = RunOuts(table, settings.approaches, self.berths, self.points_sections, ways)
        self.run_outs = {r.name: self._run_out(r, run_outs) for r in table.routes}
        self.may_be_signalled = run_outs.may_be_signalled
        # The sections at the edge of the layout, and whether each is taken for an open end.
        self.ends = _find_ends(table, settings, self.berths, self.run_outs)
        require_known("open_ends", settings.open_ends or (), self.sections)
        inferred = (name for name, is_open in self.ends.items() if is_open)
        self.open_ends = frozenset(inferred if settings.open_ends is None else settings.open_ends)
        self.entrances = self.open_ends.intersection(frozenset().union(*self.approaches.values()))
        # For each single line: the routes that lead on to it, or further out along it.
        self.outbound = {
            name: frozenset(r.name for r in table.routes if self._leads_out(r, sections))
            for name, sections in settings.lines.items()
        }
        # And the main signals that face the far end's trains.
        self.homes = {
            name: {
                r.entry
                for r in table.routes
                if not (r.is_permissive or r.name in self.outbound[name])
                and not self.berths[r.entry].isdisjoint(line)
            }
            for name, line in settings.lines.items()
        }
        # The sections just past the signals that have no known berth.
        self.unplaced = {r.sections[0] for r in table.routes if not self.berths[r.entry]}
        # Of each run-out: those whose points it holds, and those that it needs like its own.
        self.beyond, self.onward = dict(self.run_outs), dict(self.run_outs)
        for route in (r for r in table.routes if self.run_outs[r.name]):
            if not self.ends_at_signal(route):
                self.beyond[route.name] = run_outs.to_a_possible_signal(route)
                self.onward[route.name] = run_outs.over_known_joints(route)
        self._ways_on = sorted({self.end_of(r) for r in table.routes if self.beyond[r.name]})
        # For each signal: the tracks that lead up to it past no main one, the nearest first.
        main = (route for route in table.routes if not route.is_permissive)
        signalled = {(berth, r.sections[0]) for r in main for berth in self.berths[r.entry]}
        self.run_ups = {
            signal: [_back_to_a_signal(path, signalled) for path in sorted(paths)]
            for signal, paths in leading_to.items()
        }
        # And where a train may stand that takes it for its own: those in its given approach.
        self.facing = {
            signal: self.berths[signal].union(
                *(set(path).intersection(settings.approaches.get(signal, ())) for path in paths)
            )
            for signal, paths in self.run_ups.items()
        }
        # For each signal that a train may reach from an open end: the track that it comes by.
        self.unsignalled_run_ups = {
            signal: frozenset().union(*open_paths)
            for signal, paths in self.run_ups.items()
            if (open_paths := [path for path in paths if not self.entrances.isdisjoint(path)])
        }
        self.digest = _digest(table, settings)
        self._table = table
        self._rivals: dict[str, tuple[str, ...]] = {}
        self._signals_ahead: dict[str, tuple[str, ...]] = {}
        self._has_extras = any(route.extras for route in table.routes)
        require_fit(
            table,
            settings,
            self.sections,
            self.berths,
            self._unsignalled(settings),
            self.outbound,
            self.points_sections,
            self.ends_at_signal,
            self.run_outs,
            self.homes,
            self.neighbours,
        )

    def ends_at_signal(self, route: Route) -> bool:
        """An end may be a platform or a line with the number of a signal that stands elsewhere."""
        approach = self.approaches.get(route.exit)
        if approach is None or route.name in self._ending_elsewhere:
            return False
        return not (approach and approach.isdisjoint(route.sections))

    def ends_at_limit(self, route: Route) -> bool:
        """Only a shunt stops where no signal tells it to. A called-on train goes on at sight."""
        is_place = not self.ends_at_signal(route) and route.exit.casefold() != AWAY
        return route.kind == "shunt" and is_place

    def signals_ahead(self, route: Route) -> tuple[str, ...]:
        """Its `to`, and the main signals that face its train there: one track may have several."""
        if route.name not in self._signals_ahead:
            end = {route.sections[-1], *self.run_outs[route.name]}
            passed = {*end, *route.sections, *self.berths[route.entry]}
            facing = (
                other.entry
                for other in self._table.routes
                if not (other.is_permissive or other.sections[0] in passed)
                and not end.isdisjoint(self.berths[other.entry])
            )
            self._signals_ahead[route.name] = tuple(dict.fromkeys((route.exit, *facing)))
        return self._signals_ahead[route.name]

    def end_of(self, route: Route) -> tuple[str, ...]:
        """Its last section, and what its train runs on over once the route has ended."""
        return (route.sections[-1], *self.beyond[route.name])

    def leading_on_to(self, place: Set[str]) -> Iterator[str]:
        """The sections from which a train may run on to this place with no route."""
        for way in self._ways_on:
            yield from (name for at, name in enumerate(way) if not place.isdisjoint(way[at + 1 :]))

    def reach(self, route: Route) -> tuple[str, ...]:
        """Its last section, and all that its train may run on or overrun into."""
        return (route.sections[-1], *self.run_outs[route.name], *route.overlap)

    def is_run_out(self, rear: str, section: str) -> bool:
        """Whether any train may go from one to the other beyond its route's end."""
        ways = map(self.reach, self._table.routes)
        return any(section in way[way.index(rear) :] for way in ways if rear in way)

    def short_of_overlap(self, route: Route) -> tuple[str, ...]:
        """Where its train is to stop: its last section, and what it runs on over from there."""
        beyond = takewhile(lambda name: name not in route.overlap, self.run_outs[route.name])
        return (route.sections[-1], *(beyond if route.overlap else ()))

    def leads_on(self, route: Route, other: Route) -> bool:
        """Whether `other` takes the train of `route` on from its exit, and so over its overlap."""
        is_named = other.entry == route.exit and self.ends_at_signal(route)
        is_next = is_named or route.sections[-1] in self.berths[other.entry]
        return is_next and route.overlap[:1] == other.sections[:1]

    def fouls_overlap(self, route: Route, other: Route) -> str | None:
        """What `route` or its overlap needs, and the overlap of `other` denies it."""
        for name, position in other.overlap_points:
            if (name, OPPOSITE[position]) in route.all_points:
                return f"points {name} are locked {position}"
        if self.leads_on(other, route):
            return None
        needed = route.sections if self.leads_on(route, other) else route.all_sections
        return next((f"section {name} is" for name in other.overlap if name in needed), None)

    def clash(self, one: Route, other: Route) -> bool:
        """Whether they, or their overlaps, cannot have the same track or points at once."""
        return one.clashes_with(other) or self._overlaps_clash(one, other)

    def rivals(self, route: Route) -> tuple[str, ...]:
        """Itself, its conflicts, and those that the optional columns imply."""
        if route.name not in self._rivals:
            others = self._table.routes if self._has_extras else ()
            implied = (r.name for r in others if self._bars(route, r) or self._bars(r, route))
            self._rivals[route.name] = tuple({route.name, *route.conflicts, *implied})
        return self._rivals[route.name]

    def lasting_flanks(self, route: Route) -> set[str]:
        """Its flank signals that guard no section in particular, and so perhaps the last."""
        others = self._table.routes if route.flank_signals else ()
        placed = {r.entry for r in others if not set(r.sections).isdisjoint(route.sections[:-1])}
        return set(route.flank_signals) - placed

    def _run_out(self, route: Route, run_outs: RunOuts) -> tuple[str, ...]:
        if self.ends_at_signal(route):
            return run_outs.to_its_signal(route)
        return () if self.ends_at_limit(route) else run_outs.to_any_signal(route)

    def _unsignalled(self, settings: Settings) -> set[str]:
        """The sections that a train may enter with no route from this station."""
        routes = self._table.routes
        steps = {step for route in routes for step in pairwise(route.sections)}
        steps |= {(berth, r.sections[0]) for r in routes for berth in self.berths[r.entry]}
        found = {*self.entrances, *set(self.sections).difference(self._table.sections)}
        for path in filter(None, settings.approaches.values()):
            if path[0] in self.entrances or not steps.issuperset(pairwise(path)):
                found.update(path)
        if settings.open_ends is None:
            # A buffer stop that is only guessed may be a line.
            numbered = (r for r in routes if r.exit in self.berths and not self.ends_at_signal(r))
            ends = {*self.ends, *(route.sections[-1] for route in numbered)}
            found.update(ends & frozenset().union(*self.approaches.values()))
        return found

    def _overlaps_clash(self, one: Route, other: Route) -> bool:
        return bool(self.fouls_overlap(one, other) or self.fouls_overlap(other, one))

    def _bars(self, one: Route, other: Route) -> bool:
        reads_through = one.is_permissive and one.sections[-1] in self.facing[other.entry]
        is_flank = other.entry in one.flank_signals
        return is_flank or reads_through or self.fouls_overlap(other, one) is not None

    def _leads_out(self, route: Route, line: Sequence[str]) -> bool:
        first = route.sections[0]
        further = line[line.index(first) + 1 :] if first in line else line
        return not set(line).isdisjoint(route.sections) and self.berths[route.entry].isdisjoint(
            further
        )


def _back_to_a_signal(path: Sequence[str], signalled: set[tuple[str, str]]) -> Sequence[str]:
    beyond = (at for at, step in enumerate(pairwise(path), 1) if step in signalled)
    return path[max(beyond, default=0) :][::-1]


def _ending_elsewhere(
    table: ControlTable, settings: Settings, berths: Mapping[str, frozenset[str]]
) -> Iterator[str]:
    """The routes whose `to` is also the name of a signal that is not their train's next."""
    firsts = defaultdict(set)
    for route in table.routes:
        firsts[route.entry].add(route.sections[0])
    main = [route for route in table.routes if not route.is_permissive]
    signalled = {(berth, route.sections[0]) for route in main for berth in berths[route.entry]}
    # Only a shunt stops at a shunt signal, whatever its row says.
    stopping = {route.entry for route in main}
    yield from (r.name for r in table.routes if r.kind != "shunt" and r.exit not in stopping)
    for route in table.routes:
        path, (*way, last) = settings.approaches.get(route.exit, ()), route.sections
        if last in path:
            passed, rest = berths[route.entry].union(way) - {last}, path[path.index(last) :]
            faces_back = firsts[route.exit] <= passed or not passed.isdisjoint(rest)
            if faces_back or not signalled.isdisjoint(pairwise(rest)):
                yield route.name
        elif path and path[-1] not in way:
            yield route.name


def _find_ends(
    table: ControlTable,
    settings: Settings,
    berths: Mapping[str, frozenset[str]],
    run_outs: Mapping[str, Sequence[str]],
) -> dict[str, bool]:
    """A table cannot tell a terminal platform from a single line: routes lead in and out of both.

    Such an end is taken for a buffer stop, which errs on the safe side.
    """
    given = [path for path in settings.approaches.values() if path]
    outermost = {section: path[0] for path in given for section in path}
    approached = frozenset(outermost).union(*berths.values())
    routed = {section for route in table.routes for section in route.sections}
    ends = {path[0]: True for path in given if routed.isdisjoint(path)}
    for route in table.routes:
        if route.exit not in berths:
            last = route.sections[-1]
            end = outermost.get(last, last)
            end = last if end in routed else end
            goes_on = last in approached or bool(run_outs[route.name])
            is_open = not goes_on or route.exit.casefold() == AWAY
            ends[end] = ends.get(end, False) or is_open
    return ends


def locate_points(table: ControlTable) -> dict[str, frozenset[str]]:
    """Return the sections in which each set of points may lie.

    A route over points must name them, so they can only lie in a section whose routes all do.
    That holds for flank points and crossovers too. Among such sections, those that routes cross
    in both positions are the junction itself; the others are the tracks that lead from it.
    """
    routes_over = Counter(section for route in table.routes for section in route.sections)
    naming: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    beyond: defaultdict[str, set[str]] = defaultdict(set)
    for route in table.routes:
        for setting in route.points:
            naming[setting].update(route.sections)
        for setting in route.overlap_points:
            beyond[setting[0]].update(route.overlap)
    located = {}
    for name in table.points:
        normal, reverse = (naming[name, position] for position in OPPOSITE)
        either = normal + reverse
        possible = {section for section, count in either.items() if count == routes_over[section]}
        junction = possible & normal.keys() & reverse.keys()
        located[name] = frozenset(junction or possible or either or beyond[name])
    return located


def _digest(table: ControlTable, settings: Settings) -> str:
    values = settings.model_dump()
    for key in values.keys() - FIRST_KEYS:
        if values[key] == Settings.model_fields[key].default:
            del values[key]
    digest = hashlib.sha256(json.dumps(values, sort_keys=True).encode())
    for route in sorted(table.routes, key=lambda route: route.name):
        needs = route.sections, sorted(route.points), sorted(route.conflicts), *route.extras
        digest.update(json.dumps([route.name, route.entry, route.exit, *needs]).encode())
    return digest.hexdigest()[:32]
