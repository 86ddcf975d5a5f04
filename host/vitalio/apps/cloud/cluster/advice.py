"""What an operator is told to type, when a command has not made a table live."""

import shlex
from pathlib import Path

from vitalio.apps.cloud.messages import Version


def command(cloud: Path, action: str, *words: object) -> str:
    return f"`{shlex.join(['vitalio', 'cloud', action, str(cloud), *map(str, words)])}`"


def how_to_name(cloud: Path, station: str, offered: Version) -> str:
    """`offered` is only a controller's word, so the operator must compare its digest."""
    return (
        f"If `upload` printed the digest {offered.digest} for the table that you mean, run "
        f"{command(cloud, 'switch', station, offered.number, '--digest', offered.digest)}. "
        "Otherwise put that table in the station's folder, on the machine that uploads. There run "
        f"{command(cloud, 'upload', station)}, and {command(cloud, 'switch', station, 'N')} with "
        "the number that it prints."
    )


def not_taken(cloud: Path, station: str, number: int) -> str:
    return (
        f"its terminal has not taken the last order. If that lasts, and version {number} is to be "
        f"live, run {command(cloud, 'switch', station, number)}. Then give any `start` or `stop` "
        "again."
    )
