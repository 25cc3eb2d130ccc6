"""The unit and the bounds of a path. They stand apart so that a YAML program need not wait for numpy."""

from fractions import Fraction

PER_DEGREE = 10**9
"""A path's angles are whole nanodegrees, which hold any decimal that a CAM system writes."""
MAX_BLOCKS = 20_000
LONGEST_BLOCK_S = 1e9


def nanodegrees(angle: Fraction) -> int:
    return round(angle * PER_DEGREE)
