"""Test the sea gain and regional terms of ITU-R P.1147 against independently worked values."""

import numpy as np
import pytest
from pyproj import Geod

import coverage_engine as ce
from coverage_engine.earth.geometry.interpolation import lattice_nodes
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.models.night_sky.coastal_gain import CoastalGrid
from coverage_engine.models.night_sky.model import SkyWaveModel
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.propagation.sky_wave import sea_gain
from tests import plain, worlds
from tests.worlds import station

SPHERE = Geod(a=6370.14e3, f=0)


def terminal(km, khz, s1, s2=np.inf, alpha=0.0):
    """Return the sea gain of one terminal, directly from section 2.3 of ITU-R P.1147."""
    g0 = float(sea_gain.coastal_gain_db(km, khz))
    r1, r2 = (1000 * g0**2 / (q * khz) for q in ((0.3, 0.25) if khz < 300 else (1.4, 1.2)))
    return max(0, g0 - g0 * s1 / r1 - alpha * g0 * max(1 - s2 / r2, 0))


@pytest.mark.parametrize(
    ("km", "khz", "s1", "s2", "alpha", "worked"),
    [
        (2000, 1000, 10, 1e9, 0, 6.82),
        (4000, 700, 5, 40, 0.5, 6.03),
        (1500, 200, 30, 100, 1, 1.11),
        (1000, 1000, 8, 1e9, 0, 0),
    ],
)
def test_the_gain_of_one_terminal_agrees_with_worked_values(km, khz, s1, s2, alpha, worked):
    full, reaches = float(sea_gain.coastal_gain_db(km, khz)), sea_gain.sea_ranges_km(khz)
    land_km = alpha * max(reaches[1] * full**2 - s2, 0)
    assert sea_gain.terminal_gain_db(full, reaches, s1, land_km) == pytest.approx(worked, abs=0.05)


def test_the_coastal_gain_agrees_with_figure_2_of_p1147(shared):
    km, mf, lf = np.loadtxt(shared("reference/p1147_sea_gain_g0.csv"), delimiter=",", skiprows=1).T
    assert sea_gain.coastal_gain_db(km, 1000) == pytest.approx(mf, abs=0.04)
    assert sea_gain.coastal_gain_db(km, 200) == pytest.approx(lf, abs=0.04)


@pytest.mark.parametrize(
    ("site", "end", "options", "worked"),
    [
        ((36, -60), (40, -40), {}, 40.07),
        ((36, -60), (40, -40), {"sea_gain_db": 0}, 24.41),
        ((-33.87, 151.21), (-34.93, 138.6), {"sea_gain_db": 0}, 36.74),
        ((25.5, -103.5), (55, -105), {"sea_gain_db": 0, "sunspot_number": 100}, 5.14),
        ((60, 12), (52, 20), {"sea_gain_db": 0, "sunspot_number": 100}, 28.65),
    ],
)
def test_fields_on_whole_paths_agree_with_worked_values(site, end, options, worked):
    assert ce.sky_wave(station(*site), *end, **options) == pytest.approx(worked, abs=0.06)


def test_the_rj81_model_agrees_with_the_rj81_curve():
    lon, lat, _ = SPHERE.fwd(-60, -10, 0, 1100e3)
    tx = station(-10, -60, emrp_kw=None, cmf_v=300 / np.cos(np.radians(7.4)))
    assert ce.sky_wave(tx, lat, lon, "rj81") == pytest.approx(36.2, abs=0.1)
    assert ce.sky_wave(tx, lat, lon, "rj81", 10) == pytest.approx(44.2, abs=0.1)


def gain(tx, lat, lon):
    return ce.sky_wave(tx, lat, lon) - ce.sky_wave(tx, lat, lon, sea_gain_db=0)


@pytest.mark.parametrize("khz", [200, 700])
def test_sea_gain_on_real_coasts_agrees_with_small_steps_along_the_path(khz):
    transform, shape = worlds.degrees(-16 + 1 / 240, 28, 36 + 1 / 240, 64)
    land, rng = worlds.land_mask(transform, shape), np.random.default_rng(1)

    def end(lon, lat, bearing, km):
        steps = np.arange(
            0.025, sea_gain.sea_ranges_km(khz)[1] * sea_gain.coastal_gain_db(km, khz) ** 2, 0.05
        )
        x, y, _ = SPHERE.fwd(*np.broadcast_arrays(lon, lat, bearing, 1000 * steps))
        ashore = land[
            ((y - transform.f) / transform.e).astype(int),
            ((x - transform.c) / transform.a).astype(int),
        ]
        if ashore.all():
            return 0
        beyond = ashore & (np.cumsum(~ashore) > 0)
        if not beyond.any():
            return terminal(km, khz, steps[ashore.argmin()])
        first = beyond.argmax()
        return terminal(km, khz, steps[ashore.argmin()], steps[first], beyond[first:].mean())

    tx, lat, lon = station(50.9, 0.9, khz), rng.uniform(36, 39, 150), rng.uniform(22, 27, 150)
    out, back, metres = SPHERE.inv(*np.broadcast_arrays(tx.lon, tx.lat, lon, lat))
    right = [
        end(tx.lon, tx.lat, out[i], km) + end(lon[i], lat[i], back[i], km)
        for i, km in enumerate(metres / 1000)
    ]
    assert np.ptp(right) > 3
    assert np.percentile(np.abs(gain(tx, lat, lon) - right), 97) < 0.05


