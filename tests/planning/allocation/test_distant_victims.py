"""Test that distant victims in a long list are not mapped, and get conservative limits."""

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.planning.allocation import apply_rules
from tests.worlds import station


@pytest.mark.parametrize("time", ["day", "night"])
def test_limits_from_the_upper_bound_never_permit_more_than_mapped_limits(monkeypatch, time):
    rng, proposed = np.random.default_rng(3), station(50, -5, 350, 0.001)
    far = zip(rng.uniform(25, 60, 6), rng.uniform(-100, 60, 6), rng.integers(0, 5, 6), strict=True)
    others = [station(51, -2, 350, 0.002, name="Near")] + [
        station(lat, lon, 350 + int(khz), 0.002, name=f"Far {lon:.0f}") for lat, lon, khz in far
    ]
    how = {"criterion": "beacon", "conductivity": 5000, "time": time}
    mapped = ce.station_impact(proposed, others, **how)
    monkeypatch.setattr(apply_rules, "ALWAYS_MAPPED", 1)
    quick = ce.station_impact(proposed, others, **how)
    assert ("not mapped" in mapped.assumptions, "not mapped" in quick.assumptions) == (False, True)
    assert (quick.verdict, list(quick.station_name)) == (mapped.verdict, list(mapped.station_name))
    np.testing.assert_allclose(quick.station_rise_db, mapped.station_rise_db, atol=0.002)
    assert quick.least_margin_db == pytest.approx(mapped.least_margin_db, abs=0.01)
    assert (quick.permitted_cmf <= 1.001 * mapped.permitted_cmf).all()
