"""Maps as a run keeps them: in steps of 1/128 dB, compressed."""

import struct

import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel

STEPS_A_DB = 128
_BLANK, _MOST = -32768, 32767
_HEAD = struct.Struct("<?II")
_CODEC = Zstd(level=1, checksum=True)


def rounded(values: Real) -> NDArray[np.float32]:
    """A map as it will be after it has been kept."""
    return np.rint(values * np.float32(STEPS_A_DB), dtype=np.float32) / np.float32(STEPS_A_DB)


def packed(values: np.ndarray) -> bytes:
    """A map of decibels or of counts, or a row of bytes."""
    if values.ndim == 1:
        return b"b" + _CODEC.encode(values)
    if values.dtype.kind == "f":
        planes = np.empty((2, *values.shape), np.uint8)
        if _to_planes(np.ascontiguousarray(values, np.float32), planes):
            return b"s" + _HEAD.pack(True, *values.shape) + _CODEC.encode(planes)
    is_real = values.dtype.kind == "f"
    whole = np.ascontiguousarray(rounded(values) if is_real else values.astype(np.int32))
    return b"w" + _HEAD.pack(is_real, *values.shape) + _CODEC.encode(whole)


def unpacked(raw: bytes) -> np.ndarray:
    """What was packed."""
    if raw[:1] == b"b":
        return np.frombuffer(_CODEC.decode(raw[1:]), np.uint8)
    (is_real, *shape), body = _HEAD.unpack_from(raw, 1), _CODEC.decode(raw[1 + _HEAD.size :])
    if raw[:1] == b"w":
        return np.frombuffer(body, np.float32 if is_real else np.int32).reshape(shape).copy()
    values = np.empty(shape, np.float32)
    _from_planes(np.frombuffer(body, np.uint8).reshape(2, *shape), values)
    return values


@kernel
def _to_planes(values: NDArray[np.float32], planes: NDArray[np.uint8]) -> bool:
    """The low and high bytes of each step from the last pixel; False if a value is too large."""
    for row in range(len(values)):
        before = 0
        for column in range(values.shape[1]):
            value = np.rint(values[row, column] * np.float32(STEPS_A_DB))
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
            values[row, column] = np.nan if level == _BLANK else level / STEPS_A_DB
