"""The odometer sticks just as a train rolls back, so that only its rear reader can tell."""

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line

LENGTH_M = 14
MAIN_M = 26  # From the far end of w2.


def long_red(route, **blocks):
    table = template_line().model_dump()
    table["trains"]["red"] |= {"max_length_m": LENGTH_M, "overhang_m": 1, "slide_m": 1}
    for name, (length_m, speed_kmh) in ({"w2": (20, 20), "e1": (30, 20)} | blocks).items():
        table["blocks"][name] |= {"length_m": length_m, "speed_kmh": speed_kmh}
    table["routes"]["onward"] = route
    line = Railway({"red": route[:2], "blue": ("east", "east")}, line=Line.model_validate(table))
    line.red.overhang_m, line.red.brake_delay_ms = 1, 400
    line.set("onward")
    return line


def waiting_in_main(braked_at_m, **blocks):
    """It is stopped when its tail is this far beyond `MAIN_M`."""
    line = long_red(("w2", "p1", "main", "p2", "e1"), **{"main": (40, 20)} | blocks)
    line.until(lambda: line.red._a_m - LENGTH_M > MAIN_M + braked_at_m)
    assert line.ask("obstruct", block="main") is None
    line.until(lambda: not line.red.speed_m_s)
    line.wait(2)
    assert line.ask("clear", block="main") is None
    return line


def roll_back_unseen(line):
    """Nothing can prevent that: until a tag is read, it looks like a driver who is slow."""
    line.red.rolls_back = line.may_violate = True
    line.red.slip(1_000, 0)
    line.until(lambda: line.red.speed_m_s)
    line.until(lambda: not line.red.speed_m_s)
    line.red.slip(0, 1)
    line.violations.clear()
    line.may_violate = False


def test_a_tail_that_is_back_in_a_freed_block_puts_the_train_in_doubt():
    line = waiting_in_main(-1.5)
    assert "p1" not in line.train("red")["blocks"]
    roll_back_unseen(line)
    assert "p1" in line.red.view().on
    assert line.train("red")["doubt"] == "has gone astray"


def test_so_does_one_that_is_back_in_the_block_behind_its_start():
    line = long_red(("w2", "p1", "main"), main=(23, 20))
    line.until(lambda: not line.train("red")["route"] and not line.red.speed_m_s)
    line.wait(2)
    line.set("main-e1")
    roll_back_unseen(line)
    assert "p1" in line.red.view().on
    assert line.train("red")["doubt"] == "has gone astray"


@pytest.mark.parametrize(("braked_at_m", "points_m"), [(-4.5, 5), (-3.5, 6)], ids=["on", "past"])
def test_a_tag_that_the_tail_has_gone_back_over_frees_nothing(braked_at_m, points_m):
    line = waiting_in_main(braked_at_m, p1=(points_m, 20))
    assert "p1" in line.train("red")["blocks"]
    roll_back_unseen(line)
    line.wait(10, acknowledging=True)
    assert "p1" in line.train("red")["blocks"] or "p1" not in line.red.view().on
