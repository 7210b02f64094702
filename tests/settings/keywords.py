"""Write coverage_engine/keywords.py from the declared settings: `python tasks.py keywords`."""

import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path
from unittest.mock import Mock

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.settings.job import Job

PATH = Path(ce.__file__).with_name("keywords.py")
JOBS = {
    each.name: each
    for each in vars(jobs).values()
    if isinstance(each, Job) and each.name in ce.__all__
}


def class_name(job):
    return re.sub("_(km|us)$", "", job.name).title().replace("_", "")


def own_arguments(job):
    code = getattr(ce, job.name).__code__
    return set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])


def source():
    """A TypedDict a function, built of one for each run of keywords that the same ones share."""
    takers, imports = {}, set()
    for job in JOBS.values():
        for name, option in job.options.items():
            if name not in own_arguments(job):
                takers.setdefault((name, option.annotation), []).append(job.name)
        for group in (each for own in job.groups for each in own.__mro__[:-3]):
            text = inspect.getsource(sys.modules[group.__module__])
            imports |= set(re.findall(r"^    (from \S+ import (?:\([^)]*\)|.*))", text, re.M))
    shared = {}
    for keyword, names in takers.items():
        shared.setdefault(tuple(names), []).append(keyword)
    base = {names: "_" + found[0][0].title().replace("_", "") for names, found in shared.items()}
    lines = [
        '"""Keywords, for editors and mypy. `python tasks.py keywords` writes this file."""',
        "from __future__ import annotations",
        "from collections.abc import Sequence",
        "from typing import TYPE_CHECKING, TypedDict",
        "if TYPE_CHECKING:",
        *(f"    {line}" for line in imports),
    ]
    for names, found in shared.items():
        lines += [f"class {base[names]}(TypedDict, total=False):"]
        lines += [f"    {name}: {annotation}" for name, annotation in found]
    for job in JOBS.values():
        bases = ", ".join(base[names] for names in shared if job.name in names)
        line = f"class {class_name(job)}({bases}): ..."
        packed = textwrap.fill(bases + ",", 100, initial_indent="    ", subsequent_indent="    ")
        lines += [
            line if len(line) <= 100 else f"class {class_name(job)}(\n{packed}\n): ...  # fmt: skip"
        ]
    text = "\n".join(lines)
    for words in (["check", "--quiet", "--fix", "--select", "I,F401"], ["format"]):
        command = [sys.executable, "-m", "ruff", *words, "--stdin-filename", PATH]
        text = subprocess.run(
            command, input=text, capture_output=True, encoding="utf-8", check=True
        ).stdout
    return text


if __name__ == "__main__":
    # The functions name their classes, which may not have been written yet.
    sys.modules["coverage_engine.keywords"] = ce.keywords = Mock()
    PATH.write_text(source(), "utf-8", newline="\n")
