"""What one move from rest to rest does, and how long it turns."""

from functools import lru_cache

from rotary_axis.axis.commands import MoveCommand, Target
from rotary_axis.axis.targets import Pose, limits_for, overrun_for, resolve, target_at
from rotary_axis.machine.landing import Landing
from rotary_axis.machine.model import Limits, Machine
from rotary_axis.motion.landing import LandingMove


def time_move(machine: Machine, pose: Pose, command: MoveCommand) -> tuple[Target, float]:
    """Without settling or the clamp. Raise RefusedError or ProfileError as the axis would."""
    target, scale = resolve(machine, pose, command), float(machine.counts_per_degree)
    limits, duration_s = limits_for(machine, command.pace).scaled(scale), 0.0
    counts = target_at(machine, pose.angle, pose.approach).command_counts
    for stop in filter(None, (overrun_for(machine, pose, target), target)):
        distance, counts = abs(stop.command_counts - counts), stop.command_counts
        duration_s += _motion_time(distance, limits, machine.landing, scale)
    return target, duration_s


@lru_cache(maxsize=1024)
def _motion_time(counts: int, limits: Limits, landing: Landing, scale: float) -> float:
    return LandingMove(counts, limits, landing, scale).duration_s if counts else 0.0
