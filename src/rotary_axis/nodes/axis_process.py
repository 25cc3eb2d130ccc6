"""The driver node's handle on the process that runs the axis. control_loop.py gives the messages."""

import itertools
import os
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from rotary_axis.axis.status import AxisStatus
from rotary_axis.machine.model import Machine
from rotary_axis.nodes.control_loop import RESTING_STATUS_EVERY_S

Answer = Callable[[Any, AxisStatus], None]
DEFAULT_PRIORITY = 20
"""Above every ordinary process, and below the 50 of ros2_control and of the kernel's interrupt threads."""


class AxisProcess:
    """The process brakes the table and ends when this one does, however that happens."""

    def __init__(self, machine: Machine, device: str, hold_file: Path) -> None:
        self._connection, far = Pipe()
        with far:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "rotary_axis.nodes.control_loop", str(far.fileno())],
                pass_fds=[far.fileno()],
                stdin=subprocess.DEVNULL,
                cwd="/",  # -m would put the user's own files on the module path.
                start_new_session=True,  # Ctrl-C is for the node, which then ends it in order.
            )
        self._connection.send((machine, device, hold_file))
        self._sending = threading.Lock()
        self._numbers = itertools.count()
        self._waiting: dict[int, Answer] = {}
        self._status: AxisStatus | None = None
        self._heard_at = 0.0

    def take_priority(self, priority: int) -> bool:
        """Let no ordinary process hold the loop up. Return whether the system allows that."""
        try:
            os.sched_setscheduler(self._process.pid, os.SCHED_FIFO, os.sched_param(priority))
        except OSError:
            return False
        return True

    def tell(self, method: str, *arguments: object) -> None:
        self._send(None, method, arguments)

    def ask(self, on_answer: Answer, method: str, *arguments: object) -> int:
        """`on_answer` is called from within `receive`. Return the number by which to cancel."""
        number = next(self._numbers)
        self._waiting[number] = on_answer
        self._send(number, method, arguments)
        return number

    def receive(self, timeout_s: float) -> AxisStatus | None:
        """Wait for news, hand out the answers, and return the newest status; None once it has ended.

        With no news in time, the last status of an axis with no owner stands, until the loop is overdue.
        """
        last, overdue = self._status, time.monotonic() - self._heard_at > 2 * RESTING_STATUS_EVERY_S
        if last and not (last.owner or overdue or select.select([self._connection], [], [], timeout_s)[0]):
            return last
        status = None
        with suppress(EOFError, OSError):
            while status is None or select.select([self._connection], [], [], 0)[0]:
                number, value, status = self._connection.recv()
                if number is not None:
                    self._waiting.pop(number)(value, status)
        self._status, self._heard_at = status, time.monotonic()
        return status

    def close(self) -> int:
        """Wait for the table to be at rest, and return the process's exit code."""
        with self._sending:
            self._connection.close()
        return self._process.wait()

    def _send(self, number: int | None, method: str, arguments: tuple[object, ...]) -> None:
        with self._sending, suppress(OSError):  # If it has ended, `receive` says so.
            self._connection.send((number, method, arguments))
