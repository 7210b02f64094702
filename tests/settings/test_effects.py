"""Test that every setting of every function changes the result or is noted as unused."""

import json
import re
import zlib
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr

import coverage_engine as ce
from coverage_engine.core import notices
from coverage_engine.models.model_registry import model_setting_groups
from tests import worlds
from tests.planning.runs.plans import PLAN, planned
from tests.settings.keywords import JOBS

SITE = ce.Transmitter("A", lat=38.0, lon=23.7, frequency_khz=999, emrp_kw=1)
OTHER = replace(SITE, name="B", lat=37.7, lon=24.0)
TO = 37.45, 23.35
LAND, SEA, BOX = ce.Ground(3), ce.Ground(5000), (22, 36, 26, 40)
PATH = [(20, LAND), (20, SEA), (20, ce.Ground(30)), (10, ce.Ground(1))]
KM, POOR = np.arange(1.0, 40), ce.Ground(1)
READINGS = np.sin(KM) / 5 + [
    ce.mixed_path(5000, [(min(km, 19.5), SEA), (max(km - 19.5, 0.001), POOR)]) for km in KM
]
PACE = {"threads", "progress", "time_limit_s"}
"""Settings that control how the work is run. They must not change any result."""

TRIALS = {
    "conductivity": 20, "conductivity_column": "other", "conductivity_unit": "dS/m",
    "legend": {1: 9, 2: 9, 3: 9}, "coast": "as-given", "land_conductivity_ms_m": 20,
    "land_permittivity": 40, "sea_salinity_g_l": 5, "sea_temperature_c": 0,
    "method": "equivalent-distance", "terrain": "hills.tif", "measured_ground": "proof.csv",
    "quality": "draft", "refractivity": 400, "tx_height_m": 50, "rx_height_m": 50,
    "polarization": "horizontal", "near_field": True, "sea_wind_m_s": 15, "time": "night",
    "model": "p1147", "sunspot_number": 200, "sky_model": "fcc", "time_percent": 1,
    "solar_loss_factor": 9, "sea_gain_db": 5, "night_foe_mhz": 0.1,
    "polarization_loss": False, "lf_enhancement_db": 2,
    "control_point_km": 100, "foe_mhz": 0.02, "fading_ratio_db": 25, "hop_loss_db": 1,
    "reflection": 0.1, "reflection_height_km": 100, "hops": 1, "rx_antenna": "loop",
    "tx_ground": ce.Ground(0.1), "rx_ground": ce.Ground(0.1), "mode_sum": "wkb",
    "mode_limit_db": 10, "day_hprime_km": 65, "day_beta_per_km": 0.6, "night_hprime_km": 80,
    "night_beta_per_km": 0.9, "month": 7, "utc_hour": 2, "gain_dbi": 12, "fof2_mhz": 3, "m3000": 2,
    "f2_height_km": 500, "gyrofrequency_mhz": 0.1, "excess_loss_db": 1, "modes": "2F2",
    "radius_km": 25, "resolution_km": 7, "crs": 3857, "bounds": (23, 37.5, 24, 38.5),
    "like": "like.tif", "polar": True, "bearings": 7, "threshold_dbuvm": 72, "threshold_mv_m": 4,
    "criterion": "am-night-rural", "snr_db": 55, "bandwidth_hz": 2000, "noise_time_percent": 90,
    "environment": "city", "contours_dbuvm": [80], "locations_percent": 90, "location_spread_db": 9,
    "clutter": "indoor", "clutter_legend": {1: "urban", 2: "indoor"}, "city_model": True,
    "season": "summer", "january_temperature_c": -15, "forest": "much", "population": "hills.tif",
    "population_unit": "per-km2", "rules": "bs560", "protection_db": 12, "allowed_rise_db": 3,
    "channels_khz": [990, 1500], "confidence_percent": 60, "max_sections": 1,
    "surroundings": "urban", "sector_deg": 300, "bearing_deg": 30, "fit_power": True, "threads": 1,
    "progress": True, "time_limit_s": 20, "itu_region": 3, "new_community": True,
    "air_index": 1.0, "variation": True, "height_sd_km": 1, "sky_wave_sd_db": 6,
    "community": shapely.box(23.7, 38, 23.8, 38.1),
}  # fmt: skip
NO_LEVEL = {"threshold_dbuvm": None, "snr_db": None}
WITH = {
    "threshold_dbuvm": NO_LEVEL,
    "threshold_mv_m": NO_LEVEL,
    "criterion": NO_LEVEL,
    "snr_db": NO_LEVEL | {"bandwidth_hz": 9000},
    "like": {"resolution_km": None, "bounds": None},
    "coverage_map of the waveguide quality": {"bearings": 1},
    "coverage_map of auto terrain": {"radius_km": 260},
    "analyse_survey sea_wind_m_s": {"conductivity": SEA},
    "quality": {"resolution_km": 0.2, "radius_km": 70},
    "reuse_distance_km near_field": {"threshold_dbuvm": 120},
    "rank_frequencies allowed_rise_db": {"threshold_dbuvm": 80, "protection_db": 10},
    "season": {"january_temperature_c": -5},
}
"""Other settings that the trial of a setting needs, by setting or by scene and setting."""
SUBTLE = "quality", "near_field", "sea_wind_m_s", "allowed_rise_db"

