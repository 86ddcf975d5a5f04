"""Each train's length as last measured, and the blocks where vehicles stand with no unit.

Both outlast the manager, in a file, since no tag will ever tell of such vehicles again.
"""

import os
import threading
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from vitalio.apps.station.events import Event
from vitalio.apps.tags.line import Line, Reading
from vitalio.clock import now_ms
from vitalio.errors import InputError
from vitalio.files import write_durably

FILE_NAME = "tags.consists.json"
_LOOK_S = 0.1
_SAVING_MS = 5_000


class Consists(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1] = 1
    lengths_mm: dict[str, int] = {}
    left: dict[str, str] = {}  # Each block, and whose word or measurement put vehicles there.
    set_off_from: dict[str, str] = {}  # For each train that has not been measured since.
    # What may have been coupled to the next train that leaves a block.
    loose_mm: dict[str, int] = {}  # By block. 0 where the length is not known.
    removed_from: dict[str, str] = {}  # By train.
    # For each train, those removed since it last set off. They may have been brought to it.
    may_absorb: dict[str, frozenset[str]] = {}
    # For each train, what it may have taken up since it last arrived, beyond its known length.
    may_fetch: dict[str, frozenset[str]] = {}
    on_route: dict[str, tuple[str, ...]] = {}  # The blocks that each train holds, standing too.
    may_have_parted: set[str] = set()  # Those that have lost sight of their tail since arriving.
    laid: dict[str, str] = {}  # What track each block's name stood for: its length and its tags.
    _unsaved_since_ms: int | None = PrivateAttr(default=None)

    def is_unsaved(self, now: int) -> bool:
        """Whether the disk has failed to take a change, or hangs."""
        since_ms = self._unsaved_since_ms
        return since_ms is not None and now - since_ms >= _SAVING_MS

    def follow_edits(self, line: Line) -> list[str]:
        """What was known of a name that now stands for other track is of no block of the line.

        Return the blocks that are new or changed.
        """
        before = self.laid.copy()
        for name, block in line.blocks.items():
            track = " ".join((str(block.length_m), *sorted(block.tags.values())))
            if self.laid.get(name, track) != track:
                formers = (f"{name[:56]}.old{n or ''}" for n in count())  # Short enough to `clear`.
                self._rename(name, next(each for each in formers if each not in line.blocks))
            self.laid[name] = track
        return [name for name in line.blocks if before.get(name) != self.laid[name]]

    def hand_on_parts(self, line: Line, heirs: Collection[str]) -> None:
        """A part that was last known in a block that has gone may be in any of its `heirs`."""
        gone = self.loose_mm.keys() - line.blocks.keys() - self.left.keys()
        absorbed = [train for train, at in self.removed_from.items() if at not in line.blocks]
        parts_mm = [self.loose_mm[block] for block in gone]
        parts_mm += [self.lengths_mm.get(train, 0) for train in absorbed]
        for block in heirs if parts_mm else ():
            self.loose_mm[block] = self.loose_mm.get(block, 0) + sum(parts_mm)
        for block in gone:
            del self.loose_mm[block]
        for train in absorbed:
            del self.removed_from[train]

    def _rename(self, name: str, former: str) -> None:
        def renamed(block: str) -> str:
            return former if block == name else block

        self.left = {renamed(block): why for block, why in self.left.items()}
        self.loose_mm = {renamed(block): part_mm for block, part_mm in self.loose_mm.items()}
        self.removed_from = {train: renamed(at) for train, at in self.removed_from.items()}
        self.set_off_from = {train: renamed(at) for train, at in self.set_off_from.items()}
        self.on_route = {train: tuple(map(renamed, at)) for train, at in self.on_route.items()}

    def leave(self, block: str, why: str) -> list[Event]:
        if block in self.left:
            return []
        self.left[block] = why
        self.loose_mm.setdefault(block, 0)
        return [Event("block", block, "obstructed", why)]

    def offer(self, train: str, blocks: Iterable[str] = (), trains: Iterable[str] = ()) -> None:
        """Vehicles in these blocks, and these removed trains, can be brought to it anywhere."""
        if parts := {*blocks, *(f"train {other}" for other in trains)}:
            self.may_fetch[train] = self.may_fetch.get(train, frozenset()) | parts

    def set_off(self, train: str, block: str) -> None:
        if train in self.lengths_mm:
            self.set_off_from[train] = block

    def take_off_line(self, train: str, line: Line) -> list[Event]:
        if held := self.on_route.get(train):
            self.removed_from[train] = held[0]
            # What stood in a block that has gone is for `hand_on_parts`.
            for other in line.trains.keys() - {train} if held[0] in line.blocks else ():
                self.may_absorb[other] = self.may_absorb.get(other, frozenset()) | {train}
        return self.lose_track(train, None)

    def put_on_line(self, train: str, block: str) -> list[Event]:
        events = self.lose_track(train, block)
        self.removed_from.pop(train, None)
        self.may_absorb = {other: parts - {train} for other, parts in self.may_absorb.items()}
        return events

    def take_up(
        self,
        train: str,
        start: str,
        ahead: Iterable[str],
        reading: Reading,
        brought: Iterable[str] = (),
    ) -> None:
        """Count what was last known in `start` as part of the train, until it is measured.

        If the new coupling parts, the train has its old length, and must not pass for whole.
        The trains in `brought` count too: they may have come by hand from any block.
        """
        absorbed = {other for other, at in self.removed_from.items() if at == start}.union(brought)
        parts_mm = [self.lengths_mm.get(other, 0) for other in absorbed]
        if start in self.loose_mm and start not in self.left:
            parts_mm.append(self.loose_mm[start])
            if train in self.may_fetch:
                self.may_fetch[train] -= {start}
        if parts_mm and train in self.lengths_mm:
            least_mm = round(2 * reading.tolerance_mm(self.lengths_mm[train]))
            self.lengths_mm[train] += max(sum(parts_mm), least_mm)
        empty = {start, *ahead}.difference(self.left)
        for block in empty:
            self.loose_mm.pop(block, None)
        self.removed_from = {
            t: at for t, at in self.removed_from.items() if at != start and at not in empty
        }

    def lose_track(self, train: str, now_in: str | None) -> list[Event]:
        """The signaller has placed or removed a train, so its route will bring no length."""
        start = self.set_off_from.get(train)
        why = f"{train} left it unmeasured, and may have divided"
        events = self.leave(start, why) if start and start != now_in else []
        self.set_off_from.pop(train, None)
        held = self.on_route.get(train, ())
        if train in self.may_have_parted:
            # Its next measurement would not miss what it fetched and lost on this route.
            is_uncounted = len(held) > 1 and self.may_fetch.get(train)
            for block in held:
                if block != now_in or is_uncounted:
                    events += self.leave(block, f"{train} may have parted")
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

    def arrive(self, train: str, is_whole: bool) -> None:
        self.may_fetch.pop(train, None)
        if is_whole:
            self.may_have_parted.discard(train)

    def measure(
        self, train: str, length_mm: int, start: str, reading: Reading, covered: Iterable[str] = ()
    ) -> list[Event]:
        """Take a length from a route out of `start`. What the train has lost is still there.

        If it lost sight of its tail on the way, that may be in any block that it has `covered`.
        """
        before_mm = self.lengths_mm.setdefault(train, length_mm)
        if abs(length_mm - before_mm) <= reading.tolerance_mm(length_mm):
            return []
        self.lengths_mm[train] = length_mm
        change = f"measures {length_mm / 1000:.1f} m, and was {before_mm / 1000:.1f} m"
        if length_mm > before_mm:
            return [Event("train", train, "joined", f"it {change}")]
        self.loose_mm[start] = self.loose_mm.get(start, 0) + before_mm - length_mm
        divided = Event("train", train, "divided", f"it {change}")
        blocks = (start, *covered) if train in self.may_have_parted else (start,)
        return [divided, *(e for block in blocks for e in self.leave(block, f"{train} {change}"))]


def read_consists(path: Path) -> Consists:
    try:
        return Consists.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return Consists()
    except (OSError, ValidationError) as error:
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
        # In this order: an entry leaves the first seven only once the rest have what follows.
        copy = Consists(
            may_have_parted=consists.may_have_parted.copy(),
            on_route=consists.on_route.copy(),
            loose_mm=consists.loose_mm.copy(),
            removed_from=consists.removed_from.copy(),
            may_absorb=consists.may_absorb.copy(),
            may_fetch=consists.may_fetch.copy(),
            set_off_from=consists.set_off_from.copy(),
            lengths_mm=consists.lengths_mm.copy(),
            left=consists.left.copy(),
            laid=consists.laid.copy(),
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
