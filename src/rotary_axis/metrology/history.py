"""The speed and the following error of a run, for its report."""

from rotary_axis.axis.status import AxisStatus, Reading, State
from rotary_axis.metrology.readings import within_half_turn
from rotary_axis.metrology.trace import Trace


class History:
    def __init__(self) -> None:
        self.speed, self.following_error = Trace(), Trace()
        """In °/s, and in arcseconds."""
        self.measured_by = "none"
        self._began_s: float | None = None

    def add(self, time_s: float, status: AxisStatus, true_angle: float | None = None) -> None:
        """A simulation may give the table's `true_angle`, which then stands in for the encoder."""
        if self._began_s is None:
            self._began_s = time_s
        time_s -= self._began_s
        self.speed.add(time_s, status.velocity)
        reading = status.encoder if true_angle is None else Reading(true_angle, "simulation")
        if reading and status.pose.homed and status.state is not State.HOMING:
            self.measured_by = reading.source
            self.following_error.add(time_s, 3600 * within_half_turn(reading.angle - status.position))
