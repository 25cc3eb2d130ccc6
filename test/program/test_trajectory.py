import math
from itertools import pairwise

import pytest

from rotary_axis.machine.model import Limits
from rotary_axis.program.trajectory import trajectory_points


@pytest.mark.parametrize("jerk", [math.inf, 2000])
@pytest.mark.parametrize("distance", [0, 1 / 3600, -5, 25, 380, 1e6])
def test_cubics_through_the_points_keep_the_limits_and_end_on_the_target(distance, jerk):
    points = trajectory_points(350, 350 + distance, Limits(100, 500, jerk), top_speed=100)
    assert (points[0][1][:2], points[-1][1][:2]) == ((350, 0), (350 + distance, 0))
    assert len(points) <= 42
    for (t0, a), (t1, b) in pairwise(points):
        mean_speed, dt = (b.position - a.position) / (t1 - t0), t1 - t0
        assert dt > 0
        assert abs(mean_speed) <= 100.001
        assert abs(6 * mean_speed - 4 * a.velocity - 2 * b.velocity) / dt <= 500
        assert abs(6 * mean_speed - 2 * a.velocity - 4 * b.velocity) / dt <= 500
