"""Backlash compensation.

Count zero is angle zero as approached upwards. Approached downwards, the motor must go further by the
backlash. Each count comes from the absolute angle, so no reversal, finished or not, can leave a drift.
"""

from fractions import Fraction

from rotary_axis.machine.model import Machine
from rotary_axis.motion.angles import Approach, nearest_count


def command_counts(machine: Machine, angle: Fraction, approach: Approach) -> int:
    """The motor count that puts the table at an angle."""
    motor_angle = angle - machine.backlash if approach is Approach.DOWN else angle
    return nearest_count(motor_angle * machine.counts_per_degree)


def slack_after(slack: float, motor_step: int, play: float) -> float:
    """How many counts the table stands above the motor after a step: it waits while the play is crossed."""
    return min(max(slack - motor_step, 0.0), play)