def test_sea_gain_applies_only_to_salt_water_and_works_across_the_antimeridian():
    assert gain(station(47.6, -87.5), 42, -110) == 0  # from Lake Superior
    assert gain(station(42, 50.5), 50, 72) > 7  # from the Caspian
    assert gain(station(30, 179.99), 30, -170) == pytest.approx(2 * 2.9, abs=0.1)


def test_an_interference_map_applies_the_sea_gain_of_each_pixel(tmp_path):
    wanted = station(37.5, 25, emrp_kw=10)
    others = [station(43.1, 5.9, emrp_kw=100), station(31.2, 30, emrp_kw=20), station(48, 37)]
    study = ce.interference_map(
        wanted, others, 150, 1, time="night", protection_db=0, conductivity=0.1
    )
    ce.write(study[["usable_field"]], tmp_path / "a.tif")
    lon, lat, usable = np.transpose(plain.pixels(tmp_path / "a.tif", 3000))
    right = 10 * np.log10(sum(10 ** (ce.sky_wave(each, lat, lon) / 10) for each in others))
    assert np.ptp(right) > 5
    assert np.percentile(np.abs(usable - right), 99) < 0.1


@pytest.mark.parametrize(("site", "khz"), [((37.45, 25.33), 600), ((60.3, 5.0), 900)])
def test_mapped_sea_gain_resolves_the_effect_of_islands_near_the_site(site, khz):
    tx, grid = station(*site, khz), GridRequest(300, 2).build_grid(SitePlane(48, 12))
    paths = GreatCircles(tx.lon, tx.lat, *grid.to_lonlat(*lattice_nodes(grid, 16)))
    CoastalGrid(grid).add_gain(paths, khz, mapped := np.zeros(grid.shape, np.float32))
    lon, lat = grid.to_lonlat(*np.meshgrid(np.arange(grid.columns) + 0.5, np.arange(150.5, 200)))
    right = gain(tx, lat, lon)
    assert np.ptp(right) > 1
    assert np.percentile(np.abs(mapped[150:200] - right), 99.8) < 0.04


@pytest.mark.parametrize("model", ["p1147", "fcc", "rj81"])
@pytest.mark.parametrize("khz", [200, 1000])
def test_the_sky_wave_over_sea_never_exceeds_its_upper_bound(model, khz):
    km = np.linspace(10, 12_000, 700)
    lon, lat, _ = SPHERE.fwd(*np.broadcast_arrays(-175, -45, 30, 1000 * km))
    field = ce.sky_wave(station(-45, -175, khz), lat, lon, model, 10, polarization_loss=False)
    bound = SkyWaveModel(
        NightSkySettings(sky_model=model, time_percent=10), "night"
    ).max_field_dbuvm(km)
    assert (np.maximum.accumulate(field[::-1])[::-1] <= bound).all()


def test_a_steep_path_may_be_reflected_by_the_f_layer():
    tx = station(45, -100, 1500)
    change = ce.sky_wave(tx, [46, 60], -100, night_foe_mhz=0.6) - ce.sky_wave(tx, [46, 60], -100)
    assert change[0] < -6
    assert change[1] == 0


@pytest.mark.parametrize(
    ("tx", "end", "options", "words"),
    [
        (station(50, 0, 200), (0, 80), {}, "beyond 7500 km"),
        (station(60, -90), (65, -80), {}, "60° of geomagnetic"),
        (station(78, 15), (80, 20), {"time": "2026-12-21T12:00Z"}, "does not rise or set"),
    ],
)
def test_paths_outside_the_validity_of_p1147_get_a_note(tx, end, options, words):
    assert words in ce.field_at(tx, *end, model="p1147", **options).assumptions
    plain_path = ce.field_at(station(45, 0, 200), 40, 10, model="p1147", time_percent=10, **options)
    assert words not in plain_path.assumptions
    assert not plain_path.unconfirmed_values
