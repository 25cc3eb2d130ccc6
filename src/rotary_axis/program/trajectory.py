"""A move as points for a trajectory controller."""

from rotary_axis.machine.model import Limits
from rotary_axis.motion.profile import Sample, plan_move

_HOLD_S = 0.1
"""The trajectory stands still first, so that the driver sees it start from where the table is."""
# The driver needs acceleration to spare for the stream's jitter, and speed for a board whose clock is slow.
_ACCELERATION_SHARE, _TOP_SPEED_SHARE = 0.8, 0.98


def trajectory_points(
    start: float, end: float, limits: Limits, top_speed: float
) -> list[tuple[float, Sample]]:
    """Times, each with a position and a velocity. Cubics through them follow the profile."""
    velocity = min(limits.velocity, top_speed * _TOP_SPEED_SHARE)
    profile = plan_move(end - start, Limits(velocity, limits.acceleration * _ACCELERATION_SHARE, limits.jerk))
    points = []
    for time_s in profile.knots():
        sample = profile.at(time_s)
        points.append((_HOLD_S + time_s, Sample(start + sample.position, sample.velocity)))
    return [*points, (_HOLD_S + max(profile.duration_s, 0.01), Sample(end))]
