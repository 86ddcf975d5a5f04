"""A train parts, and `dead-reader` is not the fault that the manager hears."""

import pytest

from support.tagged_worlds import Railway
from vitalio.apps.tags import MessageError, Report


def part(line, *blocks):
    line.red.silent.add("b")
    line.wagons.update(blocks)
    line.red.length_m = 1.5


@pytest.mark.parametrize("hidden_by", ["a slide", "no radio", "no manager"])
def test_the_vehicles_stay_protected(hidden_by):
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.set("main-east")
    line.until(lambda: line.train("red")["blocks"][0] == "e1")
    part(line, "e1")
    if hidden_by == "a slide":
        line.red.slip(4, 0)  # The broken pipe locks the wheels.
    elif hidden_by == "no radio":
        line.vehicles["red"].air.cut_until_ms = line.now_ms + 11_000
    else:
        line.restart_manager(11_000)
    line.wait(8)
    line.red.silent.clear()
    line.red.power_m_s2 = 0
    line.wait(5, acknowledging=True)
    assert "dead-reader" not in [event.reason for event in line.events]
    line.carry("red", "east", "east")
    line.place("red", "east", "east")
    assert "e1" in line.status()["obstructed"]


def test_a_parting_just_after_an_unheard_arrival_is_not_forgotten():
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    red = line.vehicles["red"]
    line.set("e1-main")
    line.until(lambda: "main" in red.on)
    red.air.cut_until_ms = 10**9
    line.until(lambda: red.outputs.report.tail_tags == 4)
    part(line, "main")
    line.wait(6)
    line.red.silent.clear()
    line.wait(2, acknowledging=True)
    red.air.cut_until_ms = 0
    line.until(lambda: not line.status()["routes"])
    line.carry("red", "east", "east")
    line.place("red", "east", "east")
    assert list(line.status()["obstructed"]) == ["e1", "p2", "main"]


def test_a_parting_before_the_first_measurement():
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.set("main-east")
    line.until(lambda: line.red.speed_m_s > 0.5)
    part(line, "main")
    line.wait(6)
    line.red.silent.clear()
    line.until(lambda: line.vehicles["red"].outputs.length_m, acknowledging=True)
    line.wait(3)
    assert "main" in line.status()["obstructed"]


@pytest.mark.parametrize("restarted", ["nothing", "unit", "manager"])
def test_a_parting_before_the_first_measurement_outlasts_placing_the_front(restarted):
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    line.set("main-e1")
    line.until(lambda: line.red.speed_m_s > 0.5)
    part(line, "main")
    line.wait(3)
    line.red.silent.clear()
    if restarted == "unit":
        line.restart_unit("red")
    elif restarted == "manager":
        line.restart_manager()
        line.place("blue", "west", "w1")
    line.place("red", "main", "p2")
    line.wait(1, acknowledging=True)
    for block in line.status()["obstructed"].keys() - line.wagons:
        assert line.ask("clear", block=block) is None
    line.set("main-e1")
    line.until(lambda: line.vehicles["red"].outputs.length_m)
    line.wait(3)
    assert "main" in line.status()["obstructed"]


def test_an_order_that_was_given_before_a_parting_does_not_end_the_doubt(monkeypatch):
    line = Railway({"red": ("main", "p2"), "blue": ("west", "w1")})
    red = line.vehicles["red"]
    reports, orders = red.links["tags"]
    assert line.ask("set", route="main-e1") is None
    line.until(lambda: red.outputs.report.throw)
    with monkeypatch.context() as unheard:
        with monkeypatch.context() as untold:
            untold.setattr(orders, "publish", lambda state: None)
            line.until(lambda: line.train("red")["stage"] == "run")
            unheard.setattr(reports, "publish", lambda state: None)
            part(line, "main")
            line.wait(2)
            line.red.silent.clear()
            line.wait(1, acknowledging=True)
        line.until(lambda: red.outputs.may_run)
    line.until(lambda: red.outputs.length_m)
    line.wait(3)
    assert "main" in line.status()["obstructed"]


def test_the_doubt_about_a_tail_survives_the_radio():
    report = Report(lost_tail=True)
    assert Report.decode(report.encode()).lost_tail is True
    with pytest.raises(MessageError):
        Report.decode(report.encode()[:-1] + b"\x02")
