"""A move as points for a trajectory controller."""

from dataclasses import replace

from rotary_axis.machine.model import Limits
from rotary_axis.motion.profile import Sample, plan_move

_HOLD_S = 0.1
"""The trajectory stands still first, so that the driver sees it start from where the table is."""
_HEADROOM = 0.8
"""The driver can only make up for the stream's jitter with acceleration to spare."""


def trajectory_points(start: float, end: float, limits: Limits) -> list[tuple[float, Sample]]:
    """Times, each with a position and a velocity. Cubics through them follow the profile."""
    profile = plan_move(end - start, replace(limits, acceleration=limits.acceleration * _HEADROOM))
    points = []
    for time_s in profile.knots():
        sample = profile.at(time_s)
        points.append((_HOLD_S + time_s, Sample(start + sample.position, sample.velocity)))
    return [*points, (_HOLD_S + max(profile.duration_s, 0.01), Sample(end))]
