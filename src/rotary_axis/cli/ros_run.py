"""Runs a program through real nodes: the command's own, or ones that are already running."""

import os
import secrets
import tempfile
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import rclpy
from action_msgs.msg import GoalInfo
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from unique_identifier_msgs.msg import UUID

from rotary_axis import msg
from rotary_axis.action import RunProgram
from rotary_axis.axis.commands import Outcome, Result
from rotary_axis.cli.node_processes import NodeProcesses, isolate
from rotary_axis.cli.progress import RunProgress
from rotary_axis.machine.errors import InputError
from rotary_axis.machine.model import Machine
from rotary_axis.machine.names import check_namespace
from rotary_axis.nodes import convert
from rotary_axis.nodes.process import REPORT_QOS, STATE_QOS
from rotary_axis.program.record import RecordError
from rotary_axis.program.report import MoveReport, RunSummary
from rotary_axis.program.sequencer import AbortError

_START_TIMEOUT_S, _ATTACH_TIMEOUT_S, _ANSWER_TIMEOUT_S = 60.0, 10.0, 10.0
_PROBES = 10


@dataclass(frozen=True)
class Job:
    machine: Machine
    machine_contents: bytes
    program_name: str
    program_contents: bytes
    physics: str
    on_move: Callable[[MoveReport], None]
    progress: RunProgress
    cancelled: Callable[[], bool]


def run_through_nodes(job: Job, port: str | None, attach: str | None, open_network: bool) -> RunSummary:
    simulated = port is None and attach is None
    if not open_network:
        isolate(simulated)
    with tempfile.TemporaryDirectory(prefix="rotary-axis-") as name:
        folder = Path(name)
        os.environ.setdefault("ROS_LOG_DIR", name)
        if attach is not None:
            return _Client(job, check_namespace("--attach", attach), None).run()
        # No other node can be under this name, so a simulated run cannot reach a real driver.
        namespace = f"/{'sim' if simulated else 'run'}_{secrets.token_hex(8)}"
        job.progress.say(
            f"starting the nodes under {namespace}, in ROS domain {os.environ.get('ROS_DOMAIN_ID', 0)}"
        )
        with NodeProcesses(namespace, folder) as nodes:
            _start_nodes(job, nodes, folder, port)
            return _Client(job, namespace, nodes).run()


def _start_nodes(job: Job, nodes: NodeProcesses, folder: Path, port: str | None) -> None:
    # The nodes get the very bytes that were checked, whatever becomes of the user's file.
    machine = folder / "machine.yaml"
    machine.write_bytes(job.machine_contents)
    device = folder / "tty" if port is None else Path(port)
    if port is None:
        nodes.start("simulator", machine=str(machine), port=str(device), physics=job.physics)
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not (device.exists() or nodes.failure() or job.cancelled() or time.monotonic() > deadline):
            time.sleep(0.01)
    nodes.start("driver", machine=str(machine), port=str(device))
    nodes.start("planner", machine=str(machine), instrument=port is None)


