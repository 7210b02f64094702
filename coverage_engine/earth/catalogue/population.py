"""Fetch the GHS-POP raster of people."""

import shutil
import zipfile
import zlib
from pathlib import Path

from coverage_engine.core.errors import CannotWrite, InputError
from coverage_engine.core.files import write_whole
from coverage_engine.earth import cached
from coverage_engine.earth.catalogue.fetching import (
    Advance,
    Failed,
    Fetcher,
    NotThere,
    Unsound,
    check_room,
    checked_url,
    made,
)
from coverage_engine.earth.rasters.addresses import Address
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import PEOPLE

_NAME = "GHS_POP_E2025_GLOBE_R2023A_4326_30ss"
_FILE = f"{_NAME}_V1_0.zip"
_PATH = f"ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{_NAME}/V1-0/{_FILE}"
SERVICE = f"https://jeodpp.jrc.ec.europa.eu/{_PATH}"
_MOST_BYTES = 4_000_000_000


def addresses(url: str) -> list[str]:
    """Where to look. A mirror may be named by the file, by its folder or by its root."""
    if checked_url(url).partition("?")[0].lower().endswith(".zip"):
        return [url]
    return [f"{url.rstrip('/')}/{_FILE}", f"{url.rstrip('/')}/{_PATH}", url]


def _unpack(archive: Path, draft: Path) -> None:
    try:
        with zipfile.ZipFile(archive) as opened:
            found = [each for each in opened.infolist() if each.filename.lower().endswith(".tif")]
            if len(found) != 1 or found[0].file_size > _MOST_BYTES:
                raise Unsound("the zip does not hold one GeoTIFF of a likely size")
            check_room(found[0].file_size)
            with opened.open(found[0]) as source, draft.open("wb") as target:
                shutil.copyfileobj(source, target, 1 << 20)
        open_raster(Address(draft), PEOPLE)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise Unsound("the reply is not a whole zip") from None
    except CannotWrite:
        raise
    except InputError:
        raise Unsound("the zip holds no raster of people") from None


def download(urls: list[str], fetcher: Fetcher, advance: Advance) -> None:
    """From the first address that has it."""
    made(cached.GHS.path.parent)

    def keep(archive: Path) -> None:
        write_whole({cached.GHS.path: lambda draft: _unpack(archive, draft)})

    for url in urls:
        try:
            with fetcher.whole(url, _MOST_BYTES, keep, advance):
                return
        except Failed as error:
            if url == urls[-1] or not isinstance(error, NotThere):
                raise InputError(
                    f"{url}: the download failed ({error}), and the cache is as it was; try again, "
                    "or give another url"
                ) from None
