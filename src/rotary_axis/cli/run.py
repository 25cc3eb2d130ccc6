"""rotary-axis run"""

import argparse
import json
import math
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from rotary_axis.axis.commands import Outcome
from rotary_axis.axis.targets import Pose
from rotary_axis.cli.progress import RunProgress
from rotary_axis.cli.tables import plural, print_table
from rotary_axis.drives.kinds import check_port
from rotary_axis.machine.errors import InputError
from rotary_axis.machine.files import read_file
from rotary_axis.machine.reader import parse_machine
from rotary_axis.program.local_axis import LocalAxis
from rotary_axis.program.plan import Planner
from rotary_axis.program.reader import parse_program
from rotary_axis.program.record import RunRecord, recorded
from rotary_axis.program.report import MoveReport, RunSummary
from rotary_axis.program.sequencer import Sequencer
from rotary_axis.sim.gazebo.install import find_gazebo
from rotary_axis.sim.rig import SimulatedRig

_SOURCES = {
    "simulation": "measured in simulation, not on a real table",
    "instrument": "measured by an instrument",
    "table_encoder": "measured by the table encoder",
    "motor_encoder": "measured by the motor encoder, which cannot see backlash or gear error",
}


def execute(options: argparse.Namespace) -> int:
    machine_file = read_file(options.machine, "machine")
    machine, simulation = parse_machine(*machine_file)
    program_file = read_file(options.program, "program")
    program = parse_program(*program_file, machine)
    simulated = options.port is None and options.attach is None
    if options.physics and not simulated:
        raise InputError("--physics is for a simulated table, and does not go with --port or --attach")
    physics = options.physics or "builtin"
    if physics == "gazebo":
        find_gazebo().library("lockstep")
    if options.port is not None:
        options.port = check_port(machine, options.port)
    if options.attach is None and not options.fast:
        # The sequencer checks too, but by then the port is open, and opening it resets an Arduino.
        Planner(machine, Pose(homed=machine.homing is None), machine.clamp is not None).count_moves(program)

    record = (
        RunRecord(options.record, program.file, machine, sync=not options.fast) if options.record else None
    )
    moves: list[MoveReport] = []
    with _cancellation() as cancelled, RunProgress(quiet=options.json) as progress:

        def on_move(move: MoveReport) -> None:
            moves.append(move)
            if record:
                record.add(move)
            progress.show_move(move)

        def run_fast() -> RunSummary:
            with closing(SimulatedRig(machine, simulation, physics)) as rig:
                client = LocalAxis(rig, cancelled)
                sequencer: Sequencer = Sequencer(
                    machine, client, on_move, lambda step: progress.set_total(sequencer.moves_total)
                )
                return sequencer.run(program)

        def run_nodes() -> RunSummary:
            # Imported late: ROS takes a while to load, and --fast does without it.
            from rotary_axis.cli.ros_run import Job, run_through_nodes

            job = Job(machine, machine_file[1], *program_file, physics, on_move, progress, cancelled)
            return run_through_nodes(job, options.port, options.attach, options.open_network)

        summary = recorded(record, run_fast if options.fast else run_nodes)

    if summary.message:
        print(f"{summary.status}: {summary.message}", file=sys.stderr)
    resolution_arcsec = None
    if machine.encoder and summary.measured_by.endswith("encoder"):
        resolution_arcsec = float(3600 * machine.encoder_turn / machine.encoder.counts_per_turn)
    if options.json:
        entries = [move.to_json() for move in moves]
        print(json.dumps(summary.to_json() | {"resolution_arcsec": resolution_arcsec, "moves": entries}))
    else:
        _print_report(summary, moves)
        if resolution_arcsec and moves:
            print(f"one count of that encoder is {resolution_arcsec:.3g} arcsec; it cannot show less")
    return 0 if summary.outcome is Outcome.DONE else 1


@contextmanager
def _cancellation() -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C and its kin into a request to brake. Pressing it again does not cut the braking short."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, frame: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if not (number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN)  # As under nohup.
    }
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _print_report(summary: RunSummary, moves: list[MoveReport]) -> None:
    if moves:
        print_table(
            ("move", "target (deg)", "counts", "measured (deg)", "error (arcsec)"),
            (
                (
                    *(str(move.number), f"{float(move.target.angle):.5f}", str(move.target.counts)),
                    "-" if move.measured_deg is None else f"{move.measured_deg:.5f}",
                    "-" if move.error_arcsec is None else f"{round(move.error_arcsec, 1) + 0.0:+.1f}",
                )
                for move in moves
            ),
        )
        print()
    print(f"{summary.status}: {plural(len(moves), 'move')} in {summary.duration_s:.2f} s")
    errors = [move.error_arcsec for move in moves if move.error_arcsec is not None]
    if errors:
        rms = math.sqrt(sum(error**2 for error in errors) / len(errors))
        largest = max(map(abs, errors))
        print(f"largest error {largest:.1f} arcsec, RMS {rms:.1f}; {_SOURCES[summary.measured_by]}")
    elif moves:
        print("the error was not measured: the table has no encoder, and no instrument watched it")
