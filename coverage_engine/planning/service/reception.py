"""Apply clutter, city and seasonal losses and location variability to a median field strength."""

import os
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtr

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notices import format_percent
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.resample import resample_nearest
from coverage_engine.earth.rasters import quantities
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.mapping.pixels import split_into_tiles
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.propagation import clutter_and_season
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.studies import CLUTTER_CLASSES, ReceptionSettings
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.named_columns import read_named_table
from coverage_engine.tables.table_reader import cell_text, format_first_few

_MAX_CELLS = 64_000_000


Clutter = PathLike | xr.DataArray
ClutterLegend = PathLike | Mapping[int, str]


class Reception:
    """The reception conditions of a study, with the notes collected while applying them."""

    def __init__(self, settings: ReceptionSettings) -> None:
        self._locations_percent = settings.locations_percent
        self._spread_db = settings.location_spread_db
        self._uses_city_model = settings.city_model
        self._season = settings.season
        self._january_temperature_c = settings.january_temperature_c
        self._forest = settings.forest
        self._legend = _read_legend(settings.clutter_legend)
        self._clutter = _open_clutter(settings.clutter, frozenset(self._legend))
        self._notes: dict[str, None] = {}

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the reception settings that have an effect at a frequency."""
        seasonal_setting = (
            "forest" if frequency_khz < clutter_and_season.LF_BELOW_KHZ else "january_temperature_c"
        )
        used = {"locations_percent", "location_spread_db", "clutter", "city_model", "season"}
        if self._season:
            used.add(seasonal_setting)
        if isinstance(self._clutter, RasterSource):
            used.add("clutter_legend")
        return used

    def _add_note(self, text: str, applies: object = True) -> None:
        """Record the note `text` once, if `applies` is true."""
        if applies:
            self._notes[text] = None

    @property
    def assumptions(self) -> list[str]:
        """The notes collected so far."""
        return list(self._notes)

    @property
    def provenance(self) -> Provenance:
        """The result attributes `locations_percent`, `clutter` and `season`."""
        clutter = self._clutter.name if isinstance(self._clutter, RasterSource) else self._clutter
        return {
            "locations_percent": self._locations_percent,
            "clutter": clutter or "rural",
            "season": self._season or "none",
        }

    def check_settings(self, frequency_khz: float) -> None:
        """Raise InputError if a season is given at MF without the January temperature."""
        if (
            self._season
            and frequency_khz >= clutter_and_season.LF_BELOW_KHZ
            and self._january_temperature_c is None
        ):
            raise InputError(
                "a season at MF needs january_temperature_c; give the mean temperature of the "
                "coldest month in °C"
            )

    def min_loss_db(self, frequency_khz: float) -> float:
        """Return a lower bound in dB on the loss that these conditions cause in any pixel.

        The bound is negative if the conditions can raise the margin, as they do in winter.
        """
        names = (
            CLUTTER_CLASSES
            if isinstance(self._clutter, RasterSource)
            else [self._clutter or "rural"]
        )
        normal_deviate = NormalDist().inv_cdf(self._locations_percent / 100)
        table = [clutter_and_season.look_up_clutter(name, frequency_khz) for name in names]
        min_clutter_loss_db = min(
            clutter.loss_db + normal_deviate * (self._spread_db or clutter.spread_db)
            for clutter in table
        )
        max_seasonal_gain_db = 10.0 if self._season == "winter" else 0.0
        return min_clutter_loss_db - max_seasonal_gain_db

    def service_maps(
        self,
        field: Real,
        threshold: Real | float,
        transmitter: Transmitter,
        sampler: RadialSampler,
        is_land: NDArray[np.bool_],
        margin_only: bool = False,
    ) -> dict[str, Real]:
        """Return the maps of the service margin, the location probability and each loss.

        `field` and `threshold` are in dB(µV/m). "service_margin" is the margin in dB at the
        required percentage of locations, and "probability" is the percentage of locations served.
        "clutter_loss", "city_loss" and "seasonal_loss", in dB, are included if their settings were
        given. With `margin_only`, only "service_margin" is returned.
        """
        khz = transmitter.frequency_khz
        effects = {}
        classes = self._clutter_classes(sampler.grid)
        table = [clutter_and_season.look_up_clutter(name, khz) for name in CLUTTER_CLASSES]
        for code in np.unique(classes) if self._clutter else ():
            low, high = table[code].measured_khz
            self._add_note(
                f"The {CLUTTER_CLASSES[code]} figures were measured from {low:g} to {high:g} kHz.",
                code and not low <= khz <= high,
            )
        loss, spread = np.array([clutter[:2] for clutter in table], dtype=np.float32).T
        if self._clutter:
            effects["clutter_loss"] = loss[classes] + 0 * field
        if self._uses_city_model or self._season:
            distance, bearing = sampler.distance_and_bearing
            distance = np.maximum(distance, np.float32(checks.MIN_DISTANCE_KM))
            gain = transmitter.gain_db(bearing) if transmitter.antenna else 0
            attenuation = (
                SmoothEarth().unattenuated_dbuvm(khz, distance, transmitter.emrp_kw) + gain - field
            )
            if self._uses_city_model:
                effects["city_loss"] = self._city_loss_db(khz, distance, attenuation, classes)
            if self._season:
                # Frost and foliage act on the loss over land, so the change cannot exceed it.
                change = np.minimum(
                    self._seasonal_range_db(khz, distance) * sampler.land_share(is_land) / 2,
                    np.maximum(attenuation, 0),
                )
                effects["seasonal_loss"] = change if self._season == "summer" else -change
        median_margin = (field - threshold - sum(effects.values())).astype(np.float32)
        spread = np.float32(self._spread_db) if self._spread_db else spread[classes]
        margin = (
            median_margin - np.float32(NormalDist().inv_cdf(self._locations_percent / 100)) * spread
        )
        if self._season and khz < clutter_and_season.LF_BELOW_KHZ:
            is_beyond_range = (margin >= 0) & (
                distance * (khz / 1000) ** 0.5 > clutter_and_season.LF_SEASON_MAX_Q
            )
            self._add_note(
                "The LF seasonal range is used beyond d √f = 500, where it describes the sky wave.",
                is_beyond_range.any(),
            )
        if self._uses_city_model:
            is_beyond_range = (
                (margin >= 0)
                & (distance > clutter_and_season.CITY_RANGE_KM[1])
                & (effects["city_loss"] > 0)
            )
            self._add_note(
                "The city model was measured from 0.1 to 20 km, and is used beyond that.",
                is_beyond_range.any(),
            )
        if margin_only:
            return {"service_margin": margin}
        return {
            "service_margin": margin,
            "probability": 100 * ndtr(median_margin / spread),
            **effects,
        }

    def _clutter_classes(self, grid: Grid) -> Any:
        """Return each pixel's index in CLUTTER_CLASSES, or one index if there is no raster."""
        source = self._clutter
        if not isinstance(source, RasterSource):
            return CLUTTER_CLASSES.index(source or "rural")
        codes = np.full(grid.shape, np.nan, dtype=np.float32)
        for window, tile, region in split_into_tiles(grid):
            if raster := source.read(region, _MAX_CELLS):
                codes[window] = resample_nearest(
                    Raster(raster.grid, raster.values[0]), tile, np.nan
                )
                self._notes |= dict.fromkeys(raster.notes + source.downsampling_notes(raster))
        distinct_codes, code_indices = np.unique(codes, return_inverse=True)
        present_codes = distinct_codes[~np.isnan(distinct_codes)]
        missing = [f"{code:g}" for code in present_codes if code not in self._legend]
        if missing:
            raise InputError(
                f"{source.name}: its classes {format_first_few(missing)} are unknown; name them in "
                "clutter_legend"
            )
        empty_percent = 100 * np.isnan(codes).mean()
        self._add_note(
            f"{format_percent(empty_percent)} of the map has no class in {source.name}, and was "
            "taken as rural.",
            empty_percent,
        )
        names = [self._legend.get(code, "rural") for code in distinct_codes]
        return np.array([CLUTTER_CLASSES.index(name) for name in names])[code_indices]

    def _city_loss_db(self, khz: float, distance: Real, attenuation: Real, classes: Any) -> Real:
        """Return the extra loss in dB that brings the field down to that of the city model.

        `distance` is in km, `attenuation` is the loss in dB that the field already has, and
        `classes` holds indices in CLUTTER_CLASSES.
        """
        self._add_note("The city model was measured at MF.", not 300 <= khz <= 3000)
        loss = np.maximum(clutter_and_season.city_attenuation_db(khz, distance) - attenuation, 0)
        if isinstance(self._clutter, RasterSource):  # paths to distant towns are not urban
            loss *= (classes > 0) & (distance <= clutter_and_season.CITY_RANGE_KM[1])
        return loss

    def _seasonal_range_db(self, khz: float, distance: Real) -> Real | float:
        """Return the dB by which winter exceeds summer on a land path of `distance` km."""
        self._add_note(
            "Winter and summer fields were taken to lie equally far above and below the predicted "
            "field. The change is proportional to the land's share of each path."
        )
        if khz < clutter_and_season.LF_BELOW_KHZ:
            self._add_note(
                "No forest was given, so paths were taken to have little forest.", not self._forest
            )
            return clutter_and_season.lf_seasonal_range_db(khz, distance, self._forest or "little")
        self.check_settings(khz)
        assert self._january_temperature_c is not None
        (low, high) = clutter_and_season.MF_SEASON_RANGE_KHZ
        (cold, mild) = clutter_and_season.MF_SEASON_RANGE_C
        is_in_measured_range = low <= khz <= high and cold <= self._january_temperature_c <= mild
        self._add_note(
            f"The seasonal range was measured from {low:g} to {high:g} kHz and {cold:g} to "
            f"{mild:g} °C.",
            not is_in_measured_range,
        )
        return clutter_and_season.mf_seasonal_range_db(self._january_temperature_c)


