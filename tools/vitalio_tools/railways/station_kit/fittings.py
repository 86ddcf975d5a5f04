"""The simulator's lamps, barriers and buttons, and the far end of each single line."""

from collections.abc import Set

from vitalio.apps.station.settings import Station
from vitalio_tools.railways.bench_coupling import Rack

BARRIER_MS = 3000


class Fittings:
    def __init__(self, station: Station, rack: Rack) -> None:
        self._settings, self._relays, self._rack = station.settings, station.relays, rack
        self._open_at_ms = dict.fromkeys(self._settings.crossings, -BARRIER_MS)
        self._pressed_until_ms: dict[str, int] = {}
        self._fed: dict[str, bool] = {}

    def press(self, button: str, now_ms: int) -> None:
        """For long enough that the interlocking cannot miss it."""
        self._pressed_until_ms[button] = now_ms + self._settings.sequence_ms * 4 // 3

    def step(self, now_ms: int, failed: Set[str], occupied: Set[str]) -> None:
        """Only changes are passed on, so that `drop` and `pick` still work by hand."""
        settings = self._settings
        for name in settings.crossings:
            if self._is_picked(f"{name}-open") or name in failed:
                self._open_at_ms[name] = now_ms
        wanted = {
            **{f"{name}-lamp": name not in failed for name in settings.lamps},
            **{f"{n}-closed": now_ms - at >= BARRIER_MS for n, at in self._open_at_ms.items()},
            # The next station has no train of its own, and gives unless one is at its home signal.
            **{
                f"{name}-given": self._is_picked(f"{name}-ask") and sections[-1] not in occupied
                for name, sections in settings.lines.items()
            },
            # It reports that one.
            **{
                f"{name}-asked": self._is_picked(f"{name}-ask") and sections[-1] in occupied
                for name, sections in settings.lines.items()
            },
            **{name: now_ms < until for name, until in self._pressed_until_ms.items()},
        }
        for name, picked in wanted.items():
            if self._fed.get(name) != picked:
                self._rack.work(self._relays.contacts[name], picked)
        self._fed = wanted

    def _is_picked(self, coil: str) -> bool:
        return self._rack.is_picked(self._relays.coils[coil])
