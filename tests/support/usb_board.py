"""A real MicroPython behind a pseudo-terminal, which mpremote takes for a board on USB.

The PC's interpreter has the raw REPL. This adds what a board has besides: boot.py and main.py at
power-up, Ctrl-C, soft and hard resets, and pins that keep their levels until the power goes.
"""

import os
import select
import signal
import socket
import subprocess
import threading
import tty

from support.needs import need_program
from vitalio_tools.virtual.bench.runtime import HEAP_KB, Runtime

COMMAND_BEGINS = b"\x05A\x01"
_OS = """
from uos import *
class uname:
    machine, release = {machine!r}, {release!r}
"""
_START = """
import sys
sys.path[:0] = [{stand_ins!r}, 'lib']
def _start(names):
    from onboard import clock, machine, network
    from onboard.world import world
    world.join({port}, {chip!r})
    machine.unique_id = lambda: b'\\x24\\x0a\\xc4\\x00\\x00\\x01'
    machine._TELL_EVERY_US = 0
    sys.modules.update(machine=machine, network=network, time=clock)
    try:
        for name in names:
            try:
                source = open(name).read()
            except OSError:
                continue
            world.tell('runs ' + name)
            exec(compile(source, name, 'exec'), globals())
    except BaseException as error:
        sys.print_exception(error)
_start({names!r})
"""
_MCU_NAMES = {"esp32": "ESP32", "esp32s3": "ESP32-S3", "esp32c3": "ESP32-C3"}


class UsbBoard:
    """`on_command` is called, with the board at rest, as each command from the host begins."""

    def __init__(self, folder, chip="esp32", release="1.29.0"):
        self._runtime = Runtime("micropython", need_program("micropython"))
        self._chip, self._stand_ins = chip, folder / "stand-ins"
        self._runtime.install_stand_ins(self._stand_ins)
        machine = f"Generic module with {_MCU_NAMES[chip]}"
        (self._stand_ins / "os.py").write_text(_OS.format(machine=machine, release=release))
        self.flash = folder / "flash"
        self.flash.mkdir()
        self.on_command = lambda: None
        self._thread = None

    def __enter__(self):
        return self.plug_in()

    def __exit__(self, *_):
        self.unplug()

    def files(self):
        paths = (path for path in self.flash.rglob("*") if path.is_file())
        return {path.relative_to(self.flash).as_posix(): path.read_bytes() for path in paths}

    def plug_in(self):
        self.unplug()
        self.pins, self.ran, self.console = {}, [], b""
        self.commands = self.bytes_carried = self.most_bytes_unfed = 0
        self.watchdog_ms, self._fed_at = None, 0
        self.is_at_prompt = self.is_cut = self.is_hung = False
        self._usb, self._host_end = _raw_terminal()
        self.port = os.ttyname(self._host_end)
        self._thread = threading.Thread(target=self._bridge, daemon=True)
        self._thread.start()
        return self

    def unplug(self):
        if self._thread:
            self.is_cut = True
            self._thread.join()
            self._thread = None

    def hang_for_one_ctrl_c(self):
        """Then it resets, as its watchdog would make it, and that Ctrl-C is lost."""
        self._process.send_signal(signal.SIGSTOP)
        self.is_hung = True

    def _bridge(self):
        with socket.socket(type=socket.SOCK_DGRAM) as self._world:
            self._world.bind(("127.0.0.1", 0))
            self._world.setblocking(False)
            os.set_blocking(self._usb, False)
            self._boot(["boot.py", "main.py"])
            try:
                while not self.is_cut:
                    self._carry()
            finally:
                self._stop()
                os.close(self._usb)
                os.close(self._host_end)

    def _boot(self, names, typed=b""):
        self._uart, board_end = _raw_terminal()
        port, stand_ins = self._world.getsockname()[1], str(self._stand_ins)
        start = _START.format(stand_ins=stand_ins, port=port, chip=self._chip, names=names)
        command = [self._runtime.program, "-X", f"heapsize={HEAP_KB}K", "-i", "-c", start]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), board_end)
        home = {"HOME": stand_ins}
        self._process = subprocess.Popen(command, cwd=self.flash, env=home, **streams)
        os.close(board_end)
        self._typed, self._said, self.is_at_prompt = typed, b"", False
        self._is_interruptible = "main.py" in names

    def _stop(self):
        self._process.kill()
        os.close(self._uart)
        return self._process.wait()

    def _carry(self):
        ready = select.select([self._world, self._usb, self._uart], [], [], 0.02)[0]
        while select.select([self._world], [], [], 0)[0]:
            self._hear(self._world.recv(200).decode().split())
        if self._uart in ready:
            self._from_board()
        if self._usb in ready:
            self._from_host(os.read(self._usb, 4096))
        # The interpreter throws away what is typed before its first prompt.
        if self._typed and self.is_at_prompt and not self.is_cut:
            self._typed = self._typed[os.write(self._uart, self._typed) :]

    def _from_host(self, data):
        self.bytes_carried += len(data)
        if self.is_hung:
            self.is_hung = b"\x03" not in data
            if not self.is_hung:
                self._process.kill()
            return
        if COMMAND_BEGINS in data:
            self.commands += 1
            self.on_command()
        # Each one, since a process that is still starting may inherit an order to ignore it.
        if b"\x03" in data and self._is_interruptible and not self.is_at_prompt:
            self._process.send_signal(signal.SIGINT)
        self._typed += data

    def _from_board(self):
        try:
            data = os.read(self._uart, 4096)
        except OSError:
            data = b""
        if data:
            self._said = self._said[-3:] + data
            self._to_host(data)
            self.is_at_prompt |= b">>> " in self._said
            return
        status = self._process.wait()
        self._stop()
        if status == 0:
            self._to_host(b"MPY: soft reboot\r\n")
            self._boot(["boot.py"], typed=b"\x01")
        elif status == -signal.SIGINT:  # Ctrl-C came while the interpreter had no handler
            self._boot(["boot.py"], typed=self._typed)
        else:
            self.watchdog_ms = None
            self._boot(["boot.py", "main.py"])

    def _to_host(self, data):
        self.console += data
        self.bytes_carried += len(data)
        if select.select([], [self._usb], [], 0)[1]:
            os.write(self._usb, data)

    def _hear(self, words):
        match words:
            case ["pin", pin, level]:
                self.pins[int(pin)] = int(level)
            case ["float", pin]:
                self.pins.pop(int(pin), None)
            case ["runs", name]:
                self.ran.append(name)
            case ["feed", timeout_ms]:
                if self.watchdog_ms:
                    unfed = self.bytes_carried - self._fed_at
                    self.most_bytes_unfed = max(self.most_bytes_unfed, unfed)
                self.watchdog_ms, self._fed_at = int(timeout_ms), self.bytes_carried


def _raw_terminal():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    return ours, theirs
