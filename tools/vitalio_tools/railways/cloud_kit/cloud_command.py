"""Run and operate the cloud interlocking."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from vitalio.apps.cloud.cluster import advice
from vitalio.apps.cloud.cluster.bus import Member
from vitalio.apps.cloud.cluster.remote import PATIENCE_S, Remote
from vitalio.apps.cloud.cluster.reports import Change, ClusterStatus
from vitalio.apps.cloud.cluster_file import Cloud
from vitalio.apps.cloud.settings import station_of
from vitalio.apps.station.settings import report_table
from vitalio.broker import Broker
from vitalio.errors import RefusedError
from vitalio.filewatch import watching_files
from vitalio_tools.cli import file_access, options
from vitalio_tools.railways.cloud_kit import status as statuses
from vitalio_tools.system.printing import Printer, print_event, print_row
from vitalio_tools.system.processes import stop_on_signals


def _load(_: click.Context, __: click.Parameter, location: str) -> Cloud:
    file_access.look_over(location)
    cloud = Cloud.load(location)
    file_access.look_over(*(cloud.folder / each for each in cloud.file.stations.values()))
    return cloud


_cloud = click.argument("cloud", callback=_load)
_wait = options.duration(
    "--wait", PATIENCE_S, "How long to wait for the cluster, and then for the effect."
)


def _operates(function: Callable[..., None]) -> Any:
    at = click.option("--controller", metavar="NAME", help="Ask only this controller.")
    return _cloud(options.as_json(at(function)))


@click.group("cloud")
def command() -> None:
    """Run and operate the cloud interlocking. CLOUD is a cloud.toml, or its folder."""


@command.command()
@_cloud
def keys(cloud: Cloud) -> None:
    """Check the cluster's file against its stations, and make the keys that are missing."""
    from vitalio.apps.cloud.cluster.unit import site_for
    from vitalio_tools.railways.cloud_kit.keys import make_keys

    for station in cloud.file.stations:
        for name in cloud.file.units:
            site_for(cloud, station, name)
    made = make_keys(cloud)
    click.echo(f"Made keys for {', '.join(made)}." if made else "Every member has a key already.")


def _runs(function: Callable[..., None]) -> Any:
    return command.command()(_cloud(click.argument("name")(options.as_json(function))))


@_runs
def controller(cloud: Cloud, name: str, as_json: bool) -> None:
    """Run a controller, with its NATS node."""
    from vitalio.apps.cloud.cluster.controller import serve
    from vitalio_tools.railways.cloud_kit.node import running_node

    name, stop = cloud.named("controllers", name), stop_on_signals()
    with (
        Printer(as_json) as printer,
        watching_files(name, cloud.folder, printer),
        running_node(cloud, name, printer),
    ):
        asyncio.run(serve(Member(cloud, name, printer, stop)))


@_runs
@options.broker
def unit(cloud: Cloud, name: str, as_json: bool, broker: str | None) -> None:
    """Run a logic unit."""
    from vitalio.apps.cloud.cluster.unit import serve

    name, address = cloud.named("units", name), Broker.parse(broker) if broker else None
    with Printer(as_json) as printer, watching_files(name, cloud.folder, printer):
        asyncio.run(serve(Member(cloud, name, printer, stop_on_signals(), address)))


@_runs
def observer(cloud: Cloud, name: str, as_json: bool) -> None:
    """Run an observer."""
    from vitalio.apps.cloud.cluster.observer import serve

    name = cloud.named("observers", name)
    with Printer(as_json) as printer, watching_files(name, cloud.folder, printer):
        asyncio.run(serve(Member(cloud, name, printer, stop_on_signals())))


@command.command()
@_operates
@click.argument("stations", metavar="STATION...", nargs=-1, required=True)
@_wait
def upload(
    cloud: Cloud, stations: tuple[str, ...], as_json: bool, controller: str | None, wait_s: int
) -> None:
    """Sign and store a station's logic. Its first version goes live, and later ones on trial."""
    remote = Remote(cloud, controller, wait_s)
    first = []
    for station in [cloud.named("stations", each) for each in stations]:
        version, is_new = remote.upload_version(station)
        number = version.number
        first += [station] if is_new and number == 1 else []
        reason = f"version {number}" + (", on trial" if is_new and number > 1 else "")
        about = {"kind": "upload", "name": station, "state": "stored" if is_new else "unchanged"}
        print_event(about | {"version": number, "reason": reason}, as_json)
        about = {"kind": "digest", "name": station, "state": version.digest}
        print_event(about | {"version": number, "reason": f"of version {number}"}, as_json)
        found = station_of(cloud.site(station))
        report_table(found, station, partial(print_event, as_json=as_json))
    for station in remote.take_over(first) if first else ():
        reason = advice.not_taken(cloud.path, station, 1)
        print_event({"kind": "caution", "name": station, "reason": reason}, as_json)


