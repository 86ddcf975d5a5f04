"""A single line to another station, which has an interlocking of its own.

Each end has two outputs, `ask` and `give`, which the other reads as `asked` and `given`. An end
sends a train only while it reads `given`, and its own `give` has been dropped for longer than the
far end can go on believing it. It gives only while no train of its own can come on to the line.
So neither end need know the other's state, and a restart or a lost link takes nothing on trust.

An end that has given the line has no use for `ask`. It picks it to report that it has the train.
"""

from collections.abc import Container

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.rules.aspects import Aspects
from vitalio.apps.station.rules.blocks import Blocks
from vitalio.apps.station.rules.buttons import Buttons
from vitalio.apps.station.rules.coils import Coils
from vitalio.apps.station.rules.failed_track import FailedTrack
from vitalio.apps.station.rules.far_end import FarEnd
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.section_states import VANISHED
from vitalio.apps.station.table import Route

FREE, ASKING, OUT, IN = "free", "asking", "out", "in"
_MEANS = {
    FREE: "no direction is locked",  # Until either end has a route to set.
    ASKING: "a route or a block waits for the far end",  # Until that is given, or refused.
    OUT: "locked for trains from here",  # Until it is clear, and no route leads on to it.
    IN: "locked for trains from the far end",  # Until it is clear, and proved not asked for.
}


class Lines(Rule):
    STATES = ASKING, OUT, IN

    def __init__(
        self,
        locks: Locks,
        coils: Coils,
        failed: FailedTrack,
        blocks: Blocks,
        aspects: Aspects,
        far_end: FarEnd,
        buttons: Buttons,
    ) -> None:
        super().__init__(locks)
        self._coils, self._failed, self._blocks = coils, failed, blocks
        self._aspects, self._far_end, self._buttons = aspects, far_end, buttons
        self._sections, self._outbound = self._settings.lines, self._layout.outbound

    def names(self) -> Container[str]:
        return self._sections

    def directions(self) -> dict[str, str]:
        return {name: self.state(name) or FREE for name in self._sections}

    def patience_ms(self, route: Route) -> int:
        return self._far_end.patience_ms if self._lines_of(route) else 0

    def obstacle(self, route: Route) -> str | None:
        for name in self._lines_of(route):
            if self.state(name) == IN:
                return f"line {name} is {_MEANS[IN]}"
            if self.state(name) != OUT and not self._is_clear(name):
                return f"line {name} is not proved clear"
            if self.state(name) != OUT and f"{name}-asked" in self._locks.proofs.picked:
                return f"the far end is asking for line {name}"
            if not self.state(name) and f"{name}-given" not in self._locks.proofs.dropped:
                return f"{name}-given is not proved dropped, so it could be no answer"
        return None

    def unproved(self, route: Route) -> str | None:
        for name in self._lines_of(route):
            if reason := self._far_end.ungiven(name, route.all_sections):
                return reason
        return None

    def may_give(self, name: str) -> bool:
        """Whether no train from here can come on to the line, and it is fit for one from there."""
        locks, routes = self._locks, self._outbound[name]
        return (
            all(each.phase == "arrived" for n, each in locks.movements.items() if n in routes)
            and locks.strays.hindrance(routes) is None
            and self._blocks.closure(self._sections[name]) is None
            and self._buttons.powerless() is None
            and not any(self._hides_train(name, section) for section in self._sections[name])
            and not any(map(self._aspects.false_proceed, self._layout.homes[name]))
            and self._aspects.dark(self._layout.homes[name]) is None
        )

    def drive(self, may_forget: bool) -> None:
        """End the step. `may_forget`: a restart would not know of a train that is lost now."""
        for name, before in self.directions().items():
            is_asked = f"{name}-asked" in self._locks.proofs.picked
            may_give = is_asked and not may_forget and self.may_give(name)
            state = self._next(name, before, may_give)
            if state != before:
                # A word lasts for one train, and nothing will show when that has come.
                is_on_word = state == IN and self._is_on_word(name)
                self._enter(name, state, self._settings.line_ms if is_on_word else 0)
                self._tell("line", name, state, _MEANS[state])
            gives = state == IN and may_give and not self._masks_stall(name)
            if state == FREE:
                self.entries.pop(name, None)
            elif gives or (state != before and state in (IN, OUT)):
                self._failed.spend(self._sections[name])
            reports = self._far_end.report(name, state == IN) and not may_forget
            # An asking must not pass for the report of a train that enters unseen.
            asks = state == ASKING and self._is_clear(name) and self._coils.is_off(f"{name}-give")
            self._coils.drive(f"{name}-ask", reports or asks or state == OUT)
            self._coils.drive(f"{name}-give", gives)

    def _next(self, name: str, state: str, may_give: bool) -> str:
        is_clear, routes = self._is_clear(name), self._outbound[name]
        if state == IN:
            return FREE if is_clear and f"{name}-asked" in self._locks.proofs.dropped else IN
        movements = self._locks.movements
        ours = [m for n, m in movements.items() if n in routes and m.phase != "arrived"]
        is_wanted = any(each.is_pending for each in ours)
        # A failed section never reads clear, so the far end's time to object would never start.
        may_object = self._far_end.may_yet_object(name) and not self._is_on_word(name)
        # The report of our own train must not be taken for an asking.
        is_reported = f"{name}-asked" in self._locks.proofs.picked
        is_in_use = is_wanted or not is_clear or may_object or is_reported
        if any(each.is_given for each in ours) or (state == OUT and is_in_use):
            return OUT
        if may_give and is_clear:
            return IN
        return ASKING if is_wanted or self._far_end.is_wanted_for_block(name) else FREE

    def _hides_train(self, name: str, section: str) -> bool:
        """The far end takes its train for gone when the line reads clear. Only this end knows."""
        # The giving spends a word, which stands for that section until the time has run.
        is_unseen = self._track.is_long_unseen(section) and not self.left_ms(name)
        is_lost = is_unseen or self._track.state(section) is VANISHED
        return is_lost and not self._failed.is_empty(section)

    def _masks_stall(self, name: str) -> bool:
        """A relay that has failed here reads as a train that waits, and never shows it lost."""
        return self._track.has_train(self._sections[name][0]) and not self.left_ms(name)

    def _is_on_word(self, name: str) -> bool:
        return not self._failed.entries.keys().isdisjoint(self._sections[name])

    def _is_clear(self, name: str) -> bool:
        return all(map(self._failed.is_empty, self._sections[name]))

    def _lines_of(self, route: Route) -> list[str]:
        return [name for name, routes in self._outbound.items() if route.name in routes]
