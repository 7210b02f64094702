"""What a band says of its stored numbers, and the values that they stand for."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    Kind,
    Note,
)
from coverage_engine.earth.rasters.quantities import HEIGHTS, PEOPLE, Quantity
from coverage_engine.earth.units import Unit

Cells = NDArray[np.float32]

SENTINELS = (-999_999, -99_999, -32_768, -32_767, -9_999, -9_998, -8_888, -999, 9_999, 32_767,
             65_535, 99_999, 999_999, -(2**31), 2**31 - 1, 2**32 - 1)  # fmt: skip
"""What programs write for no data, as they do any number beyond HUGE."""
HUGE = 1e19


@dataclass(frozen=True)
class Band:
    """One layer's description. `nodata` and `valid` are in stored numbers."""

    dtype: str
    labels: tuple[str, ...] = ()
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    is_unpacked: bool = False
    """Whether the scale and offset have been applied already."""
    nodata: tuple[float, ...] = ()
    valid: tuple[float, float] = (-math.inf, math.inf)
    is_depth: bool = False
    stacked_by: str = ""
    """The dimension, such as time, along which it is one of several."""

    def with_attributes(self, given: Mapping[str, object]) -> "Band":
        """The band with what some CF attributes add."""
        said = {key.lower(): value for key, value in given.items()}
        low, high = (_numbers(said.get("valid_range")) * 2 or [-math.inf, math.inf])[:2]
        low, high = (
            (_numbers(said.get(key)) or [limit])[0]
            for key, limit in (("valid_min", low), ("valid_max", high))
        )
        # Against CF, some files give the range of packed integers in unpacked values.
        limits = " ".join(str(value) for key, value in said.items() if key.startswith("valid_"))
        if "int" in self.dtype and self.scale and "." in limits:
            low, high = sorted((each - self.offset) / self.scale for each in (low, high))
            low, high = low - 0.5, high + 0.5
        names = (said.get(key) for key in ("netcdf_varname", "standard_name", "long_name"))
        labels = *self.labels, *(str(name) for name in names if name)
        marks = (said.get(key) for key in ("_fillvalue", "missing_value", "nodata"))
        return replace(
            self,
            labels=labels,
            unit=(self.unit or str(said.get("units") or said.get("unit") or "")).strip(),
            nodata=(*self.nodata, *(number for mark in marks for number in _numbers(mark))),
            valid=(low, high),
            is_depth=str(said.get("positive")).lower() == "down"
            or "sea_floor_depth" in str(said.get("standard_name")),
        )

    def decode(self, cells: Cells, quantity: Quantity, unit: Unit | None, name: str) -> list[str]:
        """Turn stored numbers into the quantity, in place, and say what was guessed."""
        for mark in set(self.nodata):
            if not math.isnan(mark):  # a tag may round a huge mark, or float32 overflow
                is_void = np.abs(cells) >= HUGE if abs(mark) >= HUGE else self._at(cells, mark)
                cells[is_void] = np.nan
        if self.valid != (-math.inf, math.inf):
            low, high = sorted(map(self._held, self.valid))
            cells[(cells < low - self._slack) | (cells > high + self._slack)] = np.nan
        ends = _ends(cells)
        if voids := self._blank_sentinels(cells, ends, quantity, unit):
            ends = _ends(cells)
        if not self._is_plain or (unit and (unit.factor != 1 or unit.is_resistivity)):
            cells[...] = self._meant(cells, unit)
        for end in self._meant(ends, unit) if quantity in (HEIGHTS, PEOPLE) else ():
            if end < quantity.low or end > quantity.high:
                raise InputError(
                    f"{name}: it holds a {quantity.name} of {end:g}; state the band's unit and "
                    "scale, or declare that as the raster's nodata value"
                )
        return [undeclared(name, void) for void in voids]

    @property
    def _is_plain(self) -> bool:
        return self.is_unpacked or (self.scale, self.offset) == (1, 0)

    @property
    def _slack(self) -> float:
        return abs(self.scale) / 4 if self.is_unpacked and "int" in self.dtype else 0.0

    @cached_property
    def _sentinels(self) -> list[tuple[int, float]]:
        """The usual marks for no data, and each as the cells would hold it."""
        codes = *SENTINELS, *[255] * (self.dtype == "uint8")
        return [(code, float(self._held(code))) for code in codes]

    def _held(self, stored: float) -> np.float32:
        """A stored number as the cells hold it."""
        with np.errstate(over="ignore"):
            return np.float32(stored * self.scale + self.offset if self.is_unpacked else stored)

    def _at(self, cells: Cells, stored: float) -> NDArray[np.bool_]:
        held = self._held(stored)
        return np.abs(cells - held) <= self._slack if self._slack else cells == held

    def _meant(self, held: Cells, unit: Unit | None) -> Cells:
        values = held if self._is_plain else held * self.scale + self.offset
        return unit.convert(values) if unit else values

    def _blank_sentinels(
        self, cells: Cells, ends: Cells, quantity: Quantity, unit: Unit | None
    ) -> list[float]:
        voids, low, high = [], float(ends[0] - self._slack), float(ends[1] + self._slack)
        for end in ends[np.abs(ends) >= HUGE]:
            if np.isfinite(end) or self.dtype == "float64":
                cells[cells == end] = np.nan
                voids.append(float(end))
        for code, held in self._sentinels:
            if low <= held <= high:
                found = self._at(cells, code)
                if found.any() and self._is_void(cells, found, code, quantity, unit):
                    cells[found] = np.nan
                    voids.append(code)
        return voids

    def _is_void(
        self,
        cells: Cells,
        found: NDArray[np.bool_],
        code: float,
        quantity: Quantity,
        unit: Unit | None,
    ) -> bool:
        """Whether cells that hold a usual sentinel are not real values that happen to match."""
        held = self._held(code)
        if quantity.classes is not None:
            return float(self._meant(np.array([held]), None)[0]) not in quantity.classes
        if not quantity.low <= self._meant(np.array([held]), unit)[0] <= quantity.high:
            return True
        if quantity is not HEIGHTS and (
            self.offset or round(math.log10(abs(self.scale) or 1), 6) % 1
        ):
            return False  # packed to fill the integers' range, and so to reach its ends
        if quantity is PEOPLE:  # real counts jump about, but never repeat from cell to cell
            repeats = (found[1:] & found[:-1]).any() or (found[:, 1:] & found[:, :-1]).any()
            is_last = "int" in self.dtype and code == np.iinfo(self.dtype).max
            return bool(repeats or is_last or code > 1e9)
        beside = np.concatenate(
            [
                values[one][hits[other] & ~hits[one]]
                for values, hits in ((cells, found), (cells.T, found.T))
                for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:]))
            ]
        )
        steps = np.abs(beside[~np.isnan(beside)] - held)
        return not steps.size or bool(np.median(steps) > abs(held - self._held(0.9 * code)))


def undeclared(name: str, void: float) -> Note:
    """The warning that a value was taken as missing, although the file does not declare that."""
    text = f"{name} holds {void:g}, which it does not declare as nodata; it was taken as no data."
    return Note(text, Kind.NO_DATA)


def _ends(cells: Cells) -> Cells:
    return np.array([np.fmin.reduce(cells, axis=None), np.fmax.reduce(cells, axis=None)])


def _numbers(value: object) -> list[float]:
    """An attribute's numbers, which GDAL gives as text such as `{0,100}`."""
    with suppress(ValueError, TypeError):
        parts = re.findall(r"[^\s,{}\[\]()]+", value) if isinstance(value, str) else value
        return [] if value is None else np.array(parts, float).ravel().tolist()
    return []
