"""Each cause of silence is planted for real, and `doctor` must name that one."""

import json
import re
import socket
import threading
from dataclasses import replace

import pytest

from support.commands import events_in, vitalio
from support.micropython import ROOT
from support.needs import need_program
from support.secured import (
    LAN,
    WIFI,
    changed,
    deployed_mosquitto,
    needs_linux,
    open_site,
    site_with,
)
from support.stack import rewritten, running_verifier
from support.usb_board import UsbBoard
from support.waiting import eventually
from vitalio.broker import Broker, Login
from vitalio.site.access import broker_for, write_login
from vitalio.site.keys import key_path, read_key, write_new_key
from vitalio_firmware import config
from vitalio_tools.boards import image
from vitalio_tools.boards.doctor import network
from vitalio_tools.boards.doctor.usb import check_board
from vitalio_tools.boards.flashing.networks import write_wifi
from vitalio_tools.boards.flashing.survey import GUARD
from vitalio_tools.service.deploy.certificates import make_certificates
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.virtual.bench.bench import Bench

pytestmark = needs_linux

MORE_PAIRS = "".join(
    f'[boards.{one}]\n[boards.{two}]\n[pairs.{one}{two}]\noutput_terminal = "{one}"\n'
    f'response_terminal = "{two}"\n[inputs.in-{one}]\npair = "{one}{two}"\n'
    "front = { tx = 18, rx = 18 }\n"
    for one, two in ("cd", "ef")
)


@pytest.fixture
def site(tmp_path):
    return open_site(tmp_path / "site")


def failures(findings):
    return {(each.name, each.code) for each in findings if each.state == "failed"}


def first_failure(site):
    return next(f for f in network.check_network(site, None, "operator") if f.state == "failed")


def with_settings(files, **changes):
    settings = json.loads(files[config.FILE_NAME].partition(b"\n")[2])
    return files | {config.FILE_NAME: config.encode_config(settings | changes)}


def test_a_sound_site_passes_and_is_not_disturbed(site):
    with (
        EmbeddedBroker.for_site(site),
        running_verifier(site, site.broker()) as events,
        Bench(site, site.broker()),
    ):
        eventually(lambda: {"a", "b"} <= {e["name"] for e in events if e["kind"] == "link"})
        # On a starved machine, a link may really be down for a moment.
        results = (vitalio("doctor", site.folder, "--json") for _ in range(3))
        result = next(each for each in results if each.returncode == 0)
        assert not [each for each in events if each["kind"] == "broker"]
    found = {(each["name"], each["code"]) for each in events_in(result.stdout)}
    assert {("a", "up"), ("b", "up"), ("verifier", "verifier")} <= found


def test_each_boards_trouble_is_told_from_the_others(tmp_path):
    # On MQTT alone, so that a board tells its console once it has reached the broker.
    site = rewritten(open_site(tmp_path, extra=MORE_PAIRS), {"[direct]\n": ""})
    planted = {"b": {"key": "00" * 32}, "c": {"digest": "00" * 8}}
    # The second bench has a twin of d, and a board in f's name with another key.
    twins, console = {"f": {"key": "00" * 32}}, []

    def bench(changes):
        def reflash(name, files):
            return with_settings(files, **changes.get(name, {}))

        return Bench(site, site.broker(), console.append, reflash=reflash)

    def reached(name):
        said = [each.get("text", "") for each in console if each.get("name") == name]
        return sum("no verifier" in text for text in said)

    with deployed_mosquitto(site), running_verifier(site, site.broker()), bench(planted) as real:
        real.fault("power-off", "e")
        with bench(twins) as second:
            for name in "abce":
                second.fault("power-off", name)
            eventually(lambda: all(map(reached, "abc")) and min(map(reached, "df")) > 1)
            for _ in range(3):
                findings = network.check_network(site, None, "operator")
                codes = [each.code for each in findings if each.name in site.file.boards]
                # On a starved machine, a link may really be down for a moment.
                if not {"no-session"} & set(codes) and codes.count("silent") == 1:
                    break
    assert codes == ["up", "wrong-key", "outdated", "two-boards", "silent", "impostor"]


