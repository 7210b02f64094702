"""Detect damage to a saved GeoTIFF or NetCDF file before GDAL or HDF5 reads its values.

GDAL unpacks many damaged tiles into arbitrary numbers. HDF5 returns blank text and zeros, or never
returns. A file that this release saved has a checksum. The files of earlier releases, and those
that another program has rewritten, have none, so their structure is checked instead.
"""

import mmap
import os
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import rasterio
from isal import isal_zlib
from rasterio.enums import Compression, Interleaving
from rasterio.io import DatasetReader

from coverage_engine.core import file_checksum
from coverage_engine.core.errors import InputError
from coverage_engine.core.file_checksum import APPENDIX_SIGNATURE

TIFF_SIGNATURES = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")
HDF5_SIGNATURE = b"\x89HDF"
_OWN_ZLIB_HEADER = isal_zlib.compress(b"", 1)[:2]
"""The start of each tile that this library compresses. GDAL's tiles start differently."""
_OWN_TIFF_LAYOUT = b"KNOWN_INCOMPATIBLE_EDITION=NO\n INTERLEAVE=BAND\n"
"""Text in the header of a saved GeoTIFF. GDAL changes it when it moves any part of the file."""
_TILE_BORDER_BYTES = 4
"""The bytes before and after each tile of a Cloud Optimized GeoTIFF."""
_HEAP_HEADER = re.compile(rb"GCOL\x01\0\0\0(.{8})", re.DOTALL)
_HEAP_OBJECT = struct.Struct("<H6xQ")
"""The number and the size of an object in a global heap of HDF5, which is where text is kept."""


def damaged_file_error(path: Path) -> InputError:
    """Return the error for a saved file that cannot be trusted."""
    return InputError(f"{path}: it is damaged or cut short; copy it again, or save it again")


def check_saved_file(path: Path, *, only_with_checksum: bool = False) -> None:
    """Raise InputError if a GeoTIFF or NetCDF-4 file is damaged. Other formats are not checked.

    With `only_with_checksum`, a file that has no checksum is accepted without being read. This
    suits input rasters, most of which come from other programs and may be very large.
    """
    with path.open("rb") as file:
        signature = file.read(4)
        if signature not in (*TIFF_SIGNATURES, HDF5_SIGNATURE):
            return
        matches = file_checksum.matches_checksum(file)
        if matches or (matches is None and only_with_checksum):
            return
        has_checksum = matches is not None
        if signature == HDF5_SIGNATURE:
            is_sound = not has_checksum and _is_sound_hdf5(file) and _has_readable_root(path)
        else:
            is_sound = _is_sound_tiff(path, file, has_checksum)
    if not is_sound:
        raise damaged_file_error(path)


def _is_sound_hdf5(file: BinaryIO) -> bool:
    """Return whether an HDF5 file without a checksum has a plausible length and whole heaps."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        # The superblock holds the file's length, at a place that depends on its version.
        position = 40 if content[8:9] == b"\0" else 28
        stated_bytes = int.from_bytes(content[position : position + 8], "little")
        if len(content) == stated_bytes + file_checksum.RECORD_BYTES:
            return False  # it was saved with a checksum, which has been overwritten
        heaps = [
            (match.end(), match.start() + int.from_bytes(match[1], "little"))
            for match in _HEAP_HEADER.finditer(content)
        ]
        return all(_is_sound_heap(content, start, end) for start, end in heaps)


def _has_readable_root(path: Path) -> bool:
    """Return whether HDF5 can read a file's attributes. If not, h5netcdf prints a traceback."""
    import h5py

    with suppress(OSError, RuntimeError, KeyError, ValueError), h5py.File(path, "r") as file:
        list(file.attrs.values())
        return True
    return False


def _is_sound_heap(content: mmap.mmap, position: int, end: int) -> bool:
    """Return whether the objects of a global heap fill it. If not, HDF5 can loop for ever."""
    if end > len(content):
        return False
    while position + _HEAP_OBJECT.size <= end:
        number, size = _HEAP_OBJECT.unpack_from(content, position)
        if number == 0:  # the free space, which comes last
            return position + size == end
        position += _HEAP_OBJECT.size + size + -size % 8
    return position <= end


def _is_sound_tiff(path: Path, file: BinaryIO, has_wrong_checksum: bool) -> bool:
    """Return whether a GeoTIFF is whole, if its checksum is missing or wrong.

    A wrong checksum is accepted if a GIS has replaced some tiles within the file.
    """
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as stream,
            rasterio.open(stream) as dataset,
        ):
            is_deflated = dataset.compression == Compression.deflate
            spans = list(_tile_spans(dataset)) if is_deflated else []
    except (rasterio.errors.RasterioError, ValueError):
        return False
    file_bytes = file.seek(0, os.SEEK_END)
    was_edited = False
    for offset, size in spans:
        if offset + size > file_bytes:
            return False
        file.seek(offset)
        tile = file.read(size)
        if not _is_sound_tile(tile):
            return False
        was_edited |= not tile.startswith(_OWN_ZLIB_HEADER)
    if was_edited or has_wrong_checksum:
        return was_edited
    file.seek(0)
    return _OWN_TIFF_LAYOUT not in file.read(256) or _has_all_parts(file, sorted(spans))


def _has_all_parts(file: BinaryIO, spans: list[tuple[int, int]]) -> bool:
    """Return whether a saved GeoTIFF has no gap between its tiles, and ends properly."""
    ends = [offset + size + _TILE_BORDER_BYTES for offset, size in spans]
    starts = [offset - _TILE_BORDER_BYTES for offset, _ in spans]
    if starts[1:] != ends[:-1]:
        return False
    file.seek(-len(APPENDIX_SIGNATURE), os.SEEK_END)
    return file.read() == APPENDIX_SIGNATURE or not ends or file.tell() == ends[-1]


def _tile_spans(dataset: DatasetReader) -> Iterator[tuple[int, int]]:
    """Yield the offset and the size, in bytes, of each tile or strip of the full map."""
    bands = [1] if dataset.interleaving == Interleaving.pixel else dataset.indexes
    for band in bands:
        for (row, column), _ in dataset.block_windows(band):
            offset, size = (
                int(dataset.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", band) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if size:
                yield offset, size


def _is_sound_tile(tile: bytes) -> bool:
    """Return whether a deflated tile unpacks to its end, where zlib keeps a checksum."""
    with suppress(isal_zlib.error):  # type: ignore[arg-type]  # its stub is wrong
        isal_zlib.decompress(tile)
        return True
    return False
