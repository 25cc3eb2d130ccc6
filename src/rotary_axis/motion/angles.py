"""Exact angle arithmetic, in degrees."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from enum import Enum
from fractions import Fraction


class Direction(Enum):
    SHORTEST = "shortest"
    POSITIVE = "positive"
    NEGATIVE = "negative"
    LITERAL = "literal"


class Approach(Enum):
    """The direction in which a move ends."""

    UP = "up"
    DOWN = "down"

    @classmethod
    def of(cls, sign: Fraction | float) -> "Approach":
        return cls.UP if sign > 0 else cls.DOWN


def nearest_count(counts: Fraction) -> int:
    """Round a half upwards. Unlike rounding to even, that gives the same pattern on every turn."""
    return (2 * counts.numerator + counts.denominator) // (2 * counts.denominator)


def unwrap(start: Fraction, angle: Fraction, direction: Direction) -> Fraction:
    """The unwrapped angle at which a move from `start` to `angle` ends. A tie goes positive."""
    if direction is Direction.LITERAL:
        return angle
    ahead = (angle - start) % 360
    if ahead and (direction is Direction.NEGATIVE or (direction is Direction.SHORTEST and ahead > 180)):
        return start + ahead - 360
    return start + ahead


def station_after(start: Fraction, stations: Iterable[Fraction], steps: int, near: Fraction) -> Fraction:
    """The unwrapped angle `steps` stations on from `start`. Within `near` of a station counts as at it."""
    angles = sorted(angle % 360 for angle in stations)
    reference = start + near if steps > 0 else start - near
    turn = math.floor(reference / 360)
    within = reference - 360 * turn
    place = (bisect_right(angles, within) - 1 if steps > 0 else bisect_left(angles, within)) + steps
    turns, place = divmod(place, len(angles))
    return 360 * (turn + turns) + angles[place]
