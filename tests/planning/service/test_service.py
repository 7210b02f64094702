"""Test service areas: contours, ranges, population, thresholds and criteria."""

import numpy as np
import pytest
import shapely
import xarray as xr
from affine import Affine
from scipy.optimize import brentq
from scipy.stats import norm

import coverage_engine as ce
from coverage_engine.earth.atmosphere import noise
from coverage_engine.planning.rules.threshold import CRITERIA
from tests import plain, worlds
from tests.worlds import station

LAND = ce.Ground(10)


def range_km(level, khz=1000, emrp_kw=1, ground=LAND):
    return brentq(lambda km: ce.ground_wave(khz, km, ground, emrp_kw) - level, 0.01, 3000)


def cap_km2(km):
    return 2 * np.pi * 6371**2 * (1 - np.cos(km / 6371))


def geodesic_km2(area):
    return plain.GEOD.geometry_area_perimeter(shapely.segmentize(area, 0.05))[0] / 1e6


@pytest.mark.parametrize(
    ("lat", "lon", "crs"),
    [
        (0, 0, None),
        (70, 20, 4326),
        (70, 20, 3857),
        (-40, 179.9, 4326),
        (-40, -179.9, None),
        (89.5, 10, None),
        (-90, 0, 3031),
        (52, -2, 27700),
    ],
)
def test_area_contour_and_range_over_uniform_ground_are_those_of_a_circle(lat, lon, crs):
    ds = ce.coverage_map(station(lat, lon), 220, 3, conductivity=LAND, crs=crs)
    study, km = ce.service_area(ds, threshold_dbuvm=40), range_km(40)
    contour = study.outline_geometry.item()
    assert study.area_km2 == pytest.approx(cap_km2(km), rel=0.005)
    assert geodesic_km2(contour) == pytest.approx(cap_km2(km), rel=0.005)
    assert contour.is_valid
    assert shapely.box(-180, -90, 180, 90).covers(contour)
    assert len(contour.geoms) == (2 if abs(lon) > 179 else 1)
    np.testing.assert_allclose([study.first_range, study.last_range], km, rtol=0.005)
    assert not study.reaches_edge


def test_the_radius_is_chosen_automatically_and_a_short_radius_is_flagged():
    found = ce.service_area(station(), threshold_mv_m=0.1, conductivity=LAND)
    assert found.area_km2 == pytest.approx(cap_km2(range_km(40)), rel=0.005)
    assert found.radius_km < 1.5 * range_km(40)
    short = ce.service_area(station(), 40, conductivity=LAND, radius_km=50, resolution_km=1)
    assert short.reaches_edge
    assert "reaches the edge of the map" in short.assumptions
    assert short.last_range.isnull().all()
    assert ce.service_area(station(), 190, conductivity=LAND, radius_km=50).area_km2 == 0


def test_recovery_over_sea_gives_a_hole_and_different_first_and_last_ranges(tmp_path):
    x, y = np.meshgrid(*[np.arange(-200, 200) + 0.5] * 2)
    ring = np.where((np.hypot(x, y) > 20) & (np.hypot(x, y) < 50), 1, 5000).astype("float32")
    ground = worlds.save(
        tmp_path / "g.tif",
        ring,
        Affine(1000, 0, -2e5, 0, -1000, 2e5),
        "+proj=aeqd +lat_0=30 +lon_0=-40 +datum=WGS84",
    )

    def field(km):
        lengths = np.diff(np.minimum([0, 20, 50, np.inf], km))
        return ce.mixed_path(1000, zip(lengths, map(ce.Ground, (5000, 1, 5000)), strict=True)) - 58

    study = ce.service_area(
        station(30, -40), 58, conductivity=ground, radius_km=190, resolution_km=1
    )
    assert sorted(len(part.interiors) for part in study.outline_geometry.item().geoms) == [0, 1]
    assert study.first_range.median().item() == pytest.approx(brentq(field, 21, 50), rel=0.02)
    assert study.last_range.median().item() == pytest.approx(brentq(field, 90, 190), rel=0.02)
    assert study.land_area_km2 == 0


