"""One unit on a straight line, whose odometer counts less or more than the train runs."""

from collections import defaultdict
from contextlib import suppress
from itertools import accumulate

from vitalio.apps.tags import Line
from vitalio.apps.tags.journey import Journey
from vitalio.apps.tags.messages import End, Fault, Order, Stage
from vitalio.apps.tags.onboard import Onboard
from vitalio.errors import RefusedError

STEP_MS = 100
FIGURES = {"braking_m_s2": 1.2, "acceleration_m_s2": 1, "mm_per_pulse": 20, "overhang_m": 3}


def straight(lengths_m, speed_kmh, figures):
    numbers = range(len(lengths_m))
    speeds_kmh = speed_kmh if isinstance(speed_kmh, list) else [speed_kmh] * len(lengths_m)
    blocks = {
        f"b{n}": {
            "id": n,
            "length_m": lengths_m[n],
            "speed_kmh": speeds_kmh[n],
            "tags": {f"b{m}": f"{16 * n + m:016X}" for m in (n - 1, n + 1) if m in numbers},
        }
        for n in numbers
    }
    table = {"blocks": blocks, "routes": {"r": list(blocks)}, "trains": {"t": FIGURES | figures}}
    return Line.model_validate(table)


def drive(
    lengths_m,
    speed_kmh,
    counted,
    blind_from_m=1e9,
    halted=None,
    dithers=False,
    late=None,
    heard=None,
    step_ms=STEP_MS,
    **figures,
):
    """Return how far the nose got past the buffers, and the most km/h over the limit.

    `counted` gives the share of the run that the odometer counts, by the head's place.
    One that `dithers` has a dead channel: in place of sticking, it counts a pulse to and fro.
    `late` gives the leading reader's delay in ms, by the head's place.
    The unit's events are added to `heard`.
    """
    line = straight(lengths_m, speed_kmh, figures)
    train, authority = line.trains["t"], line.authority("r", 7, End.A)
    places_m = [end_m + side_m for end_m in accumulate(lengths_m[:-1]) for side_m in (-2, 2)]
    tags = dict(zip(places_m, line.route_tags("r"), strict=True))

    def read(from_m, to_m):
        over = [tag for at_m, tag in tags.items() if from_m - 0.25 <= at_m <= to_m + 0.25]
        return b"".join(b"TAG %s\n" % (t.uid + t.memory()).hex().encode() * 2 for t in over)

    unit, head_m = Onboard("t", train, line.reading, 0), train.max_length_m + 1
    speed_m_s = count_m = powered_ms = stood_ms = now_ms = fro = 0
    over_kmh, on_their_way = -255, defaultdict(bytes)
    while stood_ms < 6_000 and head_m < sum(lengths_m):
        now_ms, powered_ms = now_ms + step_ms, powered_ms - step_ms
        gain_m_s2 = train.gain_m_s2 if powered_ms > 0 else -train.braking_m_s2
        speed_m_s = max(0, speed_m_s + gain_m_s2 * step_ms / 1000)
        was_m, head_m = head_m, head_m + speed_m_s * step_ms / 1000
        count_m += (head_m - was_m) * counted(head_m)
        fro ^= dithers and head_m > was_m and not counted(head_m)
        if head_m < blind_from_m:
            on_their_way[now_ms + (late(head_m) if late else 0)] += read(was_m, head_m)
        head = on_their_way.pop(now_ms, b"")
        tail = read(was_m - train.max_length_m, head_m - train.max_length_m)
        pulses = count_m * (1000 / train.mm_per_pulse) + fro
        lines = head or b"IDLE\n", tail or b"IDLE\n", b"ODO %d\n" % pulses
        order = (Stage.OFFERED, 0) if now_ms < 1_500 else (Stage.RUN, len(lengths_m) - 1)
        halt = bool(halted and halted(now_ms))
        outputs = unit.step(now_ms, *lines, Order(*order, authority, halt=halt))
        if heard is not None:
            heard += outputs.events
        if outputs.may_run:
            powered_ms = train.reaction_ms
        with suppress(RefusedError):
            unit.acknowledge()
        stood_ms = 0 if speed_m_s else stood_ms + step_ms
        rear_m = head_m - train.max_length_m - train.overhang_m
        for block, end_m in zip(line.blocks.values(), accumulate(lengths_m), strict=True):
            if rear_m < end_m and head_m + train.overhang_m > end_m - block.length_m:
                over_kmh = max(over_kmh, speed_m_s * 3.6 - block.speed_kmh)
    assert head_m > lengths_m[0], "the train never left its start"
    return head_m + train.overhang_m - sum(lengths_m), over_kmh


def two_slides(head_m):
    """It loses up to 15 m on each side of the boundary at 146 m, and changes gently."""
    return 1 - 0.4 * max(0, min(1, (head_m - 104) / 8, (189 - head_m) / 8))


def test_a_wheel_may_slide_anew_after_tags_that_the_head_has_missed():
    figures = {"max_length_m": 45, "slide_m": 15, "reaction_ms": 600}
    past_m, _ = drive([51, 95, 45], 25, two_slides, 140, **figures)
    assert past_m < 0


def test_nor_does_that_hide_speed():
    figures = {"max_length_m": 45, "slide_m": 15, "reaction_ms": 600, "acceleration_m_s2": 0.4}
    _, over_kmh = drive([51, 95, 120], 25, two_slides, 140, **figures)
    assert over_kmh <= 0


