"""Stack sources of conductivity into one map of the ground."""

import copy
import threading
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Kinds, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    Kind,
    Note,
    information,
    of_kind,
    share_note,
)
from coverage_engine.core.notices import percent
from coverage_engine.earth import cached, coast
from coverage_engine.earth.conductivity import join, layers
from coverage_engine.earth.conductivity.cells import NO_DATA, GroundCells, constants_of
from coverage_engine.earth.conductivity.clearance import Clearance, clearance_of
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.join import Join
from coverage_engine.earth.conductivity.layers import Layer
from coverage_engine.earth.conductivity.source import (
    ConductivitySource,
    open_layer,
    options_of,
)
from coverage_engine.earth.conductivity.units import check_magnitude, checked_unit
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.placement import (
    Placement,
    anywhere,
    place,
    plane_grid,
    working_grid,
)
from coverage_engine.earth.geometry.plane import WGS84, SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up, resample
from coverage_engine.earth.rasters.source import thinned_note
from coverage_engine.earth.units import MS_M, Unit
from coverage_engine.propagation.ground_wave.ground import (
    BRACKISH_WATER,
    FRESH_WATER,
    SEA,
    SEA_FROM_MS_M,
    Ground,
)
from coverage_engine.settings.earth import GroundMaps

MAX_SOURCES = 12
_EVERYWHERE = Grid(WGS84, Affine(360, 0, -180, 0, -360, 180), 1, 1)
_MOST_PINNED_KM = 1500.0
_FINE_SLIVER_KM = 3.0
_SURELY_MS_M = 0.1
_JOINED_SEA = "the built-in sea"


@dataclass(frozen=True)
class GroundMap:
    """The ground over a region: each cell's kind is a row of `constants`."""

    grid: Grid
    placement: Placement
    kinds: Kinds
    clearance: Clearance
    constants: Real
    is_sea: NDArray[np.bool_]
    is_filler: NDArray[np.bool_]
    """Whether each kind only stands in for missing data."""
    source: str
    filled_percent: float
    notes: tuple[str, ...]
    of_sources: tuple[str, ...]
    """Those notes that tell how the sources were read, whatever the region."""


@dataclass
class _Palette:
    """The kinds of ground of a map in the making, and where each came from."""

    constants: list[Real] = field(default_factory=lambda: [constants_of(Ground(1))])
    origins: list[str] = field(default_factory=lambda: [""])
    notes: list[str] = field(default_factory=list)

    def add(self, constants: Real, origin: str) -> Kinds:
        """The kinds of some new grounds."""
        self.constants.append(constants)
        self.origins += [origin] * len(constants)
        return np.arange(len(self.origins) - len(constants), len(self.origins), dtype=np.uint16)

    @property
    def is_sea(self) -> NDArray[np.bool_]:
        return np.vstack(self.constants)[:, 0] >= SEA_FROM_MS_M

    def of(self, *origins: str) -> NDArray[np.bool_]:
        return np.isin(self.origins, origins)


@dataclass(frozen=True)
class _Found:
    name: str
    cells: GroundCells
    join: Join
    reach_km: float


