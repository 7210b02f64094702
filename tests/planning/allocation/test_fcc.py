"""Test FCC allocation studies against values worked independently from 47 CFR Part 73."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import Geod

import coverage_engine as ce
from coverage_engine.planning.allocation.night_limit import NightSum
from coverage_engine.planning.rules.protection import RULES
from tests import plain, worlds

SPHERE = Geod(a=6370.14e3, f=0)
NIGHT, DAY = (
    {"rules": "fcc", "time": "night", "conductivity": 8},
    {"rules": "fcc", "conductivity": 8},
)


def mast(lat, lon, mv_m, khz=1000, height_deg=90, **more):
    metres = height_deg / 360 * 299_792 / khz
    site = {"lat": lat, "lon": lon, "frequency_khz": khz, "mast_height_m": metres}
    return ce.Transmitter(f"{lat:.2f} {lon:.2f}", **site, cmf_v=mv_m, **more)


def east_of(origin, km, mv_m, khz=1000, **more):
    lon, lat, _ = plain.GEOD.fwd(origin.lon, origin.lat, 90, 1000 * km)
    return mast(lat, lon, mv_m, khz, **more)


VICTIM = mast(41, -96, 300)
OTHERS = [
    mast(35, -90, 700),
    mast(45, -108, 900),
    mast(33, -101, 500),
    mast(47, -93, 280),
    mast(42, -88, 2200, 1010),
]


def limit_for(result, victim):
    return result.sel(limit=result.limit[result.limit_victim_name == victim.name][0])


def test_the_term_allowed_to_a_new_station_follows_the_exclusion_rules():
    found = NightSum([], np.array([4, 1.9, 1.5, 1.2, 1.1]))
    assert (found.rss_mv_m(0.5), found.rss_mv_m(0.25)) == pytest.approx((4, 4.827), abs=0.001)
    assert found.allowed_term_mv_m(0.25, 0.5) == pytest.approx(1.2)
    assert NightSum([], np.array([1.2, 0.5])).allowed_term_mv_m(0.25, 0.5) == 0.5


def test_the_night_limit_and_its_terms_agree_with_worked_values(tmp_path):
    found = ce.night_limit(VICTIM, [VICTIM, *OTHERS])
    terms = [7.457, 5.630, 4.318, 3.254, 2.999]
    assert found.interferer_term_mv_m.values == pytest.approx(terms, rel=0.005)
    totals = found.night_limit_mv_m, found.rss25_mv_m, found.allowed_term_mv_m
    assert totals == pytest.approx((9.344, 11.204, 2.801), rel=0.005)
    assert found.interferer_in_50.values.tolist() == [True, True, False, False, False]
    assert found.interferer_in_25.all()
    for each in (found, ce.night_limit(VICTIM, [])):
        ce.write(each, *(tmp_path / f"a.{end}" for end in ("png", "html", "csv", "json", "nc")))


def test_a_night_limit_term_agrees_with_the_example_of_47_cfr_73_185():
    source = ce.Transmitter(
        lat=40, lon=-100, frequency_khz=1000, cmf_v=260 / np.cos(np.radians(9.6))
    )
    row = ce.night_limit(mast(44.43472, -93.54833, 100), [source]).sel(interferer=1)
    names = "distance_km", "low_elevation_deg", "high_elevation_deg", "field_mv_m", "term_mv_m"
    found = [row[f"interferer_{name}"].item() for name in names]
    assert found == pytest.approx([724, 9.6, 16.6, 0.1616, 3.232], rel=0.004)


def test_class_d_and_foreign_adjacent_stations_are_not_summed_but_a_class_d_proposal_is_checked():
    marked = [
        replace(OTHERS[0], station_class="D"),
        *(replace(e, country="CA") for e in OTHERS[1:]),
    ]
    found = ce.night_limit(replace(VICTIM, country="USA"), marked)
    assert set(found.interferer_name.values) == {each.name for each in OTHERS[1:4]}
    assert not ce.station_impact(marked[0], [VICTIM], **NIGHT).passes


@pytest.mark.parametrize("minimum_mv_m", [0.5, 9, 20])
def test_the_usable_field_is_the_greater_of_the_night_limit_and_the_threshold(minimum_mv_m):
    study = ce.interference_map(VICTIM, OTHERS, 40, 2, threshold_mv_m=minimum_mv_m, **NIGHT)
    usable = study.usable_field.values[np.isfinite(study.usable_field.values)]
    assert usable == pytest.approx(60 + 20 * np.log10(max(9.344, minimum_mv_m)), abs=0.05)


def test_the_night_radiation_limit_of_a_new_station_agrees_with_worked_values():
    new = mast(38, -105, 300)
    found = ce.station_impact(new, [VICTIM, *OTHERS], **NIGHT)
    row = limit_for(found, VICTIM)
    assert row.limit_permitted_v == pytest.approx(259.9, rel=0.005)
    angles = row.limit_low_elevation_deg, row.limit_high_elevation_deg
    assert angles == pytest.approx((7.8, 14.0), abs=0.06)
    bearing = round(SPHERE.inv(-105, 38, -96, 41)[0])
    assert found.permitted_cmf.sel(bearing=bearing) == row.limit_permitted_v
    assert found.verdict.startswith("No")
    for share, passes in ((0.99, 1), (1.01, 0)):
        trial = replace(new, emrp_kw=found.permitted_emrp_kw * share)
        assert ce.station_impact(trial, [VICTIM, *OTHERS], **NIGHT).passes == passes


def test_a_changed_station_may_keep_its_term():
    weaker, stronger = (replace(OTHERS[0], emrp_kw=OTHERS[0].emrp_kw * by) for by in (0.9, 1.1))
    how = NIGHT | {"replaces": OTHERS[0]}
    kept = ce.station_impact(weaker, [VICTIM, *OTHERS], **how)
    assert (kept.passes, "changed station" in kept.unconfirmed_values) == (1, True)
    assert not ce.station_impact(stronger, [VICTIM, *OTHERS], **how).passes


def test_the_sky_wave_contour_of_a_class_a_station_is_protected_at_night():
    clear, new = mast(40, -90, 2700, height_deg=180, station_class="A"), mast(30, -110, 500)
    found = ce.station_impact(new, [clear], **NIGHT)
    ring = found.outline_geometry.values[found.outline_kind.values == "protected"][0]
    south = ring.intersection(shapely.LineString([(-90, 0), (-90, 40)])).bounds[1]
    assert 111.18 * (40 - south) == pytest.approx(986.5, rel=0.005)
    bearing = round(SPHERE.inv(-110, 30, -90, south)[0])
    assert found.permitted_cmf.sel(bearing=bearing) < 154.9 * 1.01  # the near side is stricter
    per_100 = 10 ** ((ce.sky_wave(mast(30, -110, 100), south, -90, "fcc", 10) - 60) / 20)
    assert 2.5 / per_100 == pytest.approx(154.9, rel=0.01)
    lon, lat = shapely.get_coordinates(ring).T
    lawful = replace(new, emrp_kw=found.permitted_emrp_kw)
    assert ce.sky_wave(lawful, lat, lon, "fcc", 10).max() == pytest.approx(27.96, abs=0.02)


@pytest.mark.parametrize(
    ("khz", "km", "worked"),
    [(1000, 300, [231.6, 270.8]), (1010, 180, [347, 357.8]), (1030, 20, [450])],
)
def test_day_radiation_limits_follow_the_contours_of_47_cfr_73_37(khz, km, worked):
    found = ce.station_impact(east_of(VICTIM, km, 200, khz), [VICTIM], **DAY)
    assert found.limit_permitted_v.values == pytest.approx(worked, rel=0.015)
    assert found.permitted_cmf.min() == found.limit_permitted_v[0]
    assert ("received" in found.limit_rule.values[0]) == (khz == 1000)
    assert np.isinf(found.permitted_cmf.sel(bearing=90))
    assert found.passes


def radius_km(mv_m, cmf_v, khz):
    km = np.geomspace(0.1, 900, 4000)
    field = ce.ground_wave(khz, km, ce.Ground(8, 15), (cmf_v / 300) ** 2, refractivity=301)
    return np.interp(-60 - 20 * np.log10(mv_m), -field, km)


def test_the_overlap_over_uniform_ground_is_the_intersection_of_two_circles():
    found = ce.station_impact(east_of(VICTIM, 50, 900, 1020), [VICTIM], **DAY)
    circles = [
        shapely.Point(x, 0).buffer(radius_km(5, *e), 256)
        for x, e in ((0, (300, 1000)), (50, (900, 1020)))
    ]
    assert found.limit_overlap_km2.item() == pytest.approx(
        shapely.intersection(*circles).area, rel=0.01
    )
    assert found.station_overlap_km2.values[1] == found.limit_overlap_km2
    assert (found.passes, "overlap" in found.outline_kind) == (0, True)


def test_a_site_within_the_protected_contour_may_radiate_nothing(tmp_path):
    found = ce.station_impact(east_of(VICTIM, 5, 100, 1020), [VICTIM], **DAY)
    assert (found.permitted_cmf == 0).all()
    assert (found.limit_bearing_deg == 270).all()
    ce.write(found, tmp_path / "a.png", tmp_path / "a.html", tmp_path / "a.json")
    with pytest.raises(ce.InputError, match="another site or channel"):
        ce.design_array(1020, found.bearing, found.permitted_cmf)


@pytest.mark.parametrize(
    ("proposed", "time", "topic"),
    [
        (mast(41, 96, 300), "day", "neighbours"),
        (mast(36, -105, 300, 1005), "day", "the channel"),
        (mast(36, -105, 300, 300), "day", "the channel"),
        (mast(36, -105, 600, 1240, station_class="C"), "day", "the class's power"),
        (mast(36, -105, 300, 1200, station_class="D"), "night", "the class's power"),
        (mast(36, -105, 1500, 1650), "day", "the class's power"),
        (mast(40, -98, 10), "night", "class A service"),
        (mast(36, -105, 300, 1200, station_class="D"), "day", None),
    ],
)
def test_the_verdict_names_each_way_in_which_a_proposal_is_outside_the_rules(proposed, time, topic):
    clear = replace(VICTIM, emrp_kw=50, station_class="A")
    verdict = ce.station_impact(proposed, [clear], **DAY, time=time).verdict
    topics = "neighbours", "the channel", "the class's power", "class A service"
    assert [each for each in topics if each in verdict] == [topic] * bool(topic)


def test_an_existing_overlap_may_be_kept_but_may_not_grow():
    old = east_of(VICTIM, 250, 300)
    for kw, passes in ((0.95, 1), (1.05, 0)):
        found = ce.station_impact(replace(old, emrp_kw=kw), [VICTIM, old], replaces=old, **DAY)
        assert (found.passes, "Note 1" in found.limit_remark.values[0]) == (passes, True)


def test_overlap_at_sea_is_ignored():
    """Bermuda's and Cape Hatteras's contours meet only in the Atlantic."""
    island, cape = mast(32.3, -64.76, 1500, 600), mast(35.25, -75.53, 700, 610)
    found = ce.station_impact(cape, [island], rules="fcc")
    shapes = found.outline_geometry.values
    assert shapes[1].intersects(shapes[2])
    assert found.passes


def test_overlap_received_by_a_new_class_c_station_is_computed_at_250_w():
    old = replace(VICTIM, station_class="C")

    def received(station_class, emrp_kw):
        new = east_of(old, 200, 300, station_class=station_class).replace(emrp_kw=emrp_kw)
        limits = ce.table(ce.station_impact(new, [old], **DAY), "limit")
        return limits[limits.rule.str.contains("received")].iloc[0]

    assert radius_km(0.5, 150, 1000) + radius_km(0.025, 150, 1000) > 200
    class_b, class_c, weaker_c = received("B", 1), received("C", 1), received("C", 0.5)
    assert not class_c.passes
    assert 0 < class_c.overlap_km2 == weaker_c.overlap_km2 < class_b.overlap_km2


def test_rules_that_were_not_checked_are_listed():
    clear = replace(VICTIM, station_class="A", country="CA")
    new = east_of(VICTIM, 700, 100, country="US")
    assert "treaties" in ce.station_impact(new, [clear], **DAY).unchecked
    found = ce.station_impact(new, [replace(clear, country="US")], **DAY)
    assert "critical hours" in found.unchecked
    assert found.verdict.startswith("Yes, as far as it was checked")
    assert "GE75" in ce.station_impact(new, [VICTIM], criterion="am", conductivity=8).unchecked
    assert "CA" in ce.night_limit(VICTIM, OTHERS).unchecked
    assert not ce.night_limit(VICTIM, [*OTHERS, mast(51, -105, 900)]).unchecked


def disc(km_east, radius):
    centre = east_of(VICTIM, km_east, 1)
    lon, lat, _ = plain.GEOD.fwd(
        *np.broadcast_arrays(centre.lon, centre.lat, np.arange(0, 360, 5), 1000 * radius)
    )
    return shapely.Polygon(np.column_stack([lon, lat]))


def test_community_coverage_and_blanketing_are_checked(tmp_path):
    edge, changed = radius_km(5, 300, 1000), {"replaces": VICTIM}
    transform, shape = worlds.degrees(-97, 40, -95, 42)
    people = tmp_path / "people.tif"
    worlds.save(people, np.full(shape, 10, "float32"), transform)

    def result(area, **more):
        (tmp_path / "town.geojson").write_text(json.dumps(area.__geo_interface__))
        how = DAY | {"community": tmp_path / "town.geojson", "population": people} | more
        return ce.station_impact(VICTIM, [VICTIM], **how)

    inside = result(disc(edge - 3.2, 3))
    assert (inside.verdict, inside.check_result.values.tolist()) == ("Yes.", ["passes"] * 2)
    assert not result(disc(edge - 2.8, 3)).passes
    assert result(disc(edge - 0.5, 3), **changed).passes
    assert not result(disc(edge - 0.5, 3), new_community=True, **changed).passes
    assert not result(disc(edge + 0.5, 3), **changed).passes
    # With a uniform population, the 1 V/m contour contains 1 % of the population of the 25 mV/m
    # contour only on very poor ground.
    worlds.save(people, np.full(shape, 9000, "float32"), transform)
    loud = ce.station_impact(
        mast(41, -96, 3000), [], rules="fcc", conductivity=0.1, population=people
    )
    assert loud.check_result.values[1] == "fails"
    with pytest.raises(ce.InputError, match="no polygons"):
        result(shapely.Point(-96, 41))


def test_day_and_night_in_one_study_agree_with_each_alone(tmp_path):
    day, night = (mast(38, -105, v, period=p) for v, p in ((2000, "day"), (100, "night")))
    both = ce.allocation_study([day, night], [VICTIM, *OTHERS], conductivity=8)
    for each in (day, night):
        alone = ce.station_impact(each, [VICTIM, *OTHERS], **DAY, time=each.period)
        np.testing.assert_array_equal(both[f"{each.period}_permitted_cmf"], alone.permitted_cmf)
    assert both.night_limit_mv_m == ce.night_limit(night, [VICTIM, *OTHERS]).night_limit_mv_m
    ce.write(both, *(tmp_path / f"a.{end}" for end in ("png", "html", "json", "nc", "gpkg")))
    with xr.open_dataset(tmp_path / "a.nc") as saved:
        assert saved.verdict == both.verdict
    with pytest.raises(ce.InputError, match="one station"):
        ce.allocation_study([day, VICTIM], [])


def test_rule_sets_of_format_1_get_defaults_for_the_newer_keys(tmp_path, caplog):
    body = """[mine]
