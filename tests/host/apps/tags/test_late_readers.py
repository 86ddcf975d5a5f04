"""A leading reader that is never silent, but whose every line is late by the same time."""

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line


def long_red(late_ms=0, length_m=14):
    """It stands well back in e1, so that it passes every tag at a steady speed."""
    table = template_line().model_dump()
    table["reading"] = {}
    for name, block in table["blocks"].items():
        block |= {"length_m": 70 if name == "e1" else 32, "speed_kmh": 15}
    table["trains"]["red"] |= {"max_length_m": 14, "acceleration_m_s2": 0.5, "slide_m": 0.1}
    line = Railway({"red": ("e1", "e2"), "blue": ("west", "w1")}, line=Line.model_validate(table))
    line.red.power_m_s2, line.red.overhang_m, line.red.length_m = 0.5, 3, length_m
    waiting = [b"IDLE\r\n"] * (late_ms // line.step_ms)

    def carry(now_ms, sent):
        waiting.append(sent[0])
        return [waiting.pop(0), *sent[1:]]

    line.vehicles["red"].lines.carry = carry
    return line


@pytest.mark.parametrize(("late_ms", "length_m"), [(3_000, 14), (0, 14), (0, 3)])
def test_a_train_with_a_late_reader_or_a_short_body_arrives_clear_of_the_buffers(late_ms, length_m):
    line = long_red(late_ms, length_m)
    line.run_route("e1-east")
    line.until(lambda: not line.red.speed_m_s)
    assert (line.red.view().on, line.train("red")["fault"]) == (("east",), "none")


@pytest.mark.parametrize("mishap", ["stall", "slide"])
def test_a_tag_that_the_tail_passes_unmeasured_does_not_end_the_allowance(mishap):
    table = template_line().model_dump()
    table["trains"]["red"] |= {"max_length_m": 45, "overhang_m": 1, "slide_m": 1}
    table["blocks"]["e2"]["length_m"], table["blocks"]["east"]["length_m"] = 110, 60
    table["routes"]["e2-east"] = "e2", "east"
    places = {"red": ("e2", "east"), "blue": ("west", "w1")}
    line = Railway(places, line=Line.model_validate(table))
    red, vehicle = line.red, line.vehicles["red"]
    red.overhang_m, red.brake_delay_ms = 1, 400
    waiting, carry = [b"IDLE\r\n"] * 45, vehicle.lines.carry

    def late(now_ms, sent):
        waiting.append(sent[0])
        return carry(now_ms, [waiting.pop(0), *sent[1:]])

    vehicle.lines.carry = late
    line.set("e2-east")
    line.until(lambda: vehicle.outputs.report.head_tags == 2)
    if mishap == "slide":
        red.slip(1.5, 0)
    else:
        line.until(lambda: red._a_m - red.length_m > 108.7)
        vehicle.lines.stalled_until_ms[1] = line.now_ms + 800
    line.wait(30, acknowledging=True)
    assert (red.view().on[-1], red.speed_m_s) == ("east", 0)
