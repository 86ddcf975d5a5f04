"""Vehicles that a train leaves behind, and the blocks that they obstruct."""

import threading

import pytest

from support.tagged_worlds import Railway
from vitalio.apps.tags import Manager, Report
from vitalio.apps.tags.consists import Consists, keep_saved, read_consists
from vitalio.apps.tags.messages import Stage
from vitalio.errors import InputError


def test_what_a_divided_train_leaves_stays_protected_until_it_is_declared_gone():
    line = Railway({"red": ("east", "e2"), "blue": ("west", "w1")})
    line.run_route("east-main")
    line.wait(8)
    line.red.length_m = 2
    line.wagons.add("main")
    line.run_route("main-east")
    assert ("red", "divided") in [(event.name, event.state) for event in line.events]
    line.wait(8)
    line.restart_manager()
    line.place("red", "east", line.red.a_faces("east"))
    line.place("blue", "west", "w1")
    assert "main is obstructed: red measures" in line.ask("set", route="west-main")

    line.wagons.clear()
    line.red.length_m = 4
    assert line.ask("clear", block="main") is None
    line.run_route("east-main")
    assert ("red", "joined") in [(event.name, event.state) for event in line.events]
    assert not line.status()["obstructed"]


@pytest.mark.parametrize("mishap", ["manager", "unit", "removed"])
def test_a_train_that_leaves_unmeasured_may_have_left_vehicles(mishap):
    line = Railway({"red": ("e1", "p2"), "blue": ("west", "w1")})
    line.run_route("e1-main")
    line.wait(8)
    line.red.length_m = 2
    line.wagons.add("main")
    line.set("main-e1")
    line.until(lambda: line.red.speed_m_s > 0)
    line.vehicles["red"].air.cut_until_ms = line.now_ms + 25_000
    line.wait(25)
    assert line.red.view().on == ("e1",)
    if mishap == "manager":
        line.restart_manager()
        line.place("blue", "west", "w1")
    else:
        line.restart_unit("red")
    if mishap == "removed":
        line.wait(3)
        assert line.ask("remove", train="red") is None
    else:
        line.place("red", "e1", "p2")
    assert "main" in line.status()["obstructed"]
    assert "is obstructed" in (line.ask("set", route="west-main") or "")


def test_an_obstruction_stops_a_train_that_is_routed_there():
    line = Railway()
    line.set("west-main")
    assert line.ask("obstruct", block="p1") is None
    line.wait(35)
    assert (line.red.view().on, line.red.speed_m_s) == (("w2",), 0)
    assert "not obstructed" in line.ask("clear", block="w1")
    assert "no block moon" in line.ask("obstruct", block="moon")


@pytest.mark.parametrize(
    ("stored", "block"),
    [
        ({"left": {"platform": "a wagon"}}, "platform"),
        ({"set_off_from": {"green": "main"}}, "main"),
        ({"on_route": {"green": ("main",)}, "reformed": {"green"}}, "main"),
    ],
)
def test_renaming_a_block_or_a_train_loses_no_vehicles(stored, block):
    manager = Manager(Railway().line, 1, Consists(**stored))
    manager.place("red", "west", "w1")
    manager.remove("blue")

    def ask_for_a_route(now_ms):
        manager.request("red", "west-main")
        return manager.step(now_ms, {"red": Report(stopped=True)}, set())

    refused = ask_for_a_route(0)
    assert any(f"{block} is obstructed" in event.reason for event in refused.events)
    assert ("lane" in refused.open_crossings) == (block == "main")
    manager.clear(block)
    assert ask_for_a_route(1).orders["red"].stage is Stage.OFFERED


def test_lengths_and_obstructions_are_saved_or_else_that_is_said(tmp_path):
    def save(path):
        consists, told = Consists(), []

        def wait(seconds):
            consists.leave("main", "a wagon")
            return True

        keep_saved(
            path,
            consists,
            told.append,
            type("Stop", (threading.Event,), {"wait": staticmethod(wait)})(),
        )
        return [event["state"] for event in told]

    assert save(tmp_path / "kept") == []
    assert read_consists(tmp_path / "kept").left == {"main": "a wagon"}
    assert save(tmp_path / "no folder" / "kept") == ["unsaved"]
    (tmp_path / "kept").write_text("{")
    with pytest.raises(InputError, match="damaged"):
        read_consists(tmp_path / "kept")
