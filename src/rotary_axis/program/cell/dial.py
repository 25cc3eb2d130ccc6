"""The axis as a cell uses it."""

from typing import Protocol

from rotary_axis.axis.commands import Result
from rotary_axis.program.local_axis import LocalAxis
from rotary_axis.program.sequencer import AxisClient


class Dial(AxisClient, Protocol):
    def take_hold(self, name: str, token: str) -> Result: ...
    def release_hold(self, name: str, token: str) -> Result: ...

    def idle(self) -> None:
        """Let a few milliseconds pass. Unlike `wait`, this goes on working after the claim has ended."""


class LocalDial(LocalAxis):
    def take_hold(self, name: str, token: str) -> Result:
        return self._axis.take_hold(name, token)

    def release_hold(self, name: str, token: str) -> Result:
        return self._axis.release_hold(name, token)

    def idle(self) -> None:
        self._axis.renew(self._token)
        self._rig.tick()
