"""A long train's wheel slides while some tags lie between its two antennas."""

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line


def long_red(length_m, slide_m, **blocks):
    table = template_line().model_dump()
    table["trains"]["red"] |= {"max_length_m": length_m, "overhang_m": 1, "slide_m": slide_m}
    for name, (block_m, speed_kmh) in blocks.items():
        table["blocks"][name] |= {"length_m": block_m, "speed_kmh": speed_kmh}
    table["routes"]["onward"] = "main", "p2", "e1", "e2"
    places = {"red": ("main", "p2"), "blue": ("west", "w1")}
    line = Railway(places, line=Line.model_validate(table))
    line.red.overhang_m, line.red.brake_delay_ms = 1, 400
    line.set("onward")
    return line


def head_tags(line):
    return line.vehicles["red"].outputs.report.head_tags


def test_a_train_that_measures_short_keeps_to_the_limit_that_its_tail_is_under():
    line = long_red(40, 12, main=(44, 10), p2=(6, 10), e1=(22, 30), e2=(90, 30))
    line.until(lambda: head_tags(line) == 4)
    line.red.slip(11, 0.55)
    line.until(lambda: line.red.speed_m_s > 4, acknowledging=True)
    assert line.vehicles["red"].outputs.length_m < 30
    assert "p2" not in line.red.view().on


@pytest.mark.parametrize(
    ("slide_m", "e1_m", "late_ms", "slides"),
    [(1, 36, 3_500, [(12, 0), (0, 1)]), (12, 44, 2_500, [(12, 0.7), (12, 0.7)])],
    ids=["noticed", "unnoticed"],
)
def test_a_slide_does_not_hide_that_the_leading_reader_has_grown_late(
    slide_m, e1_m, late_ms, slides
):
    line = long_red(45, slide_m, main=(50, 30), p2=(200, 30), e1=(e1_m, 30), e2=(90, 30))
    assert line.ask("obstruct", block="e2") is None
    line.until(lambda: line.red._a_m > 151)
    waiting = [b"IDLE\r\n"] * (late_ms // line.step_ms)

    def carry(now_ms, sent):
        waiting.append(sent[0])
        return [waiting.pop(0), *sent[1:]]

    line.vehicles["red"].lines.carry = carry
    line.red.slip(*slides[0])
    line.until(lambda: head_tags(line) == 4, acknowledging=True)
    line.red.slip(*slides[1])
    line.wait(15, acknowledging=True)
    assert (line.red.view().on[-1], line.red.speed_m_s) == ("e1", 0)
