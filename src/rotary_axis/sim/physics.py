"""The built-in physics: how the table answers the motor's commanded angle.

The interface is in table degrees. The motor's angle is divided by the gear ratio, so that an ideal table
stands at the same number.
"""

import math
from abc import ABC, abstractmethod

from rotary_axis.machine.model import Machine
from rotary_axis.machine.simulation import Dynamics, Simulation

_DEFAULT_RINGING_HZ = 50.0
_MOTOR_DAMPING_RATIO = 0.2
_SHORTEST_STEP_S = 5e-5
_STILL = 1e-9
"""rad/s"""


class Physics(ABC):
    """It starts at `simulation.start`, as an upward move would have left it."""

    def __init__(self, simulation: Simulation) -> None:
        self._harmonics = [(term.order, term.amplitude, term.phase) for term in simulation.periodic_error]
        self.motor_angle = simulation.start
        self.table_angle = simulation.start + self.gear_error(simulation.start)

    def gear_error(self, angle: float) -> float:
        return sum(
            size * math.sin(math.radians(order * angle + phase)) for order, size, phase in self._harmonics
        )

    @abstractmethod
    def advance(self, duration_s: float, command: float, brake_nm: float) -> None:
        """Move the command evenly to a new angle, while the clamp resists with `brake_nm`."""


def build_physics(machine: Machine, simulation: Simulation) -> Physics:
    if simulation.dynamics:
        return TwoMassPhysics(machine, simulation, simulation.dynamics)
    return MasslessPhysics(simulation)


class MasslessPhysics(Physics):
    """For a machine that states no load: the table goes where the gears push it, and no further."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._backlash = simulation.backlash
        self._pushed_to = simulation.start

    def advance(self, duration_s: float, command: float, brake_nm: float) -> None:
        if command != self.motor_angle:
            self.motor_angle = command
            self._pushed_to = min(max(self._pushed_to, command), command + self._backlash)
            self.table_angle = self._pushed_to + self.gear_error(self._pushed_to)


class TwoMassPhysics(Physics):
    """A rotor and a platter, joined by a spring with play. Inside, all is in SI units at the table.

    A stepper's torque follows the sine of its load angle, so it slips by whole pole pitches when too much
    is asked of it. A motor with no stated torque follows its command exactly.
    """

    def __init__(self, machine: Machine, simulation: Simulation, dynamics: Dynamics) -> None:
        super().__init__(simulation)
        self._motor = motor = machine.motor
        self._ratio = ratio = float(machine.ratio)
        self._dynamics = dynamics
        self._backlash = math.radians(simulation.backlash)
        platter = dynamics.inertia_kgm2
        rotor = motor.rotor_inertia_kgm2 * ratio**2 if motor.rotor_inertia_kgm2 else platter / 10
        stiffness = dynamics.stiffness_nm or platter * (math.tau * _DEFAULT_RINGING_HZ) ** 2
        self._stiffness = min(stiffness, platter / (2 * _SHORTEST_STEP_S) ** 2)
        self._damping = 2 * dynamics.damping_ratio * math.sqrt(self._stiffness * platter)
        rates = [1000.0, 2 * math.sqrt(self._stiffness / platter), 2 * self._damping / platter]

        self._poles = self._lead_s = 0.0
        if motor.torque_curve and motor.pole_pitch_counts:
            self._poles = ratio * motor.counts_per_turn / motor.pole_pitch_counts
            magnetic = motor.torque_nm(0) * ratio * self._poles
            self._lead_s = 2 * _MOTOR_DAMPING_RATIO * math.sqrt((rotor + platter) / magnetic)
            springs, dampers = magnetic + self._stiffness, magnetic * self._lead_s + self._damping
            # A rotor too light for the shortest time step is made just heavy enough.
            rotor = max(rotor, springs * (2 * _SHORTEST_STEP_S) ** 2, dampers * _SHORTEST_STEP_S)
            rates += [2 * math.sqrt(springs / rotor), dampers / rotor]
        self._rotor_inertia, self._steps_per_s = rotor, max(rates)

        self._command = self._rotor = math.radians(self.motor_angle)
        self._platter = math.radians(self.table_angle)
        self._error = self._platter - self._rotor
        self._rotor_speed = self._platter_speed = self._brake_nm = 0.0
        self._asleep = True

    def advance(self, duration_s: float, command: float, brake_nm: float) -> None:
        end = math.radians(command)
        if self._asleep and end == self._command and brake_nm == self._brake_nm:
            return
        end_error = math.radians(self.gear_error(self.motor_angle + math.degrees(end - self._command)))
        self._integrate(duration_s, end, end_error, self._dynamics.friction_nm + brake_nm)
        motor_angle, table_angle = math.degrees(self._rotor), math.degrees(self._platter)
        moved = abs(motor_angle - self.motor_angle) + abs(table_angle - self.table_angle)
        speed = abs(self._rotor_speed) + abs(self._platter_speed) + math.radians(moved) / duration_s
        self._asleep = speed < _STILL and end == self._command
        self.motor_angle, self.table_angle = motor_angle, table_angle
        self._command, self._error, self._brake_nm = end, end_error, brake_nm

    def _integrate(self, duration_s: float, end: float, end_error: float, friction_nm: float) -> None:
        """Semi-implicit Euler. This is the simulator's hot loop, so it works on local names."""
        steps = math.ceil(duration_s * self._steps_per_s)
        dt = duration_s / steps
        command, error = self._command, self._error
        command_speed, error_speed = (end - command) / duration_s, (end_error - error) / duration_s
        rotor, platter, rotor_speed, speed = (
            self._rotor,
            self._platter,
            self._rotor_speed,
            self._platter_speed,
        )
        stiffness, damping, backlash = self._stiffness, self._damping, self._backlash
        poles, lead_s, sin = self._poles, self._lead_s, math.sin
        per_rotor, per_platter = dt / self._rotor_inertia, dt / self._dynamics.inertia_kgm2
        stiction, drag = friction_nm * per_platter, 1 / (1 + self._dynamics.drag_nms * per_platter)
        pull_out = 0.0
        if poles:
            pull_out = self._ratio * self._motor.torque_nm(abs(math.degrees(command_speed)) * self._ratio)

        for _ in range(steps):
            twist, mesh = rotor + error - platter, 0.0
            if twist >= 0:
                mesh = stiffness * twist + damping * (rotor_speed + error_speed - speed)
                if mesh < 0 < backlash:  # Teeth push, and never pull.
                    mesh = 0.0
            elif twist < -backlash:
                mesh = stiffness * (twist + backlash) + damping * (rotor_speed + error_speed - speed)
                if mesh > 0 and backlash:
                    mesh = 0.0
            if poles:
                load_angle = poles * (command - rotor + lead_s * (command_speed - rotor_speed))
                rotor_speed += (pull_out * sin(load_angle) - mesh) * per_rotor
            else:
                rotor_speed = command_speed
            speed = (speed + mesh * per_platter) * drag
            speed = speed - stiction if speed > stiction else speed + stiction if speed < -stiction else 0.0
            rotor += rotor_speed * dt
            platter += speed * dt
            command += command_speed * dt
            error += error_speed * dt

        self._rotor = rotor if poles else end
        self._platter, self._rotor_speed, self._platter_speed = platter, rotor_speed, speed
