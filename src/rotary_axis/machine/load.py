"""What the table carries."""

from dataclasses import dataclass

from rotary_axis.machine.document import Value
from rotary_axis.machine.units import INERTIA, LENGTH, MASS


@dataclass(frozen=True)
class Body:
    mass_kg: float
    radius_m: float


@dataclass(frozen=True)
class Load:
    inertia_kgm2: float
    """Of everything together."""
    platter: Body | None = None
    nest: Body | None = None
    """What rides at each station, and how far from the centre."""


def read_load(value: Value, stations: int) -> Load:
    section = value.section("platter", "nests", "inertia")
    platter, nest = section.optional("platter", _read_body), section.optional("nests", _read_body)
    if nest and not stations:
        raise section["nests"].error('this needs the machine\'s "stations" section')
    inertia = section.positive("inertia", INERTIA, 0.0)
    if platter:
        inertia += platter.mass_kg * platter.radius_m**2 / 2
    if nest:
        inertia += stations * nest.mass_kg * nest.radius_m**2
    if not inertia:
        raise value.error('needs "platter", "nests" or "inertia"')
    return Load(inertia, platter, nest)


def _read_body(value: Value) -> Body:
    body = value.section("mass", "radius")
    return Body(float(body["mass"].positive(MASS)), float(body["radius"].positive(LENGTH)))
