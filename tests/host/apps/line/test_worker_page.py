"""The worker's page and the panel's view in a real browser, against the real centre and bench."""

import json
import re
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from support.browser import (  # noqa: F401
    SlowNetwork,
    add_user,
    browser,
    log_in,
    open_page,
    panel_url,
)
from support.commands import Command, events_in, vitalio
from support.probe import PROBE, open_probed, sounds, vibrates
from support.stack import rewritten
from support.waiting import eventually
from vitalio.apps.line import workers
from vitalio.apps.line.workers import Worker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.templates import create_site
from vitalio_tools.virtual.bench.bench import Bench

pytestmark = pytest.mark.scenario


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    site = create_site(tmp_path_factory.mktemp("line") / "site", "line")
    edits = {
        '# listen = "0.0.0.0:8500"': f'listen = "127.0.0.1:{free_port()}"',
        "phone_timeout_ms = 2000": "phone_timeout_ms = 1500",
        "hold_s = 2": "hold_s = 0.2",
        "confirm_s = 4": "confirm_s = 20",
        "t1 = 180, t2 = 180": "t1 = 900, t2 = 180",
        "[panel]": '[panel]\nlisten = "127.0.0.1:0"',
    }
    site = rewritten(site, edits, f"\n[broker]\nport = {free_port()}\n")
    add_user(site)
    with Command("run", site.folder) as run, closing(Bench(site, site.broker())) as bench:
        for name in site.file.inputs:
            bench.work(name, True)
        run.wait_for(kind="line", state="up")
        yield SimpleNamespace(site=site, run=run, bench=bench)


def drives_out(line, *sections):
    """The train runs on through these sections, and away."""
    for name in sections:
        mark = line.run.mark
        line.bench.work(name, False)
        line.run.wait_for(mark, kind="input", name=name, code="back-made")
    for name in ("t1", "t2", "t3"):
        line.bench.work(name, True)
    line.run.wait_for(mark, kind="warning", state="off")
    line.bench.work("t4", True)
    line.run.wait_for(mark, kind="input", name="t4", state="picked")


def code_for(line, name, base=None):
    worker = Worker("bridge", name)
    key = workers.write_new_key(line.site, worker)
    return workers.join_url(base or line.run.last(kind="line")["url"], line.site, worker, key)


def shows(page, screen):
    expect(page.locator("body")).to_have_attribute("data-screen", re.compile(f"^({screen})$"))


def count_beeps(page, miscount=0):
    page.evaluate("probe.beeps = 0")
    page.click("#test")
    shows(page, "asking")
    page.click(f'#counts [value="{0 if miscount else page.evaluate("probe.beeps")}"]')


def start_duty(page):
    count_beeps(page)
    page.click("#start")
    is_quiet(page)


def is_quiet(page):
    shows(page, "no-train")
    sounds(page, False)


def alarms(page, screen, is_heard=True):
    shows(page, screen)
    vibrates(page)
    if is_heard:
        sounds(page)
    expect(page.locator("body")).to_have_attribute("data-alarm", "true")


def test_a_duty_from_the_sound_test_to_the_sign_off(line, open_page):  # noqa: F811
    added = vitalio("worker", "add", line.site.folder, "bridge", "溶接", "--json")
    page = open_probed(open_page, json.loads(added.stdout)["url"])
    shows(page, "untested")
    assert "#" not in page.url
    expect(page.locator("#who")).to_have_text("溶接 at bridge")
    count_beeps(page, miscount=True)
    shows(page, "misheard")
    page.evaluate("document.getElementById('start').click()")
    shows(page, "misheard")
    start_duty(page)
    eventually(lambda: page.evaluate("probe.wakeLock?.released === false"), "the screen's lock")
    assert list(workers.read_duties(line.site, [])) == [("bridge", "溶接")]

    panel = open_page(panel_url(line.run))
    mark = line.run.mark
    line.bench.work("t1", False)
    alarms(page, "train")
    eventually(lambda: not line.bench.is_picked("quiet"), "the siren")
    expect(panel.locator('[data-section="t1"]')).to_contain_text("occupied")
    page.click("#clear")
    shows(page, "stay-clear")
    line.run.wait_for(mark, kind="evacuation", state="complete")
    expect(panel.locator('[data-worker="溶接"]')).to_have_attribute("data-duty", "clear")
    drives_out(line, "t2", "t3", "t4")
    is_quiet(page)

    page.click("#language")
    expect(page.locator("h1#headline")).to_have_text("列車接近なし")
    page.close()
    line.run.wait_for(mark, kind="evacuation", state="failed", silent=["溶接"])
    eventually(lambda: not line.bench.is_picked("signal"), "the signal to drop")
    log_in(panel)
    panel.on("dialog", lambda dialog: dialog.accept())
    panel.click('[data-worker="溶接"] button')
    line.run.wait_for(mark, kind="duty", state="off", reason="at bridge, signed off by signaller")
    eventually(lambda: line.bench.is_picked("signal"), "the signal to clear")


