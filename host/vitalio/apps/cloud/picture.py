"""What signallers and the panel are told of a field terminal."""

from typing import Any

from vitalio.apps.cloud.links import UnitLinks
from vitalio.apps.cloud.messages import TERMINAL
from vitalio.apps.cloud.terminal import Terminal
from vitalio.apps.station.movement import SIGNALLED, UNGIVEN
from vitalio.notices import Notice

Json = dict[str, Any]


def status(terminal: Terminal, routes: int) -> Json:
    """As `station` gives it. Before the first step, all of its `routes` count as locked."""
    result = terminal.result
    if not result:
        return {"routes": {}, "restart_locked": routes, "vanished": [], "holding": []}
    told = result.model_dump(
        mode="json", include={"routes", "restart_locked", "vanished", "holding", "working"}
    )
    if not terminal.obeyed:
        # The locks remain. Whatever was demanded or being set has lapsed.
        told["routes"] = {
            name: route | {"phase": "held"} if route["phase"] in SIGNALLED else route
            for name, route in told["routes"].items()
            if route["phase"] not in UNGIVEN
        }
        working = told["working"]
        working["aspects"] = dict.fromkeys(working.get("aspects", ()), "unknown")
        working["crossings"] = dict.fromkeys(working.get("crossings", ()), "closing")
        working |= {"waiting": {}, "moving": {}, "automatic": [], "releases": [], "failed": []}
        working["unproved_hands"] = [n for n, r in told["routes"].items() if r["phase"] == "hand"]
        working["unproved_holds"] = list(working.get("held", ()))
    return told


def notices(terminal: Terminal, digest: str) -> list[Notice]:
    """`digest` is of the logic in the station's own folder, from which the panel lists routes."""
    result, live = terminal.result, terminal.versions.live
    if not (live and (terminal.fitness.misfit or (result and result.digest != digest))):
        return []
    return [Notice("other-logic", TERMINAL, f"version {live.version.number}")]


def layers(terminal: Terminal, links: UnitLinks, now: int) -> Json:
    order, versions, fresh = terminal.order, terminal.versions, terminal.fresh_units(now)
    ranked, connected = order.units if order else (), links.connected(now)

    def role(unit: str) -> str:
        if unit in fresh:
            return "active" if unit == terminal.obeyed else "standby"
        return "waiting" if unit in connected else "silent"

    overview = links.overview(now)
    return {
        "units": [
            {
                "name": unit,
                "priority": ranked.index(unit) + 1 if unit in ranked else None,
                "role": role(unit),
            }
            for unit in dict.fromkeys([*ranked, *connected])
        ],
        "logic": "running" if terminal.obeyed else "stopped" if terminal.is_stopped else "none",
        "live": versions.live and versions.live.version.number,
        "trial": versions.trial and versions.trial.version.number,
        "is_switching": bool(order and versions.trial and order.live == versions.trial.version),
        # A trial that misses a step begins again, with no state and no differences.
        "is_compared": bool(terminal.obeyed and versions.trial and versions.trial.state),
        "differences": versions.differences,
        "cluster": overview and overview.model_dump(mode="json"),
    }
