"""Measures how well a rate is held, in constant memory however long the hold."""

import math

from rotary_axis.program.report import RateReport

_SHORTEST_WINDOW_S = 0.1
_FEWEST_WINDOWS = 10


class RateMeter:
    """The mean rate is the slope of the best line through all readings.

    Ripple is the standard deviation of the rate over windows of 1° of travel, as rate tables are specified.
    """

    def __init__(self, line: int, velocity: float, duration_s: float) -> None:
        self._line, self._velocity = line, velocity
        self._window_s = max(_SHORTEST_WINDOW_S, min(1 / abs(velocity), duration_s / _FEWEST_WINDOWS))
        self._first: tuple[float, float] | None = None
        self._line_fit, self._windows = _Moments(), _Moments()
        self._window_began: tuple[float, float] | None = None

    def add(self, time_s: float, angle: float) -> None:
        first_s, first_angle = self._first = self._first or (time_s, angle)
        self._line_fit.add(time_s - first_s, angle - first_angle - self._velocity * (time_s - first_s))

    def add_timed(self, time_s: float, angle: float) -> None:
        """A reading whose time is good enough for ripple: at 30°/s, a millisecond is 108″."""
        began_s, began_angle = self._window_began = self._window_began or (time_s, angle)
        if time_s - began_s >= self._window_s - 1e-9:
            self._windows.add((angle - began_angle) / (time_s - began_s), 0.0)
            self._window_began = time_s, angle

    def report(self, duration_s: float, source: str) -> RateReport:
        fit, windows = self._line_fit, self._windows
        mean = self._velocity + fit.xy / fit.xx if fit.xx else None
        ripple = math.sqrt(windows.xx / (windows.count - 1)) if windows.count > 2 else None
        return RateReport(
            self._line,
            self._velocity,
            duration_s,
            mean,
            ripple,
            None if ripple is None else self._window_s,
            "none" if mean is None else source,
        )


class _Moments:
    """Welford's running sums of squares and products about the means."""

    def __init__(self) -> None:
        self.count = 0
        self.xx = self.xy = self._x = self._y = 0.0

    def add(self, x: float, y: float) -> None:
        self.count += 1
        dx = x - self._x
        self._x += dx / self.count
        self._y += (y - self._y) / self.count
        self.xx += dx * (x - self._x)
        self.xy += dx * (y - self._y)
