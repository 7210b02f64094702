"""Lanes give what NumPy does."""

import numpy as np
import pytest

from coverage_engine.core import lanes
from coverage_engine.core.jit import kernel


@kernel
def exercise(table, found):
    one, other = lanes.row_of(table, 0), lanes.row_of(table, 1)
    left, right = lanes.pairs_at(table, 15 - lanes.counting(), 0.5 * lanes.counting())
    lanes.store(2 * one - other * one + 1, found, 0)
    lanes.store(lanes.at_most(lanes.at_least(lanes.row_of(table, 16), 3), 40), found, 16)
    lanes.store(lanes.log2(one), found, 32)
    lanes.store(lanes.whole_part(one), found, 48)
    lanes.store(lanes.mixed(one, table), found, 64)
    lanes.store(left, found, 80)
    lanes.store(right, found, 96)
    return lanes.total(one), lanes.greatest(one)


def test_each_operation():
    table = np.random.default_rng(0).uniform(1, 50, (17, 16)).astype(np.float32)
    table[0, 0], table[16, 3] = 1, np.nan
    (one, other), found, count = table[:2], np.empty((7, 16), np.float32), np.arange(16)
    assert exercise(table, found) == pytest.approx((one.sum(), one.max()))
    expected = [
        2 * one - other * one + 1,
        np.fmax(table[16], 3).clip(max=40),
        np.log2(one),
        np.trunc(one),
        one @ table[:16],
        table[15 - count, count // 2],
        table[15 - count, count // 2 + 1],
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-5)
