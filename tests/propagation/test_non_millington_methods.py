"""Test the equivalent-distance and weighted-mean methods, and agreement with the FCC's curves."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import coverage_engine as ce
from tests import plain
from tests.worlds import station

FCC = {"emrp_kw": (100 / 299.85) ** 2, "refractivity": 301}


def test_the_ground_wave_agrees_with_the_fcc_curves(shared):
    table = json.loads(shared("reference/fcc_gwave_field.json").read_text())
    distance = np.array(table.pop("distance"), float)
    for khz, curves in table.items():
        for conductivity, values in curves.items():
            ground = ce.Ground(float(conductivity), 80 if conductivity == "5000" else 15)
            strong = np.array(values) > 0.005
            field = ce.ground_wave(float(khz), distance[strong], ground, **FCC)
            assert np.abs(field - 60 - 20 * np.log10(np.array(values)[strong])).max() < 0.1


def contour_km(mv_m):
    """Return the distance to a contour on the example path of 47 CFR 73.183.

    The path has 20 km of 10 mS/m, then 30 km of 5 mS/m, and then 15 mS/m.
    """

    def excess(distance):
        lengths = np.diff(np.minimum([0, 20, 50, np.inf], distance))
        sections = zip(lengths, (ce.Ground(each, 15) for each in (10, 5, 15)), strict=True)
        field = ce.mixed_path(1000, sections, method="equivalent-distance", **FCC)
        return field - 60 - 20 * np.log10(mv_m)

    return brentq(excess, 1, 500)


def test_equivalent_distance_gives_the_near_contour_of_47_cfr_73_183():
    assert contour_km(0.5) == pytest.approx(41.19, rel=0.01)


def test_the_rules_far_contour_disagrees_with_the_fccs_own_curve(shared):
    """The rule reads 0.025 mV/m at 224.4 km on the 15 mS/m curve, and so arrives at 191.46 km."""
    table = json.loads(shared("reference/fcc_gwave_field.json").read_text())
    km, mv_m = np.array(table["distance"][:150], float), np.array(table["1000"]["15"][:150])
    at_the_rules_distance = np.exp(np.interp(224.4, km, np.log(mv_m)))
    assert at_the_rules_distance == pytest.approx(0.0225, rel=0.01)
    assert contour_km(at_the_rules_distance) == pytest.approx(191.46, rel=0.01)
    on_the_curve = np.interp(-np.log(0.025), -np.log(mv_m), km)
    assert contour_km(0.025) == pytest.approx(on_the_curve - 82.94 + 50, rel=0.01)


def test_the_weighted_mean_averages_only_the_land_sections():
    sea, mean = ce.Ground(5000), ce.Ground((30 * 10 + 10 * 2) / 40)
    field = ce.mixed_path(
        1000, [(30, ce.Ground(10)), (50, sea), (10, ce.Ground(2))], method="weighted-mean"
    )
    assert field == pytest.approx(ce.mixed_path(1000, [(30, mean), (50, sea), (10, mean)]))


@pytest.mark.parametrize("method", ["equivalent-distance", "weighted-mean"])
def test_maps_agree_with_single_paths(aegean, tmp_path, method):
    tx, ground = station(), plain.Sampler(aegean)
    fast, exact = (
        ce.coverage_map(tx, 300, 1, conductivity=aegean, method=method, quality=q)
        for q in ("standard", "exact")
    )
    assert fast.radials > 0
    assert (
        np.nanpercentile(np.abs(fast.field_strength - exact.field_strength), [95, 99]) < [0.1, 0.3]
    ).all()
    ce.write(exact, tmp_path / "a.tif")
    for lon, lat, field in plain.pixels(tmp_path / "a.tif", 12):
        ends, constants = plain.sections(tx, lon, lat, ground, 0.01)
        sections = zip(
            np.diff(ends, prepend=0), (ce.Ground(*each) for each in constants), strict=True
        )
        assert field == pytest.approx(ce.mixed_path(1000, sections, method=method), abs=0.05)
