"""A cluster's status as events, and what it says of a station or a unit."""

from collections.abc import Iterator
from pathlib import Path

from vitalio.apps.cloud.cluster.advice import command, not_taken
from vitalio.apps.cloud.cluster.reports import ClusterStatus, StationReport
from vitalio.apps.cloud.cluster_file import CloudFile
from vitalio.apps.cloud.messages import Event, Seal
from vitalio.apps.cloud.standing import ids_of_stop


def stations_of(status: ClusterStatus, unit: str) -> list[str]:
    shares = status.plan.shares if status.plan else {}
    return [station for station, share in shares.items() if unit in share.places]


def reports_on(status: ClusterStatus, station: str) -> dict[str, StationReport]:
    """By priority, from each of its units that a controller hears."""
    share = status.plan.shares.get(station) if status.plan else None
    heard = [unit for unit in (share.order.units if share else ()) if unit in status.units]
    found = {unit: status.units[unit].stations.get(station) for unit in heard}
    return {unit: report for unit, report in found.items() if report}


def active_and_standby(status: ClusterStatus, station: str, without: str = "") -> list[str]:
    """Those two units, or none unless it has just these and `without` is not one of them."""
    reports = reports_on(status, station)
    roles = [report.role for report in reports.values()]
    return list(reports) if roles == ["active", "standby"] and without not in reports else []


def computing(status: ClusterStatus, station: str) -> StationReport | None:
    """What a unit that is answering the station's terminal knows of it."""
    reports = reports_on(status, station).values()
    return next((each for each in reports if each.role in ("active", "standby")), None)


def confirms(status: ClusterStatus, station: str, role: str, seal: Seal | None) -> bool:
    """Whether a unit has that role under this very order. Its report may be of an earlier one."""
    # The first release's units name no order, and its stores have no seal.
    return any(
        each.role == role and (not (seal and each.order_id) or each.order_id in ids_of_stop(seal))
        for each in reports_on(status, station).values()
    )


def as_events(file: CloudFile, status: ClusterStatus, path: Path = Path()) -> Iterator[Event]:
    """`path` is that of the file, for the commands that it advises."""
    overview = status.overview
    reason = f"master {overview.master or 'unknown'}, allocation {overview.allocation}"
    if status.is_read_only:
        reason += ", and the store takes no writes"
    yield {
        "kind": "cluster",
        "name": status.controller,
        "state": "majority" if status.has_store else "minority",
        "master": overview.master,
        "allocation": overview.allocation,
        "reason": reason,
    }
    for kind, heard in (("controller", overview.controllers), ("observer", overview.observers)):
        for name, is_heard in heard.items():
            state = "master" if name == overview.master else "running" if is_heard else "silent"
            yield {"kind": kind, "name": name, "state": state}
    for unit in status.liveness:
        yield _unit(file, status, unit)
    for station in dict.fromkeys([*file.stations, *(status.plan.shares if status.plan else ())]):
        yield from _station(file, status, station, path)


def _unit(file: CloudFile, status: ClusterStatus, unit: str) -> Event:
    plan, stations = status.plan, stations_of(status, unit)
    used = sum(plan.shares[station].places[unit].count for station in stations) if plan else 0
    is_drained = bool(plan and unit in plan.drained)
    of = f" of {file.units[unit].segments}" if unit in file.units else ""
    reason = f"{used}{of} segments" + (", drained" if is_drained else "")
    about = {"kind": "unit", "name": unit, "state": status.liveness[unit], "reason": reason}
    return about | {"stations": stations, "segments": used, "drained": is_drained}


def _station(file: CloudFile, status: ClusterStatus, station: str, path: Path) -> Iterator[Event]:
    about, plan = {"kind": "station", "name": station}, status.plan
    if not plan:
        yield about | {"state": "unknown", "reason": "the plan has not been read yet"}
        return
    if station not in plan.wishes:
        yield about | {"state": "empty", "reason": "no logic has been uploaded"}
        return
    wish, share, reports = (
        plan.wishes[station],
        plan.shares.get(station),
        reports_on(status, station),
    )
    ranked = share.order.units if share else ()
    roles = {unit: reports[unit].role if unit in reports else "unknown" for unit in ranked}
    seen = computing(status, station)
    live, trial = (seen.live, seen.trial) if seen else (wish.live, wish.trial)
    notes = [f"version {live}"]
    if trial:
        notes.append(f"version {trial} {'waits to go live' if trial == wish.live else 'on trial'}")
    notes += [f"{unit} {role}" for unit, role in roles.items()]
    if len(ranked) < file.copies:
        notes.append(f"only {len(ranked)} of {file.copies} copies")
    is_stopped = not wish.is_running and confirms(status, station, "stopped", wish.seal)
    if not (wish.is_running or is_stopped):
        notes.append("a stop is ordered, and not confirmed")
    state = "stopped" if is_stopped else "running" if seen else "waiting"
    details = {"live": live, "trial": trial, "versions": len(wish.versions), "units": roles}
    yield about | {"state": state, "reason": ", ".join(notes)} | details
    if status.is_order_ignored(station):
        yield {"kind": "caution", "name": station, "reason": not_taken(path, station, wish.live)}
    if not wish.seal:
        sealing = command(path, "start" if wish.is_running else "stop", station)
        reason = f"its order has no seal, so a controller could change it. Run {sealing}."
        yield {"kind": "caution", "name": station, "reason": reason}
    for text in seen.differences if seen else ():
        yield {"kind": "difference", "name": station, "state": "differs", "reason": text}
    for unit, report in reports.items():
        if report.problem:
            yield {"kind": "caution", "name": station, "reason": f"{unit}: {report.problem}"}
