"""The moves of a contour, as the table passes through them."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rotary_axis.axis.commands import Target
from rotary_axis.axis.status import AxisStatus
from rotary_axis.axis.targets import target_at
from rotary_axis.machine.model import Machine
from rotary_axis.motion.angles import Approach
from rotary_axis.motion.path import PER_DEGREE, nanodegrees
from rotary_axis.program.model import Contour


class Passing:
    def __init__(self, machine: Machine, contour: Contour, before: AxisStatus, now: float) -> None:
        self._machine, self._contour, self._blocks_before = machine, contour, before.blocks_done
        self._turns = np.diff(contour.path.angles, prepend=nanodegrees(before.pose.angle)) / PER_DEGREE
        self._weights = (
            np.maximum(contour.path.durations, np.abs(self._turns) / machine.limits.velocity) + 1e-12
        )
        self._next = 0
        self.since = now
        """When the last block that was given out ended."""

    @property
    def line(self) -> int:
        """Of the block that the table is in."""
        return self._contour.lines[self._next]

    def passed(self, status: AxisStatus, now: float) -> Iterator[tuple[int, Target, float]]:
        """Each new one's line, target and time, but never the last, which ends at rest.

        Blocks that were passed between two calls share that time out as they were programmed to.
        """
        done = min(status.blocks_done - self._blocks_before, len(self._turns) - 1)
        if done <= self._next:
            return
        pace = (now - self.since) / float(self._weights[self._next : done].sum())
        for block in range(self._next, done):
            duration_s = pace * float(self._weights[block])
            self._next, self.since = block + 1, self.since + duration_s
            if turn := self._turns[block]:
                angle = Fraction(self._contour.path.angles[block], PER_DEGREE)
                yield (
                    self._contour.lines[block],
                    target_at(self._machine, angle, Approach.of(turn)),
                    duration_s,
                )
