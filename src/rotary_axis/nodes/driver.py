"""The driver node: one axis on one serial port."""

import math
import os
import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from rotary_axis import action, srv
from rotary_axis.axis.commands import (
    DONE,
    Command,
    Home,
    Operation,
    Outcome,
    RefusedError,
    Result,
    SetClamp,
    SetOutput,
)
from rotary_axis.axis.controller import Axis
from rotary_axis.axis.stream import DEFAULT_DELAY_S, check_delay
from rotary_axis.drives.port import check_device
from rotary_axis.machine.errors import InputError
from rotary_axis.nodes import convert
from rotary_axis.nodes.control_loop import ControlLoop
from rotary_axis.nodes.process import RESULT_TIMEOUT_S, WorkerNode, end_goal, run_node, signalled
from rotary_axis.nodes.setpoint_listener import SetpointListener
from rotary_axis.nodes.state_publisher import StatePublisher


class DriverNode(WorkerNode):
    def __init__(self) -> None:
        super().__init__("driver")
        machine, _ = self.read_machine()
        device = self.required("port")
        joint = self.setting("joint", "table_joint")
        try:
            self._stream_delay_s = check_delay(self.setting("stream_delay", DEFAULT_DELAY_S))
        except ValueError as error:
            raise InputError(f"stream_delay: {error}") from None
        deadline = time.monotonic() + self.setting("wait_for_port", 0.0)
        while not os.path.exists(device) and time.monotonic() < deadline and not signalled():
            time.sleep(0.02)
        check_device(device)
        self._loop = ControlLoop(machine, device)
        self._publisher = StatePublisher(self, machine, joint, device)
        self._setpoints = SetpointListener(self, self._loop, joint)
        self._goal: tuple[ServerGoalHandle, Operation, Any] | None = None

        # Reentrant, so that a request that is waiting for the clamp never holds up a stop.
        group = ReentrantCallbackGroup()
        self._servers = [
            ActionServer(
                self,
                kind,
                name,
                execute,
                callback_group=group,
                cancel_callback=self._cancel,
                result_timeout=RESULT_TIMEOUT_S,
            )
            for kind, name, execute in ((action.Move, "move", self._move), (action.Home, "home", self._home))
        ]
        for kind, name, serve in (
            (Trigger, "stop", self._stop),
            (Trigger, "reset", self._reset),
            (Trigger, "pause", self._pause),
            (Trigger, "resume", self._resume),
            (srv.Claim, "claim", self._claim),
            (srv.GetState, "get_state", self._get_state),
            (srv.Jog, "jog", self._jog),
            (srv.SetClamp, "set_clamp", self._set_clamp),
            (srv.SetOutput, "set_output", self._set_output),
            (srv.SetOverride, "set_override", self._set_override),
            (srv.SetStreaming, "set_streaming", self._set_streaming),
        ):
            self.create_service(kind, name, serve, callback_group=group)

    def work(self) -> None:
        try:
            while not self.ending.is_set():
                self._loop.cycle()
                state, goal = self._publisher.publish(self._loop.status()), self._goal
                if state and goal:
                    handle, _, kind = goal
                    handle.publish_feedback(kind.Feedback(state=state))
            self._loop.shut_down()
        finally:
            self._loop.close()

    async def _move(self, handle: ServerGoalHandle) -> action.Move.Result:
        answer = action.Move.Result()
        result = await self._pursue(
            handle, action.Move, lambda: convert.command_from_goal(handle.request), answer
        )
        if result.target:
            convert.write_target(result.target, answer)
        return answer

    async def _home(self, handle: ServerGoalHandle) -> action.Home.Result:
        answer = action.Home.Result()
        await self._pursue(handle, action.Home, Home, answer)
        return answer

    async def _pursue(
        self, handle: ServerGoalHandle, kind: Any, command: Callable[[], Command], answer: Any
    ) -> Result:
        """Every goal is accepted, and a refusal is its result: a rejection could not carry the reason."""

        def start(axis: Axis) -> Operation:
            if handle.is_cancel_requested:
                return Operation("", Result(Outcome.STOPPED, "cancelled"))
            try:
                operation = axis.start(command(), handle.request.token, f"a {kind.__name__.lower()} goal")
            except RefusedError as refusal:
                return Operation("", Result(Outcome.REFUSED, str(refusal)))
            if operation.result is None:
                self._goal = handle, operation, kind
            return operation

        result = await self._complete(start)
        if self._goal and self._goal[0] is handle:
            self._goal = None
        answer.outcome = convert.result_to_message(result)
        answer.position = math.radians(self._loop.status().position)
        end_goal(handle, result.outcome)
        return result

    async def _complete(self, start: Callable[[Axis], Operation]) -> Result:
        finished = Future()
        with self._loop.axis() as axis:
            operation = start(axis)
            if operation.result:
                return operation.result
            operation.on_done.append(lambda: self.resolve(finished, None))
        await finished
        assert operation.result
        return operation.result

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if self._goal and self._goal[0] is handle:
            with self._loop.axis() as axis:
                axis.cancel(self._goal[1])
        return CancelResponse.ACCEPT

    def _stop(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._loop.axis() as axis:
            axis.stop()
        return _triggered(DONE)

    async def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return _triggered(await self._complete(Axis.reset))

    def _pause(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._loop.axis() as axis:
            return _triggered(axis.pause())

    def _resume(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._loop.axis() as axis:
            return _triggered(axis.resume())

    def _claim(self, request: srv.Claim.Request, response: srv.Claim.Response) -> srv.Claim.Response:
        with self._loop.axis() as axis:
            if request.operation == request.TAKE:
                result, response.token = axis.claim(request.name)
            elif request.operation == request.RENEW:
                result = axis.renew(request.token)
            elif request.operation == request.RELEASE:
                result = axis.release(request.token)
            else:
                result = Result(Outcome.REFUSED, f"{request.operation} is not an operation")
        return _answered(response, result)

    def _get_state(
        self, request: srv.GetState.Request, response: srv.GetState.Response
    ) -> srv.GetState.Response:
        response.state = self._publisher.message(self._loop.status())
        return response

    def _jog(self, request: srv.Jog.Request, response: srv.Jog.Response) -> srv.Jog.Response:
        with self._loop.axis() as axis:
            return _answered(response, axis.jog(math.degrees(request.velocity), request.name))

    def _set_override(self, request: srv.SetOverride.Request, response: Any) -> srv.SetOverride.Response:
        with self._loop.axis() as axis:
            return _answered(response, axis.set_override(request.factor))

    async def _set_clamp(self, request: srv.SetClamp.Request, response: Any) -> srv.SetClamp.Response:
        command = SetClamp(request.closed)
        return _answered(
            response, await self._complete(lambda axis: axis.start(command, request.token, "the clamp"))
        )

    async def _set_output(self, request: srv.SetOutput.Request, response: Any) -> srv.SetOutput.Response:
        command = SetOutput(request.name, request.on)
        return _answered(
            response, await self._complete(lambda axis: axis.start(command, request.token, "an output"))
        )

    async def _set_streaming(self, request: srv.SetStreaming.Request, response: Any) -> Any:
        def switch(axis: Axis) -> Operation:
            return (
                axis.enter_stream(request.token, self._stream_delay_s) if request.on else axis.leave_stream()
            )

        return _answered(response, await self._complete(switch))


def _triggered(result: Result) -> Trigger.Response:
    return Trigger.Response(success=result.outcome is Outcome.DONE, message=result.message)


def _answered(response: Any, result: Result) -> Any:
    response.outcome = convert.result_to_message(result)
    return response


def main() -> int:
    return run_node(DriverNode)


if __name__ == "__main__":
    raise SystemExit(main())