def test_an_island_gets_its_land_area_and_the_population_of_its_towns():
    malta = ce.service_area(station(35.9, 14.4), 64, conductivity=LAND)
    assert malta.land_area_km2 == pytest.approx(316, rel=0.1)
    assert malta.land_area_km2 + malta.sea_area_km2 == pytest.approx(malta.area_km2)
    assert 50_000 < malta.population < 550_000
    assert "GeoNames" in malta.assumptions


@pytest.mark.parametrize(
    ("cells_per_degree", "crs"), [(2, None), (20, 3857), (600, None), (120, 4326)]
)
def test_population_totals_are_preserved_by_regridding(tmp_path, cells_per_degree, crs):
    transform, shape = worlds.degrees(23, 37.5, 24.5, 38.5, cells_per_degree)
    people = np.random.default_rng(0).integers(0, 9000, shape).astype("float32")
    path = worlds.save(tmp_path / "people.tif", people, transform)
    ds = ce.coverage_map(station(), 150, 2, conductivity=LAND, crs=crs)
    study = ce.service_area(ds, -50, population=path)
    assert study.population == pytest.approx(people.sum(dtype=float), rel=1e-6, abs=1)
    assert "does not cover all the land" in study.assumptions


def test_a_uniform_density_gives_a_population_proportional_to_area(tmp_path):
    transform, shape = worlds.degrees(0, -90, 360, 90, 1)
    path = worlds.save(tmp_path / "people.tif", np.full(shape, 50, "float32"), transform)
    study = ce.service_area(
        station(60, 0.1),
        40,
        conductivity=LAND,
        population=path,
        population_unit="per-km2",
        resolution_km=2,
    )
    assert study.population == pytest.approx(50 * cap_km2(range_km(40)), rel=0.005)
    assert "does not cover" not in study.assumptions


def test_a_network_gives_the_right_total_overlap_and_station_areas():
    km, apart = range_km(50), 120
    east = plain.GEOD.fwd(20, 25, 90, 1000 * apart)
    stations = [
        station(25, 20, name="west"),
        station(east[1], east[0], name="east"),
        station(25, 20.3, emrp_kw=1e-6),
    ]
    study = ce.service_area(stations, 50, conductivity=LAND, contours_dbuvm=[45])
    lens = 2 * km**2 * np.arccos(apart / 2 / km) - apart / 2 * np.sqrt(4 * km**2 - apart**2)
    assert study.area_km2 == pytest.approx(2 * cap_km2(km) - lens, rel=0.005)
    assert (study.servers >= 2).sum().item() * study.rio.resolution()[
        0
    ] ** 2 / 1e6 == pytest.approx(lens, rel=0.01)
    assert study.station_area_km2.values == pytest.approx(
        [cap_km2(km)] * 2 + [cap_km2(range_km(110))], rel=0.005
    )
    assert [study.best_server.sel(x=x, y=0, method="nearest") for x in (-60e3, 120e3)] == [1, 2]
    assert not study.outline_reaches_edge.any()
    maps = [ce.coverage_map(each, like=study, conductivity=LAND) for each in stations[:2]]
    assert ce.service_area(maps, 50).area_km2 == pytest.approx(study.area_km2, rel=1e-4)


@pytest.fixture(scope="module")
def uniform():
    return ce.coverage_map(station(25, 20), 200, 2, conductivity=LAND)


def threshold_of(study):
    return float((study.field_strength - study.service_margin).sel(x=51_000, y=1000))


@pytest.mark.parametrize(
    ("criterion", "level"), [("am", 60), ("fcc", 53.98), ("fcc-community", 66.02), ("drm", 39.8)]
)
def test_each_named_criterion_gives_its_threshold(uniform, criterion, level):
    study = ce.service_area(uniform, criterion=criterion)
    assert threshold_of(study) == pytest.approx(level, abs=0.01)
    assert ("receiver_noise_dbuvm" in study.unconfirmed_values) == (criterion == "drm")


def test_every_criterion_can_be_copied_and_edited(uniform, tmp_path):
    for name, (_, entry) in CRITERIA.built_in().items():
        (tmp_path / "own.toml").write_text(CRITERIA.entry_text(name))
        assert CRITERIA.find(tmp_path / "own.toml") == (name, entry)
    (tmp_path / "own.toml").write_text("[a]\nfield_dbuvm = 55\n[b]\nfield_dbuvm = 45")
    assert threshold_of(
        ce.service_area(uniform, criterion=f"{tmp_path}/own.toml:b")
    ) == pytest.approx(45, abs=0.01)
    for text, words in (
        ("[a]\nfeld_dbuvm = 5", r"a\.feld_dbuvm .* did you mean field_dbuvm"),
        ("format_version = 3", "upgrade"),
        ("[a]\nsnr_db = 5", "bandwidth_hz"),
    ):
        (tmp_path / "own.toml").write_text(text)
        with pytest.raises(ce.InputError, match=words):
            ce.service_area(uniform, criterion=tmp_path / "own.toml")


