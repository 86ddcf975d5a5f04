"""`cloud.toml`: who is in the cluster, where, and for which stations."""

import os
import re
import tomllib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationError

from vitalio.errors import InputError
from vitalio.site import problems
from vitalio.site.problems import Problem, suggestion
from vitalio.site.schema import Name, Section
from vitalio.site.site import FILE_NAME as SITE_FILE
from vitalio.site.site import Site, as_written_in_site
from vitalio.textfile import read_text
from vitalio.web.address import Address

FILE_NAME = "cloud.toml"
FORMAT = 1
MAX_FILE_BYTES = 1_000_000
MAX_STATIONS = 500
# The two parties that every cluster has: one gives commands, and one signs logic data.
OPERATOR, SIGNER = "operator", "signer"


def _checked_member(name: str) -> str:
    # It becomes part of a NATS subject, a certificate and a file's name.
    if not re.fullmatch("[a-z0-9][a-z0-9_-]{0,31}", name):
        raise ValueError(
            f"{name!r} cannot be a member's name. Use up to 32 of a to z, 0 to 9, '_' and '-'."
        )
    return name


def _checked_address(text: str) -> str:
    try:
        address = Address.parse(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    if not address.port:
        raise ValueError(f"{text!r} needs a port from 1 to 65535.")
    return str(address)


Member = Annotated[str, AfterValidator(_checked_member)]
HostPort = Annotated[str, AfterValidator(_checked_address)]


class Timing(Section):
    cycle_ms: int = Field(200, ge=20, le=10_000)
    beat_ms: int = Field(500, ge=50, le=10_000)
    silence_ms: int = Field(2000, ge=150, le=600_000)


class Controller(Section):
    address: HostPort
    route_address: HostPort | None = None
    # Where it binds, if others reach it through a forwarded port.
    listen: HostPort | None = None
    route_listen: HostPort | None = None


class Unit(Section):
    controller: Member
    address: HostPort
    listen: HostPort | None = None
    segments: int = Field(50, ge=1, le=200)


class Observer(Section):
    # Without a list, it watches every unit.
    units: list[Member] | None = None


class CloudFile(Section):
    format: int = Field(ge=1, le=FORMAT)
    copies: int = Field(2, ge=1, le=5)
    timing: Timing = Timing()
    controllers: dict[Member, Controller]
    units: dict[Member, Unit] = Field(min_length=1, max_length=50)
    observers: dict[Member, Observer] = Field({}, max_length=20)
    stations: dict[Name, Annotated[str, Field(pattern=r"^[^\x00]+$")]] = Field(
        {}, max_length=MAX_STATIONS
    )

    def watched_by(self, observer: str) -> list[str]:
        units = self.observers[observer].units
        return list(self.units) if units is None else units


class Cloud:
    """A validated file, and the folder that holds the cluster's keys and stores."""

    def __init__(self, text: str, path: Path) -> None:
        self.path, self.folder = path, path.parent
        try:
            data = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: is not valid TOML: {error}.") from None
        if type(data.get("format")) is int and data["format"] > FORMAT:
            raise InputError(f"{path}: is from a newer vitalio. Upgrade this one.")
        try:
            self.file = CloudFile.model_validate(data)
            found = list(_problems(self.file))
        except ValidationError as error:
            found = problems.schema_problems(error, CloudFile)
        if found:
            raise problems.refusal(path, text, found)

    @classmethod
    def load(cls, location: str | os.PathLike[str]) -> "Cloud":
        """Read it from its file, its folder, or the folder of a site file."""
        path = Path(location)
        if path.is_dir():
            path /= FILE_NAME
        elif path.name == SITE_FILE:
            path = path.with_name(FILE_NAME)
        if not path.exists():
            raise InputError(
                f"{path}: there is no such file. `vitalio init DIR --template cloud` makes one."
            )
        return cls(read_text(path, MAX_FILE_BYTES), path)

    @property
    def members(self) -> list[str]:
        """All who hold a key."""
        file = self.file
        return [*file.controllers, *file.units, *file.observers, OPERATOR, SIGNER]

    def named(self, table: str, name: str) -> str:
        """A name from the command line, as it is in `controllers`, `stations` or another table."""
        name, known = as_written_in_site(name), getattr(self.file, table)
        if name not in known:
            raise InputError(
                f"{self.path}: has no {table[:-1]} {name!r}. {suggestion(name, known)}"
            )
        return name

    def require_own_folder(self, station: str) -> None:
        """A second name's first upload would go live at that station, with no trial."""
        own = self._site_folders[self.named("stations", station)]
        if len(names := [name for name, each in self._site_folders.items() if each == own]) > 1:
            raise InputError(
                f"{self.path}: the stations {names[0]} and {names[1]} have the same folder. "
                "Give each its own."
            )

    @cached_property
    def _site_folders(self) -> dict[str, str]:
        places = {name: self.folder / place for name, place in self.file.stations.items()}
        return {
            name: os.path.realpath(place.parent if place.name == SITE_FILE else place)
            for name, place in places.items()
        }

    def site(self, station: str) -> Site:
        return Site.load(self.folder / self.file.stations[self.named("stations", station)])


def _problems(file: CloudFile) -> Iterator[Problem]:
    count = len(file.controllers)
    if count not in (1, 3, 5):
        text = f"there are {count}. Have 1, 3 or 5, so that one side of a partition is a majority."
        yield Problem(("controllers",), text)
    if file.timing.silence_ms < 3 * file.timing.beat_ms:
        text = f"must be at least three beats: {3 * file.timing.beat_ms} or more."
        yield Problem(("timing", "silence_ms"), text)
    names = {OPERATOR: "the operator", SIGNER: "the signer"}
    addresses: dict[str, str] = {}
    for table in ("controllers", "units", "observers"):
        for name, member in getattr(file, table).items():
            place = f"{table}.{name}"
            if names.setdefault(name, place) != place:
                yield Problem((table, name), f"has the same name as {names[name]}. Rename it.")
            for key in ("address", "route_address"):
                address = getattr(member, key, None)
                if address and addresses.setdefault(address, f"{place}.{key}") != f"{place}.{key}":
                    yield Problem((table, name, key), f"is already {addresses[address]}.")
    for name, controller in file.controllers.items():
        if count > 1 and not controller.route_address:
            text = "is missing. In a cluster, the other nodes reach this one there."
            yield Problem(("controllers", name, "route_address"), text)
    for name, unit in file.units.items():
        if unit.controller not in file.controllers:
            hint = suggestion(unit.controller, file.controllers)
            text = f"there is no controller {unit.controller!r}. {hint}"
            yield Problem(("units", name, "controller"), text)
    for name in file.observers:
        for unknown in sorted(set(file.watched_by(name)).difference(file.units)):
            text = f"there is no unit {unknown!r}. {suggestion(unknown, file.units)}"
            yield Problem(("observers", name, "units"), text)
