"""Works a program through without moving anything. Every run does this first, to refuse a bad one whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from rotary_axis.axis.commands import Home, MoveCommand, RefusedError, SetClamp, Target
from rotary_axis.axis.targets import Pose, check_clamp, home_target, limits_for, resolve, target_at
from rotary_axis.machine.errors import InputError
from rotary_axis.machine.model import Limits, Machine
from rotary_axis.motion.profile import ProfileError, plan_move
from rotary_axis.program.model import Dwell, Program


@dataclass(frozen=True)
class PlannedMove:
    line: int
    target: Target
    duration_s: float


class Planner:
    """Times count the delays that the machine states. How long a sensor or an input takes is not known."""

    def __init__(self, machine: Machine, pose: Pose, clamped: bool) -> None:
        self.duration_s = 0.0
        self._machine = machine
        self._pose = pose
        self._clamped = clamped

    def moves(self, program: Program, checkpoint: Callable[[], None] = lambda: None) -> Iterator[PlannedMove]:
        """Raise InputError at the first step that the axis would refuse.

        A long program takes minutes, so `checkpoint` is called now and then, and may raise.
        """
        for number, step in enumerate(program, 1):
            if number % 1000 == 0:
                checkpoint()
            action = step.action
            try:
                if isinstance(action, MoveCommand):
                    move = PlannedMove(step.line, *self._move(action))
                    self.duration_s += move.duration_s
                    yield move
                elif isinstance(action, Dwell):
                    self.duration_s += action.duration_s
                elif isinstance(action, Home):
                    check_clamp(self._machine, self._clamped)
                    target = home_target(self._machine, self._pose)
                    self._pose = Pose(target.angle, target.approach)
                elif isinstance(action, SetClamp) and (clamp := self._machine.clamp):
                    if action.closed or self._clamped:
                        self.duration_s += (clamp.close if action.closed else clamp.open).delay_s
                    self._clamped = action.closed
            except (RefusedError, ProfileError) as refusal:
                raise InputError(f"{program.file}:{step.line}: move refused: {refusal}") from None

    def count_moves(self, program: Program, checkpoint: Callable[[], None] = lambda: None) -> int:
        return sum(1 for _ in self.moves(program, checkpoint))

    def _move(self, command: MoveCommand) -> tuple[Target, float]:
        machine, pose = self._machine, self._pose
        check_clamp(machine, self._clamped)
        target = resolve(machine, pose, command)
        limits = limits_for(machine, command.pace).scaled(float(machine.counts_per_degree))
        counts = target.command_counts - target_at(machine, pose.angle, pose.approach).command_counts
        duration_s = _motion_time(abs(counts), limits) + machine.settle.delay_s
        if machine.clamp and self._clamped:
            duration_s += machine.clamp.open.delay_s + machine.clamp.close.delay_s
        self._pose = Pose(target.angle, target.approach, pose.homed)
        return target, duration_s


@lru_cache(maxsize=1024)
def _motion_time(counts: int, limits: Limits) -> float:
    return plan_move(counts, limits).duration_s
