"""Test the map, profile and curves commands, their errors and their start-up."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import coverage_engine as ce
from tests.worlds import station

SITE = "--lat 38 --lon 23.7 --frequency-khz 1000 --emrp-kw 1"
MAP = f"map {SITE} --radius-km 60 --resolution-km 2"


def test_the_map_command_gives_the_same_result_as_coverage_map(run, aegean):
    status, out, notes = run(f"{MAP} --conductivity {aegean} --refractivity 260 -o a.tif -o a.png")
    assert (status, out, notes) == (0, "Wrote a.tif, a.png\n", [])
    expected = ce.coverage_map(station(), 60, 2, conductivity=aegean, refractivity=260)
    with rasterio.open("a.tif") as tif:
        np.testing.assert_array_equal(tif.read(1), expected.field_strength)


def test_the_default_ground_is_reported_once(run):
    status, _, notes = run(f"{MAP} --land-conductivity-ms-m 8 -o a.tif -o a.nc")
    assert status == 0
    assert len(notes) == 1
    assert "land of 8 mS/m" in notes[0]


def test_bounds_take_negative_numbers(run):
    assert (
        run(f"map {SITE} --bounds -2 -1 2 1 --resolution-km 50 --conductivity 3 -o a.tif")[0] == 0
    )
    with rasterio.open("a.tif") as tif:
        assert tif.bounds == pytest.approx((-2, -1, 2, 1))


def test_the_profile_command_prints_and_saves_the_ground_wave(run):
    status, out, _ = run(f"profile {SITE} --to-lat 39 --to-lon 23.7 --conductivity 3 -o a.csv")
    last = pd.read_csv("a.csv").iloc[-1]
    assert status == 0
    assert last.field_strength_dbuvm == pytest.approx(
        ce.ground_wave(1000, 111.006, ce.Ground(3)), abs=0.01
    )
    assert f"{last.field_strength_dbuvm:.2f}" in out.splitlines()[-2]


def test_the_curves_command_prints_the_ground_wave(run):
    status, out, _ = run(
        "curves --frequency-khz 500 --conductivity-ms-m 4 --permittivity 9 --distance-km 70"
    )
    assert status == 0
    assert out.split()[-1] == f"{ce.ground_wave(500, 70, ce.Ground(4, 9)):.2f}"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            f"{MAP} --frequency-khz 0.729",
            "--frequency-khz must be from 10 to 30000, not 0.729; it looks",
        ),
        (f"{MAP} --lat 95", "--lat must be from -90 to 90"),
        (f"{MAP} --lon nan", "--lon"),
        (f"{MAP} --lat north", "--lat"),
        (f"{MAP} --emrp-kw -1", "--emrp-kw"),
        (f"{MAP} --resolution-km 0.001", "over the limit"),
        (f"{MAP} --conductivity absent.tif", "absent.tif: no such file"),
        (f"{MAP} --conductivity {__file__}", "cannot be read"),
        (f"{MAP} --terrain absent", "absent: no such file"),
        (f"{MAP} -o b.jpg", "b.jpg"),
        (f"{MAP} --radius 4", "--radius-km"),
        ("map --lat 3", "Missing option"),
        (f"profile {SITE} --to-lat 100 --to-lon 0", "lat must be from"),
        ("curves --permittivity 3", "--permittivity"),
    ],
)
def test_invalid_input_gives_a_one_line_error_and_writes_no_file(run, tmp_path, line, words):
    status, out, lines = run(f"{line} -o a.png")
    assert (status, out, len(lines)) == (2, "", 1)
    assert words in lines[0]
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(run, aegean):
    shutil.copy(aegean, "ground.tif")
    assert run(f"{MAP} --conductivity ground.tif -o ./ground.tif")[0] == 2
    assert Path("ground.tif").read_bytes() == Path(aegean).read_bytes()


def test_help_imports_no_numerical_library():
    script = (
        "import sys; from coverage_engine.cli.main import app, main\n"
        "for command in ['', *(each.name for each in app.registered_commands)]:\n"
        "    assert main([*command.split(), '--help']) == 0\n"
        "heavy = {'numba', 'numpy', 'xarray', 'rasterio', 'pyproj', 'matplotlib'}\n"
        "print(sorted(heavy & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"


def test_a_read_only_package_compiles_once_and_reports_the_compilation(tmp_path):
    package = tmp_path / "site" / "coverage_engine"
    shutil.copytree(
        Path(ce.__file__).parent,
        package,
        ignore=shutil.ignore_patterns("__pycache__"),
        copy_function=shutil.copy,  # the default calls CopyFile2, which Wine 8 lacks
    )
    for folder in [package, *package.glob("*/")]:
        if folder.is_dir():
            (folder / "__pycache__").touch()  # a file here blocks caching, even for root
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    command = [
        sys.executable,
        "-m",
        "coverage_engine",
        *MAP.split(),
        "--conductivity",
        "3",
        "-o",
        "a.tif",
    ]
    first, second = (
        subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""
