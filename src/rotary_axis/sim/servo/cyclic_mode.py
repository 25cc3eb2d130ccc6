"""Cyclic synchronous position.

The standard leaves open what happens between SYNCs. This drive runs to each target in one interpolation
period, through a smoothing filter. If the next is late it keeps its speed for a little, and then brakes.
"""

from collections import deque

from rotary_axis.sim.servo.mode import MODE_BIT_12, Mode
from rotary_axis.sim.servo.shaft import int32

_FILTER_STEPS = 20
_PATIENCE_PERIODS = 2.5
_OVERSPEED = 1.1


class CyclicPosition(Mode):
    """It is stepped in equal times. The halt bit means nothing in this mode."""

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
        return False

    def advance(self, duration_s: float) -> None:
        self._left_s -= duration_s
        if self._left_s < (1 - _PATIENCE_PERIODS) * self._period_s:
            change = (self._stack.get(0x60C6) or self._stack.get(0x6085)) * duration_s
            self._velocity -= min(max(self._velocity, -change), change)
        self._position += self._velocity * duration_s
        self._recent.append(self._position)
        generator = self._generator
        position = (
            generator.position + sum(each - generator.position for each in self._recent) / _FILTER_STEPS
        )
        generator.place(position, (position - generator.position) / duration_s)

    def status(self) -> int:
        return MODE_BIT_12
