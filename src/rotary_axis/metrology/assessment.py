"""A test's figures, set against what is known of its machine."""

from dataclasses import dataclass, replace

from rotary_axis.machine.model import Machine
from rotary_axis.metrology.cycle import blind_spots
from rotary_axis.metrology.identity import check_machine, landing_side
from rotary_axis.metrology.iso230 import Accuracy, Check, evaluate, judge
from rotary_axis.metrology.readings import Readings


@dataclass(frozen=True)
class Assessment:
    readings: Readings
    accuracy: Accuracy
    checks: list[Check]
    warnings: list[str]

    @property
    def verdict(self) -> str | None:
        """The worst of the checks. None with no tolerance."""
        verdicts = {check.verdict for check in self.checks}
        return next((verdict for verdict in ("fail", "undecided", "pass") if verdict in verdicts), None)


def assess(readings: Readings, machine: Machine | None) -> Assessment:
    accuracy, conditions = evaluate(readings.observations), readings.conditions
    warnings, checks = [*readings.notes, *accuracy.notes], []
    if conditions.measured_by == "table_encoder" and conditions.compensation in (
        "closed_loop",
        "calibration",
    ):
        warnings.append("the encoder may be judging its own corrections; its own error is not in the figures")
    if machine:
        check_machine(readings, machine)
        checks = judge(accuracy, machine.tolerance, landing_side(machine))
        if conditions.measured_by == "motor_encoder":  # It can show a failure, and no more.
            checks = [replace(c, verdict="undecided") if c.verdict == "pass" else c for c in checks]
        warnings += blind_spots(machine, accuracy.targets)
        if not checks:
            warnings.append(f'{machine.name} has no "tolerance" section, so there is no pass or fail')
        if conditions.measured_by == "table_encoder":
            count = float(3600 * machine.encoder_count)
            warnings += (
                [f"one count of the encoder is {count:.3g} arcsec; it cannot show less"] if count else []
            )
    return Assessment(readings, accuracy, checks, warnings)
