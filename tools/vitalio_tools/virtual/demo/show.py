"""Puts a demo together from the real parts, plays its story, and clears everything away."""

import importlib
import secrets
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from rich.live import Live

from vitalio import Client, InputError, RefusedError, Site
from vitalio.apps.panel.users import set_password
from vitalio.paths import Endpoint
from vitalio_tools import templates
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system import kits
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.printing import Printer, read_events
from vitalio_tools.system.processes import VITALIO, Supervised, stop_on_signals
from vitalio_tools.system.threads import Background
from vitalio_tools.virtual.controls import Workbench
from vitalio_tools.virtual.demo.stage import CurtainError, Script, Stage
from vitalio_tools.virtual.demo.view import render

_READING_TIME_S = 2.0
_USER = "demo"


def play(
    template: str,
    seconds: float | None,
    as_json: bool,
    broker_url: str | None,
    is_live: bool,
    direct: Endpoint | None = None,
) -> None:
    stop = stop_on_signals()
    failures: list[str] = []

    def verifier_ended(status: int) -> None:
        failures.append(f"the verifier ended with status {status}.")
        stop.set()

    with ExitStack() as stack, suppress(CurtainError):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vitalio-demo-")))
        site = templates.create_site(folder / template, template).with_direct(direct)
        if template not in kits.modules("story"):
            raise InputError(f"the template {template!r} has no story. `vitalio init` takes it.")
        story = importlib.import_module(kits.modules("story")[template])
        script = Script((lambda event: None) if is_live else stack.enter_context(Printer(as_json)))
        broker = site.broker(broker_url or f"mqtt://127.0.0.1:{free_port()}")
        if not broker_url:
            stack.enter_context(EmbeddedBroker(broker, folder / "broker", report=script))
        run = [*VITALIO, "run", str(site.folder), "--json", "--broker", str(broker)]
        run += ["--direct", str(direct)] if direct else []
        stack.enter_context(Supervised(run, read_events("run", script), on_exit=verifier_ended))
        workbench = stack.enter_context(Workbench(site, broker, script))
        client = Client(site, broker=broker, user=_USER)
        stack.callback(client.close)
        # With a time limit, the story must not dawdle.
        reading_time_s = min(_READING_TIME_S, (seconds or 1000) / 60) if is_live else 0
        stage = Stage(site, workbench, client, script, stop, reading_time_s)
        stack.enter_context(stage.resources)
        if is_live:
            stack.enter_context(Live(get_renderable=lambda: render(stage), refresh_per_second=15))
        if seconds is not None:
            timer = threading.Timer(seconds, stop.set)
            timer.start()
            stack.callback(timer.cancel)
        if "panel" in site.applications:
            # Hashing a password takes a moment, which the story need not wait for.
            stack.enter_context(Background(lambda _: _make_login(site, script)))
        story.tell(stage)
        stage.say("The end.")
        if is_live or seconds is not None:
            stop.wait()
    if failures:
        raise RefusedError(failures[0])


def _make_login(site: Site, script: Script) -> None:
    password = secrets.token_hex(5)
    set_password(site, _USER, password)
    text = f"log in to the panel as {_USER}, with the password {password}"
    script({"kind": "password", "name": _USER, "password": password, "text": text})
