"""Measure reaction times, capacity and false drops."""

import gc
import math
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import click

from vitalio.broker import Broker
from vitalio.paths import Endpoint
from vitalio.site.schema import DEFAULT_VERIFIER
from vitalio_tools.cli import options
from vitalio_tools.evidence.benchmarks import capacity, footprint, reaction, wifi
from vitalio_tools.evidence.benchmarks.figure import Figure
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.printing import print_row
from vitalio_tools.virtual.bench.runtime import best_runtime

PARTS = (
    "drop",
    "crowd",
    "blackout",
    "capacity",
    "split",
    "timeout",
    "heap",
    "traffic",
    "paths",
    "wifi",
)
# The others say little in a few seconds.
QUICK_PARTS = ("drop", "crowd", "blackout", "capacity", "heap", "traffic", "paths")
_SWITCH_S = 0.0005


@click.command("benchmark")
@click.option("--quick", is_flag=True, help="About a minute, instead of about 30 minutes.")
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="Run just this part.")
@click.option("--contacts", type=click.IntRange(8, 16_000), default=10_000, show_default=True)
@click.option(
    "--load-seconds",
    type=click.IntRange(1, 86_400),
    default=600,
    show_default=True,
    help="How long those contacts are carried.",
)
@click.option(
    "--hours",
    type=click.FloatRange(0.01, 100_000),
    help="Virtual hours for each row of false drops. [default: 100 with both paths, else 4]",
)
@click.option("--strict", is_flag=True, help="End with status 1 if a target is missed.")
@options.as_json
@options.broker
def command(
    quick: bool,
    only: tuple[str, ...],
    contacts: int,
    load_seconds: int,
    hours: float | None,
    strict: bool,
    as_json: bool,
    broker: str | None,
) -> None:
    """Measure reaction times, capacity and false drops, with virtual boards.

    It needs a quiet machine. With --broker, that broker gets thousands of messages a second.
    """
    if hours is not None and math.isnan(hours):
        raise click.BadParameter("nan is not a number of hours.", param_hint="--hours")
    has_missed = False
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vitalio-")))
        address = Broker.parse(broker) if broker else Broker("127.0.0.1", free_port())
        if direct := options.given_direct():
            address = replace(address, direct={DEFAULT_VERIFIER: direct})
        kind = broker or stack.enter_context(EmbeddedBroker(address, folder / "broker")).kind
        machine = {
            "system": f"{platform.system()} {platform.machine()}",
            "cores": os.cpu_count(),
            "python": platform.python_version(),
            "boards": f"virtual, on {best_runtime().name}, at speed 1",
            "broker": kind,
        }
        text = ", ".join(f"{key} {value}" for key, value in machine.items())
        print_row({"kind": "machine", "name": "machine"} | machine, text, as_json)
        # The bench and the verifier share this process, and must not wait for each other.
        sys.setswitchinterval(_SWITCH_S)
        gc.freeze()
        parts = _parts(folder, address, contacts, load_seconds, hours, quick)
        for part in only or (QUICK_PARTS if quick else PARTS):
            for figure in parts[part]():
                print_row(figure.as_json(), figure.as_text(), as_json)
                has_missed |= figure.is_met is False
    if strict and has_missed:
        raise SystemExit(1)


def _each_way(broker: Broker) -> list[Broker]:
    """MQTT alone, and both paths."""
    direct = broker.direct or {DEFAULT_VERIFIER: Endpoint("127.0.0.1", free_port())}
    return [replace(broker, direct={}), replace(broker, direct=direct)]


def _parts(
    folder: Path, broker: Broker, contacts: int, load_s: int, hours: float | None, quick: bool
) -> dict[str, Callable[[], Iterable[Figure]]]:
    return {
        "drop": lambda: reaction.drop_figures(folder, broker, 16 if quick else 512),
        "crowd": lambda: reaction.crowded_drops(folder, broker, 16 if quick else 512),
        "blackout": lambda: (
            reaction.blackout(folder, each, 1 if quick else 20) for each in _each_way(broker)
        ),
        "capacity": lambda: capacity.capacity_figures(
            folder, broker, contacts, long_s=3 if quick else load_s, short_s=1 if quick else 30
        ),
        "split": lambda: [capacity.two_verifiers(folder, broker, contacts, 2 if quick else 30)],
        "timeout": lambda: [reaction.shortest_timeout(folder, broker, 3 if quick else 60)],
        "heap": lambda: footprint.board_figures(folder, broker, 2.2 if quick else 20),
        "traffic": lambda: (
            footprint.traffic(loops, cycle_ms) for cycle_ms in (200, 2000) for loops in (2, 16)
        ),
        "paths": lambda: wifi.with_both_paths(hours or (0.02 if quick else 100)),
        # With one path, drops are common enough to be counted in a few hours.
        "wifi": lambda: wifi.with_mqtt_alone(hours or (0.02 if quick else 4)),
    }
