"""Test the wave-hop and waveguide models below 150 kHz, and the automatic choice of model."""

import numpy as np
import pandas as pd
import ppigrf
import pyproj
import pytest
import xarray as xr

import coverage_engine as ce
from coverage_engine.earth.atmosphere import geomagnetic
from coverage_engine.propagation.ground_wave.smooth_earth import complex_permittivity
from coverage_engine.propagation.wave_hop import ionospheric_reflection, ray_factors
from coverage_engine.propagation.waveguide.plasma import wait_plasma

GEOD = pyproj.Geod(ellps="WGS84")
SEA, LAND = ce.Ground(5000, 80), ce.Ground(2, 15)
DUSK = "2026-01-15T17:00Z"


def station(khz, lat=40, lon=0, **more):
    return ce.Transmitter(lat=lat, lon=lon, frequency_khz=khz, **{"emrp_kw": 1} | more)


def away(tx, km, bearing=90):
    km, bearing = np.broadcast_arrays(km, bearing)
    return GEOD.fwd(0 * km + tx.lon, 0 * km + tx.lat, bearing, 1000 * km)[1::-1]


def test_the_wave_hop_method_agrees_with_the_example_of_p684_annex_1():
    tx = station(80, emrp_kw=0.4)
    day, night = (
        ce.wave_hop(
            tx,
            *away(tx, 1911),
            reflection=0.11,
            reflection_height_km=km,
            hops=1,
            conductivity=LAND,
            rx_ground=SEA,
        )
        for km in (70, 90)
    )
    assert day.sky_wave == pytest.approx(20 * np.log10(11.4), abs=1.5)
    assert (day.hop_delay.item(), night.hop_delay.item()) == pytest.approx((46, 67), abs=0.5)


def test_short_hops_over_a_perfect_conductor_agree_with_image_theory():
    tx, km = station(100), np.array([60.0, 110.0, 170.0])
    for antenna, power in (("loop", 1), ("vertical", 2)):
        found = ce.wave_hop(
            tx,
            *away(tx, km),
            reflection=0.5,
            reflection_height_km=80,
            conductivity=ce.Ground(1e9),
            rx_antenna=antenna,
        )
        hops = np.arange(1, 4)
        ray = np.hypot(km[:, None], 160 * hops)
        images = 6e5 / ray * (km[:, None] / ray) ** power * 0.5**hops
        images *= (1 + 80 / 6370) ** (1 + power)  # focusing by the curved ionosphere
        np.testing.assert_allclose(found.hop_field[:, :3], 20 * np.log10(images), atol=0.05)
        sky = (10 ** (found.hop_field / 20) * np.exp(1j * np.radians(found.hop_phase))).sum("hop")
        np.testing.assert_allclose(
            found.field_strength,
            20 * np.log10(abs(sky + 10 ** (found.ground_wave / 20))),
            atol=0.02,
        )


def test_fitted_and_tabulated_reflection_agree_with_the_p684_charts(shared):
    path = shared("reference/wavehop_reflection.csv")
    rows = pd.read_csv(path).query("f_cos_i_khz <= 150")
    fitted = [
        ionospheric_reflection.fitted_log10_reflection(
            np.array([row.cos_zenith]),
            np.array([row.f_cos_i_khz]),
            ionospheric_reflection.EPOCH_SUNSPOTS[row.solar_epoch],
        ).item()
        for row in rows.itertuples()
    ]
    assert 20 * np.sqrt(np.mean((fitted - rows.log10_r) ** 2)) < 1.5
    tx = station(77.5)
    fit, table = (
        ce.wave_hop(
            tx, *away(tx, [500, 1000, 1500]), DUSK, reflection=each, conductivity=LAND
        ).hop_field[:, 0]
        for each in ("fit", path)
    )
    assert 0 < abs(fit - table).max() < 1


