"""Declare, block and release sections."""

import sys
from collections.abc import Callable

import click

from vitalio import Site
from vitalio.installed import load
from vitalio.site.site import known
from vitalio_tools.cli import options
from vitalio_tools.railways.signaller_commands import signaller
from vitalio_tools.railways.station_kit import acts
from vitalio_tools.system.printing import print_event


@click.group("section")
def command() -> None:
    """Declare, block and release the sections of a running `station` or `cloud`."""


def _declaration(action: str, text: str) -> Callable[..., None]:
    @command.command(action, help=f"{text} It is recorded with your name. Status 1 if refused.")
    @options.site
    @click.argument("sections", nargs=-1, required=True)
    @acts.by_whom
    @acts.at_which
    @options.as_a_client
    def declare(
        site: Site,
        sections: tuple[str, ...],
        by: str | None,
        at: str | None,
        as_json: bool,
        broker: str | None,
        client: str,
    ) -> None:
        user, application = acts.person(by), acts.application_of(site, at)
        names = load(application, "settings").station_of(site).layout.sections
        with signaller(site, application, client, broker, user) as link:
            if application == "cloud":
                # The live version may have sections that the station's folder lacks.
                state = link.status()
                names = (*names, *state["vanished"], *state["holding"])
            for name in [known("section", typed, names) for typed in sections]:
                about = {"kind": "section", "name": name}
                if refusal := link.ask(action, section=name):
                    print_event(about | {"state": "refused", "reason": refusal}, as_json)
                    sys.exit(1)
                reason = f"declared {action} by {user}"
                print_event(about | {"state": action, "reason": reason}, as_json)

    return declare


empty = _declaration("empty", "Declare that no vehicle is where a train has vanished.")
standing = _declaration("standing", "Declare that what occupies a section will not move on.")
acts.add_block(command, "section", "Routes and overlaps over the section are refused.")
acts.add_release(command, "section", "its track circuit has failed, and it is empty")
