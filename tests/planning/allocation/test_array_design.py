"""Test the design of tower arrays that meet radiation limits."""

from dataclasses import replace

import numpy as np
import pytest

import coverage_engine as ce
from tests.planning.allocation.test_fcc import NIGHT, OTHERS, VICTIM, mast

AROUND = np.arange(360.0)


def places_m(array, khz):
    turns = [
        e.spacing_deg / 360 * np.exp(1j * np.radians(90 - e.bearing_deg)) for e in array.towers
    ]
    return 299_792 / khz * np.array(turns)


@pytest.mark.parametrize("towers", [2, 4, 6])
def test_a_designed_array_meets_random_limits_and_fits_the_plot(towers):
    rng = np.random.default_rng(towers)
    bearings, volts = rng.uniform(0, 360, 7), rng.uniform(60, 600, 7)
    spans = np.sort(rng.uniform(0, 35, (7, 2)))
    array = ce.design_array(1200, bearings, volts, towers, elevations_deg=spans, plot_m=[300, 120])
    fields = array.field_mv_m(bearings, np.linspace(*spans.T, 40))
    assert 0.95 < (fields / volts).max() <= 1
    places = places_m(array, 1200)
    assert (len(places), np.ptp(places.real) < 300.1, np.ptp(places.imag) < 120.1) == (
        towers,
        True,
        True,
    )
    assert array.rss_to_rms < 1.7


def test_one_limit_is_met_by_a_null_as_deep_as_the_rule_allows():
    """The standard pattern's Q is 10 √kW mV/m, so a limit of 52.5 mV/m allows at most 25 kW."""
    array = ce.design_array(1000, [40], [52.5], 2)
    assert 23.5 < array.power_kw <= 25
    assert array == ce.design_array(1000, [40], [52.5], 2)


def test_the_design_is_as_good_as_a_known_array_that_meets_the_limits():
    towers = [
        ce.Tower(height_deg=90, field_ratio=f, phase_deg=-105 * i, spacing_deg=90 * i)
        for i, f in enumerate((1, 1.9, 1))
    ]
    known = ce.TowerArray(towers, 10, standard=True)
    back = AROUND[110:251]
    found = ce.design_array(1000, back, 1.01 * known.field_mv_m(back), 3)
    assert found.field_mv_m(AROUND).mean() > 0.98 * known.field_mv_m(AROUND).mean()


def test_an_array_with_no_limits_is_aimed_at_the_requested_bearing():
    array = ce.design_array(1000, [0], [np.inf], 3, towards_deg=200, most_power_kw=5)
    assert array.power_kw == 5
    assert array.field_mv_m(200) > 1.5 * 300 * 5**0.5


@pytest.mark.parametrize(
    "how", [NIGHT, {"time": "night", "conductivity": 8, "threshold_dbuvm": 70}]
)
def test_an_array_designed_from_impact_limits_passes_the_impact_study(how, tmp_path):
    new, existing = mast(38, -105, 2000), [VICTIM, *OTHERS]
    limits = ce.station_impact(new, existing, **how)
    array = ce.design_array(1000, limits.bearing, limits.permitted_cmf, 4)
    array.write(tmp_path / "array.toml")
    built = replace(new, antenna=ce.TowerArray.read(tmp_path / "array.toml"), emrp_kw=None)
    found = ce.station_impact(built, existing, **how)
    assert (built.antenna, limits.passes, found.passes) == (array, 0, 1)
    assert array.power_kw > 3 * limits.permitted_emrp_kw
    ce.write(found, tmp_path / "a.png", tmp_path / "a.html")


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"towers": 7}, "towers must be"),
        ({"plot_m": 20}, "larger plot_m"),
        ({"plot_m": 45}, "larger plot_m"),
        ({"permitted_cmf_v": [5, 100]}, "standard=False"),
        ({"permitted_cmf_v": [np.nan, 100]}, "permitted_cmf_v"),
        ({"permitted_cmf_v": [1, 2, 3]}, "for each"),
        ({"elevations_deg": [1, 2, 3]}, "elevations_deg"),
    ],
)
def test_invalid_or_impossible_design_requests_are_refused(how, words):
    with pytest.raises(ce.InputError, match=words):
        ce.design_array(
            **{"frequency_khz": 1000, "bearings_deg": [0, 90], "permitted_cmf_v": [100, 200]} | how
        )
