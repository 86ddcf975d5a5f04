"""`flash` through the real mpremote, against a real MicroPython behind a pseudo-terminal."""

import os
import shutil
from dataclasses import replace

import pytest

from support.commands import Command, events_in, vitalio
from support.secured import WIFI, changed, needs_linux, open_site
from support.usb_board import UsbBoard
from support.waiting import eventually
from vitalio import Client, RefusedError
from vitalio.site.access import broker_for
from vitalio.site.keys import read_key
from vitalio.site.maintainer import read_maintainer_keys
from vitalio_tools.boards import image
from vitalio_tools.boards.flashing import console, micropython, repl
from vitalio_tools.boards.flashing.flash import Flash, ObjectionError
from vitalio_tools.boards.flashing.install import differing_files, install, stale_paths
from vitalio_tools.boards.flashing.repl import Repl
from vitalio_tools.boards.flashing.survey import DRAFT, Survey
from vitalio_tools.boards.parcel import updatable, update_files
from vitalio_tools.virtual.bench.bench import Bench

pytestmark = needs_linux

# Coil A moves from GPIO32, where low is off, to GPIO33, where high is off.
MOVED = {'a = { pin = 32, drive = "high" }': 'a = { pin = 33, drive = "low" }'}
BOTH_OFF = {32: 0, 33: 1}
WATCHDOG_MS = 8000


@pytest.fixture
def site(tmp_path):
    return open_site(tmp_path / "site")


@pytest.fixture
def board(tmp_path):
    with UsbBoard(tmp_path) as plugged_in:
        yield plugged_in


@pytest.fixture
def first_word(monkeypatch):
    """No broker runs, so listen to a restarted board only until its first state."""
    follow = console.follow

    def until_first_state(lines):
        for line in lines:
            yield line
            if "vitalio: no" in line:
                return

    monkeypatch.setattr(console, "follow", lambda lines: follow(until_first_state(lines)))


def settings_of(site, name="a"):
    plain = image.board_settings(site, name, read_key(site, name), broker_for(site, name), WIFI)
    return updatable(site, plain, bytes.fromhex("240ac4000001"), read_maintainer_keys(site)[0])


def files_of(site, name="a"):
    return image.board_files(settings_of(site, name))


def flasher(site, board, name="a", report=lambda event: None):
    return Flash(site, name, board.port, broker_for(site, name), WIFI, report)


def load(board, files):
    board.unplug()
    shutil.rmtree(board.flash)
    board.flash.mkdir()
    image.write_files(board.flash, files)
    board.plug_in()


def install_on(board, site):
    with Repl(board.port) as prompt:
        install(prompt, Survey.of(prompt), settings_of(site), lambda *_: None)


def older_release(site, modules):
    """Working firmware in which these modules differ, and which has one that is gone since."""
    files = files_of(site) | {"lib/vitalio_link/gone.py": b""}
    for name in modules:
        package, _, module = name.removeprefix("lib/").removesuffix(".mpy").partition("/")
        source = image.sources(package)[f"{module}.py"] + b"\nOLDER = True\n"
        files[name] = image.compile_module(name, source)
    return files


def check_boots_safe(board, old, new):
    """After a power cut it runs one version whole, or nothing with all its coils off."""
    files = {name: data for name, data in board.files().items() if name != DRAFT}
    if files in (old, new):
        return "old" if files == old else "new"
    board.plug_in()
    eventually(lambda: board.is_at_prompt, "the prompt")
    assert (board.pins, board.ran) == (BOTH_OFF, ["boot.py"])
    assert b"flash this board again" in board.console
    return "guarded"


