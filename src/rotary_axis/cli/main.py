"""The command line: arguments, and the exit codes 0 (done), 1 (it ran and failed) and 2 (bad input)."""

import argparse
import importlib
import io
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from rotary_axis.machine.errors import InputError, RunError

_WHEELS_MARK = "_ROS_WHEELS_BOOTSTRAP_COMPLETE"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}; see {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="rotary-axis", description="Control a geared rotary table.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    machine_help = "a machine file, or a shipped machine's name"

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # No abbreviations: one that works today could mean another flag tomorrow.
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        return added

    def program_command(name: str, summary: str) -> argparse.ArgumentParser:
        added = command(name, summary)
        added.add_argument("program", metavar="PROGRAM", help="a program file, or a shipped program's name")
        added.add_argument("--machine", required=True, metavar="M", help=machine_help)
        return added

    run = program_command("run", "Run a program. The table is simulated unless --port or --attach is given.")
    table = run.add_mutually_exclusive_group()
    table.add_argument("--fast", action="store_true", help="simulate in simulated time, without ROS")
    table.add_argument("--port", metavar="DEVICE", help="drive the real board on this serial port")
    table.add_argument("--attach", metavar="NAMESPACE", help="use the nodes that already run there")
    run.add_argument("--physics", choices=["builtin", "gazebo"], help="the physics of the simulated table")
    run.add_argument("--record", type=Path, metavar="FILE", help="save each move as it ends, as JSON Lines")
    run.add_argument(
        "--open-network", action="store_true", help="let the command's nodes be reached from other hosts"
    )

    plan = program_command("plan", "Show what run would do. Nothing moves.")
    plan.add_argument("--start", metavar="DEG", help="the angle to start from (default: 0)")

    urdf = command("urdf", "Print the table's URDF, with its ros2_control block.")
    urdf.add_argument("machine", metavar="M", help=machine_help)
    urdf.add_argument("--joint", default="table_joint", help="the drive joint's name")
    urdf.add_argument("--prefix", default="", help="put this before the name of each link")
    urdf.add_argument("--namespace", default="/", help="where the driver node runs")
    urdf.add_argument(
        "--hardware",
        choices=["driver", "gazebo_ros", "ros_gz", "none"],
        default="driver",
        help="what ros2_control commands",
    )
    urdf.add_argument("--figures", action="store_true", help="print the figures for the xacro macro instead")

    doctor = command("doctor", "Say what answers on a port, and whether a machine fits it. Nothing moves.")
    doctor.add_argument("--port", required=True, metavar="DEVICE", help="the drive's port")
    doctor.add_argument("--machine", metavar="M", help=machine_help)
    doctor.add_argument("--watch", action="store_true", help="show the inputs live, until Ctrl-C")

    setup = command("setup-gazebo", "Get Gazebo Classic ready for --physics gazebo.")
    setup.add_argument("--mirror", metavar="URL", help="a Debian mirror that has Debian 11")
    return parser


def _with_start_joined(arguments: Sequence[str]) -> list[str]:
    """argparse would take a negative angle with a unit, such as -10deg, for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-1:] == ["--start"] and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _leave_foreign_ros() -> None:
    """Start again if the library path was inherited from another venv's ROS wheels.

    The wheels set that path once, and mark the environment so that child processes skip the step.
    """
    own_libraries = Path(sys.prefix, "lib")
    on_path = str(own_libraries) in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    if _WHEELS_MARK in os.environ and not on_path and (own_libraries / "librcl.so").exists():
        environment = {k: v for k, v in os.environ.items() if k not in (_WHEELS_MARK, "LD_LIBRARY_PATH")}
        os.execve(sys.executable, sys.orig_argv, environment)


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _leave_foreign_ros()
    arguments = _with_start_joined(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        options = _parser().parse_args(arguments)
        # Imported late, so that plan does not wait for the simulator or for ROS.
        module = importlib.import_module(f"rotary_axis.cli.{options.command.replace('-', '_')}")
        code: int = module.execute(options)
        sys.stdout.flush()
        return code
    except InputError as error:
        return _fail(arguments, 2, "bad_input", str(error))
    except RunError as error:
        return _fail(arguments, 1, "fault", str(error))
    except KeyboardInterrupt:
        return _fail(arguments, 1, "cancelled", "cancelled")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("ROTARY_AXIS_DEBUG"):
            raise
        message = f"internal error: {error!r}; set ROTARY_AXIS_DEBUG=1 to see where"
        return _fail(arguments, 1, "fault", message)


def _fail(arguments: Sequence[str], code: int, status: str, message: str) -> int:
    print(message, file=sys.stderr)
    if "--json" in arguments:
        print(json.dumps({"status": status, "message": message}))
    return code


if __name__ == "__main__":
    raise SystemExit(main())
