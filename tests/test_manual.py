"""Test that the manual agrees with the code."""

import os
import re

import pytest

from manual import examples, reference

DOCS = reference.FOLDER.parent


def test_the_reference_is_current():
    stale = [
        path.name for path, text in reference.pages().items() if path.read_text("utf-8") != text
    ]
    assert not stale, "run `python tasks.py keywords`"


def test_every_flag_in_the_manual_exists():
    text = (reference.FOLDER / "commands.md").read_text("utf-8")
    text += (reference.FOLDER / "settings.md").read_text("utf-8")
    known = {each.lstrip("-").replace("_", "-") for each in re.findall(r"`([\w-]+)`", text)}
    for page in [*DOCS.rglob("*.md"), DOCS.parent / "README.md"]:
        lines = [e for e in page.read_text("utf-8").splitlines() if not e.startswith("dask ")]
        flags = set(re.findall(r"(?<![\w-])--(?:no-)?([a-z][a-z\d-]+)", "\n".join(lines)))
        assert not {e for e in flags if not {e, f"no-{e}"} & known}, page.name


def test_the_pictures_of_the_manual_total_less_than_3_mb():
    assert 0 < sum(each.stat().st_size for each in DOCS.rglob("*.png")) < 3e6


@pytest.mark.skipif(os.name == "nt", reason="the manual's examples need bash")
def test_a_broken_example_stops_the_build(tmp_path):
    (page := tmp_path / "page.md").write_text("```sh\ncoverage-engine mop\n```\n")
    with pytest.raises(SystemExit, match="coverage-engine mop"):
        examples.run(page, DOCS.parent / "data", tmp_path)
