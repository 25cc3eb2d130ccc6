"""The axis as a mill uses it: for a whole shift, and so through faults."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rotary_axis.axis.commands import SetClamp
from rotary_axis.machine.model import Machine
from rotary_axis.program.local_axis import LocalAxis
from rotary_axis.program.sequencer import AxisClient, perform, require


class ResettableAxis(AxisClient, Protocol):
    def reset(self) -> None:
        """Clear the axis's fault, if it has one."""


class LocalResettableAxis(LocalAxis):
    def reset(self) -> None:
        self._wait_for_rest()
        operation = self._axis.reset()
        while operation.result is None:
            self._rig.tick()
        require(operation.result)


@contextmanager
def unclamped(machine: Machine, axis: AxisClient) -> Iterator[None]:
    """Open a clamp that does not open by itself, and see that any clamp is closed after a good end."""
    if machine.clamp and not machine.clamp.automatic:
        perform(axis, SetClamp(closed=False))
    yield
    if machine.clamp and not axis.status().clamped:
        perform(axis, SetClamp(closed=True))
