"""Which tables the operator means. It is kept on that machine, out of the cluster's reach.

A version's number is only the plan's word. So each command notes the digest before it sends its
order, and a later one holds the plan against that.
"""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError

from vitalio.apps.cloud.cluster_file import OPERATOR, Cloud
from vitalio.apps.cloud.messages import Message, Version
from vitalio.errors import InputError
from vitalio.files import write_durably, writing
from vitalio.textfile import read_bytes

_MAX_FILE_BYTES = 100_000


class Intent(Message):
    format: Literal[1] = 1
    digests: dict[int, str] = Field(default_factory=dict)
    # The number last uploaded or switched to, which a `switch` without one means.
    latest: int | None = None
    # The last that was ordered live.
    live: Version | None = None

    def with_upload(self, version: Version) -> Self:
        """Higher numbers were another store's."""
        earlier = {number: each for number, each in self.digests.items() if number < version.number}
        digests = earlier | {version.number: version.digest}
        return self.model_copy(update={"digests": digests, "latest": version.number})

    def with_live(self, version: Version) -> Self:
        digests = self.digests | {version.number: version.digest}
        changes = {"digests": digests, "latest": version.number, "live": version}
        return self.model_copy(update=changes)


def intent_path(cloud: Cloud, station: str) -> Path:
    return cloud.folder / "state" / "cloud" / OPERATOR / f"{station}.json"


def read_intent(path: Path) -> Intent:
    try:
        if not path.exists():
            return Intent()
        return Intent.model_validate_json(read_bytes(path, _MAX_FILE_BYTES))
    except ValidationError:
        raise InputError(
            f"{path}: is damaged, or is from a newer vitalio. Delete it, and give your next "
            "`switch` a `--digest`."
        ) from None


def write_intent(path: Path, intent: Intent) -> None:
    with writing(path, "No order was sent."):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_durably(path, intent.model_dump_json().encode() + b"\n")
