"""The onboard program stalls as its train inches up to the buffers, and misjudges its speed."""

from contextlib import nullcontext
from types import SimpleNamespace

from vitalio.apps.tags import Line, ports
from vitalio.apps.tags.messages import End, Order, Stage
from vitalio_tools.railways.tags_kit.laying import lay_line
from vitalio_tools.railways.tags_kit.tagged_line import TaggedTrain

CAB_WAITS_MS = 140
FIGURES = {"max_length_m": 4, "braking_m_s2": 1.2, "mm_per_pulse": 10, "overhang_m": 4}


class Ground:
    """Its last tag lies 1.3 m too far on, within the tolerance. Its cab brakes by itself."""

    def __init__(self, length_m, gain_m_s2, stalls, slides=False, slide_m=0.3, reaction_ms=2_000):
        """Each stall is the time from which it is due, where it comes, and its length."""
        blocks = {
            "a": {"id": 1, "length_m": 9, "speed_kmh": 25, "tags": {"b": "01" * 8}},
            "b": {"id": 2, "length_m": length_m, "speed_kmh": 25, "tags": {"a": "02" * 8}},
        }
        train = FIGURES | {"acceleration_m_s2": gain_m_s2, "slide_m": slide_m}
        trains = {"t": train | {"reaction_ms": reaction_ms}}
        self.line = Line(blocks=blocks, routes={"r": ["a", "b"]}, trains=trains)
        self.authority = self.line.authority("r", 7, End.A)
        laid = lay_line(self.line)
        laid.tags["b"]["a"].inset_m += 1.3
        self.body = TaggedTrain(laid, 0, 4.0, 1.2, power_m_s2=gain_m_s2, mm_per_pulse=10)
        self.body.brake_delay_ms = reaction_ms - CAB_WAITS_MS
        self.body.put("a", "b")
        self.room_m = 2.5 + length_m - FIGURES["overhang_m"]
        self.now_ms = self.released_to_ms = self.moved_ms = 0
        self.sent = {"a": b"", "b": b"", "odometer": b""}
        self.stalls, self.events = list(stalls), []
        self.slide_m = slide_m if slides else 0

    def wait(self, ms):
        for _ in range(ms // ports.STEP_MS):
            lines = self.body.step(ports.STEP_MS, self.now_ms < self.released_to_ms, a_leads=True)
            self.now_ms += ports.STEP_MS
            self.room_m -= self.body.speed_m_s * ports.STEP_MS / 1000
            self.sent = {n: self.sent[n] + line for n, line in zip(self.sent, lines, strict=True)}
            if self.body.speed_m_s:
                self.moved_ms = self.now_ms

    def may_stall(self, where):
        if self.stalls and self.now_ms >= self.stalls[0][0] and where == self.stalls[0][1]:
            if self.slide_m:
                self.body.slip(self.slide_m, 0.55)
                self.slide_m = 0
            self.wait(self.stalls.pop(0)[2])

    def sleep(self, _seconds):
        self.may_stall("sleep")
        self.wait(ports.STEP_MS)
        return self.now_ms > self.moved_ms + 2_000

    def port(self, name, *_):
        def read(_now):
            self.may_stall(name)
            data, self.sent[name] = self.sent[name], b""
            return data

        def write(line):
            self.released_to_ms = self.now_ms + CAB_WAITS_MS * line.startswith(b"RUN")

        return SimpleNamespace(read=read, write=write, close=lambda: None)

    def order(self):
        stage = (Stage.OFFERED, 0) if self.now_ms < 1_200 else (Stage.RUN, 1)
        return Order(*stage, self.authority).encode().hex()

    def run(self, monkeypatch):
        link = SimpleNamespace(read=self.order, publish=lambda _: None)
        stop = SimpleNamespace(wait=self.sleep)
        context = SimpleNamespace(site=None, broker=None, stop=stop, report=self.events.append)
        monkeypatch.setattr(ports, "now_ms", lambda: self.now_ms)
        monkeypatch.setattr(ports, "line_of", lambda _: self.line)
        monkeypatch.setattr(ports, "Peers", lambda *_: nullcontext())
        monkeypatch.setattr(ports, "call_manager", lambda *_: link)
        monkeypatch.setattr(ports, "_Port", self.port)
        ports.run_onboard(context, "t", ports.Ports("a", "b", "odometer", "odometer", 115_200))
        return self


def test_a_count_that_came_during_a_stall_is_not_timed_before_it(monkeypatch):
    stalls = [(10_740, "odometer", 940), (11_700, "odometer", 500)]
    ground = Ground(14, 0.5, stalls).run(monkeypatch)
    assert not ground.stalls
    assert 0 < ground.room_m < 3


def test_the_mean_over_a_stall_is_not_taken_for_the_present_speed(monkeypatch):
    stalls = [(9_680, "sleep", 960)]
    ground = Ground(21.6, 0.5, stalls, slides=True, slide_m=0.2, reaction_ms=4_000).run(monkeypatch)
    assert not ground.stalls
    assert 0 < ground.room_m < 4


def test_reading_that_stalls_again_and_again_ends_in_a_fault(monkeypatch):
    ground = Ground(14, 0.5, [(2_000, "a", 100)] * 15).run(monkeypatch)
    faults = [each["reason"] for each in ground.events if each.get("state") == "fault"]
    assert faults == ["dead-odometer: the odometer is silent"]
