"""Maps as a run keeps them: in steps of 1/128 dB, compressed."""

import struct

import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

_STEPS_A_DB = 128
_BLANK, _MOST = -32768, 32767
_BAND_ROWS = 64
_CODEC = Zstd(level=1, checksum=True)


def packed(values: np.ndarray) -> bytes:
    """A map of decibels or of counts, in bands that unpack by themselves; or a row of bytes."""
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
    if _to_planes(values, planes):
        return b"s" + _CODEC.encode(planes)
    return b"w" + _CODEC.encode(np.rint(values * _STEPS_A_DB) / _STEPS_A_DB)


def unpacked(raw: bytes, rows: slice = slice(None)) -> np.ndarray:
    """What was packed. Of a map, only the rows that are asked for hold their values."""
    if raw[:1] == b"b":
        return np.frombuffer(_CODEC.decode(raw[1:]), np.uint8)
    kind, height, width = struct.unpack_from("<cII", raw)
    values = np.zeros((height, width), np.float32 if kind == b"f" else np.int32)
    tops, (first, last, _) = range(0, height, _BAND_ROWS), rows.indices(height)
    end = 9 + 4 * len(tops)
    for top, size in zip(tops, struct.unpack_from(f"<{len(tops)}I", raw, 9), strict=True):
        start, end, band = end, end + size, values[top : top + _BAND_ROWS]
        if first < top + _BAND_ROWS and top < last:
            body = _CODEC.decode(raw[start + 1 : end])
            if raw[start : start + 1] == b"s":
                _from_planes(np.frombuffer(body, np.uint8).reshape(2, *band.shape), band)
            else:
                band[:] = np.frombuffer(body, values.dtype).reshape(band.shape)
    return values


@kernel
def _to_planes(values: NDArray[np.float32], planes: NDArray[np.uint8]) -> bool:
    """The low and high bytes of each step from the last pixel; False if a value is too large."""
    for row in range(len(values)):
        before = 0
        for column in range(values.shape[1]):
            value = np.rint(values[row, column] * np.float32(_STEPS_A_DB))
            if abs(value) > _MOST:
                return False
            level = _BLANK if np.isnan(value) else int(value)
            step, before = level - before + 128, level  # so that small steps share a high byte
            planes[0, row, column], planes[1, row, column] = step & 255, (step >> 8) & 255
    return True


@kernel
def _from_planes(planes: NDArray[np.uint8], values: NDArray[np.float32]) -> None:
    for row in range(len(values)):
        level = 0
        for column in range(values.shape[1]):
            step = np.int64(planes[0, row, column]) + 256 * np.int64(planes[1, row, column]) - 128
            level = int((level + step - _BLANK) & 65535) + _BLANK
            values[row, column] = np.nan if level == _BLANK else level / _STEPS_A_DB
