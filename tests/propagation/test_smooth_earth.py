"""Test the ground wave over a smooth, uniform earth against exact values and LFMF."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coverage_engine as ce

LAND = ce.Ground(3, 22)


def logarithmic(low, high):
    return st.floats(np.log(low), np.log(high)).map(
        lambda value: float(np.clip(np.exp(value), low, high))
    )


frequencies = logarithmic(10, 30_000)
grounds = st.builds(ce.Ground, logarithmic(0.001, 10_000), st.floats(1, 81))
polarizations = st.sampled_from(["vertical", "horizontal"])


def test_the_field_agrees_with_exact_reference_values(shared):
    table = pd.read_csv(shared("reference/ground_wave_exact.csv"))
    for (khz, *constants), rows in table.groupby(
        ["frequency_khz", "conductivity_ms_m", "permittivity"]
    ):
        field = ce.ground_wave(khz, rows.distance_km, ce.Ground(*constants))
        assert field == pytest.approx(rows.field_dbuvm.values, abs=0.01)


def test_field_and_loss_agree_with_the_p368_validation_set(shared):
    table = pd.read_csv(shared("reference/lfmf_validation.csv"))
    for (mhz, sigma, epsilon), rows in table.groupby(["f__mhz", "sigma ", "epsilon"]):
        path = 1000 * mhz, rows.d__km, ce.Ground(1000 * sigma, epsilon)
        assert ce.ground_wave(*path) == pytest.approx(rows.E_dBuVm.values, abs=0.05)
        assert ce.basic_transmission_loss(*path) == pytest.approx(rows.A_btl__db.values, abs=0.05)


def test_the_reference_programs_examples_give_the_same_fields_and_errors(shared):
    for row in pd.read_csv(shared("reference/lfmf_examples.csv")).itertuples():

        def field(row=row):
            return ce.ground_wave(
                1000 * row.f__mhz,
                row.d__km,
                ce.Ground(1000 * row.sigma, row.epsilon),
                row.P_tx__watt / 1000,
                refractivity=row.N_s,
                tx_height_m=row.h_tx__meter,
                rx_height_m=row.h_rx__meter,
                polarization={0: "horizontal", 1: "vertical"}.get(row.pol, row.pol),
            )

        if row.rtn:
            with pytest.raises(ce.InputError):
                field()
        else:
            assert field() == pytest.approx(row.E_dBuVm, abs=0.1)


def reference(khz, km, ground, heights=(0, 0), refractivity=315, polarization="vertical"):
    lfmf = pytest.importorskip("ITS.Propagation.LFMF")
    return lfmf.LFMF(
        *heights,
        khz / 1000,
        1000,
        refractivity,
        km,
        ground.permittivity,
        ground.conductivity_ms_m / 1000,
        lfmf.Polarization[polarization.capitalize()],
    ).E__dBuVm


@given(frequencies, logarithmic(0.001, 10_000), grounds, st.floats(250, 400), polarizations)
def test_ground_level_antennas_match_the_reference_program(
    khz, km, ground, refractivity, polarization
):
    options = {"refractivity": refractivity, "polarization": polarization}
    expected = reference(khz, km, ground, **options)
    assert ce.ground_wave(khz, km, ground, **options) == pytest.approx(expected, abs=0.05)


@given(
    frequencies, logarithmic(1.001, 25), grounds, st.floats(0, 50), st.floats(0, 50), polarizations
)
def test_raised_antennas_match_the_reference_program_in_its_residue_series_range(
    khz, beyond, ground, tx, rx, polarization
):
    km = beyond * 80 / (khz / 1000) ** (1 / 3)
    field = ce.ground_wave(
        khz, km, ground, tx_height_m=tx, rx_height_m=rx, polarization=polarization
    )
    assert field == pytest.approx(reference(khz, km, ground, (tx, rx), 315, polarization), abs=0.05)


def test_raised_antennas_close_in_avoid_the_errors_of_the_reference_program():
    switch_km, options = 80 / 30 ** (1 / 3), {"tx_height_m": 50, "rx_height_m": 50}
    sea, sides = ce.Ground(5000, 70), switch_km * np.array([0.99999, 1.00001])
    theirs = [reference(30_000, km, sea, (50, 50)) for km in sides]
    ours = ce.ground_wave(30_000, sides, sea, **options)
    assert abs(theirs[1] - theirs[0]) > 0.3
    assert ours == pytest.approx(theirs[1], abs=0.01)
    # Two rays can at most equal the field over perfect ground. The reference program's first-order
    # height gain gives a much greater field.
    ceiling = 109.538 - 20 * np.log10(0.4)
    assert reference(30_000, 0.4, LAND, (50, 50)) > ceiling + 6
    assert ce.ground_wave(30_000, 0.4, LAND, **options) < ceiling


def test_raised_antennas_close_in_match_a_long_residue_series():
    khz, km, heights = 30_000, 15.0, (50, 20)
    k = 2 * np.pi * khz / 299.792458
    radius = 6370 / (1 - 0.04665 * np.exp(0.005577 * 315))
    nu, eta = (k * radius / 2) ** (1 / 3), 22 - 0.003j / (2e3 * np.pi * khz * 8.854187817e-12)
    q, x = -1j * nu * np.sqrt(eta - 1) / eta, nu * km / radius
    turn = np.exp(-2j * np.pi / 3)

    def w(t, order=0):
        return mpmath.airyai(t * turn, order) * turn**order

    total = 0
    for mode in range(1, 90):
        t = (1.5 * np.pi * (mode - 0.25)) ** (2 / 3) * np.exp(-1j * np.pi / 3) + 1 / q
        for _ in range(4):
            value, slope = w(t), w(t, 1)
            t -= (slope - q * value) / (t * value - q * slope)
        gains = np.prod([w(t - k * height / 1000 / nu) / w(t) for height in heights])
        total += mpmath.exp(-1j * x * t) / (t - q**2) * gains
    expected = 109.538 + 20 * np.log10(np.sqrt(np.pi * x) * float(abs(total)) / km)
    field = ce.ground_wave(khz, km, LAND, tx_height_m=50, rx_height_m=20)
    assert field == pytest.approx(expected, abs=0.01)


def test_horizontal_antennas_over_sea_follow_the_two_ray_formula():
    km = np.array([0.3, 0.5, 1.0])
    rays = np.abs(np.sin(2 * np.pi / 10 * 30 * 10 / (1000 * km)))
    options = {"tx_height_m": 30, "rx_height_m": 10, "polarization": "horizontal"}
    field = ce.ground_wave(29_979.2458, km, ce.Ground(5000), **options)
    assert field == pytest.approx(109.538 + 20 * np.log10(rays / km), abs=0.05)


def test_perfect_ground_gives_300_mv_m_at_1_km():
    field = ce.ground_wave(100, 1, ce.Ground(1e9), emrp_kw=4)
    assert 10 ** (field / 20) / 1000 == pytest.approx(600, rel=0.001)


@given(frequencies, grounds, polarizations)
def test_the_field_is_continuous_with_distance(khz, ground, polarization):
    km = np.geomspace(0.001, 10_000, 1500)
    field = ce.ground_wave(khz, km, ground, polarization=polarization)
    # A step of s dB shows as at least s in the third difference; smooth curves leave almost none.
    assert np.abs(np.diff(field, 3)).max() < 0.01


@given(frequencies, logarithmic(0.001, 10_000), grounds, st.floats(0, 50), st.floats(0, 50))
def test_swapping_the_antenna_heights_does_not_change_the_field(khz, km, ground, one, other):
    there = ce.ground_wave(khz, km, ground, tx_height_m=one, rx_height_m=other)
    assert there == pytest.approx(
        ce.ground_wave(khz, km, ground, tx_height_m=other, rx_height_m=one)
    )


def test_near_field_is_that_of_a_short_dipole():
    km = np.array([0.01, 0.3, 3])
    kd = 2 * np.pi * km / 2.99792458
    added = ce.ground_wave(100, km, LAND, near_field=True) - ce.ground_wave(100, km, LAND)
    assert added == pytest.approx(20 * np.log10(np.abs(1 + 1 / (1j * kd) - 1 / kd**2)))


def test_shapes_are_kept_and_large_arrays_agree_with_single_values():
    km = np.geomspace(0.01, 900, 20_000).reshape(100, 200)
    field = ce.ground_wave(1000, km, LAND)
    assert field.shape == km.shape
    assert field[:, 7] == pytest.approx([ce.ground_wave(1000, d, LAND) for d in km[:, 7]], abs=1e-5)
    assert isinstance(ce.ground_wave(1000, 5, LAND), float)
    assert ce.ground_wave([[100], [200]], [1, 2, 3], LAND).shape == (2, 3)
    assert ce.ground_wave(1000, [], LAND).shape == (0,)


@pytest.mark.parametrize(
    ("conductivity", "permittivity"),
    [(0.001, 3), (1, 15), (3**0.5, 18.5), (30, 40), (300, 40), (1000, 70), (5000, 70)],
)
def test_permittivity_follows_the_recommendations_grounds(conductivity, permittivity):
    assert ce.Ground(conductivity).permittivity == pytest.approx(permittivity)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ce.ground_wave(1.359, 1, LAND), "looks like MHz, so give 1359"),
        (lambda: ce.ground_wave(729_000, 1, LAND), "looks like Hz, so give 729"),
        (lambda: ce.ground_wave(np.nan, 1, LAND), "frequency_khz"),
        (lambda: ce.ground_wave(1000, [1, np.nan], LAND), "distance_km"),
        (lambda: ce.ground_wave(1000, 0, LAND), "distance_km"),
        (lambda: ce.ground_wave(1000, "far", LAND), "distance_km must be a number"),
        (lambda: ce.ground_wave([100, 200], [1, 2, 3], LAND), "broadcast"),
        (lambda: ce.ground_wave(1000, 1, 3), "must be a Ground"),
        (lambda: ce.ground_wave(1000, 1, LAND, np.inf), "emrp_kw"),
        (lambda: ce.ground_wave(1000, 1, LAND, rx_height_m=51), "rx_height_m"),
        (lambda: ce.ground_wave(1000, 1, LAND, polarization="verticle"), "did you mean vertical"),
        (lambda: ce.Ground(0), "conductivity_ms_m"),
        (lambda: ce.Ground(3, 0.5), "permittivity"),
    ],
)
def test_invalid_arguments_are_refused_by_name(call, words):
    with pytest.raises(ce.InputError, match=words):
        call()
