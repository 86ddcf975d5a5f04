"""Keeps the verifier's notices, and those that its clients pass on. It has no I/O and no clock."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from statistics import median_low
from typing import Any

from vitalio.kernel.kernel import Kernel
from vitalio.kernel.loops import Loop
from vitalio.kernel.plan import Plan
from vitalio.notices import OF_THIS_PROGRAM, TEXTS, Notice, Noticeboard, shortlist
from vitalio.verifier.events import Event
from vitalio.verifier.load import Load
from vitalio.verifier.pace import Pace

MAX_HEARD = 20 * len(TEXTS)  # So that no kind of notice crowds out the last.
MAX_TEXT_CHARACTERS = 200
_SHORTEST_LOOK_MS = 1000
_OF_BOARDS = ("slow-board", "old-firmware", "dead-path")


def _named_loops(plan: Plan, kernel: Kernel) -> Iterator[tuple[str, Loop]]:
    for pair in plan.pairs:
        loops = kernel.loops[pair.output_terminal.name]
        for each in pair.inputs:
            yield f"{each.name}.front", loops[each.front]
            if each.back is not None:
                yield f"{each.name}.back", loops[each.back]
        for output in pair.outputs:
            for role, place in output.loops.items():
                yield f"{output.name}.{role}", loops[place]


class Lookout:
    def __init__(
        self, name: str, plan: Plan, kernel: Kernel, report: Callable[[Event], None], now: int
    ) -> None:
        self._name, self._report = name, report
        self._timeout_ms = plan.timeout_ms
        # A number is reported in the cycle after its own, and replaced in the one after that.
        self._slack_ms = max(1, plan.timeout_ms - 2 * plan.cycle_ms)
        # Each look must find a newer report than the last.
        self._look_ms = max(_SHORTEST_LOOK_MS, 2 * plan.cycle_ms)
        self._now = self._look_at = now
        self._board = Noticeboard()
        self._names: dict[str, set[str]] = {code: set() for code in _OF_BOARDS}
        self._heard: dict[Notice, int] = {}
        self._links = {link.party.name: link for _, link in kernel.terminals.values()}
        self._paces = {
            link.party.name: Pace(link, kernel.pairs[place].proof_ms, self._look_ms)
            for place, link in kernel.terminals.values()
        }
        self._loops = dict(_named_loops(plan, kernel))
        self._coupled: list[str] = []
        self._details: dict[str, str | None] = {}
        self.load = Load(now)

    def look(self, spare_ms: float, now: int) -> None:
        """After each pass, with the time for which it had nothing to do."""
        self._now = now
        self.load.count_pass(spare_ms, now)
        self.say("overloaded", "" if self.load.is_too_high else None)
        if now < self._look_at:
            return
        self._look_at = now + self._look_ms
        self._heard = {each: until for each, until in self._heard.items() if now < until}
        # An overloaded broker leaves the loop idle, and shows in every board's round trip.
        trips_ms = [link.round_trip_ms for link in self._links.values() if link.is_up]
        self.load.delay_share = median_low(trips_ms or [0]) / self._slack_ms
        for pace in self._paces.values():
            pace.look(now)
        self._name_boards("slow-board", (name for name, p in self._paces.items() if p.is_slow))
        self._name_boards("old-firmware", (n for n, b in self._links.items() if not b.reads_levels))
        coupled = [name for name, loop in self._loops.items() if loop.coupled]
        if coupled != self._coupled:
            self._coupled = coupled
            self._board.post("coupled", (Notice("coupled", name) for name in coupled), self._report)

    def say(self, code: str, detail: str | None) -> None:
        """Raise a notice about the verifier itself or, with None, clear it."""
        if detail != self._details.get(code):
            self._details[code] = detail
            notices = [] if detail is None else [Notice(code, self._name, detail)]
            self._board.post(code, notices, self._report)

    def name_dead_paths(self, notices: Collection[Notice]) -> None:
        self._names["dead-path"] = {each.name for each in notices}
        self._board.post("dead-path", notices, self._report)

    def link_changed(self, board: str) -> None:
        self._paces[board].begin_anew()

    def hear(self, told: Any) -> None:
        """A client's own notices stand for as long as it repeats them. It has reported them."""
        for code, name, detail, more in told[:MAX_HEARD]:
            texts = (str(each)[:MAX_TEXT_CHARACTERS] for each in (name, detail))
            notice = Notice(code, next(texts), next(texts), min(max(0, int(more)), 1_000_000))
            if code in TEXTS and (notice in self._heard or len(self._heard) < MAX_HEARD):
                self._heard[notice] = self._now + self._timeout_ms

    def codes_of(self, board: str) -> list[str]:
        return [code for code, names in self._names.items() if board in names]

    def notices(self, per_code: int) -> list[Notice]:
        own = self._board.standing | OF_THIS_PROGRAM.standing
        # A client in this very process passes on what is known already.
        heard = [each for each in self._heard if replace(each, more=0) not in own]
        return shortlist([*own, *heard], per_code)

    def _name_boards(self, code: str, boards: Iterable[str]) -> None:
        if (names := set(boards)) != self._names[code]:
            self._names[code] = names
            self._board.post(code, (Notice(code, name) for name in names), self._report)
