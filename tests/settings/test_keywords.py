"""Test that the typed keywords, mypy and the docstrings cover every keyword."""

import inspect
import subprocess
import sys

import pytest

import coverage_engine as ce
from tests.settings import keywords
from tests.settings.keywords import JOBS

VALUES = {
    "float": "1.5",
    "int": "2",
    "bool": "True",
    "files": "['a.tif', 3]",
    "texts": "['red']",
    "floats": "[1.5]",
}
VALUES |= {"bounds": "(0, 0, 1, 1)", "object": "ce.Ground(3)", "str": "'a'", "file": "'a'"}


def test_the_typed_keywords_are_up_to_date():
    assert keywords.PATH.read_text("utf-8") == keywords.source(), "run python tasks.py keywords"


def test_mypy_accepts_every_real_keyword_and_no_other(tmp_path):
    lines, wrong = ["from typing import Any", "import coverage_engine as ce", "x: Any = 0"], []
    for name in ce.__all__:
        if not inspect.isfunction(function := getattr(ce, name)):
            continue
        options = JOBS[name].options if name in JOBS else {}
        given = [
            f"{each.name}={VALUES[options[each.name].form] if each.name in options else 'x'}"
            for each in inspect.signature(function).parameters.values()
            if each.kind is not each.VAR_POSITIONAL
        ]
        lines += [f"ce.{name}({', '.join(given)})", f"ce.{name}({', '.join(given)}, conductivty=3)"]
        wrong.append(len(lines))
    lines += ["ce.coverage_map(x, hops='three')", "ce.coverage_mpa"]
    (tmp_path / "script.py").write_text("\n".join(lines))
    root = keywords.PATH.parents[1]
    command = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    said = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    flagged = [
        int(each.split(".py:")[1].split(":")[0]) for each in said.splitlines() if ": error:" in each
    ]
    assert flagged == [*wrong, len(lines) - 1, len(lines)], said


@pytest.mark.parametrize("name", JOBS)
def test_a_mistyped_keyword_is_refused_with_the_nearest_name(name):
    *_, right = JOBS[name].options
    with pytest.raises(ce.InputError, match=f"{name} has no option .*did you mean {right}"):
        JOBS[name].parse({right + "s": 1})
    assert right in getattr(ce, name).__doc__


def test_mypy_checks_the_settings_that_take_objects(tmp_path):
    right = [
        "conductivity=[ce.ConductivitySource('a.tif'), ce.Ground(3), 2.0]",
        "legend={1: ce.Ground(3), 2: None}",
        "time=datetime.now()",
        "crs=4326",
    ]
    wrong = ["conductivity=object()", "legend={1: 'wet'}", "time=3", "terrain=ce.Ground(3)"]
    lines = ["from datetime import datetime", "import coverage_engine as ce", "tx: ce.Transmitter"]
    lines += [f"ce.coverage_map(tx, {keyword})" for keyword in right + wrong]
    (tmp_path / "script.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    said = subprocess.run(command, cwd=keywords.PATH.parents[1], capture_output=True, text=True)
    errors = [line for line in said.stdout.splitlines() if ": error:" in line]
    flagged = [lines[int(error.split(".py:")[1].split(":")[0]) - 1] for error in errors]
    assert flagged == lines[-len(wrong) :], said.stdout
