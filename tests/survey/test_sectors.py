"""Test that survey readings are grouped by the radial along which they were taken."""

import numpy as np
import pytest

from coverage_engine.survey.sectors import group_into_sectors


def members_of(bearing_deg, width_deg):
    return sorted(
        sorted(sector.reading_indices) for sector in group_into_sectors(bearing_deg, width_deg)
    )


def radials(random, centres_deg, scatter_deg):
    """Return bearings scattered about some radials, and the indices of each radial's readings."""
    sizes = random.integers(20, 120, len(centres_deg))
    owner = random.permutation(np.repeat(np.arange(sizes.size), sizes))
    scatter = scatter_deg * np.clip(random.normal(size=owner.size), -3, 3)
    expected = sorted(list(np.flatnonzero(owner == index)) for index in range(sizes.size))
    return (np.asarray(centres_deg)[owner] + scatter) % 360, expected


def test_rounding_does_not_join_radials_one_width_apart():
    bearing_deg = np.repeat([40 + 1e-9, 60 - 1e-9], 10)
    assert [sector.bearing_deg for sector in group_into_sectors(bearing_deg, 20)] == pytest.approx(
        [40, 60]
    )


@pytest.mark.parametrize("seed", range(10))
def test_each_radial_is_one_sector_at_any_spacing_and_scatter(seed):
    random = np.random.default_rng(seed)
    for _ in range(50):
        width_deg = random.choice([5, 10, 20, 45])
        spacing_deg = width_deg * random.choice([0.8, 0.9, 1, 1, 1.1, 1.5, 2.25])
        count = random.integers(2, 360 // spacing_deg + 1)
        centres_deg = random.uniform(0, 360) + spacing_deg * np.arange(count)
        scatter_deg = width_deg * random.choice([0, 1e-9, 0.01, 0.05, 0.1])
        bearing_deg, expected = radials(random, centres_deg, scatter_deg)
        assert members_of(bearing_deg, width_deg) == expected, (width_deg, spacing_deg, scatter_deg)


def test_readings_on_the_road_between_two_radials_do_not_join_them():
    bearing_deg = np.concatenate([np.full(50, 350), np.full(30, 10), np.arange(351, 370) % 360])
    assert [sector.bearing_deg for sector in group_into_sectors(bearing_deg, 20)] == [10, 350]


def test_joining_close_radials_never_splits_a_radial():
    bearing_deg, expected = radials(np.random.default_rng(0), np.arange(0, 80, 10), 0.7)
    found = members_of(bearing_deg, 20)
    assert len(found) < len(expected)
    for radial in expected:
        assert any(set(radial) <= set(members) for members in found)


@pytest.mark.parametrize(("centres_deg", "width_deg"), [((40, 60), 30), ((0, 90, 180, 270), 360)])
def test_a_wider_sector_joins_radials(centres_deg, width_deg):
    bearing_deg, _ = radials(np.random.default_rng(0), centres_deg, 0.5)
    assert members_of(bearing_deg, width_deg) == [list(range(bearing_deg.size))]


def test_a_drive_around_the_station_is_cut_into_equal_sectors():
    assert [len(members) for members in members_of(np.arange(0, 360, 0.5), 20)] == [40] * 18


def test_too_few_readings_make_no_sector():
    assert group_into_sectors(np.array([]), 20) == []
    assert group_into_sectors(np.full(7, 40.0), 20) == []
