"""Runs a program through real nodes: the command's own, or ones that are already running."""

import secrets
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import rclpy
from action_msgs.msg import GoalInfo
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger
from unique_identifier_msgs.msg import UUID

from rotary_axis import msg
from rotary_axis.action import RunProgram
from rotary_axis.axis.commands import Outcome, Result
from rotary_axis.cli.choices import Table
from rotary_axis.cli.node_processes import ATTACH_TIMEOUT_S, START_TIMEOUT_S, NodeProcesses, table_nodes
from rotary_axis.cli.program_stops import ProgramStops
from rotary_axis.cli.progress import RunProgress
from rotary_axis.machine.errors import InputError
from rotary_axis.metrology.history import History
from rotary_axis.nodes import convert
from rotary_axis.nodes.process import REPORT_QOS, STATE_QOS
from rotary_axis.program.record import RecordError
from rotary_axis.program.report import MoveReport, RunSummary
from rotary_axis.program.sequencer import AbortError

_ANSWER_TIMEOUT_S = 10.0
_PROBES = 10
_BACKLOG_QOS = QoSProfile(depth=100_000, durability=REPORT_QOS.durability)
"""Tiny blocks can be passed faster than a record takes them."""


@dataclass(frozen=True)
class Job:
    table: Table
    program_name: str
    program_contents: bytes
    on_move: Callable[[MoveReport], None]
    progress: RunProgress
    cancelled: Callable[[], bool]
    history: History | None
    stops: ProgramStops


def run_through_nodes(job: Job) -> RunSummary:
    with table_nodes(job.table, job.progress.say, job.cancelled, planner=True) as (namespace, nodes):
        return _Client(job, namespace, nodes).run()


class _Client:
    """Sends the program to the planner, and follows it to its end."""

    def __init__(self, job: Job, namespace: str, nodes: NodeProcesses | None) -> None:
        self._job, self._namespace, self._nodes = job, namespace, nodes
        self._goal_id = uuid.uuid4().bytes
        self._state: msg.AxisState | None = None
        self._so_far = RunSummary(Outcome.FAULT)
        self._record_error = ""
        self._began: float | None = None
        self._line = 0

    def run(self) -> RunSummary:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = Node(
            f"command_{secrets.token_hex(4)}", namespace=self._namespace, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_subscription(msg.AxisState, "axis_state", self._on_state, STATE_QOS)
        node.create_subscription(msg.MoveReport, "move_reports", self._on_report, _BACKLOG_QOS)
        self._resume = node.create_client(Trigger, "resume")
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
            START_TIMEOUT_S if self._nodes else ATTACH_TIMEOUT_S,
        )
        if job.cancelled():
            raise AbortError(Result(Outcome.STOPPED, "cancelled"))
        if not found or self._state is None:
            raise job.table.missing("planner" if self._state else "driver", self._namespace)
        job.table.check_driver(self._state.machine_digest, self._namespace)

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

        def is_over() -> bool:
            service, resume = f"{self._namespace.rstrip('/')}/resume", self._resume.call_async
            paused = bool(self._state and self._state.paused)
            job.stops.watch(self._line, paused, service, lambda: resume(Trigger.Request()))
            return finished.done() or job.cancelled() or bool(self._record_error)

        wait_for(is_over)
        if not finished.done():
            job.progress.say("stopping")
            handle.cancel_goal_async()
            wait_for(finished.done)
        answer = finished.result().result
        if answer.bad_program:
            raise InputError(answer.outcome.message)
        result = convert.result_from_message(answer.outcome)
        if missing := self._await_reports(answer.moves_done):
            result = Result(Outcome.FAULT, f"the reports of {missing} moves did not arrive")
        if self._record_error:
            result = Result(Outcome.FAULT, self._record_error)
        rates = tuple(map(convert.rate_from_message, answer.rates))
        return RunSummary(
            result.outcome, result.message, answer.moves_done, answer.duration, answer.measured_by, rates
        )

    def _await_reports(self, total: int) -> int:
        """For as long as they keep coming. Return how many never did."""
        had = -1
        while had < self._so_far.moves_done:
            had = self._so_far.moves_done
            if self._spin_until(lambda: self._so_far.moves_done >= total, _ANSWER_TIMEOUT_S):
                return 0
        return total - had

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
        status = convert.status_from_message(state)
        self._job.progress.show_status(status)
        if self._job.history and (status.owner or status.moving):
            self._job.history.add(state.stamp.sec + state.stamp.nanosec / 1e9, status)

    def _on_feedback(self, message: Any) -> None:
        self._line = message.feedback.line
        self._job.progress.set_total(message.feedback.moves_total)

    def _on_report(self, message: msg.MoveReport) -> None:
        if bytes(message.goal_id.uuid) != self._goal_id:
            return
        report, now = convert.report_from_message(message), time.monotonic()
        # This stands in for the planner's own summary, should the planner never give one.
        self._began = self._began or now - report.duration_s
        source = self._so_far.measured_by if report.measured_deg is None else report.measured_by
        self._so_far = RunSummary(Outcome.FAULT, "", self._so_far.moves_done + 1, now - self._began, source)
        try:
            self._job.on_move(report)
        except RecordError as error:
            self._record_error = str(error)
