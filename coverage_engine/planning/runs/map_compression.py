"""Compress maps for a run's cache. Values in decibels are rounded to steps of 1/128 dB."""

import struct

import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

_STEPS_PER_DB = 128
_NODATA = -32768
_MAX_LEVEL = 32767
_BAND_ROWS = 96
_CODEC = Zstd(level=1, checksum=True)


def compress_array(values: np.ndarray) -> bytes:
    """Compress a map of decibels or counts, or a one-dimensional array of bytes.

    A map is split into bands of rows that can be decompressed separately. A contiguous float32 map
    is rounded in place, so that it equals what will be decompressed.
    """
    if values.ndim == 1:
        return b"b" + _CODEC.encode(values)
    bands = [
        _compress_band(values[top : top + _BAND_ROWS]) for top in range(0, len(values), _BAND_ROWS)
    ]
    head = struct.pack(
        f"<cII{len(bands)}I", values.dtype.kind.encode(), *values.shape, *map(len, bands)
    )
    return b"".join([head, *bands])


def _compress_band(values: np.ndarray) -> bytes:
    """Compress some rows of a map. The first byte is "s" for 16-bit steps, "w" for 32-bit words."""
    if values.dtype.kind != "f":
        return b"w" + _CODEC.encode(values.astype(np.int32, order="C"))
    values = np.ascontiguousarray(values, np.float32)
    planes = np.empty((2, *values.shape), np.uint8)
    if _encode_byte_planes(values, np.zeros(values.shape[1], np.int16), planes):
        return b"s" + _CODEC.encode(planes)
    return b"w" + _CODEC.encode(values)


def decompress_array(raw: bytes, rows: slice = slice(None)) -> np.ndarray:
    """Return the array that `compress_array` compressed.

    A map always has its full shape, but rows outside `rows` may be left uninitialised.
    """
    if raw[:1] == b"b":
        return np.frombuffer(_CODEC.decode(raw[1:]), np.uint8)
    kind, height, width = struct.unpack_from("<cII", raw)
    values = np.empty((height, width), np.float32 if kind == b"f" else np.int32)
    tops = range(0, height, _BAND_ROWS)
    first, last, _ = rows.indices(height)
    end = 9 + 4 * len(tops)
    for top, size in zip(tops, struct.unpack_from(f"<{len(tops)}I", raw, 9), strict=True):
        start = end
        end = end + size
        band = values[top : top + _BAND_ROWS]
        if first < top + _BAND_ROWS and top < last:
            body = _CODEC.decode(raw[start + 1 : end])
            if raw[start : start + 1] == b"s":
                _decode_byte_planes(
                    np.frombuffer(body, np.uint8).reshape(2, *band.shape),
                    np.zeros(width, np.int16),
                    band,
                )
            else:
                band[:] = np.frombuffer(body, values.dtype).reshape(band.shape)
    return values


@kernel
def _encode_byte_planes(
    values: NDArray[np.float32], previous_row: NDArray[np.int16], planes: NDArray[np.uint8]
) -> bool:
    """Round `values` in place, and fill `planes` with each one's difference from the row above.

    The two planes hold the low and high bytes of the differences, in steps of 1/128 dB. Return
    False if a value does not fit in 16 bits. `previous_row` must start as zeros.
    """
    overflow_count = 0
    for row in range(len(values)):
        line = values[row]
        low = planes[0, row]
        high = planes[1, row]
        for column in range(line.size):
            value = np.rint(line[column] * np.float32(_STEPS_PER_DB))
            overflow_count += abs(value) > _MAX_LEVEL
            level = np.int32(value) if abs(value) <= _MAX_LEVEL else np.int32(_NODATA)
            value = value if abs(value) > _MAX_LEVEL else np.float32(np.nan)
            line[column] = (value if level == _NODATA else np.float32(level)) / np.float32(
                _STEPS_PER_DB
            )
            step = level - previous_row[column] + 128  # so that small steps share a high byte
            previous_row[column] = level
            low[column] = step & 255
            high[column] = (step >> 8) & 255
    return not overflow_count


@kernel
def _decode_byte_planes(
    planes: NDArray[np.uint8], previous_row: NDArray[np.int16], values: NDArray[np.float32]
) -> None:
    """Fill `values` from the planes of `_encode_byte_planes`. `previous_row` must start at 0."""
    for row in range(len(values)):
        line = values[row]
        low = planes[0, row]
        high = planes[1, row]
        for column in range(line.size):
            previous_row[column] = level = np.int16(
                previous_row[column] + low[column] + 256 * high[column] - 128
            )
            value = np.float32(level) / np.float32(_STEPS_PER_DB)
            line[column] = np.float32(np.nan) if level == _NODATA else value