SHORT = {"max_length_m": 4, "slide_m": 0.5, "reaction_ms": 1_200}


def test_an_odometer_that_sticks_at_a_low_speed_takes_no_train_over_the_limit():
    _, over_kmh = drive([12, 40], 10, lambda head_m: head_m < 22, **SHORT)
    assert over_kmh <= 0


def test_nor_past_its_stop():
    figures = SHORT | {"overhang_m": 4, "braking_m_s2": 0.6}
    past_m, _ = drive([12, 30], 25, lambda head_m: head_m < 27, **figures)
    assert past_m < 0


def test_nor_does_one_that_comes_free_again():
    _, over_kmh = drive([12, 30], 10, lambda head_m: head_m > 7.2, **SHORT)
    assert over_kmh <= 0


def test_nor_one_that_sticks_during_a_slide():
    def counted(head_m):  # It loses 2.3 m first.
        return (head_m < 30) * (1 - 0.48 * max(0, min(1, (head_m - 23) / 4.9)))

    past_m, _ = drive([8, 60], 25, counted, **SHORT | {"slide_m": 2.5})
    assert past_m < 0


def test_resetting_the_fault_that_a_stuck_count_causes_at_a_tag_forgets_no_run():
    figures = {"max_length_m": 40, "slide_m": 0.5, "reaction_ms": 300, "braking_m_s2": 0.6}
    past_m, _ = drive([60, 67], 25, lambda head_m: 0, **figures)
    assert past_m < 0


def test_a_dead_channel_makes_no_headway_at_each_new_start():
    def halted(now_ms):
        return now_ms > 5_000 and now_ms % 5_500 > 1_000

    past_m, _ = drive([12, 30], 15, lambda at_m: at_m < 19, halted=halted, dithers=True, **SHORT)
    assert past_m < 0


def test_a_tag_that_the_tail_was_overdue_at_is_no_witness_against_a_late_reader():
    line = straight([51, 70, 90], 25, {"max_length_m": 45, "slide_m": 15})
    journey = Journey(line.authority("r", 7, End.A), line.trains["t"], line.reading, {})
    tags = line.route_tags("r")
    journey.head_reads(tags[0], 0)
    journey.head_reads(tags[1], 4_000)
    journey.tail_reads(tags[0], 35_000)  # A slide makes it measure short.
    journey.check_overdue(42_000)
    before_m = journey.restrictions(70_000, 2)[-1].ahead_m
    journey.head_reads(tags[2], 70_000)
    assert journey.restrictions(70_000, 2)[-1].ahead_m < before_m + 0.01


PROMPT = SHORT | {"reaction_ms": 300}


def test_a_tag_that_the_tail_passed_during_a_slip_does_not_move_the_head_back():
    def late_ms(head_m):
        return 9_200 if head_m > 23 else 0

    past_m, _ = drive([14, 27, 78], 25, lambda at_m: not 35 < at_m < 38, late=late_ms, **PROMPT)
    assert past_m < 0


def test_nor_does_one_that_it_passed_once_the_head_had_been_overdue_there():
    line = straight([14, 27, 78], 25, PROMPT)
    journey = Journey(line.authority("r", 7, End.A), line.trains["t"], line.reading, {})
    tags = line.route_tags("r")
    journey.head_reads(tags[0], 0)
    journey.check_overdue(6_000)
    journey.tail_reads(tags[1], 8_000)
    journey.head_reads(tags[1], 20_000)
    assert journey.faults[-1][0] is Fault.OUT_OF_ORDER


def test_an_odometer_that_counts_too_much_ends_no_speed_limit():
    def counted(head_m):
        return 1 + 0.6 * max(0, min(1, (head_m - 56) / 5, (90 - head_m) / 5))

    _, over_kmh = drive([52, 90, 70], [10, 25, 25], counted, **PROMPT | {"max_length_m": 45})
    assert over_kmh <= 0


def test_a_tag_forgets_no_speed_that_a_slide_has_hidden():
    def counted(head_m):  # It shows a steady speed, and loses 1.5 m at most between two tags.
        return 3.4 / (3.4**2 + 2 * (head_m - 32.5)) ** 0.5 if 32.5 < head_m < 47 else 1

    _, over_kmh = drive([12, 30, 70], 20, counted, **PROMPT | {"slide_m": 1.55})
    assert over_kmh <= 0


def test_a_stuck_count_is_named_even_if_the_train_is_only_ever_let_creep():
    heard, figures = [], {"max_length_m": 4, "slide_m": 0.5, "reaction_ms": 300}
    past_m, over_kmh = drive([12.5, 25, 58], 10, lambda head_m: head_m < 51, heard=heard, **figures)
    assert past_m < 0 and over_kmh <= 0
    assert any("the odometer counts nothing" in event.reason for event in heard)


def test_a_stop_holds_in_a_slide_of_nearly_half_with_coarse_pulses():
    heard, figures = [], {"max_length_m": 2, "overhang_m": 4, "mm_per_pulse": 100, "slide_m": 60}
    figures |= {"acceleration_m_s2": 1.5, "braking_m_s2": 0.3, "reaction_ms": 200}

    def counted(head_m):
        return 1 if head_m < 10.1 else 0.505

    past_m, _ = drive([8, 60], 40, counted, heard=heard, step_ms=50, **figures)
    assert -8 < past_m < 0
    assert not any(event.state == "fault" for event in heard)
