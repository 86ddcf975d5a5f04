"""Each train's length as last measured, and the blocks where vehicles stand with no unit.

Both outlast the manager, in a file, since no tag will ever tell of such vehicles again.
"""

import json
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PrivateAttr

from vitalio.apps.station.events import Event
from vitalio.apps.tags.line import Line, Reading
from vitalio.clock import now_ms
from vitalio.errors import InputError
from vitalio.files import write_durably

FILE_NAME = "tags.consists.json"
_LOOK_S = 0.1
_SAVING_MS = 5_000
# What format 1 may note of vehicles that a train might take up.
_LOOSE_KEYS = ("loose_mm", "removed_from", "may_absorb", "may_fetch")


class Consists(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[2] = 2
    lengths_mm: dict[str, int] = {}
    left: dict[str, str] = {}  # Each block, and whose word or measurement put vehicles there.
    set_off_from: dict[str, str] = {}  # For each train that has not been measured since.
    # Those that may have been made up anew. Each block that one gives up is obstructed.
    reformed: set[str] = set()
    units: dict[str, int] = {}  # The last that was heard from each train.
    # The blocks that each train holds, standing too, and those that it can roll back into.
    on_route: dict[str, tuple[str, ...]] = {}
    may_have_parted: set[str] = set()  # Those that have lost sight of their tail since arriving.
    laid: dict[str, str] = {}  # What track each block's name stood for: its length and its tags.
    twins: set[str] = set()  # Those that have had two live units, and have not been removed since.
    _unsaved_since_ms: int | None = PrivateAttr(default=None)

    def is_unsaved(self, now: int) -> bool:
        """Whether the disk has failed to take a change, or hangs."""
        since_ms = self._unsaved_since_ms
        return since_ms is not None and now - since_ms >= _SAVING_MS

    def follow_edits(self, line: Line) -> None:
        """What was known of a name that now stands for other track is of no block of the line."""
        for name, block in line.blocks.items():
            track = " ".join((str(block.length_m), *sorted(block.tags.values())))
            if self.laid.get(name, track) != track:
                formers = (f"{name[:56]}.old{n or ''}" for n in count())  # Short enough to `clear`.
                self._rename(name, next(each for each in formers if each not in line.blocks))
            self.laid[name] = track

    def _rename(self, name: str, former: str) -> None:
        def renamed(block: str) -> str:
            return former if block == name else block

        self.left = {renamed(block): why for block, why in self.left.items()}
        self.set_off_from = {train: renamed(at) for train, at in self.set_off_from.items()}
        self.on_route = {train: tuple(map(renamed, at)) for train, at in self.on_route.items()}

    def leave(self, block: str, why: str) -> list[Event]:
        if block in self.left:
            return []
        self.left[block] = why
        return [Event("block", block, "obstructed", why)]

    def give_up(self, train: str, blocks: Iterable[str]) -> list[Event]:
        """No length shows what a re-formed train has left, so a person must look."""
        blocks = blocks if train in self.reformed else ()
        why = f"{train} may have left vehicles there"
        return [event for block in blocks for event in self.leave(block, why)]

    def set_off(self, train: str, block: str) -> None:
        if train in self.lengths_mm:
            self.set_off_from[train] = block

    def take_off_line(self, train: str, line: Line) -> list[Event]:
        self.twins.discard(train)
        if train in self.on_route:  # It may be brought to any other.
            self.reformed |= line.trains.keys() - {train}
        return self.lose_track(train, None)

    def lose_track(self, train: str, now_in: str | None) -> list[Event]:
        """The signaller has placed or removed a train, so its route will bring no length."""
        start = self.set_off_from.get(train)
        why = f"{train} left it unmeasured, and may have divided"
        events = self.leave(start, why) if start and start != now_in else []
        self.set_off_from.pop(train, None)
        held = self.on_route.get(train, ())
        events += self.give_up(train, (block for block in held if block != now_in))
        if now_in not in held:
            self.may_have_parted.discard(train)
        if now_in:
            self.on_route[train] = (now_in,)
        else:
            self.on_route.pop(train, None)
        return events

    def doubt_tail(self, train: str) -> None:
        if train in self.on_route:
            self.may_have_parted.add(train)

    def measure(self, train: str, length_mm: int, start: str, reading: Reading) -> list[Event]:
        """Take a length from a route out of `start`. What the train has lost is still there."""
        before_mm = self.lengths_mm.setdefault(train, length_mm)
        if abs(length_mm - before_mm) <= reading.tolerance_mm(length_mm):
            return []
        self.lengths_mm[train] = length_mm
        change = f"measures {length_mm / 1000:.1f} m, and was {before_mm / 1000:.1f} m"
        if length_mm > before_mm:
            return [Event("train", train, "joined", f"it {change}")]
        divided = Event("train", train, "divided", f"it {change}")
        return [divided, *self.leave(start, f"{train} {change}")]


def _from_format_1(stored: dict[str, Any]) -> Consists:
    """Any note of loose vehicles may bear on every train."""
    kept = {key: value for key, value in stored.items() if key not in _LOOSE_KEYS}
    consists = Consists.model_validate(kept | {"format": 2})
    consists.reformed |= consists.may_have_parted
    if any(stored.get(key) for key in _LOOSE_KEYS):
        consists.reformed |= {*consists.on_route, *consists.lengths_mm}
    return consists


def read_consists(path: Path) -> Consists:
    try:
        match stored := json.loads(path.read_bytes()):
            case {"format": 1}:
                return _from_format_1(stored)
            case {"format": 2}:
                return Consists.model_validate(stored)
        raise ValueError("It has no known format.")
    except FileNotFoundError:
        return Consists()
    except (OSError, ValueError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged, or too new"
        with suppress(OSError):
            cause = cause if path.stat().st_size else "it was emptied when it could not be saved"
        raise InputError(
            f"{path}: cannot be read: {cause}. It says where vehicles were left. Restore it, or "
            "delete it and name each such block again with `vitalio tags obstruct`."
        ) from None


def save_at_start(path: Path, consists: Consists) -> None:
    """A file that cannot be written now may lack what the last manager knew."""
    try:
        path.parent.mkdir(exist_ok=True)
        write_durably(path, consists.model_dump_json().encode())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. It may lack where vehicles were left. "
            "Mend the disk, and name each such block again with `vitalio tags obstruct`."
        ) from None


def keep_saved(
    path: Path, consists: Consists, report: Callable[[dict[str, Any]], None], stop: threading.Event
) -> None:
    """Save each change until `stop`, in a thread of its own so that no disk stalls the manager."""
    saved, has_failed, is_last = "", False, False
    while not is_last:
        is_last = stop.wait(_LOOK_S)
        # In this order: an entry is replaced or dropped only once the rest have what follows.
        copy = Consists(
            units=consists.units.copy(),
            may_have_parted=consists.may_have_parted.copy(),
            on_route=consists.on_route.copy(),
            reformed=consists.reformed.copy(),
            set_off_from=consists.set_off_from.copy(),
            lengths_mm=consists.lengths_mm.copy(),
            left=consists.left.copy(),
            laid=consists.laid.copy(),
            twins=consists.twins.copy(),
        )
        if (text := copy.model_dump_json()) == saved:
            continue
        if not has_failed:
            consists._unsaved_since_ms = now_ms()
        try:
            write_durably(path, text.encode())
        except OSError as error:
            # That needs no space, and no manager starts on an empty file.
            with suppress(OSError):
                os.truncate(path, 0)
            if not has_failed:
                reason = f"{error.strerror}. After a restart, name each obstructed block again"
                report(Event("file", path.name, "unsaved", reason).as_json())
            saved, has_failed = "", True
            continue
        consists._unsaved_since_ms = None
        if has_failed:
            report(Event("file", path.name, "saved", "it can be written again").as_json())
        saved, has_failed = text, False
