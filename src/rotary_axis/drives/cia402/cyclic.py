"""Follows a track in cyclic position mode.

That mode has no queue, so each target is the track's position one period after it is sent, whenever that
is. After a cycle that was late, a target by the clock would be a jump. So from then on the drive's own
profile generator chases the track, within the limits, until the track is at rest.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from rotary_axis.drives.cia402.link import Steps
from rotary_axis.drives.cia402.profiles import Positioner
from rotary_axis.drives.cia402.servo import CYCLIC, RUN, Servo, whole
from rotary_axis.drives.drive import STREAM_PERIOD_S, Track

LATE_S = 2.5 * STREAM_PERIOD_S
_LAG_S = 0.25
"""A drive that is further behind than this is not following."""
_SLOWEST_CHASE = 0.02
"""As a share of the velocity limit, once the track has come to rest."""


@dataclass
class Follow:
    track: Track


class _Point(NamedTuple):
    counts: float
    step: float
    """From the point before."""


class _Path:
    """The track's points, drawn as their time comes."""

    def __init__(self, track: Track, start: int, began: float) -> None:
        self.newest, self.over = _Point(start, 0.0), False
        self.stretch: deque[_Point] = deque(maxlen=round(_LAG_S / STREAM_PERIOD_S))
        """The latest points since it last turned back."""
        self._track, self._start, self._began, self._drawn = track, start, began, 0

    def draw(self, now: float) -> list[_Point]:
        """Return the new points at which it moves."""
        points = []
        while not self.over and (ahead_s := self.newest_s - now) < STREAM_PERIOD_S - 1e-6:
            distance, self.over = self._track.next_position(ahead_s + STREAM_PERIOD_S)
            counts = self._start + distance
            self.newest, self._drawn = _Point(counts, counts - self.newest.counts), self._drawn + 1
            if self.newest.step:
                if self.stretch and self.stretch[-1].step * self.newest.step < 0:
                    self.stretch.clear()
                self.stretch.append(self.newest)
                points.append(self.newest)
        return points

    def a_period_after(self, now: float) -> int:
        short = max(0.0, (self.newest_s - now) / STREAM_PERIOD_S - 1)
        return round(self.newest.counts - short * self.newest.step)

    @property
    def newest_s(self) -> float:
        return self._began + self._drawn * STREAM_PERIOD_S


def follow(servo: Servo, goal: Follow) -> Steps[None]:
    link, start = servo.link, servo.counts
    yield from link.write("interpolation period", round(STREAM_PERIOD_S * 1000))
    yield from link.write("interpolation exponent", -3)
    yield from link.write_if_there("max deceleration", whole(servo.limits.acceleration))
    yield from servo.set_ramps(servo.limits)
    link.target_position = servo.odometer.on_wire(start)
    yield from servo.enter_mode(CYCLIC)
    link.controlword = RUN
    synced_at = link.synced_at
    while link.synced_at == synced_at:
        yield
    path, target = _Path(goal.track, start, link.now), start
    while (
        link.now - link.synced_at <= LATE_S
        and abs(target - servo.counts) <= servo.limits.velocity * _LAG_S + 2
    ):
        path.draw(link.now)
        if path.over and (servo.counts == round(path.newest.counts) or link.now - path.newest_s > _LAG_S):
            break
        target = path.a_period_after(link.now)
        link.target_position = servo.odometer.on_wire(target)
        yield
    servo.begin_halt()
    yield from _chase(servo, path)


def _chase(servo: Servo, path: _Path) -> Steps[None]:
    """To each point at which the track turns back, and no faster than the track went."""
    positioner, ahead = Positioner(servo), deque(path.stretch)
    while True:
        ahead.extend(path.draw(servo.link.now))
        while ahead and (servo.counts - round(ahead[0].counts)) * ahead[0].step >= 0:
            ahead.popleft()
        target, longest = path.newest.counts, 0.0
        for point in ahead:
            if point.step * ahead[0].step < 0:
                break
            target, longest = point.counts, max(longest, abs(point.step))
        speed = longest / STREAM_PERIOD_S if ahead else _SLOWEST_CHASE * servo.limits.velocity
        limits = replace(servo.limits, velocity=min(speed, servo.limits.velocity))
        yield from positioner.head_for(round(target), limits)
        if path.over and not ahead and positioner.rests_on(round(target)):
            servo.begin_halt()
            return
        yield
