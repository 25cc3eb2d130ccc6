"""The commands of a robot cell."""

import argparse
from pathlib import Path

from rotary_axis.cli.arguments.flags import NewCommand, add_report, add_table

_MOST = 10**9


def add_commands(command: NewCommand) -> None:
    cell = command("cell", "Run a robot cell. It is simulated unless --port or --attach is given.")
    cell.add_argument("cell", metavar="CELL", help="a cell file, or a shipped cell's name")
    order = cell.add_mutually_exclusive_group(required=True)
    order.add_argument("--parts", type=_count, metavar="N", help="load this many; 0 only runs the dial empty")
    order.add_argument("--resume", action="store_true", help="load as many as were still to be loaded")
    order.add_argument(
        "--resolve",
        metavar="STATION=VERDICT",
        help="say of doubtful work: done, redo or reject; nothing moves",
    )
    cell.add_argument("--cycles", type=_count, metavar="N", help="stop after this many cycles")
    cell.add_argument("--state", type=Path, metavar="FILE", help="keep the part records in this database")
    add_table(cell, machine_required=False)
    add_report(cell)

    holds = command("holds", "List the holds on a table, or clear one. Nothing moves.")
    table = holds.add_mutually_exclusive_group(required=True)
    table.add_argument("--attach", metavar="NAMESPACE", help="of the driver that runs there")
    table.add_argument("--port", metavar="DEVICE", help="as stored for this port, while no driver runs")
    holds.add_argument("--clear", metavar="NAME", help="drop this hold, once you have seen that all is clear")
    holds.add_argument("--open-network", action="store_true", help="look for the driver on other hosts too")


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 10 and int(text) <= _MOST):
        raise argparse.ArgumentTypeError(f'expected a whole number from 0 to {_MOST}, not "{text}"')
    return int(text)
