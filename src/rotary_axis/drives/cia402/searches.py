"""Finding a switch: with the touch probes for the axis's homing, or by the drive's own."""

from collections.abc import Iterator

from canopen.profiles.p402 import Homing

from rotary_axis.drives.cia402.errors import DriveError
from rotary_axis.drives.cia402.link import Report, Steps
from rotary_axis.drives.cia402.profiles import Move, Progress, move
from rotary_axis.drives.cia402.servo import HOMING, RUN, START, Servo, whole
from rotary_axis.drives.drive import Feedback, Latch, Trigger
from rotary_axis.machine.drives.cia402 import Cia402Settings

_ENABLE, _CONTINUOUS, _MOTOR_INDEX = 0x01, 0x02, 0x04
_EDGES = {True: ("rising", 0x10, 0x02), False: ("falling", 0x20, 0x04)}
"""Its name, its bit in the function, and its bit in the status."""
_SECOND_PROBE = 8
_A_LITTLE_OVER_A_TURN = 370
_ATTAINED, _FAILED = 0x1000, 0x2000
_MOST_MISSED_LOOKS = 3


def seek(servo: Servo, goal: Move, feedback: Feedback) -> Steps[None]:
    """A move that its trigger cuts short. Probe 1 has the home switch, and probe 2 the zero pulse."""
    trigger, link = goal.trigger, servo.link
    assert trigger
    servo.odometer.forget_history()
    probes = _Probes(servo, trigger, feedback, 1 if goal.counts > servo.counts else -1)
    yield from link.write("touch probe function", 0)
    yield from link.write("touch probe function", probes.function)
    watch = probes.watch()
    next(watch, None)
    for _ in move(servo, goal, lambda: feedback.latch is not None):
        next(watch, None)
        yield
    # An edge just before the end of the move is still on its way.
    looks = probes.looks
    while probes.looks < looks + 2 and next(watch, False) is None:
        yield


class _Probes:
    def __init__(self, servo: Servo, trigger: Trigger, feedback: Feedback, direction: int) -> None:
        self._servo, self._trigger, self._feedback, self._direction = servo, trigger, feedback, direction
        machine = servo.machine
        inverted = {signal.terminal for signal in machine.inputs if signal.inverted}
        on_table = bool(machine.encoder and machine.encoder.on_table)
        self._switch = _EDGES[trigger.level != (trigger.terminal in inverted)]
        self._pulse = _EDGES["zero" not in inverted]
        self.function = _ENABLE | self._switch[1]
        if trigger.then_zero_pulse:
            # It runs from the start, as a pulse could follow the switch sooner than it could be armed.
            source = 0 if on_table else _MOTOR_INDEX
            self.function |= (_ENABLE | _CONTINUOUS | source | self._pulse[1]) << _SECOND_PROBE
        self.looks = self._missed = 0

    def watch(self) -> Iterator[None]:
        counts = yield from self._find_switch()
        while self._trigger.then_zero_pulse:
            pulse = yield from self._look(2, self._pulse)
            if pulse is not None and (pulse - counts) * self._direction >= 0:
                counts = pulse
                break
        self._feedback.latch = self._servo.odometer.latch_at(counts)

    def _find_switch(self) -> Steps[int]:
        trigger, servo = self._trigger, self._servo
        while (trigger.terminal in self._feedback.inputs) != trigger.level:
            if trigger.terminal == "home":
                while (counts := (yield from self._look(1, self._switch))) is None:
                    self._check_wiring()
                return counts
            yield from servo.next_report()
            self.looks += 1
        return servo.odometer.actual

    def _check_wiring(self) -> None:
        self._missed = self._missed + 1 if ("home" in self._feedback.inputs) == self._trigger.level else 0
        if self._missed > _MOST_MISSED_LOOKS:
            raise DriveError("saw the home switch, but its touch probe 1 did not (give both the same input)")

    def _look(self, probe: int, edge: tuple[str, int, int]) -> Steps[int | None]:
        link, counts = self._servo.link, None
        if (yield from link.read("touch probe status")) >> _SECOND_PROBE * (probe - 1) & edge[2]:
            counts = self._servo.odometer.counts_at((yield from link.read(f"touch probe {probe} {edge[0]}")))
        self.looks += 1
        return counts


def home(servo: Servo) -> Steps[Latch]:
    """The drive's own homing, which ends with its position at zero on the home edge."""
    machine, link = servo.machine, servo.link
    homing, scale = machine.homing, float(machine.counts_per_degree)
    assert homing
    assert isinstance(machine.drive, Cia402Settings)
    assert machine.drive.homing_method
    yield from link.write("homing method", machine.drive.homing_method)
    yield from link.write("homing search speed", whole(homing.velocity * scale))
    yield from link.write("homing latch speed", whole(homing.latch_velocity * scale))
    yield from link.write("homing acceleration", whole(servo.limits.acceleration))
    yield from link.write("home offset", 0)
    yield from servo.enter_mode(HOMING)
    servo.step_filter = lambda report, step: _without_the_reset(servo, report, step, homing.velocity * scale)
    link.controlword = RUN | START
    yield from servo.confirm_controlword()

    reach = float(_A_LITTLE_OVER_A_TURN + (machine.encoder_turn if homing.zero_pulse else 0))
    if machine.travel:
        reach = min(reach, float(machine.travel.most - machine.travel.least + homing.back_off))
    start, progress, (mask, homed) = servo.counts, Progress(servo), Homing.STATES["TARGET REACHED"]
    while servo.report.status & mask != homed:
        if servo.report.status & _FAILED or progress.has_ceased():
            raise DriveError(f"gave up its homing by method {machine.drive.homing_method}", True)
        if abs(servo.counts - start) > reach * scale:
            raise DriveError(f'did not find the home switch within {reach:g}° (check input "home")', True)
        yield
    latch = servo.odometer.latch_at(servo.odometer.counts_at(0))
    yield from servo.halt()
    return latch


def _without_the_reset(servo: Servo, report: Report, step: int, speed: float) -> int:
    """The drive's position jumps when it is homed. The motor's true step is then judged by its speed."""
    gap_s = servo.link.sync_gaps_s[-1]
    if (
        report.status & ~servo.report.status & _ATTAINED
        or abs(step) > 2 * speed * max(servo.link.sync_gaps_s) + 2
    ):
        return round(servo.odometer.sense * (report.velocity + servo.report.velocity) / 2 * gap_s)
    return step