def test_the_threshold_is_computed_from_noise_bandwidth_and_snr(uniform):
    study = ce.service_area(
        uniform,
        snr_db=12,
        bandwidth_hz=10_000,
        month=7,
        utc_hour=20,
        environment="city",
        noise_time_percent=90,
    )
    lon, lat, _ = plain.GEOD.fwd(20, 25, 89, 51_000)
    there = ce.radio_noise(1000, lat, lon, 7, 20, "city")
    assert threshold_of(study) == pytest.approx(
        there.total + there.total_upper_db + 40 - 95.5 + 12, abs=0.03
    )
    assert noise.noise_notes(100, "rural")


def test_location_percentage_and_clutter_raise_the_threshold(uniform):
    study = ce.service_area(uniform, 50, locations_percent=95, clutter="indoor")
    assert threshold_of(study) == pytest.approx(50 + 19.4 + 1.645 * 11.8, abs=0.02)
    np.testing.assert_allclose(
        study.probability, 100 * norm.cdf(study.field_strength, 69.4, 11.8), atol=0.01
    )
    classes = xr.where(uniform.x > 0, 7, 3).broadcast_like(uniform.y).rio.write_crs(uniform.rio.crs)
    mixed = ce.service_area(uniform, 50, clutter=classes, clutter_legend={3: "rural", 7: "indoor"})
    assert mixed.area_km2 == pytest.approx(
        (cap_km2(range_km(50)) + cap_km2(range_km(69.4))) / 2, rel=0.02
    )
    with pytest.raises(ce.InputError, match="classes 7 are unknown"):
        ce.service_area(uniform, 50, clutter=classes)


def test_the_season_and_the_city_model_apply_their_losses(uniform):
    winter, summer = (
        ce.service_area(uniform, 50, season=season, january_temperature_c=-10)
        for season in ("winter", "summer")
    )
    assert threshold_of(summer) - threshold_of(winter) == pytest.approx(13, abs=0.01)
    assert "was measured" not in winter.assumptions
    at_sea = ce.service_area(
        station(30, -40, 1500), 50, season="winter", january_temperature_c=0, resolution_km=10
    )
    assert np.nanmax(np.abs(at_sea.seasonal_loss)) == 0
    assert "was measured from 500 to 1000 kHz" in at_sea.assumptions
    city = ce.service_area(uniform, 40, city_model=True)
    rho = 1e5 * np.pi * np.hypot(9, 1) / 6 / 299.79**2
    expected = 109.538 - 20 * np.log10(np.hypot(9, 1) * (2 + rho + 0.6 * rho**2) / (2 + 0.3 * rho))
    assert (city.field_strength - city.city_loss).sel(x=9000, y=1000).item() == pytest.approx(
        expected, abs=0.01
    )
    assert "used beyond that" in city.assumptions


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give one of"),
        ({"threshold_dbuvm": 60, "criterion": "am"}, "give one of"),
        ({"threshold_dbuvm": np.nan}, "threshold_dbuvm"),
        ({"criterion": "navtx"}, "did you mean navtex"),
        ({"snr_db": 10}, "needs bandwidth_hz"),
        ({"threshold_dbuvm": 60, "season": "winter"}, "needs january_temperature_c"),
        ({"threshold_dbuvm": 60, "clutter": "indoors"}, "did you mean indoor"),
    ],
)
def test_invalid_service_settings_are_refused_by_name(uniform, options, words):
    with pytest.raises(ce.InputError, match=words):
        ce.service_area(uniform, **options)


def test_map_settings_are_noted_as_unused_for_an_existing_map(uniform):
    study = ce.service_area(uniform, 60, radius_km=5)
    assert "radius_km has no effect" in study.assumptions
    assert study.area_km2 == ce.service_area(uniform, 60).area_km2
