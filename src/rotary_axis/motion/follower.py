"""Follows a moving reference as closely as the limits allow, one period at a time."""

import math
from collections import deque

from rotary_axis.machine.model import Limits


def smoothing_s(limits: Limits) -> float:
    """Averaging over this long holds any motion within the acceleration limit to the jerk limit too."""
    return 2 * limits.acceleration / limits.jerk


class Follower:
    """It heads for the point at which the reference could come to rest, as fast as lets it stop there too.

    So it is exact on a reference that keeps the limits, and never overshoots one that brakes within them.
    Positions are relative to the start. Inside, a speed is a distance in one period.
    """

    def __init__(
        self, limits: Limits, period_s: float, least: float = -math.inf, most: float = math.inf
    ) -> None:
        self._period_s, self._least, self._most = period_s, least, most
        self._top, self._change = limits.velocity * period_s, limits.acceleration * period_s**2
        self._position = self._speed = 0.0
        periods = max(1, math.ceil(smoothing_s(limits) / period_s - 1e-9))
        self._recent = deque([0.0] * periods, maxlen=periods)

    def rests_at(self, position: float) -> bool:
        return self._speed == 0 and all(each == position for each in self._recent)

    def follow(self, reference: float, velocity: float) -> float:
        """The position at the end of the next period, given the reference's then, and its mean velocity."""
        speed = velocity * self._period_s
        goal = min(max(reference + self._stopping_distance(speed) - speed, self._least), self._most)
        gap = goal - self._position
        speed = self._limited(self._speed_to_stop_in(gap))
        return self._advance(speed, goal if speed == gap else self._position + speed)

    def brake(self) -> float:
        speed = self._limited(0.0)
        return self._advance(speed, self._position + speed)

    def _advance(self, speed: float, position: float) -> float:
        self._speed, self._position = speed, position
        self._recent.append(position)
        return math.fsum(self._recent) / len(self._recent)

    def _limited(self, speed: float) -> float:
        return min(max(speed, self._speed - self._change, -self._top), self._speed + self._change, self._top)

    def _stopping_distance(self, speed: float) -> float:
        """One period at this speed, and then braking."""
        n = abs(speed) // self._change
        return math.copysign((n + 1) * (abs(speed) - self._change * n / 2), speed)

    def _speed_to_stop_in(self, distance: float) -> float:
        n = (math.sqrt(1 + 8 * abs(distance) / self._change) - 1) // 2
        return math.copysign(abs(distance) / (n + 1) + self._change * n / 2, distance)
