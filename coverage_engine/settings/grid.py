"""Where the receivers are, and how the work is run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from coverage_engine.core.errors import InputError
from coverage_engine.settings.base import Settings, option

if TYPE_CHECKING:
    from coverage_engine.core.workers import Workers
    from coverage_engine.settings.input_types import Crs, GridTemplate


class RadiusSettings(Settings):
    """How far a map reaches."""

    panel = "Grid"
    scope = "a map that is still to be made"

    radius_km: float | None = option(
        None,
        "How far from the site to map; a study can find it.",
        low=0.01,
        high=16_000,
        common=True,
    )


class GridSettings(Settings):
    """Where the pixels are."""

    panel = RadiusSettings.panel
    scope = RadiusSettings.scope

    resolution_km: float | None = option(
        None, "The side of a pixel; by default, 1000 across.", low=0.001, high=1000, common=True
    )
    crs: Crs | None = option(
        None, "Such as EPSG:4326; by default, equidistant about the site.", form="str"
    )
    bounds: Sequence[float] | None = option(
        None, "West, south, east and north, in the units of the crs or in degrees.", form="bounds"
    )
    like: GridTemplate | None = option(None, "Use this raster's grid.", form="file")

    def check(self) -> None:
        """Another raster's grid leaves nothing to choose."""
        for name in ("resolution_km", "crs", "bounds") if self.like is not None else ():
            if getattr(self, name) is not None:
                raise InputError(f"like sets the whole grid; leave out {name}", setting=name)


class PolarSettings(Settings):
    """Bearing by distance, in place of a grid."""

    panel = "Grid"
    scope = "a polar result"

    polar: bool = option(False, "Bearing by distance, in place of a grid.")
    bearings: int = option(360, "How many bearings a polar result has.", low=1, high=36_000)


class WorkerSettings(Settings):
    """How the work is run, which changes no result."""

    panel = ""

    threads: int | None = option(None, "By default, one a core.", low=1, high=1024)
    progress: bool = option(False, "Show a bar on a terminal during long work.")

    def workers(self) -> Workers:
        """The threads."""
        from coverage_engine.core.workers import Workers

        return Workers.create(self.threads, self.progress)
