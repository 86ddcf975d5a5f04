"""Keeps the standing order across restarts. A thread of its own waits for the disk."""

import secrets
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from vitalio.apps.cloud.messages import TERMINAL, Event
from vitalio.apps.cloud.standing import Standing
from vitalio.clock import now_ms
from vitalio.errors import InputError
from vitalio.files import write_durably, write_failure
from vitalio.filewatch import forget
from vitalio.site.site import Site
from vitalio.textfile import read_bytes

_MAX_FILE_BYTES = 100_000
# A disk that hangs gives no error.
_LONGEST_WRITE_MS = 5000
_RISK = "Until it can, no order but a stop is followed, and a restart may forget that."


def order_path(site: Site) -> Path:
    return site.state_folder / f"{TERMINAL}.order.json"


def read_standing(path: Path) -> Standing | None:
    if standing := _read(path):
        return standing
    outdated = _read(_outdated(path))
    return outdated and outdated.stopped_as(secrets.token_hex(8))


def _outdated(path: Path) -> Path:
    """The file's name once a later stop could not be written. A full disk can still rename."""
    return path.with_suffix(".outdated")


def _read(path: Path) -> Standing | None:
    try:
        if not path.exists():
            return None
        return Standing.model_validate_json(read_bytes(path, _MAX_FILE_BYTES))
    except ValidationError:
        raise InputError(
            f"{path}: is damaged, or is from a newer vitalio. Without it, the station takes the "
            "first order that it hears. Check `vitalio cloud status`, and then delete it."
        ) from None


class OrderFile:
    def __init__(self, path: Path, report: Callable[[Event], None]) -> None:
        self._path, self._report = path, report
        self.saved = self._wanted = read_standing(path)
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[Standing] | None = None
        self._writing_since = 0
        self._is_failing = False

    def keep(self, standing: Standing) -> bool:
        """Return whether it is saved. If not, `catch_up` goes on trying."""
        self._wanted = standing
        self.catch_up()
        return standing == self.saved

    def catch_up(self) -> None:
        """Call it often: the unit that brought a stop may never be heard again."""
        if self._writing and self._writing.done():
            self._finish(self._writing)
            self._writing = None
        if self._writing and now_ms() - self._writing_since > _LONGEST_WRITE_MS:
            self._tell_of(OSError(0, "the disk does not answer"))
        if self._wanted and self._wanted != self.saved and not self._writing:
            self._writing_since = now_ms()
            self._writing = self._writer.submit(self._write, self._wanted)

    def close(self) -> None:
        if self._writing:
            self._finish(self._writing)
        if self._wanted and self._wanted != self.saved:
            self._finish(self._writer.submit(self._write, self._wanted))
        self._writing = self._wanted = None
        self._writer.shutdown()

    def _write(self, standing: Standing) -> Standing:
        outdated = _outdated(self._path)
        forget(outdated)
        try:
            write_durably(self._path, standing.model_dump_json().encode() + b"\n")
        except OSError:
            if not standing.is_running:
                with suppress(OSError):
                    self._path.replace(outdated)
            raise
        with suppress(OSError):
            outdated.unlink()
        return standing

    def _finish(self, writing: Future[Standing]) -> None:
        try:
            self.saved, self._is_failing = writing.result(), False
        except OSError as error:
            self._tell_of(error)

    def _tell_of(self, error: OSError) -> None:
        if not self._is_failing:
            reason = write_failure(self._path, error, _RISK)
            self._report({"kind": "error", "name": TERMINAL, "reason": reason})
        self._is_failing = True
