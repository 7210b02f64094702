"""What the examples in the docstrings need: an empty folder with the example data, and no cache."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def example_folder(request, tmp_path_factory, monkeypatch):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(
        Path(__file__).with_name("data"),
        folder / "data",
        ignore=shutil.ignore_patterns("results"),
        copy_function=shutil.copy,
    )
    monkeypatch.chdir(folder)
    monkeypatch.setenv("COVERAGE_ENGINE_CACHE", str(folder / "cache"))
