"""Where a nest is, in the frame of the URDF's `base`."""

import math
from typing import NamedTuple

from rotary_axis.description.urdf import table_figures
from rotary_axis.machine.model import Machine
from rotary_axis.machine.simulation import Simulation

_FACE_HEIGHT = 1.7
"""In platter radii, as urdf/rotary_table.xacro builds it."""


class NestPose(NamedTuple):
    """In metres and radians."""

    x: float
    y: float
    z: float
    yaw: float


class Nests:
    def __init__(self, machine: Machine) -> None:
        figures = table_figures(machine, Simulation())
        self._radius, self._height = figures["nest_radius"], _FACE_HEIGHT * figures["radius"]
        self._angles = [float(angle) for angle in machine.stations.values()]

    def pose(self, nest: int, table_angle: float) -> NestPose:
        yaw = math.radians(math.remainder(table_angle - self._angles[nest - 1], 360))
        return NestPose(self._radius * math.cos(yaw), self._radius * math.sin(yaw), self._height, yaw)
