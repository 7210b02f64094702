"""Test that cached maps are restored to within half a rounding step."""

import numpy as np
import pytest

from coverage_engine.planning.runs.map_compression import compress_array, decompress_array


@pytest.mark.parametrize("odd", [np.nan, 255.99, -255.99, 256.0, -900.0, np.inf, -1e-3])
def test_decibel_maps_are_restored_to_within_half_a_step(odd):
    values = np.random.default_rng(0).uniform(-250, 250, (150, 14)).astype(np.float32)
    values[2, 3:6], values[0, 0], values[4] = odd, odd, np.nan
    back = decompress_array(compress_array(rounded := values.copy()))
    np.testing.assert_allclose(back, values, atol=1 / 256)
    assert back.tobytes() == rounded.tobytes()
    np.testing.assert_allclose(
        decompress_array(compress_array(values.copy()), slice(63, 70))[63:70],
        values[63:70],
        atol=1 / 256,
    )


def test_integer_arrays_are_restored_exactly():
    for values in (
        np.arange(-3, 70_005, dtype=np.int32).reshape(8, -1),
        np.arange(9, dtype=np.uint8),
    ):
        np.testing.assert_array_equal(decompress_array(compress_array(values)), values, strict=True)
