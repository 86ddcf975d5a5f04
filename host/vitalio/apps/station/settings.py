"""The `[station]` table, and the control table that it names."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from vitalio.application import FilePath, require_client
from vitalio.apps.station.check import require_no_findings, table_cautions
from vitalio.apps.station.layout import Layout, Settings
from vitalio.apps.station.reader import understand_table
from vitalio.apps.station.relays import (
    Connections,
    Relays,
    at_least,
    check_rights,
    find_relays,
    least_settle_ms,
)
from vitalio.apps.station.row_ends import RowEnds
from vitalio.apps.station.row_gaps import RowGaps
from vitalio.apps.station.table import ControlTable
from vitalio.apps.station.tables.ends import places_that_may_be
from vitalio.apps.station.tables.names import SiteNames, site_names
from vitalio.apps.station.tables.omissions import points_left_out
from vitalio.apps.station.tables.order import berths_passed, doubts_of_order
from vitalio.apps.station.unworkable import unworkable_routes
from vitalio.errors import InputError
from vitalio.site.problems import Place, Problem
from vitalio.site.site import Site

NAME = "station"


class StationSection(Settings, Connections):
    table: FilePath
    sheet: str | None = None
    encoding: str | None = None
    columns: tuple[Literal["kind", "overlap", "flank"], ...] = ()

    def read_table(self, folder: Path, names: SiteNames | None = None) -> ControlTable:
        path = folder / self.table
        table = understand_table(path, self.sheet, self.encoding, self.columns, names).table
        if lacking := [name for name in self.columns if name not in table.columns]:
            raise InputError(
                f"{path}: has no {lacking[0]!r} column that can be read, and the site file's "
                "`columns` names it. See `vitalio table check`."
            )
        return table


@dataclass(frozen=True)
class Station:
    table: ControlTable
    settings: Settings
    layout: Layout
    relays: Relays
    signallers: tuple[str, ...]


def station_of(site: Site) -> Station:
    return load_station(site, site.settings(NAME, StationSection), (NAME,))


def signallers_of(site: Site) -> tuple[str, ...]:
    return site.settings(NAME, StationSection).signallers


def table_of(site: Site) -> ControlTable:
    return site.settings(NAME, StationSection).read_table(site.folder)


def route_names(site: Site) -> list[str]:
    return list(table_of(site).by_name)


def load_station(site: Site, section: StationSection, place: Place) -> Station:
    """Raise RefusedError for a table with findings, and InputError for anything else."""
    inputs = {*site.file.inputs, *section.inputs}.difference(section.contacts)
    outputs = {*site.file.outputs, *section.outputs}.difference(section.coils)
    table = section.read_table(site.folder, site_names(inputs, outputs))
    require_no_findings(table)
    settings = Settings(**{key: getattr(section, key) for key in Settings.model_fields})
    try:
        layout = Layout(table, settings)
    except InputError as error:
        raise site.refusal([Problem(place, str(error))]) from None
    omissions = points_left_out(table, settings.points_sections, layout.berths)
    if certain := next((each for each in omissions if each.is_certain), None):
        raise site.refusal([Problem((*place, "table"), certain.reason)])
    for reason in berths_passed(table, settings.approaches):
        raise site.refusal([Problem((*place, "table"), reason)])
    relays = find_relays(
        site,
        place,
        section,
        sections=layout.sections,
        signals=table.signals,
        points=table.points,
        contacts=settings.contacts.items(),
        coils=settings.coils.items(),
    )
    timeout_ms = site.timing.timeout_ms
    least = {
        "settle_ms": least_settle_ms(site, relays),
        # Inputs that are lost together drop up to a timeout apart. That must not seem a train.
        "sequence_ms": timeout_ms * 3 // 2,
    }
    settings = settings.model_copy(update=at_least(site, place, section, **least))
    if settings.restart_ms < settings.approach_release_ms:
        text = (
            f"is {settings.restart_ms}, so a restart would cut approach locking short. "
            f"Use {settings.approach_release_ms} or more."
        )
        raise site.refusal([Problem((*place, "restart_ms"), text)])
    if (settings.overlap_ms or 0) > settings.restart_ms:
        text = f"is longer than restart_ms, {settings.restart_ms}, so a restart would cut it short."
        raise site.refusal([Problem((*place, "overlap_ms"), text)])
    return Station(table, settings, Layout(table, settings), relays, section.signallers)


def check(site: Site) -> list[Problem]:
    station = station_of(site)
    for client in (NAME, *station.signallers):
        require_client(site, NAME, client)
    return [*check_rights(site, NAME, station.relays), *cautions(station, (NAME,))]


def report_table(station: Station, name: str, report: Callable[[dict[str, Any]], None]) -> None:
    """As `check` does, for whoever starts a table that nobody has checked."""
    for place, text in cautions(station, (name,)):
        if place == (name, "table"):
            report({"kind": "caution", "name": f"{name}.table", "reason": text})


def _has_guessed_an_end(station: Station) -> bool:
    """No track ends on points, and trains that no route brings to an approach come from outside."""
    layout, routed = station.layout, set(station.table.sections)
    entrances = {
        path[0] for path in station.settings.approaches.values() if path and routed.isdisjoint(path)
    }
    certain = entrances.union(*station.settings.points_sections.values())
    return len(layout.sections) > 1 and not certain.issuperset(layout.ends)


def cautions(station: Station, place: Place) -> list[Problem]:
    """What the control table leaves to be guessed."""
    unreached = [
        signal
        for signal, sections in station.layout.approaches.items()
        if not sections and signal not in station.settings.approaches
    ]
    found = [
        Problem(
            (*place, "approaches"),
            f"lacks {signal}, and no route ends there, so its routes always wait for the release "
            "time. Name the sections on its approach, or write [] if it has no track circuit.",
        )
        for signal in unreached
    ]
    doubts = table_cautions(station.table, station.settings.points_sections)
    orders = doubts_of_order(station.table, station.settings.approaches)
    places = places_that_may_be(station.table, unreached)
    found += [Problem((*place, "table"), text) for text in (*doubts, *orders, *places)]
    if station.settings.open_ends is None and _has_guessed_an_end(station):
        ends = sorted(station.layout.ends.items())
        taken = ", ".join(f"{name} {'open' if is_open else 'closed'}" for name, is_open in ends[:8])
        text = (
            f"is not given, so the ends are taken to be: {taken}. A train that vanishes at an open "
            "end counts as gone, and elsewhere needs a person. List the open ones."
        )
        found.append(Problem((*place, "open_ends"), text))
    ends_in_doubt = RowEnds(station.table, station.settings, station.layout).cautions()
    found += [Problem((*place, "table"), text) for text in ends_in_doubt]
    gaps = RowGaps(station.table, station.layout).cautions()
    found += [Problem((*place, "table"), text) for text in gaps]
    unworkable = unworkable_routes(station.table, station.layout)
    found += [Problem((*place, "table"), text) for text in unworkable]
    if unread := station.table.unread_caution:
        found.append(Problem((*place, "table"), unread))
    if guess := station.table.guessed_encoding:
        text = f"is not Unicode, and was read as {guess}. Confirm or change that with `encoding`."
        found.append(Problem((*place, "table"), text))
    return found + [
        Problem(
            (*place, "points_sections"),
            f"lacks {points}, which are taken to lie in {', '.join(sorted(sections))}. If they lie "
            "elsewhere, they can move under a train. Say where they lie.",
        )
        for points, sections in station.layout.points_sections.items()
        if points not in station.settings.points_sections
    ]
