"""The onboard unit as a program, on serial lines."""

import os
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

import serial

from vitalio.application import Context
from vitalio.apps.tags.onboard import Outputs
from vitalio.apps.tags.serial_lines import LineSplitter
from vitalio.apps.tags.settings import line_of
from vitalio.apps.tags.unit import Report, Unit, call_manager, call_terminals
from vitalio.clock import now_ms
from vitalio.errors import InputError
from vitalio.peer import Peers
from vitalio.site.problems import suggestion

STEP_MS = 20
CAB_EVERY_MS = 100
_READ_BYTES = 4096


@dataclass(frozen=True)
class Ports:
    reader_a: str
    reader_b: str
    odometer: str
    cab: str  # It may be the odometer's.
    baud: int


class _Port:
    """It never waits. One that fails is silent, which the unit takes for the fault that it is."""

    def __init__(self, name: str, baud: int, reopen_ms: int, report: Report) -> None:
        self._name, self._reopen_ms, self._report = name, reopen_ms, report
        self._reopen_at = 0
        try:
            self._serial = serial.Serial(name, baud, timeout=0, write_timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{name}: cannot be opened ({error}). Check the name, that you may use it, and "
                "that no other program has it."
            ) from None

    def close(self) -> None:
        self._serial.close()

    def read(self, now: int) -> bytes:
        try:
            if not self._serial.is_open and now >= self._reopen_at:
                self._reopen_at = now + self._reopen_ms
                self._serial.open()
                self._report({"kind": "port", "name": self._name, "state": "up"})
            return self._serial.read(_READ_BYTES) if self._serial.is_open else b""
        # Setting up a port that has just vanished raises termios.error, which is no OSError.
        except Exception as error:
            if self._serial.is_open:
                self._reopen_at = now + self._reopen_ms
                about = {"kind": "port", "name": self._name}
                self._report(about | {"state": "down", "reason": str(error)})
                with suppress(OSError):
                    self._serial.close()
            return b""

    def write(self, line: bytes) -> None:
        # Nothing is queued behind an unsent line: a late RUN would hold the brake off.
        with suppress(OSError):
            if self._serial.is_open and not self._serial.out_waiting:
                self._serial.write(line)


def cab_line(outputs: Outputs) -> bytes:
    if not outputs.may_run or outputs.leading is None:
        return b"BRAKE\r\n"
    return f"RUN {outputs.leading.name} {outputs.permitted_m_s * 3.6:.1f}\r\n".encode()


def _listen(ports: list[_Port], silence_ms: int) -> tuple[int, list[bytes]]:
    """The time, and all that each port had sent by then.

    A count that is newer than its time makes the next ones show too low a speed. So reading that
    has stalled is repeated, until the silence is long enough to be a fault.
    """
    heard, began = [b""] * len(ports), now_ms()
    while True:
        now = now_ms()
        heard = [data + port.read(now) for data, port in zip(heard, ports, strict=True)]
        if now_ms() - now <= STEP_MS or now - began > silence_ms:
            return now, heard


def _tell(cab: _Port, odometer: _Port, outputs: Outputs) -> None:
    if cab is odometer:
        cab.write(cab_line(outputs) + outputs.challenge)  # A second write would be dropped.
        return
    cab.write(cab_line(outputs))
    if outputs.challenge:
        odometer.write(outputs.challenge)


def run_onboard(context: Context, train: str, ports: Ports) -> None:
    line = line_of(context.site)
    if train not in line.trains:
        raise InputError(f"there is no train {train!r}. {suggestion(train, line.trains)}")
    sources = [ports.reader_a, ports.reader_b, ports.odometer]
    if ports.cab != ports.odometer:
        sources.append(ports.cab)
    if len(set(map(os.path.realpath, sources))) < len(sources):
        raise InputError("each line needs its own port. Only the cab may share the odometer's.")
    with ExitStack() as stack:
        peers = stack.enter_context(Peers(context.site, train, context.broker))
        link, terminals = call_manager(peers, line, train), call_terminals(peers, line, train)
        # A device that was unplugged starts its count anew, so its silence must be noticed first.
        reopen_ms = line.reading.silence_ms + CAB_EVERY_MS
        opened = [
            stack.enter_context(closing(_Port(name, ports.baud, reopen_ms, context.report)))
            for name in sources
        ]
        cab, from_cab = opened[-1], LineSplitter()
        stack.callback(cab.write, b"BRAKE\r\n")
        unit = Unit(line, train, link, context.report, now_ms(), terminals)
        context.report({"kind": "ready", "name": train})
        might_run, tell_at, began = False, 0, now_ms()
        is_too_slow = False
        while not context.stop.wait(STEP_MS / 1000):
            now, heard = _listen(opened, line.reading.silence_ms)
            # The pattern allows for one more step like the last. A RUN that comes later than that
            # may find the cab braking by itself, and would start the brake's delay again.
            run_by, began = now + min(now - began, CAB_EVERY_MS), now
            # First, so that a reset never covers a fault that the driver has yet to see.
            if b"ACK" in from_cab.feed(heard[-1]):
                unit.acknowledge()
            outputs = unit.step(now, heard[0], heard[1], heard[2])
            if outputs.may_run and now_ms() > run_by:
                # A RUN that the next step makes up for is no news.
                if not is_too_slow and now_ms() > tell_at + CAB_EVERY_MS:
                    is_too_slow = True
                    late = f"a step took {now_ms() - began} ms, and {run_by - began} were allowed"
                    unit.tell("too-slow", f"RUN is withheld: {late}")
                continue
            if now >= tell_at or outputs.may_run != might_run:
                _tell(cab, opened[2], outputs)
                might_run, tell_at = outputs.may_run, now + CAB_EVERY_MS
                if is_too_slow and might_run:
                    is_too_slow = False
                    unit.tell("in-time", "RUN is sent again")
