import itertools
import math
import random

import pytest

from rotary_axis.machine.model import Limits
from rotary_axis.motion.profile import AT_REST, plan_move, plan_spin


@pytest.mark.parametrize(
    ("distance", "jerk", "duration_s"),
    [(60, math.inf, 0.8), (-60, 5000, 0.9), (5, math.inf, 0.2), (0, math.inf, 0), (34e6, 5000, 340_000.3)],
)
def test_a_move_takes_the_least_time(distance, jerk, duration_s):
    assert plan_move(distance, Limits(100, 500, jerk)).duration_s == pytest.approx(duration_s, abs=1e-6)


def test_a_spin_holds_its_speed_for_days():
    profile = plan_spin(-20, Limits(20, 100))
    assert profile.at(1e6) == pytest.approx((-20e6 + 2, -20, 0))


@pytest.mark.parametrize("seed", range(10))
def test_a_move_from_any_state_is_smooth_within_its_limits_and_ends_on_target(seed):
    draw = random.Random(seed)

    def size(low, high):
        return 10 ** draw.uniform(low, high)

    for _ in range(100):
        velocity = size(0, 6)
        acceleration = velocity * size(-1.5, 3)
        top = Limits(velocity, acceleration, draw.choice([math.inf, acceleration * size(-1, 3)]))
        first = plan_move(draw.choice([-1, 1]) * size(0, 8), top)
        start = draw.choice(
            [AT_REST, first.at(draw.uniform(0, min(first.duration_s, 3 * velocity / acceleration)))]
        )
        limits = Limits(velocity * draw.choice([1, size(-3, 0)]), acceleration, top.jerk)
        distance = draw.choice([-1, 1]) * size(0, 8)
        profile = plan_move(distance, limits, start)

        assert profile.at(0)[:2] == pytest.approx((0, start.velocity), abs=1e-6 * velocity)
        assert profile.at(profile.duration_s * (1 - 1e-15)).position == pytest.approx(distance, abs=0.01)
        dt = profile.duration_s / 50
        samples = [profile.at(step * dt) for step in range(51)]
        for before, after in itertools.pairwise(samples):
            assert abs(after.position - before.position) <= velocity * dt * 1.00001
            assert abs(after.velocity - before.velocity) <= acceleration * dt * 1.00001
            assert abs(after.acceleration - before.acceleration) <= top.jerk * dt * 1.00001


@pytest.mark.parametrize(("acceleration", "jerk"), [(500, 5000), (200, 2000), (100, 500), (1000, 20_000)])
def test_a_move_that_just_touches_the_acceleration_limit_is_planned(acceleration, jerk):
    for velocity in range(2 * acceleration**2 // jerk, 400, 5):
        for scale in (1, 100, 200, 196_800 / 360):
            limits = Limits(velocity, acceleration, jerk).scaled(scale)
            duration_s = plan_move(scale * 2 * acceleration**3 / jerk**2, limits).duration_s
            assert duration_s == pytest.approx(4 * acceleration / jerk)
