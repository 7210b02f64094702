from pathlib import Path

import pandas as pd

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
