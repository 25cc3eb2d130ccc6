"""rotary-axis plan"""

import argparse
import json

from rotary_axis.axis.targets import Pose
from rotary_axis.cli.choices import chosen_machine
from rotary_axis.cli.tables import plural, print_table, print_warnings
from rotary_axis.machine.errors import InputError
from rotary_axis.machine.units import ANGLE, parse_quantity
from rotary_axis.program.gcode.program import GcodeProgram
from rotary_axis.program.plan import Planner
from rotary_axis.program.reader import load_program
from rotary_axis.program.report import target_json


def execute(options: argparse.Namespace) -> int:
    chosen = chosen_machine(options)
    machine = chosen.machine
    program = load_program(options.program, machine)
    try:
        start = parse_quantity(options.start or "0", ANGLE)
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
    if options.start and machine.travel and start not in machine.travel:
        raise InputError(f"--start: {options.start} is outside the travel of {machine.travel}")
    if isinstance(program, GcodeProgram):
        # With no --start, from where a run would begin: after homing, if it homes.
        if options.start or not program.homes:
            program = program.starting_at(Pose(start), program.clamped)
        return _plan_gcode(program, chosen.warnings, options.json)
    planner = Planner(machine, Pose(start), clamped=machine.clamp is not None)
    moves = list(planner.moves(program))

    if options.json:
        entries = [
            {"line": move.line, **target_json(move.target), "duration_s": round(move.duration_s, 9)}
            for move in moves
        ]
        answer = {"duration_s": round(planner.duration_s, 6), "warnings": chosen.warnings, "moves": entries}
        print(json.dumps(answer))
        return 0
    print_table(
        ("move", "line", "target (deg)", "counts", "commanded", "approach", "time (s)"),
        (
            (
                *(str(number), str(move.line), f"{float(move.target.angle):.5f}", str(move.target.counts)),
                *(str(move.target.command_counts), move.target.approach.value, f"{move.duration_s:.3f}"),
            )
            for number, move in enumerate(moves, 1)
        ),
    )
    print(f"\n{plural(len(moves), 'move')} in {planner.duration_s:.3f} s, without homing or sensor waits")
    return 0


def _plan_gcode(program: GcodeProgram, warnings: list[str], as_json: bool) -> int:
    # Imported late, so that a YAML program does not wait for numpy.
    from rotary_axis.cli.plan_gcode import print_json, print_text
    from rotary_axis.program.gcode.plan import GcodePlan

    plan = GcodePlan(program)
    print_warnings(program.warnings())
    if as_json:
        print_json(plan, warnings + program.warnings())
    else:
        print_text(plan)
    return 0
