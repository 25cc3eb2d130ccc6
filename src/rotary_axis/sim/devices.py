"""The simulated drives: what they have in common, and which one a machine gets."""

from typing import Protocol

from rotary_axis.machine.drives.cia402 import Cia402Settings
from rotary_axis.machine.drives.grbl import GrblSettings
from rotary_axis.sim.board import SimulatedBoard
from rotary_axis.sim.table import SimulatedTable


class Device(Protocol):
    """What is at the far end of the serial line."""

    table: SimulatedTable

    def receive(self, data: bytes) -> None: ...
    def transmit(self) -> bytes: ...

    def advance(self, duration_us: int) -> None:
        """Let time pass, for the table too."""

    def reboot(self) -> None:
        """Start as from power-on. The table stays where it is."""


def device_for(table: SimulatedTable) -> Device:
    if isinstance(table.machine.drive, GrblSettings):
        from rotary_axis.sim.grbl.board import SimulatedGrbl

        return SimulatedGrbl(table)
    if isinstance(table.machine.drive, Cia402Settings):
        from rotary_axis.sim.servo.device import SimulatedServo

        return SimulatedServo(table)
    return SimulatedBoard(table)