@command.command()
@_operates
@click.argument("station")
@click.argument("version", type=click.IntRange(min=1), required=False)
@click.option("--digest", help="The one that its upload printed, if that was on another machine.")
@_wait
def switch(
    cloud: Cloud,
    station: str,
    version: int | None,
    digest: str | None,
    as_json: bool,
    controller: str | None,
    wait_s: int,
) -> None:
    """Make the version on trial live, or any other VERSION. Naming the live one ends a trial.

    Status 1 if it is not live in time. It then goes live as soon as that frees no locked route.
    """
    station, remote = cloud.named("stations", station), Remote(cloud, controller, wait_s)
    number = remote.switch(station, version, digest)

    def is_live(status: ClusterStatus) -> bool:
        seen = statuses.computing(status, station)
        is_taken = not status.is_order_ignored(station)
        return is_taken and seen is not None and (seen.live, seen.trial) == (number, None)

    if not is_live(status := remote.wait_until(is_live, wait_s)):
        if status.plan and status.is_order_ignored(station):
            offered = status.plan.with_live(station, number).wish(station).version(number)
            raise RefusedError(
                f"version {number} is ordered for {station}, and its terminal has not taken "
                f"that. {advice.how_to_name(cloud.path, station, offered)}"
            )
        seen = statuses.computing(status, station)
        why = "; ".join(seen.differences) if seen else "no unit computes the station"
        raise RefusedError(
            f"version {number} is ordered, and not live yet ({why or 'it is settling'}). It goes "
            "live once both versions hold the same locks, or no route is set."
        )
    about = {"kind": "switch", "name": station, "state": "live", "version": number}
    print_event(about | {"reason": f"version {number}"}, as_json)


def _add_order(action: str, text: str) -> None:
    @command.command(action, help=text)
    @_operates
    @click.argument("station")
    @_wait
    def order(
        cloud: Cloud, station: str, as_json: bool, controller: str | None, wait_s: int
    ) -> None:
        station, remote = cloud.named("stations", station), Remote(cloud, controller, wait_s)
        seal = remote.change(Change.model_validate({"action": action, "name": station}))
        role, state = ("active", "running") if action == "start" else ("stopped", "stopped")

        def is_done(status: ClusterStatus) -> bool:
            return statuses.confirms(status, station, role, seal)

        if not is_done(remote.wait_until(is_done, wait_s)):
            raise RefusedError(
                f"the {action} is ordered, and {station} has not confirmed it. Look at "
                f"{advice.command(cloud.path, 'status')}."
            )
        print_event({"kind": "station", "name": station, "state": state}, as_json)


_add_order("start", "Start a station's logic again, with the locks that it had.")
_add_order("stop", "Stop a station's logic. Its signals drop, and its locks remain.")


@command.command()
@_operates
@click.argument("unit")
@click.option("--undo", is_flag=True, help="Let the unit be given work again.")
@_wait
def drain(
    cloud: Cloud, unit: str, undo: bool, as_json: bool, controller: str | None, wait_s: int
) -> None:
    """Move a unit's stations to other units. After status 0, it may be switched off."""
    unit, remote = cloud.named("units", unit), Remote(cloud, controller, wait_s)
    remote.change(Change(action="restore" if undo else "drain", name=unit))

    def is_empty(status: ClusterStatus) -> bool:
        is_drained = status.plan is not None and unit in status.plan.drained
        return is_drained and not statuses.stations_of(status, unit)

    if not undo and not is_empty(status := remote.wait_until(is_empty, wait_s)):
        raise RefusedError(
            f"{unit} still has {', '.join(statuses.stations_of(status, unit)[:10]) or 'work'}, "
            "since no other unit computes there yet. Start one that has free segments. The drain "
            "stays ordered until `--undo`."
        )
    print_event({"kind": "unit", "name": unit, "state": "restored" if undo else "drained"}, as_json)


@command.command()
@_operates
def status(cloud: Cloud, as_json: bool, controller: str | None) -> None:
    """Show the controllers, observers, units and stations. Status 1 without a majority."""
    found = Remote(cloud, controller).status()
    for event in statuses.as_events(cloud.file, found, cloud.path):
        print_event(event, as_json)
    if found.is_read_only:
        raise RefusedError(
            "the store takes no writes, so nothing can be changed. A node's disk may be full, or "
            "the majority just lost. Look at the controllers' events."
        )
    if not found.has_store:
        raise RefusedError("no majority of the nodes answers, so this may be out of date.")


@command.command()
@click.option("--quick", is_flag=True, help="Ten stations and one kill, not a hundred and three.")
@options.as_json
def benchmark(quick: bool, as_json: bool) -> None:
    """Measure stations per logic unit, and the time of a change-over."""
    from vitalio_tools.railways.cloud_kit.benchmark import measure

    for figure in measure(10, 2, 1) if quick else measure(100, 20, 3):
        print_row(figure.as_json(), figure.as_text(), as_json)
