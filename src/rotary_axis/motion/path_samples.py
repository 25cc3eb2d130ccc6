"""Runs through a look-ahead one period at a time."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from rotary_axis.machine.model import Limits, Machine
from rotary_axis.motion.follower import Follower
from rotary_axis.motion.landing import impulses
from rotary_axis.motion.path import Floats, LookAhead, map_ripple


class PathSample(NamedTuple):
    counts: float
    """From the start."""
    passed: int
    """How many blocks are behind it."""


class PathSamples:
    """`angles` are in degrees: the start, and the end of each block."""

    def __init__(
        self, machine: Machine, ahead: LookAhead, angles: Floats, period_s: float, override: float
    ) -> None:
        self._machine, self._ahead, self._angles, self._period_s = machine, ahead, angles, period_s
        self._scale = float(machine.counts_per_degree)
        self._taps = [
            (math.floor(delay_s / period_s) + later, weight * share)
            for delay_s, weight in impulses(machine.landing.shaper)
            for later, share in enumerate((1 - delay_s / period_s % 1, delay_s / period_s % 1))
            if share > 1e-9
        ]
        self.set_override(override)

    def set_override(self, factor: float) -> None:
        """It holds from the next sample on."""
        self._tops, self._exits = self._ahead.speed_limits(factor)

    def __iter__(self) -> Iterator[PathSample]:
        ahead, origin, stand_periods = self._ahead, 0, self._ahead.stand_periods
        for stretch, last in enumerate(ahead.last_blocks.tolist()):
            if ahead.stands[stretch]:
                for left in reversed(range(int(stand_periods[stretch]))):
                    yield PathSample(origin, last + (not left))
            else:
                for counts, passed in self._smoothed(stretch):
                    yield PathSample(origin + counts, passed)
                origin += int(ahead.steps[stretch])

    def _smoothed(self, stretch: int) -> Iterator[PathSample]:
        """The moving average, and then the input shaper. A block is passed once it has left both."""
        ahead = self._ahead
        length, shaped = int(ahead.averaged[stretch]), ahead.shaper_periods + 1
        recent, means = deque([0.0] * length, length), deque([0.0] * shaped, shaped)
        passed = deque([self._first_block(stretch)] * (length + shaped - 1), length + shaped - 1)
        end = PathSample(int(ahead.steps[stretch]), int(ahead.last_blocks[stretch]) + 1)
        on_the_way = self._in_counts(stretch)
        while True:
            sample = next(on_the_way, end)
            recent.append(sample.counts)
            means.append(math.fsum(recent) / length)
            passed.append(sample.passed)
            if passed[0] == end.passed:
                yield end
                return
            yield PathSample(sum(weight * means[-1 - back] for back, weight in self._taps), passed[0])

    def _in_counts(self, stretch: int) -> Iterator[PathSample]:
        """Until just before the stretch's end."""
        machine, ahead = self._machine, self._ahead
        steps, length = int(ahead.steps[stretch]), float(ahead.lengths[stretch])
        if machine.calibration is None:
            for covered, block in self._ramps(stretch):
                yield PathSample(steps * covered / length, block)
            return
        # The map's ripple comes on top of ramps that may be at the limits already.
        limits = Limits(machine.limits.velocity, float(ahead.accelerations[stretch])).scaled(self._scale)
        follower = Follower(limits, self._period_s, min(0, steps), max(0, steps))
        last, take_up, before = int(ahead.last_blocks[stretch]), float(ahead.take_ups[stretch]), 0.0
        start, end = float(self._angles[self._first_block(stretch)]), float(self._angles[last + 1])
        for covered, block in self._ramps(stretch):
            ripple = map_ripple(machine, start, end, max(0.0, covered - take_up) / (length - take_up))
            wanted = steps * covered / length - ripple * self._scale
            yield PathSample(follower.follow(wanted, (wanted - before) / self._period_s), block)
            before = wanted
        while (counts := follower.follow(steps, 0.0)) != steps:
            yield PathSample(counts, last)

    def _ramps(self, stretch: int) -> Iterator[tuple[float, int]]:
        """The distance covered after each period, and the block. It works from the speed that it has."""
        ahead, up = self._ahead, float(self._ahead.accelerations[stretch])
        first = int(ahead.last_segments[stretch - 1]) + 1 if stretch else 0
        covered, speed, due_s = 0.0, 0.0, self._period_s
        for segment in range(first, int(ahead.last_segments[stretch]) + 1):
            left, down = float(ahead.distances[segment]), float(ahead.decelerations[segment])
            covered, tops = covered + left, None
            while tops is not self._tops:
                tops = self._tops
                phases = _phases(left, speed, float(tops[segment]), float(self._exits[segment]), up, down)
                for duration_s, acceleration in phases:
                    began_left, began_speed, time_s = left, speed, 0.0
                    while time_s < duration_s and tops is self._tops:
                        sampled = time_s + due_s < duration_s - 1e-8
                        step_s = due_s if sampled else duration_s - time_s
                        time_s, due_s = time_s + step_s if sampled else duration_s, due_s - step_s
                        speed = max(0.0, began_speed + acceleration * time_s)
                        left = max(0.0, began_left - (began_speed + speed) / 2 * time_s)
                        if sampled:
                            due_s = self._period_s
                            yield covered - left, int(ahead.blocks[segment])

    def _first_block(self, stretch: int) -> int:
        return int(self._ahead.last_blocks[stretch - 1]) + 1 if stretch else 0


def _phases(
    distance: float, entry: float, top: float, most_at_exit: float, up: float, down: float
) -> list[tuple[float, float]]:
    """Durations and accelerations through a segment. After a cut in the override, `entry` is over `top`."""
    slowest, fastest = max(0.0, entry**2 - 2 * down * distance), entry**2 + 2 * up * distance
    exit_ = math.sqrt(min(max(most_at_exit**2, slowest), fastest))
    reach = math.sqrt((2 * up * down * distance + down * entry**2 + up * exit_**2) / (up + down))
    peak = max(min(reach, top), exit_)
    if peak <= 0:
        return []
    first = up if peak >= entry else -down
    ramps = (peak**2 - entry**2) / (2 * first) + (peak**2 - exit_**2) / (2 * down)
    return [((peak - entry) / first, first), ((distance - ramps) / peak, 0.0), ((peak - exit_) / down, -down)]
