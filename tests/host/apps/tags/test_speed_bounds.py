"""Whenever the unit says RUN, a train that gains speed until its brake bites keeps to the limit."""

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line
from vitalio.apps.tags.messages import End, Order, Stage
from vitalio.apps.tags.onboard import Onboard
from vitalio.apps.tags.survey import check_line

STEP_MS = 50
FIGURES = {"max_length_m": 4, "braking_m_s2": 0.6, "mm_per_pulse": 2, "slide_m": 0.02}


def peak_kmh(limit_kmh, counted=lambda _: 1, percent=2, until_ms=8_000, **figures):
    """`counted` gives the share of the run that the odometer counts, by the time."""
    blocks = {
        "a": {"id": 1, "length_m": 60, "speed_kmh": limit_kmh, "tags": {"b": "01" * 8}},
        "b": {"id": 2, "length_m": 90, "speed_kmh": limit_kmh, "tags": {"a": "02" * 8}},
    }
    trains, reading = {"t": FIGURES | figures}, {"odometer_percent": percent}
    line = Line(blocks=blocks, routes={"r": ["a", "b"]}, trains=trains, reading=reading)
    train, authority = line.trains["t"], line.authority("r", 7, End.A)
    unit = Onboard("t", train, line.reading, 0)
    speed_m_s = count_mm = bites_ms = peak_m_s = 0
    for now_ms in range(STEP_MS, until_ms, STEP_MS):
        gain_m_s2 = train.gain_m_s2 if now_ms <= bites_ms else -train.braking_m_s2
        was_m_s, speed_m_s = speed_m_s, max(0, speed_m_s + gain_m_s2 * STEP_MS / 1000)
        count_mm += (was_m_s + speed_m_s) / 2 * STEP_MS * counted(now_ms)
        lines = b"IDLE\n", b"IDLE\n", b"ODO %d\n" % (count_mm // train.mm_per_pulse)
        order = (Stage.OFFERED, 0) if now_ms < 1_500 else (Stage.RUN, 1)
        if unit.step(now_ms, *lines, Order(*order, authority)).may_run:
            bites_ms = now_ms + train.reaction_ms
            peak_m_s = max(peak_m_s, speed_m_s + train.gain_m_s2 * train.reaction_ms / 1000)
    return peak_m_s * 3.6


def test_a_limit_holds_where_the_gain_in_the_delay_is_most_of_it():
    assert 7 < peak_kmh(10, acceleration_m_s2=1, reaction_ms=2_000) <= 10


def test_a_train_that_cannot_keep_to_a_limit_is_not_released():
    assert peak_kmh(6, acceleration_m_s2=1, reaction_ms=2_000) == 0


def test_and_its_route_is_refused():
    table = template_line().model_dump()
    table["blocks"]["main"]["speed_kmh"] = 3
    line = Railway(line=Line.model_validate(table))
    assert "red can pass the speed limit of main" in line.ask("set", route="west-main")
    assert any("3 km/h of main before its brake" in each for each in check_line(line.line))


def test_a_limit_holds_with_a_count_that_is_short_within_its_percentage():
    figures = {"acceleration_m_s2": 1, "reaction_ms": 200}
    assert 18 < peak_kmh(20, lambda _: 0.92, 10, 12_000, **figures) <= 20


@pytest.mark.parametrize("from_ms", [2_500, 3_000])
def test_a_count_that_comes_free_does_not_release_the_brake_at_once(from_ms):
    def counted(now_ms):
        return not from_ms < now_ms <= from_ms + 300

    assert 4 < peak_kmh(6, counted, until_ms=4_500, acceleration_m_s2=0.5, reaction_ms=2_000) <= 6


def test_a_count_that_sticks_does_not_end_what_it_had_left_out():
    def counted(now_ms):
        return 0.84 if now_ms <= 6_750 else 0

    assert 17 < peak_kmh(20, counted, 20, 9_000, acceleration_m_s2=1, reaction_ms=200) <= 20


@pytest.mark.parametrize(
    ("limit_kmh", "figures"),
    [
        (12, {"acceleration_m_s2": 1.5, "reaction_ms": 200, "mm_per_pulse": 10}),
        (20, {"acceleration_m_s2": 1, "reaction_ms": 600, "mm_per_pulse": 100}),
    ],
    ids=["an old mean", "a pulse short"],
)
def test_a_limit_holds_in_a_slide_of_nearly_half(limit_kmh, figures):
    assert limit_kmh - 3 < peak_kmh(limit_kmh, lambda _: 0.51, slide_m=30, **figures) <= limit_kmh
