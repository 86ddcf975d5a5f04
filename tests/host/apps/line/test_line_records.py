"""What the centre keeps across a restart, and what it does when the disk lets it down."""

import errno
import os
import threading
from unittest.mock import Mock

import pytest

from support.line_yard import HOLD_MS, Yard
from support.lines import WORKERS
from vitalio import InputError
from vitalio.apps.line import service, sightings, workers
from vitalio.apps.line.centre import Centre
from vitalio.apps.line.stretch import Sighting
from vitalio_tools.templates import create_site

TRAIN = [Sighting("bridge", "t2", 1)]
ASSUMED = [Sighting("bridge", "t1", 0)]
FORMAT_1 = b'{"format": 1, "trains": [{"work": "bridge", "section": "t2", "heading": 1}]}'


@pytest.fixture
def line(tmp_path):
    site = create_site(tmp_path / "line", "line")
    site.state_folder.mkdir(exist_ok=True)
    return site


def fill_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_the_first_start_knows_of_no_train_and_the_next_of_those_saved(line):
    assert sightings.recall(line, state_was_lost=False) == (None, None)
    assert sightings.recall(line, state_was_lost=False) == ([], None)
    sightings.write_sightings(line, TRAIN)
    assert sightings.recall(line, state_was_lost=False) == (TRAIN, None)


def test_format_1_opens(line):
    sightings.sightings_path(line).write_bytes(FORMAT_1)
    assert sightings.read_sightings(line) == TRAIN


@pytest.mark.parametrize(
    "damage",
    [
        None,
        b"",
        bytes(64),
        b"[]",
        b'{"format": 2, "trains": []}',
        FORMAT_1.replace(b"1}", b"7}"),
        FORMAT_1.replace(b'"t2"', b"2"),
        FORMAT_1.replace(b'"t2"', b'"since-renamed"'),
    ],
)
def test_without_its_record_a_train_is_assumed(line, damage):
    if damage is not None:
        sightings.sightings_path(line).write_bytes(damage)
    trains, problem = sightings.recall(line, state_was_lost=True)
    assert "A train is assumed" in problem
    yard = Yard()
    yard.restart({}, trains)
    yard.run(20_000)
    assert yard.told("warning", "section") == ["on", "vanished"]


def test_a_record_that_could_not_be_written_is_never_believed(line, monkeypatch):
    sightings.write_sightings(line, [])
    with monkeypatch.context() as disk:
        disk.setattr(sightings, "write_durably", fill_disk)
        with pytest.raises(InputError, match="No space left"):
            sightings.write_sightings(line, TRAIN)
    assert sightings.recall(line, state_was_lost=False)[0] == ASSUMED

    sightings.write_sightings(line, [])
    monkeypatch.setattr(sightings, "write_durably", fill_disk)
    assert sightings.recall(line, state_was_lost=False)[0] == ASSUMED


def test_a_renamed_work_site_inherits_its_train():
    yard = Yard()
    yard.restart({}, [Sighting("old-bridge", "t2", 1)])
    assert yard.centre.sightings == TRAIN


@pytest.mark.parametrize("change", ["train", "duty"])
def test_a_disk_that_hangs_is_told(change):
    yard = Yard()
    yard.run(HOLD_MS + 500)
    yard.is_saving = False
    if change == "duty":
        yard.welder.wants = "end"
        yard.run()
        yard.welder.wants = "start"
    yard.drive("1" if change == "train" else "-", 2500)
    assert yard.told("record") == ["unsaved"]
    assert yard.welder not in yard.quiet_phones
    assert yard.centre.picture(yard.readings, yard.now)["works"][0]["is_unsaved"]
    yard.is_saving = True
    yard.run()
    assert yard.told("record") == ["saved"]


def test_each_spell_in_which_duties_cannot_be_saved_is_told(line, monkeypatch):
    centre, write, saved = Centre(line, {}, os.urandom, 0), workers.write_durably, []
    disks = iter([fill_disk, fill_disk, write, fill_disk, None])

    def next_round(_):
        saved.append(centre.saved == centre.duties)
        centre.duties[WORKERS[0]] = f"phone{len(saved)}"
        monkeypatch.setattr(workers, "write_durably", (disk := next(disks)) or write)
        return disk is None

    context = Mock(site=line, **{"stop.wait": next_round})
    service._keep_files(context, centre, threading.Lock())
    assert saved == [True, False, False, True, False]
    assert context.report.call_count == 2
    assert centre.saved == centre.duties, "the last turn before a stop is saved"


@pytest.mark.parametrize("by", [{}, {"by": " "}, {"by": 7}])
def test_a_client_cannot_declare_without_a_name(line, by):
    command = {"declare_empty": ["t1"], "work": "bridge", "warning": None} | by
    assert (
        service._obey_client(Centre(line, {}, os.urandom, 0), command, "operator", 0) == "no-name"
    )


def test_an_extended_work_site_inherits_a_train_beside_its_own():
    yard = Yard()
    yard.restart({}, [Sighting("bridge", "t3", 1), Sighting("cutting", "t1", 1)])
    yard.drive("3 34 4 4")
    yard.drive("-", 20_000)
    assert yard.centre.works["bridge"].warning
