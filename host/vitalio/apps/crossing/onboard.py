"""The program on the train: its radio link, and the cab's page."""

import asyncio
import importlib.resources
import ipaddress
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from aiohttp import web

from vitalio.application import Context
from vitalio.apps.crossing.cab import GOOD, TOLD, Cab, Display
from vitalio.apps.crossing.memory import is_worth_writing, memory_path, recall, write_memory
from vitalio.apps.crossing.position import Fix
from vitalio.apps.crossing.settings import CLIENT, PAGE_TIMEOUT_MS, SEND_EVERY_MS, settings_of
from vitalio.apps.threads import run_with_saver
from vitalio.clock import now_ms
from vitalio.files import write_failure
from vitalio.pipe import Pipe
from vitalio.site.access import broker_for
from vitalio.site.keys import read_key
from vitalio.site.rules import party_id
from vitalio.web.address import Address
from vitalio.web.certificates import https_for
from vitalio.web.live import LivePages
from vitalio.web.server import add_folder, guarded_app, serve_until_stopped

DEFAULT_ADDRESS = Address("127.0.0.1", 8530)
# Beyond the spare ports of that, so that a driver's bookmark finds no forgotten simulator.
SIMULATED_ADDRESS = Address("127.0.0.1", 8560)
_TURN_MS = 50
_SAVE_AGAIN_S = 1

# Given a frame that was sent, returns those that arrive. A simulator puts its interference here.
Air = Callable[[bytes], Iterable[bytes]]


class Onboard:
    def __init__(
        self,
        context: Context,
        name: str,
        fix: Callable[[], Fix | None],
        air: Air = lambda frame: (frame,),
        memory_file: Path | None = None,
        lacks_rmc: Callable[[], bool] = lambda: False,
        is_simulated: bool = False,
    ) -> None:
        site = context.site
        self._context, self.name, self._fix, self._air = context, name, fix, air
        self._lacks_rmc = lacks_rmc
        self._default_address = SIMULATED_ADDRESS if is_simulated else DEFAULT_ADDRESS
        # Another program may come to answer at a page's address.
        self.identity = {"site": site.id.hex(), "cab": name, "is_simulated": is_simulated}
        self._broker = broker_for(site, name, context.broker)
        self._memory_path = memory_file or memory_path(site, name)
        key, memory = read_key(site, name), recall(self._memory_path)
        self._cab = Cab(site, name, key, os.urandom, now_ms(), memory)
        # Until when each open page has proved that it can sound.
        self._sounding: dict[object, int] = {}
        self._lock = threading.Lock()
        self._told: dict[str, Any] = {}

    def run(self) -> None:
        """Until the context says stop."""
        run_with_saver(self._context, self._keep_memory, self._keep_link, self._serve_page)

    def display(self) -> Display:
        """Decided afresh for each caller, so that no stalled thread can leave an old one."""
        with self._lock:
            fix = self._fix()
            display = self._cab.turn(fix, now_ms(), self._lacks_rmc())
            event = {"kind": "cab", "name": self.name} | {x: getattr(display, x) for x in TOLD}
            if event != self._told:
                self._told = event
                more = {"distance_m": display.distance_m, "text": _in_words(display)}
                self._context.report(event | more)
        return display

    def hear_of_sound(self, page: object, until: int | None) -> None:
        """None is a page that has closed. Any open one may be the driver's, so all must sound."""
        with self._lock:
            if until is None:
                self._sounding.pop(page, None)
            else:
                self._sounding[page] = until
            self._cab.can_sound_until = min(self._sounding.values(), default=0)

    def confirm_position(self, doubt: object) -> None:
        with self._lock:
            was = self._cab.tracker.doubt
            if self._cab.confirm_position(doubt):
                event = {"kind": "position", "name": self.name, "state": "confirmed"}
                self._context.report(event | {"reason": f"by the driver, after: {was}"})

    def moved_by_hand(self) -> None:
        """For a simulator, which puts its train where no train could have run."""
        with self._lock:
            self._cab.tracker.start_afresh()

    def _keep_memory(self, stop: threading.Event) -> None:
        """It writes at the start too, so that a disk that cannot keep a doubt is known early."""
        saved, has_failed, is_last = None, False, False
        while not is_last:
            is_last = stop.wait(_SAVE_AGAIN_S if has_failed else _TURN_MS / 1000)
            with self._lock:
                memory = self._cab.memory
            try:
                if is_worth_writing(memory, saved):
                    saved = None
                    write_memory(self._memory_path, memory)
                    saved, has_failed = memory, False
            except OSError as error:
                if not has_failed:
                    risk = (
                        "After a restart, the driver must check the position. "
                        "The warning will sound until the crossing is heard."
                    )
                    reason = write_failure(self._memory_path, error, risk)
                    self._context.report({"kind": "error", "name": self.name, "reason": reason})
                has_failed = True

    def _keep_link(self) -> None:
        link, site = self._cab.link, self._context.site
        with closing(Pipe(self._broker, site.id, party_id(self.name))) as pipe:
            while not self._context.stop.is_set():
                frames = [each for sent in pipe.receive(_TURN_MS) for each in self._air(sent)]
                with self._lock:
                    for frame in frames:
                        link.receive(frame, now_ms())
                self.display()
                with self._lock:
                    said = link.speak(now_ms())
                if said:
                    pipe.send(party_id(CLIENT), said)

    def _serve_page(self) -> None:
        context = self._context
        chosen = context.listen or settings_of(context.site).cabs[self.name].listen
        address = Address.parse(chosen) if chosen else self._default_address
        https = https_for(context.site, f"cab-{self.name}", address)
        app = guarded_app(address, https)
        add_folder(app, "/", importlib.resources.files("vitalio.apps.crossing") / "static")
        pages = LivePages(lambda request: _Page(self, request), SEND_EVERY_MS, PAGE_TIMEOUT_MS)
        app.router.add_get("/live", pages.handle)
        asyncio.run(
            serve_until_stopped(app, context, "cab-page", address, https, may_move=not chosen)
        )


class _Page:
    def __init__(self, onboard: Onboard, request: web.Request) -> None:
        self._onboard = onboard
        # The page has no login, so only the cab's own computer may vouch for a position.
        self._is_in_the_cab = ipaddress.ip_address(request.remote or "0.0.0.0").is_loopback

    def answer(self, body: dict[str, Any], fresh_until: int) -> dict[str, Any]:
        onboard = self._onboard
        onboard.hear_of_sound(self, fresh_until if body.get("can_sound") is True else 0)
        if self._is_in_the_cab and now_ms() < fresh_until:
            onboard.confirm_position(body.get("trust"))
        shown = asdict(onboard.display()) | onboard.identity
        return shown if self._is_in_the_cab else shown | {"doubt": None}

    def close(self) -> None:
        self._onboard.hear_of_sound(self, None)


def _in_words(display: Display) -> str:
    words = [f"{display.road}: {display.screen} screen", *display.anomalies]
    if display.position != GOOD:
        words.append(f"position: {display.position}")
    if not display.can_sound:
        words.append("sound is not proved")
    return ", ".join(words)
