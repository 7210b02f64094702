"""Test that either all of several output files are written or none is."""

import errno
import os
from pathlib import Path

import pytest

from coverage_engine import InputError
from coverage_engine.core.files import write_atomically


def refuse(*_, **__):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("failing", ["a", "b", "c"])
@pytest.mark.parametrize("error", [OSError(errno.EIO, "I/O error"), KeyboardInterrupt()])
def test_a_failure_while_moving_outputs_restores_all_the_old_files(
    tmp_path, monkeypatch, has_links, failing, error
):
    before = {"a": "old a", "c": "old c"}
    for name, text in before.items():
        (tmp_path / name).write_text(text)
    replace = os.replace

    def moved(source, target):
        if Path(target).name == failing and Path(source).read_text() == "new":
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", moved)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        write_atomically({tmp_path / name: lambda draft: draft.write_text("new") for name in "abc"})
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == before


def test_a_folder_with_the_name_of_an_output_is_left_unchanged(tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "mine").write_text("mine")
    with pytest.raises(InputError, match="b: cannot be written"):
        write_atomically({tmp_path / name: lambda draft: draft.write_text("new") for name in "ab"})
    assert [each.name for each in sorted(tmp_path.rglob("*"))] == ["b", "mine"]


@pytest.mark.parametrize("held", ["a.tif", "b.xlsx"])
def test_a_result_is_saved_under_new_names_when_an_output_file_is_locked(
    tmp_path, monkeypatch, held
):
    before = {"a.tif": "old", "b.xlsx": "old", "a.new.tif": "the user's"}
    for name, text in before.items():
        (tmp_path / name).write_text(text)

    def as_on_windows(move):
        def moved(source, target):
            if held in (Path(source).name, Path(target).name):
                raise PermissionError(errno.EACCES, "Access is denied")
            move(source, target)

        return moved

    monkeypatch.setattr(os, "replace", as_on_windows(os.replace))
    monkeypatch.setattr(os, "rename", as_on_windows(os.rename))
    writers = {tmp_path / name: lambda draft: draft.write_text("new") for name in list(before)[:2]}
    with pytest.raises(InputError, match=rf"{held}: it is open .* a\.new2\.tif, b\.new2\.xlsx"):
        write_atomically(writers, is_result=True)
    after = {each.name: each.read_text() for each in tmp_path.iterdir()}
    assert after == before | {"a.new2.tif": "new", "b.new2.xlsx": "new"}
