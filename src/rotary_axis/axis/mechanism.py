"""The steps from which every operation is made: unclamp, travel, settle, clamp.

Each is a generator that yields once a control cycle. So a sequence reads from top to bottom, and a stop or
a fault ends it by dropping it.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import TypeVar

from rotary_axis.axis.commands import Target
from rotary_axis.axis.datum import Datum
from rotary_axis.axis.status import MOTION, TRANSITIONS, State
from rotary_axis.drives.drive import Drive, Fault, Trigger
from rotary_axis.machine.model import Limits, Machine

T = TypeVar("T")
Steps = Generator[None, None, T]

_OUTPUT_TIMEOUT_S = 3.0


class FaultError(Exception):
    def __init__(self, message: str, position_lost: bool = False) -> None:
        super().__init__(message)
        self.fault = Fault(message, position_lost)


class Mechanism:
    def __init__(self, machine: Machine, drive: Drive) -> None:
        self.machine = machine
        self.drive = drive
        self.feedback = drive.feedback
        self.datum = Datum(machine, drive.feedback)
        self.state = State.CONNECTING
        self.now = 0.0
        self.paused = False
        self.override = 1.0
        self.replan = False
        """Set when the speed of the motion under way should be worked out again."""
        self.held_open = False
        """An automatic clamp was opened by command, and stays so between moves."""
        self._opened = self._closed = False

    def enter(self, state: State) -> None:
        if state is not self.state and state not in TRANSITIONS[self.state]:
            raise RuntimeError(f"the axis cannot go from {self.state.name} to {state.name}")
        self.state = state

    @property
    def clamped(self) -> bool:
        """True unless the clamp is known to be open."""
        return self.machine.clamp is not None and not (self._opened and self._clamp_reports(closed=False))

    def clamp_fault(self) -> Fault | None:
        if self.clamped and (self.feedback.velocity or self.state in MOTION):
            return Fault(
                'the clamp closed while the table turned (check inputs "clamped", "unclamped")', True
            )
        if self._closed and (sensor := self._dissenting_sensor(closed=True)):
            return Fault(f'the clamp let go while the table stood (check input "{sensor}")', False)
        return None

    def hold(self) -> Steps[None]:
        while self.paused:
            self.enter(State.PAUSED)
            yield

    def unclamp(self) -> Steps[None]:
        if self.clamped:
            yield from self._stroke(closed=False)

    def clamp(self) -> Steps[None]:
        yield from self._stroke(closed=True)

    def lock(self) -> Steps[None]:
        """Close the clamp, if it is one that closes by itself."""
        if self.machine.clamp and self.machine.clamp.automatic and not self.held_open:
            yield from self.clamp()

    def move(self, target: Target, limits: Limits) -> Steps[None]:
        yield from self.unclamp()
        counts = self.datum.origin + target.command_counts
        yield from self.travel(State.MOVING, lambda: self.drive.move_to(counts, self.in_counts(limits)))
        self.datum.arrive(target)
        yield from self.settle()
        yield from self.lock()

    def search(self, counts: int, velocity: float, trigger: Trigger | None = None) -> Steps[None]:
        """A move of homing, to a count of the drive's. The speed override does not apply."""
        limits = replace(self.machine.limits, velocity=velocity).scaled(self.datum.counts_per_degree)
        yield from self.travel(State.HOMING, lambda: self.drive.move_to(counts, limits, trigger))

    def travel(self, state: State, start: Callable[[], None]) -> Steps[None]:
        """Call `start` and wait for rest. It is called again after a pause, and for a change of speed."""
        while True:
            yield from self.hold()
            if self.clamped:
                raise FaultError('the clamp no longer reports open (check inputs "clamped", "unclamped")')
            self.enter(state)
            self.replan = False
            start()
            while self.feedback.moving and not self.paused:
                if self.replan and state is State.MOVING:
                    self.replan = False
                    start()
                yield
            if not self.feedback.moving:
                return
            self.enter(State.PAUSED)
            yield from self.brake()
            if self.feedback.latch and state is State.HOMING:
                self.enter(state)
                return

    def brake(self) -> Steps[None]:
        self.drive.stop()
        while self.feedback.moving:
            yield

    def in_counts(self, limits: Limits) -> Limits:
        """Limits for the drive, with the speed override."""
        velocity = min(limits.velocity * self.override, self.machine.limits.velocity)
        return replace(limits, velocity=velocity).scaled(self.datum.counts_per_degree)

    def settle(self) -> Steps[None]:
        self.enter(State.SETTLING)
        settle, began = self.machine.settle, self.now
        inside_since = began
        while True:
            if settle.window is not None and abs(self.datum.following_error) > settle.window:
                if self.now - began > settle.timeout_s:
                    error_arcsec = self.datum.following_error * 3600
                    raise FaultError(
                        f"the table did not settle within {settle.window * 3600:g}″ "
                        f"in {settle.timeout_s:g} s; the encoder is {error_arcsec:+.1f}″ off",
                        position_lost=True,
                    )
                inside_since = self.now
            elif self._passed(inside_since, settle.delay_s):
                return
            yield

    def switch_output(self, terminal: str, on: bool) -> Steps[None]:
        self.drive.set_output(terminal, on)
        began = self.now
        while self.feedback.outputs_pending or (terminal in self.feedback.outputs) != on:
            if self._passed(began, _OUTPUT_TIMEOUT_S):
                raise FaultError(f'the drive did not switch the output "{terminal}"')
            yield

    def drop_outputs(self) -> None:
        for output in self.machine.outputs:
            if not output.keep and output.terminal != "clamp":
                self.drive.set_output(output.terminal, False)

    def make_safe(self) -> None:
        """After a fault, at rest: do to the outputs what the drive does after a fault of its own."""
        self.drop_outputs()
        self._opened = self._closed = self.held_open = False
        if self.machine.clamp and self.machine.clamp.automatic:
            self.drive.set_output("clamp", True)

    def _stroke(self, closed: bool) -> Steps[None]:
        if self.machine.clamp is None:
            return
        stroke = self.machine.clamp.close if closed else self.machine.clamp.open
        self.enter(State.CLAMPING if closed else State.UNCLAMPING)
        self._opened = self._closed = False
        yield from self.switch_output("clamp", closed)
        began = self.now
        while not self._clamp_reports(closed):
            if self._passed(began, stroke.timeout_s):
                raise FaultError(
                    f"the clamp did not report {'closed' if closed else 'open'} within "
                    f'{stroke.timeout_s:g} s (check input "{self._dissenting_sensor(closed)}")'
                )
            yield
        began = self.now
        while not self._passed(began, stroke.delay_s):
            yield
        self._opened, self._closed = not closed, closed

    def _clamp_reports(self, closed: bool) -> bool:
        return ("clamp" in self.feedback.outputs) == closed and self._dissenting_sensor(closed) is None

    def _dissenting_sensor(self, closed: bool) -> str | None:
        """The first sensor that does not agree that the clamp is closed, or open."""
        assert self.machine.clamp
        clamp = self.machine.clamp
        sensors = [(clamp.close.sensor, "clamped", closed), (clamp.open.sensor, "unclamped", not closed)]
        for fitted, terminal, expected in sensors if closed else reversed(sensors):
            if fitted and (terminal in self.feedback.inputs) != expected:
                return terminal
        return None

    def _passed(self, since: float, duration_s: float) -> bool:
        return self.now - since >= duration_s - 1e-9
