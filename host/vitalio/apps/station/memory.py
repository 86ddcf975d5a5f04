"""What a restart must not forget: the sections that have a train, and people's blocks."""

import json
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from vitalio.apps.station.events import Event
from vitalio.clock import now_ms
from vitalio.files import write_durably

_CHECK_S = 1
# A disk that hangs gives no error.
_LONGEST_WRITE_MS = 5000
_MAX_BYTES = 4_000_000

Report = Callable[[dict[str, Any]], None]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1]


class _Trains(_Stored):
    sections: list[str]


class _Blocks(_Stored):
    blocks: list[str]


class _Memory:
    """A list of texts in a file. A thread writes, so that `keep` never waits."""

    def __init__(self, folder: Path, name: str, kind: str, key: str, report: Report) -> None:
        self._path, self._name, self._report = folder / f"{name}.{kind}.json", name, report
        self._kind, self._key = kind, key
        # Tells a file that has gone missing from one that was never written.
        self._witness = folder / f"{name}.{kind}.kept"
        self._wanted: list[str] = []
        # How many lists were given to `keep`, and how many of them a restart cannot miss.
        self._given = self._secured = 0
        self._is_stale = False
        self._writing_since: int | None = None
        self._changed, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._write_all, daemon=True)

    def __enter__(self) -> Self:
        self._changed.set()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._changed.set()
        self._thread.join(timeout=3)

    def keep(self, texts: Iterable[str]) -> None:
        if (wanted := sorted(texts)) != self._wanted:
            self._wanted = wanted
            self._given += 1
            self._changed.set()

    @property
    def is_secure(self) -> bool:
        """Whether a restart would find the last list, or know that it is lost."""
        return self._secured == self._given

    def hindrance(self) -> str | None:
        """Say why no train should be sent anywhere: a restart would believe an old file."""
        since = self._writing_since
        if self._is_stale or (since is not None and now_ms() - since > _LONGEST_WRITE_MS):
            return f"the file of {self._kind} cannot be written. Mend the disk"
        return None

    def _load(self, form: type[_Stored], outcome: str, mode: str = "rb") -> list[str] | None:
        """Return None if what was kept is lost, which has that outcome."""
        try:
            with self._path.open(mode) as file:
                return sorted(getattr(form.model_validate_json(file.read(_MAX_BYTES)), self._key))
        except FileNotFoundError:
            if not os.path.lexists(self._witness):
                return []
            self._tell("lost", f"is missing, so {outcome}")
        except OSError as error:
            self._tell("lost", f"cannot be used ({error.strerror}), so {outcome}")
        except ValidationError:
            self._tell("lost", f"cannot be read, so {outcome}")
        return None

    def _write_all(self) -> None:
        saved: list[str] | None = None
        is_failing = False
        while True:
            self._changed.wait(_CHECK_S)
            self._changed.clear()
            # The count first, so that the list is no older than it.
            is_last, given, wanted = self._closing.is_set(), self._given, self._wanted
            self._writing_since = now_ms()
            try:
                if is_failing or wanted != saved:
                    stored = {"format": 1, self._key: wanted}
                    write_durably(self._path, json.dumps(stored).encode())
                else:
                    # By the next change, a train would already be running on a clear signal.
                    self._path.open("r+b").close()
                if saved is None:
                    write_durably(self._witness, b"")
            except OSError as error:
                self._is_stale = not self._spoil()
                if not is_failing:
                    self._tell("down", f"cannot be written: {error.strerror}. Mend the disk")
                is_failing = True
            else:
                if is_failing:
                    self._tell("up", "can be written again")
                saved, is_failing, self._is_stale = wanted, False, False
            self._writing_since = None
            if not self._is_stale:
                self._secured = given
            if is_last:
                return

    def _spoil(self) -> bool:
        """An empty file counts as damaged, where an old one would be believed."""
        try:
            with self._path.open("wb") as file:
                os.fsync(file.fileno())
        except OSError:
            return False
        return True

    def _tell(self, state: str, text: str) -> None:
        self._report(Event("memory", self._name, state, f"{self._path}: {text}").as_json())


class TrainMemory(_Memory):
    """`trains` is what the last run kept."""

    def __init__(self, folder: Path, name: str, sections: Iterable[str], report: Report) -> None:
        super().__init__(folder, name, "trains", "sections", report)
        known, outcome = sorted(sections), "every section counts as having had a train"
        # Trains run on while the disk fails, so a file that cannot be written may lack some.
        kept = self._load(_Trains, outcome, "r+b")
        if gone := sorted(set(kept or ()).difference(known)):
            cause = f"has a train in {gone[0][:64]}, which is no section of this table"
            self._tell("lost", f"{cause}, so {outcome}")
        self.trains = self._wanted = known if kept is None or gone else kept


class BlockMemory(_Memory):
    """`kept` is what the last run kept, for `Interlocking`."""

    def __init__(self, folder: Path, name: str, report: Report) -> None:
        super().__init__(folder, name, "blocks", "blocks", report)
        advice = "Take back every hand signal, put its blocks on again, and resume"
        kept = self._load(_Blocks, f"the station is stopped. {advice}")
        # A text that is no block stops the station.
        self.kept = self._wanted = ["lost"] if kept is None else kept
