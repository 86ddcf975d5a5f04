"""Which of a site's relays stand for which sections, signals and points."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Literal

from pydantic import BaseModel, Field

from vitalio.apps.reaction import lease_ms
from vitalio.apps.station.table import OPPOSITE, Position
from vitalio.site.problems import Place, Problem, suggestion
from vitalio.site.rules import matching
from vitalio.site.schema import Name
from vitalio.site.site import Site
from vitalio.site.wiring import settle_ms

Lie = tuple[str, Position]
_Kind = Literal["inputs", "outputs"]
_LATCH_MARGIN_MS = 80


class Connections(BaseModel):
    """The keys that `[station]` and `[tags]` share."""

    signallers: tuple[Name, ...] = Field((), max_length=20)
    # A relay's usual name, and the name that this site gives it instead.
    inputs: dict[str, Name] = {}
    outputs: dict[str, Name] = {}


@dataclass(frozen=True)
class Relays:
    tracks: Mapping[str, str]
    detection: Mapping[Lie, str]
    signals: Mapping[str, str]  # Or anything else that permits when picked: an open crossing.
    motors: Mapping[Lie, str]
    # The other inputs and outputs, by their usual names.
    contacts: Mapping[str, str] = field(default_factory=dict)
    coils: Mapping[str, str] = field(default_factory=dict)
    shared: frozenset[str] = frozenset()  # The outputs that more than one client may demand.

    @property
    def inputs(self) -> list[str]:
        return [*self.tracks.values(), *self.detection.values(), *self.contacts.values()]

    @property
    def outputs(self) -> list[str]:
        return [*self.signals.values(), *self.motors.values(), *self.coils.values()]


def find_relays(
    site: Site,
    place: Place,
    given: Connections,
    *,
    sections: Iterable[str] = (),
    signals: Iterable[str] = (),
    points: Iterable[str] = (),
    contacts: Iterable[tuple[str, str]] = (),
    coils: Iterable[tuple[str, str]] = (),
) -> Relays:
    """Raise InputError unless each has a relay of its own. `place` is the table to blame."""
    lies = [(name, position) for name in points for position in OPPOSITE]
    inputs = _Finder(site, place, "inputs", given.inputs)
    outputs = _Finder(site, place, "outputs", given.outputs)
    relays = Relays(
        {name: inputs.find(name, f"section {name}") for name in sections},
        {(p, lie): inputs.find(f"{p}-{lie}", f"detecting {p} {lie}") for p, lie in lies},
        {name: outputs.find(name, f"working {name}") for name in signals},
        {(p, lie): outputs.find(f"{p}-to-{lie}", f"driving {p} {lie}") for p, lie in lies},
        {name: inputs.find(name, use) for name, use in contacts},
        {name: outputs.find(name, use) for name, use in coils},
    )
    if problems := [*inputs.problems(), *outputs.problems()]:
        raise site.refusal(problems)
    rights = (matching(each.demand, relays.outputs) for each in site.file.clients.values())
    demanders = Counter(chain.from_iterable(rights))
    return replace(relays, shared=frozenset(name for name, n in demanders.items() if n > 1))


def check_rights(site: Site, client: str, relays: Relays) -> list[Problem]:
    """Refuse a client that cannot work its relays. Return a caution for each other that can."""
    rights, problems = site.file.clients[client], []
    for right, names in (("read", relays.inputs), ("demand", relays.outputs)):
        granted = rights.demand if right == "demand" else [*rights.read, *rights.acknowledge]
        if lacking := sorted(set(names) - matching(granted, names)):
            text = f"lacks {_some(lacking)}. Add them."
            problems.append(Problem(("clients", client, right), text))
    if problems:
        raise site.refusal(problems)
    return [
        Problem(
            ("clients", other, "demand"),
            f"can pick {_some(sorted(shared))} past the interlocking. Take that right away "
            "before trains run.",
        )
        for other, theirs in site.file.clients.items()
        if other != client and (shared := matching(theirs.demand, relays.outputs))
    ]


def demand_ms(site: Site) -> int:
    """For how long one decision holds its outputs, should the loop hang."""
    return lease_ms(site)


def least_settle_ms(site: Site, relays: Relays) -> int:
    """From the last demand for an output, until its drop or its latch is sure to be known.

    The demand runs out, its end crosses two links, the relay moves, and that crosses two back.
    A weld takes the time of a latch in place of the relay's move and of one link.
    """
    timeout_ms, slowest_ms = site.timing.timeout_ms, 0
    for name in relays.outputs:
        move_ms = settle_ms(site.file.outputs[name], site.timing)
        proof_ms = 2 * site.wiring_of[name].silence_ms + _LATCH_MARGIN_MS
        slowest_ms = max(slowest_ms, move_ms + max(timeout_ms, proof_ms))
    return demand_ms(site) + 3 * timeout_ms + max(timeout_ms, slowest_ms)


def at_least(site: Site, place: Place, given: BaseModel, **least: int) -> dict[str, int]:
    """Times that follow from the site's timing. The site file may lengthen them, and no more."""
    times = {key: getattr(given, key) for key in least if key in given.model_fields_set}
    problems = [
        Problem((*place, key), f"is too short for this site's timing. Use {least[key]} or more.")
        for key, time_ms in times.items()
        if time_ms < least[key]
    ]
    if problems:
        raise site.refusal(problems)
    return least | times


class _Finder:
    """Letter case does not count, as in a control table."""

    def __init__(self, site: Site, place: Place, kind: _Kind, renamed: Mapping[str, str]) -> None:
        self._place, self._kind, self._renamed = place, kind, renamed
        self._in_site: dict[str, str] = {name.casefold(): name for name in getattr(site.file, kind)}
        self._instead = {usual.casefold(): name for usual, name in renamed.items()}
        self._usual: list[str] = []
        self._uses: dict[str, str] = {}
        self._faults: list[str] = []

    def find(self, usual: str, use: str) -> str:
        self._usual.append(usual)
        wanted = self._instead.get(usual.casefold(), usual)
        name = self._in_site.get(wanted.casefold(), "")
        if not name:
            table = ".".join(map(str, (*self._place, self._kind)))
            self._faults.append(
                f"needs the {self._kind[:-1]} {wanted!r} for {use}. Add it under [{self._kind}], "
                f'or name another with "{usual}" = "NAME" under [{table}].'
            )
        elif self._uses.setdefault(name, use) != use:
            self._faults.append(f"has {name} both for {self._uses[name]} and for {use}.")
        return name

    def problems(self) -> Iterator[Problem]:
        known = {usual.casefold() for usual in self._usual}
        for usual in self._renamed:
            if usual.casefold() not in known:
                text = f"is not a relay that is needed. {suggestion(usual, self._usual)}"
                yield Problem((*self._place, self._kind, usual), text)
        yield from (Problem(self._place, text) for text in self._faults)


def _some(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
