"""Fixtures and Hypothesis settings that all tests share."""

from pathlib import Path

import pytest
from hypothesis import settings

from tests import worlds

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """Replace the user's cache with an empty folder."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("COVERAGE_ENGINE_CACHE", str(folder))
    return folder


@pytest.fixture(scope="session")
def shared():
    """Return a function that finds reference data outside the project, or skips the test."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"../shared/{name} is absent")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def aegean(tmp_path_factory):
    """Return a 30″ conductivity GeoTIFF of the Aegean, with sea and four land classes."""
    transform, shape = worlds.degrees(17, 32.5, 31, 43.5)
    values = worlds.five_grounds(worlds.land_mask(transform, shape))
    return worlds.save(tmp_path_factory.mktemp("ground") / "aegean.tif", values, transform)
