"""Time-optimal moves from any state, by Ruckig.

Positions are relative to the start of the move, in the unit of the limits. Ruckig only ever sees the
ramps, in units in which the speed and acceleration are about 1. The cruise between them is a straight
line of ours, because Ruckig's precision is absolute and it refuses moves longer than about two hours.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ruckig import ControlInterface, InputParameter, Ruckig, RuckigError, Trajectory

from rotary_axis.machine.model import Limits


class Sample(NamedTuple):
    position: float = 0.0
    velocity: float = 0.0
    acceleration: float = 0.0


AT_REST = Sample()

_SHORTEST_JERK_S = 1e-3
"""A change of acceleration that is quicker than this is planned as a step."""
_NUDGES = (0.0, 1e-9, 1e-7, 1e-5)


class ProfileError(Exception):
    """Ruckig found no profile."""


class _Ramp:
    """One Ruckig trajectory: to a steady `velocity`, at `distance` if that is given."""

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
        jerk = limits.jerk if limits.acceleration / limits.jerk >= _SHORTEST_JERK_S else math.inf
        request.target_velocity = [velocity / self._speed]
        if distance is None:
            request.control_interface = ControlInterface.Velocity
        else:
            request.target_position = [distance / self._length]
        self._trajectory = _solve(request, jerk * self._time / self._acceleration)
        self.duration_s: float = self._trajectory.duration * self._time
        self.distance = self.at(self.duration_s).position

    def at(self, time_s: float) -> Sample:
        (position,), (velocity,), (acceleration,) = self._trajectory.at_time(time_s / self._time)
        return Sample(position * self._length, velocity * self._speed, acceleration * self._acceleration)


def _solve(request: Any, jerk: float) -> Any:
    """Ruckig can fail right on the border between two shapes of profile, and round numbers land there."""
    trajectory = Trajectory(1)
    for nudge in _NUDGES:
        request.max_jerk = [jerk * (1 + nudge)]
        with suppress(RuckigError):
            Ruckig(1).calculate(request, trajectory)
            return trajectory
    raise ProfileError("no motion profile was found for this move; try slightly different limits")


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

    def knots(self, a_ramp: int = 20) -> list[float]:
        """Times from the start until just before the end: close on the ramps, and none within the cruise."""
        if self._ramp is None:
            return []
        times = [self._ramp.duration_s * n / a_ramp for n in range(a_ramp)]
        if self._brake:
            braking_at = self.duration_s - self._brake.duration_s
            if braking_at - self._ramp.duration_s > 1e-6:
                times.append(self._ramp.duration_s)
            times += [braking_at + self._brake.duration_s * n / a_ramp for n in range(a_ramp)]
        return times


def plan_move(distance: float, limits: Limits, start: Sample = AT_REST, end_velocity: float = 0.0) -> Profile:
    """The fastest way to `distance`, from the velocity and acceleration of `start`."""
    if distance == 0 and start.velocity == 0 and start.acceleration == 0:
        return Profile(0.0, 0.0)
    cruise = math.copysign(limits.velocity, distance)
    ramp = _Ramp(start, limits, velocity=cruise)
    brake = _Ramp(Sample(velocity=cruise), limits, velocity=end_velocity)
    cruise_s = (distance - ramp.distance - brake.distance) / cruise
    if cruise_s >= 0:
        return Profile(distance, ramp.duration_s + cruise_s + brake.duration_s, ramp, cruise, brake)
    # There is no room to reach a lower speed before braking. Held to it, Ruckig would brake so hard
    # that the table turned back.
    gain = start.acceleration * abs(start.acceleration) / (2 * limits.jerk)
    speed = max(limits.velocity, abs(start.velocity), abs(start.velocity + gain))
    whole = _Ramp(start, replace(limits, velocity=speed), velocity=end_velocity, distance=distance)
    return Profile(distance, whole.duration_s, whole)


def plan_ramp(velocity: float, limits: Limits, start: Sample) -> Profile:
    """The fastest way to a velocity, and no further."""
    ramp = _Ramp(start, limits, velocity=velocity)
    return Profile(ramp.distance, ramp.duration_s, ramp)


def ramp_time(change: float, limits: Limits) -> float:
    """How long it takes to change a steady speed by this much."""
    jerk_s = min(limits.acceleration / limits.jerk, math.sqrt(change / limits.jerk))
    return max(change / limits.acceleration + jerk_s, 2 * jerk_s)


def plan_spin(velocity: float, limits: Limits, start: Sample = AT_REST) -> Profile:
    """The fastest way to a velocity, which is then held without end."""
    return Profile(
        math.copysign(math.inf, velocity), math.inf, _Ramp(start, limits, velocity=velocity), velocity
    )
