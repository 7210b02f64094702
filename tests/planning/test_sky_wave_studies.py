"""Test studies and plans with models that include a sky wave."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest

import coverage_engine as ce

SEA = ce.Ground(5000)
WHEN = "2026-07-15T20:00Z"


def pair(khz):
    return [
        ce.Transmitter(name, lat=45, lon=lon, frequency_khz=khz, emrp_kw=10)
        for name, lon in (("A", 0), ("B", 20))
    ]


@pytest.mark.parametrize(("khz", "model"), [(77.5, "wave-hop"), (12, "waveguide"), (9500, "hf")])
def test_the_margin_is_the_difference_of_two_maps(khz, model):
    wanted, other = pair(khz)
    options = {"model": model, "time": WHEN, "conductivity": SEA}
    study = ce.interference_map(wanted, [other], 900, 30, protection_db=7, **options)
    own, theirs = (
        ce.coverage_map(each, like=study, **options).field_strength for each in (wanted, other)
    )
    assert np.nanpercentile(abs(study.margin - (own - theirs - 7)), 90) < 0.3
    assert study.model == ce.coverage_map(wanted, 900, 30, **options).model


def test_service_is_found_beyond_the_skip_zone():
    tx = pair(17_000)[0]
    options = {"model": "hf", "month": 1, "utc_hour": 12, "conductivity": SEA, "resolution_km": 50}
    study = ce.service_area(tx, 30, **options)
    assert not study.reaches_edge
    assert study.first_range.max() < 400 < 2000 < study.last_range.max()
    assert study.area_km2 == pytest.approx(
        ce.service_area(ce.coverage_map(tx, 9000, **options), 30).area_km2, rel=0.02
    )


def test_a_plan_makes_a_case_of_each_time(tmp_path):
    (tmp_path / "list.csv").write_text(
        "name,lat,lon,frequency_khz,emrp_kw\nA,45,0,77.5,10\nB,45,20,77.5,10\n"
    )
    plan = tmp_path / "plan.toml"
    text = """stations = "list.csv"
        output = "out"
        model = {name = "wave-hop", sunspot_number = 20}
        grid = {radius_km = 900, resolution_km = 30}
        ground = {conductivity = 5000}
        service = {threshold_dbuvm = 58}
        interference = {protection_db = 7}
        outputs = {report = false}"""
    plan.write_text(text)
    summary = ce.run_plan(plan).summary.query("name == 'A'").set_index("case")
    for time in ("day", "night"):
        study = ce.interference_map(
            pair(77.5)[0],
            pair(77.5),
            900,
            30,
            model="wave-hop",
            sunspot_number=20,
            time=time,
            conductivity=SEA,
            protection_db=7,
            threshold_dbuvm=58,
        )
        assert summary.loc[f"time={time}", f"{time}_area_km2"] == pytest.approx(
            study.area_km2, rel=0.01
        )
    plan.write_text(text.replace("sunspot_number = 20", "sunspot_number = 90"))
    assert ce.run_plan(plan).reused == 0
    plan.write_text(text.replace("sunspot_number = 20", "hops = 20"))
    with pytest.raises(ce.InputError, match=r"model\.hops must be"):
        ce.run_plan(plan)


def test_channel_ranking_and_reuse_distance_work_with_sky_wave_models():
    first, second = pair(77.5)
    how = {"model": "wave-hop", "conductivity": 10, "time": "night", "threshold_dbuvm": 70}
    ranked = ce.rank_frequencies(first, [second], [77.5, 120], **how)
    assert ranked.channel_frequency_khz.values.tolist() == [120, 77.5]
    assert ranked.channel_score_db[0] == 0 < ranked.channel_score_db[1]

    # At the reuse distance the nuisance field at the edge of the service area equals the threshold.
    sky = {"model": "p1147", "time": "night", "threshold_dbuvm": 50, "protection_db": 10}
    one = ce.Transmitter(lat=10, lon=0, frequency_khz=200, emrp_kw=1000)
    km = ce.reuse_distance_km(one, replace(one, lat=30), **sky)
    lats = np.arange(10.5, 80, 0.005)
    edge = lats[ce.sky_wave(one, lats, 0) >= 50].max()
    other = replace(one, lat=pyproj.Geod(ellps="WGS84").fwd(0, 10, 0, 1000 * km)[1])
    nuisance = [ce.sky_wave(other, edge, 0) + 10]
    facing = np.arange(-60, other.lat - 0.5, 0.005)
    nuisance.append(ce.sky_wave(one, facing[ce.sky_wave(other, facing, 0) >= 50].min(), 0) + 10)
    assert max(nuisance) == pytest.approx(50, abs=0.1)
