"""The ground, the terrain, and how the ground wave crosses them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coverage_engine.core.errors import InputError
from coverage_engine.settings.base import Settings, option

if TYPE_CHECKING:
    from coverage_engine.core.files import PathLike
    from coverage_engine.settings.input_types import ConductivityLike, LegendLike, TerrainLike

COAST_MODES = ("auto", "join", "as-given")
MIXED_PATH_METHODS = ("millington", "equivalent-distance", "weighted-mean", "integral-equation")
_GROUND_PANEL = "Ground and terrain"
_SEA_PURPOSE = "a ground wave, or a hop, over ground that has sea"


class ConductivitySettings(Settings):
    """Where the ground's constants come from."""

    panel = _GROUND_PANEL
    scope = "a conductivity map that the model reads"

    conductivity: ConductivityLike = option(
        None,
        "A raster, polygons, p832, m3, or mS/m for uniform ground. Of several, the first with "
        "data wins, and the built-in coasts lie beneath.",
        form="files",
        name_pattern=r"(?i)p832(-\w+)?",
        purpose="the models that see the ground",
        common=True,
    )
    conductivity_column: str | None = option(
        None, "The column to read from polygons.", purpose="a map of polygons"
    )
    conductivity_unit: str | None = option(None, "mS/m or S/m, if the file does not say.")
    legend: LegendLike | None = option(
        None, "For a map of classes: a table of class and conductivity.", form="file"
    )
    coast: str = option(
        "auto",
        "auto joins coarse and land-only maps to the built-in coast; or join, or as-given.",
        choices=COAST_MODES,
    )
    land_conductivity_ms_m: float = option(
        3.0, "The land of the built-in map.", above=0, purpose="the built-in map"
    )
    land_permittivity: float | None = option(
        None, "For all land; the FCC uses 15.", low=1, high=100, purpose="ground that has land"
    )
    sea_salinity_g_l: float | None = option(
        None, "Sets the conductivity of all sea.", low=1, high=60, purpose=_SEA_PURPOSE
    )
    sea_temperature_c: float | None = option(
        None, "Sets it too.", low=-3, high=40, purpose=_SEA_PURPOSE
    )


class GroundWaveSettings(Settings):
    """All that shapes the ground wave besides the frequency, the ground and the power."""

    panel = "Ground wave"
    scope = "the ground wave"

    refractivity: float = option(
        315.0,
        "Surface refractivity in N-units.",
        low=250,
        high=400,
        purpose="the ground wave, but not in the waveguide or beside full-wave hops",
    )
    tx_height_m: float = option(
        0.0, "Of a raised transmitting antenna; a mast on the ground has 0.", low=0, high=50
    )
    rx_height_m: float = option(0.0, "Of a raised receiving antenna.", low=0, high=50)
    polarization: str = option("vertical", "Of the wave.", choices=("vertical", "horizontal"))
    near_field: bool = option(False, "Add the induction and static fields.")
    sea_wind_m_s: float = option(
        0.0, "A steady wind that roughens the sea.", low=0, high=30, purpose=_SEA_PURPOSE
    )

    def check(self) -> None:
        """The rough sea's impedance is known for one polarization."""
        if self.sea_wind_m_s and self.polarization != "vertical":
            raise InputError(
                "sea_wind_m_s is for vertical polarization; leave one of them out",
                setting="sea_wind_m_s",
            )


class MixedPathSettings(Settings):
    """How a path's grounds are joined."""

    panel = "Ground wave"
    scope = "a ground wave over mixed ground"

    method: str = option(
        "millington",
        "For mixed paths: millington, the FCC's equivalent-distance, weighted-mean, or "
        "integral-equation, which follows the terrain too.",
        choices=MIXED_PATH_METHODS,
    )


class PathSettings(MixedPathSettings):
    """What else lies along the paths, and how closely they are followed."""

    panel = _GROUND_PANEL

    terrain: TerrainLike = option(
        None,
        "Heights: a raster, a folder or zip of tiles, or copernicus.",
        form="file",
        purpose="the ground wave's field, or its delay by the method integral-equation",
        common=True,
    )
    measured_ground: PathLike | None = option(
        None,
        "A table of conductivity by bearing and distance from the station under study, or the "
        "first of several.",
        form="file",
        purpose="the models that see the ground",
    )
    quality: str = option(
        "standard",
        "Time against agreement with each pixel's own path.",
        choices=("draft", "standard", "fine", "exact"),
        purpose="a map over mixed ground, or of the waveguide",
    )
