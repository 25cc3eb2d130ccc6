"""The settings of a GRBL, grblHAL or FluidNC board."""

from dataclasses import dataclass

from rotary_axis.machine.document import Section

KEYS = ("axis",)


@dataclass(frozen=True)
class GrblSettings:
    axis: str = "X"


def read_grbl(section: Section) -> GrblSettings:
    return GrblSettings(section.optional("axis", lambda value: value.choice("XYZABC")) or GrblSettings.axis)
