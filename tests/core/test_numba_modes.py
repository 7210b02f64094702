"""Test that kernels give the same map without the JIT and with only Numba's public API."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.core import numba_private
from tests import worlds


@pytest.mark.parametrize("variable", ["NUMBA_DISABLE_JIT", "COVERAGE_ENGINE_PUBLIC_NUMBA"])
def test_a_map_is_the_same_without_the_jit_or_without_private_numba_code(variable, tmp_path):
    transform, shape = worlds.degrees(23, 37.4, 24.4, 38.6)
    land = worlds.land_mask(transform, shape)
    ground = worlds.save(tmp_path / "ground.tif", worlds.five_grounds(land), transform)
    terrain = worlds.save(tmp_path / "terrain.tif", worlds.mountains(land), transform)
    line = "map --lat 38 --lon 23.7 --frequency-khz 1000 --emrp-kw 1 --radius-km 40"
    files = "--conductivity", ground, "--terrain", terrain, "-o", tmp_path / "map.tif"
    done = subprocess.run(
        [sys.executable, "-m", "coverage_engine", *line.split(), "--resolution-km", "1", *files],
        env=os.environ | {variable: "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    assert "Warning" not in done.stderr
    expected = ce.coverage_map(worlds.station(), 40, 1, conductivity=ground, terrain=terrain)
    assert expected.terrain_loss.max() > 1
    found = ce.read(tmp_path / "map.tif").field_strength
    np.testing.assert_allclose(found, expected.field_strength, atol=0.01)


def test_pip_installs_only_a_numba_that_the_private_code_supports():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    first, last = numba_private.TESTED_VERSIONS
    wanted = f"numba>={first[0]}.{first[1]},<{last[0]}.{last[1] + 1}"
    assert wanted in project["project"]["dependencies"]
