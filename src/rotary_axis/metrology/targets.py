"""Chooses the targets of a test."""

import math
import random
from fractions import Fraction

import numpy as np

from rotary_axis.machine.model import Machine
from rotary_axis.metrology.harmonics import design
from rotary_axis.metrology.orders import orders_of
from rotary_axis.motion.angles import nearest_count

_TRIES, _ROUNDS = 24, 3


def usual_count(machine: Machine) -> int:
    """Enough to fit each order of the gear train, and to check the fit."""
    return 2 * len(orders_of(machine)) + 18


def uneven_targets(machine: Machine, count: int, least: Fraction, most: Fraction) -> list[Fraction]:
    """One target in each of `count` equal arcs, placed so that together they tell the gears' orders apart.

    Each is a whole count, so that the test sees the mechanism and not the rounding. The same arguments
    always give the same targets, which is what lets a test resume.
    """
    draw, arc = random.Random(count).random, float(most - least) / count
    tries = np.array(
        [[float(least) + arc * (place + 0.9 * draw()) for _ in range(_TRIES)] for place in range(count)]
    )
    tries[0] = float(least)
    if machine.travel:
        tries[-1] = float(most)
    orders = [float(order.cycles) for order in orders_of(machine)][: max(3, (count - 3) // 2)]
    rows = design(tries.ravel(), orders).reshape(count, _TRIES, -1)
    picks = [0] * count
    information = rows[:, 0].T @ rows[:, 0] + 1e-3 * np.eye(rows.shape[2])
    # Each target in turn goes where the others leave the fit least certain: a D-optimal exchange.
    for place in [*range(count)] * _ROUNDS:
        options = rows[place]
        information -= np.outer(options[picks[place]], options[picks[place]])
        doubt = (options * np.linalg.solve(information, options.T).T).sum(axis=1)
        picks[place] = int(doubt.round(6).argmax())
        information += np.outer(options[picks[place]], options[picks[place]])
    density = machine.counts_per_degree
    first, last = math.ceil(least * density), math.floor(most * density)
    counts = (nearest_count(Fraction(tries[place, pick]) * density) for place, pick in enumerate(picks))
    return sorted({min(max(each, first), last) / density for each in counts})