def test_no_broker(site):
    result = vitalio("doctor", site.folder)
    assert result.returncode == 1 and re.search(
        "no broker at .* Start `vitalio run`", result.stdout
    )


def test_a_mosquitto_that_listens_only_locally(tmp_path):
    need_program("mosquitto")
    site = site_with(tmp_path / "site", f'url = "mqtt://{LAN}:{{port}}"')
    with EmbeddedBroker(Broker("127.0.0.1", site.broker().port), tmp_path / "broker", "mosquitto"):
        finding = first_failure(site)
    assert finding.code == "local-only" and "open only on 127.0.0.1" in finding.reason


def test_a_wrong_password_no_verifier_and_a_broker_out_of_the_boards_reach(site):
    with deployed_mosquitto(site):
        write_login(site, "a", Login("somebody", "else"))
        found = failures(network.check_network(site, None, "operator"))
    assert {("a", "wrong-password"), ("verifier", "no-verifier"), ("broker", "local-only")} <= found
    assert ("b", "wrong-password") not in found


def test_a_wrong_certificate(tmp_path):
    site = open_site(tmp_path, tls=True)
    with deployed_mosquitto(site):
        assert network.try_login(site, "a", replace(site.broker(), tls=False)).code == "not-mqtt"
        (site.keys_folder / "tls/ca.pem").unlink()
        assert [each.code for each in network.check_network(site, None, "")] == ["key-file"]
        make_certificates(site, site.broker())
        assert first_failure(site).code == "wrong-certificate"


def test_a_web_server_on_the_brokers_port(site):
    def answer():
        with server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with socket.create_server((LAN, site.broker().port)) as server:
        threading.Thread(target=answer, daemon=True).start()
        assert first_failure(site).code == "not-mqtt"


def test_a_key_that_others_can_read(site):
    key_path(site, "a").chmod(0o644)
    assert "chmod 600" in first_failure(site).reason


@pytest.fixture
def examine(site, tmp_path):
    """What `--port` finds wrong with a board that was flashed as `a` when the test began."""
    flashed = image.board_files(
        image.board_settings(site, "a", read_key(site, "a"), broker_for(site, "a"), WIFI)
    )

    def examine(now, damage=lambda files: files):
        board = UsbBoard(tmp_path)
        image.write_files(board.flash, damage(flashed))
        with board:
            findings = list(check_board(now, board.port, None, 30))
        print(*findings, board.console[-1000:], sep="\n")  # A code alone explains no failure.
        assert board.files() == damage(flashed)
        return {code for _, code in failures(findings)}

    return examine


def test_over_usb_a_sound_board_passes(site, examine):
    with deployed_mosquitto(site):
        assert examine(site) == set()


def test_over_usb_everything_that_has_changed_since_the_flash_is_named(site, examine):
    write_new_key(site, "a")
    write_wifi(site, None, "another", "password")
    slower = changed(site, {"front = { tx = 18": "front = { tx = 25"})
    with deployed_mosquitto(site):
        found = examine(slower, lambda files: files | {"lib/vitalio_link/gone.py": b""})
    stale = {"wrong-key", "wrong-password", "wrong-wifi", "outdated", "other-firmware"}
    assert found == stale | {"console-no-broker"}


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda files: {}, "not-flashed"),
        (lambda files: files | {"boot.py": files["boot.py"] + GUARD}, "interrupted"),
        (lambda files: with_settings(files, site="00000000"), "stranger"),
    ],
)
def test_over_usb_a_board_that_is_not_this_sites_is_named(site, examine, damage, code):
    with deployed_mosquitto(site):
        assert examine(site, damage) == {code}


def test_every_code_is_in_the_manual():
    sources = "".join(
        path.read_text("utf-8")
        for path in (ROOT / "tools/vitalio_tools/boards/doctor").glob("*.py")
    )
    codes = set(re.findall(r'(?:Finding\([^,]+, [^,]+, |failed\(|yield )"([a-z-]+)"', sources))
    manual = (ROOT / "docs/setting-up/flashing.md").read_text("utf-8")
    assert len(codes) > 20 and {code for code in codes if f"`{code}`" not in manual} == set()
