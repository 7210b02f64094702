"""The files that GDAL reads when it is given one."""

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
"""Those of our outputs that a folder of tiles may hold."""


def files_read_for(path: Path) -> list[Path]:
    """A file with its sidecars and, at any depth, a VRT's sources; or all in a folder."""
    found: dict[Path, None] = {}

    def visit(file: Path, with_family: bool = True) -> None:
        if file.is_file() and (file := file.resolve()) not in found:
            found[file] = None
            for source in _vrt_source_files(file):
                visit(source)
            found.update(dict.fromkeys(with_sidecar_files(file) if with_family else ()))

    if path.is_dir():
        for each in sorted(path.rglob("*")):
            visit(each, with_family=False)
    else:
        for each in dict.fromkeys([path, *with_sidecar_files(path)]):
            visit(each, with_family=each.is_symlink())
    return list(found)


def source_fingerprint(path: Path) -> object:
    """What changes whenever a path comes to mean other contents."""
    return os.getcwd(), tuple((each, *size_and_times(each)) for each in files_read_for(path))


def find_overwritten_input(outputs: Iterable[Path], inputs: Iterable[Path]) -> Path | None:
    """An output that would replace something that reading the inputs needs."""
    existing = [each for each in outputs if each.exists()]
    for given in inputs if existing else ():
        for file in files_read_for(given):
            for output in (each for each in existing if each.samefile(file)):
                if not given.is_dir() or _may_be_a_tile(output):
                    return output
    return None


def _may_be_a_tile(path: Path) -> bool:
    import rasterio

    if path.suffix.lower() in _MAP_SUFFIXES:
        with (
            suppress(rasterio.errors.RasterioError),
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path) as raster,
        ):
            return not any(each.startswith("coverage-engine") for each in raster.tags().values())
    return False


def _vrt_source_files(path: Path) -> list[Path]:
    """What a VRT names, whether beside it or from the working folder."""
    try:
        with path.open("rb") as file:
            if not re.search(b"<(VRTDataset|OGRVRTDataSource)", file.read(1024)):
                return []
        elements = list(ElementTree.parse(path).iter())
    except (OSError, ElementTree.ParseError):
        return []
    found = []
    for element in (each for each in elements if each.tag in _VRT_SOURCE_TAGS and each.text):
        flags = {key.lower(): value for key, value in element.attrib.items()}
        home = path.parent if flags.get("relativetovrt") == "1" else Path()
        # An address may lie inside an archive, or name one variable of a file.
        address = re.sub(r"^(/vsi\w+/|vrt://)+", "", str(element.text).strip())
        for part in {address, *re.split(r'["{}:?]', address)} - {""}:
            found += [each for each in (home / part, *(home / part).parents) if each.is_file()][:1]
    return sorted(found)
