"""The control table: which routes there are, and what each one needs."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

Position = Literal["normal", "reverse"]
OPPOSITE: Mapping[Position, Position] = {"normal": "reverse", "reverse": "normal"}
Lie = tuple[str, Position]
RouteKind = Literal["main", "shunt", "call-on", "auto"]
AWAY = "away"  # As a route's `to`, it says that the route leads off the track circuits.


@dataclass(frozen=True)
class Route:
    name: str
    entry: str  # The `from` column: the signal that clears.
    exit: str  # The `to` column.
    sections: tuple[str, ...]  # In running order.
    points: tuple[tuple[str, Position], ...] = ()
    conflicts: tuple[str, ...] = ()
    row: int = field(default=0, compare=False)
    kind: RouteKind = "main"
    overlap: tuple[str, ...] = ()  # Sections beyond the exit, in running order.
    overlap_points: tuple[Lie, ...] = ()
    flank_signals: tuple[str, ...] = ()  # Flank points are among `points`.

    @property
    def is_permissive(self) -> bool:
        """Whether its driver runs at sight, so that it may lead into an occupied section."""
        return self.kind in ("shunt", "call-on")

    @property
    def all_sections(self) -> tuple[str, ...]:
        return self.sections + self.overlap

    @property
    def all_points(self) -> tuple[Lie, ...]:
        return self.points + self.overlap_points

    @property
    def extras(self) -> list[object]:
        """What the optional columns say. Without them a route keeps the digests that it had."""
        lists = self.overlap, sorted(self.overlap_points), sorted(self.flank_signals)
        return [self.kind, *lists] if self.kind != "main" or any(lists) else []

    @property
    def fingerprint(self) -> str:
        """Tells this route from one of the same name in another issue of the table."""
        needs = self.entry, self.exit, self.sections, sorted(self.points), sorted(self.conflicts)
        return hashlib.sha256(json.dumps([*needs, *self.extras]).encode()).hexdigest()[:16]

    def clashes_with(self, other: "Route") -> bool:
        """Whether the two share a section, or need points in opposite positions."""
        return not set(self.sections).isdisjoint(other.sections) or any(
            (name, OPPOSITE[position]) in other.points for name, position in self.points
        )


@dataclass(frozen=True)
class ControlTable:
    """Routes as they were written, mistakes included: `check_table` finds those."""

    routes: tuple[Route, ...]
    # The code page that its names were taken to be in, where the file did not say.
    guessed_encoding: str | None = field(default=None, compare=False)
    # The letter of each column in the file.
    columns: Mapping[str, str] = field(default_factory=dict, compare=False)
    # The places in the file that have content, and are no part of any route.
    unread: tuple[str, ...] = field(default=(), compare=False)

    @property
    def unread_caution(self) -> str | None:
        if not self.unread:
            return None
        return f"has content that is not read: {'; '.join(self.unread)}. See that none is locking."

    def cell(self, route: Route, column: str) -> str:
        """Where something stands in the file, for a message."""
        letter = self.columns.get(column)
        return f"cell {letter}{route.row}" if letter else f"its {column!r} cell"

    def misunderstanding(self, route: str, fingerprint: object) -> str | None:
        """Say why a request that was made from another table cannot be taken, or return None."""
        found = self.by_name.get(route)
        if fingerprint is None or (found and found.fingerprint == fingerprint):
            return None
        return "that route has changed: the running table does not have it as the file does"

    @cached_property
    def by_name(self) -> Mapping[str, Route]:
        return {route.name: route for route in self.routes}

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The signals that can clear. A name found only under `to` needs no output."""
        return tuple(dict.fromkeys(route.entry for route in self.routes))

    @cached_property
    def sections(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for route in self.routes for name in route.all_sections))

    @cached_property
    def points(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for route in self.routes for name, _ in route.all_points))


def flaws(table: ControlTable) -> Iterator[tuple[Route, str, str, str]]:
    """What the optional columns cannot mean: the route, the column, the name and the reason."""
    signals = set(table.signals)
    for route in table.routes:
        for name in route.overlap:
            if route.all_sections.count(name) > 1:
                yield route, "overlap", name, f"{route.name} has {name} twice with its overlap."
        for name, position in route.overlap_points:
            if (name, OPPOSITE[position]) in route.all_points:
                yield route, "overlap", name, f"{route.name} needs {name} in both positions."
        if route.overlap_points and not route.overlap:
            reason = f"{route.name} has points in its overlap, and no section."
            yield route, "overlap", route.overlap_points[0][0], reason
        for name in route.flank_signals:
            if name == route.entry or name not in signals:
                reason = f"{route.name} has {name} on its flank, which is no other route's signal."
                yield route, "flank", name, reason
        if route.kind == "auto" and route.all_points:
            reason = f"{route.name} is automatic, and points may move only at a person's request."
            yield route, "kind", route.all_points[0][0], reason
