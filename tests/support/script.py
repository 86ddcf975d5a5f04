"""The kernel alone, among parties that say what a test tells them to, with no delay.

Where the rig shows that the parts work together, this pins the kernel's rules to the millisecond.
The kernel is ticked only after a frame, and at the time that it has asked for.
"""

import operator
import random
from contextlib import suppress

from vitalio.crypto import HmacUnit, Signer
from vitalio.kernel.context import Change
from vitalio.kernel.kernel import Kernel
from vitalio.kernel.plan import ClientPlan, InputPlan, OutputPlan, PairPlan, Party, Plan
from vitalio_link import terminal_payloads as terminal
from vitalio_link.client_payloads import decode_status, encode_request
from vitalio_link.frame import Frame, Rejected
from vitalio_link.handshake import Caller
from vitalio_link.naming import frame_label, loop_label
from vitalio_link.session import End

START = 100_000
CYCLE_MS, TIMEOUT_MS, SPACING_MS, SETTLE_MS, SILENCE_MS = 200, 1000, 20, 40, 50
# Both of these fit the scripts' cycles: stage 1's wait is within one, and a proof within two.
WATCH_MS = SETTLE_MS + SILENCE_MS + 80
PROOF_MS = SETTLE_MS + 2 * SILENCE_MS + 80
FLOAT_MS = 150
# The input `track`, the input `lone`, the output `signal` and the output `bare`.
LOOPS = ("front", "back", "lone", "released", "stage", "feedback", "bare")
VIEW = ("bare", "lone", "signal", "track")
STATES = {"open": terminal.SILENT, "untested": terminal.UNTESTED, "coupled": terminal.COUPLED}
SITE, VERIFIER, DIGEST = b"site", b"vrfr", b"digest00"


def party(name):
    return Party(name, name.encode().ljust(4)[:4], DIGEST)


def make_plan(pick_cycles=2, spare_pairs=0, inputs_only=False, **timing):
    inputs = (InputPlan("track", 0, 1), InputPlan("lone", 2, None))
    outputs = (
        OutputPlan("signal", 0, {"released": 3, "stage": 4, "feedback": 5}, SETTLE_MS),
        OutputPlan("bare", 1, {"stage": 6}, SETTLE_MS),
    )
    outputs = () if inputs_only else outputs
    pairs = [
        PairPlan(party(f"a{n}"), party(f"b{n}"), 0, SILENCE_MS, (), ()) for n in range(spare_pairs)
    ]
    pairs.append(
        PairPlan(party("a"), party("b"), len(LOOPS), SILENCE_MS, inputs, outputs, FLOAT_MS)
    )
    client = ClientPlan(
        party("operator"), VIEW, frozenset({"signal", "bare"}), frozenset({"signal", "track"})
    )
    timing = {"cycle_ms": CYCLE_MS, "timeout_ms": TIMEOUT_MS, "settle_ms": SETTLE_MS} | timing
    clients = () if inputs_only else (client,)
    return Plan(
        SITE, VERIFIER, **timing, pick_cycles=pick_cycles, pairs=tuple(pairs), clients=clients
    )


class Peer:
    """One that is not `online` hears and says nothing. One that is `mute` only hears."""

    def __init__(self, script, name, greeting=b"", digest=DIGEST):
        self.script, self.id = script, party(name).id
        self.key = Signer(script.keys[name])
        sign = self.key.derive(frame_label(SITE, self.id, VERIFIER)).tag
        expect = self.key.derive(frame_label(SITE, VERIFIER, self.id)).tag
        timeout_ms = script.plan.timeout_ms
        end = End(self.id, VERIFIER, digest, timeout_ms, sign, expect, script.random, operator.sub)
        self.caller = Caller(end, CYCLE_MS, greeting)
        self.online, self.mute = True, False
        self.heard = []  # (time, payload)
        script.peers.append(self)

    def seal(self, payload):
        return self.caller.session.seal(payload, self.script.now)

    def say(self, payload):
        self.script.deliver(self.seal(payload))

    def times(self, since):
        """When it has heard from the kernel, counting from `since`."""
        return [at - since for at, _ in self.heard if at >= since]

    def answer(self):
        return None

    def speak(self):
        return self.caller.call(self.script.now)


class Terminal(Peer):
    running_since = 0

    def leases(self):
        return self.heard[-1][1][0] if self.heard else 0

    def report(self):
        return terminal.encode_health(max(0, self.script.now - self.running_since), -60, 90, 3)

    def answer(self):
        return self.seal(self.report())


class Listening(Terminal):
    """Its loops follow the leases at once, except where the script's `forced` says otherwise."""

    def report(self):
        script, report = self.script, super().report()
        a, b = script.a.leases(), self.leases()
        made = {"back": True, "released": not (a | b) & 1, "stage": a & 1, "bare": a & 2}
        made["feedback"] = a & b & 1
        for loop in LOOPS:
            heard = script.forced.get(loop, "made" if made.get(loop) else "open")
            if script.steady.get(loop, (None,))[0] != heard:
                script.steady[loop] = heard, script.now
            state = STATES.get(heard)
            number = heard if isinstance(heard, bytes) else terminal.NO_NUMBER
            if heard == "made" or heard in LOOPS:
                number = script.number(loop if heard == "made" else heard)
            steady_ms = script.now - script.steady[loop][1]
            report += terminal.encode_loop(
                terminal.HEARD if state is None else state, steady_ms, number
            )
        return report


