import pytest

import coverage_engine as ce
from coverage_engine.core import workers


@pytest.mark.parametrize("threads", [1, 3])
def test_long_work_shows_a_bar_and_misses_no_block(monkeypatch, capsys, threads):
    monkeypatch.setattr(workers, "_PATIENCE_S", -1)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    seen = []
    workers.Workers(threads, True).run(
        "Counting", lambda block: seen.extend(range(25)[block]), 25, 4
    )
    assert sorted(seen) == list(range(25))
    assert "Counting" in capsys.readouterr().err


def test_every_public_name_loads():
    assert all(getattr(ce, name).__name__ == name for name in ce.__all__)
