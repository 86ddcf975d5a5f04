"""An odometer that is never silent, but whose every line is late."""

from types import SimpleNamespace

import pytest

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line, ports
from vitalio.apps.tags.odometer import STANDSTILL_MS, Odometer
from vitalio.apps.tags.survey import check_line
from vitalio.apps.tags.unit import Unit


def line_with(west_m=16, **figures):
    table = template_line().model_dump()
    table["trains"]["red"] |= figures
    table["blocks"]["west"]["length_m"] = west_m
    return Line.model_validate(table)


def delay(line, late_ms):
    waiting = []

    def carry(now_ms, sent):
        waiting.append(sent[2])
        is_due = len(waiting) > late_ms // line.step_ms
        return [*sent[:2], waiting.pop(0) if is_due else waiting[0]]

    line.vehicles["red"].lines.carry = carry


def setting_off(late_ms, **figures):
    line = Railway(line=line_with(**figures))
    line.red.brake_delay_ms, line.may_violate = 400, True
    line.set("west-main")
    delay(line, late_ms)
    return line


@pytest.mark.parametrize(
    ("age_ms", "broken"), [(None, {"overspeed"}), (300, set())], ids=["no token", "token"]
)
def test_only_the_token_keeps_a_late_count_from_hiding_speed(age_ms, broken):
    line = setting_off(2_000, west_m=70, slide_m=0.5, odometer_age_ms=age_ms)
    line.wait(8)
    assert {violation.rule for violation in line.violations} == broken


def test_a_steadily_late_count_latches_and_cannot_be_reset():
    line = setting_off(300)
    line.wait(6, acknowledging=True)
    assert (line.train("red")["fault"], line.red.speed_m_s) == ("dead-odometer", 0)


def test_a_count_that_was_briefly_too_old_needs_only_a_reset():
    line = setting_off(0)
    del line.vehicles["red"].lines.carry
    line.until(lambda: line.red.view().on == ("w1",))
    line.vehicles["red"].lines.stalled_until_ms[2] = line.now_ms + 500
    line.wait(0.4)
    assert not line.vehicles["red"].outputs.may_run
    line.wait(6)
    assert line.train("red")["fault"] == "wheel-slip"
    line.until(lambda: not line.status()["routes"], acknowledging=True)
    assert not line.violations


def test_a_train_arrives_with_counts_that_are_late_within_the_allowed_age():
    line = setting_off(100)
    line.until(lambda: not line.status()["routes"])
    assert (line.red.view().on, line.violations) == (("main",), [])


@pytest.mark.parametrize(("age_ms", "runs"), [(400, True), (1_000, False)])
def test_a_count_within_its_age_hides_no_speed_under_a_low_limit(age_ms, runs):
    table = line_with(odometer_age_ms=age_ms).model_dump()
    for block in table["blocks"].values():
        block["speed_kmh"] = 6
    table["blocks"]["main"]["length_m"] = 60
    line = Railway(line=Line.model_validate(table))
    line.red.brake_delay_ms = 400
    assert (line.ask("set", route="west-main") is None) == runs
    delay(line, age_ms - 200)
    line.wait(20)
    assert (line.red.view().on != ("west",)) == runs
    assert any("odometer_age_ms" in warning for warning in check_line(line.line)) != runs


def fall_behind(line, most, ramp):
    """Each step adds to the delay. That addition grows by `ramp`, up to `most` of a step."""
    answers, late = [], 0

    def carry(now_ms, sent):
        nonlocal late
        answers.append([int(word) for word in sent[2].split()[-2:]])
        late += min(most, ramp * len(answers))
        whole, part = divmod(max(0, len(answers) - 1 - late), 1)
        count, token = answers[int(whole)]
        following, _ = answers[min(int(whole) + 1, len(answers) - 1)]
        return [*sent[:2], b"ODO %d %d\n" % (round(count + part * (following - count)), token)]

    line.vehicles["red"].lines.carry = carry


@pytest.mark.parametrize(
    ("slide_m", "limit_kmh", "after_s", "most", "ramp"),
    [(0.5, 40, 9, 0.4, 0.015), (None, 20, 3.5, 0.8, 0.03)],
    ids=["slowly", "fast"],
)
def test_counts_that_come_ever_later_hide_no_speed(slide_m, limit_kmh, after_s, most, ramp):
    table = line_with(slide_m=slide_m, odometer_age_ms=1_000).model_dump()
    for block in table["blocks"].values():
        block["speed_kmh"] = limit_kmh
    table["blocks"]["w1"]["length_m"], table["blocks"]["main"]["length_m"] = 400, 60
    line = Railway(line=Line.model_validate(table))
    line.red.brake_delay_ms = 400
    line.set("west-main")
    line.wait(after_s)
    assert line.red.speed_m_s > 1
    fall_behind(line, most, ramp)
    for _ in range(50):
        line.wait(0.1)
        assert line.red.speed_m_s * 3.6 <= limit_kmh


def test_no_count_may_be_so_old_that_a_stand_is_over_before_it_shows():
    line_with(odometer_age_ms=STANDSTILL_MS)
    with pytest.raises(ValueError, match="odometer_age_ms"):
        line_with(odometer_age_ms=STANDSTILL_MS + 1)


@pytest.mark.parametrize(
    ("token", "is_taken"),
    [(b" 5700", True), (b" 5699", False), (b" 6001", False), (b" 1000", False), (b"", False)],
)
def test_a_count_needs_a_recent_token_of_this_unit(token, is_taken):
    line = template_line()
    odometer = Odometer(line.trains["red"], line.reading, unit=5_000)
    odometer.feed(1_000, b"ODO 7%s\n" % token)
    assert (odometer.at_mm == 70) == is_taken


@pytest.mark.parametrize("age_ms", [None, 300])
def test_only_an_adapter_that_echoes_is_sent_tokens_and_any_other_is_named(age_ms):
    events, written = [], []
    link = SimpleNamespace(read=lambda: None, publish=lambda state: None)
    unit = Unit(line_with(odometer_age_ms=age_ms), "red", link, events.append, 0)
    outputs = [unit.step(now, b"", b"", b"") for now in (20, 40)][-1]
    assert [event["state"] for event in events] == ([] if age_ms else ["caution"])
    cab, odometer = (
        SimpleNamespace(write=lambda data, to=to: written.append((to, data.split()[:2])))
        for to in ("cab", "odometer")
    )
    ports._tell(odometer, odometer, outputs)
    ports._tell(cab, odometer, outputs)
    asked = outputs.challenge.split()
    assert asked[:1] == ([b"ASK"] if age_ms else [])
    expected = [("odometer", [b"BRAKE", *asked[:1]]), ("cab", [b"BRAKE"]), ("odometer", asked)]
    assert written == expected[: 3 if age_ms else 2]
