"""A whole day at `loop`, failures included, worked from the panel in a browser with no restart."""

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from support.browser import USER, add_user, log_in, panel_url
from support.commands import events_in
from support.signal_box import WorkedScene
from support.stack import rewritten
from support.waiting import eventually
from vitalio_tools.cli import main
from vitalio_tools.templates import create_site

PATIENT = "\n[timing]\ncycle_ms = 100\ntimeout_ms = 15000\n"


class Day:
    """The signaller's hands and eyes. Every act is a press on the page."""

    def __init__(self, scene, page):
        self.scene, self.page = scene, page

    def press(self, selector):
        """Return once the interlocking has had the command."""
        before = self.scene.commands_taken
        self.page.click(selector)
        eventually(lambda: self.scene.commands_taken > before, selector)

    def route(self, entrance, exit):
        self.page.click(f'[data-button="{entrance}"]')
        self.press(f'[data-button="{exit}"]')

    def act(self, thing, action):
        self.page.select_option("[name=thing]", thing)
        self.press(f'.chooser [data-act="{action}"]')

    def end(self, standing, action):
        self.press(f'[data-standing="{standing}"] [data-act="{action}"]')

    def sees(self, selector, words=""):
        expect(self.page.locator(selector)).to_contain_text(words)

    def is_refused(self, words):
        self.sees("#notice", words)

    def clear(self, route, entrance, exit):
        self.route(entrance, exit)
        self.scene.until(lambda: self.scene.phase(route) == "clear")
        self.sees(f'[data-signal="{entrance}"][data-aspect="proceed"]')

    def arrives(self, train, section):
        self.scene.until(lambda: self.scene.place(train) == section)

    def run(self, train, route, entrance, exit):
        self.clear(route, entrance, exit)
        self.arrives(train, self.scene.station.table.by_name[route].sections[-1])

    def settles(self):
        scene = self.scene
        scene.until(lambda: not scene.status["routes"] and not scene.status["working"]["overlaps"])

    def leaves(self, end):
        self.scene.pass_time(3)
        self.scene.order(f"lift {end}")
        self.scene.pass_time(13)
        self.sees(f'[data-section="{end}"][data-track="free"]')

    def declare_empty(self, section):
        self.scene.pass_time(13)
        self.page.click(f'[data-vanished="{section}"] button')
        self.press(f'[data-vanished="{section}"] button')
        expect(self.page.locator(f'[data-vanished="{section}"]')).to_have_count(0)

    def release(self, thing):
        name = thing.split()[1]
        self.act(thing, "release")
        self.end(f"asked {name}", "confirm")
        self.sees(f'[data-standing="timing {name}"]', f"confirmed by {USER}: 3 s to run")
        self.scene.pass_time(1)
        self.sees(f'[data-standing="timing {name}"]', "2 s to run")
        self.scene.until(lambda: not self.scene.status["working"]["releases"])


def two_trains_cross(day, scene):
    scene.order("train home-w")
    scene.order("train home-e")
    day.clear("w-main", "home-w", "main-e")
    day.sees('[data-section="ep"][data-track="overlap"]')
    day.route("home-e", "loop-w")
    day.is_refused("overlap of w-main")
    day.arrives("train1", "main")
    day.settles()
    day.run("train2", "e-loop", "home-e", "loop-w")
    day.run("train2", "loop-west", "loop-w", "away west")
    day.leaves("west")


def an_engine_runs_round(day, scene):
    scene.order("uncouple main")
    day.run("train1", "main-east", "main-e", "away east")
    day.settles()
    day.run("train1", "shunt-loop", "shunt-e", "loop-w")
    day.settles()
    day.run("train1", "loop-west", "loop-w", "away west")
    day.settles()
    day.route("home-w", "main-e")
    day.is_refused("section main is not proved clear")
    day.run("train1", "call-main", "call-w", "main-e")
    day.declare_empty("wp")
    day.settles()
    day.run("train1", "main-west", "main-w", "away west")
    day.leaves("west")


