"""Makes the drive that a machine file asks for. Each kind is imported late, as some are slow to load."""

import os

from rotary_axis.drives.drive import Drive
from rotary_axis.drives.port import Port, SerialPort, check_device
from rotary_axis.machine.drives.cia402 import Cia402Settings
from rotary_axis.machine.drives.grbl import GrblSettings
from rotary_axis.machine.model import Machine


def drive_on(machine: Machine, port: Port) -> Drive:
    if isinstance(machine.drive, GrblSettings):
        from rotary_axis.drives.grbl.drive import GrblDrive

        return GrblDrive(machine, port)
    if isinstance(machine.drive, Cia402Settings):
        from rotary_axis.drives.cia402.drive import Cia402Drive

        return Cia402Drive(machine, port)
    from rotary_axis.drives.stepper.drive import StepperDrive

    return StepperDrive(machine, port)


def check_port(machine: Machine, device: str) -> str:
    """Refuse a port that cannot work, without opening it. Return a name for it that holds in any folder."""
    check_device(device)
    return os.path.abspath(device)


def open_drive(machine: Machine, device: str) -> Drive:
    """The drive on a real port. The port is opened at the first `poll`."""
    return drive_on(machine, SerialPort(device))
