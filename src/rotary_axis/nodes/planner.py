"""The planner node: runs a program through the driver node, and publishes the error of each move."""

import queue
import time
from pathlib import Path
from uuid import UUID

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from rotary_axis import msg
from rotary_axis.action import RunProgram
from rotary_axis.axis.commands import Outcome, Result
from rotary_axis.machine.errors import InputError
from rotary_axis.nodes import convert
from rotary_axis.nodes.controller_axis import ControllerAxis
from rotary_axis.nodes.process import REPORT_QOS, RESULT_TIMEOUT_S, WorkerNode, end_goal, run_node
from rotary_axis.nodes.remote_axis import RemoteAxis
from rotary_axis.program.model import Program, Step
from rotary_axis.program.reader import load_program, parse_program
from rotary_axis.program.record import RunRecord, recorded
from rotary_axis.program.report import MoveReport, RunSummary
from rotary_axis.program.sequencer import Sequencer


class PlannerNode(WorkerNode):
    def __init__(self) -> None:
        super().__init__("planner")
        self._machine, _ = self.read_machine()
        self._record_folder = self.setting("record_folder", "")
        if self._record_folder and not Path(self._record_folder).is_dir():
            raise InputError(f"{self._record_folder}: the record_folder does not exist")
        client = self, self._machine, self.setting("instrument", False), self._cancelled
        controller, joint = self.setting("controller", ""), self.setting("joint", "table_joint")
        self._axis = ControllerAxis(*client, controller, joint) if controller else RemoteAxis(*client)
        self._reports = self.create_publisher(msg.MoveReport, "move_reports", REPORT_QOS)
        self._running: ServerGoalHandle | None = None
        self._jobs: queue.SimpleQueue[tuple[ServerGoalHandle, Future]] = queue.SimpleQueue()
        self._server = ActionServer(
            self,
            RunProgram,
            "run_program",
            self._run_program,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
            result_timeout=RESULT_TIMEOUT_S,
        )

    def work(self) -> None:
        while not (self.ending.is_set() and self._jobs.empty()):
            try:
                handle, finished = self._jobs.get(timeout=0.1)
            except queue.Empty:
                continue
            try:
                answer = _answer(self._run(handle))
            except InputError as error:
                answer = _answer(RunSummary(Outcome.REFUSED, str(error)))
                answer.bad_program = True
            self.resolve(finished, answer)

    async def _run_program(self, handle: ServerGoalHandle) -> RunProgram.Result:
        if self._running:
            answer = _answer(
                RunSummary(Outcome.REFUSED, f"the program {self._running.request.program} is running")
            )
        else:
            self._running, finished = handle, Future()
            self._jobs.put((handle, finished))
            answer = await finished
            self._running = None
        end_goal(handle, convert.result_from_message(answer.outcome).outcome)
        return answer

    def _cancelled(self) -> bool:
        handle = self._running
        return self.ending.is_set() or bool(handle and handle.is_cancel_requested)

    def _run(self, handle: ServerGoalHandle) -> RunSummary:
        goal = handle.request
        if goal.contents:
            program = parse_program(goal.program or "program", bytes(goal.contents), self._machine)
        else:
            program = load_program(goal.program, self._machine)
        record = self._open_record(handle, program)

        def on_step(step: Step) -> None:
            done, total = sequencer.moves_done, sequencer.moves_total
            handle.publish_feedback(RunProgram.Feedback(line=step.line, moves_done=done, moves_total=total))

        def on_move(report: MoveReport) -> None:
            message = convert.report_to_message(report)
            message.stamp, message.goal_id = self.get_clock().now().to_msg(), handle.goal_id
            self._reports.publish(message)
            if record:
                record.add(report)

        sequencer = Sequencer(self._machine, self._axis, on_move, on_step)
        return recorded(record, lambda: sequencer.run(program))

    def _open_record(self, handle: ServerGoalHandle, program: Program) -> RunRecord | None:
        if not self._record_folder:
            return None
        name = (
            f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{UUID(bytes=bytes(handle.goal_id.uuid))}.jsonl"
        )
        return RunRecord(Path(self._record_folder, name), program.file, self._machine)


def _answer(summary: RunSummary) -> RunProgram.Result:
    return RunProgram.Result(
        outcome=convert.result_to_message(Result(summary.outcome, summary.message)),
        moves_done=summary.moves_done,
        duration=summary.duration_s,
        measured_by=summary.measured_by,
    )


def main() -> int:
    return run_node(PlannerNode)


if __name__ == "__main__":
    raise SystemExit(main())
