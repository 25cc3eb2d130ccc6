"""Motions that the drive profiles by itself: to a position, and at a velocity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from rotary_axis.drives.cia402.errors import DriveError
from rotary_axis.drives.cia402.link import Steps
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
from rotary_axis.drives.drive import Trigger
from rotary_axis.machine.model import Limits

_AT_ONCE, _RELATIVE = 0x0020, 0x0040
_FROM_THE_LAST_TARGET = 0
_LEG = 2**30
_WRAP_MARGIN_S = 0.5
_STUCK_S = 5.0
_AT_ITS_LIMIT = 0x0800


@dataclass
class Move:
    counts: int
    limits: Limits
    trigger: Trigger | None = None


@dataclass
class Spin:
    velocity: float
    limits: Limits


class Positioner:
    """One stay in profile position mode.

    A target is absolute wherever it can be. Drives differ on what that means across the wrap, so there it is
    relative to the target before. A long way is cut into legs, each given before the last has to brake.
    """

    def __init__(self, servo: Servo) -> None:
        self._servo = servo
        self._target: int | None = None
        self._limits: Limits | None = None
        self._counts, self._moved_s = servo.counts, servo.link.clock_s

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
        if servo.counts != self._counts:
            self._counts, self._moved_s = servo.counts, servo.link.clock_s
        if self._target == servo.counts == counts and servo.report.status & REACHED:
            return True
        if servo.link.clock_s - self._moved_s < _STUCK_S:
            return False
        if servo.counts == counts:
            lag = counts - servo.odometer.actual
            raise DriveError(f"did not come into its position window; the motor is {lag} counts short")
        hint = " (it reports a limit: check its limit switches and software limits)"
        raise DriveError(
            f"stands {abs(counts - servo.counts)} counts from its target"
            + (hint if servo.report.status & _AT_ITS_LIMIT else "")
        )

    def _set_point(self, counts: int, on_wire: int, relative: int) -> Steps[None]:
        servo, link = self._servo, self._servo.link
        yield from servo.wait(lambda: not servo.report.status & ACKNOWLEDGED, "is not ready for a setpoint")
        link.target_position, link.controlword = on_wire, RUN | START | _AT_ONCE | relative
        yield from servo.wait(lambda: servo.report.status & ACKNOWLEDGED, "did not acknowledge a setpoint")
        link.controlword = RUN | _AT_ONCE
        self._target, self._moved_s = counts, link.clock_s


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
    """Without end. The drive takes whole counts a second, so the two nearest take turns."""
    link, limits = servo.link, None
    link.target_velocity = 0
    yield from servo.enter_mode(VELOCITY)
    owed, synced_at, sent, wanted = 0.0, link.synced_at, 0, 0.0
    while True:
        if limits != goal.limits:
            limits = goal.limits
            yield from servo.set_ramps(limits)
            link.controlword = RUN
            continue
        if link.synced_at != synced_at:
            owed += (wanted - sent) * (link.synced_at - synced_at)
            synced_at, sent = link.synced_at, link.target_velocity
        if wanted != servo.odometer.sense * goal.velocity:
            wanted = servo.odometer.sense * goal.velocity
            owed, sent = 0.0, round(wanted)
        ahead = owed + (wanted - sent) * (link.now - synced_at) < 0
        link.target_velocity = math.floor(wanted) if ahead else math.ceil(wanted)
        yield
