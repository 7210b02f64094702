"""Test Millington's method for mixed paths, and the obstacle loss formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coverage_engine as ce
from coverage_engine.propagation.ground_wave.obstacle_loss import (
    MIN_HEIGHT_WAVELENGTHS,
    loss_per_octave_db,
)
from tests.propagation.test_smooth_earth import LAND, frequencies, grounds, logarithmic

SEA = ce.Ground(5000)
paths = st.lists(st.tuples(logarithmic(0.002, 1000), grounds), min_size=1, max_size=6)


def test_a_three_section_path_agrees_with_a_worked_value():
    path = [(30, LAND), (70, SEA), (20, ce.Ground(1, 15))]
    assert ce.mixed_path(1000, path) == pytest.approx(43.17, abs=0.01)


def test_two_sections_follow_the_recommendations_formula():
    def e(km, ground):
        return ce.ground_wave(700, km, ground, 5, rx_height_m=20)

    forward, backward = (
        e(40, LAND) - e(40, SEA) + e(100, SEA),
        e(60, SEA) - e(60, LAND) + e(100, LAND),
    )
    field = ce.mixed_path(700, [(40, LAND), (60, SEA)], 5, rx_height_m=20)
    assert field == pytest.approx((forward + backward) / 2)


@given(frequencies, paths)
def test_a_mixed_path_gives_the_same_field_in_both_directions(khz, path):
    assert ce.mixed_path(khz, path) == pytest.approx(ce.mixed_path(khz, path[::-1]), abs=1e-9)


@given(frequencies, paths, st.floats(0, 1), st.integers(0, 5))
def test_splitting_a_section_changes_nothing(khz, path, share, place):
    place %= len(path)
    length, ground = path[place]
    split = [
        *path[:place],
        (share * length, ground),
        (length - share * length, ground),
        *path[place + 1 :],
    ]
    assert ce.mixed_path(khz, split) == pytest.approx(ce.mixed_path(khz, path), abs=1e-7)


def test_the_field_recovers_over_sea():
    assert ce.mixed_path(1500, [(50, LAND), (20, SEA)]) > ce.mixed_path(1500, [(50, LAND)]) + 3


@pytest.mark.parametrize(
    "sections",
    [[], [(-1, LAND)], [(np.nan, LAND)], [(LAND, 5)], [(5, 3)], [5, LAND], [(6000, SEA)] * 2],
)
def test_invalid_sections_are_refused(sections):
    with pytest.raises(ce.InputError, match="section"):
        ce.mixed_path(1000, sections)


@pytest.mark.parametrize(
    ("km", "wavelengths", "loss"),
    [(5, 2, 9.87), (0.2, 2, 25.1 * np.log10(5.68)), (29, 9, 0), (1, 0.35, 0), (40, -3, 0)],
)
def test_the_obstacle_loss_agrees_with_the_handbook_formula(km, wavelengths, loss):
    octaves = np.log2(max(wavelengths / MIN_HEIGHT_WAVELENGTHS, 1))
    assert loss_per_octave_db(km) * octaves == pytest.approx(loss, abs=0.01)