def test_a_users_table_is_interpolated_and_checked(tmp_path):
    tx, path = station(60), tmp_path / "r.csv"
    path.write_text("cos chi;f cos i (kHz);R\n-1;5;0,3\n-1;100;0,3\n1;5;0,01\n1;100;0,01\n")
    table, number = (
        ce.wave_hop(tx, *away(tx, 900), "night", reflection=each, conductivity=SEA)
        for each in (path, 0.3)
    )
    assert table.field_strength == pytest.approx(number.field_strength.item(), abs=1e-3)
    path.write_text("cos_zenith,f_cos_i_khz,log10_r\n-1,5,-1\n-1,100,-1\n1,5,-2\n")
    with pytest.raises(ce.InputError, match=r"r\.csv.*cos_zenith 1 and f_cos_i_khz 100"):
        ce.wave_hop(tx, 41, 1, reflection=path)


def test_antenna_factors_agree_with_the_p684_charts(shared):
    rows = pd.read_csv(shared("reference/wavehop_antenna.csv")).query(
        "freq_khz <= 150 and -2.5 <= elevation_deg <= 15"
    )
    for name, ground in (("sea", SEA), ("land", LAND)):
        for khz, chart in rows[rows.ground == name].groupby("freq_khz"):
            table = ray_factors.log_antenna_table(
                khz, np.array([complex_permittivity(khz, *vars(ground).values())])
            )[0].real
            own = np.interp(
                np.sin(np.radians(chart.elevation_deg)), ray_factors.ELEVATION_SINES, table
            )
            assert 8.686 * np.sqrt(np.mean((own - np.log(chart.factor)) ** 2)) < 0.6


def test_full_wave_reflection_matches_another_solver(shared):
    for row in (
        pd.read_csv(shared("reference/fullwave_reflection_computed.csv"))
        .query("abs_r_par_par > 0.03")
        .itertuples()
    ):
        azimuth, cosine = np.radians(row.azimuth_deg), np.cos(np.radians([row.incidence_deg]))
        field = 25 * np.cos(azimuth), 25 * np.sin(azimuth), -43.3
        own = np.exp(
            ionospheric_reflection.full_wave_log_reflection(
                row.freq_khz,
                wait_plasma(row.hprime_km, row.beta_per_km),
                field,
                row.hprime_km,
                cosine,
            )
        )
        assert (
            abs(own.item() - row.abs_r_par_par * np.exp(1j * np.radians(row.phase_deg_at_hprime)))
            < 0.02
        )


@pytest.mark.parametrize("khz", [24, 40, 60])
@pytest.mark.parametrize("ground", [SEA, LAND])
def test_wave_hop_and_waveguide_fields_agree_by_day(khz, ground):
    tx = station(khz)
    hops, modes = (
        ce.path_profile(
            tx, *away(tx, 1700), step_km=20, conductivity=ground, time="day", **options
        ).sel(distance=slice(500, None))
        for options in ({"model": "wave-hop", "reflection": "full-wave"}, {"model": "waveguide"})
    )
    assert (modes.waveguide_share == 1).all()
    assert abs(hops.field_strength - modes.field_strength).mean() < 1.5
    assert abs((hops.phase - modes.phase + 180) % 360 - 180).mean() < 20


def test_a_waveguide_profile_agrees_with_explicit_segments_of_the_same_path():
    tx, km = station(24, 30, -60), np.arange(0, 3000, 100.0)
    lat, lon = away(tx, km + 50, 80)
    heading = GEOD.inv(lon, lat, 0 * lon + tx.lon, 0 * lat + tx.lat)[0] + 180
    dip, declination = geomagnetic.dip_and_declination_deg(lon, lat)
    size_ut = np.linalg.norm(ppigrf.igrf(lon, lat, 80, geomagnetic.EPOCH), axis=0)[0] / 1000
    segments = [
        ce.WaveguideSegment(
            start_km=start,
            hprime_km=87,
            beta_per_km=0.44,
            ground=SEA,
            field_ut=b,
            dip_deg=d,
            azimuth_deg=a,
        )
        for start, b, d, a in zip(km, size_ut, dip, (heading - declination) % 360, strict=True)
    ]
    path = ce.path_profile(
        tx, *away(tx, 3000, 80), step_km=50, model="waveguide", time="night", conductivity=SEA
    ).sel(distance=slice(1000, None))
    assert (
        abs(
            path.field_strength.values
            - ce.waveguide_field(24, path.distance, segments).field_strength.values
        ).mean()
        < 0.2
    )


