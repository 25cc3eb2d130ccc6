"""Cyclic synchronous position.

The standard leaves open what happens between SYNCs. This drive runs to each target in one interpolation
period, through a smoothing filter. If the next is late it keeps its speed for a little, and then brakes.
"""

import math
from collections import deque

from rotary_axis.sim.servo.mode import MODE_BIT_12, Mode
from rotary_axis.sim.servo.shaft import int32

_FILTER_STEPS, _FILTER_STEP_S = 20, 0.001
_PATIENCE_PERIODS = 2.5
_OVERSPEED = 1.1


class CyclicPosition(Mode):
    """The halt bit means nothing in this mode."""

    def _begin(self) -> None:
        self._position, self._velocity = self._generator.position, self._generator.velocity
        self._recent = deque([self._position] * _FILTER_STEPS, maxlen=_FILTER_STEPS)
        self._target, self._left_s, self._period_s = self._position, 0.0, 0.0

    def synchronise(self, since_s: float) -> None:
        get = self._stack.get
        self._period_s = get(0x60C2, 1) * 10.0 ** get(0x60C2, 2)
        here = round(self._position)
        self._target, self._left_s = here + int32(get(0x607A) - here), self._period_s + since_s
        fastest = _OVERSPEED * self._fastest()
        wanted = (self._target - self._position) / self._left_s if self._left_s else 0.0
        self._velocity = min(max(wanted, -fastest), fastest)

    def is_steady(self, duration_s: float) -> bool:
        """Whole counts make the steadiest targets uneven by one."""
        change = abs(self._velocity - self._generator.velocity) * self._period_s
        return change <= 1 and self._left_s >= duration_s - 1e-9

    def advance(self, duration_s: float) -> None:
        for _ in range(round(duration_s / _FILTER_STEP_S)):
            self._left_s -= _FILTER_STEP_S
            if self._left_s < (1 - _PATIENCE_PERIODS) * self._period_s:
                change = (self._stack.get(0x60C6) or self._stack.get(0x6085)) * _FILTER_STEP_S
                self._velocity -= min(max(self._velocity, -change), change)
            self._position += self._velocity * _FILTER_STEP_S
            self._recent.append(self._position)
        position = math.fsum(self._recent) / _FILTER_STEPS
        self._generator.place(position, (position - self._generator.position) / duration_s)

    def status(self) -> int:
        return MODE_BIT_12
