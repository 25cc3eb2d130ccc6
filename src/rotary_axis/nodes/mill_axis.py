"""A RemoteAxis that can also clear a fault, and stream."""

from collections.abc import Callable

from rclpy.node import Node
from std_srvs.srv import Trigger

from rotary_axis import srv
from rotary_axis.machine.model import Machine
from rotary_axis.nodes import convert
from rotary_axis.nodes.remote_axis import RemoteAxis
from rotary_axis.program.sequencer import AbortError, require

_RESET_TIMEOUT_S = 60.0


class MillAxis(RemoteAxis):
    def __init__(self, node: Node, machine: Machine, cancelled: Callable[[], bool]) -> None:
        self._reset = node.create_client(Trigger, "reset")
        self._streaming = node.create_client(srv.SetStreaming, "set_streaming")
        super().__init__(node, machine, False, cancelled)

    def reset(self) -> None:
        self._lost = None
        self._discover()
        if self.status().fault:
            answer = self._await(self._reset.call_async(Trigger.Request()), _RESET_TIMEOUT_S)
            if not answer.success:
                raise AbortError.fault(answer.message)

    def stream(self, on: bool) -> None:
        self._check()
        answer = self._await(self._streaming.call_async(srv.SetStreaming.Request(on=on, token=self._token)))
        require(convert.result_from_message(answer.outcome))

    def _missing(self) -> str:
        ready = self._reset.service_is_ready() and self._streaming.service_is_ready()
        return super()._missing() if ready else "driver node"
