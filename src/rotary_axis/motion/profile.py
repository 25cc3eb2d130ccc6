"""Time-optimal moves from any state, by Ruckig.

Positions are relative to the start of the move, in the unit of the limits. Ruckig only ever sees the
ramps, in units in which the speed and acceleration are about 1. The cruise between them is a straight
line of ours, because Ruckig's precision is absolute and it refuses moves longer than about two hours.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from ruckig import ControlInterface, InputParameter, Ruckig, Trajectory

from rotary_axis.machine.model import Limits


class Sample(NamedTuple):
    position: float = 0.0
    velocity: float = 0.0
    acceleration: float = 0.0


AT_REST = Sample()


class _Ramp:
    """One Ruckig trajectory: to a steady `velocity`, or to rest at `distance`."""

    def __init__(
        self, start: Sample, limits: Limits, *, velocity: float = 0.0, distance: float | None = None
    ) -> None:
        self._speed = max(limits.velocity, abs(start.velocity))
        self._time = self._speed / limits.acceleration + limits.acceleration / limits.jerk
        self._length = self._speed * self._time
        self._acceleration = self._speed / self._time
        request = InputParameter(1)
        request.current_velocity = [start.velocity / self._speed]
        request.current_acceleration = [start.acceleration / self._acceleration]
        request.max_velocity = [limits.velocity / self._speed]
        request.max_acceleration = [limits.acceleration / self._acceleration]
        request.max_jerk = [limits.jerk * self._time / self._acceleration]
        if distance is None:
            request.control_interface = ControlInterface.Velocity
            request.target_velocity = [velocity / self._speed]
        else:
            request.target_position = [distance / self._length]
        self._trajectory: Any = Trajectory(1)
        Ruckig(1).calculate(request, self._trajectory)
        self.duration_s: float = self._trajectory.duration * self._time
        self.distance = self.at(self.duration_s).position

    def at(self, time_s: float) -> Sample:
        (position,), (velocity,), (acceleration,) = self._trajectory.at_time(time_s / self._time)
        return Sample(position * self._length, velocity * self._speed, acceleration * self._acceleration)


@dataclass(frozen=True)
class Profile:
    """A ramp, then a cruise and a braking ramp where the move is long enough to have them."""

    distance: float
    duration_s: float
    _ramp: _Ramp | None = None
    _cruise: float = 0.0
    _brake: _Ramp | None = None

    def at(self, time_s: float) -> Sample:
        if self._ramp is None or time_s >= self.duration_s:
            return Sample(self.distance)
        if time_s <= self._ramp.duration_s:
            return self._ramp.at(time_s)
        if self._brake and (braking_s := time_s - self.duration_s + self._brake.duration_s) > 0:
            position, velocity, acceleration = self._brake.at(braking_s)
            return Sample(self.distance - self._brake.distance + position, velocity, acceleration)
        return Sample(self._ramp.distance + self._cruise * (time_s - self._ramp.duration_s), self._cruise)


def plan_move(distance: float, limits: Limits, start: Sample = AT_REST) -> Profile:
    """The fastest way to rest at `distance`, from the velocity and acceleration of `start`."""
    if distance == 0 and start.velocity == 0 and start.acceleration == 0:
        return Profile(0.0, 0.0)
    cruise = math.copysign(limits.velocity, distance)
    ramp = _Ramp(start, limits, velocity=cruise)
    brake = _Ramp(Sample(velocity=cruise), limits)
    cruise_s = (distance - ramp.distance - brake.distance) / cruise
    if cruise_s >= 0:
        return Profile(distance, ramp.duration_s + cruise_s + brake.duration_s, ramp, cruise, brake)
    whole = _Ramp(start, limits, distance=distance)
    return Profile(distance, whole.duration_s, whole)


def plan_spin(velocity: float, limits: Limits, start: Sample = AT_REST) -> Profile:
    """The fastest way to a velocity, which is then held without end."""
    return Profile(
        math.copysign(math.inf, velocity), math.inf, _Ramp(start, limits, velocity=velocity), velocity
    )


def overshoots(profile: Profile, step_s: float, by: float) -> bool:
    """Whether a move passes its target by more than `by`, when it is sampled every `step_s`."""
    if profile._ramp is None:
        return False
    times = (step * step_s for step in range(math.ceil(profile._ramp.duration_s / step_s) + 1))
    sign = math.copysign(1, profile.distance)
    return any(sign * (profile.at(time_s).position - profile.distance) > by for time_s in times)