class GroundStack:
    """Sources of conductivity, of which the first that has data wins.

    Beneath them lies a uniform ground, if one was given, or else the built-in map.
    """

    def __init__(self, settings: GroundMaps) -> None:
        self._land = Ground(settings.land_conductivity_ms_m)
        self._land_permittivity = settings.land_permittivity
        given = {
            "salinity_g_l": settings.sea_salinity_g_l,
            "temperature_c": settings.sea_temperature_c,
        }
        chosen = {name: value for name, value in given.items() if value is not None}
        self._sea = Ground.sea(**chosen) if chosen else None
        listed: Any = [] if settings.conductivity is None else settings.conductivity
        self._listed = listed = listed if isinstance(listed, list | tuple) else [listed]
        if len(listed) > MAX_SOURCES:
            raise InputError(
                f"conductivity has over {MAX_SOURCES} sources; merge some of them",
                setting="conductivity",
            )
        self.sources: list[ConductivitySource] = []
        self.uniform: Ground | None = None
        self._notes: list[str] = []
        for each in listed:
            if isinstance(each, Ground | int | float | np.number):
                if not isinstance(each, Ground):
                    value = checks.positive("conductivity", each)
                    each = Ground(
                        self._uniform_ms_m(value, checked_unit(settings.conductivity_unit))
                    )
                self.uniform = each
                break
            options = (
                settings.conductivity_column,
                settings.conductivity_unit,
                settings.legend,
                settings.coast,
            )
            self.sources.append(
                each if isinstance(each, ConductivitySource) else ConductivitySource(each, *options)
            )
        if len(listed) > len(self.sources) + 1:
            self._notes.append(
                "The conductivity sources after the uniform ground were not used; put it last."
            )
        self._opened: dict[bool, list[Layer]] = {}
        self._lock = threading.Lock()
        self._pin: tuple[GroundMap, bool] | None = None

    def _uniform_ms_m(self, value: float, unit: Unit | None) -> float:
        """A number in the user's unit. Beneath maps, that unit may be meant for the maps alone."""
        if unit is None or unit.agrees(MS_M):
            return value
        if self.sources:
            unit = MS_M if unit.name == "S/m" and value >= _SURELY_MS_M else unit
            self._notes.append(f"The uniform {value:g} beneath the maps was taken as {unit.name}.")
        ms_m = unit.convert(value)
        check_magnitude(np.array([ms_m]), unit, "conductivity with conductivity_unit")
        return float(ms_m)

    def layers(self, frequency_khz: float) -> list[Layer]:
        """The sources, each opened once."""
        band = frequency_khz >= p832.MF_FROM_KHZ
        with self._lock:
            if band not in self._opened:
                self._opened[band] = [open_layer(source, frequency_khz) for source in self.sources]
            return self._opened[band]

    @property
    def is_uniform(self) -> bool:
        """Whether there is one ground everywhere."""
        return bool(self.uniform and not self.sources)

    def used(self, frequency_khz: float) -> set[str]:
        """The names of the settings that count, with `sea_wind_m_s` if there may be sea."""
        used = {"conductivity"}
        for given, layer in zip(self._listed, self.layers(frequency_khz), strict=False):
            if not isinstance(given, ConductivitySource):
                is_itu = isinstance(given, str) and p832.is_name(given)
                used |= {"coast"} | (set() if is_itu else options_of(layer))
        if not self.uniform:
            used.add("land_conductivity_ms_m")
        elif not isinstance(self._listed[len(self.sources)], Ground):
            used.add("conductivity_unit")
        is_sea = self.uniform and self.uniform.conductivity_ms_m >= SEA_FROM_MS_M
        if is_sea or not self.is_uniform:
            used |= {"sea_salinity_g_l", "sea_temperature_c", "sea_wind_m_s"}
        return used if is_sea and self.is_uniform else used | {"land_permittivity"}

    @property
    def bottom(self) -> str:
        """The name of what lies beneath the sources."""
        if self.uniform:
            sigma = self.uniform.conductivity_ms_m
            is_changed = self._land_permittivity and sigma < SEA_FROM_MS_M
            return f"uniform ground of {f'{sigma:.4g} mS/m' if is_changed else self.uniform}"
        return f"built-in coasts and lakes with land of {self._land.conductivity_ms_m:g} mS/m"

    def pinned(self, lon: Real, lat: Real, margin_km: float, frequency_khz: float) -> "GroundStack":
        """The same stack, holding one map for all paths about some places, if it can."""
        plane = SitePlane(float(lat[0]), float(lon[0]))
        x, y = plane.from_lonlat(lon, lat)
        near = np.hypot(x, y) < _MOST_PINNED_KM
        other = copy.copy(self)
        if self.sources or not self.uniform:
            region = Region.of_points(plane, x[near], y[near]).widened(margin_km)
            ground = self.read(region, frequency_khz)
            if ground.grid.cell_km < 1 and not of_kind(ground.notes, Kind.THINNED):
                other._pin = ground, frequency_khz >= p832.MF_FROM_KHZ
        return other

    def read(self, region: Region, frequency_khz: float) -> GroundMap:
        """One map of the region from as many of the sources as it needs."""
        pin = self._pin
        if (
            pin
            and pin[1] == (frequency_khz >= p832.MF_FROM_KHZ)
            and region.lies_on(pin[0].grid)
            and (placement := place(region, pin[0].grid))
        ):
            return replace(pin[0], placement=placement)
        found: list[_Found] = []
        notes = list(self._notes)
        palette = _Palette(notes=list(notes))
        stack = list(zip(self.sources, self.layers(frequency_khz), strict=True))
        margin_km = max([0.0, *(join.reach_km(layer, source.coast) for source, layer in stack)])
        wide = region.widened(margin_km) if margin_km else region
        for source, layer in stack:
            cells = layer.read(wide)
            if cells is not None:
                notes += cells.notes
                palette.notes += cells.notes
            if cells is None or not cells.constants.size:
                notes.append(f"{layer.name} has no data in this area.")
                continue
            how, remarks = join.decide(layer, cells, source.coast, wide)
            notes += remarks
            found.append(_Found(layer.name, cells, how, join.reach_km(layer, source.coast)))
            if how is Join.NONE and cells.kinds.min() > NO_DATA and region.lies_on(cells.grid):
                if len(found) == 1 and (placement := place(region, cells.grid)):
                    palette.add(cells.constants, layer.name)
                    return self._finish(
                        Raster(cells.grid, cells.kinds), placement, palette, region, notes
                    )
                break
        if self.uniform and not found:
            kinds = palette.add(constants_of(self.uniform), self.bottom)[None]
            return self._finish(
                Raster(_EVERYWHERE, kinds), anywhere(region), palette, region, notes
            )
        grids = [each.cells.grid for each in found]
        if not self.uniform or any(each.join is not Join.NONE for each in found):
            grids.append(coast.drawing_grid(wide))
        finest_km = max(min(grid.cell_km for grid in grids), region.detail_km)
        grid, placement = working_grid(wide, grids[0], finest_km, layers.MAX_CELLS)
        if grid.cell_km > 1.5 * finest_km:
            notes.append(thinned_note("The ground", grid))
        kinds = self._merge(found, grid, palette, wide)
        return self._finish(Raster(grid, kinds), placement, palette, region, notes)

    def _merge(self, found: list[_Found], grid: Grid, palette: _Palette, region: Region) -> Kinds:
        joins = {each.join for each in found} - {Join.NONE}
        kinds = np.zeros(grid.shape if found else (0, 0), dtype=np.uint16)
        surface = coast.surfaces_on(grid, region) if joins or not self.uniform else kinds
        if Join.FULL in joins:
            sea, caspian = palette.add(constants_of(SEA, BRACKISH_WATER), _JOINED_SEA)
            water = look_up(np.array([sea, NO_DATA, NO_DATA, caspian], dtype=np.uint16), surface)
        for each in found:
            renumbered = np.append(np.uint16(NO_DATA), palette.add(each.cells.constants, each.name))
            own = resample(Raster(each.cells.grid, look_up(renumbered, each.cells.kinds)), grid)
            if each.join is Join.FULL:
                estuaries = renumbered[list(each.cells.estuaries)]
                reach = each.reach_km / grid.cell_km
                join.move_coast(own, palette.is_sea, surface, water, reach, estuaries)
            np.copyto(kinds, own, where=kinds == NO_DATA)
        if joins:
            joined = [each for each in found if each.join is not Join.NONE]
            lenders = palette.of(*(each.name for each in joined)) & ~palette.is_sea
            reach_km = max(_FINE_SLIVER_KM, *(each.reach_km for each in joined))
            join.fill_slivers(kinds, lenders, surface, reach_km / grid.cell_km)
        if Join.FULL in joins:
            np.copyto(kinds, water, where=kinds == NO_DATA)
        grounds = [self.uniform] if self.uniform else [SEA, self._land, FRESH_WATER, BRACKISH_WATER]
        first = palette.add(constants_of(*grounds), self.bottom)[0]
        bottom = first if self.uniform else np.add(surface, first, out=surface)
        if found:
            np.copyto(kinds, bottom, where=kinds == NO_DATA)
        return kinds if found else bottom

    def _finish(
        self,
        merged: Raster,
        placement: Placement,
        palette: _Palette,
        region: Region,
        notes: list[str],
    ) -> GroundMap:
        shares = _shares(merged, placement, palette, region)
        if _JOINED_SEA in shares:
            notes.append(information("The conductivity map was joined to the built-in coastline."))
        filled = 0.0 if self.uniform else shares.get(self.bottom, 0.0)
        if filled and not self.sources:
            text = (
                f"No conductivity map was given, so the ground is the {self.bottom}. "
                f"Real planning needs a real map: {_how_to_get(region.plane)}."
            )
            notes.append(Note(text, Kind.DEFAULT_GROUND, land_ms_m=self._land.conductivity_ms_m))
        elif filled:
            rest = f"of the area has no conductivity data and was filled from the {self.bottom}."
            notes.append(share_note(filled, rest))
        source = "; ".join(
            name + f" ({percent(share)})" * (len(shares) > 1) for name, share in shares.items()
        )
        constants, is_sea = np.vstack(palette.constants), palette.is_sea
        # No cell is left without a kind, so row 0 only has to be a ground.
        constants[NO_DATA], is_sea[NO_DATA] = constants[-1], is_sea[-1]
        if self._sea:
            constants[is_sea] = constants_of(self._sea)
            source += f"; sea of {self._sea.conductivity_ms_m:.4g} mS/m"
        if self._land_permittivity:
            constants[~is_sea, 1] = self._land_permittivity
            source += f"; land of permittivity {self._land_permittivity:g}"
        is_filler = palette.of(self.bottom) & (not self.uniform)
        return GroundMap(
            merged.grid,
            placement,
            merged.values,
            clearance_of(merged.values),
            constants,
            is_sea,
            is_filler,
            source,
            filled,
            tuple(notes),
            tuple(palette.notes),
        )


def _how_to_get(site: SitePlane) -> str:
    if 24 < site.lat < 49.5 and -125 < site.lon < -66:
        return f"in the US run `coverage-engine data {cached.M3.command}`, and give conductivity m3"
    return "run `coverage-engine data download`, and give conductivity p832"


def _shares(
    merged: Raster, placement: Placement, palette: _Palette, region: Region
) -> dict[str, float]:
    """The per cent of the region that came from each origin."""
    names = list(dict.fromkeys(palette.origins[1:]))
    if len(names) == 1:
        return {names[0]: 100.0}
    if placement.columns_per_radian:
        plane = plane_grid(region, region.reach_km / 300)
        merged = Raster(plane, resample(merged, plane))
    origin_of_kind = np.array([0, *map(names.index, palette.origins[1:])], dtype=np.uint8)
    crossed = look_up(origin_of_kind, merged.values)[region.mask(merged.grid)]
    counts = {name: np.count_nonzero(crossed == index) for index, name in enumerate(names)}
    return {name: 100 * count / crossed.size for name, count in counts.items() if count}
