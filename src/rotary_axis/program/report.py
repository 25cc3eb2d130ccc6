"""What a run reports, and its form in JSON."""

from dataclasses import dataclass
from typing import Any

from rotary_axis.axis.commands import Outcome, Target

Json = dict[str, Any]

_STATUS = {Outcome.DONE: "completed", Outcome.STOPPED: "cancelled"}


@dataclass(frozen=True)
class MoveReport:
    number: int
    line: int
    target: Target
    duration_s: float
    measured_deg: float | None
    measured_by: str

    @property
    def error_arcsec(self) -> float | None:
        return None if self.measured_deg is None else (self.measured_deg - float(self.target.angle)) * 3600

    def to_json(self) -> Json:
        return {
            "line": self.line,
            **target_json(self.target),
            "duration_s": _rounded(self.duration_s, 6),
            "measured_deg": _rounded(self.measured_deg, 9),
            "error_arcsec": _rounded(self.error_arcsec, 4),
            "measured_by": self.measured_by,
        }


@dataclass(frozen=True)
class RunSummary:
    outcome: Outcome
    message: str = ""
    moves_done: int = 0
    duration_s: float = 0.0
    measured_by: str = "none"

    @property
    def status(self) -> str:
        return _STATUS.get(self.outcome, "fault")

    def to_json(self) -> Json:
        return {
            "status": self.status,
            "message": self.message,
            "duration_s": _rounded(self.duration_s, 6),
            "measured_by": self.measured_by,
        }


def target_json(target: Target) -> Json:
    return {
        "target_deg": float(target.angle),
        "target_counts": target.counts,
        "command_counts": target.command_counts,
        "approach": target.approach.value,
    }


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # The sum turns -0.0 into 0.0.
