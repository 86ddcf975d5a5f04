"""A station whose state outgrows a frame says so, and can still be stopped."""

import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from support.commands import events_in
from support.waiting import eventually
from vitalio.application import Context
from vitalio.apps.panel.extension import VIEW
from vitalio.apps.station import signaller
from vitalio.apps.station.desk import Desk
from vitalio.errors import RefusedError
from vitalio.notices import OF_THIS_PROGRAM
from vitalio.peer import Peers
from vitalio_tools.cli import main
from vitalio_tools.system.threads import Background
from vitalio_tools.templates import create_site

SMALL = {"routes": {}}
LARGE = {"routes": {f"route-{n}": {"phase": "clear", "sections": ["x" * 99]} for n in range(400)}}


@pytest.fixture
def site(tmp_path):
    site = create_site(tmp_path / "site", "loop")
    site.path.write_text(site.path.read_text() + "\n[timing]\ncycle_ms = 100\ntimeout_ms = 4000\n")
    return site.load(site.path)


@contextmanager
def desk_showing(site, broker, status, lamps):
    box = SimpleNamespace(status=status, lamps=lamps, taken=[], events=[])

    def serve(stop):
        while not stop.wait(0.05):
            taken = [each.body["action"] for each in desk.take_commands()]
            box.taken += taken
            desk.show([], box.status, box.lamps)
            desk.answer([None] * len(taken))

    context = Context(site, broker, box.events.append, threading.Event())
    with Desk(context, "station", ["operator"], {}) as desk, Background(serve):
        yield box


def notices(box):
    return [each["state"] for each in box.events if each.get("code") == "too-large"]


@pytest.mark.parametrize("words", ["signal stop", "route cancel call-main", "signal resume"])
def test_commands_get_through(site, broker, words):
    group, action, *rest = words.split()
    with desk_showing(site, broker, LARGE, {}) as box:
        line = [group, action, str(site.folder), *rest, "--broker", str(broker), "--json"]
        result = CliRunner().invoke(main, line)
        assert (result.exit_code, box.taken, notices(box)) == (0, [action], ["standing"])
        assert events_in(result.stdout)[0]["state"] != "released"
    assert not OF_THIS_PROGRAM.standing


def test_no_route_is_asked_for_whose_outcome_could_not_be_told(site, broker, monkeypatch):
    with (
        desk_showing(site, broker, LARGE, {}) as box,
        signaller.Signaller(site, "station", broker=broker) as link,
    ):
        assert link.reach() is None and link.look() is None
        with monkeypatch.context() as patch, pytest.raises(RefusedError, match="station"):
            patch.setattr(link, "_patience_s", 0.1)
            link.hand_route("call-main")
        assert not box.taken
        box.status = SMALL
        assert link.status()["routes"] == {}


def test_a_view_that_goes_blank_takes_its_stop_button_with_it_and_says_so(site, broker):
    with Peers(site, "panel", broker) as peers, desk_showing(site, broker, SMALL, {}) as box:
        panel = peers.listen("station", VIEW)
        eventually(panel.read)
        box.lamps = LARGE
        eventually(lambda: notices(box) == ["standing"] and not panel.read())
        box.lamps = {}
        eventually(lambda: notices(box) == ["standing", "cleared"])
        eventually(lambda: (panel.read() or {}).get("drawing") == {})
