import errno
import shutil
import threading
from pathlib import Path

import pytest

from support.waiting import eventually
from vitalio.apps.station import memory
from vitalio.apps.station.memory import TrainMemory

SECTIONS = ["line", "platform1", "throat"]
STORED = Path(__file__).parents[3] / "stored" / "station-1"


def opened(folder, events):
    return TrainMemory(folder, "station", SECTIONS, events.append)


def test_trains_outlive_the_program(tmp_path):
    with opened(tmp_path, events := []) as first:
        assert first.trains == []
        first.keep(["throat", "line"])
    assert (opened(tmp_path, events).trains, events) == (["line", "throat"], [])


def test_a_file_of_format_1_opens(tmp_path):
    shutil.copy(STORED / "station.trains.json", tmp_path)
    assert opened(tmp_path, []).trains == ["platform1"]


@pytest.mark.parametrize(
    "text", ["", "[]", '{"format": 2, "sections": []}', '{"format": 1, "sections": ["renamed"]}']
)
def test_a_file_that_cannot_be_believed_puts_a_train_everywhere(tmp_path, text):
    (tmp_path / "station.trains.json").write_text(text)
    assert opened(tmp_path, events := []).trains == SECTIONS
    assert [event["state"] for event in events] == ["lost"]


def test_a_full_disk_is_named_and_leaves_no_old_file_to_be_believed(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with opened(tmp_path, events := []) as kept:
        with monkeypatch.context() as patch:
            patch.setattr(memory, "write_durably", fail)
            kept.keep(["throat"])
            eventually(lambda: events)
            assert "No space left" in events[0]["reason"]
            assert opened(tmp_path, []).trains == SECTIONS
        eventually(lambda: events[-1]["state"] == "up")
    assert opened(tmp_path, []).trains == ["throat"]


def test_a_deleted_file_is_not_taken_for_a_first_start(tmp_path):
    with opened(tmp_path, events := []):
        pass
    assert (opened(tmp_path, events).trains, events) == ([], [])
    (tmp_path / "station.trains.json").unlink()
    assert opened(tmp_path, events).trains == SECTIONS
    assert [event["state"] for event in events] == ["lost"]


def test_a_write_that_hangs_is_a_hindrance_until_it_ends(tmp_path, monkeypatch):
    now, has_begun, may_end = [0], threading.Event(), threading.Event()

    def hang(*_):
        has_begun.set()
        may_end.wait(30)

    monkeypatch.setattr(memory, "now_ms", lambda: now[0])
    monkeypatch.setattr(memory, "write_durably", hang)
    with opened(tmp_path, []) as kept:
        assert has_begun.wait(30) and not kept.hindrance()
        now[0] = 5001
        assert "Mend the disk" in kept.hindrance()
        may_end.set()
        eventually(lambda: not kept.hindrance())


def test_a_read_only_disk_is_found_before_any_train_moves(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(memory, "_CHECK_S", 0.01)
    with opened(tmp_path, []) as kept:
        eventually((tmp_path / "station.trains.kept").exists)
        with monkeypatch.context() as patch:
            patch.setattr(memory, "write_durably", fail)
            patch.setattr(memory.Path, "open", fail)
            eventually(kept.hindrance)
        eventually(lambda: not kept.hindrance())
