"""Download the GHS-POP population raster."""

import shutil
import zipfile
import zlib
from pathlib import Path

from coverage_engine.core.errors import InputError, WriteError
from coverage_engine.core.files import write_atomically
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.downloads.http_client import (
    CorruptDownloadError,
    Downloader,
    DownloadError,
    NotOnServerError,
    ProgressCallback,
    check_disk_space,
    ensure_folder,
    validate_url,
)
from coverage_engine.earth.rasters.gdal_virtual_paths import GdalPath
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import POPULATION

_PRODUCT_NAME = "GHS_POP_E2025_GLOBE_R2023A_4326_30ss"
_ZIP_NAME = f"{_PRODUCT_NAME}_V1_0.zip"
_SERVER_PATH = f"ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{_PRODUCT_NAME}/V1-0/{_ZIP_NAME}"
DEFAULT_URL = f"https://jeodpp.jrc.ec.europa.eu/{_SERVER_PATH}"
_MAX_BYTES = 4_000_000_000


def candidate_urls(url: str) -> list[str]:
    """Return the URLs to try. `url` may name the zip file, its folder or the root of a mirror."""
    if validate_url(url).partition("?")[0].lower().endswith(".zip"):
        return [url]
    return [f"{url.rstrip('/')}/{_ZIP_NAME}", f"{url.rstrip('/')}/{_SERVER_PATH}", url]


def _extract_geotiff(archive: Path, draft: Path) -> None:
    """Extract a zip's only GeoTIFF to `draft`, and check that it opens as a population raster."""
    try:
        with zipfile.ZipFile(archive) as opened:
            geotiffs = [
                member for member in opened.infolist() if member.filename.lower().endswith(".tif")
            ]
            if len(geotiffs) != 1 or geotiffs[0].file_size > _MAX_BYTES:
                raise CorruptDownloadError("the zip does not hold one GeoTIFF of a plausible size")
            check_disk_space(geotiffs[0].file_size)
            with opened.open(geotiffs[0]) as source, draft.open("wb") as target:
                shutil.copyfileobj(source, target, 1 << 20)
        open_raster(GdalPath(draft), POPULATION)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise CorruptDownloadError("the reply is not a whole zip") from None
    except WriteError:
        raise
    except InputError:
        raise CorruptDownloadError("the zip holds no raster of population") from None


def download(urls: list[str], downloader: Downloader, on_progress: ProgressCallback) -> None:
    """Download the raster to the cache from the first of the `urls` that has it."""
    ensure_folder(cached_datasets.GHS.path.parent)

    def extract_to_cache(archive: Path) -> None:
        write_atomically({cached_datasets.GHS.path: lambda draft: _extract_geotiff(archive, draft)})

    for url in urls:
        try:
            with downloader.download(url, _MAX_BYTES, extract_to_cache, on_progress):
                return
        except DownloadError as error:
            if url == urls[-1] or not isinstance(error, NotOnServerError):
                alternative = "fetch the raster with a browser and give it as --population"
                raise error.for_user(url, f"give another url, or {alternative}") from None
