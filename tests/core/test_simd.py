"""Test the SIMD operations against NumPy."""

import numpy as np
import pytest

from coverage_engine.core import simd
from coverage_engine.core.jit import kernel


@kernel
def exercise(table, found):
    one, other = simd.load_row(table, 0), simd.load_row(table, 1)
    left, right = simd.gather_pairs(table, 15 - simd.lane_indices(), 0.5 * simd.lane_indices())
    simd.store(2 * one - other * one + 1, found, 0)
    simd.store(simd.minimum(simd.maximum(simd.load_row(table, 16), 3), 40), found, 16)
    simd.store(simd.log2(one), found, 32)
    simd.store(simd.truncate(one), found, 48)
    simd.store(simd.weighted_row_sum(one, table), found, 64)
    simd.store(left, found, 80)
    simd.store(right, found, 96)
    return simd.reduce_sum(one), simd.reduce_max(one)


def test_each_simd_operation_agrees_with_numpy():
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
