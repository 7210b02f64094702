"""Test the grids, labels and input checks of maps, profiles and curves."""

import numpy as np
import pytest
import rasterio
import rioxarray

import coverage_engine as ce
from tests import plain, worlds
from tests.worlds import station

LAND = ce.Ground(3)


def test_the_default_grid_is_centred_and_labelled():
    ds = ce.coverage_map(station(name="A"), radius_km=50, resolution_km=2, conductivity=LAND)
    assert ds.field_strength.dims == ("y", "x")
    assert ds.rio.bounds() == (-50_000, -50_000, 50_000, 50_000)
    assert rasterio.warp.transform(ds.rio.crs, "EPSG:4326", [0], [0]) == (
        [pytest.approx(23.7)],
        [pytest.approx(38)],
    )
    assert ds.field_strength.units == "dB(uV/m)"
    assert "terrain_loss" not in ds
    assert (ds.transmitter_name, ds.frequency_khz, ds.version) == ("A", 1000, ce.__version__)
    assert "P.368" in ds.model
    assert ds.assumptions == ""


def test_like_takes_a_file_or_an_array(aegean):
    template = rioxarray.open_rasterio(aegean)
    whole = ce.coverage_map(station(), 100, like=aegean, conductivity=LAND)
    assert whole.rio.transform() == template.rio.transform()
    assert whole.rio.shape == template.rio.shape
    cut = template[0, 600:700:3, 750:900:3]
    part = ce.coverage_map(station(), 100, like=cut, conductivity=LAND)
    np.testing.assert_allclose(
        part.field_strength, whole.field_strength[600:700:3, 750:900:3], atol=0.01
    )


def test_bounds_may_cross_the_antimeridian():
    ds = ce.coverage_map(
        station(-17, -179), resolution_km=10, bounds=(178, -19, -177, -15), conductivity=LAND
    )
    assert ds.rio.bounds() == pytest.approx((178, -19, 183, -15))
    assert ds.field_strength.notnull().all()
    assert ds.field_strength.max("y").idxmax() == pytest.approx(181, abs=0.1)


@pytest.mark.parametrize(
    "grid",
    [{"bounds": (-180, -90, 180, 90)}, {"crs": "ESRI:54009", "bounds": (-18e6, -9e6, 18e6, 9e6)}],
)
def test_a_world_grid_notes_the_maximum_range_of_the_model(grid, tmp_path):
    tx = station(45, -67, 24)
    ds = ce.coverage_map(tx, resolution_km=300, conductivity=LAND, **grid)
    assert "over 10000 km away" in ds.assumptions
    ce.write(ds, tmp_path / "world.tif")
    lon, lat, field = np.transpose(plain.pixels(tmp_path / "world.tif", 5000))
    km = plain.GEOD.inv(0 * lon - 67, 0 * lat + 45, lon, lat)[2] / 1000
    assert km.max() > 9900
    assert field == pytest.approx(ce.ground_wave(24, km, LAND), abs=0.01)


def test_a_pixel_on_the_site_has_the_field_at_1_m_with_a_note():
    ds = ce.coverage_map(
        station(0, 0), resolution_km=111.195, bounds=(-1.5, -1.5, 1.5, 1.5), conductivity=LAND
    )
    assert ds.field_strength[1, 1] == pytest.approx(ce.ground_wave(1000, 0.001, LAND), abs=0.1)
    assert "field at 1 m" in ds.assumptions


def test_polar_maps_and_profiles_agree_with_the_reference_calculation(aegean):
    tx, ground = station(), plain.Sampler(aegean)
    polar = ce.coverage_map(
        tx, 300, 5, conductivity=aegean, polar=True, bearings=36, quality="exact"
    )
    assert polar.field_strength.dims == ("bearing", "distance")
    lon, lat, _ = plain.GEOD.fwd(tx.lon, tx.lat, 130, 300_000)
    profile = ce.path_profile(tx, lat, lon, step_km=5, conductivity=aegean)
    expected = [
        plain.field(tx, x, y, ground)
        for x, y in zip(profile.lon.values, profile.lat.values, strict=True)
    ]
    assert (profile.lat[-1], profile.lon[-1]) == pytest.approx((lat, lon))
    assert profile.field_strength.values == pytest.approx(expected, abs=0.03)
    assert polar.field_strength.sel(bearing=130).values == pytest.approx(expected, abs=0.03)
    assert np.array_equal(
        profile.conductivity, ground.nearest(profile.lon.values, profile.lat.values)[0]
    )


@pytest.mark.parametrize(
    ("start", "end"), [((80, 10), (75, -170)), ((50, 170), (55, -120)), ((10.2, 10), (-60, 60))]
)
def test_profiles_over_a_pole_or_the_antimeridian_agree_with_the_reference(tmp_path, start, end):
    transform, shape = worlds.degrees(-180, -90, 180, 90, 1)
    ground = worlds.save(tmp_path / "world.tif", worlds.patches(shape), transform)
    tx = station(start[0] + 0.1, start[1] + 0.3, 100)
    profile = ce.path_profile(tx, *end, conductivity=ground)
    expected = plain.field(tx, *end[::-1], plain.Sampler(ground))
    assert profile.field_strength[-1] == pytest.approx(expected, abs=0.1)
    assert profile.conductivity_filled_percent == 0


def test_curves_give_the_field_strength_and_the_basic_transmission_loss():
    ds = ce.ground_wave_curves([100, 1000], LAND, [1, 50], emrp_kw=10).isel(ground=0)
    assert ds.field_strength.sel(frequency=1000, distance=50) == pytest.approx(
        ce.ground_wave(1000, 50, LAND) + 10
    )
    loss = 142.0 + 20 * np.log10(ds.frequency / 1000) - (ds.field_strength - 10)
    np.testing.assert_allclose(ds.basic_transmission_loss, loss, atol=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give radius_km, bounds or like"),
        ({"radius_km": 20_000}, "radius_km must be from"),
        ({"radius_km": np.nan}, "radius_km"),
        ({"radius_km": 100, "resolution_km": 250}, "both are in km"),
        ({"radius_km": 5000, "resolution_km": 0.01}, "over the limit of 64,000,000"),
        ({"radius_km": 5000, "resolution_km": 0.001, "polar": True}, "over the limit"),
        ({"radius_km": 100, "crs": "EPSG:0"}, "crs 'EPSG:0' is unknown"),
        ({"radius_km": 100, "crs": "EPSG:4978"}, "not tied to the earth"),
        ({"radius_km": 100, "quality": "best"}, "quality must be one of"),
        ({"radius_km": 100, "threads": 0}, "threads"),
        ({"radius_km": 100, "polar": True, "crs": 4326}, "polar result has no grid"),
        ({"bounds": (1, 2, 3)}, "four numbers"),
        ({"bounds": (20, 40, 25, 35)}, "west, south, east, north"),
        ({"bounds": (3e5, 4e6, 7e5, 4.3e6)}, "not in degrees"),
        ({"bounds": (0, 0, 1, 1), "radius_km": 100}, "no part of the grid"),
        ({"like": "a.tif", "crs": 4326}, "leave out crs"),
    ],
    ids=str,
)
def test_invalid_grid_settings_are_refused_by_name(options, words):
    with pytest.raises(ce.InputError, match=words):
        ce.coverage_map(station(), **options)


def test_a_profile_of_zero_length_or_with_too_many_steps_is_refused():
    with pytest.raises(ce.InputError, match="0 km from the transmitter"):
        ce.path_profile(station(), 38, 23.7)
    with pytest.raises(ce.InputError, match="raise step_km"):
        ce.path_profile(station(), 48, 23.7, step_km=0.001)