def test_a_vanished_train_is_declared_away_on_the_record(line, open_page):  # noqa: F811
    def vanish():
        mark = line.run.mark
        line.bench.work("t2", False)
        line.run.wait_for(mark, kind="input", name="t2", code="back-made")
        expect(panel.locator('[data-section="t2"]')).to_have_attribute("data-occupancy", "occupied")
        line.bench.work("t2", True)
        line.run.wait_for(mark, kind="section", name="t2", state="vanished")
        return mark

    def declare(*sections):
        return vitalio("worker", "declare-empty", line.site.folder, "bridge", *sections, "--by=Ann")

    def press():
        panel.evaluate('document.querySelector(".doubt button")?.click()')
        return line.run.last(kind="warning")["state"] == "off"

    panel = open_page(panel_url(line.run))
    panel.on("dialog", lambda dialog: dialog.accept())
    log_in(panel)
    eventually(lambda: line.run.last(kind="warning")["state"] == "off", "a clear track")
    vanish()
    expect(panel.locator('[data-section="t2"]')).to_contain_text("train vanished")
    expect(panel.locator(".doubt")).to_contain_text("It may be in t1, t2, t3.")
    eventually(press, "the declaration to be taken")

    mark = vanish()
    assert "Make sure of, and name, t1 t2 t3" in declare("t2").stderr
    eventually(lambda: declare("t1", "t2", "t3").returncode == 0, "the declaration to be taken")
    line.run.wait_for(mark, kind="warning", state="off")
    journal = events_in(vitalio("log", line.site.folder, "--json").stdout)
    declared = [each for each in journal if (each["name"], each.get("state")) == ("t2", "empty")]
    assert [each["user"] for each in declared] == ["signaller", "Ann (operator)"]


def test_the_page_alarms_without_a_fresh_proof_of_its_own(line, open_page):  # noqa: F811
    with SlowNetwork(line.run.last(kind="line")["url"]) as network:
        page = open_probed(open_page, code_for(line, "lookout", network.url))
        start_duty(page)

        network.to_page_s = 1.6
        alarms(page, "no-proof")
        network.to_page_s = 0
        is_quiet(page)

        # The web link stays fresh, and carries old words, or new ones with a bit of the tag wrong.
        replay = (
            "const old = probe.frames.slice(-5); probe.swap = () => old[probe.frames.length % 5]"
        )
        forge = """probe.swap = (frame) => btoa(atob(frame).replace(/.(?=.{9}$)/s,
            (byte) => String.fromCharCode(byte.charCodeAt(0) ^ 1)))"""
        for swap in (replay, forge):
            page.evaluate(f"() => {{ {swap} }}")
            alarms(page, "no-proof")
            page.evaluate("probe.swap = null")
            is_quiet(page)

        network.to_page_s = network.to_server_s = 1000
        alarms(page, "no-proof")
    page.click("#end")
    page.click("#end-now")
    shows(page, "ending")
    eventually(lambda: not page.evaluate("probe.isLoud()"), "quiet")
    eventually(lambda: vitalio("worker", "sign-off", line.site.folder, "bridge", "lookout").stdout)
    eventually(lambda: not workers.read_duties(line.site, []))


def test_a_page_whose_script_has_hung_alarms_all_the_same(line, open_page):  # noqa: F811
    page = open_probed(open_page, code_for(line, "fitter"))
    start_duty(page)
    hang = "probe.isHung = document.body.dataset.screen === 'no-train'"
    eventually(lambda: page.evaluate(hang))
    eventually(lambda: page.evaluate("probe.isLoud()"), "the alarm")
    expect(page.locator("#cover")).to_have_css("opacity", "1")
    expect(page.locator("#cover")).to_be_visible()
    shows(page, "no-train")

    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    alarms(page, "reopened")
    expect(page.locator("#note")).to_contain_text("counts you as on duty")
    end_duty(page)


