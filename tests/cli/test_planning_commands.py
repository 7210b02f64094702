"""Test the commands for service, interference, allocation and frequency planning."""

from pathlib import Path

import pandas as pd
import pytest

import coverage_engine as ce

EXAMPLES = Path(__file__).parents[2] / "data"
LIST = f"--stations {EXAMPLES / 'example_stations.csv'}"
RANKING = f"frequencies {LIST} --lat 39 --lon 22 --criterion am --channels-khz 954"
CHAIN = f"loran --chains {EXAMPLES / 'example_chain.csv'} --pair X --to-lat 56"


def test_the_service_command_reports_the_areas_of_listed_stations(run):
    status, out, _ = run(
        f"service {LIST} --station crete --station rhodes --criterion am --resolution-km 4 -o "
        "a.html -o a.csv"
    )
    crete = ce.service_area(
        ce.read_stations(EXAMPLES / "example_stations.csv")[2], 60, resolution_km=4
    )
    assert status == 0
    assert "Area served" in out
    assert abs(pd.read_csv("a.csv").area_km2[0] / crete.area_km2 - 1) < 0.01


def test_criteria_can_be_listed_shown_and_edited(run):
    assert "unconfirmed" in next(
        line for line in run("service --list-criteria")[1].splitlines() if "NAVTEX" in line
    )
    Path("mine.toml").write_text(run("service --show-criterion fcc")[1].replace("53.98", "80"))
    assert (
        run(f"service {LIST} --station crete --criterion mine.toml --resolution-km 1 -o a.json")[0]
        == 0
    )
    assert "80 dB" in Path("a.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("interference --station crete --time night --resolution-km 8 -o a.html", "Sicily"),
        ("impact --station crete --emrp-kw 50 --time night", "Area that others lose"),
        ("reuse --station crete --station epirus --frequency-khz 954", "Least reuse distance"),
        (
            "frequencies --lat 39 --lon 22 --emrp-kw 1 --channels-khz 954 --channels-khz 1107",
            "1107",
        ),
        (
            "frequencies --assign crete --assign sicily --channels-khz 954 --channels-khz 1107",
            "1107",
        ),
    ],
)
def test_the_interference_impact_reuse_and_frequencies_commands_run(run, line, words):
    status, out, _ = run(f"{line} {LIST} --criterion am")
    assert status == 0
    assert words in out


def test_an_array_from_the_design_command_passes_the_impact_command(run):
    rows = "KAAA,41,-96,1000,1,B\nKBBB,35,-90,1000,5,B\nKCCC,38,-103.5,1020,5,D\n"
    Path("us.csv").write_text("name,lat,lon,frequency_khz,emrp_kw,class\n" + rows)
    job = "--stations us.csv --lat 38 --lon -105 --frequency-khz 1000 --rules fcc --conductivity 8"
    assert "Night limit: 7.1" in run("night-limit --stations us.csv --station KAAA")[1]
    assert run(f"impact {job} --time night --emrp-kw 5")[1].startswith("No: ")
    assert run(f"design {job} --time night --towers 3 -o a.toml -o a.png")[0] == 0
    assert run(f"impact {job} --time night --array a.toml")[1].startswith("Yes")
    status, out, _ = run(f"allocation {job} --emrp-kw 5 -o a.html")
    assert (status, "73.37, 20 kHz" in out, "73.182" in out) == (0, True, True)


def test_design_and_impact_give_the_same_verdict_for_a_listed_station(run):
    Path("us.csv").write_text(
        "name,lat,lon,frequency_khz,emrp_kw,class\nKAAA,41,-96,1000,1,B\nKBBB,38,-105,1000,5,B\n"
    )
    job = "--stations us.csv --station KBBB --rules fcc --conductivity 8 --time night"
    _, designed, notes = run(f"design {job} --towers 2 --power-kw 5 -o a.toml")
    assert any("--power-kw has no effect" in each and "--most-power-kw" in each for each in notes)
    judged = run(f"impact {job} --array a.toml")[1]
    assert judged.startswith("Yes")
    assert designed.split("\n\n")[:2] == judged.split("\n\n")[:2]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"night-limit {LIST} --station Crete --emrp-kw 5", "--emrp-kw has no effect"),
        (f"night-limit {LIST} --lat 39 --lon 22 --frequency-khz 954 --cmf-v 9", "--cmf-v has no"),
        (f"{RANKING} --emrp-kw 1 --frequency-khz 900", "--frequency-khz has no effect"),
        (f"{CHAIN} --to-lon 3 --asf", "--asf has no effect"),
    ],
)
def test_a_planning_flag_with_no_effect_is_reported_once(run, line, words):
    status, _, notes = run(line)
    assert (status, sum(words in each for each in notes)) == (0, 1)


def test_a_station_repeated_in_one_list_or_in_two_counts_once(run):
    head, row = "name,lat,lon,frequency_khz,emrp_kw\n", "KAAA,41,-96,1000,1\n"
    for name, rows in (("a", row), ("b", "KFAR,45,-90,1500,1\n" + row), ("twice", 2 * row)):
        Path(f"{name}.csv").write_text(head + rows)
    site = "--lat 38 --lon -105 --frequency-khz 1000"
    alone, both, twice = (
        run(f"night-limit {site} --stations {lists}")
        for lists in ("a.csv", "a.csv --stations b.csv", "twice.csv")
    )
    assert both[1] == alone[1] == twice[1]
    assert any("count once (KAAA)" in each for each in both[2])
    impact = run(f"impact {site} --emrp-kw 1 --rules fcc --time night --stations twice.csv")
    for _, _, notes in (twice, impact):
        assert any("count once (KAAA)" in each for each in notes)
    Path("plan.toml").write_text(
        'stations = ["a.csv", "b.csv"]\noutput = "out"\n'
        "[grid]\nresolution_km = 5\n[service]\nthreshold_dbuvm = 60\n"
    )
    assert ce.run_plan("plan.toml", dry_run=True).stations == 2


def test_the_power_flag_supplies_powers_missing_from_the_list(run):
    rows = "KAAA,41,-96,1000{0}\nKBBB,35,-90,1000{0}\n"
    Path("bare.csv").write_text("name,lat,lon,frequency_khz\n" + rows.format(""))
    Path("full.csv").write_text("name,lat,lon,frequency_khz,emrp_kw\n" + rows.format(",2"))
    status, out, notes = run("night-limit --stations bare.csv --station KAAA --emrp-kw 2")
    assert (status, out) == run("night-limit --stations full.csv --station KAAA")[:2]
    assert not any("no effect" in each for each in notes)


def test_a_latitude_without_a_longitude_is_refused_with_both_flag_names(run):
    assert run(CHAIN)[::2] == (2, ["error: a receiver needs both --to-lat and --to-lon"])


def test_no_strongest_station_is_named_at_a_point_out_of_range(run):
    Path("places.csv").write_text("name,lat,lon\nNear,35.3,25.1\nFar,-35,-155\n")
    near, far = (
        each.split() for each in run(f"points {LIST} --points places.csv")[1].splitlines()[2:]
    )
    assert (near[:2], far) == (["Near", "Crete"], ["Far", "none"])


def test_an_explicit_flag_at_its_default_value_overrides_the_rule_set(run):
    job = f"interference {LIST} --station Crete --rules fcc --radius-km 40 --resolution-km 4"
    assert any("method equivalent-distance" in line for line in run(job)[2])
    assert not any("equivalent-distance" in line for line in run(f"{job} --method millington")[2])
