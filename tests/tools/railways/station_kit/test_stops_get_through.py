"""`signal stop` reaches every signal of the site, whatever else is being asked."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from support.commands import events_in
from support.railways import pair_text, saved_site
from support.signal_box import WorkedScene
from support.waiting import eventually
from vitalio.application import Context
from vitalio.apps.station import Event
from vitalio.apps.station.desk import Desk
from vitalio.apps.station.signaller import Signaller
from vitalio.errors import InputError, RefusedError
from vitalio_tools.cli import main
from vitalio_tools.railways import signaller_commands
from vitalio_tools.railways.station_kit import acts
from vitalio_tools.templates import create_site

FREE, LOCKED = {"routes": {}}, {"routes": {"in": {}}}
# Behind its train, an automatic route is not locked until it clears again.
AUTOMATIC = FREE | {"working": {"automatic": ["in"]}}


def run(site, words, *more):
    group, action, *rest = words.split()
    return CliRunner().invoke(main, [group, action, str(site.folder), *rest, *more, "--json"])


def test_a_hand_route_that_waits_does_not_keep_its_clients_stop_out(tmp_path, broker):
    site = create_site(tmp_path / "site", "loop")
    scene = WorkedScene(site)
    scene.until(lambda: not scene.status["restart_locked"])
    site.path.write_text(site.path.read_text() + "\n[timing]\ncycle_ms = 100\ntimeout_ms = 4000\n")
    site = site.load(site.path)
    with (
        ThreadPoolExecutor() as pool,
        Signaller(site, "station", broker=broker, user="ada") as ada,
        scene.desk_at(site, broker),
    ):
        waiting = pool.submit(ada.hand_route, "call-main")
        eventually(lambda: ada.phase("call-main") == "waiting")
        assert run(site, "signal stop --by bo --broker", str(broker)).exit_code == 0
        assert waiting.result(30)["state"] == "refused"
        assert ada.status()["working"]["stopped_by"] == "bo"


def test_mistyped_routes_do_not_make_the_state_too_large_to_send(tmp_path, broker):
    site = create_site(tmp_path / "site", "loop")
    site.path.write_text(site.path.read_text() + "\n[timing]\ncycle_ms = 100\ntimeout_ms = 4000\n")
    site = site.load(site.path)
    names = [f"{number}{'🚂' * 62}" for number in range(40)]
    refusals = [Event("route", name, "refused", "there is no such route") for name in names]
    context = Context(site, broker, lambda event: None, threading.Event())
    with (
        Desk(context, "station", ["operator"], {}) as desk,
        Signaller(site, "station", broker=broker) as link,
    ):
        eventually(lambda: desk.show(refusals, FREE, {}) or link.look())
        assert names[-1] in link.status()["outcomes"]


@pytest.fixture
def both(tmp_path, monkeypatch):
    """Each interlocking calls its own signal `home`. Only the links are stood in for."""
    text = ""
    for name in ("station", "cloud"):
        (tmp_path / f"{name}.csv").write_text(
            "route,from,to,sections,points,conflicts\nin,home,away,line,,\n"
        )
        text += f'[{name}]\ntable = "{name}.csv"\nsignallers = ["operator"]\n'
        text += "approach_release_ms = 2000\nrestart_ms = 2000\n"
    site = saved_site(tmp_path, "station", text + 'units = ["u1"]\n' + pair_text("p", ["line"]))
    both = SimpleNamespace(site=site, asked=[], down=None, has_asked=threading.Event())

    @contextmanager
    def link_to(site, application, *_):
        def ask(action, **names):
            if application == both.down:
                assert both.has_asked.wait(30)
                raise RefusedError("it does not answer")
            both.asked.append((application, action))
            both.has_asked.set()

        yield SimpleNamespace(ask=ask)

    monkeypatch.setattr(acts, "signaller", link_to)
    return both


def test_a_stop_goes_to_both_interlockings_of_a_site(both):
    assert run(both.site, "signal stop").exit_code == 0
    assert sorted(both.asked) == [("cloud", "stop"), ("station", "stop")]


@pytest.mark.parametrize(("down", "other"), [("station", "cloud"), ("cloud", "station")])
def test_one_that_does_not_answer_is_named_and_does_not_hold_up_the_other(both, down, other):
    both.down = down
    result = run(both.site, "signal stop")
    assert (result.exit_code, both.asked) == (1, [(other, "stop")])
    assert f"at {down}: it does not answer" in events_in(result.stdout)[0]["reason"]


@pytest.mark.parametrize(
    "words", ["signal block home", "signal resume", "route hand in", "section empty line"]
)
def test_no_other_act_goes_to_an_interlocking_that_was_guessed(both, words):
    result = run(both.site, words)
    assert (result.exit_code, both.asked) == (2, []) and "--at" in result.stderr


@pytest.mark.parametrize("words", ["signal block home", "signal stop"])
def test_an_act_goes_where_it_is_sent(both, words):
    assert run(both.site, words, "--at", "cloud").exit_code == 0
    assert both.asked == [("cloud", words.split()[1])]


@pytest.mark.parametrize(
    ("locked", "found"),
    [
        ({"station": LOCKED, "cloud": LOCKED}, None),
        ({"station": LOCKED}, None),
        ({"station": AUTOMATIC, "cloud": LOCKED}, None),
        ({"station": FREE, "cloud": LOCKED}, "cloud"),
        ({"station": AUTOMATIC, "cloud": FREE}, "station"),
    ],
)
def test_a_route_that_both_have_is_cancelled_only_if_just_one_can_be_meant(
    both, monkeypatch, locked, found
):
    @contextmanager
    def link_to(site, application, *_):
        if application not in locked:
            raise RefusedError("it does not answer")
        yield SimpleNamespace(status=lambda: locked[application])

    monkeypatch.setattr(signaller_commands, "signaller", link_to)
    find = partial(signaller_commands.find_route_to_cancel, both.site, "in", "operator", None)
    if found:
        assert find() == (found, "in")
    else:
        with pytest.raises(InputError, match="more than one route"):
            find()
