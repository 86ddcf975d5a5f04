"""Keeps the standing order across restarts. A thread of its own waits for the disk."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from pydantic import ValidationError

from vitalio.apps.cloud.messages import TERMINAL, Event
from vitalio.apps.cloud.standing import Standing
from vitalio.errors import InputError
from vitalio.files import write_durably, write_failure
from vitalio.site.site import Site
from vitalio.textfile import read_bytes

_MAX_FILE_BYTES = 100_000


def order_path(site: Site) -> Path:
    return site.state_folder / f"{TERMINAL}.order.json"


def read_standing(path: Path) -> Standing | None:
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
        if self._wanted and self._wanted != self.saved and not self._writing:
            self._writing = self._writer.submit(self._write, self._wanted)

    def close(self) -> None:
        if self._writing:
            self._finish(self._writing)
        if self._wanted and self._wanted != self.saved:
            self._finish(self._writer.submit(self._write, self._wanted))
        self._writing = self._wanted = None
        self._writer.shutdown()

    def _write(self, standing: Standing) -> Standing:
        write_durably(self._path, standing.model_dump_json().encode() + b"\n")
        return standing

    def _finish(self, writing: Future[Standing]) -> None:
        try:
            self.saved, self._is_failing = writing.result(), False
        except OSError as error:
            if not self._is_failing:
                risk = "Until it can, no order but a stop is followed, and a restart forgets that."
                reason = write_failure(self._path, error, risk)
                self._report({"kind": "error", "name": TERMINAL, "reason": reason})
            self._is_failing = True
