"""Settings for the extent and the pixels of a map, and for threads and progress bars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from coverage_engine.core.errors import InputError
from coverage_engine.settings.base import Settings, option

if TYPE_CHECKING:
    from coverage_engine.core.workers import Workers
    from coverage_engine.settings.input_types import Crs, GridTemplate


class RadiusSettings(Settings):
    """The radius of a map around the site."""

    panel = "Grid"
    scope = "calculating a new map"

    radius_km: float | None = option(
        None,
        "Radius of the map around the site, in km. If it is left out, a study finds a suitable "
        "radius.",
        low=0.01,
        high=16_000,
        common=True,
    )


class GridSettings(Settings):
    """The pixel size, coordinate reference system and bounds of a map."""

    panel = RadiusSettings.panel
    scope = RadiusSettings.scope

    resolution_km: float | None = option(
        None,
        "Side of a pixel, in km. By default the map is 1000 pixels wide.",
        low=0.001,
        high=1000,
        common=True,
    )
    crs: Crs | None = option(
        None,
        "Coordinate reference system of the map, such as EPSG:4326. The default is an equidistant "
        "projection centred on the site, or WGS84 degrees if bounds are given.",
        form="str",
    )
    bounds: Sequence[float] | None = option(
        None,
        "West, south, east and north edges of the map. They are in the units of the crs, or in "
        "degrees if no crs is given.",
        form="bounds",
    )
    like: GridTemplate | None = option(
        None,
        "Raster whose grid the map copies. Use it instead of a resolution, a crs and bounds.",
        form="file",
    )

    def check(self) -> None:
        """Refuse `like` together with any other grid setting, since `like` sets the whole grid."""
        if self.like is None:
            return
        for name in ("resolution_km", "crs", "bounds"):
            if getattr(self, name) is not None:
                raise InputError(f"like sets the whole grid; leave out {name}", setting=name)


class PolarSettings(Settings):
    """The choice of a result by bearing and distance instead of a grid."""

    panel = "Grid"
    scope = "a polar result (by bearing and distance)"

    polar: bool = option(False, "Give the result by bearing and distance instead of on a grid.")
    bearings: int = option(
        360, "Number of equally spaced bearings in a polar result.", low=1, high=36_000
    )


class WorkerSettings(Settings):
    """The number of threads and the progress bar. Neither changes a result."""

    panel = ""

    threads: int | None = option(
        None,
        "Number of threads to use. The default is one for each processor core.",
        low=1,
        high=1024,
    )
    progress: bool = option(False, "Show a progress bar on a terminal during long calculations.")

    def workers(self) -> Workers:
        """Return the Workers that run a calculation with these settings."""
        from coverage_engine.core.workers import Workers

        return Workers.create(self.threads, self.progress)
