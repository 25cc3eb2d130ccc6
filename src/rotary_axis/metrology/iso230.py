"""The figures of ISO 230-2, in arcseconds, and the verdict against a stated tolerance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from rotary_axis.machine.tolerance import Tolerance
from rotary_axis.metrology.readings import Observation, by_target
from rotary_axis.motion.angles import Approach

MEANINGS = {
    "A": "accuracy, both ways",
    "A_up": "accuracy, upwards",
    "A_down": "accuracy, downwards",
    "R": "repeatability, both ways",
    "R_up": "repeatability, upwards",
    "R_down": "repeatability, downwards",
    "B": "largest reversal",
    "B_mean": "mean reversal, up less down",
    "E": "systematic error, both ways",
    "E_up": "systematic error, upwards",
    "E_down": "systematic error, downwards",
    "M": "range of the two-way mean error",
    "index_accuracy": "± index accuracy, both ways",
    "index_accuracy_up": "± index accuracy, upwards",
    "index_accuracy_down": "± index accuracy, downwards",
}
USUAL_RUNS, USUAL_TARGETS = 5, 8


@dataclass(frozen=True)
class Point:
    """The readings of one target in one direction."""

    runs: int
    mean: float
    s: float | None


@dataclass(frozen=True)
class Accuracy:
    points: dict[Approach, dict[float, Point]]
    figures: dict[str, float]
    unavailable: dict[str, str]
    """Why the readings cannot give each of the other figures."""
    notes: tuple[str, ...]

    @property
    def targets(self) -> list[float]:
        return sorted({target for side in self.points.values() for target in side})

    @property
    def digits(self) -> int:
        """As many decimals as suit the largest figure."""
        return 4 if max(self.figures.values()) < 1 else 2


@dataclass(frozen=True)
class Check:
    name: str
    figure: str
    value: float | None
    limit: float
    verdict: str
    """pass, fail or undecided"""


def evaluate(observations: Iterable[Observation]) -> Accuracy:
    taken = list(observations)
    points = {
        way: {target: _point(values) for target, values in by_target(taken, way).items()} for way in Approach
    }
    up, down = points[Approach.UP], points[Approach.DOWN]
    figures: dict[str, float] = {}
    reasons = {}
    for suffix, side in (("_up", [*up.values()]), ("_down", [*down.values()])):
        figures |= _ranges(side, suffix)
        reasons[suffix] = (
            "it needs at least two runs at every target"
            if side
            else f"there are no readings {suffix[1:]}wards"
        )
        if f"A{suffix}" in figures:
            figures[f"R{suffix}"] = 4 * max(point.s or 0.0 for point in side)
    pairs = [(up[target], down[target]) for target in up if target in down]
    reasons[""] = reasons["_up"] if pairs else "it needs readings of a target from both directions"
    if pairs:
        reversals = [a.mean - b.mean for a, b in pairs]
        figures |= _ranges([*up.values(), *down.values()], "")
        figures |= {"B": max(map(abs, reversals)), "B_mean": fmean(reversals)}
        figures["M"] = _range((a.mean + b.mean) / 2 for a, b in pairs)
        if "A" in figures:
            both_ways = (2 * (a.s or 0.0) + 2 * (b.s or 0.0) + abs(a.mean - b.mean) for a, b in pairs)
            figures["R"] = max(*both_ways, figures["R_up"], figures["R_down"])
    unavailable = {
        name: next(reason for suffix, reason in reasons.items() if name.endswith(suffix))
        for name in MEANINGS
        if name not in figures
    }
    return Accuracy(points, figures, unavailable, tuple(_shortcomings(up, down)))


def judge(accuracy: Accuracy, tolerance: Tolerance, lands: Approach | None = None) -> list[Check]:
    """A table that always `lands` in one direction may be tested in that direction alone."""
    figures, checks = accuracy.figures, []
    one_way = lands and not any(side for way, side in accuracy.points.items() if way is not lands)
    suffix = f"_{lands.value}" if lands and one_way else ""
    for name, figure, limit, lesser in (
        ("accuracy", f"A{suffix}", tolerance.accuracy, list(figures)),
        ("repeatability", f"R{suffix}", tolerance.repeatability, ["R", "R_up", "R_down", "B"]),
    ):
        if limit is not None:
            # A figure that cannot be given still fails if one that can never exceed it does.
            least = max(figures.get(other, 0.0) for other in lesser)
            verdict = "fail" if least > limit * 3600 + 1e-6 else "pass" if figure in figures else "undecided"
            checks.append(Check(name, figure, figures.get(figure), limit * 3600, verdict))
    return checks


def _point(values: list[float]) -> Point:
    mean, runs = fmean(values), len(values)
    squares = math.fsum((value - mean) ** 2 for value in values)
    return Point(runs, mean, math.sqrt(squares / (runs - 1)) if runs > 1 else None)


def _range(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[-1] - ordered[0]


def _ranges(points: list[Point], suffix: str) -> dict[str, float]:
    if not points:
        return {}
    systematic = _range(point.mean for point in points)
    figures = {f"E{suffix}": systematic, f"index_accuracy{suffix}": systematic / 2}
    if all(point.s is not None for point in points):
        figures[f"A{suffix}"] = _range(p.mean + sign * 2 * (p.s or 0.0) for p in points for sign in (-1, 1))
    return figures


def _shortcomings(up: dict[float, Point], down: dict[float, Point]) -> Iterable[str]:
    runs = [point.runs for point in (*up.values(), *down.values())]
    if min(runs) < USUAL_RUNS:
        count = str(min(runs)) if min(runs) == max(runs) else f"{min(runs)} to {max(runs)}"
        yield f"runs at each target: {count}; the usual test has {USUAL_RUNS} each way"
    if (targets := len(up.keys() | down.keys())) < USUAL_TARGETS:
        yield f"targets: {targets}; the usual test has at least {USUAL_TARGETS} a turn"
    if up and down and (lone := sorted(up.keys() ^ down.keys())):
        some = ", ".join(f"{target:.10g}°" for target in lone[:5]) + (" and more" if lone[5:] else "")
        yield f"read from one direction only, so that no reversal is known there: {some}"