def the_track_is_worked_on(day, scene):
    day.page.click('[data-points="P2"]')
    day.press('.chooser [data-act="hold-reverse"]')
    scene.until(lambda: not scene.status["working"]["moving"])
    day.sees('[data-points="P2"][data-lie="reverse"]')
    day.route("home-w", "main-e")
    day.is_refused(f"points P2 are held reverse by {USER}")
    day.end("held-reverse P2", "free")
    day.act("points P2", "move-normal")
    day.sees('[data-standing="moving-normal P2"]')
    scene.until(lambda: not scene.status["working"]["moving"])

    day.page.click('[data-section="main"] .name')
    day.press('.chooser [data-act="block"]')
    day.sees('[data-section="main"] .collar', "✕")
    day.page.click('[data-signal="home-e"] .plate-name')
    day.press('.chooser [data-act="block"]')
    day.route("home-w", "main-e")
    day.is_refused("section main is blocked")
    day.route("home-e", "loop-w")
    day.is_refused("signal home-e is blocked")
    day.end("blocked main", "unblock")
    day.end("blocked home-e", "unblock")


def everything_is_stopped(day, scene):
    day.route("call-w", "loop-e")
    scene.until(lambda: scene.phase("call-loop") == "waiting")
    day.sees('[data-route="call-loop"]', "no train has stood")
    day.clear("main-east", "main-e", "away east")
    day.press('[data-act="stop"]')
    scene.until(lambda: not scene.rig.is_picked("main-e"), 2000)
    day.sees(".stop-bar", f"Stopped by {USER}")
    day.press('[data-act="resume"]')
    scene.pass_time(6)
    day.sees('[data-signal="main-e"][data-aspect="danger"]')
    day.press('[data-route="main-east"] button')
    day.settles()


def a_track_circuit_fails(day, scene):
    day.clear("w-main", "home-w", "main-e")
    scene.order("fail wp")
    scene.pass_time(3)
    scene.order("train home-w")
    day.sees('[data-signal="home-w"][data-aspect="danger"]')
    day.press('[data-route="w-main"] button')
    scene.pass_time(8)
    day.act("section wp", "release")
    day.end("asked wp", "withdraw")
    day.release("route w-main")
    day.settles()
    day.release("section wp")
    day.sees('[data-section="wp"] .collar', "⚠")
    day.route("home-w", "loop-e")
    day.is_refused("section wp")

    day.act("route w-loop", "hand")
    scene.until(lambda: scene.phase("w-loop") == "hand")
    day.sees('[data-signal="home-w"][data-aspect="danger"]', "⚑")
    scene.order("flag home-w")
    day.arrives("train3", "loop")
    day.declare_empty("west")
    day.press('[data-route="w-loop"] button')
    scene.order("repair wp")
    # No track circuit has seen the train leave it.
    day.declare_empty("wp")
    day.settles()


def the_last_trains_run(day, scene):
    day.run("train3", "loop-west", "loop-w", "away west")
    day.leaves("west")
    expect(day.page.locator(".locks li, .standing li")).to_have_count(0)


@pytest.fixture
def site(tmp_path):
    site = create_site(tmp_path / "site", "loop")
    return rewritten(site, {"emergency_ms = 2000": "emergency_ms = 3000"})


@pytest.mark.timeout(400)
@pytest.mark.scenario
def test_a_whole_day_is_worked_from_the_panel(site, broker, start, open_page):
    scene = WorkedScene(site)
    site = rewritten(site, extra=PATIENT)
    add_user(site)

    def vitalio(words, *more):
        group, action, *rest = words.split()
        arguments = [group, action, str(site.folder), *rest, *more, "--broker", str(broker)]
        result = CliRunner().invoke(main, [*arguments, "--json"])
        return result.exit_code, events_in(result.stdout)

    with scene.desk_at(site, broker):
        panel = start("serve", site.folder, "panel", "--broker", broker, "--listen", "127.0.0.1:0")
        day = Day(scene, open_page(panel_url(panel)))
        log_in(day.page)
        scene.until(lambda: not scene.status["restart_locked"])
        two_trains_cross(day, scene)
        an_engine_runs_round(day, scene)
        the_track_is_worked_on(day, scene)
        everything_is_stopped(day, scene)
        a_track_circuit_fails(day, scene)
        the_last_trains_run(day, scene)

        status, (event,) = vitalio("points hold P1 reverse --by", "Grace H")
        assert (status, event["name"], event["state"]) == (0, "hold points P1", "accepted")
        day.sees('[data-standing="held-reverse P1"]', "Grace H")

    def journal():
        return CliRunner().invoke(main, ["log", str(site.folder), "--json"]).stdout

    for words in (f"empty on the word of {USER}", f"put to danger by {USER}", "by Grace H"):
        eventually(lambda words=words: words in journal(), words)
