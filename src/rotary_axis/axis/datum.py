"""Ties the drive's counts, and the encoder's, to table angles."""

from dataclasses import replace
from fractions import Fraction

from rotary_axis.axis.commands import Target
from rotary_axis.axis.status import Reading
from rotary_axis.axis.targets import Pose
from rotary_axis.drives.drive import Feedback, Latch
from rotary_axis.machine.model import Machine
from rotary_axis.motion.angles import Approach
from rotary_axis.motion.backlash import command_counts, slack_after


class Datum:
    def __init__(self, machine: Machine, feedback: Feedback) -> None:
        self.pose = Pose(homed=machine.homing is None)
        self.origin = 0
        """The drive's count at angle zero."""
        self.counts_per_degree = float(machine.counts_per_degree)
        self._machine = machine
        self._feedback = feedback
        self._play = float(machine.backlash * machine.counts_per_degree)
        self._slack = 0.0
        self._tracked = self._pose_counts = 0
        self._last_approach = Approach.UP
        self._encoder_origin, self._encoder_origin_deg = 0, 0.0
        self._degrees_per_encoder_count = 0.0
        if encoder := machine.encoder:
            size = float(machine.encoder_turn / encoder.counts_per_turn)
            self._degrees_per_encoder_count = -size if encoder.reversed else size

    @property
    def counts(self) -> int:
        return self._feedback.counts - self.origin

    @property
    def position(self) -> float:
        """The table angle that the motor count implies."""
        return (self.counts + self._slack) / self.counts_per_degree

    @property
    def encoder_reading(self) -> Reading | None:
        if self._machine.encoder is None:
            return None
        source = "table_encoder" if self._machine.encoder.on_table else "motor_encoder"
        return Reading(self._measured(), source)

    @property
    def following_error(self) -> float:
        return self._measured() - self.position

    def track(self) -> None:
        if step := self._feedback.counts - self._tracked:
            self._tracked += step
            self._slack = slack_after(self._slack, step, self._play)
            self._last_approach = Approach.of(step)

    def arrive(self, target: Target) -> None:
        self.pose = replace(self.pose, angle=target.angle, approach=target.approach)
        self._pose_counts = self._feedback.counts

    def adopt_position(self) -> None:
        """After a motion that ended short of any target, count on from where the table is."""
        if self._feedback.counts == self._pose_counts:
            return
        machine = self._machine
        if self._play and self._slack == self._play:
            angle = self.counts / machine.counts_per_degree + machine.backlash
        else:
            angle = (self.counts + round(self._slack)) / machine.counts_per_degree
        self.pose = replace(self.pose, angle=angle, approach=self._last_approach)
        self._pose_counts = self._feedback.counts

    def set_homed(self, homed: bool) -> None:
        self.pose = replace(self.pose, homed=homed)

    def rebase(self, latch: Latch, angle: Fraction, approach: Approach) -> None:
        """Declare that the table was at `angle` when the drive latched."""
        origin = latch.counts - command_counts(self._machine, angle, approach)
        if self._machine.encoder and self._machine.encoder.on_table:
            self._encoder_origin, self._encoder_origin_deg = latch.encoder_counts, float(angle)
        else:
            self._encoder_origin_deg += (self.origin - origin) / self.counts_per_degree
        self.origin = origin
        self.pose = replace(self.pose, angle=angle, approach=approach)
        self._pose_counts = latch.counts

    def align_encoder(self) -> None:
        """Make the encoder agree with the motor count, when nothing better is known."""
        self._encoder_origin_deg -= self.following_error

    def _measured(self) -> float:
        turned = (self._feedback.encoder_counts - self._encoder_origin) * self._degrees_per_encoder_count
        # An encoder on the motor cannot see the play, so the table is taken to stand where the play puts it.
        on_table = self._machine.encoder and self._machine.encoder.on_table
        return self._encoder_origin_deg + turned + (0.0 if on_table else self._slack / self.counts_per_degree)
