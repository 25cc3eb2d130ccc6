"""Follows a track in cyclic position mode.

That mode has no queue, so each target is the track's position one period after it is sent, whenever that
is. After a cycle that was late, a target by the clock would be a jump. So from then on the drive's own
profile generator chases the track, within the limits, until the track is over.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple

from rotary_axis.drives.cia402.errors import DriveError
from rotary_axis.drives.cia402.link import Steps
from rotary_axis.drives.cia402.profiles import Positioner, Progress
from rotary_axis.drives.cia402.servo import CYCLIC, RUN, Servo, whole
from rotary_axis.drives.drive import STREAM_PERIOD_S, Track

LATE_S = 2.5 * STREAM_PERIOD_S
_LAG_S = 0.25
"""A drive that is further behind than this is not following."""
_SETPOINT_S = 0.04
"""About how long a setpoint takes to reach the drive."""
_CATCH_UP_S, _MOST_FASTER, _MOST_SLOWER = 0.5, 0.2, 0.5
"""A lag is made up in about this time, but the track's speed is changed by no more than these shares."""
_CREEP = 0.02
"""The share of the velocity limit at which the last counts are made up, once the track stands."""


@dataclass
class Follow:
    track: Track
    lead_s: float


class _Point(NamedTuple):
    time_s: float
    counts: float
    step: float
    """From the point before."""


class _Path:
    """The track's latest points, drawn as their time comes."""

    def __init__(self, goal: Follow, start: int, began: float) -> None:
        kept = round((goal.lead_s + 2 * _LAG_S) / STREAM_PERIOD_S)
        self.points, self.over = deque([_Point(began, start, 0.0)], maxlen=kept), False
        self._track, self._start, self._began, self._drawn = goal.track, start, began, 0

    @property
    def newest(self) -> _Point:
        return self.points[-1]

    def draw(self, now: float, ahead_s: float) -> list[_Point]:
        drawn = []
        while not self.over and self.newest.time_s < now + ahead_s - 1e-6:
            self._drawn += 1
            time_s = self._began + self._drawn * STREAM_PERIOD_S
            distance, self.over = self._track.next_position(time_s - now)
            drawn.append(_Point(time_s, self._start + distance, self._start + distance - self.newest.counts))
            self.points.append(drawn[-1])
        return drawn

    def at(self, time_s: float) -> float:
        periods = max(0.0, (self.newest.time_s - time_s) / STREAM_PERIOD_S)
        back = min(int(periods), len(self.points) - 1)
        point = self.points[-1 - back]
        return point.counts - (periods - back) * point.step

    def last_stretch(self) -> list[_Point]:
        """The points since it last turned back."""
        way = next((point.step for point in reversed(self.points) if point.step), 0.0)
        return list(takewhile(lambda point: point.step * way >= 0, reversed(self.points)))[::-1]


def follow(servo: Servo, goal: Follow) -> Steps[None]:
    link, target = servo.link, servo.counts
    yield from link.write("interpolation period", round(STREAM_PERIOD_S * 1000))
    yield from link.write("interpolation exponent", -3)
    yield from link.write_if_there("max deceleration", whole(servo.limits.acceleration))
    yield from servo.set_ramps(servo.limits)
    link.target_position = servo.odometer.on_wire(target)
    yield from servo.enter_mode(CYCLIC)
    link.controlword, synced_at = RUN, link.synced_at
    while link.synced_at == synced_at:
        yield
    path, most_lag = _Path(goal, target, link.now), servo.limits.velocity * _LAG_S + 2
    while link.now - link.synced_at <= LATE_S and abs(target - servo.counts) <= most_lag:
        path.draw(link.now, STREAM_PERIOD_S)
        end = path.newest
        if path.over and (servo.counts == round(end.counts) or link.now - end.time_s > _LAG_S):
            break
        target = round(path.at(link.now + STREAM_PERIOD_S))
        link.target_position = servo.odometer.on_wire(target)
        yield
    servo.begin_halt()
    yield from _chase(servo, path, goal.lead_s)


def _chase(servo: Servo, path: _Path, lead_s: float) -> Steps[None]:
    """By way of each point at which the track stands or turns back. The speed keeps it on time."""
    link, positioner, ahead = servo.link, Positioner(servo), deque(path.last_stretch())
    progress = Progress(servo)
    while True:
        ahead.extend(path.draw(link.now, lead_s))
        while ahead and _is_behind(ahead[0], servo.counts, link.now):
            ahead.popleft()
        if stretch := _first_stretch(ahead):
            target, speed = stretch[-1].counts, _speed_for(servo, path, stretch)
            if stretch[-1] is path.newest and not path.over:
                target += _least_way_to_rest(path.newest.step, servo.limits.acceleration)
        else:
            target, speed = (ahead[0] if ahead else path.newest).counts, _CREEP * servo.limits.velocity
        limits = replace(servo.limits, velocity=whole(min(speed, servo.limits.velocity)))
        yield from positioner.head_for(round(target), limits)
        if path.over and not ahead and positioner.rests_on(round(target)):
            servo.begin_halt()
            return
        if not stretch or abs(target - servo.counts) < 10:
            progress = Progress(servo)
        elif progress.has_ceased():
            raise DriveError("does not follow its setpoints")
        yield


def _first_stretch(points: deque[_Point]) -> list[_Point]:
    return list(takewhile(lambda point: point.step * points[0].step > 0, points))


def _is_behind(point: _Point, counts: int, now: float) -> bool:
    return (counts - round(point.counts)) * point.step >= 0 if point.step else point.time_s <= now


def _speed_for(servo: Servo, path: _Path, stretch: list[_Point]) -> float:
    soon = servo.link.now + _SETPOINT_S
    due = [point for point in stretch if point.time_s <= soon] or stretch[:1]
    speed = max(abs(point.step) for point in due) / STREAM_PERIOD_S
    lag = (path.at(min(servo.link.synced_at, stretch[-1].time_s)) - servo.counts) * math.copysign(
        1, due[0].step
    )
    return speed + min(max(lag / _CATCH_UP_S, -_MOST_SLOWER * speed), _MOST_FASTER * speed)


def _least_way_to_rest(step: float, acceleration: float) -> float:
    """A track keeps the machine's limits, so it will go on at least this far."""
    speed = abs(step) / STREAM_PERIOD_S
    return math.copysign(max(0.0, speed**2 / (2 * acceleration) - abs(step)), step)
