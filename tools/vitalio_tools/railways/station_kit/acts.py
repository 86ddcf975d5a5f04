"""Makes the commands by which a named person stops, blocks, moves and releases things."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import click

from vitalio import Site
from vitalio.apps.station.picture import things
from vitalio.apps.station.requests import Action, Thing
from vitalio.apps.station.table import OPPOSITE
from vitalio.errors import InputError, VitalioError
from vitalio.installed import load
from vitalio.site.site import as_written_in_site, known
from vitalio_tools.cli import options
from vitalio_tools.railways.signaller_commands import signaller
from vitalio_tools.system.printing import print_event
from vitalio_tools.system.user import login_name

_MAX_NAME = 64
_APPLICATIONS = "station", "cloud"
# These end something, so they must work whatever has become of the table's file.
_UNDOING = "free", "unblock", "withdraw"
_SEQUELS = {
    "release": ". Nothing changes until `confirm`",
    "confirm": ". `vitalio route list` shows the timer",
}

by_whom = click.option("--by", metavar="NAME", help="Who does it.  [default: your login]")
at_which = click.option(
    "--at", type=click.Choice(_APPLICATIONS), help="Which interlocking, if the site has both."
)


def person(by: str | None) -> str:
    user = (login_name() if by is None else by).strip()
    if not 0 < len(user) <= _MAX_NAME or not user.isprintable():
        raise InputError(f"give a person's name with --by, in 1 to {_MAX_NAME} characters.")
    return user


def application_of(site: Site, at: str | None) -> str:
    """Both may use one name for different things, so neither is guessed."""
    first, *others = _applications_of(site, at)
    if others:
        raise InputError(f"{site.path}: has a [station] and a [cloud] table. Choose one with --at.")
    return first


def add_act(group: click.Group, action: Action, what: Thing, text: str) -> None:
    def act(
        site: Site,
        by: str | None,
        at: str | None,
        as_json: bool,
        broker: str | None,
        client: str,
        **given: str,
    ) -> None:
        def ask(application: str) -> str | None:
            with signaller(site, application, client, broker, user) as link:
                return link.ask(action, **given)

        if action == "stop":
            # Nothing that is wrong with a name may keep the signals clear.
            user = "".join(filter(str.isprintable, by or ""))
            refusal = _ask_all(ask, _applications_of(site, at))
        else:
            application, user = application_of(site, at), person(by)
            if what in given:
                given[what] = _spelling(site, application, action, what, given[what])
            refusal = ask(application)
        about = {"kind": "act", "name": f"{action} {what} {given.get(what, '')}".strip()}
        if refusal:
            print_event(about | {"state": "refused", "reason": refusal}, as_json)
            sys.exit(1)
        reason = f"by {user or login_name()}{_SEQUELS.get(action, '')}"
        print_event(about | {"state": "accepted", "reason": reason}, as_json)

    parameters: list[Callable[[Any], Any]] = [options.site]
    if what != "station":
        parameters.append(click.argument(what))
    if action in ("move", "hold"):
        parameters.append(click.argument("position", type=click.Choice(list(OPPOSITE), False)))
    for parameter in reversed([*parameters, by_whom, at_which, options.as_a_client]):
        act = parameter(act)
    text = f"{text}\n\nIt is recorded with your name. Status 1 if it is refused."
    group.command(action, help=text)(act)


def add_block(group: click.Group, what: Thing, effect: str) -> None:
    add_act(group, "block", what, f"Block for work. {effect}")
    add_act(group, "unblock", what, "Lift a block.")


def add_release(group: click.Group, what: Thing, word: str) -> None:
    add_act(group, "release", what, f"Ask for an emergency release. It is your word that {word}.")
    add_act(group, "confirm", what, "Confirm a release, and start its timer.")
    add_act(group, "withdraw", what, "Abandon a release.")


def _applications_of(site: Site, at: str | None) -> list[str]:
    wanted = (at,) if at else _APPLICATIONS
    if found := [each for each in wanted if each in site.applications]:
        return found
    raise InputError(f"{site.path}: has no [{'] or ['.join(wanted)}] table.")


def _ask_all(ask: Callable[[str], str | None], applications: list[str]) -> str | None:
    """At the same time, so that one which does not answer holds up no other."""
    if len(applications) == 1:
        return ask(applications[0])

    def refusal_at(application: str) -> str | None:
        try:
            return ask(application)
        except VitalioError as error:
            return str(error)

    with ThreadPoolExecutor() as pool:
        answers = dict(zip(applications, pool.map(refusal_at, applications), strict=True))
    told = (f"at {name}: {refusal or 'accepted'}" for name, refusal in answers.items())
    return "; ".join(told) if any(answers.values()) else None


def _spelling(site: Site, application: str, action: Action, what: Thing, typed: str) -> str:
    """Where the file may not be what is running, the interlocking judges the name."""
    try:
        station = load(application, "settings").station_of(site)
    except VitalioError:
        return as_written_in_site(typed)
    try:
        return known(what, typed, things(station)[what])
    except InputError:
        if application == "cloud" or action in _UNDOING:
            return as_written_in_site(typed)
        raise
