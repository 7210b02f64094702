"""Test the waveguide mode solver against LWPC and against known physical limits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import coverage_engine as ce
from coverage_engine.propagation.waveguide import field_integration, mode_search
from coverage_engine.propagation.waveguide.mode_summation import ModeSum
from coverage_engine.propagation.waveguide.segment import segment_to_guide

SEA, ICE, METAL = ce.Ground(5000, 80), ce.Ground(0.025, 3), ce.Ground(1e12, 1)
DAY = ce.WaveguideSegment(
    hprime_km=74, beta_per_km=0.3, ground=SEA, field_ut=50, dip_deg=60, azimuth_deg=90
)
NIGHT = replace(DAY, hprime_km=87, beta_per_km=0.5)
KM = np.arange(1000, 5001, 100.0)


def phasor(result):
    return 10 ** (result.field_strength.values / 20) * np.exp(1j * np.radians(result.phase.values))


def turned(degrees):
    return (degrees + 180) % 360 - 180


def test_fields_phases_and_modes_agree_with_lwpc(shared):
    cases, fields, modes = (
        pd.read_csv(shared(f"reference/lwpc_{name}.csv")) for name in ("cases", "fields", "modes")
    )
    for name, rows in cases.groupby("case"):
        segments = [
            ce.WaveguideSegment(
                start_km=row.start_km,
                hprime_km=row.hprime_km,
                beta_per_km=row.beta_per_km,
                ground=ce.Ground(1000 * row.sigma_S_per_m, row.epsr),
                field_ut=row.b_uT,
                dip_deg=row.dip_deg,
                azimuth_deg=row.azimuth_deg,
            )
            for row in rows.itertuples()
        ]
        lwpc = fields[(fields.case == name) & (fields.range_km >= 1000)]
        found = ce.waveguide_field(rows.freq_khz.iloc[0], lwpc.range_km, segments)
        assert np.abs(found.field_strength.values - lwpc.amplitude_dbuvm).mean() < 0.5, name
        assert np.abs(turned(found.phase.values + 135 - lwpc.phase_deg)).mean() < 5, name
        for mode in modes[(modes.case == name) & (modes.atten_db_per_Mm < 20)].itertuples():
            own = found.isel(segment=mode.segment)
            alike = (abs(own.mode_velocity - mode.v_over_c) < 2e-4) & (
                abs(own.mode_attenuation - mode.atten_db_per_Mm) < 0.4
            )
            assert alike.sum() == 1, mode


@pytest.mark.parametrize("mode_sum", ["conversion", "wkb"])
@pytest.mark.parametrize(
    ("khz", "segment"), [(24, NIGHT), (8, replace(DAY, dip_deg=0)), (20, replace(DAY, ground=ICE))]
)
def test_splitting_a_uniform_path_into_segments_changes_nothing(khz, segment, mode_sum):
    pieces = [replace(segment, start_km=start) for start in range(0, 5000, 130)]
    whole, cut = (
        ce.waveguide_field(khz, KM, each, mode_sum=mode_sum) for each in ([segment], pieces)
    )
    np.testing.assert_allclose(phasor(cut), phasor(whole), rtol=1e-4)


def random_segments(seed, count):
    random = np.random.default_rng(seed)
    for number in range(count):
        yield (
            random.uniform(5, 12) if number % 2 else random.uniform(12, 50),
            ce.WaveguideSegment(
                hprime_km=random.uniform(62, 92),
                beta_per_km=random.uniform(0.25, 0.9),
                ground=ce.Ground(10 ** random.uniform(-2, 3.7)) if number % 5 else ICE,
                field_ut=random.uniform(25, 65),
                dip_deg=random.uniform(-90, 90) if number % 3 else random.choice([0, 0.3, -1]),
                azimuth_deg=random.choice([0, 90, 270, random.uniform(0, 360)]),
            ),
        )


def test_the_search_finds_every_mode_in_random_ionospheres():
    """The roots are counted again on a contour 30 times as fine, with no roots divided out."""
    guesses = np.empty(0, complex)
    for khz, segment in random_segments(7, 40):
        solver, guide = ModeSum(khz), segment_to_guide(segment, khz)
        modes = solver.find_modes(guide)
        box = mode_search.box_for_loss_limit(modes.layers.wavenumber, 50)
        corners = [
            complex(x, y)
            for x, y in (
                (box.left, box.bottom),
                (box.right, box.bottom),
                (box.right, box.top),
                (box.left, box.top),
            )
        ]
        sides = zip(corners, np.roll(corners, -1), (4000, 200, 4000, 200), strict=True)
        values = field_integration.evaluate_mode_function(
            modes.layers, modes.ground, np.concatenate([np.linspace(*side) for side in sides])
        )[0]
        assert (
            round(np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi))
            == box.contains(modes.roots).sum()
        )
        np.testing.assert_allclose(solver.find_modes(guide, guesses).roots, modes.roots, atol=1e-6)
        guesses = modes.nearby_roots  # deliberately poor guesses for the next ionosphere
        result = ce.waveguide_field(khz, KM, [segment])
        assert np.isfinite(phasor(result)).all()
        assert result.mode_attenuation.min() > 0


@pytest.mark.parametrize("khz", [5, 10, 24])
@pytest.mark.parametrize("azimuth", [0, 90, 270])
def test_the_field_is_continuous_at_the_magnetic_equator(khz, azimuth):
    level, *beside = (
        ce.waveguide_field(
            khz, KM, [replace(NIGHT, beta_per_km=0.4, dip_deg=dip, azimuth_deg=azimuth)]
        ).field_strength
        for dip in (0, 0.05, -0.05)
    )
    assert all(abs(each - level).mean() < 0.1 for each in beside)


def test_elf_between_two_conductors_agrees_with_waits_zero_order_mode():
    """The formula leaves out terms of the order of h/a, which is 0.1 dB."""
    sheet = ce.IonosphereProfile(
        [0, 69.99, 70, 80], [0, 0, 1e13, 1e13], electron_collisions_hz=[1e6] * 4
    )
    guide = replace(
        DAY, hprime_km=None, beta_per_km=None, ionosphere=sheet, ground=METAL, field_ut=0
    )
    km, wavelength_km = np.array([3000, 6000]), 299.79 / 0.5
    expected = (
        3e5 / (2 * 70) * np.sqrt(wavelength_km / (6370 * np.sin(km / 6370)))
    )  # Wait's zero-order mode
    np.testing.assert_allclose(
        ce.waveguide_field(0.5, km, [guide]).field_strength, 20 * np.log10(expected), atol=0.3
    )


def test_a_tabulated_wait_profile_gives_the_same_field_as_its_parameters():
    heights = np.arange(0, 111, 5.0)
    table = ce.IonosphereProfile(heights, 1.4276e13 * np.exp(-0.15 * 74 + 0.15 * (heights - 74)))
    tabulated = replace(DAY, hprime_km=None, beta_per_km=None, ionosphere=table)
    np.testing.assert_allclose(
        phasor(ce.waveguide_field(24, KM, [tabulated])),
        phasor(ce.waveguide_field(24, KM, [DAY])),
        rtol=1e-4,
    )


def test_elf_has_one_slow_mode_and_ions_increase_its_attenuation():
    heights = np.arange(20, 131, 5.0)
    electrons = np.minimum(1.4276e13 * np.exp(-0.15 * 74 + 0.2 * (heights - 74)), 1e11)
    plain, with_ions = (
        ce.waveguide_field(
            0.076,
            3000,
            [
                replace(
                    DAY,
                    hprime_km=None,
                    beta_per_km=None,
                    ionosphere=ce.IonosphereProfile(heights, electrons, ions),
                )
            ],
        )
        for ions in (None, electrons + 3e9)
    )
    assert with_ions.sizes["mode"] == 1
    # Measured by day at 76 Hz: about 1.3 dB/Mm, at 0.8 of the speed of light.
    assert 0.7 < with_ions.mode_attenuation.item() < 2.2
    assert 0.7 < with_ions.mode_velocity.item() < 0.87
    assert with_ions.mode_attenuation.item() > plain.mode_attenuation.item()


def test_a_horizontal_dipole_on_the_ground_radiates_in_proportion_to_the_wave_tilt():
    land = replace(DAY, ground=ce.Ground(1, 15), field_ut=0)
    upright, along, across = (
        ce.waveguide_field(10, 5000, [land], **lean).field_strength
        for lean in ({}, {"tx_tilt_deg": 90}, {"tx_tilt_deg": 90, "tx_azimuth_deg": 60})
    )
    tilt_db = 10 * np.log10(2 * np.pi * 1e4 * 8.854e-12 / 1e-3)
    assert along - upright == pytest.approx(tilt_db, abs=0.1)
    assert across - along == pytest.approx(-6.02, abs=0.05)


@pytest.mark.parametrize(("mode_sum", "tolerance"), [("conversion", 0.02), ("wkb", 0.02)])
def test_swapping_the_ends_and_reversing_the_field_changes_nothing(mode_sum, tolerance):
    night, day = (
        replace(NIGHT, azimuth_deg=50),
        replace(DAY, hprime_km=80, beta_per_km=0.4, ground=ce.Ground(1), azimuth_deg=70),
    )
    ends = (
        {"altitude_km": 9, "tilt_deg": 70, "azimuth_deg": 30},
        {"altitude_km": 2, "tilt_deg": 40, "azimuth_deg": -100},
    )

    def field(first, second, start_km, source, receiver):
        options = {f"tx_{key}": value for key, value in source.items()} | {
            f"rx_{key}": value for key, value in receiver.items()
        }
        return phasor(
            ce.waveguide_field(
                20, 3000, [first, replace(second, start_km=start_km)], mode_sum=mode_sum, **options
            )
        )

    # Reversing the path turns every azimuth by 180°. Reversing the magnetic field as well restores
    # the path's magnetic azimuth and changes the sign of the dip.
    back = [replace(each, dip_deg=-each.dip_deg) for each in (day, night)]
    turned_ends = [each | {"azimuth_deg": each["azimuth_deg"] + 180} for each in ends[::-1]]
    assert field(*back, 1800, *turned_ends) == pytest.approx(
        field(night, day, 1200, *ends), rel=tolerance
    )


def test_wkb_agrees_with_conversion_where_the_guide_changes_slowly():
    path = [replace(DAY, start_km=100 * step, hprime_km=70 + step / 8) for step in range(48)]
    full, wkb = (
        ce.waveguide_field(20, KM, path, mode_sum=each).field_strength
        for each in ("conversion", "wkb")
    )
    assert abs(full - wkb).mean() < 0.15
    assert abs(full - ce.waveguide_field(20, KM, path[:1]).field_strength).mean() > 0.3


def test_the_field_is_stronger_eastward_and_distance_arrays_keep_their_shape():
    km = np.array([[5000, 4000], [4000, 3000]])
    east, west = (
        ce.waveguide_field(24, km, [replace(DAY, azimuth_deg=each)], emrp_kw=10).field_strength
        for each in (90, 270)
    )
    assert east.shape == km.shape
    assert east[0, 1] == east[1, 0]
    assert east[0, 0] - west[0, 0] == pytest.approx(2.8, abs=0.2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ce.waveguide_field(200, 1000, [DAY]), "frequency_khz"),
        (lambda: ce.waveguide_field(24, 30_000, [DAY]), "distance_km"),
        (lambda: ce.waveguide_field(24, 1000, []), "segments"),
        (lambda: ce.waveguide_field(24, 1000, [replace(DAY, start_km=5)]), "from 0"),
        (lambda: ce.waveguide_field(24, 1000, [DAY, DAY]), "rising"),
        (lambda: ce.waveguide_field(24, 1000, [DAY], mode_sum="wbk"), "did you mean wkb"),
        (lambda: replace(DAY, beta_per_km=None), "hprime_km and beta_per_km"),
        (lambda: replace(DAY, hprime_km=float("nan")), "hprime_km"),
        (lambda: replace(DAY, field_ut=5e-5), "tesla"),
        (lambda: ce.IonosphereProfile([60, 90], [10, 1e4]), "per cm³"),
        (lambda: ce.IonosphereProfile([90, 60], [1e7, 1e10]), "rising"),
    ],
)
def test_invalid_waveguide_arguments_are_refused(call, words):
    with pytest.raises(ce.InputError, match=words):
        call()
