"""Fill an empty GeoTIFF with tiles. GDAL describes the file, but packs tiles far more slowly."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

_OFFSETS, _BYTE_COUNTS = 324, 325
_LONG, _LONG8 = 4, 16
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


def write_tiles(file: BinaryIO, empty: bytes, tiles: Iterable[tuple[int, bytes]]) -> None:
    """Write a little-endian TIFF that has no tiles yet, then its tiles, each with its number."""
    is_big = empty[2] == 43
    word, counter = ("Q", "Q") if is_big else ("I", "H")
    entry = struct.Struct(f"<HH{word}{word}")
    (start,) = struct.unpack_from(f"<{word}", empty, 8 if is_big else 4)
    first, (count,) = (
        start + struct.calcsize(counter),
        struct.unpack_from(f"<{counter}", empty, start),
    )
    tags = {
        entry.unpack_from(empty, at)[0]: at
        for at in range(first, first + count * entry.size, entry.size)
    }
    places = np.zeros((2, entry.unpack_from(empty, tags[_OFFSETS])[2]), f"<{word}")
    file.write(empty)
    for number, tile in tiles:
        if tile:
            places[:, number] = file.tell(), len(tile)
            file.write(tile)
    file.write(bytes(-file.tell() % 8))
    end = file.tell()
    file.write(places.tobytes())
    for index, (tag, values) in enumerate(zip((_OFFSETS, _BYTE_COUNTS), places, strict=True)):
        value = end + index * values.nbytes if values.size > 1 else int(values[0])
        file.seek(tags[tag])
        file.write(entry.pack(tag, _LONG8 if is_big else _LONG, values.size, value))
