"""Set, cancel, release and list routes."""

import math
import sys
from typing import Any

import click

from vitalio import Site
from vitalio.installed import load
from vitalio.site.site import known
from vitalio_tools.cli import options
from vitalio_tools.railways.signaller_commands import (
    find_route,
    find_route_to_cancel,
    fingerprint_of,
    interlockings,
    locked_as,
    signaller,
)
from vitalio_tools.railways.station_kit import acts
from vitalio_tools.railways.station_kit.working import working_events
from vitalio_tools.system.printing import print_event


@click.group("route")
def command() -> None:
    """Set, cancel and list the routes of a running `station` or `tags`."""


@command.command("set")
@options.site
@click.argument("route")
@options.as_a_client
def set_route(site: Site, route: str, as_json: bool, broker: str | None, client: str) -> None:
    """Ask for a route, and wait until it is set. Status 1 if it is refused."""
    application, route = find_route(site, route)
    with signaller(site, application, client, broker) as link:
        event = link.set_route(route, fingerprint_of(site, application, route))
    print_event(event, as_json)
    sys.exit(1 if event["state"] == "refused" else 0)


@command.command("hand")
@options.site
@click.argument("route")
@acts.by_whom
@acts.at_which
@options.as_a_client
def hand(
    site: Site,
    route: str,
    by: str | None,
    at: str | None,
    as_json: bool,
    broker: str | None,
    client: str,
) -> None:
    """Lock a route for a hand signal. Give that only once this ends with status 0."""
    user, application = acts.person(by), acts.application_of(site, at)
    route = known("route", route, load(application, "settings").route_names(site))
    with signaller(site, application, client, broker, user) as link:
        event = link.hand_route(route, fingerprint_of(site, application, route))
    print_event(event, as_json)
    sys.exit(0 if event["state"] == "set" else 1)


acts.add_release(command, "route", "every train in it or approaching it stands, and will stay")


@command.command("cancel")
@options.site
@click.argument("route")
@options.as_a_client
def cancel(site: Site, route: str, as_json: bool, broker: str | None, client: str) -> None:
    """Take a route back. It stays locked for as long as a train may need it."""
    application, route = find_route_to_cancel(site, route, client, broker)
    with signaller(site, application, client, broker) as link:
        if state := link.reach():
            route = locked_as(state, route) or route
        refusal = link.ask("cancel", route=route)
        state = None if refusal else link.reach()
    event = {"kind": "route", "name": route}
    if refusal:
        event |= {"state": "refused", "reason": refusal}
    elif state is None:
        event |= {"state": "cancelled", "reason": "too much is locked or blocked to say what stays"}
    elif lock := state["routes"].get(route):
        event = _lock_event(route, lock)
    else:
        event |= {"state": "released", "reason": "cancelled"}
    print_event(event, as_json)
    sys.exit(1 if refusal else 0)


@command.command("list")
@options.site
@options.as_a_client
def list_routes(site: Site, as_json: bool, broker: str | None, client: str) -> None:
    """Show what is locked, blocked or held, and where the trains of a tagged line are."""
    for application in interlockings(site):
        with signaller(site, application, client, broker) as link:
            state = link.status()
        reason = f"routes locked: {len(state['routes'])}"
        if waiting := state["restart_locked"]:
            reason += f"; counted as locked since the start: {waiting}"
        about = {"kind": "interlocking", "name": application}
        print_event(about | {"state": "locked" if waiting else "ready", "reason": reason}, as_json)
        for name, lock in state["routes"].items():
            print_event(_lock_event(name, lock), as_json)
        for name in state.get("vanished", ()):
            reason = "its train is taken to be there, until `vitalio section empty` says otherwise"
            lost = {"kind": "section", "name": name, "state": "vanished", "reason": reason}
            print_event(lost, as_json)
        for event in working_events(application, state["working"]) if state.get("working") else ():
            print_event(event.as_json(), as_json)
        for name, train in state.get("trains", {}).items():
            print_event(_train_event(name, train), as_json)


def _lock_event(route: str, lock: dict[str, Any]) -> dict[str, Any]:
    reason = f"holds {' '.join(lock['sections'])}"
    if lock.get("release_in_ms"):
        reason += f"; the release time has {math.ceil(lock['release_in_ms'] / 1000)} s to run"
    details = {key: value for key, value in lock.items() if key != "phase"}
    return {"kind": "lock", "name": route, "state": lock["phase"], "reason": reason} | details


def _train_event(name: str, train: dict[str, Any]) -> dict[str, Any]:
    reason = f"holds {' '.join(train['blocks']) or 'nothing'}"
    reason += "" if train["has_radio"] else "; out of radio contact"
    reason += "" if train["fault"] == "none" else f"; fault: {train['fault']}"
    state = "unplaced" if not train["placed"] else "placed" if train["blocks"] else "removed"
    return {"kind": "train", "name": name, "state": state, "reason": reason} | train
