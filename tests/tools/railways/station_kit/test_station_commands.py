"""`station` as its users meet it: the commands, the demo and the panel."""

import json

import pytest
from playwright.sync_api import expect

from support.browser import PASSWORD, USER, log_in
from support.commands import events_in, vitalio
from support.waiting import eventually
from vitalio.apps.panel.users import set_password
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.templates import create_site

FAULTY = """route,from,to,sections,points,conflicts
A,s1,s2,t1 t2,P:normal,C
B,s3,s4,t2,,
C,s5,s6,t3,P:reverse,Z
"""


@pytest.fixture
def site(tmp_path):
    return create_site(tmp_path / "site", "station")


def test_table_check_reports_each_pair_once_and_run_refuses_the_table(site):
    table = site.folder / "routes.csv"
    clean = vitalio("table", "check", table)
    assert clean.returncode == 0
    assert "routes: 4, signals: 3, sections: 4, points: 1, findings: 0" in clean.stdout

    table.write_text(FAULTY)
    result = vitalio("table", "check", table, "--json")
    findings = [each for each in events_in(result.stdout) if each["kind"] == "finding"]
    assert result.returncode == 1
    assert [(each["type"], each["routes"], each.get("row")) for each in findings] == [
        ("unknown", ["C"], 4),
        ("unlisted", ["A", "B"], None),
        ("one-way", ["A", "C"], None),
    ]
    refused = vitalio("run", site.folder, "--json")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "has findings" in refused.stderr

    table.write_text("route,from\n")
    assert vitalio("table", "check", table).returncode == 2


def test_a_wrong_route_or_client_is_refused_before_anything_is_sent(site):
    typo = vitalio("route", "set", site.folder, "in1")
    assert (typo.returncode, "Did you mean 'in-1'" in typo.stderr) == (2, True)
    stranger = vitalio("route", "cancel", site.folder, "IN-1", "--client", "panel")
    assert (stranger.returncode, "not among the `signallers`" in stranger.stderr) == (1, True)
    typo = vitalio("section", "empty", site.folder, "throat", "platfrom1")
    assert (typo.returncode, "Did you mean 'platform1'" in typo.stderr) == (2, True)
    nobody = vitalio("section", "empty", site.folder, "throat", "--by", " ")
    assert (nobody.returncode, "a person's name" in nobody.stderr) == (2, True)


@pytest.mark.scenario
def test_the_demo_plays_and_is_then_worked_from_the_panel_and_the_command_line(
    start, open_page, tmp_path, broker, monkeypatch
):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    demo = start("demo", "station", "--seconds", 170, "--broker", broker)
    demo.wait_for(kind="ready", name="verifier")
    demo.wait_for(kind="interlocking", state="ready")
    for route, state in (("in-2", "set"), ("out-1", "refused"), ("in-2", "released")):
        demo.wait_for(kind="route", name=route, state=state)
    demo.wait_for(kind="story", text="The end.")

    (site,) = tmp_path.glob("vitalio-demo-*/station")
    second = vitalio("serve", site, "station", "--broker", broker)
    assert (second.returncode, "already running" in second.stderr) == (1, True)
    result = vitalio("route", "set", site, "in-2", "--broker", broker, "--json")
    assert (result.returncode, events_in(result.stdout)[0]["state"]) == (1, "refused")

    page = open_page(demo.wait_for(kind="panel", state="up")["url"])
    log_in(page, "demo", demo.wait_for(kind="password")["password"])
    expect(page.locator('[data-section="platform2"]')).to_have_attribute("data-track", "occupied")
    expect(page.locator('[data-signal="home"]')).to_have_attribute("data-aspect", "danger")
    mark = demo.mark
    page.click('[data-button="home"]')
    page.click('[data-button="buffers1"]')
    demo.wait_for(mark, kind="route", name="in-1", state="set")
    page.click('[data-route="in-1"] button')
    demo.wait_for(mark, kind="command", user="demo", command={"action": "cancel", "route": "in-1"})


@pytest.mark.scenario
def test_a_vanished_train_outlives_a_restart_and_its_declarations_are_in_the_journal(
    site, start, open_page, broker
):
    site.state_folder.mkdir(exist_ok=True)
    kept = {"format": 1, "sections": ["platform1", "platform2"]}
    (site.state_folder / "station.trains.json").write_text(json.dumps(kept))
    set_password(site, USER, PASSWORD)
    run = start("run", site.folder, "--broker", broker, "--panel", f"127.0.0.1:{free_port()}")
    start("sim", site.folder, "--broker", broker)
    run.wait_for(kind="section", name="platform2", state="vanished")
    page = open_page(run.wait_for(kind="panel", state="up")["url"])
    log_in(page)
    expect(page.locator('[data-section="platform1"]')).to_have_attribute("data-track", "occupied")

    def declare():
        arguments = ("empty", site.folder, "platform2", "--by", "Grace H", "--broker", broker)
        return vitalio("section", *arguments).returncode == 0

    eventually(declare)
    page.click('[data-vanished="platform1"] button')
    page.click('[data-vanished="platform1"] button')
    run.wait_for(kind="section", name="platform1", state="empty")
    for words in ("declared empty by Grace H", f"declared empty by {USER}"):
        eventually(lambda words=words: words in vitalio("log", site.folder).stdout)
    eventually(lambda: "platform" not in (site.state_folder / "station.trains.json").read_text())


def test_a_key_that_is_held_down_on_the_panel_asks_once(site, start, open_page, broker):
    set_password(site, USER, PASSWORD)
    run = start("run", site.folder, "--broker", broker, "--panel", f"127.0.0.1:{free_port()}")
    page = open_page(run.wait_for(kind="panel", state="up")["url"])
    log_in(page)
    page.fill(".by-name input", "in-1")
    page.select_option("[name=thing]", "route in-1")
    page.evaluate(
        """() => {
          window.asked = 0;
          document.addEventListener("submit", () => asked++);
          document.addEventListener("click", ({ target }) => target.dataset.act && asked++);
        }"""
    )
    for selector in (".by-name input", '[data-act="set"]', '[data-act="hand"]'):
        page.focus(selector)
        for _ in range(3):
            page.keyboard.down("Enter")
        page.keyboard.up("Enter")
    assert page.evaluate("asked") == 3
