"""A program: steps that each know their line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rotary_axis.axis.commands import Command


@dataclass(frozen=True)
class Dwell:
    duration_s: float


@dataclass(frozen=True)
class WaitFor:
    input: str
    on: bool
    timeout_s: float


@dataclass(frozen=True)
class HoldRate:
    """Reach a speed, run up, and hold it. The table turns on if the next step is another of these."""

    velocity: float
    acceleration: float | None
    run_up_s: float
    duration_s: float


@dataclass(frozen=True)
class Step:
    action: Command | Dwell | WaitFor | HoldRate
    line: int


@dataclass(frozen=True)
class Repeat:
    times: int
    steps: tuple[Step | Repeat, ...]


@dataclass(frozen=True)
class Program:
    file: str
    steps: tuple[Step | Repeat, ...]

    def __iter__(self) -> Iterator[Step]:
        """The steps in the order that they run. Repeats are unrolled as they go, so they take no memory."""
        return _unrolled(self.steps)


def _unrolled(steps: tuple[Step | Repeat, ...]) -> Iterator[Step]:
    for step in steps:
        if isinstance(step, Repeat):
            for _ in range(step.times):
                yield from _unrolled(step.steps)
        else:
            yield step
