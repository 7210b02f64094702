"""Test that the settings name their types for mypy without importing slow modules."""

import pickle
import subprocess
import sys

import coverage_engine as ce
from coverage_engine.settings.input_types import OneConductivitySource


def test_the_declarations_do_not_load_the_modules_of_their_types():
    """The contracts in pyproject.toml ignore these imports because they never run."""
    script = (
        "import sys, coverage_engine.jobs, coverage_engine.keywords\n"
        "heavy = {'coverage_engine.settings.input_types', 'coverage_engine.core.files', 'numpy'}\n"
        "print(sorted(heavy & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[]"


def test_the_public_classes_are_sources_of_conductivity():
    assert isinstance(ce.ConductivitySource("map.tif"), OneConductivitySource.__args__[-1])
    assert ce.Ground in OneConductivitySource.__args__


def test_a_ground_class_pickled_by_an_earlier_release_can_be_loaded():
    assert pickle.loads(b"ccoverage_engine.propagation.ground_wave.ground\nGround\n.") is ce.Ground
