"""The speed pattern: how fast a train may go and still meet every restriction ahead."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

CRAWL_M_S = 0.3  # With less than this permitted, a train has reached its stop.


@dataclass(frozen=True)
class Restriction:
    ahead_m: float  # To its start; zero or less if the train is in it.
    speed_m_s: float


def permitted_speed_m_s(
    restrictions: Iterable[Restriction],
    braking_m_s2: float,
    reaction_s: float,
    acceleration_m_s2: float = 0.0,
) -> float:
    """The train is taken to go on gaining speed until its brake bites."""
    gain, lag = acceleration_m_s2 * reaction_s, braking_m_s2 * reaction_s

    def approach(restriction: Restriction) -> float:
        # Solves peak*t - gain*t/2 + (peak*peak - target*target) / (2*braking) = distance.
        room = 2 * braking_m_s2 * (max(0.0, restriction.ahead_m) + gain * reaction_s / 2)
        target = restriction.speed_m_s
        peak = max(target, math.sqrt(lag * lag + target * target + room) - lag)
        return max(peak - gain, 0.0)

    return min(map(approach, restrictions), default=0.0)


def stopping_m(
    speed_m_s: float, braking_m_s2: float, reaction_s: float, acceleration_m_s2: float
) -> float:
    """The furthest that a train can run once it is told to brake."""
    peak = speed_m_s + acceleration_m_s2 * reaction_s
    return (speed_m_s + peak) / 2 * reaction_s + peak * peak / (2 * braking_m_s2)
