"""Test interference maps, impact studies, reuse distances and channel assignment."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import coverage_engine as ce
from coverage_engine.planning.channels import solver
from coverage_engine.planning.interference.summation import Summation, db_to_power_in_place
from coverage_engine.planning.rules.protection import RULES, Protection
from coverage_engine.propagation.ground_wave import upper_bound
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.studies import RuleSettings
from tests import plain
from tests.planning.service.test_service import LAND, cap_km2, range_km
from tests.propagation.test_millington import paths
from tests.propagation.test_smooth_earth import frequencies
from tests.worlds import station

WANTED = station(48, 10, 1000, 10, name="wanted")


def away(bearing, km, khz=1000, emrp_kw=10, **more):
    lon, lat, _ = plain.GEOD.fwd(WANTED.lon, WANTED.lat, bearing, 1000 * km)
    return station(lat, lon, khz, emrp_kw, name=f"{km:.0f} km on {bearing:.0f}", **more)


def ground_field(tx, lon, lat):
    bearing, _, metres = plain.GEOD.inv(0 * lon + tx.lon, 0 * lat + tx.lat, lon, lat)
    return ce.ground_wave(tx.frequency_khz, metres / 1000, LAND, tx.emrp_kw) + tx.gain_db(bearing)


def margins(study, tmp_path, count=1500):
    ce.write(study[["margin"]], tmp_path / "a.tif")
    return np.transpose(plain.pixels(tmp_path / "a.tif", count))


def rss(fields, exclusion):
    total = 0.0
    for field in sorted(fields, reverse=True):
        if field < exclusion * total:
            break
        total = np.hypot(total, field)
    return total


def test_the_root_sum_square_agrees_with_the_examples_of_47_cfr_73_182():
    def summed(*fields):
        total = Summation((1,), 0.5)
        for field in fields:
            total.add(np.array([field**2]))
        return total

    assert summed(0.58, 1.00, 0.60, 0.59).total() ** 0.5 == pytest.approx(1.31, abs=0.005)
    assert summed(1.00, 0.68, 0.60, 0.59).total() ** 0.5 == pytest.approx(1.21, abs=0.005)
    assert summed(1.00, 0.60, 0.59).total_with(np.array([0.68**2])) ** 0.5 == pytest.approx(
        1.47, abs=0.01
    )


@given(st.lists(st.floats(0.5, 1), min_size=1, max_size=40), st.sampled_from([0, 0.25, 0.5]))
def test_keeping_only_the_largest_terms_does_not_change_the_sum(fields, exclusion):
    total = Summation((1,), exclusion)
    for field in fields:
        total.add(np.array([field**2]))
    assert total.total()[0] ** 0.5 == pytest.approx(rss(fields, exclusion))


@given(frequencies, paths)
def test_no_mixed_path_exceeds_the_upper_bound_on_range(khz, path):
    field = ce.mixed_path(khz, path)
    assert sum(length for length, _ in path) <= upper_bound.max_range_km(
        SmoothEarth(), khz, 1, field
    )


@pytest.fixture(scope="module")
def others():
    rng = np.random.default_rng(4)
    spread = [
        away(
            rng.uniform(0, 360),
            rng.uniform(150, 2500),
            rng.choice([991, 1000, 1009]),
            10 ** rng.uniform(0, 2),
        )
        for _ in range(16)
    ]
    return [
        *spread,
        away(80, 60, 1009, antenna=ce.Pattern([0, 25, 3, 10])),
        away(0, 300, 1200),
        WANTED,
    ]


@pytest.mark.parametrize("time", ["day", "night"])
@pytest.mark.parametrize("minimum", [None, 60])
def test_margins_agree_with_a_direct_sum_over_all_interferers(others, tmp_path, time, minimum):
    study = ce.interference_map(
        WANTED,
        others,
        120,
        1.5,
        time=time,
        protection_db=33,
        conductivity=LAND,
        threshold_dbuvm=minimum,
    )
    lon, lat, margin = margins(study, tmp_path)
    power = 10 ** (minimum / 10) if minimum else 0
    for other in others[:-2]:
        fields = [
            ground_field(other, lon, lat),
            *[ce.sky_wave(other, lat, lon)] * (time == "night"),
        ]
        power += sum(
            10 ** ((field + 33 - 29 * (other.frequency_khz != 1000)) / 10) for field in fields
        )
    assert (
        np.percentile(np.abs(margin - ground_field(WANTED, lon, lat) + 10 * np.log10(power)), 99)
        < 0.1
    )
    assert (study.interferers, study.stations_passed_over) == (17, 2)
    assert study.ground_waves_left_out == (~study.station_ground_wave_computed).sum()
    assert (
        study.station_name.sel(
            station=study.dominant_interferer.sel(x=59e3, y=10e3, method="nearest")
        )
        == "60 km on 80"
    )
    if minimum:
        assert study.ground_waves_left_out > 0
        assert (
            study.area_km2
            < study.unimpaired_area_km2
            == pytest.approx(cap_km2(range_km(60, 1000, 10)), rel=0.005)
        )


def test_the_ground_wave_of_a_distant_interferer_uses_its_whole_path(aegean, tmp_path):
    wanted, far = station(36, 27.5), station(40.2, 22, emrp_kw=100)
    study = ce.interference_map(wanted, [far], 80, 1, protection_db=0, conductivity=aegean)
    ce.write(study[["usable_field"]], tmp_path / "a.tif")
    assert (
        np.percentile(plain.field_errors(far, tmp_path / "a.tif", aegean, 300), [95, 99])
        < [0.1, 0.3]
    ).all()


def test_the_time_selects_the_power_and_network_system_and_offset_select_the_ratio():
    day, night = (
        replace(away(0, 400), period=period, emrp_kw=kw)
        for period, kw in (("day", 50), ("night", 5))
    )
    for time, kw in (
        ("day", 50),
        ("night", 5),
        ("2026-06-21T12:00Z", 50),
        ("2026-06-21T23:00Z", 5),
    ):
        assert ce.interference_map(
            WANTED, [day, night], 20, 10, time=time, conductivity=LAND
        ).station_emrp_kw.values[1:] == [kw]
    rules, synchronised = Protection(RuleSettings("ge75")), replace(WANTED, network="A")
    assert rules.ratio_db(WANTED, day) == 30
    assert rules.assumptions == []
    assert rules.ratio_db(synchronised, replace(day, network="A")) < 30
    assert rules.ratio_db(WANTED, replace(day, system="drm-a2")) > 30
    assert sum(note.startswith("Unconfirmed") for note in rules.assumptions) == 2
    assert [
        Protection(RuleSettings("fcc")).ratio_db(WANTED, replace(day, frequency_khz=khz))
        for khz in (1000, 1010, 1020)
    ] == [26, 6, None]
    with pytest.raises(ce.InputError, match="no ratio for am against morse"):
        rules.ratio_db(WANTED, replace(day, system="morse"))


def test_rules_can_be_copied_and_edited(tmp_path):
    for name, (_, entry) in RULES.built_in().items():
        (tmp_path / "own.toml").write_text(RULES.entry_text(name))
        assert RULES.find(tmp_path / "own.toml") == (name, entry)
    (tmp_path / "own.toml").write_text(
        "[a]\nratios = [{protection_db = 20, offsets_khz = [0, 10], relative_db = [0, -10]}]"
    )
    assert Protection(RuleSettings(tmp_path / "own.toml")).ratio_db(WANTED, away(0, 9, 1005)) == 15


def test_with_no_interferer_the_margin_is_unbounded_and_still_drawn(tmp_path):
    study = ce.interference_map(WANTED, [], 20, 2, conductivity=LAND)
    assert np.isposinf(study.margin[10, 10])
    assert "No other station" in study.assumptions
    ce.write(study, *(tmp_path / f"a.{suffix}" for suffix in ("png", "html", "json", "nc", "tif")))


OPTIONS = {"threshold_dbuvm": 60, "conductivity": LAND}


@pytest.mark.parametrize(("time", "km"), [("day", 330), ("night", 900)])
def test_impact_equals_the_difference_of_two_maps_and_the_permitted_power_meets_the_limit(
    tmp_path, time, km
):
    existing, new = [WANTED, away(200, 1500)], away(90, km, emrp_kw=20)
    impact = ce.station_impact(new, existing, time=time, **OPTIONS)
    before, after = (
        ce.interference_map(WANTED, each, 120, 1, time=time, **OPTIONS)
        for each in (existing, [*existing, new])
    )
    row = impact.sel(station=2)
    assert row.station_area_lost_km2.item() == pytest.approx(
        before.area_km2 - after.area_km2, rel=0.02
    )
    assert row.station_rise_db.item() == pytest.approx(
        (after.usable_field - before.usable_field).where(before.margin >= 0).max().item(), abs=0.1
    )
    assert row.station_overlap_km2 > 0
    assert impact.limiting_station.sel(bearing=275) == 2
    assert np.isinf(impact.permitted_cmf.sel(bearing=90))
    lawful = ce.station_impact(
        replace(new, emrp_kw=impact.permitted_emrp_kw), existing, time=time, **OPTIONS
    )
    assert lawful.greatest_rise_db == pytest.approx(0.5, abs=0.01)
    quieter = ce.station_impact(
        replace(new, emrp_kw=2), [*existing, new], replaces=new, time=time, **OPTIONS
    )
    assert quieter.area_lost_km2 < 0
    ce.write(
        impact, *(tmp_path / f"a.{suffix}" for suffix in ("png", "html", "json", "nc", "gpkg"))
    )


def test_the_reuse_distance_agrees_with_the_service_and_interference_ranges():
    weak = away(0, 100, emrp_kw=1)
    expected = max(
        range_km(60, 1000, own) + range_km(30, 1000, other) for own, other in ((10, 1), (1, 10))
    )
    assert ce.reuse_distance_km(WANTED, weak, LAND, threshold_dbuvm=60) == pytest.approx(
        expected, rel=0.003
    )
    km = ce.reuse_distance_km(WANTED, weak, LAND, threshold_dbuvm=60, time="night")
    edge = away(0, km - range_km(60))
    assert ce.sky_wave(WANTED, edge.lat, edge.lon) == pytest.approx(30, abs=0.05)
    assert (
        ce.reuse_distance_km(WANTED, replace(weak, frequency_khz=1100), LAND, threshold_dbuvm=60)
        == 0
    )


def test_channels_are_ranked_by_interference_received_and_caused(tmp_path):
    existing = [away(0, 300, 900), away(90, 900, 1000)]
    ranked = ce.rank_frequencies(WANTED, existing, [900, 909, 1000, 1100], **OPTIONS)
    assert ranked.channel_frequency_khz.values.tolist() == [1100, 909, 1000, 900]
    assert (ranked.channel_score_db[0], ranked.frequency_khz) == (0, 1100)
    lon, lat, _ = plain.GEOD.fwd(
        *np.broadcast_arrays(10, 48, np.arange(12) * 30, 1000 * range_km(60, 1000, 10))
    )
    received = 10 * np.log10(1 + 10 ** ((ce.sky_wave(existing[1], lat, lon) + 30 - 60) / 10))
    assert ranked.channel_received_db.values[2] == pytest.approx(received.mean(), abs=0.05)
    assert ranked.channel_caused_db.values[2] == pytest.approx(received.mean(), abs=0.5)
    ce.write(ranked, tmp_path / "a.csv", tmp_path / "a.html", tmp_path / "a.png")
    assert (tmp_path / "a.csv").read_text().startswith("frequency_khz,score_db")


@pytest.mark.parametrize("seed", range(8))
def test_the_solver_equals_exhaustive_search(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    own = rng.random((6, 3))
    dense = {
        pair: rng.random((3, 3)) * (rng.random((3, 3)) < 0.6)
        for pair in itertools.combinations(range(6), 2)
    }

    def cost(choice):
        return own[range(6), choice].sum() + sum(
            each[choice[i], choice[j]] for (i, j), each in dense.items()
        )

    monkeypatch.setattr(
        solver, "_solve_by_local_search", lambda *_: np.zeros(6, int)
    )  # disable the local search, so that only the integer programme is tested
    choice, proved = solver.solve(
        own, {pair: sparse.csr_array(each) for pair, each in dense.items()}, 60
    )
    assert proved
    assert cost(choice) == pytest.approx(min(map(cost, itertools.product(range(3), repeat=6))))


def test_the_assignment_equals_an_exhaustive_search_of_directly_computed_costs(tmp_path):
    free, fixed, channels = (
        [WANTED, away(10, 260), away(100, 330, emrp_kw=3), away(250, 200, emrp_kw=30)],
        [away(180, 300, 1009)],
        [1000, 1009],
    )
    everyone = free + fixed
    points = [
        plain.GEOD.fwd(
            *np.broadcast_arrays(
                tx.lon,
                tx.lat,
                np.arange(12) * 30,
                1000 * range_km(60, tx.frequency_khz, tx.emrp_kw),
            )
        )[:2]
        for tx in everyone
    ]

    def cost(choice):
        stations = [
            replace(tx, frequency_khz=khz) for tx, khz in zip(free, choice, strict=True)
        ] + fixed
        total = 0
        for (i, victim), (_, source) in itertools.permutations(enumerate(stations), 2):
            ratio = 30 if victim.frequency_khz == source.frequency_khz else 1
            total += np.mean(
                10 * np.log10(1 + 10 ** ((ground_field(source, *points[i]) + ratio - 60) / 10))
            )
        return total

    result = ce.assign_frequencies(free, fixed, channels, time="day", **OPTIONS)
    best = min(itertools.product(channels, repeat=4), key=cost)
    assert tuple(result.station_frequency_khz.values) == best
    assert (result.cost_db, result.proved_optimal) == (pytest.approx(cost(best), rel=0.01), 1)
    ce.write(result, tmp_path / "a.html", tmp_path / "a.png")


def test_a_map_in_decibels_is_converted_to_powers():
    fields = np.random.default_rng(0).uniform(-370, 380, (30, 33)).astype(np.float32)
    expected = 10 ** (fields.astype(float) / 10)
    fields[0, :3], expected[0, :3] = (np.nan, -np.inf, np.inf), (0, 0, np.inf)
    np.testing.assert_allclose(db_to_power_in_place(fields), expected, rtol=1e-5)
