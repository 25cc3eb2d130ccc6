"""The kinds of drive, by their names in the machine file."""

from collections.abc import Callable

from rotary_axis.machine.document import Section, Value
from rotary_axis.machine.drives import board, cia402, grbl

DriveSettings = board.BoardSettings | grbl.GrblSettings | cia402.Cia402Settings

_KINDS: dict[str, tuple[tuple[str, ...], Callable[[Section], DriveSettings]]] = {
    "board": (board.KEYS, board.read_board),
    "grbl": (grbl.KEYS, grbl.read_grbl),
    "cia402": (cia402.KEYS, cia402.read_cia402),
}


def read_drive(value: Value) -> DriveSettings:
    every_key = dict.fromkeys(key for keys, _ in _KINDS.values() for key in keys)
    keys, read = _KINDS[value.section("kind", *every_key)["kind"].choice(_KINDS)]
    return read(value.section("kind", *keys))
