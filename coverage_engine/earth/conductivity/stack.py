"""Combine conductivity sources, in order of priority, into one map of the ground."""

import copy
import threading
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    Note,
    NoteKind,
    filter_by_kind,
    information_note,
    percentage_note,
)
from coverage_engine.core.notices import format_percent
from coverage_engine.earth import cached_datasets, coastlines
from coverage_engine.earth.conductivity import coast_join, layers
from coverage_engine.earth.conductivity.boundary_clearance import Clearance, compute_clearance
from coverage_engine.earth.conductivity.classification import NO_DATA, GroundCells, ground_constants
from coverage_engine.earth.conductivity.coast_join import CoastJoin
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.layers import ConductivityLayer
from coverage_engine.earth.conductivity.source import (
    ConductivitySource,
    open_layer,
    settings_used_by,
)
from coverage_engine.earth.conductivity.units import check_magnitude, validate_conductivity_unit
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.plane_to_raster import (
    PlaneToRaster,
    map_plane_to_raster,
    plane_grid,
    single_cell_mapping,
    working_grid,
)
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up, resample_nearest
from coverage_engine.earth.geometry.site_plane import WGS84, SitePlane
from coverage_engine.earth.rasters.source import downsampling_note
from coverage_engine.earth.units import MS_M, Unit
from coverage_engine.propagation.ground_wave.ground import (
    BRACKISH_WATER,
    FRESH_WATER,
    MIN_SEA_CONDUCTIVITY_MS_M,
    SEA,
    Ground,
)
from coverage_engine.settings.earth import ConductivitySettings

MAX_SOURCES = 12
_SINGLE_CELL_WORLD = Grid(WGS84, Affine(360, 0, -180, 0, -360, 180), 1, 1)
_MAX_PRELOAD_KM = 1500.0
_MIN_GAP_FILL_KM = 3.0
_ASSUME_MS_M_FROM = 0.1
_BUILT_IN_SEA_NAME = "the built-in sea"


@dataclass(frozen=True)
class GroundMap:
    """The ground class of every cell over a region, with no gaps.

    Attributes
    ----------
    grid, ground_classes
        The grid, and the class of each cell.
    to_raster
        The mapping from the site's plane to the grid.
    clearance
        The distance from each block of cells to the nearest change of class.
    constants
        Row k holds the conductivity (mS/m) and permittivity of class k.
    is_sea
        Whether each class is sea.
    is_fallback
        Whether each class comes from the built-in map, which fills in for missing data.
    source
        A description of the sources, for a result's attributes.
    filled_percent
        The percentage of the region that was filled from the built-in map.
    notes
        All the notes about this map.
    source_notes
        Only the notes about how the sources were read, which do not depend on the region.
    """

    grid: Grid
    to_raster: PlaneToRaster
    ground_classes: GroundClasses
    clearance: Clearance
    constants: Real
    is_sea: NDArray[np.bool_]
    is_fallback: NDArray[np.bool_]
    source: str
    filled_percent: float
    notes: tuple[str, ...]
    source_notes: tuple[str, ...]


@dataclass
class _GroundClassTable:
    """The ground classes of a map that is being built, and the source of each.

    Class 0 is a placeholder for no data.
    """

    constants: list[Real] = field(default_factory=lambda: [ground_constants(Ground(1))])
    origins: list[str] = field(default_factory=lambda: [""])
    notes: list[str] = field(default_factory=list)

    def add(self, constants: Real, origin: str) -> GroundClasses:
        """Add a class for each row of `constants` from the source `origin`; return the classes."""
        self.constants.append(constants)
        self.origins += [origin] * len(constants)
        return np.arange(len(self.origins) - len(constants), len(self.origins), dtype=np.uint16)

    @property
    def is_sea(self) -> NDArray[np.bool_]:
        """Whether each class is sea."""
        return np.vstack(self.constants)[:, 0] >= MIN_SEA_CONDUCTIVITY_MS_M

    def comes_from(self, *origins: str) -> NDArray[np.bool_]:
        """Return whether each class comes from one of the named sources."""
        return np.isin(self.origins, origins)