def test_the_ionosphere_height_varies_with_the_sun_and_falls_near_the_poles():
    def heights(tx, lat, lon, time):
        return ce.path_profile(
            tx, lat, lon, step_km=100, model="waveguide", time=time, conductivity=SEA
        ).hprime.values

    across_dusk = heights(station(12, 0, -30), 0, 10, "2026-03-20T19:00Z")
    assert (across_dusk[0], across_dusk[-1]) == (74, 87)
    assert np.count_nonzero((across_dusk > 74) & (across_dusk < 87)) == pytest.approx(
        12, abs=1
    )  # 10.8° of arc
    northward = heights(station(12, 25, -95), 65, -95, "night")
    assert (northward[0], northward[-1]) == (87, 80.5)
    tx = station(40, 0, 0)
    noon, midnight = (
        ce.wave_hop(tx, 0, 3, f"2026-03-20T{hour}:00Z", conductivity=SEA).hop_height[0]
        for hour in ("12", "00")
    )
    assert (noon, midnight) == pytest.approx((70, 90), abs=0.5)


@pytest.mark.parametrize(
    ("model", "khz", "tolerance"), [("wave-hop", 77.5, 0.3), ("auto", 16, 0.6)]
)
def test_a_map_agrees_with_single_paths(model, khz, tolerance):
    tx = station(khz, 48, 5, antenna=ce.Pattern([0, 6, 2], [0, 120, 240]))
    mapped = ce.coverage_map(tx, 2000, 25, model=model, time=DUSK)
    xr.testing.assert_equal(
        mapped, ce.coverage_map(tx, 2000, 25, model=model, time=DUSK, threads=1)
    )
    assert np.isnan(mapped.field_strength[0, 0])
    errors = []
    for row, column in np.random.default_rng(1).integers(25, 135, (8, 2)):
        pixel = mapped.isel(y=row, x=column)
        place = away(
            tx,
            np.hypot(pixel.x, pixel.y).item() / 1000,
            np.degrees(np.arctan2(pixel.x, pixel.y)).item(),
        )
        errors.append(
            pixel.field_strength
            - ce.path_profile(tx, *place, step_km=500, model=model, time=DUSK).field_strength[-1]
        )
    assert np.median(np.abs(errors)) < tolerance


def test_auto_selects_the_model_by_frequency_and_distance_and_names_the_choice():
    def ran(khz, km, time="night"):
        return ce.path_profile(
            station(khz),
            *away(station(khz), km),
            step_km=50,
            model="auto",
            time=time,
            conductivity=SEA,
        )

    assert ran(20, 600).model.endswith("wave-hop")
    assert ran(77.5, 3000).model.endswith("wave-hop")
    long = ran(20, 2000)
    assert "waveguide from 1000 km" in long.model
    assert long.waveguide_share.sel(distance=[700, 1000]).values.tolist() == [0, 1]
    assert "P.1147" in ran(700, 600).model
    assert "sky" not in ran(700, 600, "day").model
    assert "HF" in ran(9000, 600, DUSK).model


