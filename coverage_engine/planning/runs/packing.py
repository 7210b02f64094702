"""Maps as a run keeps them: in steps of 1/128 dB, compressed."""

import struct

import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

_STEPS_A_DB = 128
_BLANK, _MOST = -32768, 32767
_BAND_ROWS = 96
_CODEC = Zstd(level=1, checksum=True)


def packed(values: np.ndarray) -> bytes:
    """A map of decibels or of counts, in bands that unpack by themselves; or a row of bytes.

    A map in single precision is left holding just what will be unpacked.
    """
    if values.ndim == 1:
        return b"b" + _CODEC.encode(values)
    bands = [_band(values[top : top + _BAND_ROWS]) for top in range(0, len(values), _BAND_ROWS)]
    head = struct.pack(
        f"<cII{len(bands)}I", values.dtype.kind.encode(), *values.shape, *map(len, bands)
    )
    return b"".join([head, *bands])


def _band(values: np.ndarray) -> bytes:
    if values.dtype.kind != "f":
        return b"w" + _CODEC.encode(values.astype(np.int32, order="C"))
    values, planes = (
        np.ascontiguousarray(values, np.float32),
        np.empty((2, *values.shape), np.uint8),
    )
    if _to_planes(values, np.zeros(values.shape[1], np.int16), planes):
        return b"s" + _CODEC.encode(planes)
    return b"w" + _CODEC.encode(values)


def unpacked(raw: bytes, rows: slice = slice(None)) -> np.ndarray:
    """What was packed. Of a map, only the rows that are asked for hold their values."""
    if raw[:1] == b"b":
        return np.frombuffer(_CODEC.decode(raw[1:]), np.uint8)
    kind, height, width = struct.unpack_from("<cII", raw)
    values = np.empty((height, width), np.float32 if kind == b"f" else np.int32)
    tops, (first, last, _) = range(0, height, _BAND_ROWS), rows.indices(height)
    end = 9 + 4 * len(tops)
    for top, size in zip(tops, struct.unpack_from(f"<{len(tops)}I", raw, 9), strict=True):
        start, end, band = end, end + size, values[top : top + _BAND_ROWS]
        if first < top + _BAND_ROWS and top < last:
            body = _CODEC.decode(raw[start + 1 : end])
            if raw[start : start + 1] == b"s":
                _from_planes(
                    np.frombuffer(body, np.uint8).reshape(2, *band.shape),
                    np.zeros(width, np.int16),
                    band,
                )
            else:
                band[:] = np.frombuffer(body, values.dtype).reshape(band.shape)
    return values


@kernel
def _to_planes(
    values: NDArray[np.float32], above: NDArray[np.int16], planes: NDArray[np.uint8]
) -> bool:
    """Round, and part each step from the pixel above into bytes; False if a value is too large."""
    misfits = 0
    for row in range(len(values)):
        line, low, high = values[row], planes[0, row], planes[1, row]
        for column in range(line.size):
            value = np.rint(line[column] * np.float32(_STEPS_A_DB))
            misfits += abs(value) > _MOST
            level = np.int32(value) if abs(value) <= _MOST else np.int32(_BLANK)
            value = value if abs(value) > _MOST else np.float32(np.nan)
            line[column] = (value if level == _BLANK else np.float32(level)) / np.float32(
                _STEPS_A_DB
            )
            step = level - above[column] + 128  # so that small steps share a high byte
            above[column], low[column], high[column] = level, step & 255, (step >> 8) & 255
    return not misfits


@kernel
def _from_planes(
    planes: NDArray[np.uint8], above: NDArray[np.int16], values: NDArray[np.float32]
) -> None:
    for row in range(len(values)):
        line, low, high = values[row], planes[0, row], planes[1, row]
        for column in range(line.size):
            above[column] = level = np.int16(above[column] + low[column] + 256 * high[column] - 128)
            value = np.float32(level) / np.float32(_STEPS_A_DB)
            line[column] = np.float32(np.nan) if level == _BLANK else value
