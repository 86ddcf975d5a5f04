"""Ties what is kept across a start to the ground: a new table may give its name to another place.

Beside each block, hold and hand signal goes a text that says what its name stood for. A train is
kept by its section and by its relay.
"""

from collections.abc import Collection, Iterable, Mapping

from vitalio.apps.station.relays import Relays
from vitalio.apps.station.table import ControlTable


def on_relays(relays: Iterable[str]) -> list[str]:
    """No section's name has a space, so both kinds of place can share one list."""
    return [f"relay {name}" for name in sorted(relays)]


def places_of(sections: Collection[str], tracks: Mapping[str, str]) -> list[str]:
    return [*sections, *on_relays(tracks[name] for name in sections)]


def sections_at(places: Iterable[str], tracks: Mapping[str, str]) -> set[str]:
    """`tracks` has the relay for each section. A place that it lacks may be anywhere."""
    found: set[str] = set()
    known = {section: {section, *on_relays([relay])} for section, relay in tracks.items()}
    for place in places:
        found.update([section for section, names in known.items() if place in names] or tracks)
    return found


class Anchors:
    def __init__(self, table: ControlTable, relays: Relays) -> None:
        places = {f"section {name}": relay for name, relay in relays.tracks.items()}
        places |= {f"signal {name}": relay for name, relay in relays.signals.items()}
        for name in table.points:
            places[f"points {name}"] = places[f"hold {name}"] = relays.motors[name, "normal"]
        for route in table.routes:
            ground = relays.signals[route.entry], *(relays.tracks[n] for n in route.sections)
            places[f"route {route.name}"] = " ".join(ground)
        self._texts = {name: f"where {name}\t{place}" for name, place in places.items()}

    def add_to(self, kept: list[str]) -> list[str]:
        names = (text.partition("\t")[0] for text in kept)
        return [*kept, *filter(None, map(self._texts.get, names))]

    def take_from(self, kept: Iterable[str]) -> list[str]:
        """One that has ceased to be true is left in. It is no block, so it stops the station."""
        true = set(self._texts.values())
        return [text for text in kept if text not in true]
