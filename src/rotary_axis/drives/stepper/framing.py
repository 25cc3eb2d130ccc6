"""Frames on the wire: SLIP around a three-byte header, a payload and a CRC-32."""

import zlib
from typing import NamedTuple

MAX_PAYLOAD = 49

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_OVERHEAD = 3 + 4
_MAX_ESCAPED = 2 * (_OVERHEAD + MAX_PAYLOAD)


class Frame(NamedTuple):
    kind: int
    session: int
    sequence: int
    payload: bytes = b""


def encode(frame: Frame) -> bytes:
    body = bytes(frame[:3]) + frame.payload
    body += zlib.crc32(body).to_bytes(4, "little")
    # The leading END cuts off any noise that came before.
    return _END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Decoder:
    """Finds the good frames in a stream, however it is split, and counts the rest."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._partial = b""

    def feed(self, data: bytes) -> list[Frame]:
        *pieces, partial = (self._partial + data).split(_END)
        self._partial = partial[: _MAX_ESCAPED + 1]
        frames = []
        for piece in filter(None, pieces):
            body = piece.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            sized = _OVERHEAD <= len(body) <= _OVERHEAD + MAX_PAYLOAD
            if sized and zlib.crc32(body[:-4]) == int.from_bytes(body[-4:], "little"):
                frames.append(Frame(body[0], body[1], body[2], body[3:-4]))
            else:
                self.bad_frames += 1
        return frames