def test_the_wave_hop_field_is_continuous_out_to_16000_km():
    tx = station(60)
    path = ce.path_profile(
        tx, *away(tx, 15_990), step_km=1, model="wave-hop", time="night", conductivity=LAND
    )
    field = 10 ** (path.field_strength.values / 20) * np.exp(1j * np.radians(path.phase.values))
    usual = pd.Series(abs(field)).rolling(500, center=True, min_periods=1).mean().values
    assert (abs(np.diff(field, 2)) / usual[1:-1])[1000:].max() < 0.03
    with pytest.raises(ce.InputError, match="16000 km"):
        ce.wave_hop(tx, *away(tx, 16_100))


def test_a_wave_hop_map_may_include_both_poles(tmp_path):
    tx = station(40, 5, 20)
    options = {"model": "wave-hop", "time": "night"}
    polar = ce.coverage_map(tx, 16_000, 100, polar=True, bearings=4, **options)
    for bearing in (0, 180):
        path = ce.path_profile(tx, *away(tx, 15_900, bearing), step_km=100, **options)
        errors = (
            polar.field_strength.sel(bearing=bearing).values[100:159]
            - path.field_strength.values[100:159]
        )
        assert np.median(abs(errors)) < 0.5
    world = ce.coverage_map(tx, resolution_km=500, bounds=(-180, -90, 180, 90), **options)
    assert 0.03 < world.field_strength.isnull().mean() < 0.1
    for refused in (
        lambda: ce.write(world, tmp_path / "a.geojson"),
        lambda: ce.service_area(world, 30),
    ):
        with pytest.raises(ce.InputError, match="within 10000 km"):
            refused()
    with pytest.raises(ce.InputError, match="radius_km"):
        ce.coverage_map(station(700), 16_000, model="auto")


def test_the_default_model_is_the_ground_wave_with_a_warning_about_the_sky_wave():
    far, near = (ce.coverage_map(station(60), km, km / 10, conductivity=SEA) for km in (1000, 50))
    assert "sky wave matters" in far.assumptions
    assert "sky wave" not in near.assumptions + far.model
    assert (
        "sky wave matters"
        not in ce.coverage_map(
            station(60), 1000, 100, conductivity=SEA, model="wave-hop"
        ).assumptions
    )


def test_hourly_fields_agree_with_a_profile_and_the_phase_leads_by_day(tmp_path):
    tx = station(12, 40, -30)
    day = ce.hourly_field(tx, 10, -30, "2026-03-20", step_minutes=30, conductivity=SEA)
    at_noon = ce.path_profile(tx, 10, -30, model="auto", time="2026-03-20T14:00Z", conductivity=SEA)
    assert day.field_strength.sel(hour=14) == pytest.approx(
        at_noon.field_strength.values[-1], abs=0.1
    )
    # The waveguide is lower by day, so its first mode is faster and the phase leads.
    assert 60 < day.phase.sel(hour=14) - day.phase.sel(hour=2) < 240
    ce.write(day, tmp_path / "day.csv", tmp_path / "day.png", tmp_path / "day.nc")
    assert pd.read_csv(tmp_path / "day.csv").columns[:3].tolist() == [
        "hour",
        "field_strength_dbuvm",
        "phase_deg",
    ]


@pytest.mark.parametrize(
    ("khz", "options", "words"),
    [
        (200, {"model": "wave-hop"}, "up to 150 kHz"),
        (60, {"model": "wave-hop", "hops": 11}, "hops"),
        (60, {"model": "wave-hop", "reflection": "fullwave"}, "did you mean full-wave"),
        (60, {"model": "wave-hop", "reflection": "absent.csv"}, "absent.csv"),
        (60, {"model": "wave-hop", "time": "noon"}, "time must be"),
        (60, {"model": "waveguide", "polarization": "horizontal"}, "vertical"),
        (60, {"model": "waveguide", "night_hprime_km": 300}, "night_hprime_km"),
    ],
)
def test_invalid_low_band_settings_are_refused_by_name(khz, options, words):
    with pytest.raises(ce.InputError, match=words):
        ce.coverage_map(station(khz), 100, 10, **options)
