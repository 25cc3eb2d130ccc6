from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotary_axis.motion.angles import Direction, nearest_count, station_after, unwrap

angles = st.fractions(-100_000, 100_000, max_denominator=10_000)


@given(angles, angles)
def test_each_direction_ends_on_the_angle_within_its_own_range(start, angle):
    way = {direction: unwrap(start, angle, direction) - start for direction in Direction}
    assert all((start + turned - angle) % 360 == 0 for turned in way.values())
    assert -180 < way[Direction.SHORTEST] <= 180
    assert 0 <= way[Direction.POSITIVE] < 360
    assert -360 < way[Direction.NEGATIVE] <= 0
    assert way[Direction.LITERAL] == angle - start


def test_a_tie_goes_positive():
    assert unwrap(Fraction(270), Fraction(90), Direction.SHORTEST) == 450


@given(angles, st.integers(-(10**15), 10**15))
def test_rounding_is_to_the_nearest_and_the_same_on_every_turn(counts, shift):
    assert abs(nearest_count(counts) - counts) <= Fraction(1, 2)
    assert nearest_count(counts + shift) == nearest_count(counts) + shift


@pytest.mark.parametrize(
    ("start", "steps", "end"),
    [(0, 1, 45), (0, -1, -160), (200, 1, 360), (50, 1, 200), (50, -1, 45), (44.999, 1, 200), (720, 7, 1485)],
)
def test_an_index_counts_unequal_stations(start, steps, end):
    stations = map(Fraction, (200, 0, 45))
    assert station_after(Fraction(start), stations, steps, near=Fraction(1, 200)) == end
