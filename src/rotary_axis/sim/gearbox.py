"""The gearbox's side of a shift, as docs/gear-ranges.md states it."""

from rotary_axis.machine.ranges import Ranges

_SHIFT_S = 0.4


class SimulatedGearbox:
    def __init__(self, ranges: Ranges, name: str) -> None:
        self.range: str | None = name
        """None while the gears are out of mesh."""
        self._ranges = ranges
        self._count = 0
        self._selecting = self._pulse = False
        self._in_place = True
        self._left_s: float | None = None

    @property
    def engaged(self) -> bool:
        return self._count % 2 == 1 if self._selecting else self._in_place

    def advance(self, duration_s: float, outputs: frozenset[str]) -> str | None:
        """Return the range whose gears have just meshed, if any have."""
        ranges = self._ranges
        selecting, pulse = ranges.select.terminal in outputs, ranges.pulse.terminal in outputs
        if selecting and not self._selecting:
            self._count, self._in_place, self._left_s = 0, False, None
        if pulse and not self._pulse:
            if selecting:
                self._count += 1
            elif 1 <= self._count <= len(ranges.paths):
                self.range, self._in_place, self._left_s = None, False, min(_SHIFT_S, ranges.timeout_s / 2)
        self._selecting, self._pulse = selecting, pulse
        if self._left_s is None:
            return None
        self._left_s -= duration_s
        if self._left_s > 0:
            return None
        self.range, self._in_place, self._left_s = ranges.paths[self._count - 1].name, True, None
        return self.range
