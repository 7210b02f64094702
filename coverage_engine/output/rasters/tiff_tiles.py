"""Compress the tiles of a GeoTIFF. This is much faster than compressing them with GDAL."""

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

_NAN_BITS = int(np.float32(np.nan).view(np.uint32))


def compress_tile(values: np.ndarray, tile_size: int, is_sparse: bool) -> bytes:
    """Return a float32 tile, padded with NaN, filtered with TIFF predictor 3 and deflated.

    If `is_sparse` is true, a tile with no data gives no bytes.
    """
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    if is_sparse and np.isnan(bits.view(np.float32)).all():
        return b""
    planes = np.empty((tile_size, 4 * tile_size), np.uint8)
    _apply_float_predictor(
        bits, np.empty(tile_size, np.uint32), np.empty(4 * tile_size, np.uint8), planes
    )
    return isal_zlib.compress(planes.data, 1)


@kernel
def _apply_float_predictor(
    bits: NDArray[np.uint32],
    row_buffer: NDArray[np.uint32],
    byte_buffer: NDArray[np.uint8],
    planes: NDArray[np.uint8],
) -> None:
    """Fill `planes` with a tile after the floating-point predictor (TIFF Technical Note 3).

    The bytes of each row are ordered by significance, and each is then replaced by its difference
    from the previous byte. The two buffers are working space for one row.
    """
    side = row_buffer.size
    for row in range(side):
        row_buffer[:] = _NAN_BITS
        for column in range(bits.shape[1] if row < len(bits) else 0):
            row_buffer[column] = bits[row, column]
        for byte in range(4):
            plane = byte_buffer[byte * side :]
            shift = np.uint32(24 - 8 * byte)
            for column in range(side):
                plane[column] = row_buffer[column] >> shift
        planes[row, 0] = byte_buffer[0]
        later = byte_buffer[1:]
        steps = planes[row, 1:]
        for i in range(steps.size):
            steps[i] = later[i] - byte_buffer[i]
