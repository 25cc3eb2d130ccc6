"""Turns the number in the axis's word into a table angle. Angles are whole nanodegrees, and so exact."""

from decimal import Decimal

from rotary_axis.machine.gcode import LARGEST_ANGLE, GcodeOptions, Rotary
from rotary_axis.motion.nanodegrees import PER_DEGREE, nanodegrees
from rotary_axis.program.gcode.words import BlockError

_TURN = 360 * PER_DEGREE
_LARGEST = LARGEST_ANGLE * PER_DEGREE


def angle_in(word: str) -> int:
    # With up to 15 digits and 9 decimals, the float is too near the whole number to round to another.
    if len(word) <= 10 and -1e6 < (value := float(word)) < 1e6:
        return round(value * PER_DEGREE)
    return round(Decimal(word).scaleb(9))


class Frames:
    """Table angle = word + work offset + G92 shift + the turns that rapids did not unwind."""

    def __init__(self, options: GcodeOptions, angle: int) -> None:
        self.angle = angle
        self.system = 0
        self._rotary = options.rotary
        self._literal = options.rotary is Rotary.LITERAL
        self._offsets = [nanodegrees(offset) for offset in options.work_offsets]
        self._shift = self._stored_shift = self._turns = 0
        self._references = {"G28": 0, "G30": 0}

    def target(self, word: str, relative: bool, rapid: bool, machine_frame: bool = False) -> int:
        value = angle_in(word)
        zero = 0 if machine_frame else self._offsets[self.system] + self._shift
        if relative:
            target = self.angle + value
        elif self._literal:
            target = value + zero
        elif self._rotary is Rotary.WRAPPED and abs(value) >= _TURN:
            raise BlockError(f"a wrapped axis takes angles between -360 and 360, not {word}")
        else:
            target = self._unwrapped(value, zero, rapid, negative=word[0] == "-")
        if not -_LARGEST <= target <= _LARGEST:
            raise BlockError(f"the target is past the limit of ±{LARGEST_ANGLE:g}°")
        return target

    def reference(self, code: str) -> int:
        """Where G28 or G30 goes."""
        value = self._references[code]
        return value if self._literal else self._unwrapped(value, 0, rapid=True, negative=False)

    def store_reference(self, code: str) -> None:
        self._references[code] = self.angle - self._turns

    def set_offset(self, system: int, word: str, from_here: bool) -> None:
        value = angle_in(word)
        self._offsets[system] = self.angle - self._turns - self._shift - value if from_here else value

    def set_shift(self, word: str, from_here: bool) -> None:
        value, here = angle_in(word), self.angle - self._turns - self._offsets[self.system]
        self._shift = self._stored_shift = here - value if from_here else value

    def switch_shift(self, code: str) -> None:
        """G92.1 clears the shift, G92.2 suspends it, and G92.3 restores it."""
        if code == "G92.1":
            self._stored_shift = 0
        self._shift = self._stored_shift if code == "G92.3" else 0

    def _unwrapped(self, value: int, zero: int, rapid: bool, negative: bool) -> int:
        if self._rotary is Rotary.WRAPPED:
            ahead = ((-value if negative else value) + zero - self.angle) % _TURN
            return self.angle + (ahead - _TURN if negative and ahead else ahead)
        if rapid:
            ahead = (value + zero - self.angle) % _TURN
            self._turns = self.angle + (ahead - _TURN if 2 * ahead > _TURN else ahead) - value - zero
        return value + zero + self._turns
