"""The one way in for rasters: choose the bands, settle their unit, and refuse what cannot serve."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr
from rasterio.windows import Window

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.geometry.grid import unit_km
from coverage_engine.earth.rasters.addresses import Address, only_member
from coverage_engine.earth.rasters.arrays import Labelled, RasterArray
from coverage_engine.earth.rasters.bands import Band
from coverage_engine.earth.rasters.behind import stamp_of
from coverage_engine.earth.rasters.files import SUFFIXES, RasterFile
from coverage_engine.earth.rasters.quantities import (
    CONDUCTIVITY,
    GRID,
    HEIGHTS,
    PEOPLE,
    PERMITTIVITY,
    Quantity,
    is_foreign,
    named_in,
)
from coverage_engine.earth.rasters.source import RasterSource, Stored
from coverage_engine.earth.units import Unit
from coverage_engine.tables.reading import some

_NO_UNIT = ("", "1", "-", "none", "unknown", "unspecified", "unitless", "n/a")
_RGB_HEIGHTS = {"mapbox": (0.1, -10_000.0), "terrarium": (1 / 256, -32_768.0)}
_YEAR = r"(?<!\d)(19|20)\d\d"
_FLAT_SHADE = range(170, 191)
"""Level ground in a hillshade is 255 sin 45°."""


class OtherQuantity(InputError):
    """A sound raster holds something else than was asked for."""

    def __init__(self, name: str, cause: str = "", mend: str = "") -> None:
        super().__init__(f"{name}: {cause}; {mend}" if cause else name)
        self.cause = cause


def open_raster(
    data: PathLike | Address | Labelled,
    quantity: Quantity,
    name: str = "",
    unit: Unit | None = None,
) -> RasterSource:
    """A raster as a quantity. `name` is for an array, and `unit` is what the user says it is in.

    A file stays open within a process, for as long as nothing behind it changes.
    """
    if isinstance(data, xr.DataArray | xr.Dataset):
        return _as_quantity(RasterArray(data, name), quantity, unit)
    if isinstance(data, Address):  # one of many tiles, whose folder is too slow to search for each
        return _as_quantity(RasterFile(data), quantity, unit)
    path = existing_path(data)
    return _kept_open(path, quantity, unit, stamp_of(path))


@lru_cache(maxsize=8)
def _kept_open(path: Path, quantity: Quantity, unit: Unit | None, stamp: object) -> RasterSource:
    return _as_quantity(RasterFile(only_member(path, SUFFIXES), object()), quantity, unit)


def _as_quantity(stored: Stored, quantity: Quantity, unit: Unit | None) -> RasterSource:
    if stored.grid.columns_per_turn and np.abs(stored.grid.centres()[1]).max() > 200:
        raise InputError(
            f"{stored.name}: its CRS is in degrees but its coordinates are not; "
            "assign the right CRS"
        )
    if quantity is GRID:
        return RasterSource(stored, {0: quantity}, None)
    code = _RGB_HEIGHTS.get(stored.tags.get("encoding", "").lower())
    if quantity is HEIGHTS and code and len(stored.bands) >= 3:
        return RasterSource(stored, {0: quantity}, None, Band("int32", (), "m", *code))
    index = _choose(stored, quantity)
    unit = _unit(stored, stored.bands[index], quantity, unit)
    _check_kind(stored, index, quantity, unit)
    chosen = {index: quantity}
    if quantity is CONDUCTIVITY and (second := _permittivity(stored, index)) is not None:
        chosen[second] = PERMITTIVITY
    if len(stored.bands) > len(chosen) and _meaning(stored.bands[index], quantity) != quantity.name:
        used = " and ".join(f"band {each + 1} as {what.name}" for each, what in chosen.items())
        stored.notes.append(f"{stored.name} has {len(stored.bands)} bands, and was read {used}.")
    return RasterSource(stored, chosen, unit)


def _meaning(band: Band, quantity: Quantity) -> str | None:
    """What a band calls itself; the quantity, if any of its labels does."""
    said = [name for label in band.labels if (name := named_in(label, quantity))]
    vague = all(each == quantity.name or not each.startswith("a ") for each in said)
    return quantity.name if quantity.name in said and vague else next(iter(said[::-1]), None)


def _choose(stored: Stored, quantity: Quantity) -> int:
    meanings = [_meaning(band, quantity) for band in stored.bands]
    fitting = [index for index, meaning in enumerate(meanings) if meaning == quantity.name]
    exact = CONDUCTIVITY.name if quantity.classes is not None else quantity.name
    if named := [index for index, band in enumerate(stored.bands) if exact in band.labels[:1]]:
        fitting = named
    elif not fitting and stored.has_variables and not stored.is_own:
        fitting = [index for index, meaning in enumerate(meanings) if meaning is None]
    band = stored.bands[fitting[0] if fitting else 0]
    dates = {each.labels for each in stored.bands if re.search(_YEAR, str(each.labels))}
    if band.stacked_by or (len(dates) == len(stored.bands) > 1 and len(set(meanings)) == 1):
        raise OtherQuantity(
            stored.name, f"it is a stack of maps by {band.stacked_by or 'time'}", "select one"
        )
    if len(fitting) > 1:
        names = some([stored.bands[each].labels[0] for each in fitting])
        if stored.has_variables:
            raise OtherQuantity(
                stored.name, f"its variables {names} could each be {quantity.name}", "select one"
            )
        stored.notes.append(f"Of the bands {names} of {stored.name}, the first was read.")
    return fitting[0] if fitting else 0


def _permittivity(stored: Stored, first: int) -> int | None:
    """The band that is named so, or else band 2 if it says nothing against that."""
    meanings = [_meaning(band, PERMITTIVITY) for band in stored.bands]
    if PERMITTIVITY.name in meanings:
        return meanings.index(PERMITTIVITY.name)
    return 1 if first == 0 and meanings[1:2] == [None] and not stored.has_variables else None


def _unit(stored: Stored, band: Band, quantity: Quantity, given: Unit | None) -> Unit | None:
    unit_in, name = quantity.unit_in, stored.name
    stated = unit_in(band.unit) if unit_in else None
    # Where a band has no unit, GDAL lends it that of the vertical CRS.
    is_lent = stored.vertical and band.unit == stored.vertical.name
    if not stated and not is_lent and band.unit.lower() not in _NO_UNIT:
        if is_foreign(band.unit, quantity):
            label = f"{band.labels[0]} " if band.labels else ""
            raise OtherQuantity(
                name, f"it holds {label}values in {band.unit}", f"give a raster of {quantity.name}"
            )
        if unit_in and not given and not (quantity is HEIGHTS and stored.vertical):
            stored.notes.append(
                f"The unit of {name}, {band.unit!r}, is unknown, and was taken as "
                f"{quantity.usual_unit}."
            )
    if unit_in and not stated:
        stated = next(filter(None, map(unit_in, _unit_phrases(band, quantity))), None)
    if quantity is HEIGHTS:
        return _height_unit(stored, band, stated)
    if quantity is PEOPLE:  # a density is often labelled plain "people"
        return stated if stated and stated.name == "per-km2" else given or stated
    if given and stated and not given.agrees(stated):
        raise InputError(
            f"{name}: it says {stated.name}, but conductivity_unit is {given.name}; leave that out"
        )
    if (
        quantity is CONDUCTIVITY
        and not (given or stated)
        and "resistiv" in str(band.labels).lower()
    ):
        raise InputError(f"{name}: its resistivity has no unit; give conductivity_unit, as ohm.m")
    return given or stated


def _unit_phrases(band: Band, quantity: Quantity) -> list[str]:
    """The parts of its labels that may be a unit. In `DEM 1 km`, that is the size of a cell."""
    if quantity is not HEIGHTS:
        return list(band.labels)
    found = (re.search(r"(?:[(\[_]|\bin )([a-z .]+)[)\]]?$", each.lower()) for each in band.labels)
    return [each[1] for each in found if each and not re.search(r"\d_[a-z]+$", each.string)]


def _height_unit(stored: Stored, band: Band, stated: Unit | None) -> Unit | None:
    vertical, crs = stored.vertical, stored.grid.crs
    if vertical and stated and not stated.agrees(Unit("", abs(vertical.factor))):
        raise InputError(
            f"{stored.name}: its band is in {stated.name} but its vertical CRS is in "
            f"{vertical.name}; correct one of them"
        )
    unit = vertical or stated
    if band.is_depth:
        return Unit("depth", -abs(unit.factor) if unit else -1.0)
    if not unit and crs.is_projected and 0.0003 < unit_km(crs) < 0.00031:
        stored.notes.append(
            f"{stored.name} is laid out in feet, but gives its heights no unit, so they were "
            "taken as metres. If they are feet, set the band's unit to ft."
        )
    return unit


def _check_kind(stored: Stored, index: int, quantity: Quantity, unit: Unit | None) -> None:
    band, name, mend = stored.bands[index], stored.name, f"give a raster of {quantity.name}"
    if not re.match("u?int|float|bool", band.dtype):
        raise OtherQuantity(name, f"its values are {band.dtype}, not real numbers", mend)
    if quantity.classes is not None:
        if stored.is_picture:
            stored.notes.append(f"{name} is a colour picture, whose red was taken as the class.")
        return
    meaning = _meaning(band, quantity)
    if meaning not in (None, quantity.name):
        raise OtherQuantity(name, f"its band {band.labels[0]!r} is {meaning}", mend)
    if not meaning and stored.is_own:
        raise OtherQuantity(name, "it is a result of this program", mend)
    if stored.is_picture:
        if quantity is HEIGHTS:
            mend += ", or if it is Terrain-RGB set its tag encoding to mapbox or terrarium"
        raise OtherQuantity(name, "it is a colour picture", mend)
    if unit or (band.scale, band.offset) != (1, 0):
        return
    if stored.has_palette:
        mend = "give a legend for its classes" if quantity is CONDUCTIVITY else mend
        raise OtherQuantity(name, "it has a colour palette", f"{mend}, or state its unit")
    said = None if meaning else named_in(Path(name).stem, quantity)
    if band.dtype in ("uint8", "bool") or said == "a hillshade":
        if cause := _picture_of_relief(stored, index, quantity, said):
            raise OtherQuantity(name, cause, f"{mend}, or state its unit")
        if quantity is HEIGHTS and said != "a hillshade":
            stored.notes.append(f"{name} holds bytes with no unit, which were taken as metres.")
    if said not in (None, quantity.name):
        stored.notes.append(f"The name of {name} says {said}, but it was read as {quantity.name}.")


def _picture_of_relief(
    stored: Stored, index: int, quantity: Quantity, said: str | None
) -> str | None:
    """Why a band seems to be a hillshade or a mask, from what its name `said` and its middle."""
    rows, columns = (min(side, 512) for side in stored.grid.shape)
    top, left = (stored.grid.rows - rows) // 2, (stored.grid.columns - columns) // 2
    cells = stored.read([index], Window(left, top, columns, rows), (rows, columns))
    cells = cells[(cells > 0) & ~np.isin(cells, stored.bands[index].nodata)]
    if cells.max(initial=0) > 255:
        return None
    if said == "a hillshade" or (said == "a mask" and quantity is HEIGHTS):
        return f"its name and its values are those of {said}"
    if quantity is not PEOPLE and cells.size and int(np.median(cells)) in _FLAT_SHADE:
        return "its 8-bit values, about 180, are those of a hillshade"
    return None
