"""Describes an interlocking's state for a display, as plain data."""

from typing import Any

from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.rules.overlaps import TIMING
from vitalio.apps.station.section_states import FADING, LEAVING, OCCUPIED, VANISHED

Json = dict[str, Any]


def status(locks: Locks, conditions: Conditions) -> Json:
    held = sorted(locks.track.held.items())
    routes: dict[str, Json] = {
        name: {
            "phase": movement.phase,
            "sections": list(movement.lock.sections or movement.route.sections[-1:]),
            "points": dict(locks.locking.points_held(movement.lock)),
            "release_in_ms": max(0, movement.stopped_at_ms - locks.track.now_ms)
            if movement.phase == "cancelled"
            else None,
        }
        for name, movement in locks.movements.items()
    }
    in_the_way = {
        section
        for route in routes.values()
        if route["phase"] in ("cancelled", "arrived") and not route["release_in_ms"]
        for section in route["sections"]
    }
    return {
        "routes": routes,
        "restart_locked": sorted(locks.strays.routes),
        "vanished": [name for name, each in held if each.state is VANISHED],
        "doubted": [
            name
            for name, each in held
            if each.state is FADING or (each.state is LEAVING and each.is_early)
        ],
        # Declaring one of these `standing` would free what is locked ahead of it.
        "holding": [
            name
            for name, each in held
            if each.state is OCCUPIED and name in in_the_way and not each.is_standing
        ],
        "working": _working(locks, conditions),
    }


def _working(locks: Locks, conditions: Conditions) -> Json:
    overlaps, crossings = conditions.overlaps, conditions.crossings
    return conditions.blocks.shown() | {
        "moving": {name: entry.state for name, entry in conditions.throws.entries.items()},
        "overlaps": {
            route.name: {
                "sections": list(route.overlap),
                "points": dict(route.overlap_points),
                "release_in_ms": overlaps.left_ms(route.name)
                if overlaps.state(route.name) == TIMING
                else None,
            }
            for route in overlaps.held()
        },
        "releases": conditions.releases.shown(),
        "failed": sorted(conditions.failed.entries),
        "waiting": {
            name: conditions.awaited(movement, movement.excused) or "it is about to be given"
            for name, movement in locks.movements.items()
            if movement.phase == "waiting"
        },
        "hand_signallers": {
            name: movement.hand_signaller
            for name, movement in locks.movements.items()
            if movement.phase == "hand"
        },
        "unproved_hands": conditions.hands.unproved(),
        "hand_warnings": conditions.hands.warnings(),
        "automatic": sorted(conditions.automatic.entries),
        "aspects": conditions.aspects.shown(),
        "crossings": {n: crossings.state(n) or "closing" for n in locks.settings.crossings},
        "lines": conditions.lines.directions(),
    }
