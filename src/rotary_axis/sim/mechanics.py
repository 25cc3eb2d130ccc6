"""The mechanical model that both kinds of physics share, in SI units at the table."""

import math
from dataclasses import dataclass

from rotary_axis.machine.model import Machine
from rotary_axis.machine.simulation import Dynamics

_DEFAULT_RINGING_HZ = 50.0
_MOTOR_DAMPING_RATIO = 0.2
_SHORTEST_STEP_S = 5e-5


@dataclass(frozen=True)
class Mechanics:
    """A rotor and a platter, joined by a spring with play.

    A stepper pulls with pull_out_nm × sin(poles × (lag + lead_s × rate of lag)). So it slips by whole pole
    pitches when too much is asked of it. With no poles, the motor follows its command exactly.
    """

    machine: Machine
    rotor_inertia: float
    stiffness: float
    damping: float
    poles: float
    lead_s: float
    steps_per_s: float
    """How finely time must be cut to follow the quickest motion."""

    def pull_out_nm(self, speed: float) -> float:
        if not self.poles:
            return 0.0
        ratio = float(self.machine.ratio)
        return ratio * self.machine.motor.torque_nm(abs(math.degrees(speed)) * ratio)


def mechanics_of(machine: Machine, dynamics: Dynamics) -> Mechanics:
    motor, ratio, platter = machine.motor, float(machine.ratio), dynamics.inertia_kgm2
    rotor = machine.rotor_inertia_at_table(platter)
    stiffness = dynamics.stiffness_nm or platter * (math.tau * _DEFAULT_RINGING_HZ) ** 2
    stiffness = min(stiffness, platter / (2 * _SHORTEST_STEP_S) ** 2)
    damping = 2 * dynamics.damping_ratio * math.sqrt(stiffness * platter)
    rates = [1000.0, 2 * math.sqrt(stiffness / platter), 2 * damping / platter]
    poles = lead_s = 0.0
    if motor.torque_curve and motor.pole_pitch_counts:
        poles = ratio * motor.counts_per_turn / motor.pole_pitch_counts
        magnetic = motor.torque_nm(0) * ratio * poles
        lead_s = 2 * _MOTOR_DAMPING_RATIO * math.sqrt((rotor + platter) / magnetic)
        springs, dampers = magnetic + stiffness, magnetic * lead_s + damping
        # A rotor too light for the shortest time step is made just heavy enough.
        rotor = max(rotor, springs * (2 * _SHORTEST_STEP_S) ** 2, dampers * _SHORTEST_STEP_S)
        rates += [2 * math.sqrt(springs / rotor), dampers / rotor]
    return Mechanics(machine, rotor, stiffness, damping, poles, lead_s, max(rates))