@dataclass(frozen=True)
class _LayerCells:
    """One layer's cells, how it joins the coastline, and how far its land may be extended."""

    name: str
    cells: GroundCells
    join: CoastJoin
    reach_km: float


class GroundStack:
    """Conductivity sources in order of priority. At each point, the first with data is used.

    Where none has data, the fallback is used. That is a uniform ground, if one was given, or
    else the built-in map of coasts and lakes.
    """

    def __init__(self, settings: ConductivitySettings) -> None:
        self._land = Ground(settings.land_conductivity_ms_m)
        self._land_permittivity = settings.land_permittivity
        sea_settings = {
            "salinity_g_l": settings.sea_salinity_g_l,
            "temperature_c": settings.sea_temperature_c,
        }
        sea_arguments = {name: value for name, value in sea_settings.items() if value is not None}
        self._sea = Ground.sea(**sea_arguments) if sea_arguments else None
        requested: Any = [] if settings.conductivity is None else settings.conductivity
        if not isinstance(requested, list | tuple):
            requested = [requested]
        self._requested_sources = requested
        if len(requested) > MAX_SOURCES:
            raise InputError(
                f"conductivity has over {MAX_SOURCES} sources; merge some of them",
                setting="conductivity",
            )
        self.sources: list[ConductivitySource] = []
        self.uniform: Ground | None = None
        self._notes: list[str] = []
        for source in requested:
            if isinstance(source, Ground | int | float | np.number):
                if not isinstance(source, Ground):
                    value = checks.positive("conductivity", source)
                    unit = validate_conductivity_unit(settings.conductivity_unit)
                    source = Ground(self._uniform_ms_m(value, unit))
                self.uniform = source
                break
            options = (
                settings.conductivity_column,
                settings.conductivity_unit,
                settings.legend,
                settings.coast,
            )
            self.sources.append(
                source
                if isinstance(source, ConductivitySource)
                else ConductivitySource(source, *options)
            )
        if len(requested) > len(self.sources) + 1:
            self._notes.append(
                "The conductivity sources after the uniform ground were not used; "
                "put the uniform ground last."
            )
        self._layers_by_band: dict[bool, list[ConductivityLayer]] = {}
        self._lock = threading.Lock()
        self._preloaded: tuple[GroundMap, bool] | None = None

    def _uniform_ms_m(self, value: float, unit: Unit | None) -> float:
        """Return a uniform conductivity in mS/m, from a number and the user's `unit`.

        If maps were given too, the unit may be meant for the maps alone. A number of 0.1 or more
        is then taken as mS/m even if the unit is S/m. A note says which unit was used.
        """
        if unit is None or unit.is_equivalent(MS_M):
            return value
        if self.sources:
            unit = MS_M if unit.name == "S/m" and value >= _ASSUME_MS_M_FROM else unit
            self._notes.append(
                f"The uniform conductivity of {value:g} beneath the maps was taken as {unit.name}."
            )
        ms_m = unit.convert(value)
        check_magnitude(np.array([ms_m]), unit, "conductivity with conductivity_unit")
        return float(ms_m)

    def open_layers(self, frequency_khz: float) -> list[ConductivityLayer]:
        """Return the sources as layers. They are opened once for VLF and once for MF."""
        is_mf = frequency_khz >= p832.MF_MAP_MIN_KHZ
        with self._lock:
            if is_mf not in self._layers_by_band:
                self._layers_by_band[is_mf] = [
                    open_layer(source, frequency_khz) for source in self.sources
                ]
            return self._layers_by_band[is_mf]

    @property
    def is_uniform(self) -> bool:
        """Whether the ground is the same everywhere."""
        return bool(self.uniform and not self.sources)

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings that have an effect with these sources.

        They include `sea_wind_m_s` if there may be sea.
        """
        used = {"conductivity"}
        for source, layer in zip(
            self._requested_sources, self.open_layers(frequency_khz), strict=False
        ):
            if not isinstance(source, ConductivitySource):
                is_itu = isinstance(source, str) and p832.is_map_name(source)
                used |= {"coast"} | (set() if is_itu else settings_used_by(layer))
        if not self.uniform:
            used.add("land_conductivity_ms_m")
        elif not isinstance(self._requested_sources[len(self.sources)], Ground):
            used.add("conductivity_unit")
        is_sea = self.uniform and self.uniform.conductivity_ms_m >= MIN_SEA_CONDUCTIVITY_MS_M
        if is_sea or not self.is_uniform:
            used |= {"sea_salinity_g_l", "sea_temperature_c", "sea_wind_m_s"}
        return used if is_sea and self.is_uniform else used | {"land_permittivity"}

    @property
    def fallback_name(self) -> str:
        """The description of the ground that is used where no source has data."""
        if self.uniform:
            sigma = self.uniform.conductivity_ms_m
            is_changed = self._land_permittivity and sigma < MIN_SEA_CONDUCTIVITY_MS_M
            description = f"{sigma:.4g} mS/m" if is_changed else self.uniform
            return f"uniform ground of {description}"
        return f"built-in coasts and lakes with land of {self._land.conductivity_ms_m:g} mS/m"

    def with_preloaded_map(
        self, lon: Real, lat: Real, margin_km: float, frequency_khz: float
    ) -> "GroundStack":
        """Return a copy that holds one map for all paths within `margin_km` of some positions.

        `read` then reuses that map for any region that it covers. Positions over 1500 km from the
        first are left out. Nothing is preloaded if the ground is uniform, or if the map would be
        downsampled or have cells of 1 km or more.
        """
        plane = SitePlane(float(lat[0]), float(lon[0]))
        x, y = plane.from_lonlat(lon, lat)
        near = np.hypot(x, y) < _MAX_PRELOAD_KM
        new_stack = copy.copy(self)
        if self.sources or not self.uniform:
            region = Region.from_points(plane, x[near], y[near]).with_margin(margin_km)
            ground = self.read(region, frequency_khz)
            if ground.grid.cell_km < 1 and not filter_by_kind(ground.notes, NoteKind.THINNED):
                new_stack._preloaded = ground, frequency_khz >= p832.MF_MAP_MIN_KHZ
        return new_stack

    def read(self, region: Region, frequency_khz: float) -> GroundMap:
        """Return the map of a region, reading the sources in order until it is fully covered."""
        preloaded = self._preloaded
        if (
            preloaded
            and preloaded[1] == (frequency_khz >= p832.MF_MAP_MIN_KHZ)
            and region.is_covered_by(preloaded[0].grid)
            and (to_raster := map_plane_to_raster(region, preloaded[0].grid))
        ):
            return replace(preloaded[0], to_raster=to_raster)
        layer_cells: list[_LayerCells] = []
        notes = list(self._notes)
        class_table = _GroundClassTable(notes=list(notes))
        stack = list(zip(self.sources, self.open_layers(frequency_khz), strict=True))
        margin_km = max(
            [0.0, *(coast_join.max_coast_shift_km(layer, source.coast) for source, layer in stack)]
        )
        padded_region = region.with_margin(margin_km) if margin_km else region
        for source, layer in stack:
            cells = layer.read(padded_region)
            if cells is not None:
                notes += cells.notes
                class_table.notes += cells.notes
            if cells is None or not cells.constants.size:
                notes.append(f"{layer.name} has no data in this area.")
                continue
            join, join_notes = coast_join.choose_join(layer, cells, source.coast, padded_region)
            notes += join_notes
            layer_cells.append(
                _LayerCells(
                    layer.name, cells, join, coast_join.max_coast_shift_km(layer, source.coast)
                )
            )
            if (
                join is CoastJoin.NONE
                and cells.ground_classes.min() > NO_DATA
                and region.is_covered_by(cells.grid)
            ):
                if len(layer_cells) == 1 and (to_raster := map_plane_to_raster(region, cells.grid)):
                    class_table.add(cells.constants, layer.name)
                    return self._build_ground_map(
                        Raster(cells.grid, cells.ground_classes),
                        to_raster,
                        class_table,
                        region,
                        notes,
                    )
                break
        if self.uniform and not layer_cells:
            ground_classes = class_table.add(ground_constants(self.uniform), self.fallback_name)[
                None
            ]
            return self._build_ground_map(
                Raster(_SINGLE_CELL_WORLD, ground_classes),
                single_cell_mapping(region),
                class_table,
                region,
                notes,
            )
        grids = [entry.cells.grid for entry in layer_cells]
        if not self.uniform or any(entry.join is not CoastJoin.NONE for entry in layer_cells):
            grids.append(coastlines.rasterisation_grid(padded_region))
        finest_km = max(min(grid.cell_km for grid in grids), region.detail_km)
        grid, to_raster = working_grid(padded_region, grids[0], finest_km, layers.MAX_CELLS)
        if grid.cell_km > 1.5 * finest_km:
            notes.append(downsampling_note("The ground", grid))
        ground_classes = self._merge_layers(layer_cells, grid, class_table, padded_region)
        return self._build_ground_map(
            Raster(grid, ground_classes), to_raster, class_table, region, notes
        )

    def _merge_layers(
        self,
        layer_cells: list[_LayerCells],
        grid: Grid,
        class_table: _GroundClassTable,
        region: Region,
    ) -> GroundClasses:
        """Return the class of each cell of `grid`, from the layers and then from the fallback.

        Each layer is joined to the coastline as its `join` says. The classes are added to
        `class_table`.
        """
        joins = {layer.join for layer in layer_cells} - {CoastJoin.NONE}
        merged = np.zeros(grid.shape if layer_cells else (0, 0), dtype=np.uint16)
        surface = (
            coastlines.surface_types_on_grid(grid, region) if joins or not self.uniform else merged
        )
        if CoastJoin.FULL in joins:
            sea, caspian = class_table.add(
                ground_constants(SEA, BRACKISH_WATER), _BUILT_IN_SEA_NAME
            )
            water_classes = look_up(
                np.array([sea, NO_DATA, NO_DATA, caspian], dtype=np.uint16), surface
            )
        for layer in layer_cells:
            renumbered = np.append(
                np.uint16(NO_DATA), class_table.add(layer.cells.constants, layer.name)
            )
            layer_classes = resample_nearest(
                Raster(layer.cells.grid, look_up(renumbered, layer.cells.ground_classes)), grid
            )
            if layer.join is CoastJoin.FULL:
                estuaries = renumbered[list(layer.cells.estuary_classes)]
                reach_cells = layer.reach_km / grid.cell_km
                coast_join.move_coast(
                    layer_classes,
                    class_table.is_sea,
                    surface,
                    water_classes,
                    reach_cells,
                    estuaries,
                )
            np.copyto(merged, layer_classes, where=merged == NO_DATA)
        if joins:
            joined = [layer for layer in layer_cells if layer.join is not CoastJoin.NONE]
            is_fill_source = (
                class_table.comes_from(*(layer.name for layer in joined)) & ~class_table.is_sea
            )
            reach_km = max(_MIN_GAP_FILL_KM, *(layer.reach_km for layer in joined))
            coast_join.fill_coastal_gaps(merged, is_fill_source, surface, reach_km / grid.cell_km)
        if CoastJoin.FULL in joins:
            np.copyto(merged, water_classes, where=merged == NO_DATA)
        grounds = [self.uniform] if self.uniform else [SEA, self._land, FRESH_WATER, BRACKISH_WATER]
        first_class = class_table.add(ground_constants(*grounds), self.fallback_name)[0]
        fallback_classes = (
            first_class if self.uniform else np.add(surface, first_class, out=surface)
        )
        if layer_cells:
            np.copyto(merged, fallback_classes, where=merged == NO_DATA)
        return merged if layer_cells else fallback_classes

    def _build_ground_map(
        self,
        merged: Raster,
        to_raster: PlaneToRaster,
        class_table: _GroundClassTable,
        region: Region,
        notes: list[str],
    ) -> GroundMap:
        """Return the GroundMap of the merged classes, with its notes and source description.

        The user's sea constants and land permittivity, if given, replace those of the sources.
        """
        percentages = _percent_by_source(merged, to_raster, class_table, region)
        if _BUILT_IN_SEA_NAME in percentages:
            notes.append(
                information_note("The conductivity map was joined to the built-in coastline.")
            )
        filled_percent = 0.0 if self.uniform else percentages.get(self.fallback_name, 0.0)
        if filled_percent and not self.sources:
            text = (
                f"No conductivity map was given, so the ground is the {self.fallback_name}. "
                f"Real planning needs a real map: {_download_hint(region.plane)}."
            )
            notes.append(
                Note(text, NoteKind.DEFAULT_GROUND, land_ms_m=self._land.conductivity_ms_m)
            )
        elif filled_percent:
            text_after_percent = (
                "of the area has no conductivity data and was filled from the "
                f"{self.fallback_name}."
            )
            notes.append(percentage_note(filled_percent, text_after_percent))
        source = "; ".join(
            f"{name} ({format_percent(percent)})" if len(percentages) > 1 else name
            for name, percent in percentages.items()
        )
        constants = np.vstack(class_table.constants)
        is_sea = class_table.is_sea
        # Every cell has a class, so row 0 is not used, but it must hold valid constants.
        constants[NO_DATA] = constants[-1]
        is_sea[NO_DATA] = is_sea[-1]
        if self._sea:
            constants[is_sea] = ground_constants(self._sea)
            source += f"; sea of {self._sea.conductivity_ms_m:.4g} mS/m"
        if self._land_permittivity:
            constants[~is_sea, 1] = self._land_permittivity
            source += f"; land of permittivity {self._land_permittivity:g}"
        is_fallback = class_table.comes_from(self.fallback_name) & (not self.uniform)
        return GroundMap(
            merged.grid,
            to_raster,
            merged.values,
            compute_clearance(merged.values),
            constants,
            is_sea,
            is_fallback,
            source,
            filled_percent,
            tuple(notes),
            tuple(class_table.notes),
        )


def _download_hint(site: SitePlane) -> str:
    """Return advice on getting a conductivity map: M3 in the contiguous US, or else P.832."""
    if 24 < site.lat < 49.5 and -125 < site.lon < -66:
        return (
            f"in the US run `coverage-engine data {cached_datasets.M3.fetch_command}`, "
            "and give conductivity m3"
        )
    return "run `coverage-engine data download`, and give conductivity p832"


def _percent_by_source(
    merged: Raster, to_raster: PlaneToRaster, class_table: _GroundClassTable, region: Region
) -> dict[str, float]:
    """Return the percentage of the region that comes from each source, by the source's name."""
    names = list(dict.fromkeys(class_table.origins[1:]))
    if len(names) == 1:
        return {names[0]: 100.0}
    if to_raster.columns_per_radian:
        plane = plane_grid(region, region.reach_km / 300)
        merged = Raster(plane, resample_nearest(merged, plane))
    origin_of_class = np.array([0, *map(names.index, class_table.origins[1:])], dtype=np.uint8)
    crossed = look_up(origin_of_class, merged.values)[region.cell_mask(merged.grid)]
    counts = {name: np.count_nonzero(crossed == index) for index, name in enumerate(names)}
    return {name: 100 * count / crossed.size for name, count in counts.items() if count}
