"""Least squares for periodic errors: which orders the targets resolve, and which the readings show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rotary_axis.metrology.orders import Order

Array = NDArray[np.float64]
Span = tuple[float, float]

_MAX_LEVERAGE = 10.0
"""How much a fit may magnify the variance of the readings, at any angle where it will be used."""
_SPARE_TARGETS = 2
_FLOOR_ARCSEC = 0.005
_EXPECTED_P, _UNEXPECTED_P = 0.01, 1e-7
"""The chance that noise alone would show an order as clearly. The search tries many, so it asks more."""
_SEARCHED = [float(cycles) for cycles in range(1, 181)]


@dataclass(frozen=True)
class Series:
    """The mean errors in one direction, in arcseconds."""

    targets: Array
    angles: Array
    """Where the table truly stood."""
    errors: Array

    def without(self, targets: Sequence[float]) -> "Series":
        kept = ~np.isin(self.targets, targets)
        return Series(self.targets[kept], self.angles[kept], self.errors[kept])


def design(angles: Array, orders: Sequence[float]) -> Array:
    """A column of ones, then a sine and a cosine for each order."""
    phases = np.radians(np.outer(angles, orders))
    waves = np.stack([np.sin(phases), np.cos(phases)], axis=2).reshape(len(angles), 2 * len(orders))
    return np.hstack([np.ones((len(angles), 1)), waves])


def solve(series: Series, orders: Sequence[float]) -> Array:
    return np.asarray(np.linalg.lstsq(design(series.angles, orders), series.errors, rcond=None)[0], float)


def resolves(angles: Array, orders: Sequence[float], span: Span | None) -> bool:
    """Whether a fit at these targets holds all over a span, or in every turn if there is none."""
    if orders and len(angles) < 1 + 2 * len(orders) + _SPARE_TARGETS:
        return False
    least, most = span or (0.0, 360e3)
    # Steps of the golden ratio fall into the rhythm of no order.
    probes = least + (most - least) * (np.arange(300) * (math.sqrt(5) - 1) / 2 % 1)
    _, sizes, axes = np.linalg.svd(design(angles, orders), full_matrices=False)
    leverage = ((design(probes, orders) @ axes.T / np.maximum(sizes, 1e-7)) ** 2).sum(axis=1)
    return bool(leverage.max() <= _MAX_LEVERAGE and sizes[-1] > 1e-3)


def sort_out(
    targets: Sequence[Array], orders: Sequence[Order], span: Span | None
) -> tuple[list[float], dict[Order, str]]:
    """The orders that each direction's targets resolve, the likeliest first, and why not the others."""
    resolved: list[float] = []
    unresolved = {}
    for order in orders:
        failing = [each for each in targets if not resolves(each, [*resolved, float(order.cycles)], span)]
        if failing:
            unresolved[order] = _why_not(failing[0], float(order.cycles), resolved)
        else:
            resolved.append(float(order.cycles))
    return resolved, unresolved


def select(
    sides: Sequence[Series], expected: Sequence[float], span: Span | None, search: bool
) -> list[float]:
    """The expected orders that stand out from the noise, and with `search` any whole order that does."""
    chosen = _prune(sides, list(expected), expected)
    for _ in range(2 * len(expected) + 6):
        others = [o for o in dict.fromkeys((*expected, *(_SEARCHED if search else ()))) if o not in chosen]
        squares, freedom = _misfit(sides, chosen)
        gains = sum((_gains(side, chosen, others) for side in sides), np.zeros(len(others)))
        for place in np.argsort(-gains.round(6), kind="stable")[:5]:
            order = others[place]
            chance = _chance(squares, squares - gains[place], freedom - 2 * len(sides), len(sides))
            if chance < (_EXPECTED_P if order in expected else _UNEXPECTED_P) and all(
                resolves(side.angles, [*chosen, order], span) for side in sides
            ):
                chosen = _prune(sides, [*chosen, order], expected)
                break
        else:
            break
    return sorted(chosen)


def _why_not(angles: Array, order: float, resolved: Sequence[float]) -> str:
    waves = np.exp(1j * np.radians(angles) * order)
    for other in (0.0, *resolved):
        twin = np.exp(1j * np.radians(angles) * other)
        if max(abs(np.mean(waves * twin)), abs(np.mean(waves / twin))) > 0.95:
            return (
                f"it looks like order {other:g} at these targets"
                if other
                else ("every target meets it at about the same phase")
            )
    return "the targets are too few, or too regular"


def _misfit(sides: Sequence[Series], orders: Sequence[float]) -> tuple[float, int]:
    """The sum of the squared residuals, and its degrees of freedom."""
    squares = sum(
        float(((side.errors - design(side.angles, orders) @ solve(side, orders)) ** 2).sum())
        for side in sides
    )
    return squares, sum(len(side.angles) - 1 - 2 * len(orders) for side in sides)


def _chance(before: float, after: float, freedom: int, sides: int) -> float:
    """The F-test for one more order, which has a closed form for two and for four parameters."""
    if freedom <= 0:
        return 1.0
    floor = freedom * _FLOOR_ARCSEC**2
    share = min(1.0, (max(after, 0.0) + floor) / (before + floor))
    return float(share ** (freedom / 2) * (1 + (sides - 1) * freedom / 2 * (1 - share)))


def _prune(sides: Sequence[Series], orders: list[float], expected: Sequence[float]) -> list[float]:
    while orders:
        squares, freedom = _misfit(sides, orders)
        doubts = {
            order: _chance(_misfit(sides, [o for o in orders if o != order])[0], squares, freedom, len(sides))
            / (_EXPECTED_P if order in expected else _UNEXPECTED_P)
            for order in reversed(orders)
        }
        if doubts[weakest := max(doubts, key=doubts.__getitem__)] < 1:
            break
        orders = [order for order in orders if order != weakest]
    return orders


def _gains(side: Series, chosen: Sequence[float], others: Sequence[float]) -> Array:
    """By how much each other order would lower the squared residuals."""
    basis = np.linalg.qr(design(side.angles, chosen))[0]
    waves = design(side.angles, others)[:, 1:]
    waves -= basis @ (basis.T @ waves)
    sines, cosines = waves[:, 0::2], waves[:, 1::2]
    ss, cc, sc = (sines**2).sum(axis=0), (cosines**2).sum(axis=0), (sines * cosines).sum(axis=0)
    s, c, determinant = side.errors @ sines, side.errors @ cosines, ss * cc - sc**2
    gains = (cc * s**2 - 2 * sc * s * c + ss * c**2) / np.maximum(determinant, 1e-9)
    return np.where(determinant > 1e-9, gains, 0.0)
