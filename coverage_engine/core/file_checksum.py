"""A checksum near the end of a saved GeoTIFF or NetCDF file, which other programs ignore.

Neither GDAL nor HDF5 notices most damage to a file. The record holds the CRC-32 of all the bytes
before it.
"""

import os
import struct
from pathlib import Path
from typing import BinaryIO

from isal import isal_zlib

APPENDIX_SIGNATURE = b"coverage-engine appendix"
"""The last bytes of a saved GeoTIFF that has an appendix."""
_SIGNATURE = b"coverage-engine checksum"
_RECORD = struct.Struct(f"<{len(_SIGNATURE)}sI")
RECORD_BYTES = _RECORD.size
_TAIL_BYTES = 64
"""The record lies within this many bytes of the end. Only the footer of an appendix follows it."""
_BLOCK_BYTES = 1 << 20


def with_checksum(content: bytes | memoryview) -> bytes:
    """Return `content` followed by the record of its checksum."""
    return b"".join((content, _RECORD.pack(_SIGNATURE, isal_zlib.crc32(content))))


def append_checksum(path: Path) -> None:
    """Add the record of its checksum to a file that may be too large for memory."""
    with path.open("r+b") as file:
        size = file.seek(0, os.SEEK_END)
        checksum = _checksum_of_start(file, size)
        file.seek(size)
        file.write(_RECORD.pack(_SIGNATURE, checksum))


def matches_checksum(file: BinaryIO) -> bool | None:
    """Return whether a file is as it was saved, or None if it does not end with a checksum."""
    size = file.seek(0, os.SEEK_END)
    tail_start = file.seek(max(size - _TAIL_BYTES, 0))
    tail = file.read()
    position = tail.rfind(_SIGNATURE)
    if position < 0:
        return None
    if tail[position + RECORD_BYTES :] and not tail.endswith(APPENDIX_SIGNATURE):
        return False
    checksum = _checksum_of_start(file, tail_start + position)
    return tail.startswith(_RECORD.pack(_SIGNATURE, checksum), position)


def _checksum_of_start(file: BinaryIO, size: int) -> int:
    """Return the CRC-32 of the first `size` bytes of a file."""
    file.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK_BYTES):
        checksum = isal_zlib.crc32(file.read(min(_BLOCK_BYTES, size - start)), checksum)
    return checksum
