"""Joins LinuxCNC's joint to the driver node's topics and services."""

import math
import time
from collections.abc import Callable

from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time
from sensor_msgs.msg import JointState

from rotary_axis import srv
from rotary_axis.axis.setpoints import Setpoint
from rotary_axis.machine.model import Machine
from rotary_axis.nodes import convert
from rotary_axis.nodes.mill_axis import MillAxis
from rotary_axis.nodes.setpoint_listener import StampClock
from rotary_axis.program.linuxcnc.exchange import Exchange
from rotary_axis.program.linuxcnc.joint import Joint

_OBSERVE_EVERY_S = 0.02
_ASK_AGAIN_S = 0.25


class LinuxCncBridge:
    def __init__(self, node: Node, machine: Machine, joint: str, ended: Callable[[], bool]) -> None:
        self._stamps, self._joint_name = StampClock(node), joint
        self._commands = node.create_publisher(JointState, "joint_commands", 50)
        self.exchange = Exchange(machine, time.monotonic, self._offer)
        axis = MillAxis(node, machine, lambda: ended() or self.exchange.interrupted())
        self.joint = Joint(machine, axis, self.exchange)
        # The last client, so that once it is answered the driver knows them all.
        self._get_state = node.create_client(srv.GetState, "get_state")
        self._asked: tuple[float, Future] | None = None
        node.create_timer(_OBSERVE_EVERY_S, self._observe)

    def _offer(self, setpoint: Setpoint) -> None:
        command = JointState(
            name=[self._joint_name],
            position=[math.radians(setpoint.position)],
            velocity=[math.radians(setpoint.velocity)],
        )
        command.header.stamp = Time(seconds=setpoint.time_s - self._stamps.offset_s()).to_msg()
        self._commands.publish(command)

    def _observe(self) -> None:
        now = time.monotonic()
        if self._asked and not self._asked[1].done():
            if now - self._asked[0] < _ASK_AGAIN_S:
                return
            self._get_state.remove_pending_request(self._asked[1])
        answer = self._get_state.call_async(srv.GetState.Request())
        answer.add_done_callback(
            lambda _: self.exchange.observe(convert.status_from_message(answer.result().state), now)
        )
        self._asked = now, answer
