"""Two onboard units with one train's key, and the report by which each names itself."""

from types import SimpleNamespace

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Manager, Order, Report, radio
from vitalio.apps.tags.consists import Consists, keep_saved, read_consists
from vitalio.apps.tags.messages import Fault, Stage
from vitalio.apps.tags.unit import Unit
from vitalio.errors import RefusedError


def test_a_second_unit_with_a_trains_key_gets_no_authority_and_is_named():
    line = Railway()
    red = line.vehicles["red"]
    first = red.unit
    line.restart_unit("red")
    line.wait(3)
    assert line.ask("set", route="west-main") == "red has not been placed"
    red.unit = first
    line.wait(3, acknowledging=True)
    assert line.train("red")["has_twin"]
    assert "two live units" in line.ask("place", train="red", block="west", faces="w1")
    assert line.ask("remove", train="red") is None
    line.place("red", "west", "w1")
    line.run_route("west-main")


def restarted(consists, path):
    keep_saved(path, consists, print, SimpleNamespace(wait=lambda seconds: True))
    consists = read_consists(path)
    return Manager(template_line(), 1, consists), consists


@pytest.mark.parametrize("units_heard", [(), (5, 6, 5)])
def test_a_twin_stays_latched_across_restarts_until_it_is_removed(units_heard, tmp_path):
    manager, consists = restarted(Consists(), tmp_path / "kept")
    for unit in units_heard:
        manager.step(0, {"red": Report(stopped=True, unit=unit)}, set())
    if not units_heard:
        manager.found_twin("red")
    manager, consists = restarted(consists, tmp_path / "kept")
    with pytest.raises(RefusedError, match="two live units"):
        manager.place("red", "west", "w1")
    assert "two live units" in manager.step(0, {}, set()).events[0].reason
    manager.remove("red")
    manager, _ = restarted(consists, tmp_path / "kept")
    assert not manager.status()["red"]["has_twin"]


@pytest.mark.parametrize(("calls_ms", "is_twin"), [(1_000, False), (5_000, True)])
def test_calls_that_keep_finding_a_live_link_busy_are_a_twin(calls_ms, is_twin):
    link = type("Link", (), {"read": lambda _: "00", "interruptions": 0})()
    watch, found = radio.TwinWatch(link, 1_000), []
    for now in range(0, 8_000, 200):
        link.rejections = {"busy": min(now, calls_ms)}
        found.append(watch.has_twin(now))
    assert any(found) == is_twin


def test_an_offer_to_another_unit_is_not_taken():
    line = Railway().line
    offer = Order(Stage.OFFERED, 0, line.authority("west-main", 7, 0), unit=5)
    link = type("Link", (), {"read": lambda _: offer.encode().hex(), "publish": lambda *_: None})
    unit = Unit(line, "red", link(), lambda event: None, 0)
    outputs = [unit.step(0, b"", b"", b"")]
    for now in range(100, 2000, 100):
        count = outputs[-1].challenge.replace(b"ASK", b"ODO 0")
        outputs.append(unit.step(now, b"IDLE\n", b"IDLE\n", count))
    assert (outputs[-1].report.stopped, outputs[-1].report.lock_id) == (True, 0)
    assert radio.hear(link(), Order.decode) == offer


def test_a_report_of_version_2_survives_the_radio():
    report = Report(3, stopped=True, fault=Fault.WHEEL_SLIP, unit=2**62, strays=1, stood_ms=1500)
    assert Report.decode(report.encode()) == report
