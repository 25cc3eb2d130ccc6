"""An AxisClient for an axis in this process, whose clock runs only when it is told to."""

from collections.abc import Callable
from typing import Protocol

from rotary_axis.axis.commands import Command, FollowPath, Outcome, Result
from rotary_axis.axis.controller import Axis
from rotary_axis.axis.status import AxisStatus, Reading
from rotary_axis.program.sequencer import AbortError, require

_CYCLES_A_CALL = 5


class Rig(Protocol):
    axis: Axis

    def now(self) -> float: ...
    def tick(self) -> None: ...
    def read_instrument(self) -> Reading | None: ...


class LocalAxis:
    can_follow = True

    def __init__(self, rig: Rig, cancelled: Callable[[], bool] = lambda: False) -> None:
        self._rig, self._axis = rig, rig.axis
        self._cancelled = cancelled
        self._token = ""
        self.now = rig.now
        self.read_instrument = rig.read_instrument

    def claim(self, name: str) -> None:
        self._wait_for_rest()
        result, self._token = self._axis.claim(name)
        require(result)

    def execute(self, command: Command) -> Result:
        return self._pursue(command, lambda: None)

    def follow(self, path: FollowPath, meanwhile: Callable[[], None]) -> Result:
        return self._pursue(path, meanwhile)

    def pause(self) -> Result:
        return self._axis.pause()

    def _pursue(self, command: Command, meanwhile: Callable[[], None]) -> Result:
        operation = self._axis.start(command, self._token)
        self._axis.update(self.now())
        cycles = 0
        while operation.result is None:
            if not (cycles := cycles + 1) % _CYCLES_A_CALL:
                meanwhile()
            self._renew()
            self._rig.tick()
        return operation.result

    def wait(self, duration_s: float) -> None:
        end = self.now() + duration_s - 1e-7
        while (result := self._renew()).outcome is Outcome.DONE:
            if self.now() >= end:
                return
            self._rig.tick()
        raise AbortError(result)

    def status(self) -> AxisStatus:
        return self._axis.status

    def release(self, stop: bool) -> None:
        if stop:
            self._axis.stop()
        self._axis.release(self._token)
        self._wait_for_rest()

    def _renew(self) -> Result:
        if self._cancelled():
            self._axis.stop("cancelled")
        return self._axis.renew(self._token)

    def _wait_for_rest(self) -> None:
        while self._axis.busy:
            self._rig.tick()
