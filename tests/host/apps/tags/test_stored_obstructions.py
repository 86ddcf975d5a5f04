"""Vehicles with no unit stay protected when the disk fails or the line is edited."""

import errno
from collections import defaultdict
from threading import Event
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from support.tagged_worlds import template_line
from vitalio.application import Context
from vitalio.apps.tags import Line, Manager, Report, service
from vitalio.apps.tags import consists as stored
from vitalio.apps.tags.consists import Consists, keep_saved, read_consists
from vitalio.clock import now_ms
from vitalio.errors import InputError
from vitalio_tools.railways.tags_kit.faulty_links import Relay
from vitalio_tools.templates import create_site

AT_ONCE = SimpleNamespace(wait=lambda seconds: True)


def refusal(manager, now=0):
    manager.place("red", "west", "w1")
    manager.remove("blue")
    manager.request("red", "west-main")
    events = manager.step(now, {"red": Report(stopped=True)}, set()).events
    return next((event.reason for event in events if event.state == "refused"), None)


def fill_the_disk(monkeypatch):
    def fail(path, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(stored, "write_durably", fail)


def test_a_file_that_lacks_an_obstruction_is_not_believed(tmp_path, monkeypatch):
    path, consists = tmp_path / "kept", Consists()
    path.write_text(consists.model_dump_json())
    manager = Manager(template_line(), 1, consists)
    fill_the_disk(monkeypatch)
    keep_saved(path, consists, print, SimpleNamespace(wait=lambda _: not manager.obstruct("main")))
    with pytest.raises(InputError, match="could not be saved"):
        read_consists(path)


@pytest.mark.parametrize("text", ["{}", "[]", '{"format":3}', '{"format":2,"may_fetch":{}}'])
def test_a_file_is_read_only_as_the_format_that_it_names(text, tmp_path):
    (tmp_path / "kept").write_text(text)
    with pytest.raises(InputError, match="damaged, or too new"):
        read_consists(tmp_path / "kept")


def test_no_manager_starts_on_a_file_that_it_cannot_write(tmp_path, monkeypatch):
    fill_the_disk(monkeypatch)
    with pytest.raises(InputError, match="No space left"):
        stored.save_at_start(tmp_path / "kept", Consists())


def test_no_route_is_set_while_a_write_hangs(tmp_path, monkeypatch):
    consists, refusals = Consists(), []
    manager = Manager(template_line(), 1, consists)
    monkeypatch.setattr(
        stored, "write_durably", lambda *_: refusals.append(refusal(manager, now_ms() + 5_000))
    )
    keep_saved(tmp_path / "kept", consists, print, AT_ONCE)
    assert "cannot be saved" in refusals[0]
    assert refusal(manager, now_ms() + 5_000) is None


def test_the_last_turn_before_a_stop_is_saved(tmp_path, monkeypatch):
    site, stop, has_saved = create_site(tmp_path / "site", "tags"), Event(), Event()

    def save(*arguments):
        keep_saved(*arguments)
        has_saved.set()

    def work(context, name, desk, centre):
        stop.set()
        has_saved.wait(0.2)  # Time for a saver that stops too soon to do so.
        centre.turn(0, defaultdict(Relay), [{"action": "obstruct", "block": "main"}])

    for name, part in {"Desk": MagicMock(), "work": work, "keep_saved": save}.items():
        monkeypatch.setattr(service, name, part)
    monkeypatch.setattr(service.radio.TwinWatch, "has_twin", lambda *_: False)
    service.serve(Context(site, None, print, stop))
    assert list(read_consists(site.state_folder / stored.FILE_NAME).left) == ["main"]


def divide_main(table):
    """Its half towards p2 keeps the name."""
    main, table["routes"] = table["blocks"]["main"], {"west-main": table["routes"]["west-main"]}
    uid, p1 = main["tags"].pop("p1"), table["blocks"]["p1"]
    main["tags"]["half"] = "E0040100000006FF"
    tags = {"p1": uid, "main": "E00401000000FF06"}
    table["blocks"]["half"] = main | {"id": 99, "tags": tags}
    p1["tags"]["half"], p1["points"]["normal"] = p1["tags"].pop("main"), "half"
    table["routes"]["west-main"] = (*table["routes"]["west-main"][:-1], "half")
    return Line.model_validate(table)


@pytest.mark.parametrize(
    "before",
    [
        {"left": {"main": "a wagon"}},
        {"set_off_from": {"blue": "main"}},
        {"on_route": {"blue": ("main",)}, "reformed": {"blue"}},
    ],
)
def test_dividing_a_block_in_the_site_file_loses_no_vehicles(before, tmp_path):
    consists = Consists(**before)
    Manager(template_line(), 1, consists)
    keep_saved(tmp_path / "kept", consists, print, AT_ONCE)
    consists = read_consists(tmp_path / "kept")
    manager = Manager(divide_main(template_line().model_dump()), 1, consists)
    assert "main.old is obstructed" in (refusal(manager) or "")
    manager.clear("main.old")
    assert refusal(manager) is None
