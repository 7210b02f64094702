"""Test that each command runs in a separate process, as a user would start it.

The planner and the download commands need a server, and have separate tests.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from coverage_engine.cli import main

SITE = "--lat 38 --lon 23.7 --frequency-khz 954 --emrp-kw 10"
TO = "--to-lat 35.1 --to-lon 25.1"
CRETE = "--stations example_stations.csv --station Crete --criterion am --conductivity 5"
COARSE = "--resolution-km 10"
NEW = "--stations example_us_stations.csv --lat 39.6 --lon -104 --frequency-khz 1410"
LINES = [
    f"map {SITE} --radius-km 50 {COARSE} -o out.tif",
    f"profile {SITE} {TO} -o out.png",
    f"points {SITE} --points example_stations.csv -o out.xlsx",
    f"hours {SITE} {TO} --date 2026-01-15 -o out.csv",
    f"score {SITE} {TO} --records levels.csv -o out.json",
    f"loran --chains example_chain.csv --pair X --bounds 0 54 2 56 {COARSE} -o out.nc",
    "curves --frequency-khz 954 -o out.csv",
    f"service {CRETE} {COARSE} -o out.gpkg",
    f"report {CRETE} {COARSE} -o out.html",
    f"interference {CRETE} {COARSE} -o out.kmz",
    f"impact {CRETE} --emrp-kw 20 -o out.json",
    f"allocation {NEW} --emrp-kw 1 --conductivity 8 -o out.json",
    f"night-limit {NEW} -o out.csv",
    f"design {NEW} --rules fcc --time night --towers 2 --conductivity 8 -o out.toml",
    f"reuse {CRETE} --station Attica --frequency-khz 954",
    f"frequencies {CRETE} --channels-khz 954 --channels-khz 999 -o out.csv",
    "survey simulated_survey.csv --lat 40.4 --lon -3.7 --frequency-khz 954 --emrp-kw 20 -o out.csv",
    "tilt --frequency-khz 1000 --tilt-deg 6",
    "stations example_stations.csv",
    "data list",
    "data convert 5 --bounds 20 24 21 25 -o out.tif",
    "run plan.toml; compare results results -o out.json",
]
PLAN = """format_version = 1
stations = "example_stations.csv"
output = "results"
[grid]
resolution_km = 10
[ground]
conductivity = 5
[service]
threshold_dbuvm = 70
"""
LEVELS = "time,field_dbuvm\n2026-01-15T00:00Z,50\n2026-01-15T06:00Z,45\n2026-01-15T12:00Z,40\n"


def test_every_command_except_the_planner_has_a_test_line():
    tried = {command.split()[0] for line in LINES for command in line.split(";")}
    assert {each.name for each in main.app.registered_commands} - tried == {"planner"}


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.split()[0])
def test_each_command_succeeds_and_writes_its_output(line, tmp_path):
    shutil.copytree(
        Path(__file__).parents[2] / "data",
        tmp_path,
        dirs_exist_ok=True,
        copy_function=shutil.copy,  # the default calls CopyFile2, which Wine 8 lacks
    )
    (tmp_path / "plan.toml").write_text(PLAN)
    (tmp_path / "levels.csv").write_text(LEVELS)
    for words in map(str.split, line.split(";")):
        done = subprocess.run(
            [sys.executable, "-m", "coverage_engine", *words], cwd=tmp_path, capture_output=True
        )
        assert done.returncode == 0, done.stderr[-2000:]
        assert b"Warning" not in done.stderr
        assert done.stdout
        if "-o" in words:
            assert (tmp_path / words[-1]).stat().st_size
