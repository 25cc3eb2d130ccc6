"""Runs an axis against the wall clock and a serial port, for use from other threads."""

import os
import select
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rotary_axis.axis.controller import Axis
from rotary_axis.axis.status import AxisStatus
from rotary_axis.drives.port import SerialPort
from rotary_axis.drives.stepper.drive import StepperDrive
from rotary_axis.machine.model import Machine

_BUSY_CYCLE_S, _IDLE_CYCLE_S = 0.01, 0.02


class ControlLoop:
    def __init__(self, machine: Machine, device: str) -> None:
        self._port = SerialPort(device)
        self._drive = StepperDrive(machine, self._port)
        self._axis = Axis(machine, self._drive)
        self._lock = threading.Lock()
        self._wake = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)

    @contextmanager
    def axis(self) -> Iterator[Axis]:
        """The axis, to oneself. What is asked of it goes out to the drive at once."""
        with self._lock:
            yield self._axis
        os.eventfd_write(self._wake, 1)

    @contextmanager
    def axis_at_next_cycle(self) -> Iterator[Axis]:
        """For what comes a hundred times a second, and can wait."""
        with self._lock:
            yield self._axis

    def status(self) -> AxisStatus:
        with self._lock:
            return self._axis.status

    def cycle(self) -> None:
        """Wait for the drive, a request or the next cycle, and then update the axis."""
        sources = [source for source in (self._wake, self._port.fileno()) if source is not None]
        ready = select.select(sources, [], [], _BUSY_CYCLE_S if self._axis.busy else _IDLE_CYCLE_S)[0]
        if self._wake in ready:
            with suppress(BlockingIOError):
                os.eventfd_read(self._wake)
        with self._lock:
            self._axis.update(time.monotonic())

    def shut_down(self) -> None:
        """Brake, clamp and switch the outputs off. Requests that come meanwhile are refused."""
        with self._lock:
            self._axis.retire("the driver is shutting down")
        feedback = self._drive.feedback
        while feedback.moving or (feedback.ready and (self._axis.busy or feedback.outputs_pending)):
            self.cycle()

    def close(self) -> None:
        with self._lock:
            self._drive.close()
