"""Test fitting conductivity to readings, and the skin depth and wave tilt formulas."""

import numpy as np
import pytest

import coverage_engine as ce
from tests import surveys

KM = np.linspace(1, 100, 150)


@pytest.mark.parametrize(
    ("sections", "readings", "trials"), [([(100, 5)], 60, 100), ([(30, 10), (70, 1)], 100, 40)]
)
def test_confidence_intervals_contain_the_true_value_nine_times_in_ten(sections, readings, trials):
    right, held = surveys.coverage(sections, readings, trials)
    assert right >= 0.95
    assert abs(held.mean() - 0.9) < 2.5 * np.sqrt(0.09 / (trials * len(sections)))


def test_exact_readings_recover_the_ground_sections():
    fit = ce.fit_conductivity(
        1000, KM[::-1], surveys.true_field(1000, [(20, 2), (30, 15), (50, 3)], KM[::-1], 50), 50
    )
    np.testing.assert_allclose(
        [(km, ground.conductivity_ms_m) for km, ground in fit.sections],
        [(20, 2), (30, 15), (50, 3)],
        rtol=0.02,
    )
    assert fit.fitted_dbuvm[0] == pytest.approx(ce.mixed_path(1000, fit.sections, 50), abs=0.02)
    assert all(fit.determined)
    assert not fit.is_outlier.any()


def test_low_readings_in_a_tunnel_are_treated_as_outliers():
    field = surveys.true_field(1000, [(100, 4)], KM) + np.random.default_rng(0).normal(
        0, 1, KM.size
    )
    field[70:76] -= 30
    fit = ce.fit_conductivity(1000, KM, field)
    assert len(fit.sections) == 1
    assert fit.sections[0][1].conductivity_ms_m == pytest.approx(4, rel=0.03)
    assert fit.is_outlier[70:76].all()
    assert fit.is_outlier.sum() < 9


def test_correlated_errors_widen_the_interval_and_add_no_boundary():
    random, counts, held = np.random.default_rng(3), [], []
    for _ in range(12):
        slow = np.convolve(random.normal(0, 2 / np.sqrt(8), KM.size + 7), np.ones(8), "valid")
        fit = ce.fit_conductivity(1000, KM, surveys.true_field(1000, [(100, 4)], KM) + slow)
        counts.append(len(fit.sections))
        held.append(fit.intervals_ms_m[0][0] < 4 < fit.intervals_ms_m[0][1])
    assert counts.count(1) >= 10
    assert sum(held) >= 8


def test_a_conductivity_that_the_readings_cannot_determine_is_flagged():
    km = np.linspace(2, 10, 30)
    fit = ce.fit_conductivity(
        100, km, surveys.spoiled(surveys.true_field(100, [(10, 30)], km), np.random.default_rng(1))
    )
    assert fit.determined == [False]
    assert fit.intervals_ms_m[0][0] < 30 < fit.intervals_ms_m[0][1] == np.inf
    assert "cannot tell" in fit.notes[0]


def test_the_power_can_be_fitted_and_a_wrong_power_is_noted():
    km = np.geomspace(0.5, 100, 200)
    field = surveys.spoiled(surveys.true_field(1000, [(100, 6)], km, 40), np.random.default_rng(2))
    fit = ce.fit_conductivity(1000, km, field, None)
    assert (fit.emrp_kw, fit.sections[0][1].conductivity_ms_m) == pytest.approx((40, 6), rel=0.1)
    assert "check the power" in " ".join(ce.fit_conductivity(1000, km, field, 1).notes)


@pytest.mark.parametrize(
    ("km", "field", "words"),
    [
        ([1, 2, 3], [90, 80, 70], "at least 5"),
        (KM, KM[1:], "one length"),
        (KM - 1, KM, "distance_km"),
        (KM, KM * np.nan, "field_dbuvm"),
    ],
)
def test_invalid_readings_are_refused(km, field, words):
    with pytest.raises(ce.InputError, match=words):
        ce.fit_conductivity(1000, km, field)


def test_readings_at_a_single_distance_give_one_section():
    fit = ce.fit_conductivity(
        1000,
        np.full(40, 30.0),
        ce.ground_wave(1000, 30, ce.Ground(5)) + np.random.default_rng(0).normal(0, 1, 40),
    )
    assert [(km, round(ground.conductivity_ms_m)) for km, ground in fit.sections] == [(30, 5)]


def test_skin_depths_agree_with_the_handbook():
    assert ce.skin_depth_m(1000, ce.Ground(5000)) == pytest.approx(0.25, rel=0.12)
    assert ce.skin_depth_m(1000, ce.Ground(1, 15)) == pytest.approx(25, rel=0.12)
    assert ce.skin_depth_m(10, ce.Ground(100)) == pytest.approx(
        503.3 / np.sqrt(1e4 * 0.1), rel=1e-3
    )


def test_wave_tilt_and_axial_ratio_recover_the_ground_constants():
    eta = 12 - 4e-3j / (2 * np.pi * 8e5 * 8.854e-12)
    turn = np.exp(1j * np.linspace(0, np.pi, 200_001))
    ahead, up = (np.sqrt(eta - 1) / eta * turn).real, turn.real
    size = np.hypot(ahead, up)
    tilt = np.degrees(np.arctan(ahead / up))[size.argmax()]
    found = ce.conductivity_from_tilt(800, tilt, size.min() / size.max())
    assert (found.conductivity_ms_m, found.permittivity) == pytest.approx((4, 12), rel=0.01)
    assert ce.conductivity_from_tilt(800, tilt, permittivity=12).conductivity_ms_m == pytest.approx(
        4, rel=0.01
    )
    with pytest.raises(ce.InputError, match="layered"):
        ce.conductivity_from_tilt(800, 3, 0.2)
