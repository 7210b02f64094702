"""A raster band's metadata, and the conversion of its stored numbers to physical values."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import cf_units
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    Note,
    NoteKind,
)
from coverage_engine.earth.rasters.quantities import HEIGHTS, POPULATION, RasterQuantity
from coverage_engine.earth.units import Unit

CellValues = NDArray[np.float32]

NODATA_SENTINELS = (
    -999_999, -99_999, -32_768, -32_767, -9_999, -9_998, -8_888, -999, 9_999, 32_767,
    65_535, 99_999, 999_999, -(2**31), 2**31 - 1, 2**32 - 1,
)  # fmt: skip
"""Codes that programs commonly write for no data."""
NODATA_MAGNITUDE = 1e19
"""Programs also write numbers of this magnitude or more for no data."""


@dataclass(frozen=True)
class RasterBand:
    """The metadata of one raster band.

    A physical value is the stored number times `scale` plus `offset`, in `unit`. `nodata` and
    `valid_range` are stored numbers. `labels` holds the band's names and descriptions.
    """

    dtype: str
    labels: tuple[str, ...] = ()
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    is_unpacked: bool = False
    """Whether the scale and offset have been applied already."""
    nodata: tuple[float, ...] = ()
    valid_range: tuple[float, float] = (-math.inf, math.inf)
    is_depth: bool = False
    stack_dimension: str = ""
    """The name of the dimension, such as time, if the band is one of a series of maps."""

    def with_attributes(self, attributes: Mapping[str, object]) -> "RasterBand":
        """Return the band with the names, unit, nodata and valid range from CF attributes added."""
        lower_attributes = {key.lower(): value for key, value in attributes.items()}
        valid_range = _parse_attribute_numbers(lower_attributes.get("valid_range"))
        if len(valid_range) == 1:
            valid_range = [valid_range[0], valid_range[0]]
        low, high = valid_range[:2] or (-math.inf, math.inf)
        if valid_min := _parse_attribute_numbers(lower_attributes.get("valid_min")):
            low = valid_min[0]
        if valid_max := _parse_attribute_numbers(lower_attributes.get("valid_max")):
            high = valid_max[0]
        # Contrary to the CF conventions, some files give the range of packed integers in
        # unpacked values.
        limits = " ".join(
            str(value) for key, value in lower_attributes.items() if key.startswith("valid_")
        )
        if "int" in self.dtype and self.scale and "." in limits:
            low, high = sorted((limit - self.offset) / self.scale for limit in (low, high))
            low = low - 0.5
            high = high + 0.5
        names = (
            lower_attributes.get(key) for key in ("netcdf_varname", "standard_name", "long_name")
        )
        labels = *self.labels, *(str(name) for name in names if name)
        nodata_attributes = (
            lower_attributes.get(key) for key in ("_fillvalue", "missing_value", "nodata")
        )
        unit = self.unit or lower_attributes.get("units") or lower_attributes.get("unit") or ""
        unit = cf_units.from_file(lower_attributes | {"units": unit})["units"]
        return replace(
            self,
            labels=labels,
            unit=str(unit).strip(),
            nodata=(
                *self.nodata,
                *(
                    number
                    for attribute in nodata_attributes
                    for number in _parse_attribute_numbers(attribute)
                ),
            ),
            valid_range=(low, high),
            is_depth=str(lower_attributes.get("positive")).lower() == "down"
            or "sea_floor_depth" in str(lower_attributes.get("standard_name")),
        )

    def decode(
        self, cells: CellValues, quantity: RasterQuantity, unit: Unit | None, name: str
    ) -> list[str]:
        """Convert stored numbers to values of `quantity` in place, with NaN for no data.

        `unit` is the unit to convert from, if any. Return a note for each undeclared value that
        was taken as no data. Raise InputError, naming the raster `name`, if a height or a
        population is out of range.
        """
        for nodata in set(self.nodata):
            if not math.isnan(nodata):
                # A huge nodata value may have been rounded in its tag, or overflow float32.
                is_nodata = (
                    np.abs(cells) >= NODATA_MAGNITUDE
                    if abs(nodata) >= NODATA_MAGNITUDE
                    else self._cells_equal_to(cells, nodata)
                )
                cells[is_nodata] = np.nan
        if self.valid_range != (-math.inf, math.inf):
            low, high = sorted(map(self._to_cell_value, self.valid_range))
            cells[
                (cells < low - self._match_tolerance) | (cells > high + self._match_tolerance)
            ] = np.nan
        value_range = _min_and_max(cells)
        if sentinels := self._mask_sentinels(cells, value_range, quantity, unit):
            value_range = _min_and_max(cells)
        if not self._needs_no_scaling or (unit and (unit.factor != 1 or unit.is_resistivity)):
            cells[...] = self._to_physical_values(cells, unit)
        if quantity in (HEIGHTS, POPULATION):
            for extreme in self._to_physical_values(value_range, unit):
                if extreme < quantity.min_value or extreme > quantity.max_value:
                    raise InputError(
                        f"{name}: it holds a {quantity.name} of {extreme:g}; state the band's "
                        "unit and scale, or declare that as the raster's nodata value"
                    )
        return [undeclared_nodata_note(name, sentinel) for sentinel in sentinels]

    @property
    def _needs_no_scaling(self) -> bool:
        return self.is_unpacked or (self.scale, self.offset) == (1, 0)

    @property
    def _match_tolerance(self) -> float:
        """The rounding error to allow when comparing unpacked integers with a stored number."""
        return abs(self.scale) / 4 if self.is_unpacked and "int" in self.dtype else 0.0

    @cached_property
    def _sentinels(self) -> list[tuple[int, float]]:
        """The common nodata codes, each paired with the value that it has in the cells."""
        codes = (*NODATA_SENTINELS, 255) if self.dtype == "uint8" else NODATA_SENTINELS
        return [(code, float(self._to_cell_value(code))) for code in codes]

    def _to_cell_value(self, stored: float) -> np.float32:
        """Convert a stored number, such as the nodata value, so that cells can be compared to it.

        The band's scale and offset are applied only if the cells already include them.
        """
        with np.errstate(over="ignore"):
            return np.float32(stored * self.scale + self.offset if self.is_unpacked else stored)

    def _cells_equal_to(self, cells: CellValues, stored: float) -> NDArray[np.bool_]:
        """Return which cells hold a stored number, allowing for rounding."""
        cell_value = self._to_cell_value(stored)
        if self._match_tolerance:
            return np.abs(cells - cell_value) <= self._match_tolerance
        return cells == cell_value

    def _to_physical_values(self, cell_values: CellValues, unit: Unit | None) -> CellValues:
        """Return cell values unpacked, if they are not already, and converted from `unit`."""
        values = cell_values if self._needs_no_scaling else cell_values * self.scale + self.offset
        return unit.convert(values) if unit else values

    def _mask_sentinels(
        self,
        cells: CellValues,
        value_range: CellValues,
        quantity: RasterQuantity,
        unit: Unit | None,
    ) -> list[float]:
        """Set cells that hold undeclared nodata codes to NaN, and return the codes found.

        `value_range` is the minimum and maximum of the cells.
        """
        sentinels = []
        low = float(value_range[0] - self._match_tolerance)
        high = float(value_range[1] + self._match_tolerance)
        for extreme in value_range[np.abs(value_range) >= NODATA_MAGNITUDE]:
            if np.isfinite(extreme) or self.dtype == "float64":
                cells[cells == extreme] = np.nan
                sentinels.append(float(extreme))
        for code, cell_value in self._sentinels:
            if low <= cell_value <= high:
                matches = self._cells_equal_to(cells, code)
                if matches.any() and self._sentinel_is_nodata(cells, matches, code, quantity, unit):
                    cells[matches] = np.nan
                    sentinels.append(code)
        return sentinels

    def _sentinel_is_nodata(
        self,
        cells: CellValues,
        matches: NDArray[np.bool_],
        code: float,
        quantity: RasterQuantity,
        unit: Unit | None,
    ) -> bool:
        """Return whether the cells that hold a common nodata `code` really mean no data.

        They do if a legend does not list the code, or if it is outside the quantity's range.
        Otherwise they do if they differ sharply from their neighbours or, for population, if the
        code repeats in adjacent cells. `matches` marks the cells.
        """
        cell_value = self._to_cell_value(code)
        if quantity.classes is not None:
            class_code = self._to_physical_values(np.array([cell_value]), None)[0]
            return float(class_code) not in quantity.classes
        physical_value = self._to_physical_values(np.array([cell_value]), unit)[0]
        if not quantity.min_value <= physical_value <= quantity.max_value:
            return True
        if quantity is not HEIGHTS and (
            self.offset or round(math.log10(abs(self.scale) or 1), 6) % 1
        ):
            # An offset, or a scale that is not a power of ten, means that the values were packed
            # to fill the integer range. Real values then reach the ends of that range.
            return False
        if quantity is POPULATION:  # real counts vary sharply, but do not repeat in adjacent cells
            repeats = (matches[1:] & matches[:-1]).any() or (matches[:, 1:] & matches[:, :-1]).any()
            is_dtype_maximum = "int" in self.dtype and code == np.iinfo(self.dtype).max
            return bool(repeats or is_dtype_maximum or code > 1e9)
        neighbours = np.concatenate(
            [
                values[here][hits[adjacent] & ~hits[here]]
                for values, hits in ((cells, matches), (cells.T, matches.T))
                for here, adjacent in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:]))
            ]
        )
        steps = np.abs(neighbours[~np.isnan(neighbours)] - cell_value)
        return not steps.size or bool(
            np.median(steps) > abs(cell_value - self._to_cell_value(0.9 * code))
        )


def undeclared_nodata_note(name: str, value: float) -> Note:
    """Return the note that the file `name` has a value that was taken as undeclared nodata."""
    text = f"{name} holds {value:g}, which it does not declare as nodata; it was taken as no data."
    return Note(text, NoteKind.NO_DATA)


def _min_and_max(cells: CellValues) -> CellValues:
    """Return the minimum and maximum of the cells, ignoring NaN."""
    return np.array([np.fmin.reduce(cells, axis=None), np.fmax.reduce(cells, axis=None)])


def _parse_attribute_numbers(value: object) -> list[float]:
    """Return an attribute's numbers, or [] if it has none. GDAL gives text such as `{0,100}`."""
    with suppress(ValueError, TypeError):
        parts = re.findall(r"[^\s,{}\[\]()]+", value) if isinstance(value, str) else value
        return [] if value is None else np.array(parts, float).ravel().tolist()
    return []
