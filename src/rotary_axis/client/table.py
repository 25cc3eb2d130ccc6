"""Holds a table still from any node."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rclpy.node import Node

from rotary_axis import msg, srv

_ASK_AGAIN_S, _RETRY_S = 0.5, 0.02


class HoldError(Exception):
    """The hold was not granted, or could not be let go."""


class Table:
    """The node must be spun by another thread than the one that uses this."""

    def __init__(self, node: Node, namespace: str = "") -> None:
        self._client = node.create_client(srv.Hold, f"{namespace.rstrip('/')}/hold" if namespace else "hold")

    @contextmanager
    def held(self, name: str, timeout_s: float = 10.0) -> Iterator[None]:
        """Wait for rest, and hold the table. After an exception the hold stays, for an operator."""
        token = secrets.token_hex(8)
        if refusal := self._insist(srv.Hold.Request.TAKE, name, token, timeout_s):
            # It may have been granted, and only the answer lost.
            self._insist(srv.Hold.Request.RELEASE, name, token, 0)
            raise HoldError(f"the table was not held within {timeout_s:g} s: {refusal}")
        yield
        if refusal := self._insist(srv.Hold.Request.RELEASE, name, token, timeout_s):
            raise HoldError(f"the table was not let go: {refusal}")

    def _insist(self, operation: int, name: str, token: str, timeout_s: float) -> str:
        """Ask until it is done. Return why it was not, if it was not."""
        deadline = time.monotonic() + timeout_s
        request = srv.Hold.Request(operation=operation, name=name, token=token)
        while (refusal := self._ask(request)) and time.monotonic() < deadline:
            time.sleep(_RETRY_S)
        return refusal

    def _ask(self, request: srv.Hold.Request) -> str:
        answered, future = threading.Event(), self._client.call_async(request)
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(_ASK_AGAIN_S):
            self._client.remove_pending_request(future)
            return f'the service "{self._client.srv_name}" does not answer'
        outcome = future.result().outcome
        return "" if outcome.code == msg.Outcome.DONE else outcome.message or "refused"
