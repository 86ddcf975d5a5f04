"""Logic data: one version of one station's logic, as it is signed, stored and sent."""

import hashlib
from dataclasses import replace
from typing import Any, Literal, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from vitalio.apps.cloud.messages import Version
from vitalio.apps.station.options import FIRST_KEYS, Settings
from vitalio.apps.station.relays import Relays
from vitalio.apps.station.table import ControlTable, Position, Route
from vitalio.errors import InputError, RefusedError

MAX_LOGIC_BYTES = 4_000_000
ROUTES_PER_SEGMENT = 100
_PURPOSE = b"vitalio/1/logic/"
_OPTIONAL_COLUMNS = {"kind", "overlap", "overlap_points", "flank_signals"}


class LogicData(BaseModel):
    # A unit must not run logic of which it understands only a part.
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    station: str
    site: str
    version: int = Field(ge=1)
    routes: tuple[Route, ...]
    settings: Settings
    tracks: dict[str, str]
    signals: dict[str, str]
    # Points, a position, and the site's names of its detection and of its motor.
    points: tuple[tuple[str, Position, str, str], ...]
    # The other inputs and outputs, by their usual names.
    contacts: dict[str, str] = {}
    coils: dict[str, str] = {}
    shared: tuple[str, ...] = ()  # The outputs that a second client may demand.

    @classmethod
    def of(
        cls, station: str, site: bytes, table: ControlTable, settings: Settings, relays: Relays
    ) -> Self:
        return cls(
            station=station,
            site=site.hex(),
            version=1,
            routes=tuple(replace(route, row=0) for route in table.routes),
            settings=settings,
            tracks=dict(relays.tracks),
            signals=dict(relays.signals),
            points=tuple(
                (*lie, name, relays.motors[lie]) for lie, name in relays.detection.items()
            ),
            contacts=dict(relays.contacts),
            coils=dict(relays.coils),
            shared=tuple(sorted(relays.shared)),
        )

    @property
    def relays(self) -> Relays:
        return Relays(
            self.tracks,
            {(name, lie): detection for name, lie, detection, _ in self.points},
            self.signals,
            {(name, lie): motor for name, lie, _, motor in self.points},
            self.contacts,
            self.coils,
            frozenset(self.shared),
        )

    @property
    def content(self) -> bytes:
        """Without the later fields that it does not use, so that its digest outlasts a release."""
        used = self.settings.model_dump(exclude_defaults=True).keys() | FIRST_KEYS
        unused: dict[str, Any] = {
            "routes": {at: _OPTIONAL_COLUMNS for at, r in enumerate(self.routes) if not r.extras},
            "settings": Settings.model_fields.keys() - used,
        }
        unused |= {key: True for key in ("contacts", "coils", "shared") if not getattr(self, key)}
        return self.model_dump_json(exclude=unused).encode()

    @property
    def segments(self) -> int:
        return max(1, -(-len(self.routes) // ROUTES_PER_SEGMENT))

    def numbered(self, version: int) -> Self:
        return self.model_copy(update={"version": version})

    def as_version(self, number: int) -> Version:
        return Version(number=number, digest=_digest(self.numbered(number).content))


def sign(data: LogicData, key: ec.EllipticCurvePrivateKey) -> bytes:
    """The signature in hex, a newline, and the JSON that it covers."""
    content = data.content
    signed = key.sign(_PURPOSE + content, ec.ECDSA(SHA256())).hex().encode() + b"\n" + content
    if len(signed) > MAX_LOGIC_BYTES:
        raise InputError(
            f"the logic of {data.station} has {len(signed):,} bytes, and the limit is "
            f"{MAX_LOGIC_BYTES:,}. Divide the station."
        )
    return signed


def verify(signed: bytes, key: ec.EllipticCurvePublicKey) -> tuple[LogicData, Version]:
    signature, _, content = signed.partition(b"\n")
    try:
        key.verify(bytes.fromhex(signature.decode()), _PURPOSE + content, ec.ECDSA(SHA256()))
    except (InvalidSignature, ValueError):
        raise RefusedError("the logic data is damaged, or is not signed by the signer.") from None
    try:
        data = LogicData.model_validate_json(content)
    except ValidationError:
        raise RefusedError("the logic data is from another release of vitalio.") from None
    return data, Version(number=data.version, digest=_digest(content))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