def _open_clutter(clutter: Clutter | None, codes: frozenset[float]) -> RasterSource | str | None:
    """Return the setting `clutter` as a class name, an open raster of class `codes`, or None."""
    if isinstance(clutter, str) and (
        clutter in CLUTTER_CLASSES or not ("." in clutter or os.path.exists(clutter))
    ):
        return checks.choice("clutter", clutter, CLUTTER_CLASSES)
    if clutter is None:
        return None
    return open_raster(clutter, quantities.class_map_quantity(codes), "the clutter DataArray")


def _read_legend(legend: ClutterLegend | None) -> dict[float, str]:
    """Return the clutter class name of each raster code, from a mapping, a file or the default."""
    if legend is None:
        return dict(enumerate(CLUTTER_CLASSES))
    if isinstance(legend, Mapping):
        return {
            checks.number("a class", code, -1e9, 1e9): checks.choice(
                "clutter_legend", name, CLUTTER_CLASSES
            )
            for code, name in legend.items()
        }
    legend_table = read_named_table(
        existing_path(legend),
        {"class": "class code value", "clutter": "clutter"},
        ("class", "clutter"),
        "class and clutter",
    )
    clutter_by_code: dict[float, str] = {}
    for row, cells in legend_table.table.rows:
        try:
            code = legend_table.read_number(row, cells, "class", -1e9, 1e9)
            name = checks.choice(
                "it", cell_text(legend_table.cell(cells, "clutter")), CLUTTER_CLASSES
            )
            if clutter_by_code.setdefault(code, name) != name:
                raise InputError(
                    f"class {code:g} is already {clutter_by_code[code]}; give it one row"
                )
        except InputError as error:
            legend_table.table.add_problem(row, legend_table.column_indices["clutter"], str(error))
    legend_table.report_problems_and_notes()
    return clutter_by_code
