"""Write a Cloud Optimized GeoTIFF: first its directories, then the overviews, then the full map."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

TileKey = tuple[int, int, int, int]
"""A tile's level (0 for the full map, then each overview), band, row and column."""
TiffTags = dict[int, tuple[int, int, bytes]]
"""The TIFF type, count and value of each tag, by tag number."""

MAX_CLASSIC_TIFF_BYTES = 4_000_000_000
_BYTES_PER_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 12: 8, 16: 8}
_LONG = 4
_LONG8 = 16
_SUBFILE_TYPE = 254
_WIDTH = 256
_HEIGHT = 257
_BANDS = 277
_TILE_WIDTH = 322
_TILE_HEIGHT = 323
_OFFSETS = 324
_BYTE_COUNTS = 325
_FIRST_PRIVATE_TAG = 32768
_NO_DATA = 42113
_STRUCTURAL_METADATA = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n INTERLEAVE=BAND\n"
)
_GDAL_GHOST_AREA = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (
    len(_STRUCTURAL_METADATA),
    _STRUCTURAL_METADATA,
)


def level_shapes(shape: tuple[int, int], tile_size: int) -> list[tuple[int, int]]:
    """Return the shapes of a map and its overviews, which halve until one tile holds them."""
    shapes = [shape]
    while max(shapes[-1]) > tile_size:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes


def _read_tags(tiff: bytes) -> TiffTags:
    """Return the tags in the first directory of a little-endian classic TIFF."""
    (start,) = struct.unpack_from("<I", tiff, 4)
    tags = {}
    for number in range(struct.unpack_from("<H", tiff, start)[0]):
        entry_offset = start + 2 + 12 * number
        tag, kind, count, offset = struct.unpack_from("<HHII", tiff, entry_offset)
        size = count * _BYTES_PER_TYPE[kind]
        offset = offset if size > 4 else entry_offset + 8
        tags[tag] = kind, count, tiff[offset : offset + size]
    return tags


def _encode_header(levels: list[TiffTags], is_bigtiff: bool) -> bytes:
    """Return all that precedes the tiles: the TIFF header, and a directory for each level."""
    word, counter, size = ("Q", "Q", 8) if is_bigtiff else ("I", "H", 4)
    start = (
        b"II+\0\x08\0\0\0" if is_bigtiff else b"II*\0",
        _GDAL_GHOST_AREA + bytes(len(_GDAL_GHOST_AREA) % 2),
    )
    first = len(start[0]) + size + len(start[1])
    lengths = [struct.calcsize(f"<{counter}{word}") + len(tags) * (4 + 2 * size) for tags in levels]
    header = bytearray(start[0] + struct.pack(f"<{word}", first) + start[1])
    values = bytearray()
    for number, tags in enumerate(levels, 1):
        header += struct.pack(f"<{counter}", len(tags))
        for tag, (kind, count, value) in sorted(tags.items()):
            if len(value) > size:
                offset = first + sum(lengths) + len(values)
                values += value + bytes(len(value) % 2)
                value = struct.pack(f"<{word}", offset)
            header += struct.pack(f"<HH{word}{size}s", tag, kind, count, value)
        next_directory = len(header) + size if number < len(levels) else 0
        header += struct.pack(f"<{word}", next_directory)
    return bytes(header + values)


def write(
    file: BinaryIO,
    template: bytes,
    shape: tuple[int, int],
    tile_size: int,
    tiles: Iterable[tuple[TileKey, bytes]],
    spool: BinaryIO,
) -> None:
    """Write a Cloud Optimized GeoTIFF of `shape` rows and columns to `file`.

    `template` is a small TIFF whose tags are copied. `tiles` gives compressed tiles in any order,
    and empty tiles are omitted. `spool` is a temporary file that holds the tiles until all their
    sizes are known. BigTIFF is used if the file needs it.
    """
    template_tags = _read_tags(template)
    sizes = level_shapes(shape, tile_size)
    (bands,) = struct.unpack("<H", template_tags[_BANDS][2])
    # For each level: the offset in the spool, and the length, of each band's tiles.
    tile_indexes = [
        np.zeros((2, bands, -(-rows // tile_size), -(-columns // tile_size)), np.int64)
        for rows, columns in sizes
    ]
    for (level, band, row, column), tile in tiles:
        if tile:
            tile_indexes[level][:, band, row, column] = spool.tell(), len(tile)
            spool.write(tile)
    is_big = (
        spool.tell() + 8 * sum(tile_index.size for tile_index in tile_indexes)
        > MAX_CLASSIC_TIFF_BYTES
    )

    def header(start: int) -> bytes:
        """Return the header and directories, if the first tile is at byte offset `start`."""
        levels = []
        for level in reversed(range(len(sizes))):
            lengths = tile_indexes[level][1].ravel()
            spans = (lengths + 8) * (lengths > 0)
            offsets = (start + np.cumsum(spans) - spans + 4) * (lengths > 0)
            start += int(spans.sum())
            tags = {
                tag: entry
                for tag, entry in template_tags.items()
                if not level or tag < _FIRST_PRIVATE_TAG or tag == _NO_DATA
            }
            numbers = {
                _WIDTH: sizes[level][1],
                _HEIGHT: sizes[level][0],
                _TILE_WIDTH: tile_size,
                _TILE_HEIGHT: tile_size,
            }
            if level:
                numbers[_SUBFILE_TYPE] = 1  # marks an overview
            for tag, number in numbers.items():
                tags[tag] = _LONG, 1, struct.pack("<I", number)
            tags[_BYTE_COUNTS] = _LONG, lengths.size, lengths.astype("<u4").tobytes()
            kind, dtype = (_LONG8, "<u8") if is_big else (_LONG, "<u4")
            tags[_OFFSETS] = kind, offsets.size, offsets.astype(dtype).tobytes()
            levels.append(tags)
        return _encode_header(levels[::-1], is_big)

    file.write(header(len(header(0))))
    for tile_index in reversed(tile_indexes):
        for offset, length in tile_index.reshape(2, -1).T[tile_index[1].ravel() > 0].tolist():
            spool.seek(offset)
            tile = spool.read(length)
            file.write(struct.pack("<I", length) + tile + tile[-4:])
