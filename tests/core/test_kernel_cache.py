"""Test that the cache of compiled code detects changes and recovers from damage."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from coverage_engine.core.jit import kernel
from numbers_of import OFFSETS, SCALE, doubled

@kernel
def scaled(x):
    return SCALE * doubled(x) + OFFSETS[1]

print(scaled(1.0), sum(scaled.stats.cache_hits.values()))
"""
NUMBERS = """
import numpy as np
from coverage_engine.core.jit import kernel

SCALE, OFFSETS, TWO = {}, np.array([0.0, {}]), {}

@kernel
def doubled(x):
    return TWO * x
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "job.py").write_text(KERNEL)

    def run(*numbers):
        if numbers:
            (tmp_path / "numbers_of.py").write_text(NUMBERS.format(*numbers))
        done = subprocess.run(
            [sys.executable, "-B", "job.py"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            check=True,
        )
        return tuple(map(float, done.stdout.split()))

    return run


def test_changing_an_imported_constant_or_kernel_causes_recompilation(run):
    assert run(3, 0, 2) == (6, 0)
    assert run() == (6, 1)
    assert run(5, 0, 2) == (10, 0)
    assert run(5, 1, 2) == (11, 0)
    assert run(5, 1, 4) == (21, 0)


def test_a_damaged_cache_is_rebuilt(run, tmp_path):
    run(3, 0, 2)
    for pattern, damage in (
        ("*.nbi", lambda raw: b""),
        ("*.nbc", lambda raw: raw[:2000] + bytes(500) + raw[2500:]),
    ):
        files = list(tmp_path.rglob(pattern))
        assert files
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        assert run() == (6, 0)
    assert run() == (6, 1)