class _Client:
    """Sends the program to the planner, and follows it to its end."""

    def __init__(self, job: Job, namespace: str, nodes: NodeProcesses | None) -> None:
        self._job, self._namespace, self._nodes = job, namespace, nodes
        self._goal_id = uuid.uuid4().bytes
        self._state: msg.AxisState | None = None
        self._so_far = RunSummary(Outcome.FAULT)
        self._record_error = ""
        self._began: float | None = None

    def run(self) -> RunSummary:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = Node(
            f"command_{secrets.token_hex(4)}", namespace=self._namespace, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_subscription(msg.AxisState, "axis_state", self._on_state, STATE_QOS)
        node.create_subscription(msg.MoveReport, "move_reports", self._on_report, REPORT_QOS)
        planner = ActionClient(node, RunProgram, "run_program")
        self._probe = node.create_client(CancelGoal, "run_program/_action/cancel_goal")
        try:
            self._connect(planner)
            self._be_discovered()
            return self._follow(planner)
        except AbortError as abort:
            return replace(self._so_far, outcome=abort.result.outcome, message=abort.result.message)
        finally:
            planner.destroy()
            self._executor.shutdown()
            node.destroy_node()
            rclpy.shutdown()

    def _connect(self, planner: ActionClient) -> None:
        job = self._job
        found = self._spin_until(
            lambda: job.cancelled() or (self._state is not None and planner.server_is_ready()),
            _START_TIMEOUT_S if self._nodes else _ATTACH_TIMEOUT_S,
        )
        if job.cancelled():
            raise AbortError(Result(Outcome.STOPPED, "cancelled"))
        if not found or self._state is None:
            missing = f"no {'planner' if self._state else 'driver'} node was found under {self._namespace}"
            if self._nodes:
                raise AbortError(Result(Outcome.FAULT, missing))
            raise InputError(
                f"--attach: {missing}; check ROS_DOMAIN_ID, and add --open-network for another host"
            )
        if self._state.machine_digest != job.machine.digest:
            raise InputError(f"--machine: the driver under {self._namespace} runs another machine file")

    def _be_discovered(self) -> None:
        """An answer is lost if the server has not yet discovered the caller.

        DDS announces a node's clients in order, and the probe is the last. So ask it something harmless,
        to cancel a goal that does not exist, until an answer comes.
        """
        request = CancelGoal.Request(goal_info=GoalInfo(goal_id=UUID(uuid=list(uuid.uuid4().bytes))))
        for _ in range(_PROBES):
            if self._spin_until(self._probe.call_async(request).done, _ANSWER_TIMEOUT_S / _PROBES):
                return
        raise AbortError(Result(Outcome.FAULT, "the planner node did not answer"))

    def _follow(self, planner: ActionClient) -> RunSummary:
        job = self._job
        if job.cancelled():
            raise AbortError(Result(Outcome.STOPPED, "cancelled"))
        goal = RunProgram.Goal(program=job.program_name, contents=job.program_contents)
        accepted = planner.send_goal_async(goal, self._on_feedback, UUID(uuid=list(self._goal_id)))
        if not self._spin_until(accepted.done, _ANSWER_TIMEOUT_S):
            raise AbortError(Result(Outcome.FAULT, "the planner node did not answer"))
        handle = accepted.result()
        finished = handle.get_result_async()

        def wait_for(condition: Callable[[], bool]) -> None:
            while not self._spin_until(condition, 1.0):
                if not planner.server_is_ready():
                    raise AbortError(Result(Outcome.FAULT, "the planner node has gone"))

        wait_for(lambda: finished.done() or job.cancelled() or bool(self._record_error))
        if not finished.done():
            job.progress.say("stopping")
            handle.cancel_goal_async()
            wait_for(finished.done)
        answer = finished.result().result
        if answer.bad_program:
            raise InputError(answer.outcome.message)
        result = convert.result_from_message(answer.outcome)
        if not self._spin_until(lambda: self._so_far.moves_done >= answer.moves_done, _ANSWER_TIMEOUT_S):
            missing = answer.moves_done - self._so_far.moves_done
            result = Result(Outcome.FAULT, f"the reports of {missing} moves did not arrive")
        if self._record_error:
            result = Result(Outcome.FAULT, self._record_error)
        return RunSummary(
            result.outcome, result.message, answer.moves_done, answer.duration, answer.measured_by
        )

    def _spin_until(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while True:
            # First, since a node's death explains whatever the others report after it.
            if self._nodes and (failure := self._nodes.failure()):
                raise AbortError(Result(Outcome.FAULT, failure))
            if condition():
                return True
            if time.monotonic() > deadline:
                return False
            self._executor.spin_once(timeout_sec=0.02)

    def _on_state(self, state: msg.AxisState) -> None:
        self._state = state
        self._job.progress.show_status(convert.status_from_message(state))

    def _on_feedback(self, message: Any) -> None:
        self._job.progress.set_total(message.feedback.moves_total)

    def _on_report(self, message: msg.MoveReport) -> None:
        if bytes(message.goal_id.uuid) != self._goal_id:
            return
        report, now = convert.report_from_message(message), time.monotonic()
        # This stands in for the planner's own summary, should the planner never give one.
        self._began = self._began or now - report.duration_s
        self._so_far = RunSummary(
            Outcome.FAULT, "", self._so_far.moves_done + 1, now - self._began, report.measured_by
        )
        try:
            self._job.on_move(report)
        except RecordError as error:
            self._record_error = str(error)
