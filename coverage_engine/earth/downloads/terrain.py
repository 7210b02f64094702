"""Download tiles of the Copernicus DEM."""

import warnings
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.earth import cached_datasets, sea_mask
from coverage_engine.earth.downloads.http_client import (
    CorruptDownloadError,
    Downloader,
    DownloadError,
    NotOnServerError,
    ProgressCallback,
    ensure_folder,
    validate_url,
)
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.terrain.copernicus import (
    TileCorner,
    tile_cell_centres,
    tile_corners_in,
    tile_name,
    tile_path,
    whole_degree_box,
)
from coverage_engine.tables.table_reader import format_first_few

DEFAULT_URL = "https://copernicus-dem-90m.s3.amazonaws.com"
MAX_TILES = 3000
_TYPICAL_TILE_BYTES = 4_000_000
_MAX_BYTES = 200_000_000
_MAX_SIZE_REQUESTS = 40
_PARALLEL_DOWNLOADS = 4
_MAX_FAILURES = 8
_MAX_SEA_TILE_LAND_FRACTION = 0.02
"""A tile that is not on the server is open sea, unless more than this fraction of it is land."""


def tile_corners_around(sites: Iterable[tuple[float, float]], radius_km: float) -> set[TileCorner]:
    """Return the tiles that cover `radius_km` around each site, given as (lat, lon) in degrees."""
    discs = (Region.disc(SitePlane(*site), radius_km, 1.0, 1) for site in set(sites))
    return {corner for disc in discs for corner in tile_corners_in(whole_degree_box(disc))}


class TileDownload:
    """A download of those requested tiles that are not yet in the cache.

    `to_download` lists the tiles to request from the server, and `cached_count` is the number
    already in the cache. `download` sets `downloaded_count` and `sea_count`.
    """

    def __init__(
        self, corners: Collection[TileCorner], service_url: str, downloader: Downloader
    ) -> None:
        self._service_url = validate_url(service_url).rstrip("/")
        self._downloader = downloader
        missing = sorted(
            corner
            for corner in corners
            if not (tile_path(corner).exists() or tile_path(corner, True).exists())
        )
        if len(missing) > MAX_TILES:
            raise InputError(
                f"the area needs {len(missing):,} tiles, and the limit is {MAX_TILES}; "
                "ask for a smaller area"
            )
        self.cached_count = len(corners) - len(missing)
        self.sea_count = 0
        self.downloaded_count = 0
        self._server_tile_names = self._download_tile_list() if missing else None
        self.to_download = [
            corner
            for corner in missing
            if self._server_tile_names is None or tile_name(corner) in self._server_tile_names
        ]
        self._not_on_server = sorted(set(missing) - set(self.to_download))

    def _download_tile_list(self) -> set[str] | None:
        """Return the names of all the server's tiles, or None for a mirror that has no list."""

        def check(path: Path) -> None:
            if not all(name.startswith(b"Copernicus_DSM_") for name in path.read_bytes().split()):
                raise CorruptDownloadError("the reply is not a list of tiles")

        url = f"{self._service_url}/tileList.txt"
        try:
            with self._downloader.download(url, _MAX_BYTES, check) as path:
                return set(path.read_text("latin-1").split())
        except NotOnServerError:
            return None
        except DownloadError as error:
            raise error.for_user(url, "give another url") from None

    def _tile_url(self, corner: TileCorner) -> str:
        return f"{self._service_url}/{tile_name(corner)}/{tile_name(corner)}.tif"

    def estimate_bytes(self) -> float:
        """Return the estimated size of the download, from the sizes of up to 40 of the tiles."""
        sampled = self.to_download[:: len(self.to_download) // _MAX_SIZE_REQUESTS + 1]
        with ThreadPoolExecutor(_PARALLEL_DOWNLOADS) as pool:
            replies = pool.map(self._downloader.remote_size_bytes, map(self._tile_url, sampled))
            sizes = [size for size in replies if size]
        return float(np.mean(sizes or [_TYPICAL_TILE_BYTES])) * len(self.to_download)

    def download(self, on_progress: ProgressCallback) -> None:
        """Download the tiles to the cache, and mark absent tiles that are open sea.

        Every complete tile is kept. If any tile failed, InputError is raised at the end.
        """
        ensure_folder(cached_datasets.COPERNICUS.path)
        failures: list[str] = []
        remedies: list[str] = []

        def download_tile(corner: TileCorner) -> bool:
            """Download one tile, and return whether it was saved."""
            if len(failures) >= _MAX_FAILURES:
                return False
            try:
                with self._downloader.download(
                    self._tile_url(corner), _MAX_BYTES, partial(_check_tile, corner), on_progress
                ) as downloaded:
                    downloaded.replace(tile_path(corner))
            except DownloadError as error:
                if (
                    isinstance(error, NotOnServerError)
                    and self._server_tile_names is None
                    and _is_sea_tile(corner)
                ):
                    self._not_on_server.append(corner)
                else:
                    failures.append(f"{tile_name(corner)}: {error}")
                    remedies.append(error.remedy)
                return False
            return True

        pool = ThreadPoolExecutor(_PARALLEL_DOWNLOADS)
        try:
            self.downloaded_count = sum(pool.map(download_tile, self.to_download))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        unpublished = [
            tile_name(corner) for corner in self._not_on_server if not _is_sea_tile(corner)
        ]
        for corner in filter(_is_sea_tile, self._not_on_server):
            tile_path(corner, True).touch()
            self.sea_count += 1
        if unpublished:
            announce(
                f"{self._service_url} lists no tile for some land, whose heights stay unknown: "
                f"{format_first_few(unpublished, 3)}."
            )
        if failures:
            reasons = format_first_few(sorted(failures), 3)
            remedy = remedies[0] if all(remedies) else "run the command again for the rest"
            raise InputError(
                f"{self._service_url}: the download failed ({reasons}), and "
                f"{self.downloaded_count} whole tiles were kept; {remedy}"
            )


def _is_sea_tile(corner: TileCorner) -> bool:
    """Return whether the built-in coastline shows at most 2 % land in a tile."""
    lon, lat = np.meshgrid(*tile_cell_centres(corner, 60))
    return bool((~sea_mask.is_sea(lon.ravel(), lat.ravel())).mean() <= _MAX_SEA_TILE_LAND_FRACTION)


def _check_tile(corner: TileCorner, path: Path) -> None:
    """Raise CorruptDownloadError unless a file is a GeoTIFF of plausible heights for this tile."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(path, driver="GTiff") as file:
                south, west = corner
                expected_bounds = west, south, west + 1, south + 1
                is_placed = file.crs and np.allclose(file.bounds, expected_bounds, atol=0.06)
                heights = (
                    file.read(1, masked=True)
                    if is_placed and file.width * file.height < 2e7
                    else None
                )
    except (rasterio.errors.RasterioError, OSError):
        raise CorruptDownloadError("the reply is not a whole GeoTIFF") from None
    if heights is None or np.ma.masked_invalid(heights).filled(0).max() > 9000:
        raise CorruptDownloadError("the reply is not the heights of that tile")
