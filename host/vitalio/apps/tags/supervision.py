"""How fast the odometer may show a train to be going, at one moment of its journey."""

from vitalio.apps.tags.journey import Journey
from vitalio.apps.tags.line import Train
from vitalio.apps.tags.odometer import SPEED_WINDOW_MS, Odometer
from vitalio.apps.tags.pattern import CRAWL_M_S, Restriction, permitted_speed_m_s
from vitalio.apps.tags.unseen import UnseenRun

# In a slide that goes unnoticed, a train runs up to this many times what its odometer counts.
UNNOTICED_SLIDE = 2
_WALK_M_S = 1.0


def supervised_m_s(
    train: Train,
    journey: Journey,
    odometer: Odometer,
    unseen: UnseenRun,
    run_mm: float,
    restrictions: list[Restriction],
    must_clear: bool,
    now_ms: int,
    step_ms: int,
) -> tuple[float, bool]:
    """Also return whether it keeps to that even if the odometer stuck at its last pulse.

    The last restriction is the stop. A train inches up to it only if it `must_clear`.
    """
    # The train runs on while the odometer's next line, and the next step, are awaited.
    age_s = odometer.age_ms(now_ms) / 1000
    reaction_s = (train.reaction_ms + step_ms) / 1000 + age_s
    physics = train.braking_m_s2, reaction_s, train.gain_m_s2
    *limits, stop = restrictions
    to_stop_m_s = permitted_speed_m_s([stop], *physics)
    if to_stop_m_s <= max(CRAWL_M_S if must_clear else _WALK_M_S, train.first_pulse_m_s()):
        return 0.0, False
    slide = UNNOTICED_SLIDE if to_stop_m_s < journey.top_speed_kmh / 3.6 else 1
    # The error of a measured speed may use up the stop's tolerance, or no train could crawl.
    last_stop = Restriction(stop.ahead_m + journey.tolerance_m, 0.0)
    limit_m_s = permitted_speed_m_s([*limits, last_stop], *physics)
    most_m_s = journey.sliding_speed.most_m_s(odometer, now_ms, *journey.slides_mm(run_mm))
    hidden_m_s = max(0.0, most_m_s - abs(odometer.velocity_m_s))
    unseen.hide(hidden_m_s)
    counted_m_s = unseen.counted_m_s()
    # The speed shown is half a window old, and may be a pulse short, which a slide multiplies.
    short_m_s = UNNOTICED_SLIDE * odometer.rounded_off_m_s(counted_m_s)
    if counted_m_s:
        short_m_s += train.gain_m_s2 * SPEED_WINDOW_MS / 2000

    def shown_m_s(gained_m_s: float, hidden_m_s: float) -> float:
        left_m_s = limit_m_s - gained_m_s
        within_m_s = max((left_m_s - short_m_s) / UNNOTICED_SLIDE, left_m_s - hidden_m_s)
        return min((to_stop_m_s - gained_m_s) / slide, within_m_s)

    gained_m_s = unseen.most_m_s() - counted_m_s
    if unseen.is_from_rest:
        gained_m_s -= train.gain_m_s2 * age_s  # The pattern has allowed for that much.
    is_safe_if_stuck = counted_m_s <= shown_m_s(gained_m_s, unseen.hidden_m_s())
    return max(0.0, shown_m_s(0.0, hidden_m_s)), is_safe_if_stuck
