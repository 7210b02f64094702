"""Find all the files that GDAL reads when it opens one path."""

import os
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from coverage_engine.core.files import size_and_times, with_sidecar_files

_VRT_SOURCE_TAGS = ("SourceFilename", "SourceDataset", "SrcDataSource")
_MAP_SUFFIXES = (".tif", ".tiff", ".nc", ".gpkg")
"""The suffixes that both a tile and one of this program's outputs can have."""


def files_read_for(path: Path) -> list[Path]:
    """Return a file, its sidecar files and the sources of a VRT, followed to any depth.

    For a folder, return all the files below it, and the sources of any VRTs among them.
    """
    files: dict[Path, None] = {}

    def visit(file: Path, with_sidecars: bool = True) -> None:
        if file.is_file() and (file := file.resolve()) not in files:
            files[file] = None
            for source in _vrt_source_files(file):
                visit(source)
            files.update(dict.fromkeys(with_sidecar_files(file) if with_sidecars else ()))

    if path.is_dir():
        for member in sorted(path.rglob("*")):
            visit(member, with_sidecars=False)
    else:
        for member in dict.fromkeys([path, *with_sidecar_files(path)]):
            visit(member, with_sidecars=member.is_symlink())
    return list(files)


def source_fingerprint(path: Path) -> object:
    """Return a cache key that changes with the working folder or any file read for `path`."""
    return os.getcwd(), tuple((file, *size_and_times(file)) for file in files_read_for(path))


def find_overwritten_input(outputs: Iterable[Path], inputs: Iterable[Path]) -> Path | None:
    """Return an output path that would overwrite a file that an input needs, or None.

    Inside an input folder, only files that may be tiles are protected.
    """
    existing = [output for output in outputs if output.exists()]
    if not existing:
        return None
    for input_path in inputs:
        for file in files_read_for(input_path):
            for output in (candidate for candidate in existing if candidate.samefile(file)):
                if not input_path.is_dir() or _may_be_a_tile(output):
                    return output
    return None


def _may_be_a_tile(path: Path) -> bool:
    """Return whether a file is a raster in one of our output formats that we did not write."""
    import rasterio

    if path.suffix.lower() in _MAP_SUFFIXES:
        with (
            suppress(rasterio.errors.RasterioError),
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path) as raster,
        ):
            return not any(tag.startswith("coverage-engine") for tag in raster.tags().values())
    return False


def _vrt_source_files(path: Path) -> list[Path]:
    """Return the existing files that a VRT refers to, or [] if `path` is not a VRT.

    Each is relative to the VRT or to the working folder, as the VRT specifies.
    """
    try:
        with path.open("rb") as file:
            if not re.search(b"<(VRTDataset|OGRVRTDataSource)", file.read(1024)):
                return []
        elements = list(ElementTree.parse(path).iter())
    except (OSError, ElementTree.ParseError):
        return []
    sources = []
    for element in (node for node in elements if node.tag in _VRT_SOURCE_TAGS and node.text):
        flags = {key.lower(): value for key, value in element.attrib.items()}
        folder = path.parent if flags.get("relativetovrt") == "1" else Path()
        # An address may lie inside an archive, or name one variable of a file.
        address = re.sub(r"^(/vsi\w+/|vrt://)+", "", str(element.text).strip())
        for part in {address, *re.split(r'["{}:?]', address)} - {""}:
            target = folder / part
            files = [candidate for candidate in (target, *target.parents) if candidate.is_file()]
            sources += files[:1]
    return sorted(sources)
