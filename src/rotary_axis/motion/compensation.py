"""Compensation of backlash and gear error.

Count zero is angle zero as approached upwards. Approached downwards, the motor must go further by the
backlash. Each count comes from the absolute angle, so no reversal, finished or not, can leave a drift.
"""

from fractions import Fraction

from rotary_axis.machine.model import Machine
from rotary_axis.motion.angles import Approach, nearest_count


def table_lead(machine: Machine, angle: float, approach: Approach) -> float:
    """How many degrees above the motor the table stands, at a table angle."""
    if machine.calibration:
        return machine.calibration.error(angle, approach is Approach.UP)
    return float(machine.backlash) if approach is Approach.DOWN else 0.0


def command_counts(machine: Machine, angle: Fraction, approach: Approach) -> int:
    """The motor count that puts the table at an angle."""
    if machine.calibration is None:
        return reference_counts(machine, angle, approach)
    return nearest_count(
        (angle - Fraction(table_lead(machine, float(angle), approach))) * machine.counts_per_degree
    )


def reference_counts(machine: Machine, angle: Fraction, approach: Approach) -> int:
    """The same without a calibration. Homing sets count zero by this, as it did when the map was measured."""
    motor_angle = angle - machine.backlash if approach is Approach.DOWN else angle
    return nearest_count(motor_angle * machine.counts_per_degree)


def slack_after(slack: float, motor_step: int, play: float) -> float:
    """Where in the play the table stands after a step: 0 when it is pushed up, and 1 when pushed down."""
    return min(max(slack - motor_step / play, 0.0), 1.0) if play else float(motor_step < 0)
