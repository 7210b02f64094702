"""Test jobs that are too large for their outputs, and a lack of memory or disk space."""

import errno
import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import coverage_engine as ce
from coverage_engine.core.workers import Workers
from coverage_engine.output.tables import workbook

SITE = "--lat 47 --lon 8 --frequency-khz 531 --emrp-kw 2"
POINTS = f"points {SITE} --conductivity 4 --points towns.csv"


@pytest.fixture(autouse=True)
def towns(tmp_path):
    (tmp_path / "towns.csv").write_text("name,lat,lon\nA,47.1,8\nB,47.2,8\nC,47.3,8\n")


def failing_with(error):
    def fail(*_, **__):
        raise error

    return fail


def test_pairs_are_counted_against_a_workbook_before_the_work(run, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    assert run(f"{POINTS} -o a.csv")[0] == 0
    monkeypatch.setattr(ce, "field_at", failing_with(AssertionError("the work started")))
    status, _, (said,) = run(f"{POINTS} -o b.csv -o b.XLSX")
    assert status == 2
    assert "needs 3; write .csv or .nc instead of b.XLSX" in said


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--polar --bearings 360 --radius-km 300 --resolution-km 0.1 -o a.xlsx", "needs 1,080,000"),
        ("--model wave-hop --radius-km 12000 -o a.nc -o a.gpkg", "within 10000 km"),
    ],
)
def test_a_map_that_its_output_cannot_hold_is_not_computed(run, monkeypatch, flags, words):
    monkeypatch.setattr(ce, "coverage_map", failing_with(AssertionError("the work started")))
    status, _, (said,) = run(f"map {SITE} {flags}")
    assert status == 2
    assert words in said


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "not enough memory"),
        (RuntimeError("std::bad_alloc"), "not enough memory"),
        (OSError(errno.ENOMEM, "Not enough space"), "not enough memory"),
        (OSError(errno.ENOSPC, "No space left", "scratch"), "scratch: No space left; make room"),
    ],
)
def test_a_lack_of_resources_is_one_line(run, monkeypatch, error, words):
    monkeypatch.setattr(ce, "field_at", failing_with(error))
    status, _, (said,) = run(POINTS)
    assert status == 2
    assert words in said


def test_a_lack_of_memory_is_found_behind_a_failed_clean_up(run, monkeypatch):
    error = ValueError("I/O operation on closed file")
    error.__context__ = MemoryError()
    monkeypatch.setattr(ce, "field_at", failing_with(error))
    assert "not enough memory" in run(POINTS)[2][0]


def test_a_fault_in_the_program_keeps_its_traceback(run, monkeypatch):
    monkeypatch.setattr(ce, "field_at", failing_with(KeyError("lat")))
    with pytest.raises(KeyError):
        run(POINTS)


def test_work_continues_if_no_thread_can_start(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", failing_with(RuntimeError("no thread")))
    blocks = []
    Workers(4).run("", blocks.append, 4, 2)
    assert blocks == [slice(0, 2), slice(2, 4)]


@pytest.mark.parametrize("number", [errno.EPIPE, errno.ENOSPC])
def test_files_are_saved_even_if_printing_fails(run, monkeypatch, number):
    class Broken(io.StringIO):
        write = failing_with(OSError(number, os.strerror(number)))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Broken())
        status, _, said = run(f"{POINTS} -o a.csv")
    assert status == 2
    assert f"standard output cannot be written ({os.strerror(number)})" in said[-1]
    assert len(Path("a.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_a_closed_pipe_is_reported_once(flag):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    command = [sys.executable, "-m", "coverage_engine", flag]
    done = subprocess.run(command, stdout=writing_end, stderr=subprocess.PIPE, text=True)
    os.close(writing_end)
    (said,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert said.startswith("error: the standard output")


def test_a_full_temporary_folder_is_named_and_left_empty(run, monkeypatch, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.setattr("zipfile.ZipFile.write", failing_with(OSError(errno.ENOSPC, "Full")))
    status, _, said = run(f"{POINTS} -o a.xlsx")
    assert status == 2
    assert f"a.xlsx: cannot be written (Full in the temporary folder {scratch})" in said[-1]
    assert not list(scratch.iterdir())
    assert not Path("a.xlsx").exists()
