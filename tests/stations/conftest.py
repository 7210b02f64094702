"""Fixtures for the tests of station lists."""

import pytest

import coverage_engine as ce
from coverage_engine.core import notices


@pytest.fixture
def read(tmp_path):
    notices.forget_announced()

    def read(content, name="list.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return ce.read_stations(tmp_path / name, **options)

    return read