def test_flashed_boards_reach_the_broker_and_their_files_drive_a_relay(site, tmp_path):
    assert vitalio("keys", "wifi", site.folder, input="{ssid}\n{password}\n".format(**WIFI)).stdout
    installed = {}
    with Command("run", site.folder, "--no-panel") as run:
        run.wait_for(kind="ready")
        for name, other in ("ab", "ba"):
            (tmp_path / name).mkdir()
            with UsbBoard(tmp_path / name) as board:
                result = vitalio("flash", site.folder, name, "--port", board.port, "--json")
                installed[name] = board.files()
            assert result.returncode == 0, result.stderr
            events = events_in(result.stdout)
            assert "esp32 24:0a:c4:00:00:01, MicroPython 1.29.0" in events[1]["reason"]
            reached = events[-1]["reason"].removeprefix("the firmware runs, and has reached ")
            assert reached in (str(site.broker()), "its verifier")
            assert installed[name] == files_of(site, name)
            everything = b"".join(installed[name].values()).decode(errors="replace")
            for stranger in (other, "operator"):
                assert read_key(site, stranger).hex() not in everything
            password, key = broker_for(site, name).login.password, read_key(site, name).hex()
            for secret in (WIFI["password"], password, key):
                assert secret in everything and secret not in result.stdout + result.stderr

        with (
            Bench(site, site.broker(), reflash=lambda name, _: installed[name]) as bench,
            Client(site) as client,
        ):
            bench.work("track1", True)
            eventually(lambda: client.read("track1").picked, "track1")
            client.demand(["signal1"], for_ms=60_000)
            eventually(lambda: bench.is_picked("signal1"), "signal1")


def test_the_flash_is_safe_after_every_command_of_a_whole_upgrade(site, board):
    modules = [name for name in files_of(site) if name.endswith(".mpy")]
    old, new = older_release(site, modules), files_of(changed(site, MOVED))
    load(board, old)
    eventually(lambda: board.watchdog_ms == WATCHDOG_MS, "the old firmware's watchdog")
    states = []
    board.on_command = lambda: board.files() in states or states.append(board.files())
    install_on(board, changed(site, MOVED))
    # Even if a second WDT did not lengthen the timeout, it would be fed in time at this speed.
    assert 0 < board.most_bytes_unfed * 10 / repl.BAUD * 1000 < WATCHDOG_MS / 4

    verdicts = []
    for state in states:
        load(board, state)
        verdicts.append(check_boots_safe(board, old, new))
    assert verdicts.count("guarded") > 2 * len(modules)
    assert verdicts == sorted(verdicts, key=["old", "guarded", "new"].index)
    assert (verdicts[0], verdicts[-1]) == ("old", "new")


@pytest.mark.scenario
def test_unplugged_at_any_command_it_boots_safe_and_can_be_flashed_again(site, board):
    moved = changed(site, MOVED)
    old, new = older_release(site, ["lib/vitalio_firmware/coils.mpy"]), files_of(moved)
    load(board, old)
    install_on(board, moved)
    # The last command is the reset.
    commands, verdicts = board.commands - 1, set()
    for cut_at in range(1, commands + 1):
        load(board, old)
        board.on_command = lambda at=cut_at: setattr(board, "is_cut", board.commands >= at)
        with pytest.raises(RefusedError):
            install_on(board, moved)
        board.on_command = lambda: None
        verdicts.add(check_boots_safe(board, old, new))
        board.plug_in()
        install_on(board, moved)
        assert board.files() == new
    assert verdicts == {"old", "guarded"}


def test_a_pin_whose_safe_level_is_in_doubt_is_asked_about_and_left_floating(
    site, board, first_word
):
    load(board, files_of(site))
    inverted = changed(site, {'a = { pin = 32, drive = "high"': 'a = { pin = 32, drive = "low"'})
    with pytest.raises(ObjectionError, match="GPIO32 drove a relay"):
        flasher(inverted, board).run(None, 30)
    assert board.files() == files_of(site)

    levels = []
    flash = flasher(
        inverted, board, report=lambda e: levels.append((e["state"], board.pins.get(32)))
    )
    replace(flash, overrules_objections=True).run(None, 30)
    assert ("copying", None) in levels and levels[-1] == ("done", 1)


def test_another_board_is_not_overwritten_and_runs_on(site, board):
    load(board, files_of(site, "b"))
    eventually(lambda: board.watchdog_ms, "the firmware")
    with pytest.raises(ObjectionError, match="it is board 'b' of this site"):
        flasher(site, board, "a").run(None, 30)
    assert board.files() == files_of(site, "b")
    eventually(lambda: board.ran.count("main.py") == 2, "a restart")


def test_a_users_own_program_is_kept_and_a_shadowing_module_is_removed(site, board, first_word):
    theirs = {"boot.py": b"# mine\n", "main.py": b"while True: pass\n", "lib/theirs.py": b"1\n"}
    load(board, theirs | {"vitalio_link/frame.py": b"", "lib/vitalio_firmware/board.py": b""})
    flasher(site, board).run(None, 30)
    kept = {f"{name}.before-vitalio": theirs[name] for name in ("boot.py", "main.py")}
    assert board.files() == files_of(site) | kept | {"lib/theirs.py": b"1\n"}


