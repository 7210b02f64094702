"""Test worker threads, the progress bar and the loading of public names."""

import time

import pytest

import coverage_engine as ce
from coverage_engine.core import progress, workers


@pytest.mark.parametrize("threads", [1, 3])
def test_long_work_shows_a_progress_bar_and_processes_every_block(monkeypatch, capsys, threads):
    monkeypatch.setattr(progress, "_SHOW_AFTER_S", 0)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    seen = []

    def work(block):
        seen.extend(range(25)[block])
        for _ in range(3000):
            if progress._display and progress._display.live.is_started:
                break
            time.sleep(0.01)

    workers.Workers(threads, True).run("Counting [red]", work, 25, 4)
    assert sorted(seen) == list(range(25))
    assert "Counting [red]" in capsys.readouterr().err
    assert progress._display is None


@pytest.mark.parametrize("threads", [1, 3])
def test_the_error_of_the_first_failing_block_is_raised(threads):
    def work(block):
        if block.start >= 5:
            raise ValueError(block.start)

    with pytest.raises(ValueError, match=r"^5$"):
        workers.Workers(threads).run("", work, 100, 1)


def test_every_public_name_loads():
    assert all(getattr(ce, name).__name__ == name for name in ce.__all__)
