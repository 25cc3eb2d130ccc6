"""Turns readings into the errors of the bare mechanism, by taking out what the controller had added."""

from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean

import numpy as np

from rotary_axis.machine.model import Machine
from rotary_axis.metrology.harmonics import Series
from rotary_axis.metrology.identity import landing_side
from rotary_axis.metrology.readings import Observation, target_key
from rotary_axis.motion.angles import Approach, nearest_count


@dataclass(frozen=True)
class Sample:
    """In degrees."""

    reading: Observation
    flank: Approach
    error: float
    """The measured angle less the motor's."""

    @property
    def place(self) -> float:
        return target_key(self.reading.target)


def sample_of(reading: Observation, machine: Machine, compensation: str, rounded: bool) -> Sample:
    """Where the file does not give the motor's angle it is worked out, and if `rounded`, as a whole count."""
    flank, commanded = reading.flank or landing_side(machine) or reading.direction, reading.commanded
    if commanded is None:
        angle = Fraction(reading.target)
        if compensation == "backlash" and flank is Approach.DOWN:
            angle -= machine.backlash
        density = machine.counts_per_degree
        commanded = float(nearest_count(angle * density) / density if rounded else angle)
    return Sample(reading, flank, reading.measured - commanded)


def means_of(samples: list[Sample], zero: float) -> dict[Approach, Series]:
    """For each flank, the mean error at each target, and where the table stood. It reads `zero` too high."""
    groups: dict[Approach, dict[float, list[Sample]]] = {}
    for sample in sorted(samples, key=lambda each: (each.flank is Approach.DOWN, each.place)):
        groups.setdefault(sample.flank, {}).setdefault(sample.place, []).append(sample)
    return {
        flank: Series(
            np.array(list(places)),
            np.array([fmean(each.reading.measured for each in group) - zero for group in places.values()]),
            np.array([(fmean(each.error for each in group) - zero) * 3600 for group in places.values()]),
        )
        for flank, places in groups.items()
    }
