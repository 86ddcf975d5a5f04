"""A disk that cannot keep a doubt about the receiver must not let a restart end it."""

import errno
from types import SimpleNamespace

import pytest

from support.journeys import Journey, is_warned_in_time, leaving
from vitalio import files
from vitalio.apps.crossing.onboard import Onboard
from vitalio_tools.templates import create_site

GROUND = leaving(at_s=60, from_m=400)
STOPPED = SimpleNamespace(wait=lambda seconds: True)


def misplaced(t):
    time, short_m, speed = GROUND(t)
    return time, short_m + 1000, speed


def fail(monkeypatch, code):
    """A full disk still makes an empty file. A read-only one makes none."""

    def refusing(name, *_, **__):
        if code == errno.ENOSPC:
            name.touch()
        raise OSError(code, "refused")

    monkeypatch.setattr(files, "open", refusing, raising=False)


def started(site, journey):
    context = SimpleNamespace(site=site, broker=None, report=lambda event: None)
    onboard = Onboard(context, "railcar", lambda: None)
    journey.restart(onboard._cab.tracker.memory)
    onboard._cab = journey.cab
    return onboard


@pytest.mark.parametrize(
    ("code", "is_mended"), [(errno.ENOSPC, False), (errno.ENOSPC, True), (errno.EROFS, False)]
)
def test_a_doubt_that_was_not_saved_outlasts_a_restart(tmp_path, monkeypatch, code, is_mended):
    site, journey = create_site(tmp_path / "site", "crossing"), Journey()
    onboard = started(site, journey)
    onboard._keep_memory(STOPPED)
    fail(monkeypatch, code)
    assert journey.run(GROUND, 5)[-1].position == "good"
    assert journey.run(misplaced, 5)[-1].position == "jump"
    onboard._keep_memory(STOPPED)
    if is_mended:
        monkeypatch.undo()
    started(site, journey)
    assert is_warned_in_time(journey, GROUND, misplaced, 80)


def test_the_driver_ends_it_and_a_sound_disk_asks_no_more(tmp_path, monkeypatch):
    site, journey = create_site(tmp_path / "site", "crossing"), Journey()
    fail(monkeypatch, errno.ENOSPC)
    onboard = started(site, journey)
    shown = journey.run(GROUND, 2)[-1]
    assert shown.position == "restart"
    assert journey.cab.confirm_position(shown.doubt)
    monkeypatch.undo()
    onboard._keep_memory(STOPPED)
    started(site, journey)
    assert [each.position for each in journey.run(GROUND, 5)] == ["none"] * 4 + ["good"]
