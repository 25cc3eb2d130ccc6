"""Moves that end gently: a soft final braking, and input shaping."""

import math
from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

from rotary_axis.machine.landing import Landing, Shaper
from rotary_axis.machine.model import Limits
from rotary_axis.motion.profile import AT_REST, Profile, Sample, plan_move, plan_ramp


class _Piece(NamedTuple):
    time_s: float
    position: float
    profile: Profile


def impulses(shaper: Shaper | None) -> list[tuple[float, float]]:
    """Delays and weights of the ZVD shaper. It costs one period, and forgives a frequency that is 15% off."""
    if shaper is None:
        return [(0.0, 1.0)]
    root = math.sqrt(1 - shaper.damping_ratio**2)
    decay, half_s = math.exp(-math.pi * shaper.damping_ratio / root), 0.5 / (shaper.frequency_hz * root)
    return [(n * half_s, weight / (1 + decay) ** 2) for n, weight in enumerate((1, 2 * decay, decay**2))]


class LandingMove:
    """From rest to rest. Distance and limits are in counts, of which `scale` make a degree."""

    def __init__(self, distance: int, limits: Limits, landing: Landing, scale: float) -> None:
        self.distance = distance
        self._braking, self._scale = landing.braking, scale
        self._impulses = impulses(landing.shaper)
        self._pieces: list[_Piece] = []
        self._append(0.0, 0.0, self._plan(AT_REST, limits))

    @property
    def duration_s(self) -> float:
        return self._unshaped_end_s + self._impulses[-1][0]

    def at(self, time_s: float) -> float:
        return sum(weight * self._unshaped(time_s - delay_s).position for delay_s, weight in self._impulses)

    def change_limits(self, time_s: float, limits: Limits) -> None:
        """From a time on. A move that is too near its end to change goes on as it is."""
        start = self._unshaped(time_s)
        if time_s < self._unshaped_end_s and (profiles := self._plan(start, limits)):
            self._pieces = [piece for piece in self._pieces if piece.time_s < time_s]
            self._append(time_s, start.position, profiles)

    @property
    def _unshaped_end_s(self) -> float:
        return self._pieces[-1].time_s + self._pieces[-1].profile.duration_s

    def _unshaped(self, time_s: float) -> Sample:
        if time_s <= 0:
            return AT_REST
        piece = self._pieces[bisect_right(self._pieces, time_s, key=lambda piece: piece.time_s) - 1]
        sample = piece.profile.at(time_s - piece.time_s)
        return sample._replace(position=piece.position + sample.position)

    def _append(self, time_s: float, position: float, profiles: list[Profile]) -> None:
        for profile in profiles:
            self._pieces.append(_Piece(time_s, position, profile))
            time_s, position = time_s + profile.duration_s, position + profile.distance

    def _plan(self, start: Sample, limits: Limits) -> list[Profile]:
        left = self.distance - start.position
        if self._braking is None:
            return [plan_move(left, limits, start)]
        deceleration = min(self._braking.deceleration * self._scale, limits.acceleration)
        while True:
            speed = min(deceleration * self._braking.duration_s, limits.velocity)
            velocity = math.copysign(speed, self.distance)
            gentle = replace(limits, velocity=speed, acceleration=deceleration)
            tail = plan_ramp(0.0, gentle, Sample(velocity=velocity))
            if abs(left) > abs(plan_ramp(velocity, limits, start).distance + tail.distance):
                return [plan_move(left - tail.distance, limits, start, velocity), tail]
            if start != AT_REST:
                return []
            # The platter takes as long to land after a short move, so that one brakes more gently still.
            deceleration *= 0.7
