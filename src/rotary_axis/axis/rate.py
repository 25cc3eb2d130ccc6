"""Rate control: turn at a speed for as long as it is wanted, and change it on the fly."""

import math
from dataclasses import replace

from rotary_axis.axis.commands import DONE, Operation, Outcome, Result
from rotary_axis.axis.mechanism import FaultError, Mechanism, Steps
from rotary_axis.axis.status import State
from rotary_axis.drives.drive import LEAD_S, STREAM_PERIOD_S
from rotary_axis.machine.model import Limits
from rotary_axis.motion.angles import Approach
from rotary_axis.motion.compensation import table_lead
from rotary_axis.motion.follower import Follower
from rotary_axis.motion.profile import AT_REST, plan_spin, ramp_time

REACH_MARGIN_S = 2 * LEAD_S
"""A new speed is taken as reached this long after its ramp, since it waits behind the drive's queue."""
_LOOP_S = 0.5
"""The correction's time constant. At twice the drive's queue, it adds little to what it cannot follow."""


class _CorrectedRate:
    """A track that keeps the table's speed steady, and not the motor's, by the map and the table encoder.

    The encoder's correction is the gears' error itself, smoothed. Correcting does not change that error, so
    there is no loop that could ring. Backlash is left alone: crossing it in haste would throw the table.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        self._machine, self._datum = mechanism.machine, mechanism.datum
        self._follower = Follower(self._machine.limits.scaled(self._datum.counts_per_degree), STREAM_PERIOD_S)
        self._start, self._start_error = self._datum.position, self._datum.train_error
        self._sample = AT_REST
        self._turned = self._by_map = self._by_encoder = self._error = 0.0

    def aim(self, velocity: float, limits: Limits) -> None:
        self._profile = plan_spin(velocity, limits, self._sample)
        self._origin, self._periods = self._turned, 0

    def read_encoder(self) -> None:
        """Not from `next_position`, which the drive may call while its feedback is half updated."""
        if self._machine.closed_loop:
            self._error = self._datum.train_error - self._start_error

    def next_position(self, ahead_s: float) -> tuple[float, bool]:
        machine, before, commanded = self._machine, self._turned, self._commanded
        self._periods += 1
        self._sample = self._profile.at(self._periods * STREAM_PERIOD_S)
        self._turned = self._origin + self._sample.position
        if machine.calibration:
            way = Approach.of(self._turned - before)
            self._by_map += table_lead(machine, self._start + self._turned, way)
            self._by_map -= table_lead(machine, self._start + before, way)
        self._by_encoder += (self._error - self._by_encoder) * STREAM_PERIOD_S / _LOOP_S
        return self._follower.follow(self._commanded, (self._commanded - commanded) / STREAM_PERIOD_S), False

    @property
    def _commanded(self) -> float:
        return (self._turned - self._by_map - self._by_encoder) * self._datum.counts_per_degree


class RateHold:
    """One spin, from rest to rest."""

    def __init__(self, mechanism: Mechanism, velocity: float, limits: Limits) -> None:
        self._mechanism = mechanism
        self._velocity, self._limits = velocity, limits
        self._track: _CorrectedRate | None = None
        self._reached_at = math.inf
        self.reached = Operation("a rate")
        """Done once the speed that was last asked for is being commanded."""

    def change(self, velocity: float, limits: Limits) -> Operation:
        self.reached.finish(Result(Outcome.STOPPED, "another rate took its place"))
        self._velocity, self._limits, self._reached_at = velocity, limits, math.inf
        self.reached, self._mechanism.replan = Operation("a rate"), True
        return self.reached

    def sequence(self) -> Steps[Result]:
        mechanism = self._mechanism
        yield from mechanism.hold()
        yield from mechanism.unclamp()
        for _ in mechanism.travel(State.MOVING, self._start):
            if self._track:
                self._track.read_encoder()
            if mechanism.state is State.PAUSED:
                self._reached_at = math.inf
            elif mechanism.now >= self._reached_at:
                self.reached.finish(DONE)
            yield
        raise FaultError("the drive stopped turning without being told to")

    def _start(self) -> None:
        mechanism, machine = self._mechanism, self._mechanism.machine
        scale, in_counts = mechanism.datum.counts_per_degree, mechanism.in_counts(self._limits)
        velocity = math.copysign(in_counts.velocity, self._velocity)
        change = abs(velocity - mechanism.feedback.velocity)
        self._reached_at = mechanism.now + REACH_MARGIN_S + ramp_time(change, in_counts)
        if not (mechanism.drive.can_stream and (machine.closed_loop or machine.calibration)):
            mechanism.drive.spin(velocity, in_counts)
            return
        if self._track is None or not mechanism.feedback.moving:
            self._track = _CorrectedRate(mechanism)
            mechanism.drive.follow(self._track, LEAD_S)
        self._track.aim(velocity / scale, replace(self._limits, velocity=in_counts.velocity / scale))
