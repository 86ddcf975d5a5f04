"""Two stations that share a single line."""

from collections import deque

from support.passing_loop import Box, table_of
from vitalio.apps.station import Route

END = table_of(
    Route("out", "starter", "away", ("throat", "line")),
    Route("in", "home", "stop", ("throat", "platform")),
)


class Railway:
    """Two stations, whose line relays are repeated `lag` steps late."""

    deaf = ()  # The ends whose repeater has lost its link.

    def __init__(self, lag=1, **times):
        approaches = {"starter": ("platform",), "home": ("line",)}
        self.ends = self.a, self.b = [
            Box(END, lines={"L": ("line",)}, approaches=approaches, open_ends=("line",), **times)
            for _ in "ab"
        ]
        self._wires = deque([(frozenset(), frozenset())] * lag)

    def step(self, for_a=(), for_b=()):
        self._wires.append((self.b.others, self.a.others))
        for box, far, asked in zip(self.ends, self._wires.popleft(), (for_a, for_b), strict=True):
            box.picked = {{"L-ask": "L-asked", "L-give": "L-given"}[name] for name in far}
            if box in self.deaf:
                box.picked = set()
            box.step(*asked)

    def wait(self, seconds):
        for _ in range(seconds * 2):
            self.step()

    def block(self, box, section="line", seconds=20):
        """Ask over and over. Return None once it is given, or else the last refusal."""
        for _ in range(seconds // 2):
            if not (refusal := box.ask("block", section=section)):
                break
            self.wait(2)
        return refusal

    @property
    def directions(self):
        return [box.working["lines"]["L"] for box in self.ends]


def send_out(railway):
    a, b = railway.ends
    for at_a, at_b in [("platform throat", ""), ("throat line", "line"), ("line", "line")]:
        a.occupied, b.occupied = set(at_a.split()), set(at_b.split())
        railway.wait(3)
