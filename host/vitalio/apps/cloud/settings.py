"""The `[cloud]` table: that of a `[station]`, and the logic units that may compute it."""

import hashlib
import json
from dataclasses import replace

from pydantic import Field

from vitalio.application import require_client
from vitalio.apps.cloud.cluster_file import FILE_NAME, Cloud
from vitalio.apps.cloud.messages import TERMINAL
from vitalio.apps.station.layout import Layout
from vitalio.apps.station.relays import Relays, at_least, check_rights, demand_ms, least_settle_ms
from vitalio.apps.station.settings import Station, StationSection, cautions, load_station
from vitalio.apps.station.table import ControlTable
from vitalio.errors import InputError
from vitalio.site.problems import Problem
from vitalio.site.schema import Name
from vitalio.site.site import Site


class CloudSection(StationSection):
    units: tuple[Name, ...] = Field(min_length=1, max_length=50)


def section_of(site: Site) -> CloudSection:
    if TERMINAL not in site.applications:
        raise InputError(f"{site.path}: has no [cloud] table, so it is no station of a cluster.")
    return site.settings(TERMINAL, CloudSection)


def least_times(site: Site, relays: Relays) -> dict[str, int]:
    """The link to the unit makes a decision last a whole timeout, and spaces the steps out."""
    timeout_ms = site.timing.timeout_ms
    return {
        "settle_ms": least_settle_ms(site, relays) - demand_ms(site) + timeout_ms,
        "sequence_ms": 2 * timeout_ms,
    }


def station_of(site: Site) -> Station:
    """The logic that an upload would send now. The units may be running another version."""
    section = section_of(site)
    station = load_station(site, section, (TERMINAL,))
    times = at_least(site, (TERMINAL,), section, **least_times(site, station.relays))
    settings = station.settings.model_copy(update=times)
    return replace(station, settings=settings, layout=Layout(station.table, settings))


def logic_digest(layout: Layout, relays: Relays) -> str:
    """Tells one logic from another. The same table on other relays watches other track."""
    uses = relays.tracks, relays.detection, relays.signals, relays.motors, relays.contacts
    named = [sorted(each.items()) for each in (*uses, relays.coils)]
    about = layout.digest, named, sorted(relays.shared)
    return hashlib.sha256(json.dumps(about).encode()).hexdigest()[:32]


def signallers_of(site: Site) -> tuple[str, ...]:
    return section_of(site).signallers


def table_of(site: Site) -> ControlTable:
    return section_of(site).read_table(site.folder)


def route_names(site: Site) -> list[str]:
    return list(table_of(site).by_name)


def check(site: Site) -> list[Problem]:
    station, units = station_of(site), section_of(site).units
    for client in (TERMINAL, *station.signallers, *units):
        require_client(site, TERMINAL, client)
    if site.timing.timeout_ms < (least_ms := 4 * site.timing.cycle_ms):
        text = f"leaves a standby no time to take over. Use {least_ms} or more: four cycles."
        raise site.refusal([Problem(("timing", "timeout_ms"), text)])
    text = "must be empty. A logic unit that could demand would be obeyed beside the chosen one."
    if found := [
        Problem(("clients", unit, "demand"), text)
        for unit in units
        if site.file.clients[unit].demand
    ]:
        raise site.refusal(found)
    found = check_rights(site, TERMINAL, station.relays)
    return [*found, *cautions(station, (TERMINAL,)), *_cluster_cautions(site)]


def _cluster_cautions(site: Site) -> list[Problem]:
    """A fault in the cluster's file beside it is no reason to keep a station from running."""
    try:
        if (site.folder / FILE_NAME).exists():
            Cloud.load(site.folder)
    except InputError as error:
        return [Problem((TERMINAL,), str(error))]
    return []
