"""The stored form of an interlocking's state. Every time is a remaining duration."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from vitalio.apps.station.locking import RouteLock
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import Movement, Phase
from vitalio.apps.station.passage import Passage
from vitalio.apps.station.rules.rule import Entry, Rule
from vitalio.apps.station.section_states import HIDDEN, UNKNOWN, Held, State
from vitalio.apps.station.table import Position
from vitalio.errors import InputError

T = TypeVar("T")
Count = Annotated[int, Field(ge=0, strict=True)]
# Bits in hex, over the sorted names of routes, sections or signals. A large station must fit in
# a frame, so whatever is alike is stored once, with a mask.
Mask = Annotated[str, Field(pattern="^[0-9a-f]+$")]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class StoredRoute(_Stored):
    name: str
    phase: Phase
    released: Count
    entered: Count
    came_from: tuple[str, ...]
    left_berth: bool
    give_up_in_ms: Count
    dark_in_ms: Count
    stopped_in_ms: Count
    is_guess: bool = False
    is_approached: bool = False
    may_be_entered: bool = False
    is_withdrawn: bool = False
    heads: tuple[str, ...] = ()
    is_extended: bool = False
    excused: tuple[str, ...] = ()
    ready_in_ms: Count | None = None
    hand_signaller: str = ""


class StoredSection(_Stored):
    state: State
    due_in_ms: Count
    came_from: str | None = None
    has_tail: bool = False
    is_shared: bool = False
    joined_to: tuple[str, ...] = ()
    unseen_rears: tuple[str, ...] = ()
    is_outbound: bool = False
    is_blind: bool = False
    is_reached: bool = False
    may_hide_train: bool = False
    may_be_gone: bool = False
    is_standing: bool = False
    is_glimpse: bool = False
    has_flickered: bool = False
    is_early: bool = False
    is_gap: bool = False
    has_returned: bool = False
    has_left: bool = False
    is_showing: bool = False
    was_in_doubt: bool = False
    along: tuple[str, ...] | None = None
    searched: tuple[str, ...] = ()


class _Common(_Stored):
    digest: str
    routes: tuple[StoredRoute, ...]
    restart_locked: Mask
    settled_in_ms: tuple[tuple[str, Position, Count], ...]


class Snapshot(_Common):
    version: Literal[2]
    is_starting: bool
    dark_in_ms: dict[Mask, int]  # Negative once the time has passed.
    sections: dict[Mask, StoredSection]
    strokes: tuple[tuple[str, Position, Count], ...]
    # For each optional rule, and each thing that it knows: a state, a time and a person.
    rules: dict[str, dict[str, tuple[str, Count, str]]] = {}


class _FirstSnapshot(_Common):
    version: Literal[1]
    clear: Mask
    restart_proof_in_ms: Count
    restart_over_in_ms: Count
    steady_in_ms: dict[str, Count]

    def upgraded(self, locks: Locks) -> Snapshot:
        """It did not follow trains: whatever was not clear had one, and the rest is unknown."""
        sections, by_name = locks.layout.sections, locks.table.by_name
        clear = _from_mask(sections, self.clear)
        states = {name: UNKNOWN if name in clear else HIDDEN for name in sections}
        signals = {by_name[name].entry for name in _from_mask(by_name, self.restart_locked)}
        return Snapshot(
            **{key: getattr(self, key) for key in _Common.model_fields},
            version=2,
            is_starting=bool(signals),
            dark_in_ms={_to_mask(locks.table.signals, signals): self.restart_proof_in_ms},
            sections=_grouped(
                sections, {n: StoredSection(state=s, due_in_ms=0) for n, s in states.items()}
            ),
            strokes=(),
        )


def take(locks: Locks, rules: Mapping[str, Rule]) -> dict[str, Any]:
    now_ms, strays = locks.track.now_ms, locks.strays

    def left(at_ms: int) -> int:
        return max(0, at_ms - now_ms)

    def stored(held: Held) -> StoredSection:
        fields = dict(vars(held))
        return StoredSection(due_in_ms=left(fields.pop("due_at_ms")), **fields)

    settling = sorted(locks.points.machines.settled_at_ms.items())
    return Snapshot(
        version=2,
        digest=locks.layout.digest,
        routes=tuple(
            StoredRoute(
                name=name,
                phase=movement.phase,
                released=movement.lock.released,
                **vars(movement.passage),
                give_up_in_ms=left(movement.give_up_at_ms),
                dark_in_ms=left(movement.dark_at_ms),
                stopped_in_ms=left(movement.stopped_at_ms),
                is_guess=movement.is_guess,
                is_approached=movement.is_approached,
                may_be_entered=movement.may_be_entered,
                is_withdrawn=movement.is_withdrawn,
                heads=tuple(sorted(movement.heads)),
                is_extended=movement.is_extended,
                excused=tuple(sorted(movement.excused)),
                ready_in_ms=None if movement.ready_at_ms is None else left(movement.ready_at_ms),
                hand_signaller=movement.hand_signaller,
            )
            for name, movement in locks.movements.items()
        ),
        restart_locked=_to_mask(locks.table.by_name, strays.routes),
        is_starting=strays.is_starting,
        dark_in_ms=_grouped(
            locks.table.signals, {name: at - now_ms for name, at in strays.dark_at_ms.items()}
        ),
        sections=_grouped(
            locks.layout.sections, {name: stored(held) for name, held in locks.track.held.items()}
        ),
        settled_in_ms=tuple((*motor, left(at_ms)) for motor, at_ms in settling if left(at_ms)),
        strokes=tuple((*lie, left(at_ms)) for lie, at_ms in sorted(locks.points.strokes.items())),
        rules={
            key: {n: (e.state, left(e.due_at_ms), e.user) for n, e in sorted(rule.entries.items())}
            for key, rule in rules.items()
            if rule.entries
        },
    ).model_dump(mode="json", exclude_defaults=True)


def restore(locks: Locks, rules: Mapping[str, Rule], data: object, now_ms: int) -> None:
    """On InputError nothing has changed."""
    stored, table, strays = _parse(data, locks), locks.table, locks.strays
    movements = [_movement(route, locks, now_ms) for route in stored.routes]
    routes = _from_mask(table.by_name, stored.restart_locked)
    dark_in_ms = _ungrouped(table.signals, stored.dark_in_ms)
    if dark_in_ms.keys() != {table.by_name[name].entry for name in routes} or any(
        name not in table.points for name, _, _ in stored.strokes
    ):
        raise InputError("The lock state does not fit the control table.")
    for key, entries in stored.rules.items():
        if key not in rules or not rules[key].can_have({n: e[0] for n, e in entries.items()}):
            raise InputError(f"The lock state of the rule {key[:64]!r} does not fit the station.")
    for key, rule in rules.items():
        kept = stored.rules.get(key, {}).items()
        rule.entries = {name: Entry(state, now_ms + ms, user) for name, (state, ms, user) in kept}
    locks.movements, locks.locking.locks = {}, {}
    for movement in movements:
        locks.add(movement)
    strays.routes, strays.is_starting = routes, stored.is_starting
    strays.dark_at_ms = {name: now_ms + left_ms for name, left_ms in dark_in_ms.items()}
    locks.track.now_ms, locks.track.held = now_ms, {}
    for name, section in _ungrouped(locks.layout.sections, stored.sections).items():
        fields = dict(section)
        locks.track.held[name] = Held(due_at_ms=now_ms + fields.pop("due_in_ms"), **fields)
    points = locks.points
    points.machines.settled_at_ms = {(n, lie): now_ms + ms for n, lie, ms in stored.settled_in_ms}
    points.strokes = {(name, lie): now_ms + ms for name, lie, ms in stored.strokes}


def _parse(data: object, locks: Locks) -> Snapshot:
    try:
        if isinstance(data, dict) and data.get("version") == 1:
            snapshot = _FirstSnapshot.model_validate(data).upgraded(locks)
        else:
            snapshot = Snapshot.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "data"
        raise InputError(f"The lock state cannot be used: {place}: {first['msg']}.") from None
    if snapshot.digest != locks.layout.digest:
        raise InputError("The lock state was made with another control table or other settings.")
    return snapshot


def _movement(stored: StoredRoute, locks: Locks, now_ms: int) -> Movement:
    route = locks.table.by_name.get(stored.name)
    if (
        route is None
        or max(stored.released, stored.entered) > len(route.sections)
        or (stored.released == len(route.sections)) != (stored.phase == "arrived")
        or (stored.released and stored.phase not in ("hand", "held", "cancelled", "arrived"))
        or not locks.layout.berths[route.entry].issuperset(stored.came_from)
        or not set(stored.heads).issubset(route.sections)
        or not set(stored.excused).issubset(route.all_sections)
    ):
        raise InputError(f"The lock state of {stored.name} does not fit the control table.")
    return Movement(
        RouteLock(route, stored.released),
        stored.phase,
        now_ms + stored.give_up_in_ms,
        now_ms + stored.dark_in_ms,
        now_ms + stored.stopped_in_ms,
        Passage(stored.entered, stored.came_from, stored.left_berth),
        stored.is_guess,
        stored.is_approached,
        stored.may_be_entered,
        stored.is_withdrawn,
        frozenset(stored.heads),
        stored.is_extended,
        frozenset(stored.excused),
        None if stored.ready_in_ms is None else now_ms + stored.ready_in_ms,
        stored.hand_signaller,
    )


def _to_mask(names: Iterable[str], chosen: set[str]) -> str:
    return f"{sum(1 << bit for bit, name in enumerate(sorted(names)) if name in chosen):x}"


def _from_mask(names: Iterable[str], mask: str) -> set[str]:
    bits = int(mask, 16)
    return {name for bit, name in enumerate(sorted(names)) if bits >> bit & 1}


def _grouped(names: Iterable[str], values: Mapping[str, T]) -> dict[str, T]:
    masks: defaultdict[T, int] = defaultdict(int)
    for bit, name in enumerate(sorted(names) if values else ()):
        if name in values:
            masks[values[name]] |= 1 << bit
    return {f"{mask:x}": value for value, mask in masks.items()}


def _ungrouped(names: Iterable[str], groups: Mapping[str, T]) -> dict[str, T]:
    return {name: value for mask, value in groups.items() for name in _from_mask(names, mask)}
