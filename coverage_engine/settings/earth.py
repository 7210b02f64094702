"""Settings for the ground's conductivity, the terrain and the ground-wave calculation."""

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
_SEA_PURPOSE = "a ground wave or a sky-wave hop over ground that includes sea"


class ConductivitySettings(Settings):
    """The sources of the ground's conductivity and permittivity."""

    panel = _GROUND_PANEL
    scope = "a conductivity map, with a model that uses the ground"

    conductivity: ConductivityLike = option(
        None,
        "Ground conductivity: a raster, polygons, p832, m3, or a number in mS/m. At each place "
        "the first source with data is used, or else the built-in map of land and sea.",
        form="files",
        name_pattern=r"(?i)p832(-\w+)?",
        purpose="the models that use the ground's conductivity",
        common=True,
    )
    conductivity_column: str | None = option(
        None,
        "Name of the column that holds the conductivity in a map of polygons.",
        purpose="a conductivity map of polygons",
    )
    conductivity_unit: str | None = option(
        None,
        "Unit of the conductivity map's values, mS/m or S/m. Give it if the file does not state "
        "its unit.",
    )
    legend: LegendLike | None = option(
        None,
        "Table of the conductivity of each class, for a conductivity map whose values are ground "
        "classes.",
        form="file",
    )
    coast: str = option(
        "auto",
        "Whether conductivity maps are joined to the built-in coastline: auto joins coarse maps "
        "and maps of land only, join joins every map, and as-given joins none.",
        choices=COAST_MODES,
    )
    land_conductivity_ms_m: float = option(
        3.0,
        "Conductivity in mS/m of the land in the built-in map, which is used where no other "
        "source has data.",
        above=0,
        purpose="land that no conductivity source covers",
    )
    land_permittivity: float | None = option(
        None,
        "Relative permittivity to use for all land; the FCC uses 15. By default it is the "
        "source's own value, or is estimated from the conductivity.",
        low=1,
        high=100,
        purpose="a calculation over ground that includes land",
    )
    sea_salinity_g_l: float | None = option(
        None,
        "Sea salinity in g/l. With the temperature, it sets the conductivity of all sea. If only "
        "the temperature is given, the salinity is 35 g/l.",
        low=1,
        high=60,
        purpose=_SEA_PURPOSE,
    )
    sea_temperature_c: float | None = option(
        None,
        "Sea temperature in °C. With the salinity, it sets the conductivity of all sea. If only "
        "the salinity is given, the temperature is 20 °C.",
        low=-3,
        high=40,
        purpose=_SEA_PURPOSE,
    )


class GroundWaveSettings(Settings):
    """The inputs of the ground wave other than the frequency, the ground and the power."""

    panel = "Ground wave"
    scope = "a calculation that includes the ground wave"

    refractivity: float = option(
        315.0,
        "Surface refractivity of the air in N-units. It sets the effective earth radius for the "
        "ground wave.",
        low=250,
        high=400,
        purpose="the ground wave, except with the waveguide model or full-wave hops",
    )
    tx_height_m: float = option(
        0.0,
        "Height in m of a raised transmitting antenna above the ground. Use 0 for a mast that "
        "stands on the ground.",
        low=0,
        high=50,
    )
    rx_height_m: float = option(
        0.0, "Height in m of the receiving antenna above the ground.", low=0, high=50
    )
    polarization: str = option(
        "vertical",
        "Polarisation of the ground wave: vertical or horizontal.",
        choices=("vertical", "horizontal"),
    )
    near_field: bool = option(
        False, "Add the induction and static fields, which matter close to the antenna."
    )
    sea_wind_m_s: float = option(
        0.0,
        "Speed in m/s of a steady wind that roughens the sea and so changes the ground wave's "
        "loss. 0 is a calm sea.",
        low=0,
        high=30,
        purpose=_SEA_PURPOSE,
    )

    def check(self) -> None:
        """Refuse a wind with horizontal polarisation, for which the sea's impedance is unknown."""
        if self.sea_wind_m_s and self.polarization != "vertical":
            raise InputError(
                "sea_wind_m_s is for vertical polarization; leave one of them out",
                setting="sea_wind_m_s",
            )


class MixedPathSettings(Settings):
    """The method for a path that crosses more than one ground."""

    panel = "Ground wave"
    scope = "a ground wave over mixed ground"

    method: str = option(
        "millington",
        "Method for the ground wave over mixed ground: millington, equivalent-distance (the FCC's "
        "method), weighted-mean, or integral-equation (which also follows the terrain).",
        choices=MIXED_PATH_METHODS,
    )


class PathSettings(MixedPathSettings):
    """The terrain and measured ground along the paths, and the accuracy of a map's sampling."""

    panel = _GROUND_PANEL

    terrain: TerrainLike = option(
        None,
        "Terrain heights: a raster, a folder or zip file of tiles, or copernicus. By default the "
        "earth is smooth.",
        form="file",
        purpose="the ground wave's field strength, or its delay with the method integral-equation",
        common=True,
    )
    measured_ground: PathLike | None = option(
        None,
        "Table of measured conductivity by bearing and distance from the station under study. If "
        "there are several stations, it applies to the first.",
        form="file",
        purpose="the models that use the ground's conductivity",
    )
    quality: str = option(
        "standard",
        "Accuracy of a map's sampling: draft, standard, fine or exact. A higher quality is "
        "slower, and agrees more closely with a calculation of each pixel's own path.",
        choices=("draft", "standard", "fine", "exact"),
        purpose="a map over mixed ground, or a map from the waveguide model",
    )
