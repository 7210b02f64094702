"""Test that the verdict, the permitted power and the channel ranking use the same limits."""

import math
import random

import pytest

import coverage_engine as ce
from tests.drawn_stations import BANDS, COVERED, draw

STEP_DB = 0.05
US = {"conductivity": 8, "rules": "fcc"}


def at_power(station, emrp_kw, change_db):
    return station.replace(emrp_kw=emrp_kw * 10 ** (change_db / 10))


def keeps_to_limits(result):
    return bool(ce.table(result, "limit").passes.all())


def assert_that_the_permitted_power_divides_yes_from_no(station, others, **settings):
    permitted_kw = ce.station_impact(station, others, **settings).permitted_emrp_kw
    assert 0 < permitted_kw < math.inf
    under = ce.station_impact(at_power(station, permitted_kw, -STEP_DB), others, **settings)
    over = ce.station_impact(at_power(station, permitted_kw, STEP_DB), others, **settings)
    assert keeps_to_limits(under), under.verdict
    assert not over.passes, over.verdict
    assert not keeps_to_limits(over)
    for result in (under, over):
        assert 10 * math.log10(result.permitted_emrp_kw / permitted_kw) == pytest.approx(
            0, abs=STEP_DB
        )


# A third of the combinations are tested. They include every kind of station and every rule set.
@pytest.mark.parametrize(("kind", "rules"), [*COVERED[::3], ("drm", "ge75")][1:])
def test_a_new_station_passes_just_under_its_permitted_power_and_fails_just_over(
    kind, rules, tmp_path
):
    drawn = draw(tmp_path, kind, rules)
    assert_that_the_permitted_power_divides_yes_from_no(
        drawn.subject,
        drawn.others,
        criterion=BANDS[rules].criterion,
        rules=rules,
        time=drawn.time,
        conductivity=6,
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("time", ["day", "night"])
def test_the_permitted_power_is_also_exact_for_a_moved_station_with_an_overlap(time, seed):
    chance = random.Random(seed)
    today = ce.Transmitter("KAAA", lat=40, lon=-98, frequency_khz=1130, emrp_kw=1)
    neighbour = today.replace(name="KBBB", lon=-98 + chance.uniform(2, 3))
    moved = today.replace(lat=40 + chance.uniform(-0.1, 0.1), lon=-98 + chance.uniform(-0.1, 0.1))
    assert not ce.station_impact(today, [neighbour], time=time, **US).passes
    assert_that_the_permitted_power_divides_yes_from_no(
        moved, [today, neighbour], replaces=today, time=time, **US
    )


@pytest.mark.parametrize(("rules", "time"), [("fcc", "day"), ("ge75", "day"), ("ge75", "night")])
def test_the_ranking_gives_each_channel_the_verdict_of_an_impact_study(rules, time):
    band = BANDS[rules]
    channels_khz = [band.channels_khz[1] + step * band.spacing_khz for step in range(7)]
    site = ce.Transmitter("New", lat=40, lon=-98, frequency_khz=channels_khz[0], emrp_kw=1)
    others = [
        site.replace(name="Near", lon=-97.9, frequency_khz=channels_khz[0], emrp_kw=20),
        site.replace(name="Far", lon=-95.5, frequency_khz=channels_khz[1]),
    ]
    settings = {"rules": rules, "time": time, "criterion": band.criterion, "conductivity": 8}
    ranked = ce.rank_frequencies(site, others, channels_khz=channels_khz, **settings)
    rows = ce.table(ranked, "channel")
    verdicts = [
        ce.station_impact(site.replace(frequency_khz=khz), others, **settings)
        for khz in rows.frequency_khz
    ]
    assert list(rows.verdict == "passes") == [keeps_to_limits(result) for result in verdicts]
    assert set(rows.verdict) == {"passes", "fails"}
    assert rows.verdict[0] == "passes"


def test_a_neighbour_that_is_listed_twice_counts_once_in_the_night_limit():
    station = ce.Transmitter("KAAA", lat=40, lon=-98, frequency_khz=1130, emrp_kw=1)
    neighbour = station.replace(name="KBBB", lon=-92, emrp_kw=5)
    once = ce.night_limit(station, [neighbour])
    twice = ce.night_limit(station, [neighbour, neighbour.replace(lat=40.001)])
    assert twice.night_limit_mv_m == once.night_limit_mv_m
    assert "listed twice" in twice.assumptions


def test_a_station_that_moves_200_m_is_compared_over_the_same_measured_ground(tmp_path):
    proof = tmp_path / "proof.csv"
    rows = [f"{bearing},60,1\n" for bearing in range(0, 360, 20)]
    proof.write_text("bearing_deg,distance_km,conductivity_ms_m\n" + "".join(rows))
    today = ce.Transmitter("KAAA", lat=40, lon=-98, frequency_khz=1130, emrp_kw=1)
    others = [today, today.replace(name="KBBB", lon=-96.8)]
    settings = US | {"time": "day", "replaces": today, "measured_ground": proof}
    in_place, moved = (
        ce.station_impact(today.replace(lat=lat, emrp_kw=2), others, **settings)
        for lat in (40, 40.0018)
    )
    assert not in_place.passes
    assert not moved.passes
    assert moved.permitted_emrp_kw == pytest.approx(in_place.permitted_emrp_kw, rel=0.03)