def end_duty(page):
    page.click("#end")
    page.click("#end-now")
    shows(page, "untested")


@contextmanager
def unwarned(line, name):
    """The centre must come to treat the worker so, through what is done inside."""
    eventually(lambda: line.run.last(kind="trains")["state"] == "proceed", "trains to run")
    mark = line.run.mark
    yield
    line.run.wait_for(mark, kind="evacuation", state="failed", silent=[name])
    eventually(lambda: not line.bench.is_picked("signal"), "the signal to drop")


def test_a_page_that_loses_its_sound_is_not_green_until_it_is_heard_again(line, open_page):  # noqa: F811
    page = open_probed(open_page, code_for(line, "ganger"))
    shows(page, "untested")
    page.evaluate("probe.posesAs = 'running'")
    page.click("#test")
    shows(page, "misheard")
    page.evaluate("probe.posesAs = null")
    start_duty(page)

    for loss in ("audio.suspend()", "audio.close()", "stall('interrupted')", "stall('running')"):
        with unwarned(line, "ganger"):
            page.evaluate(f"probe.{loss}")
            alarms(page, "unable", is_heard=False)
        if "running" in loss:
            page.click("#headline")
            line.bench.work("t3", False)
            alarms(page, "train", is_heard=False)
            expect(page.locator("#note")).to_contain_text("not proved")
            page.click("#clear")
            drives_out(line, "t4")
            shows(page, "unable")
        page.evaluate("probe.posesAs = null")
        alarms(page, "unable")
        page.click("#headline")
        is_quiet(page)
    end_duty(page)


def test_a_page_that_the_browser_sets_aside_is_not_counted_on(line, open_page):  # noqa: F811
    page = open_probed(open_page, code_for(line, "surveyor"))
    start_duty(page)
    with unwarned(line, "surveyor"):
        page.evaluate("probe.hide(true)")
        alarms(page, "unable")
    page.evaluate("probe.hide(false)")
    is_quiet(page)

    with unwarned(line, "surveyor"):
        page.evaluate("probe.isThrottled = true")
        sounds(page)
    page.evaluate("probe.isThrottled = false")
    is_quiet(page)

    page.evaluate("probe.refusesLock = true; probe.wakeLock.release()")
    expect(page.locator("#note")).to_contain_text("may turn its screen off")
    page.evaluate("probe.refusesLock = false")
    expect(page.locator("#note")).to_be_empty()

    debugger = page.context.new_cdp_session(page)
    debugger.send("Debugger.enable")
    with unwarned(line, "surveyor"):
        debugger.send("Debugger.pause")
    debugger.send("Debugger.resume")
    is_quiet(page)
    end_duty(page)


def test_a_page_that_is_opened_again_on_duty_alarms_until_its_sound_is_tested(line, open_page):  # noqa: F811
    url = line.run.last(kind="line")["url"]
    page = open_probed(open_page, code_for(line, "painter"))
    start_duty(page)
    second = page.context.new_page()
    second.add_init_script(PROBE)
    second.goto(url)
    alarms(second, "no-proof|reopened")
    with unwarned(line, "painter"):
        page.close()
        alarms(second, "reopened")

    line.bench.work("t3", False)
    alarms(second, "train")
    second.click("#clear")
    drives_out(line, "t4")
    alarms(second, "reopened")
    count_beeps(second, miscount=True)
    alarms(second, "reopened")
    count_beeps(second)
    is_quiet(second)

    second.route_web_socket("**/live", lambda socket: socket.close())
    second.on("dialog", lambda dialog: dialog.accept())
    second.reload()
    alarms(second, "no-proof")
    third = second.context.new_page()
    third.goto(url)
    end_duty(third)
    shows(second, "connecting")


# It ends the module's centre, so it comes last.
def test_a_duty_and_its_alarm_outlast_a_restart_of_the_centre(line, open_page):  # noqa: F811
    page = open_probed(open_page, code_for(line, "driller"))
    start_duty(page)
    line.run.process.terminate()
    alarms(page, "no-proof")
    line.run.process.wait()
    page.evaluate("probe.stall('running')")
    with Command("run", line.site.folder) as again:
        alarms(page, "unable", is_heard=False)
        assert again.last(kind="trains")["state"] == "stop"
        page.evaluate("probe.posesAs = null")
        sounds(page)
        page.click("#headline")
        is_quiet(page)
        again.wait_for(kind="trains", state="proceed")