GRID, LEVEL = {"radius_km": 70, "resolution_km": 2}, {"threshold_dbuvm": 60}
FAR, DUSK = {"radius_km": 2600, "resolution_km": 260, "quality": "exact"}, "2026-03-20T17:30Z"
CHANNELS = LEVEL | {"channels_khz": [999], "time": "day"}


def on(khz, **changes):
    return replace(SITE, frequency_khz=khz, **changes)


SCENES = {
    "ground_wave": ((5000, [0.01, 90], SEA), {}),
    "ground_wave_delay_us": ((5000, [0.01, 90], SEA), {}),
    "basic_transmission_loss": ((5000, [0.01, 90], SEA), {}),
    "ground_wave_curves": ((5000, SEA, [0.01, 90]), {}),
    "mixed_path": ((999, PATH), {}),
    "mixed_path_delay_us": ((999, PATH), {}),
    "irregular_path": ((999, PATH[:2]), {"step_km": 1}),
    "conductivity_map": ((), {"bounds": (23.4, 37.6, 24, 38), "resolution_km": 3}),
    "sky_wave": ((on(999, lat=5), [8, 30], [23, 40]), {"time": DUSK, "sunspot_number": 100}),
    "sky_wave at LF": ((on(200), 45, 30), {"time_percent": 10, "time": "night"}),
    "sky_wave of the FCC": ((SITE, 45, 30), {"model": "fcc", "time": "night"}),
    "wave_hop": ((on(150), *TO), {}),
    "hf_sky_wave": (
        (on(5000), [38.0004, TO[0], 45], [23.7, TO[1], 24]),
        {"month": 1, "utc_hour": 12},
    ),
    "coverage_map": ((SITE,), GRID),
    "coverage_map of polygons": ((SITE,), GRID | {"conductivity": "soil.geojson"}),
    "coverage_map of uniform land": ((SITE,), GRID | {"conductivity": 5}),
    "coverage_map in polar form": ((SITE,), GRID | {"polar": True, "conductivity": LAND}),
    "coverage_map of delay": ((on(100),), GRID | {"model": "delay", "conductivity": LAND}),
    "coverage_map of p1147": ((on(999, lat=5),), FAR | {"model": "p1147", "time": DUSK}),
    "coverage_map of auto": (
        (on(999, lat=5),),
        FAR | {"model": "auto", "time": DUSK, "conductivity": LAND},
    ),
    "coverage_map of the waveguide": (
        (on(12, lon=0),),
        {
            "polar": True,
            "bearings": 1,
            "model": "waveguide",
            "time": "2026-03-20T18:30Z",
            "conductivity": LAND,
        }
        | {"radius_km": 900, "resolution_km": 100},
    ),
    "field_at": (([SITE, OTHER], [38.0004, TO[0]], [23.7, TO[1]]), {}),
    "path_profile": ((SITE, *TO), {"step_km": 5}),
    "hourly_field": ((on(200), *TO, "2026-03-20"), {"step_minutes": 360}),
    "score_levels": (
        (on(77.5), 39.8, 22.2, "levels.csv"),
        {"step_minutes": 360, "conductivity": 5, "variation": True},
    ),
    "loran_td_us": ((SITE, OTHER, [38.0004, TO[0]], [23.7, TO[1]]), {}),
    "loran_map": ((SITE, OTHER), GRID | {"conductivity": LAND}),
    "score_loran": (("chain.csv", "tds.csv"), {}),
    "service_area": ((SITE,), GRID | LEVEL),
    "service_area over noise": (
        (SITE,),
        GRID
        | {"snr_db": 40, "bandwidth_hz": 9000, "conductivity": LAND, "clutter": "kinds.tif"}
        | {"population": "kinds.tif", "season": "winter", "january_temperature_c": -5},
    ),
    "interference_map": ((SITE, [OTHER]), GRID | LEVEL),
    "interference_map by night": (
        (SITE, [OTHER]),
        GRID | LEVEL | {"time": "night", "conductivity": LAND},
    ),
    "station_impact": ((SITE, [OTHER]), LEVEL | {"conductivity": 5}),
    "allocation_study": ((SITE, [OTHER]), LEVEL | {"conductivity": 5}),
    "station_report": ((SITE, [OTHER]), GRID | LEVEL | {"conductivity": 5}),
    "night_limit": ((SITE, [OTHER]), {"conductivity": 5, "rules": "ge75"}),
    "reuse_distance_km": ((SITE, OTHER), LEVEL | {"conductivity": 5}),
    "rank_frequencies": ((SITE, [OTHER]), CHANNELS | {"conductivity": 5}),
    "assign_frequencies": (([SITE], [OTHER]), CHANNELS | {"conductivity": 5}),
    "compare_runs": (("a/out", "b/out"), {}),
    "run_plan": (("a/plan.toml",), {}),
    "fit_conductivity": ((5000, KM, READINGS), {}),
    "analyse_survey": ((SITE, "drive.csv"), {"conductivity": 5}),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("effects")
    transform, shape = worlds.degrees(*BOX)
    rng = np.random.default_rng(1)
    worlds.save(home / "hills.tif", rng.uniform(0, 4000, shape).astype("float32"), transform)
    worlds.save(home / "kinds.tif", rng.integers(1, 3, shape).astype("float32"), transform)
    worlds.save(
        home / "like.tif", np.ones((9, 9), "float32"), worlds.degrees(23.7, 37.9, 24, 38)[0]
    )
    (home / "proof.csv").write_text(
        "bearing_deg,distance_km,conductivity_ms_m\n"
        + "".join(f"{b},9,40\n" for b in range(0, 360, 20))
    )
    (home / "levels.csv").write_text("time,level_db\n2026-03-20T00:00,60\n2026-03-20T18:00,60")
    (home / "chain.csv").write_text("station,lat,lon,ed\nM,38,23.7,0\nX,37.7,24,11000")
    (home / "tds.csv").write_text("lat,lon,td_us\n37.45,23.35,11000\n38.0004,23.7,11100")
    km = np.arange(0.5, 12, 0.03)
    fields = ce.ground_wave(999, km, LAND) + rng.normal(0, 1, (2, km.size)) - 9 * (km > 6)
    rows = [
        f"{d},{90 * side},{e}\n" for side in (0, 1) for d, e in zip(km, fields[side], strict=True)
    ]
    (home / "drive.csv").write_text("distance_km,bearing_deg,field_dbuv_m\n" + "".join(rows))
    soil = {"type": "Feature", "properties": {"sigma": 2, "other": 9}}
    soil["geometry"] = shapely.box(23, 37.7, 24, 38.3).__geo_interface__
    (home / "soil.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [soil]})
    )
    plan = PLAN.replace("[interference]", "[outputs]\nreport = false")
    for name, kw in (("a", 1), ("b", 4)):
        ce.run_plan(planned(home / name, plan, f"lat,lon,frequency_khz,emrp_kw\n38,23.7,999,{kw}"))
    return home


def figures(result):
    """Return the computed values of a result, without the attributes that repeat the settings."""
    if isinstance(result, xr.Dataset):
        return [
            zlib.crc32(each.values.tobytes())
            for each in result.variables.values()
            if each.dtype.kind in "fi" and np.nan_to_num(each.values).any()
        ] + [list(result.variables.get("channel_verdict", xr.Variable("row", [])).values)]
    return result.summary.to_dict() if hasattr(result, "summary") else np.asarray(result).tolist()


@pytest.mark.parametrize("scene", SCENES)
def test_every_setting_changes_the_result_or_is_noted_as_having_no_effect(
    scene, folder, monkeypatch, caplog
):
    monkeypatch.chdir(folder)
    job, (arguments, base) = JOBS[scene.split()[0]], SCENES[scene]

    def outcome(options):
        notices.forget_announced()
        caplog.clear()
        try:
            result = getattr(ce, job.name)(*arguments, **options)
        except ce.InputError as error:  # a refused setting was not silently ignored
            return str(error), set()
        return repr(figures(result)), set(re.findall(r"(\w+) has no effect", caplog.text))

    plain, _ = outcome(base)
    assert plain[0] in "[{-0123456789C", plain
    trials = {name: TRIALS[name] for name in job.options if TRIALS[name] != base.get(name)}
    trials |= {"near_field": False} if "loran" in scene else {}
    # Most model settings have no effect in a given scene, so they are tried together.
    together = {name for group in model_setting_groups()[1:] for name in group.options} | PACE
    together = {name: trials[name] for name in together & trials.keys()}
    while True:
        found, noted = outcome(base | together)
        if together.keys() <= noted | PACE:
            break
        together = {name: together[name] for name in together.keys() & (noted | PACE)}
    assert found == plain
    silent, false = [], []
    for name in trials.keys() - together.keys():
        beside = WITH.get(f"{scene} {name}") or WITH.get(name, {})
        beside = {key: each for key, each in beside.items() if key in job.options}
        found, noted = outcome(base | beside | {name: trials[name]})
        is_same = found == (outcome(base | beside)[0] if beside and name in SUBTLE else plain)
        silent += [name] * (is_same and name not in noted)
        false += [name] * (not is_same and name in noted)
    assert (silent, false) == ([], [])


def test_every_function_has_a_scene_in_the_settings_test():
    assert {each.split()[0] for each in SCENES} | {
        "write",
        "plot",
    } == JOBS.keys()  # write and plot are tested in tests/output
