"""What the axis needs of a calibration."""

from typing import Protocol


class ErrorMap(Protocol):
    """It must pickle, and its repr must state all of it: the machine's digest is made from that."""

    def error(self, angle: float, upwards: bool) -> float:
        """How far, in degrees, the table stands above an uncompensated command to an unwrapped angle.

        It is continuous in the angle. Backlash is part of it: the error downwards less the error upwards.
        """
