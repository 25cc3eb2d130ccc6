"""Runs a program on an axis, and measures each move. One sequencer serves the planner node and --fast."""

from collections.abc import Callable
from typing import Protocol

from rotary_axis.axis.commands import Command, Home, Outcome, Result, Target
from rotary_axis.axis.status import AxisStatus, Reading
from rotary_axis.machine.model import Machine
from rotary_axis.program.model import Dwell, Program, Step, WaitFor
from rotary_axis.program.plan import Planner
from rotary_axis.program.record import RecordError
from rotary_axis.program.report import MoveReport, RunSummary

READING_DELAY_S = 0.25
"""A move is measured this far into the dwell that follows it, so that the table has stopped ringing."""
_INPUT_POLL_S = 0.01


class AbortError(Exception):
    """The run cannot go on."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result


class AxisClient(Protocol):
    """An axis, near or far. Calls block, and raise AbortError if the run must end."""

    def now(self) -> float: ...
    def claim(self, name: str) -> None: ...
    def execute(self, command: Command) -> Result: ...
    def wait(self, duration_s: float) -> None: ...
    def status(self) -> AxisStatus: ...
    def read_instrument(self) -> Reading | None: ...

    def release(self, stop: bool) -> None:
        """Give the axis up, after stopping it if asked to. This never raises."""


class Sequencer:
    def __init__(
        self,
        machine: Machine,
        client: AxisClient,
        on_move: Callable[[MoveReport], None],
        on_step: Callable[[Step], None] = lambda step: None,
    ) -> None:
        self.moves_done = self.moves_total = 0
        self._machine = machine
        self._client = client
        self._on_move, self._on_step = on_move, on_step
        self._unmeasured: tuple[int, Target, float] | None = None
        self._instrument_zero = self._duration_s = 0.0
        self._measured_by = "none"
        self._line = 0

    def run(self, program: Program) -> RunSummary:
        """Raise InputError, before anything moves, if the axis would refuse any step."""
        result = Result(Outcome.DONE)
        try:
            self._client.claim(f"the program {program.file}")
            self._run_claimed(program)
        except AbortError as abort:
            result = abort.result
        except RecordError as error:
            result = Result(Outcome.FAULT, str(error))
        where = f"{program.file}:{self._line}: " if result.message and self._line else ""
        return RunSummary(
            result.outcome, where + result.message, self.moves_done, self._duration_s, self._measured_by
        )

    def _run_claimed(self, program: Program) -> None:
        unfinished = False
        try:
            status = self._client.status()
            planner = Planner(self._machine, status.pose, status.clamped)
            self.moves_total = planner.count_moves(program, checkpoint=lambda: self._client.wait(0))
            self._zero_instrument()
            unfinished = True
            for step in program:
                self._run_step(step)
            self._report_move()
            unfinished = False
        finally:
            self._client.release(stop=unfinished)
            self._report_move()

    def _run_step(self, step: Step) -> None:
        action, client = step.action, self._client
        self._line, began = step.line, client.now()
        try:
            if not isinstance(action, Dwell):
                self._report_move()
            self._on_step(step)
            if isinstance(action, Dwell):
                self._dwell(began, action.duration_s)
            elif isinstance(action, WaitFor):
                self._wait_for(action)
            else:
                result = client.execute(action)
                if result.outcome is not Outcome.DONE:
                    raise AbortError(result)
                if result.target:
                    self._unmeasured = step.line, result.target, client.now() - began
        finally:
            if not isinstance(action, Home):
                self._duration_s += client.now() - began
        if isinstance(action, Home):
            self._zero_instrument()

    def _dwell(self, began: float, duration_s: float) -> None:
        if self._unmeasured:
            self._client.wait(min(duration_s, READING_DELAY_S))
            self._report_move()
        self._client.wait(began + duration_s - self._client.now())

    def _wait_for(self, wait: WaitFor) -> None:
        deadline = self._client.now() + wait.timeout_s
        while (wait.input in self._client.status().inputs) != wait.on:
            if self._client.now() >= deadline:
                level = "on" if wait.on else "off"
                message = f'the input "{wait.input}" did not turn {level} within {wait.timeout_s:g} s'
                raise AbortError(Result(Outcome.FAULT, message))
            self._client.wait(_INPUT_POLL_S)

    def _zero_instrument(self) -> None:
        """An instrument knows the true angle, but not how many turns the axis has counted.

        Only whole turns are taken off, and none where travel is limited, so the error of homing stays in
        the figures. Before homing there is no true zero, and errors are relative to the start.
        """
        status, reading = self._client.status(), self._client.read_instrument()
        source = reading or status.encoder
        self._measured_by = source.source if source else "none"
        if reading:
            offset = reading.angle - status.position
            turns = 0 if self._machine.travel else round(offset / 360)
            self._instrument_zero = 360 * turns if status.pose.homed else offset

    def _report_move(self) -> None:
        if self._unmeasured is None:
            return
        (line, target, duration_s), self._unmeasured = self._unmeasured, None
        reading = None
        try:
            reading = self._measure()
        finally:  # The move did finish, so it is reported even if nothing can measure it now.
            self.moves_done += 1
            angle, source = (reading.angle, reading.source) if reading else (None, "none")
            self._on_move(MoveReport(self.moves_done, line, target, duration_s, angle, source))

    def _measure(self) -> Reading | None:
        if reading := self._client.read_instrument():
            return Reading(reading.angle - self._instrument_zero, reading.source)
        return self._client.status().encoder
