"""Fetch tiles of the Copernicus DEM."""

import warnings
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.earth import cached, salt_water
from coverage_engine.earth.catalogue.fetching import (
    Advance,
    Failed,
    Fetcher,
    NotThere,
    Unsound,
    checked_url,
    made,
)
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.terrain.copernicus import (
    Corner,
    box_of,
    centres,
    corners_in,
    name_of,
    path_of,
)
from coverage_engine.tables.reading import some

SERVICE = "https://copernicus-dem-90m.s3.amazonaws.com"
MOST_TILES = 3000
_USUAL_BYTES, _MOST_BYTES, _MOST_ASKED = 4_000_000, 200_000_000, 40
_AT_ONCE, _MOST_FAILURES = 4, 8
_MOST_ISLETS = 0.02
"""A tile that the server lacks is open sea, unless the built-in coast has more land in it."""


def corners_around(sites: Iterable[tuple[float, float]], radius_km: float) -> set[Corner]:
    """The tiles within a distance of some latitudes and longitudes."""
    discs = (Region.disc(SitePlane(*each), radius_km, 1.0, 1) for each in set(sites))
    return {corner for each in discs for corner in corners_in(box_of(each))}


class Order:
    """The tiles that a cache lacks, sorted into those to fetch and those that are sea."""

    def __init__(self, corners: Collection[Corner], service: str, fetcher: Fetcher) -> None:
        self._service, self._fetcher = checked_url(service).rstrip("/"), fetcher
        lacking = sorted(
            e for e in corners if not (path_of(e).exists() or path_of(e, True).exists())
        )
        if len(lacking) > MOST_TILES:
            raise InputError(
                f"that is {len(lacking):,} tiles, and the limit is {MOST_TILES}; ask for a smaller "
                "area"
            )
        self.kept, self.seas, self.fetched = len(corners) - len(lacking), 0, 0
        self._listed = self._list() if lacking else None
        self.wanted = [e for e in lacking if self._listed is None or name_of(e) in self._listed]
        self._absent = sorted(set(lacking) - set(self.wanted))

    def _list(self) -> set[str] | None:
        """The names of all the server's tiles; None for a mirror that has no list."""

        def check(path: Path) -> None:
            if not all(each.startswith(b"Copernicus_DSM_") for each in path.read_bytes().split()):
                raise Unsound("the reply is no list of tiles")

        url = f"{self._service}/tileList.txt"
        try:
            with self._fetcher.whole(url, _MOST_BYTES, check) as path:
                return set(path.read_text("latin-1").split())
        except NotThere:
            return None
        except Failed as error:
            raise InputError(
                f"{url}: the download failed ({error}), and the cache is as it was; try again, "
                "or give another url"
            ) from None

    def _address(self, corner: Corner) -> str:
        return f"{self._service}/{name_of(corner)}/{name_of(corner)}.tif"

    def size(self) -> float:
        """The bytes to fetch, from the sizes of some or all of the tiles."""
        asked = self.wanted[:: len(self.wanted) // _MOST_ASKED + 1]
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            sizes = list(filter(None, pool.map(self._fetcher.size, map(self._address, asked))))
        return float(np.mean(sizes or [_USUAL_BYTES])) * len(self.wanted)

    def fetch(self, advance: Advance) -> None:
        """Keep every tile that comes whole, and then tell of any that did not."""
        made(cached.COPERNICUS.path)
        failures: list[str] = []

        def one(corner: Corner) -> bool:
            if len(failures) >= _MOST_FAILURES:
                return False
            try:
                with self._fetcher.whole(
                    self._address(corner), _MOST_BYTES, partial(_check, corner), advance
                ) as part:
                    part.replace(path_of(corner))
            except Failed as error:
                if isinstance(error, NotThere) and self._listed is None and _is_sea(corner):
                    self._absent.append(corner)
                else:
                    failures.append(f"{name_of(corner)}: {error}")
                return False
            return True

        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            self.fetched = sum(pool.map(one, self.wanted))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        unpublished = [name_of(each) for each in self._absent if not _is_sea(each)]
        for corner in filter(_is_sea, self._absent):
            path_of(corner, True).touch()
            self.seas += 1
        if unpublished:
            announce(
                f"{self._service} lists no tile for some land, which stays unknown: "
                f"{some(unpublished, 3)}."
            )
        if failures:
            raise InputError(
                f"{self._service}: the download failed ({some(sorted(failures), 3)}), and "
                f"{self.fetched} whole tiles were kept; run the command again for the rest"
            )


def _is_sea(corner: Corner) -> bool:
    lon, lat = np.meshgrid(*centres(corner, 60))
    return bool((~salt_water.is_sea(lon.ravel(), lat.ravel())).mean() <= _MOST_ISLETS)


def _check(corner: Corner, path: Path) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(path, driver="GTiff") as file:
                is_placed = file.crs and np.allclose(
                    file.bounds, np.add(corner[::-1] * 2, (0, 0, 1, 1)), atol=0.06
                )
                heights = (
                    file.read(1, masked=True)
                    if is_placed and file.width * file.height < 2e7
                    else None
                )
    except (rasterio.errors.RasterioError, OSError):
        raise Unsound("the reply is not a whole GeoTIFF") from None
    if heights is None or np.ma.masked_invalid(heights).filled(0).max() > 9000:
        raise Unsound("the reply is not the heights of that tile")
