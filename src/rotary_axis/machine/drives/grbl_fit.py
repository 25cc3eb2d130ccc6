"""What no GRBL board can serve, whatever its settings. It is refused, since it would otherwise be ignored."""

import math
from collections.abc import Iterator

from rotary_axis.machine.document import Section, Value
from rotary_axis.machine.drives.grbl import GrblSettings
from rotary_axis.machine.drives.grbl_wiring import Wiring
from rotary_axis.machine.model import Machine
from rotary_axis.machine.signals import INPUT_TERMINALS


def check_grbl(machine: Machine, root: Section) -> None:
    if isinstance(machine.drive, GrblSettings):
        for path, problem in _refusals(machine, machine.drive, root):
            value: Value = root.value
            for key in path:
                value = value.entries()[key]
            raise value.error(problem)


def missing_terminal(machine: Machine, terminal: str) -> str:
    """Why the drive has no such input or output. Empty if it has."""
    if not isinstance(machine.drive, GrblSettings):
        return ""
    wiring, kind = Wiring(machine), "input" if terminal in INPUT_TERMINALS else "output"
    if terminal in wiring.inputs or terminal in wiring.outputs:
        return ""
    return f'no pin of the GRBL board serves the {kind} "{terminal}" (see drive.{kind}s)'


def acceleration_refusal(machine: Machine, acceleration: float) -> str:
    """Why the drive cannot make a move with this acceleration. Empty if it can."""
    limit = machine.limits.acceleration
    if not isinstance(machine.drive, GrblSettings) or acceleration >= limit * (1 - 1e-9):
        return ""
    return f"a GRBL board makes every ramp at up to {limit:g}°/s², and cannot keep to {acceleration:g}°/s²"


def _refusals(
    machine: Machine, settings: GrblSettings, root: Section
) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each with the keys that lead to it."""
    if math.isfinite(machine.limits.jerk):
        yield ("limits", "jerk"), "a GRBL board makes its own ramps, which have no jerk limit"
    if machine.landing.shaped:
        yield ("landing",), '"braking" and "shaper" need a drive that can stream, and GRBL cannot'
    if machine.encoder:
        yield ("encoder",), "a GRBL board reads no encoder"
    if machine.workpiece_clamp:
        yield ("workpiece_clamp",), "a GRBL board would let go of the work at any alarm or reset"
    for path, terminal in _terminals_in_use(machine, root):
        if problem := missing_terminal(machine, terminal):
            yield path, problem
    wiring = Wiring(machine)
    for terminal, pin in settings.inputs:
        if pin == wiring.inputs.get("home"):
            yield ("drive", "inputs", terminal), f'the pin "{pin}" already serves the home switch'
    for output in machine.outputs:
        if output.keep:
            yield ("outputs", output.name, "keep"), "a GRBL board drops its outputs at any alarm or reset"
        if output.inverted and settings.restart:
            yield ("drive", "restart"), f'the inverted output "{output.name}" would come on during a restart'
    if settings.home_by == "cycle" and "home" in wiring.inverted:
        yield ("inputs", "home", "inverted"), "the board's homing cycle goes by its own setting for this, $5"


def _terminals_in_use(machine: Machine, root: Section) -> Iterator[tuple[tuple[str, ...], str]]:
    for section, signals in (("inputs", machine.inputs), ("outputs", machine.outputs)):
        stated = root.optional(section, Value.entries) or {}
        yield from (((section, signal.name), signal.terminal) for signal in signals if signal.name in stated)
    if clamp := machine.clamp:
        yield ("clamp",), "clamp"
        if clamp.close.sensor:
            yield ("clamp", "close", "sensor"), "clamped"
        if clamp.open.sensor:
            yield ("clamp", "open", "sensor"), "unclamped"
        if clamp.pressure_switch:
            yield ("clamp", "pressure_switch"), clamp.pressure_switch.terminal
