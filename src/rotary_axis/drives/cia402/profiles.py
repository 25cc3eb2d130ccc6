"""Motions that the drive profiles by itself: to a position, and at a velocity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from rotary_axis.drives.cia402.errors import DriveError
from rotary_axis.drives.cia402.link import Link, Steps
from rotary_axis.drives.cia402.servo import (
    ACKNOWLEDGED,
    POSITION,
    REACHED,
    RUN,
    START,
    VELOCITY,
    Servo,
    whole,
)
from rotary_axis.machine.model import Limits

_AT_ONCE, _RELATIVE = 0x0020, 0x0040
_FROM_THE_LAST_TARGET = 0
_LEG = 2**30
_WRAP_MARGIN_S = 0.5
STUCK_S, _JITTER_COUNTS = 5.0, 2
_REPORT_DELAY_S = 0.05
_AT_ITS_LIMIT = 0x0800


@dataclass
class Move:
    counts: int
    limits: Limits


@dataclass
class Spin:
    velocity: float
    limits: Limits


class Progress:
    """Notices a motor that has been still for too long."""

    def __init__(self, servo: Servo) -> None:
        self._servo, self._counts, self._moved_s = servo, servo.counts, servo.link.clock_s

    def has_ceased(self) -> bool:
        servo = self._servo
        if abs(servo.counts - self._counts) > _JITTER_COUNTS:
            self._counts, self._moved_s = servo.counts, servo.link.clock_s
        return servo.link.clock_s - self._moved_s > STUCK_S


def _hint(servo: Servo) -> str:
    at_a_limit = servo.report.status & _AT_ITS_LIMIT
    return " (it reports a limit: check its torque, limit switches and software limits)" if at_a_limit else ""


class Positioner:
    """One stay in profile position mode.

    A target is absolute wherever it can be. Drives differ on what that means across the wrap, so there it is
    relative to the target before. A long way is cut into legs, each given before the last has to brake.
    """

    def __init__(self, servo: Servo) -> None:
        self._servo = servo
        self._target: int | None = None
        self._limits: Limits | None = None
        self._progress = Progress(servo)

    def head_for(self, counts: int, limits: Limits) -> Steps[None]:
        """Give the drive a new setpoint, if it needs one."""
        servo, here = self._servo, self._servo.counts
        leg = here + _within_a_leg(counts - here)
        if self._target is not None and limits == self._limits:
            far_enough = leg != counts and abs(leg - self._target) < _LEG // 4
            if self._target == counts or far_enough:
                return
        yield from servo.set_ramps(limits)
        yield from servo.link.write("profile velocity", whole(limits.velocity + 0.5))
        yield from servo.enter_mode(POSITION)
        self._limits, margin = limits, math.ceil(servo.limits.velocity * _WRAP_MARGIN_S)
        if not servo.odometer.wraps_within(servo.counts - margin, servo.counts + margin, leg):
            yield from self._set_point(leg, servo.odometer.on_wire(leg), 0)
            return
        yield from servo.link.write_if_there("positioning option", _FROM_THE_LAST_TARGET)
        if self._target is None:
            yield from servo.halt()
            yield from self._set_point(servo.counts, servo.odometer.on_wire(servo.counts), 0)
        assert self._target is not None
        step = _within_a_leg(leg - self._target)
        yield from self._set_point(self._target + step, servo.odometer.sense * step, _RELATIVE)

    def rests_on(self, counts: int) -> bool:
        """Raises DriveError if it never will."""
        servo = self._servo
        if self._target == servo.counts == counts and servo.report.status & REACHED:
            return True
        if not self._progress.has_ceased():
            return False
        if servo.counts == counts:
            lag = counts - servo.odometer.actual
            raise DriveError(f"did not come into its position window; the motor lags by {lag} counts")
        raise DriveError(f"stands {abs(counts - servo.counts)} counts from its target{_hint(servo)}")

    def _set_point(self, counts: int, on_wire: int, relative: int) -> Steps[None]:
        servo, link = self._servo, self._servo.link
        yield from servo.wait(lambda: not servo.report.status & ACKNOWLEDGED, "is not ready for a setpoint")
        link.target_position, link.controlword = on_wire, RUN | START | _AT_ONCE | relative
        yield from servo.wait(lambda: servo.report.status & ACKNOWLEDGED, "did not acknowledge a setpoint")
        link.controlword = RUN | _AT_ONCE
        self._target, self._progress = counts, Progress(servo)


def _within_a_leg(distance: int) -> int:
    return min(max(distance, -_LEG), _LEG)


def move(servo: Servo, goal: Move, interrupted: Callable[[], bool] = lambda: False) -> Steps[None]:
    """The goal may be changed on the way."""
    positioner = Positioner(servo)
    while not interrupted():
        yield from positioner.head_for(goal.counts, goal.limits)
        if positioner.rests_on(goal.counts):
            servo.begin_halt()
            return
        yield
    yield from servo.halt()


def spin(servo: Servo, goal: Spin) -> Steps[None]:
    """Without end. The goal may be changed on the way."""
    link, progress = servo.link, Progress(servo)
    link.target_velocity = 0
    yield from servo.enter_mode(VELOCITY)
    limits, dither, velocity, changed_s = None, _Dither(link), 0.0, link.clock_s
    while True:
        while limits != goal.limits:
            limits = goal.limits
            yield from servo.set_ramps(limits)
        if velocity != goal.velocity:
            velocity, changed_s = goal.velocity, link.clock_s
        link.controlword, link.target_velocity = RUN, dither.choose(servo.odometer.sense * velocity)
        holds = servo.report.status & REACHED and link.clock_s - changed_s > _REPORT_DELAY_S
        servo.steady_velocity = goal.velocity if holds else None
        if abs(goal.velocity) * STUCK_S < 10 * _JITTER_COUNTS:
            progress = Progress(servo)
        elif progress.has_ceased():
            raise DriveError(f"does not turn{_hint(servo)}")
        yield


class _Dither:
    """The drive takes whole counts a second. The two nearest take turns, so that the mean is exact."""

    def __init__(self, link: Link) -> None:
        self._link, self._sent_at = link, link.synced_at
        self._owed = self._shortfall = self._next_shortfall = 0.0

    def choose(self, velocity: float) -> int:
        link = self._link
        if link.synced_at != self._sent_at:
            self._owed += self._shortfall * (link.synced_at - self._sent_at)
            self._sent_at, self._shortfall = link.synced_at, self._next_shortfall
        ahead = self._owed + self._shortfall * (link.now - self._sent_at) < 0
        chosen = math.floor(velocity) if ahead else math.ceil(velocity)
        self._next_shortfall = velocity - chosen
        return chosen
