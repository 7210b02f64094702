"""Pack the tiles of a GeoTIFF, which GDAL does far more slowly."""

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

_BLANK_BITS = int(np.float32(np.nan).view(np.uint32))


def packed_tile(values: np.ndarray, side: int, is_sparse: bool) -> bytes:
    """A tile, deflated after TIFF's predictor 3. In a sparse file, one with no data is nothing."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    if is_sparse and np.isnan(bits.view(np.float32)).all():
        return b""
    planes = np.empty((side, 4 * side), np.uint8)
    _predict(bits, np.empty(side, np.uint32), np.empty(4 * side, np.uint8), planes)
    return isal_zlib.compress(planes.data, 1)


@kernel
def _predict(
    bits: NDArray[np.uint32],
    line: NDArray[np.uint32],
    parted: NDArray[np.uint8],
    planes: NDArray[np.uint8],
) -> None:
    """Each row's bytes by significance, then each less the one before (TIFF Technical Note 3)."""
    side = line.size
    for row in range(side):
        line[:] = _BLANK_BITS
        for column in range(bits.shape[1] if row < len(bits) else 0):
            line[column] = bits[row, column]
        for byte in range(4):
            plane, shift = parted[byte * side :], np.uint32(24 - 8 * byte)
            for column in range(side):
                plane[column] = line[column] >> shift
        planes[row, 0], later, steps = parted[0], parted[1:], planes[row, 1:]
        for i in range(steps.size):
            steps[i] = later[i] - parted[i]
