"""Hands the joint_commands topic to the axis."""

import math
import time

from rclpy.node import Node
from sensor_msgs.msg import JointState

from rotary_axis.axis.setpoints import Setpoint
from rotary_axis.nodes.axis_process import AxisProcess


class SetpointListener:
    def __init__(self, node: Node, axis: AxisProcess, joint: str) -> None:
        self._clock, self._axis, self._joint = node.get_clock(), axis, joint
        self._offset_s = math.inf
        node.create_subscription(JointState, "joint_commands", self._receive, 50)

    def _receive(self, command: JointState) -> None:
        # Kept steady, so that stamps keep their order. It is taken anew only when a clock has been set.
        offset_s = time.monotonic() - self._clock.now().nanoseconds / 1e9
        if abs(offset_s - self._offset_s) > 0.02:
            self._offset_s = offset_s
        stamp_s = command.header.stamp.sec + command.header.stamp.nanosec / 1e9
        if self._joint not in command.name:
            self._axis.tell(
                "note_ignored_setpoint", f'it names {list(command.name)[:5]}, and not "{self._joint}"'
            )
        elif len(command.position) != len(command.name):
            self._axis.tell("note_ignored_setpoint", "it does not have one position for each joint")
        else:
            at = command.name.index(self._joint)
            velocity = command.velocity[at] if len(command.velocity) == len(command.name) else math.nan
            position = math.degrees(command.position[at])
            self._axis.tell("offer", Setpoint(stamp_s + self._offset_s, position, math.degrees(velocity)))
