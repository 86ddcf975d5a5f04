"""List IC tags, place trains, or run a points terminal."""

import dataclasses
import sys
import time
from pathlib import Path

import click

from vitalio import Site
from vitalio.application import Context
from vitalio.apps.tags.settings import NAME, line_of
from vitalio.apps.tags.survey import list_tags
from vitalio.apps.tags.terminal_service import run_terminal
from vitalio.files import writing
from vitalio.site.site import as_written_in_site, known
from vitalio.spreadsheet import write_csv
from vitalio_tools.cli import options
from vitalio_tools.railways.signaller_commands import signaller
from vitalio_tools.system.printing import Printer, print_event
from vitalio_tools.system.processes import stop_on_signals

_HEADER = ("block", "towards", "uid", "block_id", "distance_mm", "type", "page_0", "page_1")
_PATIENCE_TIMEOUTS = 10


@click.group("tags")
def command() -> None:
    """List a line's IC tags, tell its manager where trains are, or run a points terminal."""


@command.command("list")
@options.site
@click.option("--csv", "path", type=click.Path(path_type=Path), help="Also write a spreadsheet.")
@options.as_json
def list_(site: Site, path: Path | None, as_json: bool) -> None:
    """Say where each tag lies, and what to write on its two pages."""
    tags = list_tags(line_of(site))
    # In spaced bytes, which no spreadsheet takes for a number.
    rows = [
        (t.block, t.towards, _spaced(t.uid), t.block_id, t.distance_mm, t.type, *pages)
        for t in tags
        for pages in [map(_spaced, t.pages)]
    ]
    if path:
        with writing(path), path.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, _HEADER, rows)
    if as_json:
        for tag in tags:
            print_event({"kind": "tag", "name": tag.uid} | dataclasses.asdict(tag), as_json)
        return
    cells = [_HEADER, *(tuple(map(str, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@command.command("place")
@options.site
@click.argument("train")
@click.argument("block")
@click.option(
    "--faces",
    metavar="BLOCK",
    required=True,
    help="The neighbour that end A faces, or the block itself if that end faces the buffers.",
)
@options.as_a_client
def place(
    site: Site, train: str, block: str, faces: str, as_json: bool, broker: str | None, client: str
) -> None:
    """Give your word that a train stands wholly in a block. It withdraws the train's route.

    Status 1 if it is refused, or if the train has not yet confirmed that it stands.
    """
    line = line_of(site)
    train = known("train", train, line.trains)
    block, faces = (known("block", name, line.blocks) for name in (block, faces))
    with signaller(site, NAME, client, broker) as link:
        if refusal := link.ask("place", train=train, block=block, faces=faces):
            _end(train, "refused", refusal, as_json)
        until = time.monotonic() + _PATIENCE_TIMEOUTS * site.timing.timeout_ms / 1000
        state = link.status(lambda now: now["trains"][train]["placed"] or time.monotonic() > until)
    if not state["trains"][train]["placed"]:
        _end(
            train,
            "unplaced",
            "it has not reported standing, by radio. Your word lapses soon",
            as_json,
        )
    _end(train, "placed", f"in {block}", as_json)


def _add_word(action: str, kind: str, state: str, text: str) -> None:
    """A command by which the signaller says something of one train or block."""

    @command.command(action, help=text)
    @options.site
    @click.argument("name", metavar=kind.upper())
    @options.as_a_client
    def word(site: Site, name: str, as_json: bool, broker: str | None, client: str) -> None:
        line = line_of(site)
        if action == "clear":
            name = as_written_in_site(name)  # The site file may no longer have it.
        else:
            name = known(kind, name, line.trains if kind == "train" else line.blocks)
        with signaller(site, NAME, client, broker) as link:
            refusal = link.ask(action, **{kind: name})
        _end(name, "refused" if refusal else state, refusal or "by the signaller", as_json, kind)


_add_word(
    "remove",
    "train",
    "removed",
    "Give your word that a train is off the line. It gives up all that it holds.",
)
_add_word(
    "obstruct",
    "block",
    "obstructed",
    "Say that vehicles with no unit stand in a block. No train is let into it.",
)
_add_word(
    "clear", "block", "cleared", "Give your word that no vehicle without a unit is left in a block."
)


@command.command("terminal")
@options.site
@click.argument("name")
@click.option(
    "--without",
    metavar="TRAIN",
    multiple=True,
    help="Your word that this train is off the line. The signaller must remove it too.",
)
@options.as_json
@options.broker
def terminal(
    site: Site, name: str, without: tuple[str, ...], as_json: bool, broker: str | None
) -> None:
    """Run a terminal, which works its points for the lock ID that a train brings."""
    with Printer(as_json) as printer:
        context = Context(site, site.broker(broker), printer, stop_on_signals())
        run_terminal(context, as_written_in_site(name), set(map(as_written_in_site, without)))


def _end(name: str, state: str, reason: str, as_json: bool, kind: str = "train") -> None:
    print_event({"kind": kind, "name": name, "state": state, "reason": reason}, as_json)
    sys.exit(1 if state in ("refused", "unplaced") else 0)


def _spaced(digits: str) -> str:
    return bytes.fromhex(digits).hex(" ").upper()
