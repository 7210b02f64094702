"""Test that flags take effect or are reported as unused, and that help is short."""

import subprocess
import sys

import numpy as np
import pytest
import typer
import xarray as xr

from coverage_engine.cli import main

LIST = "name,lat,lon,frequency_khz,emrp_kw,period\nA,50,10,999,10,day\nA,50,10,999,0.1,night\n"
SMALL = "--radius-km 90 --resolution-km 9"
SITE = "--lat 50 --lon 10 --frequency-khz 999"
GROUP = typer.main.get_command(main.app)
COMMANDS = [
    *(set(GROUP.commands) - {"data"}),
    *(f"data {each}" for each in GROUP.commands["data"].commands),
]


@pytest.fixture(autouse=True)
def listed(tmp_path):
    (tmp_path / "a.csv").write_text(LIST)
    (tmp_path / "b.csv").write_text("name,lat,lon,frequency_khz,emrp_kw\nB,51,10,999,1\n")


@pytest.mark.parametrize(
    ("line", "kw"),
    [
        ("map", 10),
        ("map --time night", 0.1),
        ("map --model p1147", 0.1),
        ("map --model auto --time 2026-06-21T12:00Z", 10),
        ("map --model auto --time 2026-06-21T23:00Z", 0.1),
        ("map --model auto --time night --period day", 10),
        ("service --criterion am --time night", 0.1),
        ("service --criterion am --time 2026-06-21T23:00Z", 0.1),
    ],
)
def test_the_time_selects_the_day_or_night_power(run, line, kw):
    status, _, said = run(f"{line} --stations a.csv {SMALL} -o a.nc")
    assert (status, xr.load_dataset("a.nc").emrp_kw) == (0, kw)
    assert any("were used as given" in each for each in said) == ("--period" in line)


def test_each_hour_uses_the_day_or_night_power_as_appropriate(run):
    line = "hours --stations a.csv --to-lat 50.1 --to-lon 10 --date 2026-06-21 --step-minutes 360"
    assert run(f"{line} -o both.nc")[0] == run(f"{line} --period day -o day.nc")[0] == 0
    both, day = (xr.load_dataset(f"{name}.nc").field_strength for name in ("both", "day"))
    np.testing.assert_allclose(both - day, [-20, 0, 0, 0, -20], atol=0.01)


def test_stations_from_every_given_list_are_included(run):
    assert run(f"service --stations a.csv --stations b.csv --criterion am {SMALL} -o a.nc")[0] == 0
    assert xr.load_dataset("a.nc").station_name.values.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--emrp-kw 1 --emrp-kw=2", "--emrp-kw takes one value"),
        ("--emrp-kw 1 --sheet Night", "--sheet has no effect"),
        ("--emrp-kw 1 --period night", "--period has no effect"),
        ("--emrp-kw 1 --conductivity 5 --conductivity 9", "after the uniform ground were not used"),
        ("--model delay", "No power was given"),
    ],
)
def test_a_flag_with_no_effect_is_reported(run, flags, words):
    status, _, said = run(f"map {SITE} {SMALL} {flags} -o a.nc")
    assert status == 0
    assert any(words in each for each in said)


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_help_is_short_and_help_all_lists_every_flag(run, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "100")
    status, short, _ = run(f"{command} --help")
    assert status == 0
    assert len(short.splitlines()) <= 80
    assert "<bool>" not in short
    assert f"coverage-engine {command}" in short.partition("Usage:")[2].partition("\n")[2]
    monkeypatch.setenv("COLUMNS", "300")
    whole, found = run(f"{command} --help-all")[1], GROUP
    for word in command.split():
        found = found.commands[word]
    assert [
        flag for each in found.params for flag in each.opts if flag[0] == "-" and flag not in whole
    ] == []


def test_service_help_imports_no_numerical_library():
    code = "import sys; from coverage_engine.cli.main import main; main(['service', '--help']);"
    code += "sys.exit(' '.join({'numpy', 'pandas', 'pyproj'} & sys.modules.keys()) or 0)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
