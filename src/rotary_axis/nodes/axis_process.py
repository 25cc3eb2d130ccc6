"""The driver node's handle on the process that runs the axis. control_loop.py gives the messages."""

import itertools
import select
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from rotary_axis.axis.status import AxisStatus
from rotary_axis.machine.model import Machine

Answer = Callable[[Any, AxisStatus], None]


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

    def tell(self, method: str, *arguments: object) -> None:
        self._send(None, method, arguments)

    def ask(self, on_answer: Answer, method: str, *arguments: object) -> int:
        """`on_answer` is called from within `receive`. Return the number by which to cancel."""
        number = next(self._numbers)
        self._waiting[number] = on_answer
        self._send(number, method, arguments)
        return number

    def receive(self) -> AxisStatus | None:
        """Wait for news, hand out the answers, and return the newest status; None once it has ended."""
        status = None
        with suppress(EOFError, OSError):
            while status is None or select.select([self._connection], [], [], 0)[0]:
                number, value, status = self._connection.recv()
                if number is not None:
                    self._waiting.pop(number)(value, status)
        return status

    def close(self) -> int:
        """Wait for the table to be at rest, and return the process's exit code."""
        with self._sending:
            self._connection.close()
        return self._process.wait()

    def _send(self, number: int | None, method: str, arguments: tuple[object, ...]) -> None:
        with self._sending, suppress(OSError):  # If it has ended, `receive` says so.
            self._connection.send((number, method, arguments))
