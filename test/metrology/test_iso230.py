import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotary_axis.machine.tolerance import Tolerance
from rotary_axis.metrology.iso230 import MEANINGS, evaluate, judge
from rotary_axis.metrology.reader import load_readings
from rotary_axis.metrology.readings import Observation
from rotary_axis.motion.angles import Approach

UP, DOWN = Approach.UP, Approach.DOWN


def accuracy_of(up=(), down=()):
    """From a list of deviations for each target."""
    return evaluate(
        Observation(30.0 * place, direction, run, 30 * place + deviation / 3600)
        for direction, side in ((UP, up), (DOWN, down))
        for place, deviations in enumerate(side)
        for run, deviation in enumerate(deviations)
    )


def test_the_figures_of_a_published_test_come_out_to_the_digit(samples):
    figures = evaluate(load_readings(str(samples / "psi_readings.csv")).observations).figures
    published = {"A": 0.3197, "A_up": 0.2314, "A_down": 0.3197, "B": 0.0439, "B_mean": 0.0194, "E": 0.1325}
    published |= {
        "E_up": 0.0886,
        "E_down": 0.1188,
        "M": 0.0997,
        "R": 0.2477,
        "R_up": 0.1812,
        "R_down": 0.2265,
    }
    assert {name: round(figures[name], 4) for name in published} == published


def test_each_figure_follows_its_definition():
    # Means 1 and 10 up, 7 and 8 down. Standard deviations 1 and 2 up, 3 and 0 down.
    figures = accuracy_of([[0, 1, 2], [8, 10, 12]], [[4, 7, 10], [8, 8, 8]]).figures
    assert figures == pytest.approx(
        {"A": 15, "A_up": 15, "A_down": 12, "B": 6, "B_mean": -2, "E": 9, "E_up": 9, "E_down": 1, "M": 5}
        | {"R": 14, "R_up": 8, "R_down": 12}
        | {"index_accuracy": 4.5, "index_accuracy_up": 4.5, "index_accuracy_down": 0.5}
    )


SIDE = st.lists(st.lists(st.floats(-100, 100), min_size=2, max_size=5), min_size=1, max_size=6)


@settings(max_examples=60)
@given(SIDE, SIDE)
def test_no_figure_exceeds_one_that_contains_it(up, down):
    figures = accuracy_of(up, down).figures
    for whole, parts in {"E": "E_up E_down M B", "R": "R_up R_down B", "A": "A_up A_down E R"}.items():
        assert all(figures[whole] >= figures[part] - 1e-6 for part in parts.split())


def test_index_accuracy_is_half_the_range_of_the_station_errors():
    accuracy = accuracy_of([[0], [5], [-10], [-27], [-18], [-7]])
    assert accuracy.figures == pytest.approx({"E_up": 32, "index_accuracy_up": 16})
    assert accuracy.figures.keys() | accuracy.unavailable.keys() == MEANINGS.keys()
    assert "two runs" in accuracy.unavailable["R_up"]
    assert "no readings downwards" in accuracy.unavailable["E_down"]
    assert "both directions" in accuracy.unavailable["B"]


def test_a_test_that_was_broken_off_gives_what_it_can():
    accuracy = accuracy_of([[0, 1], [2, 3], [1, 1]], [[5, 6], [7]])
    assert accuracy.unavailable.keys() == {"A", "A_down", "R", "R_down"}
    assert accuracy.figures["B"] == pytest.approx(5)
    assert "no reversal is known there: 60°" in accuracy.notes[-1]


@pytest.mark.parametrize(
    ("up", "down", "lands", "verdicts"),
    [
        ([[0, 1], [9, 10]], [[0, 1], [9, 10]], None, ["pass", "pass"]),
        ([[0, 1], [9, 10]], [[5, 6], [9, 10]], None, ["pass", "fail"]),
        ([[0], [9]], [[0], [9]], None, ["undecided", "undecided"]),
        ([[0], [25]], [[0], [25]], None, ["fail", "undecided"]),
        ([[0, 1], [9, 10]], [], None, ["undecided", "undecided"]),
        ([[0, 1], [9, 10]], [], UP, ["pass", "pass"]),
        ([[0, 1], [9, 10]], [], DOWN, ["undecided", "undecided"]),
    ],
)
def test_a_table_passes_only_on_a_figure_that_the_readings_give(up, down, lands, verdicts):
    checks = judge(accuracy_of(up, down), Tolerance(20 / 3600, 6 / 3600), lands)
    assert [check.verdict for check in checks] == verdicts
