"""Greens that follow the signal ahead, and lamps that must be alight."""

from collections.abc import Collection, Container, Iterator, Mapping
from dataclasses import replace

from vitalio.apps.station.locks import Locks
from vitalio.apps.station.movement import SIGNALLED
from vitalio.apps.station.rules.rule import Rule
from vitalio.apps.station.table import Route
from vitalio.apps.station.track import Proofs

# State of a green  Means                      Ends when
# demanded          The way ahead is clear.    It is not: dropping.
# dropping          It may still be picked.    Its time has run. Then it must be proved dropped.
DEMANDED, DROPPING = "demanded", "dropping"
# In both, that time is `settle_ms` from its last demand, since a pause leaves the state behind.
# The proceed of a signal is `dropping` too, for the same time.
# A signal that is not proved dark while its route is held has one of these until it is:
# dropping          It may only be moving.     It counts as unreplaced after `settle_ms`.
# unreplaced        A train may have passed it, and may be far on. The same time runs on.
UNREPLACED = "unreplaced"


class Aspects(Rule):
    STATES = DEMANDED, DROPPING, UNREPLACED

    def __init__(self, locks: Locks) -> None:
        super().__init__(locks)
        settings = self._settings
        # Each green output, and the signal whose route it speaks for.
        self._greens = {f"{name}-green": name for name in settings.three_aspect} | settings.distants
        self._proceeds = set(map(_proceed_of, self._table.signals))

    def names(self) -> Container[str]:
        return {*self._greens, *self._proceeds, *self._table.signals}

    def widen(self, now_ms: int, proofs: Proofs) -> Proofs:
        """A driver who may see a green acts as if its signal were clear, so that counts as lit."""
        greens = {green: s for green, s in self._greens.items() if s not in proofs.lit}
        doubted = {signal for green, signal in greens.items() if green not in proofs.dropped}
        stuck = {signal for green, signal in greens.items() if green in proofs.faulty}
        stuck.update(self._lit_unasked(now_ms, proofs, greens))
        if not doubted and not stuck:
            return proofs
        suspect, latched = {*proofs.suspect, *doubted, *stuck}, {*proofs.latched, *stuck}
        return replace(proofs, suspect=suspect, latched=latched)

    def is_alight(self, signal: str) -> bool:
        return signal not in self._settings.lamps or f"{signal}-lamp" in self._locks.proofs.picked

    def dark_ahead(self, route: Route) -> str | None:
        return self.dark(self._layout.signals_ahead(route))

    def dark(self, ahead: Collection[str]) -> str | None:
        """Name one of these signals, or of their distants, that a driver may not see."""
        distants = (name for name, main in self._settings.distants.items() if main in ahead)
        dark = next((name for name in (*ahead, *distants) if not self.is_alight(name)), None)
        return dark and f"signal {dark} ahead is not proved alight"

    def false_ahead(self, route: Route) -> str | None:
        return next(filter(None, map(self.false_proceed, self._layout.signals_ahead(route))), None)

    def false_proceed(self, signal: str) -> str | None:
        """A driver who is shown one does not brake for that signal."""
        if signal in self._locks.proofs.latched:
            return f"signal {signal} ahead may be stuck at proceed"
        if stuck := self.stuck_green(signal):
            return f"{stuck}, for signal {signal} ahead"
        if self._is_unreplaced(signal):
            return f"signal {signal} ahead was not seen to go back to danger"
        return None

    def stuck_green(self, signal: str) -> str | None:
        proofs = self._locks.proofs
        for green in (green for green, owner in self._greens.items() if owner == signal):
            if green in proofs.faulty or not (self.left_ms(green) or green in proofs.dropped):
                return f"{green} is not proved off"
        return None

    def shows_proceed(self, signal: str) -> bool:
        """Whether it is proved to let a train pass at speed."""
        return self._cleared_from(signal) is not None

    def demands(self) -> set[str]:
        """End the step."""
        proofs = self._locks.proofs
        doubted = set(filter(self._may_show_unasked, (*proofs.lit, *proofs.suspect)))
        for name in self.entries.keys() - self._greens.keys() - doubted:
            if name not in self._proceeds or not self.left_ms(name):
                del self.entries[name]
        for each in self._locks.movements.values():
            if each.phase in SIGNALLED:
                self._enter(_proceed_of(each.route.entry), DROPPING, self._settings.settle_ms)
        for signal in doubted:
            if signal not in self.entries and self._taken_back(signal):
                self._enter(signal, DROPPING, self._settings.settle_ms)
            if self._is_passed(signal):
                self._enter(signal, UNREPLACED, self.left_ms(signal))
        for green, signal in self._greens.items():
            if green in self._settings.distants:
                is_due = self.shows_proceed(signal)
            else:
                route = self._cleared_from(signal)
                is_due = route is not None and self._is_clear_beyond(route)
            if is_due:
                self._enter(green, DEMANDED, self._settings.settle_ms)
            elif left_ms := self.left_ms(green):
                self._enter(green, DROPPING, left_ms)
            else:
                self.entries.pop(green, None)
        return {green for green in self.entries if self.state(green) == DEMANDED}

    def shown(self) -> dict[str, str]:
        settings = self._settings
        names = (*settings.three_aspect, *settings.distants, *settings.lamps)
        return {name: self._aspect(name) for name in names}

    def _aspect(self, name: str) -> str:
        proofs, settings = self._locks.proofs, self._settings
        if not self.is_alight(name):
            return "dark" if f"{name}-lamp" in proofs.dropped else "unknown"
        if name in settings.distants or (name in settings.three_aspect and name in proofs.lit):
            green = name if name in settings.distants else f"{name}-green"
            if green in proofs.picked:
                return "green"
            return "yellow" if green in proofs.dropped else "unknown"
        if name in proofs.lit:
            return "green"
        return "red" if name in self._table.signals and name not in proofs.suspect else "unknown"

    def _lit_unasked(self, now_ms: int, proofs: Proofs, greens: Mapping[str, str]) -> Iterator[str]:
        """Another client's demand latches nothing, and misleads a driver just as a weld does.

        So an aspect that one may demand counts as shown whenever it is not proved off.
        """
        asked = {name for name, entry in self.entries.items() if now_ms <= entry.due_at_ms}
        for signal in {*proofs.lit, *proofs.unwatched}.intersection(self._table.signals):
            if _proceed_of(signal) not in asked:
                yield signal
        for green in {*proofs.picked, *proofs.unwatched}.intersection(greens):
            if green not in asked:
                yield greens[green]

    def _may_show_unasked(self, signal: str) -> bool:
        """Neither a weld whose link is down, nor another client's demand, is latched."""
        own = (each for each in self._locks.movements.values() if each.route.entry == signal)
        return self._locks.proofs.may_be_lit(signal) and all(m.phase not in SIGNALLED for m in own)

    def _is_unreplaced(self, signal: str) -> bool:
        """No danger ahead would put it back."""
        locks = self._locks
        if not self._may_show_unasked(signal):
            return False
        is_stray = any(self._table.by_name[name].entry == signal for name in locks.strays.routes)
        is_passed = self.state(signal) == UNREPLACED or self._is_passed(signal)
        return is_stray or is_passed or self._is_overdue(signal)

    def _is_overdue(self, signal: str) -> bool:
        return signal in self.entries and not self.left_ms(signal)

    def _taken_back(self, signal: str) -> list[Route]:
        """The routes that it may still show proceed for, although it is not demanded."""
        own = (each for each in self._locks.movements.values() if each.route.entry == signal)
        own = (each for each in own if each.phase not in SIGNALLED)
        return [each.route for each in own if each.is_given and not each.lock.released]

    def _is_passed(self, signal: str) -> bool:
        track, ways = self._track, (route.sections for route in self._taken_back(signal))
        # A sound relay has dropped by the time that either of these counts.
        return any(track.has_train(n) or track.is_long_unseen(n) for way in ways for n in way)

    def _is_clear_beyond(self, route: Route) -> bool:
        layout = self._layout
        # A signal with no known berth may stand between the two.
        is_next = layout.unplaced.isdisjoint(layout.run_outs[route.name])
        return is_next and layout.ends_at_signal(route) and self.shows_proceed(route.exit)

    def _cleared_from(self, signal: str) -> Route | None:
        cleared = (each.route for each in self._locks.movements.values() if each.phase == "clear")
        return next((r for r in cleared if r.entry == signal and not r.is_permissive), None)


def _proceed_of(signal: str) -> str:
    return f"proceed\t{signal}"