def test_a_file_that_does_not_read_back_is_never_run(site, board):
    def corrupt(event):
        if "vitalio_firmware/wifi" in event["reason"]:
            (board.flash / "lib/vitalio_link/frame.mpy").write_bytes(b"M")

    with pytest.raises(RefusedError, match=r"frame\.mpy does not read back"):
        flasher(site, board, report=corrupt).run(None, 30)
    eventually(lambda: b"flash this board again" in board.console, "the guard")
    assert "main.py" not in board.ran


def test_firmware_that_fails_to_start_is_reported_and_can_be_replaced(site, board):
    def break_it(event):
        if event["state"] == "verified":
            (board.flash / "lib/vitalio_firmware/wifi.mpy").unlink()

    with pytest.raises(RefusedError, match=r"not seen to run: failed: ImportError"):
        flasher(site, board, report=break_it).run(None, 30)
    install_on(board, site)
    assert board.files() == files_of(site)


def test_a_hung_board_is_caught_as_its_watchdog_brings_it_back(site, board, monkeypatch):
    assert repl.ATTEMPTS * repl.ATTEMPT_S * 1000 > WATCHDOG_MS
    load(board, files_of(site))
    eventually(lambda: board.watchdog_ms == WATCHDOG_MS, "the firmware's watchdog")
    board.hang_for_one_ctrl_c()
    install_on(board, changed(site, MOVED))
    assert board.files() == files_of(changed(site, MOVED)) and not board.is_hung


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"release": "1.27.0"}, r"1\.27\.0 is too old.*download/ESP32_GENERIC/"),
        ({"chip": "esp32c3"}, "the chip is esp32c3, and the site file says"),
    ],
)
def test_an_unfit_board_is_refused_untouched(site, tmp_path, options, complaint):
    with UsbBoard(tmp_path, **options) as board, pytest.raises(RefusedError, match=complaint):
        flasher(site, board).run(None, 30)
    assert board.files() == {}


def test_a_blank_board_is_told_which_file_to_get(site, monkeypatch):
    monkeypatch.setattr(repl, "ATTEMPTS", 1)
    monkeypatch.setattr(repl, "ATTEMPT_S", 0.1)
    monkeypatch.setattr(micropython, "detect_chip", lambda port: "esp32")
    silent, port = os.openpty()
    flash = Flash(site, "a", os.ttyname(port), broker_for(site, "a"), WIFI, lambda event: None)
    try:
        with pytest.raises(RefusedError, match=r"no MicroPython answers.*esp32.*ESP32_GENERIC/"):
            flash.run(None, 30)
    finally:
        os.close(silent)
        os.close(port)


def test_with_an_image_the_board_is_erased_and_then_installed(site, board, monkeypatch, first_word):
    written = []

    def write_image(port, chip, data, hear):
        written.append((port, chip, data))
        (board.flash / "notes.txt").unlink()

    monkeypatch.setattr(micropython, "write_image", write_image)
    load(board, {"main.py": b"", "notes.txt": b""})
    with pytest.raises(ObjectionError, match="another program, which --image erases"):
        flasher(site, board).run(b"image", 30)
    assert not written
    load(board, {"notes.txt": b""})
    flasher(site, board).run(b"image", 30)
    assert (written, board.files()) == ([(board.port, "esp32", b"image")], files_of(site))


def test_a_port_in_use_is_named_as_such(board):
    with Repl(board.port), pytest.raises(RefusedError, match="another program is using it"):
        Repl(board.port)


def test_a_survey_sees_the_update_that_runs_and_a_flash_removes_every_update(site, board):
    slower = changed(site, {"timeout_ms = 1000": "timeout_ms = 2000"})
    update = update_files(settings_of(slower), True) | dict.fromkeys(
        ("whole", "tried", "kept"), b""
    )
    failed = {"updates/10/tried": b"", "updates/10/whole": b""}
    load(
        board,
        files_of(site) | failed | {f"updates/9/{name}": data for name, data in update.items()},
    )
    with Repl(board.port) as prompt:
        survey = Survey.of(prompt)
        assert survey.settings == settings_of(slower)
        assert not differing_files(survey.running_hashes, files_of(slower))
        assert not stale_paths(survey.running_hashes, files_of(slower))
        install(prompt, survey, settings_of(site), lambda *_: None)
    assert board.files() == files_of(site)
