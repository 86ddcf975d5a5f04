"""Runs the centre. Its loop has a thread to itself: the web server and the disk have others."""

import asyncio
import base64
import importlib.resources
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from vitalio import Client, InputError, RefusedError, Site
from vitalio.application import Context
from vitalio.apps import reaction
from vitalio.apps.line import sightings, workers
from vitalio.apps.line.centre import CONTROL, TRAINS, Centre, Json
from vitalio.apps.line.settings import CLIENT, DEFAULT_ADDRESS
from vitalio.apps.line.workers import ANY_PHONE, Worker
from vitalio.apps.panel.extension import PanelView
from vitalio.apps.threads import run_with_saver
from vitalio.clock import now_ms
from vitalio.peer import Peers
from vitalio.web.address import Address
from vitalio.web.certificates import https_for
from vitalio.web.live import LivePages
from vitalio.web.server import add_folder, guarded_app, serve_until_stopped

_TURN_S = 0.05
_FILES_EVERY_S = 0.1
_KEYS_EVERY_MS = 500
_PHONE_CYCLE_MS = 200
_MAX_NAME_CHARACTERS = 64

Record = TypeVar("Record")


def serve(context: Context) -> None:
    duties = workers.read_duties(context.site, workers.workers_of(context.site))
    trains, problem = sightings.recall(context.site, ANY_PHONE in duties.values())
    if problem:
        context.report({"kind": "error", "name": CLIENT, "reason": problem})
    centre, lock = Centre(context.site, duties, os.urandom, now_ms(), trains), threading.Lock()
    for worker in duties.keys() - centre.duties.keys():
        reason = f"{worker.name} was on duty at {worker.work}, which is no longer a work site."
        context.report({"kind": "error", "name": CLIENT, "reason": reason})
    jobs = (partial(job, context, centre, lock) for job in (_decide, _serve_phones))
    run_with_saver(
        context, lambda stop: _keep_files(replace(context, stop=stop), centre, lock), *jobs
    )


def _decide(context: Context, centre: Centre, lock: threading.Lock) -> None:
    site, settings = context.site, centre.settings
    with ExitStack() as stack:
        client = stack.enter_context(closing(Client(site, CLIENT, broker=context.broker)))
        view = stack.enter_context(PanelView(site, CLIENT, context.broker))
        peers = stack.enter_context(Peers(site, CLIENT, context.broker))
        trains = [peers.listen(name, TRAINS) for name in settings.trains]
        controllers = [peers.listen(name, CONTROL) for name in settings.controllers]
        has_told_of_size = False
        while not context.stop.wait(_TURN_S):
            with lock:
                now = now_ms()
                readings = client.read_all()
                centre.turn(readings, now)
                picture = centre.picture(readings, now)
                # Should this thread stall here, what it decided gains no time by it.
                for_ms = now + reaction.lease_ms(site) - now_ms()
                client.demand(centre.demands, for_ms=for_ms, once=centre.single_demands)
                for train in trains:
                    for_ms = now + site.timing.timeout_ms - now_ms()
                    train.publish(centre.word_for_trains, for_ms=for_ms)
                for asked in view.take_commands():
                    if refusal := _obey(centre, asked.body, asked.user, now):
                        asked.refuse(refusal)
                    else:
                        asked.accept()
                for controller in controllers:
                    for command in controller.take_commands():
                        command.answer(_obey_client(centre, command.body, controller.name, now))
                events, centre.events = centre.events, []
            try:
                for controller in controllers:
                    controller.publish(picture["works"])
                view.publish(picture)
            except InputError as error:
                # It grows with each duty, and a display must not take the warnings with it.
                if not has_told_of_size:
                    has_told_of_size = True
                    reason = f"the line cannot be shown: {error} Use shorter names."
                    events.append({"kind": "error", "name": CLIENT, "reason": reason})
            for event in events:
                context.report(event)


