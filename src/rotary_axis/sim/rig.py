"""The real axis and drive against the simulated board, in simulated time, with no pty between them."""

from rotary_axis.axis.controller import Axis
from rotary_axis.axis.status import Reading
from rotary_axis.drives.kinds import drive_on
from rotary_axis.drives.stepper.segments import SEGMENT_US
from rotary_axis.machine.model import Machine
from rotary_axis.machine.simulation import Simulation
from rotary_axis.sim.devices import Device, device_for
from rotary_axis.sim.physics import PhysicsError
from rotary_axis.sim.table import SimulatedTable


class MemoryPort:
    name = "the simulated port"

    def __init__(self, board: Device) -> None:
        self.board = board
        self.failure = ""
        """Why the board has gone, if it has."""

    def fileno(self) -> None:
        return None

    def open(self) -> None:
        self.board.transmit()

    def read(self) -> bytes:
        if self.failure:
            raise OSError(self.failure)
        return self.board.transmit()

    def write(self, data: bytes) -> None:
        self.board.receive(data)

    def close(self) -> None:
        pass


class SimulatedRig:
    def __init__(
        self,
        machine: Machine,
        simulation: Simulation,
        engine: str = "builtin",
        port: type[MemoryPort] = MemoryPort,
    ) -> None:
        self.table = SimulatedTable(machine, simulation, engine)
        self.board = device_for(self.table)
        self.port = port(self.board)
        self.drive = drive_on(machine, self.port)
        self.axis = Axis(machine, self.drive)
        self.time_us = 0
        self.axis.update(0.0)

    def now(self) -> float:
        return self.time_us / 1e6

    def tick(self) -> None:
        """One control cycle."""
        if not self.port.failure:
            try:
                self.board.advance(SEGMENT_US)
            except PhysicsError as error:
                self.port.failure = str(error)
        self.time_us += SEGMENT_US
        self.axis.update(self.time_us / 1e6)

    def close(self) -> None:
        self.table.physics.close()

    def read_instrument(self) -> Reading | None:
        return None if self.port.failure else Reading(self.table.read_instrument(), "simulation", self.now())
