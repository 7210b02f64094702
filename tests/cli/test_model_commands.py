"""Test each propagation model, and the survey command, from the command line."""

from pathlib import Path

import pytest
import xarray as xr

SITE = "--lat 40.4 --lon -3.7 --emrp-kw 20 --conductivity 3"
EXAMPLE = Path(__file__).parents[2] / "data" / "simulated_survey.csv"


@pytest.mark.parametrize(
    ("line", "variable"),
    [
        (
            "map --frequency-khz 77.5 --radius-km 900 --resolution-km 30 --model wave-hop "
            "--reflection 0.2 --hops 2",
            "phase",
        ),
        ("map --frequency-khz 100 --radius-km 90 --resolution-km 3 --model delay --polar", "asf"),
        (
            "profile --frequency-khz 100 --to-lat 42 --to-lon 0 --model delay --method "
            "integral-equation",
            "asf",
        ),
        (
            "profile --frequency-khz 16 --to-lat 50 --to-lon 20 --model auto --time night "
            "--mode-sum wkb",
            "hprime",
        ),
        (
            "profile --frequency-khz 9500 --to-lat 50 --to-lon 20 --model hf --month 1 "
            "--utc-hour 9 --gain-dbi 12",
            "muf",
        ),
        (
            "hours --frequency-khz 9500 --to-lat 50 --to-lon 20 --date 2026-01-15 "
            "--step-minutes 360 --hf-chart",
            "muf",
        ),
        (
            "hours --frequency-khz 700 --to-lat 45 --to-lon 0 --date 2026-01-15 --step-minutes 120",
            "sky_wave",
        ),
        (
            "service --frequency-khz 9500 --radius-km 2000 --resolution-km 50 --model hf "
            "--month 1 --utc-hour 9 --snr-db 20 --bandwidth-hz 9000",
            "noise",
        ),
    ],
)
def test_each_model_runs_from_the_command_line(run, line, variable):
    status, out, _ = run(f"{line} {SITE} -o a.nc -o a.png")
    assert status == 0
    assert "Wrote a.nc, a.png" in out
    assert xr.load_dataset("a.nc")[variable].notnull().any()


def test_the_survey_command_writes_a_usable_conductivity_layer(run):
    status, out, _ = run(f"survey {EXAMPLE} {SITE} --frequency-khz 954 -o ground.geojson")
    assert status == 0
    assert out.count(" yes ") == 6
    path = (
        "profile --lat 40.4 --lon -3.7 --emrp-kw 20 --frequency-khz 954 --to-lat 40.1 --to-lon "
        "-3.23"
    )
    assert run(f"{path} --conductivity ground.geojson -o a.nc")[0] == 0
    assert xr.load_dataset("a.nc").conductivity[-1] == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            f"hours {SITE} --frequency-khz 20 --to-lat 50 --to-lon 20 --date soon",
            "--date must be a day",
        ),
        (f"map {SITE} --frequency-khz 9500 --radius-km 900 --model hf -o a.tif", "--utc-hour"),
        (
            f"map {SITE} --frequency-khz 100 --radius-km 90 --model delay -o a.kml",
            "a delay map cannot be saved",
        ),
        (f"survey absent.csv {SITE} --frequency-khz 954", "absent.csv"),
        ("tilt --frequency-khz 1000 --tilt-deg 80", "--tilt-deg"),
    ],
)
def test_invalid_model_input_gives_a_one_line_error(run, line, words):
    status, _, remarks = run(line)
    assert status == 2
    assert len(remarks) == 1
    assert words in remarks[0]