def _obey(centre: Centre, command: object, user: str, now: int) -> str | None:
    """Return why not, if it is refused."""
    try:
        match command:
            case {"sign_off": str(name), "work": str(work)}:
                centre.sign_off(Worker(work, name), user)
            case {"declare_empty": list(names), "work": str(work), "warning": warning}:
                centre.declare_empty(work, [*map(str, names)], warning, user, now)
            case _:
                return "unknown-command"
    except RefusedError as error:
        return str(error)
    return None


def _obey_client(centre: Centre, command: object, client: str, now: int) -> str | None:
    """A client is a program, so a declaration must also say who makes it."""
    match command:
        case {"by": str(person)} if person.strip():
            return _obey(centre, command, f"{person[:_MAX_NAME_CHARACTERS]} ({client})", now)
        case {"declare_empty": _}:
            return "no-name"
    return _obey(centre, command, client, now)


def _keep_files(context: Context, centre: Centre, lock: threading.Lock) -> None:
    site, keys_due_at = context.site, 0
    written: dict[str, object] = {}
    told: dict[object, str] = {}

    def tell_once(subject: object, error: InputError) -> None:
        if told.get(subject) != str(error):
            told[subject] = str(error)
            context.report({"kind": "error", "name": CLIENT, "reason": str(error)})

    def save(subject: str, record: Record, write: Callable[[Site, Record], None]) -> bool:
        """Return whether the file holds this record."""
        if record != written.get(subject):
            written.pop(subject, None)
            try:
                write(site, record)
            except InputError as error:
                tell_once(subject, error)
                return False
            written[subject] = record
            told.pop(subject, None)
        return True

    is_last = False
    while True:
        with lock:
            duties, trains = dict(centre.duties), centre.sightings
            # What this write leaves out is no longer saved, even if that duty starts again.
            centre.saved = dict(centre.saved.items() & duties.items())
        if save("trains", trains, sightings.write_sightings):
            with lock:
                centre.saved_sightings = trains
        if save("duties", duties, workers.write_duties):
            with lock:
                centre.saved = dict(duties)
        if now_ms() >= keys_due_at:
            keys_due_at, keys = now_ms() + _KEYS_EVERY_MS, {}
            for worker in workers.workers_of(site)[: workers.MAX_WORKERS]:
                try:
                    keys[worker] = workers.read_key(site, worker)
                except InputError as error:
                    tell_once(worker, error)
            with lock:
                centre.set_keys(keys)
        if is_last:
            return
        is_last = context.stop.wait(_FILES_EVERY_S)


class _PhonePage:
    """It only carries frames: the safe link runs from the centre to the phone's own script."""

    def __init__(self, centre: Centre, lock: threading.Lock) -> None:
        self._centre, self._lock = centre, lock

    def answer(self, body: dict[str, Any], fresh_until: int) -> Json:
        frame = b""
        with suppress(ValueError, TypeError):
            frame = base64.b64decode(body.get("frame", ""), validate=True)
        with self._lock:
            reply = self._centre.answer_phone(body.get("worker"), frame, now_ms())
        return {"is_known": reply is not None, "frame": base64.b64encode(reply or b"").decode()}

    def close(self) -> None:
        """A phone that calls again in time has lost nothing."""


def _serve_phones(context: Context, centre: Centre, lock: threading.Lock) -> None:
    settings = centre.settings
    chosen = context.listen or settings.listen
    address = Address.parse(chosen) if chosen else DEFAULT_ADDRESS
    https = https_for(context.site, CLIENT, address, settings.certificate, settings.key)
    app = guarded_app(address, https)
    add_folder(app, "/", importlib.resources.files("vitalio.apps.line") / "static")
    page = _PhonePage(centre, lock)
    pages = LivePages(lambda _: page, _PHONE_CYCLE_MS, settings.phone_timeout_ms)
    app.router.add_get("/live", pages.handle)
    asyncio.run(serve_until_stopped(app, context, CLIENT, address, https, may_move=not chosen))
