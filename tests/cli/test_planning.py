from pathlib import Path

import pandas as pd
import pytest

import coverage_engine as ce

EXAMPLES = Path(__file__).parents[2] / "data"
LIST = f"--stations {EXAMPLES / 'example_stations.csv'}"


def test_from_a_list_to_a_report(run):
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


def test_criteria_are_listed_and_shown(run):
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
def test_the_commands_of_a_reuse_study(run, line, words):
    status, out, _ = run(f"{line} {LIST} --criterion am")
    assert status == 0
    assert words in out
