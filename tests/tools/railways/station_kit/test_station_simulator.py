"""The simulator's orders and fittings, on relays that are only remembered."""

from dataclasses import replace

import pytest

from vitalio.apps.station import Settings
from vitalio.apps.station.settings import station_of
from vitalio.errors import InputError
from vitalio_tools.railways.station_kit.simulator import StationTraffic
from vitalio_tools.templates import create_site

FITTINGS = {
    "lamps": ("main-e",),
    "crossings": {"X": ("ep",)},
    "lines": {"L": ("east",)},
    "buttons": {"B": {"set": "w-main"}},
}


class Layout:
    def __init__(self, station):
        self.picked = set()
        self.traffic = StationTraffic(station, self, lambda event: None)

    def is_picked(self, relay):
        return relay in self.picked

    def work(self, name, picked):
        (self.picked.add if picked else self.picked.discard)(name)

    def after(self, line="", seconds=0.1):
        self.traffic.obey(line.split())
        for _ in range(int(seconds * 20)):
            self.traffic.step()
        return self.picked


@pytest.fixture
def layout(tmp_path):
    station = station_of(create_site(tmp_path / "site", "loop"))
    settings = Settings(**station.settings.model_dump() | FITTINGS)
    named = {kind: {n: n for n in getattr(settings, kind)} for kind in ("contacts", "coils")}
    return Layout(replace(station, settings=settings, relays=replace(station.relays, **named)))


def test_lamps_barriers_buttons_and_the_next_station_are_worked(layout):
    assert {"main-e-lamp", "X-closed"} <= layout.after()
    assert "main-e-lamp" not in layout.after("fail main-e")
    layout.work("X-open", True)
    assert "X-closed" not in layout.after()
    layout.work("X-open", False)
    assert "X-closed" not in layout.after(seconds=2)
    assert "X-closed" not in layout.after("fail X", 5)
    assert {"main-e-lamp", "X-closed"} <= layout.after("mend", 4)
    assert "B" in layout.after("press B", 1.5) and "B" not in layout.after(seconds=1)
    assert "L-given" not in layout.picked
    layout.work("L-ask", True)
    assert {"L-given", "L-asked"} & layout.after() == {"L-given"}
    assert {"L-given", "L-asked"} & layout.after("train home-e", 5) == {"L-asked"}


def test_a_flag_lets_one_train_past_a_signal_at_danger(layout):
    assert "west" not in layout.after("train home-w", 10)
    assert {"west", "main"} & layout.after("flag home-w", 10) == {"west"}
    assert "west" not in layout.after("train home-w", 10)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("flag home-w", "no train stands"),
        ("uncouple main", "must have one train"),
        ("fail P9", "P9"),
        ("press", "press BUTTON"),
    ],
)
def test_an_order_that_cannot_be_obeyed_says_why(layout, line, words):
    with pytest.raises(InputError, match=words):
        layout.after(line)
