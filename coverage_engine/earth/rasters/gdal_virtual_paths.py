"""Build paths that GDAL can open, for unusual file names and for zip or gzip archives."""

import glob
import gzip
import os
import re
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, size_and_times

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_MEMBERS = 50_000
_MAX_DEFLATE_RATIO = 1032
_GDAL_SPECIAL_CHARACTERS = re.compile('[!;"{}?#\ud800-\udfff]')
_archive_versions: dict[Path, dict[tuple[int, ...], int]] = defaultdict(dict)


def printable_path(path: PathLike) -> str:
    """Return a path as text that can be printed and saved, even if its bytes are not UTF-8."""
    return os.fsencode(path).decode(errors="backslashreplace")


def files_with_same_stem(path: Path) -> list[Path]:
    """Return a file and those in its folder with the same stem, any of which GDAL may read."""
    return sorted({path, *path.parent.glob(f"{glob.escape(path.stem)}.*")})


class GdalPath(NamedTuple):
    """The location of a dataset: a file, and optionally a zip member or a NetCDF variable."""

    path: Path
    member: str = ""
    variable: str = ""

    @property
    def unpacked_path(self) -> Path:
        """The path that the file would have if it were unpacked."""
        path = self.path / self.member
        return path.with_suffix("") if path.suffix.lower() == ".gz" else path

    @contextmanager
    def for_gdal(self) -> Iterator[str]:
        """Yield the name to pass to GDAL. It is valid only inside the `with` block."""
        with _gdal_safe_path(self.path.absolute()) as path:
            if self.member:
                yield f"/vsizip/{{{self._versioned_path(path)}}}/{self.member}"
            elif path.suffix.lower() == ".gz":
                _check_gzip_size(self.path, *size_and_times(self.path))
                yield f"/vsigzip/{self._versioned_path(path)}"
            else:
                yield f'NETCDF:"{path}":{self.variable}' if self.variable else str(path)

    def _versioned_path(self, path: Path) -> str:
        """Return a different spelling of an archive's path for each version of its contents.

        GDAL caches an archive by its name, and would otherwise not see that it has changed.
        """
        versions = _archive_versions[self.path.absolute()]
        version = versions.setdefault(tuple(size_and_times(self.path)), len(versions))
        return os.path.join(path.parent, *["."] * version, path.name)


@contextmanager
def _gdal_safe_path(path: Path) -> Iterator[Path]:
    """Yield the path, or a temporary link to it if it has characters that are special to GDAL."""
    if not _GDAL_SPECIAL_CHARACTERS.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield _linked_path(path, Path(folder))


def _linked_path(path: Path, folder: Path) -> Path:
    """Link a dataset into `folder` under a plain name, and return its new path.

    If no link can be made, return the original path, which GDAL can often open all the same.
    """
    has_plain_name = not _GDAL_SPECIAL_CHARACTERS.search(path.name)
    if has_plain_name and _make_symlink(folder / "in", path.parent):
        return folder / "in" / path.name
    if has_plain_name and path.suffix.lower() == ".vrt":
        return path  # it needs the other files of its folder
    try:
        for file in files_with_same_stem(path):
            link = folder / _GDAL_SPECIAL_CHARACTERS.sub("_", file.name)
            if not _make_symlink(link, file):
                link.hardlink_to(file)
    except OSError:
        return path
    return folder / _GDAL_SPECIAL_CHARACTERS.sub("_", path.name)


def _make_symlink(link: Path, target: Path) -> bool:
    """Make a symbolic link, and return whether it works. Windows seldom permits one."""
    with suppress(OSError):
        link.symlink_to(target, target_is_directory=target.is_dir())
    return link.exists()


def zip_members(
    path: Path, suffixes: tuple[str, ...], limit_per_member: bool = False
) -> list[GdalPath]:
    """Return the members of a zip whose names end in one of `suffixes`, except hidden files.

    Raise InputError if the zip is damaged or too large. With `limit_per_member`, the size limit
    applies to each member and not to their total, which suits tiles that are read one at a time.
    """
    try:
        if _member_count(path) > MAX_MEMBERS:
            raise InputError(
                f"{printable_path(path)}: it holds over {MAX_MEMBERS:,} files; "
                "unpack those that are needed"
            )
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except (zipfile.BadZipFile, OSError):
        raise InputError(
            f"{printable_path(path)}: this is not a whole zip file; copy it again"
        ) from None
    _check_unpacked_size(
        path, max(sizes.values(), default=0) if limit_per_member else sum(sizes.values())
    )
    return [
        GdalPath(path, name)
        for name in sorted(sizes)
        if name.lower().endswith(suffixes) and not Path(name).name.startswith(".")
    ]


def single_map_in(path: Path, suffixes: tuple[str, ...]) -> GdalPath:
    """Return the file itself or, for a zip, its only member with one of `suffixes`."""
    maps = zip_members(path, suffixes) if path.suffix.lower() == ".zip" else [GdalPath(path)]
    if len(maps) != 1:
        raise InputError(
            f"{printable_path(path)}: it holds {len(maps)} maps; unpack it and name one"
        )
    return maps[0]


def _member_count(path: Path) -> int:
    """Return a zip's member count from its end record, since listing millions of them is slow."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 66_000, 0))
        tail = file.read()
    end = tail.rfind(b"PK\5\6")
    is_zip64 = tail[end - 76 : end - 72] == b"PK\6\6"
    count = tail[end - 44 : end - 36] if is_zip64 else tail[end + 10 : end + 12]
    return int.from_bytes(count, "little") if end >= 0 else 0


@lru_cache(maxsize=1024)
def _check_gzip_size(path: Path, packed_bytes: int, *stamps: int) -> None:
    """Raise InputError if a gzip file could unpack to too many bytes and does, or is damaged.

    `stamps` are the file's times. They only make the cached result expire when the file changes.
    """
    if packed_bytes * _MAX_DEFLATE_RATIO <= MAX_UNPACKED_BYTES:
        return
    try:
        with path.open("rb") as file:
            file.seek(-4, os.SEEK_END)
            stated_bytes = int.from_bytes(file.read(), "little")
        _check_unpacked_size(path, stated_bytes)
        # The stated size wraps at 4 GB and covers only the last gzip member, so measure it too.
        with gzip.open(path) as stream:
            while stream.read(1 << 24):
                _check_unpacked_size(path, stream.tell())
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{printable_path(path)}: this is not a whole gzip file; copy it again"
        ) from None


def _check_unpacked_size(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{printable_path(path)}: it unpacks to over {MAX_UNPACKED_BYTES / 1e9:g} GB; "
            "unpack it yourself, or cut it to the region"
        )
