"""Decides which blocks run as one motion, and where the table lands."""

from collections.abc import Iterator

import numpy as np

from rotary_axis.machine.model import Machine
from rotary_axis.motion.nanodegrees import MAX_BLOCKS
from rotary_axis.motion.path import Flags, Integers
from rotary_axis.program.gcode.toolpath import FEED, KIND, RAPID, STAND, Toolpath

LANDING_STAND_S = 0.5
"""If other axes work alone for this long, the table lands: it settles, is clamped and is measured."""


class Runs:
    """A run is rows that the table goes through without landing. It begins and ends on one that turns."""

    def __init__(self, toolpath: Toolpath, machine: Machine, look_ahead: bool) -> None:
        self.start = toolpath.start
        self.lines = np.frombuffer(toolpath.lines, np.uint32)
        self.angles = np.frombuffer(toolpath.angles, np.int64)
        self.durations = np.frombuffer(toolpath.durations, np.float64)
        self.marks = np.frombuffer(toolpath.kinds, np.uint8)
        """Kinds, with their flags."""
        self.kinds = self.marks & KIND
        self.goes_on = np.zeros(len(self.kinds), bool)
        """The next row is of the same run."""
        if look_ahead and len(self.kinds):
            self._join(rapids_too=not machine.landing.approach)
            self._cut_long_runs()
        joined = self.goes_on | np.roll(self.goes_on, 1)
        self.in_path: Flags = joined | ((self.kinds == FEED) & look_ahead)
        """The row is followed as part of a path. Any other that turns the table is a move like any other."""

    def before(self, row: int) -> int:
        """The angle at which a row begins."""
        return int(self.angles[row - 1]) if row else self.start

    def spans(self, least: int = 1) -> Iterator[slice]:
        """All rows, in slices of whole runs that are at least this long, but for the last."""
        ends, first = np.flatnonzero(~self.goes_on), 0
        while first < len(self.kinds):
            stop = int(ends[min(int(np.searchsorted(ends, first + least - 1)), len(ends) - 1)]) + 1
            yield slice(first, stop)
            first = stop

    def _join(self, rapids_too: bool) -> None:
        feeds, blends = self.kinds == FEED, self.marks == FEED
        self.goes_on[:-1] = blends[:-1] & feeds[1:]
        brief = (self.kinds == STAND) & (self.durations < LANDING_STAND_S)
        bridges = blends[:-2] & brief[1:-1] & feeds[2:]
        self.goes_on[:-2] |= bridges
        self.goes_on[1:-1] |= bridges
        if rapids_too:
            up = self._upwards()
            self.goes_on[:-1] |= (self.marks[:-1] == RAPID) & (self.kinds[1:] == RAPID) & (up[:-1] == up[1:])

    def _upwards(self) -> Flags:
        return np.concatenate(([self.angles[0] > self.start], self.angles[1:] > self.angles[:-1]))

    def _cut_long_runs(self) -> None:
        """Where the table comes to rest anyway, if it does."""
        stops: Integers = np.flatnonzero(~self.goes_on) + 1
        firsts, up = np.concatenate(([0], stops[:-1])), self._upwards()
        long = stops - firsts > MAX_BLOCKS
        for first, stop in zip(firsts[long].tolist(), stops[long].tolist(), strict=True):
            while stop - first > MAX_BLOCKS:
                rows = np.arange(first + MAX_BLOCKS // 2, first + MAX_BLOCKS)
                rows = rows[self.kinds[rows] != STAND]
                rests = rows[(self.kinds[rows + 1] == STAND) | (up[rows] != up[rows + 1])]
                first = int(rests[-1] if len(rests) else rows[-1]) + 1
                self.goes_on[first - 1] = False
                if self.kinds[first] == STAND:
                    self.goes_on[first] = False
                    first += 1
