"""canopen's SDO client, without its waiting.

A call into canopen is broken off where it would wait for an answer. Once that has come, the call is made
again from its start, and is given the answers so far. So all of canopen's protocol serves as it is.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from canopen import ObjectDictionary, SdoAbortedError, SdoCommunicationError
from canopen.objectdictionary import ObjectDictionaryError
from canopen.sdo.client import SdoClient
from canopen.sdo.constants import REQUEST_DOWNLOAD, REQUEST_UPLOAD, RESPONSE_ABORTED

_RESEND_AFTER_S = 0.25
_ABORT_CODE = slice(4, 8)
_OBJECT = slice(1, 4)


class _NotYetError(Exception):
    pass


@dataclass
class Job:
    call: Callable[[], Any]
    done: bool = False
    value: Any = None
    refusal: str = ""
    answers: list[bytes] = field(default_factory=list)


class SdoQueue(SdoClient):
    """Jobs are done in turn, whether or not anyone still waits for them."""

    def __init__(self, node_id: int, objects: ObjectDictionary) -> None:
        super().__init__(0x600 + node_id, 0x580 + node_id, objects)  # type: ignore[no-untyped-call]
        self.waited_s = 0.0
        """How long the request under way has gone unanswered."""
        self._jobs: deque[Job] = deque()
        self._request: bytes | None = None
        self._replayed = 0
        self._resend_at_s = 0.0

    def submit(self, call: Callable[[], Any]) -> Job:
        self._jobs.append(job := Job(call))
        return job

    def forget(self) -> None:
        self._jobs.clear()
        self._request, self.waited_s = None, 0.0

    def advance(self, duration_s: float) -> None:
        """Finish the jobs that have their answers, and send the next request."""
        if self._request:
            self.waited_s += duration_s
            if self.waited_s >= self._resend_at_s:
                self._resend_at_s += _RESEND_AFTER_S
                self.send_request(self._request)
        while self._jobs and self._request is None:
            job, self._replayed = self._jobs[0], 0
            try:
                job.value = job.call()
            except _NotYetError:
                return
            except SdoAbortedError as error:
                job.refusal = SdoAbortedError.CODES.get(error.code, f"abort code {error.code:08X}h")
            except (SdoCommunicationError, ObjectDictionaryError, ValueError) as error:
                job.refusal = str(error)
            job.done = True
            self._jobs.popleft()

    def send_request(self, request: bytes) -> None:
        self.network.send_message(self.rx_cobid, request)

    def abort(self, abort_code: int = 0) -> None:
        """A job that went wrong is a refusal. The next request ends its transfer."""

    def on_response(self, can_id: int, data: bytes, timestamp: float) -> None:
        if (request := self._request) is None or len(data) != 8:
            return
        # A request that was sent twice may be answered twice.
        names_object = request[0] & 0xE0 in (REQUEST_DOWNLOAD, REQUEST_UPLOAD)
        if not names_object or data[_OBJECT] == request[_OBJECT]:
            self._jobs[0].answers.append(bytes(data))
            self._request, self.waited_s = None, 0.0

    def request_response(self, sdo_request: bytes) -> bytes:
        answers = self._jobs[0].answers
        if self._replayed == len(answers):
            if self._request is None:
                self._request, self._resend_at_s = bytes(sdo_request), _RESEND_AFTER_S
                self.send_request(self._request)
            raise _NotYetError
        answer, self._replayed = answers[self._replayed], self._replayed + 1
        if answer[0] == RESPONSE_ABORTED:
            raise SdoAbortedError(int.from_bytes(answer[_ABORT_CODE], "little"))
        return answer
