"""The settings of a CiA 402 servo drive."""

from dataclasses import dataclass

from rotary_axis.machine.document import Section

KEYS = ("node", "absolute")


@dataclass(frozen=True)
class Cia402Settings:
    node: int = 1
    absolute: bool = False


def read_cia402(section: Section) -> Cia402Settings:
    node = section.optional("node", lambda value: value.integer(1, 127)) or Cia402Settings.node
    return Cia402Settings(node, section.flag("absolute"))
