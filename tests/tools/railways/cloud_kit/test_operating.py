"""The commands, with real processes: a station on the virtual bench, under one NATS node."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from support.browser import add_user, log_in, panel_url
from support.commands import events_in, vitalio
from support.needs import need_program
from support.sites import edited
from support.waiting import eventually
from vitalio.apps.cloud.order_file import order_path, read_standing
from vitalio_tools.cli import main
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.templates import create_site


@pytest.fixture
def site(tmp_path):
    need_program("nats-server")
    site = create_site(tmp_path / "北 station", "cloud")
    with site.path.open("a", encoding="utf-8") as file:
        file.write(f"\n[broker]\nport = {free_port()}\n")
    path = site.folder / "cloud.toml"
    ports = {f":{port}": f":{free_port()}" for port in (4222, 4231, 4232, 4233)}
    path.write_text(edited(path.read_text("utf-8"), ports), "utf-8")
    return site


@pytest.mark.scenario
def test_a_station_is_worked_changed_drained_and_stopped(site, start, open_page):
    # One signal stays clear throughout, so no freeze of a busy machine may outlast a timeout.
    # Even a short one ends the proof that an opposing signal is dark, so there is none.
    patient = {"timeout_ms = 1500": "timeout_ms = 6000", ", up = []": ""}
    for path, edits in ((site.path, patient), (site.folder / "routes.csv", {",up,": ",down,"})):
        path.write_text(edited(path.read_text("utf-8"), edits), "utf-8")
    with (site.folder / "cloud.toml").open("a", encoding="utf-8") as file:
        file.write("\n[timing]\nsilence_ms = 6000\n")

    def cloud(action, *arguments, status=0):
        # In a thread, since Playwright has an event loop running in this one.
        words = ["cloud", action, str(site.folder), *map(str, arguments), "--json"]
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(CliRunner().invoke, main, words, catch_exceptions=False).result()
        assert result.exit_code == status, result.stderr
        return events_in(result.stdout) or result.stderr

    assert "Made keys for c1, u1" in vitalio("cloud", "keys", site.folder).stdout
    add_user(site)
    run = start("run", site.folder, "--panel", "127.0.0.1:0")
    start("sim", site.folder).type("pick line")
    start("cloud", "controller", site.folder, "c1")
    start("cloud", "unit", site.folder, "u1")
    assert cloud("upload", "north", "--wait=60")[0]["version"] == 1
    run.wait_for(kind="logic", name="u1", state="obeyed")
    start("cloud", "unit", site.folder, "u2")
    page = open_page(panel_url(run))
    log_in(page)

    def card(name):
        return page.locator(f'[data-view="cloud"] .card[data-name="{name}"]')

    expect(card("c1")).to_contain_text("master")
    expect(card("u2")).to_contain_text("standby")
    run.wait_for(kind="interlocking", state="ready")
    page.click('[data-route="down-line"] [data-action="set"]')
    expect(page.locator('[data-route="down-line"]')).to_contain_text("signal clear")
    page.click('[data-route="up-line"] [data-action="set"]')
    expect(page.locator("#notice")).to_contain_text("locked by down-line")

    clear_since, table = run.mark, site.folder / "routes.csv"
    table.write_text(table.read_text("utf-8").replace("down-line", "<b>east</b>"), "utf-8")
    assert cloud("upload", "north")[0]["reason"] == "version 2, on trial"
    expect(page.locator(".difference").first).to_contain_text("on in version 1, off in version 2")
    # Until the terminal has the order, the refusal gives that as its reason.
    eventually(lambda: "route down-line: clear" in cloud("switch", "north", "--wait=3", status=1))
    assert cloud("switch", "north", 1)[0]["state"] == "live"
    unknown = vitalio("route", "set", site.folder, "<b>east</b>")
    assert unknown.returncode == 1 and "has changed" in unknown.stdout

    assert cloud("drain", "u1")[0]["state"] == "drained"
    eventually(lambda: {"u2": "active"} in [row.get("units") for row in cloud("status")])
    rows = {(row["kind"], row["name"]): row for row in cloud("status")}
    assert rows["unit", "u1"]["drained"] and rows["observer", "o1"]["state"] == "silent"
    assert rows["station", "north"]["reason"] == "version 1, u2 active, only 1 of 2 copies"
    assert not [event for event in run.events[clear_since:] if event["kind"] == "signal"]

    assert cloud("stop", "north")[0]["state"] == "stopped"
    run.wait_for(clear_since, kind="output", name="down", state="dropped")
    expect(card("Version 1")).to_contain_text("stopped")
    assert cloud("start", "north")[0]["state"] == "running"
    expect(page.locator('[data-route="down-line"]')).to_contain_text("locked, at danger")
    assert vitalio("route", "cancel", site.folder, "down-line").returncode == 0


@pytest.mark.scenario
def test_a_new_store_takes_over_and_a_unit_passes_on_no_false_seal(site, start):
    def cloud(*words):
        return vitalio("cloud", words[0], site.folder, *words[1:])

    def upload_to_a_new_store():
        controller = start("cloud", "controller", site.folder, "c1")
        assert cloud("upload", "north", "--wait=60").returncode == 0
        return controller

    cloud("keys")
    run = start("run", site.folder, "--no-panel")
    start("cloud", "unit", site.folder, "u1")
    with upload_to_a_new_store():
        run.wait_for(kind="logic", state="obeyed")
        refused = vitalio("section", "empty", site.folder, "line")
        assert refused.returncode == 1 and "no train has vanished there" in refused.stdout
    first, table = read_standing(order_path(site)), site.folder / "routes.csv"
    shutil.rmtree(site.state_folder / "cloud")
    table.write_text(table.read_text("utf-8").replace("down-line", "eastward"), "utf-8")
    with upload_to_a_new_store():
        run.wait_for(kind="notice", code="other-logic")
    second = read_standing(order_path(site))
    assert second.live != first.live and second.knows(first.id)

    # The unit has the operator's first key, and the controller will have another.
    (site.folder / "keys/cloud/operator.pem").unlink()
    cloud("keys")
    start("cloud", "controller", site.folder, "c1").wait_for(kind="store", state="up")
    cloud("stop", "north", "--wait=0")
    eventually(lambda: "not sealed by the operator" in cloud("status").stdout)
    # A stop needs no seal, but a start does.
    eventually(lambda: not read_standing(order_path(site)).is_running)
    stopped = read_standing(order_path(site))
    assert stopped.live == second.live and stopped.knows(second.id)
    started = cloud("start", "north", "--wait=5")
    assert started.returncode == 1, started.stdout
    assert read_standing(order_path(site)) == stopped
