"""The onboard program stalls between deciding and telling its cab, which brakes by itself."""

from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from vitalio.apps.tags import Line, ports
from vitalio.apps.tags.messages import End, Order, Stage
from vitalio_tools.railways.tags_kit.laying import lay_line
from vitalio_tools.railways.tags_kit.tagged_line import TaggedTrain

STEP_MS, CAB_WAITS_MS, REACTION_MS = 100, 300, 2_000
FIGURES = {"max_length_m": 4, "braking_m_s2": 1.2, "acceleration_m_s2": 0.5, "mm_per_pulse": 20}
LINE = Line.model_validate(
    {
        "blocks": {
            "a": {"id": 1, "length_m": 12, "speed_kmh": 25, "tags": {"b": "01" * 8}},
            "b": {"id": 2, "length_m": 110, "speed_kmh": 25, "tags": {"a": "02" * 8}},
        },
        "routes": {"r": ["a", "b"]},
        "trains": {"t": FIGURES | {"overhang_m": 4, "slide_m": 0.3, "reaction_ms": REACTION_MS}},
    }
)


class Ground:
    """A train, and a cab that obeys each line as it comes. The program stalls once."""

    def __init__(self, stall_at_ms, stall_ms, stalls_in):
        self.body = TaggedTrain(lay_line(LINE), 0, 4.0, 1.2, power_m_s2=0.5, mm_per_pulse=20)
        self.body.overhang_m, self.body.brake_delay_ms = 4, REACTION_MS - CAB_WAITS_MS
        self.body.put("a", "b")
        self.now_ms = self.released_to_ms = 0
        self.events = []
        self.run_m = self.top_kmh = 0.0
        self.sent = {"a": b"", "b": b"", "odometer": b""}
        self.stall_at_ms, self.stall_ms, self.stalls_in = stall_at_ms, stall_ms, stalls_in

    def wait(self, ms):
        for _ in range(ms // STEP_MS):
            lines = self.body.step(STEP_MS, self.now_ms < self.released_to_ms, a_leads=True)
            self.now_ms += STEP_MS
            self.run_m += self.body.speed_m_s * STEP_MS / 1000
            self.top_kmh = max(self.top_kmh, self.body.speed_m_s * 3.6)
            self.sent = {n: self.sent[n] + line for n, line in zip(self.sent, lines, strict=True)}
        return self.now_ms > self.stall_at_ms + 3_000 and not self.body.speed_m_s

    def may_stall(self, where):
        if where == self.stalls_in and self.now_ms == self.stall_at_ms:
            self.wait(self.stall_ms)

    def port(self, name, *_):
        def read(_now):
            data, self.sent[name] = self.sent[name], b""
            self.may_stall(name)
            return data

        def write(line):
            self.released_to_ms = self.now_ms + CAB_WAITS_MS * line.startswith(b"RUN")

        return SimpleNamespace(read=read, write=write, close=lambda: None)

    def order(self):
        stage = (Stage.OFFERED, 0) if self.now_ms < 1_500 else (Stage.RUN, 1)
        return Order(*stage, LINE.authority("r", 7, End.A)).encode().hex()


class SlowGround(Ground):
    """Every step stalls, from the start until `stall_at_ms`."""

    def may_stall(self, where):
        if where == self.stalls_in and self.now_ms < self.stall_at_ms:
            self.wait(self.stall_ms)


def run(monkeypatch, *stall, kind=Ground):
    ground = kind(*stall)
    link = SimpleNamespace(read=ground.order, publish=lambda _: ground.may_stall("radio"))
    stop = SimpleNamespace(wait=lambda _: ground.wait(STEP_MS))
    context = SimpleNamespace(site=None, broker=None, stop=stop, report=ground.events.append)
    monkeypatch.setattr(ports, "now_ms", lambda: ground.now_ms)
    monkeypatch.setattr(ports, "line_of", lambda _: LINE)
    monkeypatch.setattr(ports, "Peers", MagicMock())
    monkeypatch.setattr(ports, "call_manager", lambda *_: link)
    monkeypatch.setattr(ports, "_Port", ground.port)
    ports.run_onboard(context, "t", ports.Ports("a", "b", "odometer", "odometer", 115_200))
    return ground


@pytest.mark.parametrize("stalls_in", ["odometer", "radio"])
def test_a_run_that_a_stall_has_outdated_takes_no_train_over_its_limit(monkeypatch, stalls_in):
    ground = run(monkeypatch, 12_700, 1_900, stalls_in)
    assert 20 < ground.top_kmh <= 25


def test_a_short_stall_leaves_the_train_to_run_on(monkeypatch):
    assert run(monkeypatch, 2_500, 200, "radio").run_m > 90


def pace_events(ground):
    return [each for each in ground.events if each.get("state") in ("too-slow", "in-time")]


def test_a_unit_too_slow_to_send_run_says_so_once_and_says_when_that_ends(monkeypatch):
    slow, recovered = pace_events(run(monkeypatch, 3_000, 200, "radio", kind=SlowGround))
    assert (slow["kind"], slow["name"], slow["state"]) == ("onboard", "t", "too-slow")
    assert slow["reason"] == "RUN is withheld: a step took 200 ms, and 100 were allowed"
    assert recovered["state"] == "in-time"


def test_a_unit_that_keeps_time_says_nothing_of_it(monkeypatch):
    assert pace_events(run(monkeypatch, 2_500, 100, "radio")) == []
