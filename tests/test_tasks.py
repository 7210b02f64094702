"""Test the Python versions that tasks.py supports, and how it prepares its environment."""

import sys
import tomllib

import pytest

import tasks


def test_the_metadata_the_readme_and_the_script_name_the_same_pythons():
    project = tomllib.loads((tasks.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    minors = range(tasks.OLDEST[1], tasks.NEWEST[1] + 1)
    assert project["requires-python"] == f">=3.{minors[0]},<3.{minors[-1] + 1}"
    listed = [each.split(" :: ")[-1] for each in project["classifiers"] if "Python" in each]
    assert listed == [f"3.{minor}" for minor in minors]
    assert f"Python {listed[0]} to {listed[-1]}" in (tasks.ROOT / "README.md").read_text("utf-8")


def test_an_old_python_gives_a_one_line_error_and_creates_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 9, 6))
    with pytest.raises(SystemExit, match=r"^coverage-engine needs Python 3.11 .* is 3\.9\. .*\.$"):
        tasks.Environment(tmp_path / "env").prepare()
    assert not list(tmp_path.iterdir())


def test_a_broken_environment_is_rebuilt(tmp_path):
    (tmp_path / "pyvenv.cfg").write_text("home = /a/python/that/was/removed")
    environment = tasks.Environment(tmp_path)
    environment.prepare()
    assert environment.version() == sys.version_info[:2]


def test_a_folder_that_is_not_a_virtual_environment_is_not_cleared(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(SystemExit, match="not a virtual environment"):
        tasks.Environment(tmp_path).prepare()
    assert (tmp_path / "notes.txt").read_text() == "mine"
