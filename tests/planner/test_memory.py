"""Test that the planner frees each result as soon as the result is no longer needed."""

import gc
import weakref

from coverage_engine.planner import studies
from coverage_engine.planner.workspace import Workspace


def test_a_result_that_was_drawn_is_freed_without_the_garbage_collector(monkeypatch):
    results = {}
    monkeypatch.setattr(studies, "_result_cache", results)
    form = {"lat": 38, "lon": 23.7, "criterion": "am", "radius_km": 20}
    gc.disable()
    try:
        studies.handle_live_map(Workspace({}, [], ""), {"form": form})
        drawn = weakref.ref(results.popitem()[1])
        assert drawn() is None
    finally:
        gc.enable()
