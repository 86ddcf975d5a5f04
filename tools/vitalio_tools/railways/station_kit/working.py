"""A station's stop, blocks, holds, overlaps and releases, as events for `route list`."""

import math
from collections.abc import Iterator
from typing import Any

from vitalio.apps.station import Event


def working_events(application: str, working: dict[str, Any]) -> Iterator[Event]:
    if user := working["stopped_by"]:
        yield Event("interlocking", application, "stopped", f"by {user}")
    for each in working["blocks"]:
        yield Event("block", f"{each['what']} {each['name']}", "on", f"by {each['user']}")
    unproved_holds = working.get("unproved_holds", ())
    for name, hold in working["held"].items():
        doubt = ", but they are not detected so" if name in unproved_holds else ""
        yield Event("points", name, "held", f"{hold['position']}, by {hold['user']}{doubt}")
    for name, position in working["moving"].items():
        yield Event("points", name, "moving", f"to {position}")
    for name, overlap in working["overlaps"].items():
        reason = f"holds {' '.join(overlap['sections'])}{_left(overlap['release_in_ms'])}"
        yield Event("overlap", name, "locked", reason)
    for each in working["releases"]:
        state = "asked" if each["state"] == "asked" else "confirmed"
        reason = f"by {each['user']}{_left(each['in_ms'])}"
        yield Event("release", f"{each['what']} {each['name']}", state, reason)
    for name in working["failed"]:
        yield Event("release", f"section {name}", "done", "one move may be given over it")
    for name, reason in working["waiting"].items():
        yield Event("route", name, "waiting", reason)
    for name in working.get("unproved_hands", ()):
        yield Event("hand", name, "unproved", "let no further train pass its signal")
    for name, warning in working.get("hand_warnings", {}).items():
        yield Event("hand", name, "warned", f"warn the driver: {warning}")
    for name in working["automatic"]:
        yield Event("automatic", name, "on", "it clears again behind each train")
    for kind in ("aspect", "crossing", "line"):
        for name, state in working[f"{kind}s"].items():
            yield Event(kind, name, state, "")


def _left(time_ms: int | None) -> str:
    return f"; {math.ceil(time_ms / 1000)} s left" if time_ms else ""
