"""Test the delay of the ground wave, and the integral equation for irregular paths."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coverage_engine as ce
from tests import worlds

SEA, LAND, DRY = ce.Ground(5000, 80), ce.Ground(3, 22), ce.Ground(1, 15)
MARCHED = {"method": "integral-equation"}


def degrees(khz, delay_us):
    return 0.36 * khz * delay_us


def ridge(km, at_km, height_m=400, width_km=2.0):
    return height_m * np.exp(-(((km - at_km) / width_km) ** 2))


def test_the_phase_lag_agrees_with_exact_unwrapped_values(shared):
    rows = pd.read_csv(shared("reference/ground_wave_exact.csv"))
    for (khz, *constants), own in rows.groupby(
        ["frequency_khz", "conductivity_ms_m", "permittivity"]
    ):
        lag = degrees(khz, ce.ground_wave_delay_us(khz, own.distance_km, ce.Ground(*constants)))
        np.testing.assert_allclose(lag, own.phase_lag_deg, atol=0.05)


def test_the_secondary_factor_over_sea_agrees_with_harris():
    km = np.array([100, 200, 300, 500, 1000, 1500, 2000])
    harris = [0.106, 0.217, 0.368, 0.747, 1.786, 2.850, 3.921]
    np.testing.assert_allclose(
        ce.ground_wave_delay_us(100, km, SEA, near_field=True), harris, rtol=0.1
    )


@given(st.floats(1, 4.47), st.floats(-2, 3.7), st.booleans())
def test_the_phase_has_no_jumps(log_khz, log_ms_m, is_long):
    khz, km = 10**log_khz, np.geomspace(0.001, 10_000, 4000 if is_long else 1200)
    lag = degrees(khz, ce.ground_wave_delay_us(khz, km, ce.Ground(10**log_ms_m)))
    assert 0 <= lag[0] < 90
    assert abs(np.diff(lag, 2)).max() < 5


def test_mixed_path_delay_follows_the_millington_pressey_formula():
    def over(km, ground):
        return ce.ground_wave_delay_us(100, km, ground)

    forward, backward = (
        over(80, DRY) - over(80, SEA) + over(300, SEA),
        over(220, SEA) - over(220, DRY) + over(300, DRY),
    )
    assert ce.mixed_path_delay_us(100, [(80, DRY), (220, SEA)]) == pytest.approx(
        (forward + backward) / 2, abs=1e-6
    )


def test_a_delay_map_agrees_with_single_paths(aegean, tmp_path):
    tx = ce.Transmitter(lat=38, lon=23.7, frequency_khz=100, emrp_kw=1)
    mapped = ce.coverage_map(tx, 300, 1, model="delay", conductivity=aegean)
    exact = ce.coverage_map(tx, 300, 1, model="delay", conductivity=aegean, quality="exact")
    assert np.nanpercentile(abs(mapped.asf - exact.asf), 95) < 0.02
    pixel = exact.isel(y=480, x=420)
    lon, lat = pyproj.Transformer.from_crs(exact.rio.crs, 4326, always_xy=True).transform(
        pixel.x.item(), pixel.y.item()
    )
    path = ce.path_profile(tx, lat, lon, step_km=0.02, model="delay", conductivity=aegean)
    grounds = map(
        ce.Ground, path.conductivity.values.astype(float), path.permittivity.values.astype(float)
    )
    plain = ce.mixed_path_delay_us(
        100, zip(np.diff(path.distance, prepend=0), grounds, strict=True)
    )
    assert pixel.secondary_delay == pytest.approx(plain, abs=0.005)
    assert pixel.asf == pytest.approx(
        plain - ce.ground_wave_delay_us(100, path.distance.values[-1], ce.Ground(5000)), abs=0.005
    )
    assert (
        abs(
            ce.coverage_map(
                tx, 300, 10, model="delay", conductivity=ce.Ground(5000), near_field=True
            ).asf
        ).max()
        < 1e-4
    )
    ce.write(mapped, tmp_path / "asf.tif", tmp_path / "asf.png")
    with pytest.raises(ce.InputError, match="model must be"):
        ce.service_area(tx, 60, model="delay")


@pytest.mark.parametrize(
    ("khz", "km", "ground"),
    [(100, 1000, LAND), (1000, 150, LAND), (1000, 400, DRY), (500, 600, SEA), (10_000, 60, LAND)],
)
def test_the_integral_equation_agrees_with_the_residue_series_on_a_smooth_earth(khz, km, ground):
    path = ce.irregular_path(khz, [(km, ground)])
    np.testing.assert_allclose(
        path.field_strength, ce.ground_wave(khz, path.distance, ground), atol=0.1
    )
    np.testing.assert_allclose(
        -path.phase, degrees(khz, ce.ground_wave_delay_us(khz, path.distance, ground)), atol=1
    )


def test_a_constant_slope_gives_the_field_of_a_tilted_plane():
    level, tilted = (
        ce.irregular_path(1000, [(10, LAND)], elevation_m=[0, top]).isel(distance=-1)
        for top in (0, 500)
    )
    assert tilted.field_strength == pytest.approx(level.field_strength.item(), abs=0.05)
    # The extra delay comes from the length of the slope, and from the longer arc at that height.
    longer_km = np.hypot(10, 0.5) - 10 + 10 * 0.25 / 8729
    assert tilted.secondary_delay - level.secondary_delay == pytest.approx(
        longer_km / 0.29979, abs=0.003
    )


def test_the_integral_equation_converges_as_the_step_is_halved():
    def field(step_km):
        path = ce.irregular_path(
            1000,
            [(25, LAND), (35, DRY)],
            elevation_m=ridge(np.linspace(0, 60, 1201), 40),
            step_km=step_km,
        )
        return path.field_strength.interp(distance=np.arange(30, 60.0)).values

    fields = [field(step) for step in (0.8, 0.4, 0.2, 0.1, 0.05)]
    changes = abs(np.diff(fields, axis=0)).max(axis=1)
    assert (changes[1:] < changes[:-1] / 2).all()
    np.testing.assert_allclose(field(None), fields[-1], atol=0.03)


def test_the_integral_equation_gives_the_same_field_in_both_directions_over_a_ridge():
    km, sections = np.linspace(0, 50, 1001), [(12, SEA), (20, DRY), (18, LAND)]
    there, back = (
        ce.irregular_path(1000, sections[::way], elevation_m=ridge(km, 38)[::way]).isel(distance=-1)
        for way in (1, -1)
    )
    assert there.field_strength == pytest.approx(back.field_strength.item(), abs=0.05)
    assert there.phase == pytest.approx(back.phase.item(), abs=0.5)
    assert abs(there.field_strength - ce.mixed_path(1000, sections, **MARCHED)) > 0.5


@pytest.mark.parametrize("khz", [100, 1000])
@pytest.mark.parametrize("sea_km", [5, 20, 100])
def test_the_integral_equation_at_a_coast_agrees_with_wait_and_roughly_with_millington(khz, sea_km):
    def w(km, ground):
        size = 10 ** ((ce.ground_wave(khz, km, ground) - 109.538) / 20) * km
        return size * np.exp(
            -1j * np.radians(degrees(khz, ce.ground_wave_delay_us(khz, km, ground)))
        )

    etas = np.array(
        [each.permittivity - 1j * each.conductivity_ms_m * 17_975 / khz for each in (DRY, SEA)]
    )
    km, root = 50.0 + sea_km, (np.arange(100) + 0.5) * np.sqrt(50) / 100
    integral = (
        (w(root**2, DRY) * w(km - root**2, SEA) / np.sqrt(km - root**2)).mean() * 2 * np.sqrt(50)
    )
    expected = (
        w(km, SEA)
        + np.sqrt(1j * km * khz / 299.79) * np.diff(np.sqrt(etas - 1) / etas).item() * integral
    )
    sections = [(50, DRY), (sea_km, SEA)]
    field, delay = (
        ce.mixed_path(khz, sections, **MARCHED),
        ce.mixed_path_delay_us(khz, sections, **MARCHED),
    )
    assert field == pytest.approx(109.538 + 20 * np.log10(abs(expected) / km), abs=0.05)
    assert degrees(khz, delay) == pytest.approx(-np.degrees(np.angle(expected)), abs=0.3)
    assert field == pytest.approx(ce.mixed_path(khz, sections), abs=2)


def test_the_field_recovers_at_a_coast():
    path = ce.irregular_path(1000, [(50, DRY), (100, SEA)]).field_strength
    assert path.interp(distance=70) - path.interp(distance=50) > 5


def test_a_section_may_be_given_as_a_surface_impedance():
    eta = 22 - 3e-3j / (2 * np.pi * 1e6 * 8.854e-12)
    assert ce.mixed_path(1000, [(40, complex(np.sqrt(eta - 1) / eta))], **MARCHED) == pytest.approx(
        ce.ground_wave(1000, 40, LAND), abs=0.02
    )
    # An inductive surface traps a wave, so the field at short range exceeds that of perfect ground.
    assert (
        ce.mixed_path(1000, [(2, 0.02 + 0.15j)], **MARCHED)
        > ce.ground_wave(1000, 2, ce.Ground(1e9)) + 3
    )
    with pytest.raises(ce.InputError, match="divide ohms"):
        ce.irregular_path(1000, [(2, 30 + 40j)])
    with pytest.raises(ce.InputError, match="must be a Ground"):
        ce.mixed_path(1000, [(2, 0.1j)])


def test_steep_slopes_are_flagged_and_noted():
    km = np.linspace(0, 30, 601)
    gentle, steep = (
        ce.irregular_path(
            1000, [(30, LAND)], elevation_m=ridge(km, 20, 500, width), elevation_at_km=km
        )
        for width in (3, 1)
    )
    assert not gentle.steep_zone.any()
    assert not gentle.assumptions
    assert "Slopes are over 0.3 at 18." in steep.assumptions
    assert (abs(steep.distance[steep.steep_zone == 1] - 20) < 1.3).all()


def test_an_integral_equation_map_agrees_with_single_radials(tmp_path):
    transform, shape = worlds.degrees(9, 44, 11, 46)
    north_km = (transform.f + transform.e * (np.arange(shape[0]) + 0.5) - 45) * 111.13
    dem = worlds.save(
        tmp_path / "dem.tif",
        np.tile(100 + ridge(north_km, 25, 500, 6)[:, None], shape[1]).astype("float32"),
        transform,
    )
    tx = ce.Transmitter(lat=45, lon=10, frequency_khz=800, emrp_kw=10)
    options = {"conductivity": LAND, "terrain": dem, "quality": "draft", **MARCHED}
    polar = ce.coverage_map(tx, 40, 0.5, polar=True, bearings=4, **options)
    path = ce.irregular_path(
        800, [(40, LAND)], 10, elevation_m=100 + ridge(np.linspace(0, 40, 401), 25, 500, 6)
    ).interp(distance=polar.distance)
    np.testing.assert_allclose(polar.field_strength[0], path.field_strength, atol=0.25)
    np.testing.assert_allclose(polar.phase[0], path.phase, atol=2)
    np.testing.assert_allclose(
        (polar.field_strength + polar.terrain_loss)[0],
        ce.ground_wave(800, polar.distance, LAND, 10),
        atol=0.05,
    )
    assert polar.terrain_loss[0].min() < -1 < 1 < polar.terrain_loss[0].max()
    mapped = ce.coverage_map(tx, 40, 0.5, **options)
    assert mapped.field_strength.interp(x=0, y=30_000) == pytest.approx(
        polar.field_strength.sel(bearing=0, distance=30).item(), abs=0.1
    )
    with pytest.raises(ce.InputError, match="antennas on the ground"):
        ce.coverage_map(tx, 40, rx_height_m=10, **options)
