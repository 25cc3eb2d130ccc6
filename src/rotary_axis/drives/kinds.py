"""Makes the drive that a machine file asks for. Each kind is imported late, as some are slow to load."""

import os
from pathlib import Path

from rotary_axis.drives.drive import Drive
from rotary_axis.drives.port import Port, SerialPort, check_device
from rotary_axis.machine.drives.cia402 import Cia402Settings
from rotary_axis.machine.drives.grbl import GrblSettings
from rotary_axis.machine.errors import InputError
from rotary_axis.machine.model import Machine

_INTERFACES = Path("/sys/class/net")
_CAN_HARDWARE, _UP = 280, 0x1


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
    if isinstance(machine.drive, Cia402Settings) and is_can_interface(device):
        check_can_interface(device)
        return device
    check_device(device)
    return os.path.abspath(device)


def open_drive(machine: Machine, device: str) -> Drive:
    """The drive on a real port. The port is opened at the first `poll`."""
    if isinstance(machine.drive, Cia402Settings) and is_can_interface(device):
        from rotary_axis.drives.cia402.drive import Cia402Drive

        return Cia402Drive(machine, device)
    return drive_on(machine, SerialPort(device))


def is_can_interface(device: str) -> bool:
    """A SocketCAN interface has a bare name, such as can0, where a serial port has a path."""
    return "/" not in device and not os.path.exists(device)


def check_can_interface(name: str) -> None:
    try:
        kind, flags = (int((_INTERFACES / name / fact).read_text(), 0) for fact in ("type", "flags"))
    except (OSError, ValueError):
        raise InputError(f"{name}: there is no such CAN interface, and no such serial port") from None
    if kind != _CAN_HARDWARE:
        raise InputError(f"{name}: not a CAN interface")
    if not flags & _UP:
        raise InputError(f"{name}: the interface is down; try: ip link set {name} up type can bitrate 500000")