class Operator(Peer):
    """It repeats its demands once a cycle."""

    demands = ()
    asked_at = 0

    def ask(self, *demands, acknowledge=(), annex=b""):
        self.demands, self.asked_at = demands, self.script.now
        serials = [(VIEW.index(name), serial) for name, serial in acknowledge]
        self.say(encode_request([VIEW.index(name) for name in demands], serials, annex))

    def cell(self, name):
        return tuple(decode_status(self.heard[-1][1], len(VIEW))[0][VIEW.index(name)])

    def speak(self):
        frame, now = super().speak(), self.script.now
        if not self.caller.session or now < self.asked_at + CYCLE_MS:
            return frame
        self.asked_at = now
        return self.seal(encode_request([VIEW.index(name) for name in self.demands], []))


class Script:
    def __init__(self, latches=None, annotate=(), knowing_levels="", **plan):
        self.now, self.plan = START, make_plan(**plan)
        self.random = random.Random(0).randbytes
        names = [
            each.name
            for pair in self.plan.pairs
            for each in (pair.output_terminal, pair.response_terminal)
        ]
        self.keys = {name: self.random(32) for name in (*names, "operator")}
        self.crypto = HmacUnit(self.plan, self.keys)
        self.kernel = Kernel(self.plan, self.crypto, self.random, latches or {}, START, *annotate)
        self.events, self.ticks, self.peers = [], [], []
        self.forced, self.steady = {}, {}
        greetings = {name: bytes(8) + terminal.READS_LEVELS for name in knowing_levels}
        self.a = Terminal(self, "a", greetings.get("a", b""))
        self.b = Listening(self, "b", greetings.get("b", b""))
        self.operator = Operator(self, "operator", b"ada")
        self._loop_key = self.a.key.derive(loop_label(SITE, self.a.id))
        self.wake_at = START

    def number(self, loop):
        """The newest that the output terminal has for this loop."""
        command, place = self.a.heard[-1][1] if self.a.heard else b"", LOOPS.index(loop)
        seed = command[1:17]
        if len(command) == 18:
            return self._loop_key.tag(seed + bytes([0x80 + place // 4 * 4]))[place % 4 * 8 :][:8]
        return self._loop_key.tag(terminal.number_message(seed, place))[:8]

    def force(self, **loops):
        """Each is made, open, untested, coupled, a number, or the loop whose number it hears."""
        self.forced |= loops
        self.b.say(self.b.report())
        return self

    def run(self, duration_ms):
        ends_at = self.now + duration_ms
        while self.wake_at <= ends_at:
            self.now = self.wake_at
            self.deliver()
        self.now = ends_at
        return self

    def jump(self, duration_ms):
        """As if everything had been suspended for this long."""
        self.now += duration_ms
        self.deliver()

    def deliver(self, *frames):
        """Give the kernel these frames, and let everyone talk until all has been said."""
        kernel, frames = self.kernel, list(frames)
        for _ in range(20):
            for frame in frames:
                kernel.receive(frame, self.now)
            self.wake_at = kernel.tick(self.now)
            assert self.wake_at > self.now
            self.ticks.append(self.now)
            self.events += [(self.now, event) for event in kernel.events]
            kernel.events.clear()
            frames = [answer for sent in kernel.outbox for answer in self._answers(*sent)]
            kernel.outbox.clear()
            talkers = [peer for peer in self.peers if peer.online and not peer.mute]
            frames += filter(None, [peer.speak() for peer in talkers])
            if not frames:
                return
        raise AssertionError("the talk has no end")

    def reason(self, name):
        return self.history(name, 0)[-1][1]

    def history(self, name, since):
        """Each change of an input or output, as (time from `since`, reason's code)."""
        return [
            (at - since, event.reason.code)
            for at, event in self.events
            if at >= since and isinstance(event, Change) and event.name == name
        ]

    def _answers(self, receiver, frame):
        for peer in self.peers:
            with suppress(Rejected):
                if peer.online and peer.id == receiver:
                    payload = peer.caller.receive(Frame(frame), self.now)
                    if payload is not None:
                        peer.heard.append((self.now, payload))
                        yield from filter(None, [] if peer.mute else [peer.answer()])


def at_rest(**options):
    """All links are up, and a cycle has just begun."""
    return Script(**options).run(2 * CYCLE_MS)


def proved(name="signal", **options):
    """An output is picked, and a cycle has just begun."""
    script = at_rest(**options)
    script.operator.ask(name)
    assert script.run(2 * CYCLE_MS).reason(name).startswith("proved")
    return script