exclusion = 0.5
sky_model = "fcc"
time_percent = 10
night_ground_wave = false
ratios = [{ protection_db = 26, offsets_khz = [0, 10], relative_db = [0, -20] }]"""
    for version, minimum in ((1, "greater"), (2, "sum")):
        (tmp_path / "own.toml").write_text(f"format_version = {version}\n{body}")
        rules = RULES.find(tmp_path / "own.toml")[1]
        assert (rules.minimum, bool(rules.allocation)) == (minimum, version == 1)
    assert "format 1" in caplog.text


def test_rj81_allows_a_new_station_at_most_half_of_the_night_limit():
    how = {"rules": "rj81", "time": "night", "conductivity": 8, "threshold_mv_m": 0.5}
    limit = ce.night_limit(VICTIM, OTHERS, rules="rj81")
    counted = limit.interferer_term_mv_m[limit.interferer_in_limit]
    assert limit.allowed_term_mv_m == pytest.approx(min(limit.night_limit_mv_m / 2, counted.min()))
    new = mast(38, -105, 3000)
    kw = ce.station_impact(new, [VICTIM, *OTHERS], **how).permitted_emrp_kw
    assert (
        ce.station_impact(
            replace(new, emrp_kw=0.98 * kw), [VICTIM, *OTHERS], **how
        ).greatest_rise_db
        < 0.03
    )
