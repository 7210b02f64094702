"""Open any raster: choose its bands, determine their unit, and reject unsuitable contents."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr
from rasterio.windows import Window

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.geometry.grid import crs_unit_km
from coverage_engine.earth.rasters.bands import RasterBand
from coverage_engine.earth.rasters.damage_checks import check_saved_file
from coverage_engine.earth.rasters.file_dependencies import source_fingerprint
from coverage_engine.earth.rasters.file_reader import RASTER_SUFFIXES, RasterFileReader
from coverage_engine.earth.rasters.gdal_virtual_paths import GdalPath, single_map_in
from coverage_engine.earth.rasters.quantities import (
    CONDUCTIVITY,
    GRID_ONLY,
    HEIGHTS,
    PERMITTIVITY,
    POPULATION,
    RasterQuantity,
    is_unit_of_other_quantity,
    quantity_named_in,
)
from coverage_engine.earth.rasters.source import RasterReader, RasterSource
from coverage_engine.earth.rasters.xarray_reader import XarrayData, XarrayReader
from coverage_engine.earth.units import Unit
from coverage_engine.tables.table_reader import format_first_few

_NO_UNIT_LABELS = ("", "1", "-", "none", "unknown", "unspecified", "unitless", "n/a")
_RGB_HEIGHT_ENCODINGS = {"mapbox": (0.1, -10_000.0), "terrarium": (1 / 256, -32_768.0)}
_YEAR_PATTERN = r"(?<!\d)(19|20)\d\d"
_FLAT_HILLSHADE_RANGE = range(170, 191)
"""The values of level ground in a hillshade, which are near 255 × sin 45°."""


class WrongQuantityError(InputError):
    """A raster is readable, but does not hold the quantity that was requested."""

    def __init__(self, name: str, cause: str = "", remedy: str = "") -> None:
        super().__init__(f"{name}: {cause}; {remedy}" if cause else name)
        self.cause = cause


def open_raster(
    data: PathLike | GdalPath | XarrayData,
    quantity: RasterQuantity,
    name: str = "",
    unit: Unit | None = None,
) -> RasterSource:
    """Open a file or an xarray object as a source of `quantity`.

    `name` is what messages call an xarray object, and `unit` is the unit that the user gave.
    A source opened from a plain path is reused within the process until one of its files changes.
    """
    if isinstance(data, xr.DataArray | xr.Dataset):
        return _interpret_as_quantity(XarrayReader(data, name), quantity, unit)
    # One tile of many is not cached, because fingerprinting would search its folder every time.
    if isinstance(data, GdalPath):
        return _interpret_as_quantity(RasterFileReader(data), quantity, unit)
    path = existing_path(data)
    return _open_with_cache(path, quantity, unit, source_fingerprint(path))


@lru_cache(maxsize=8)
def _open_with_cache(
    path: Path, quantity: RasterQuantity, unit: Unit | None, fingerprint: object
) -> RasterSource:
    """Open a raster file or a zip of one. The result is cached until `fingerprint` changes."""
    with suppress(OSError):  # the reader reports a file that cannot be opened
        check_saved_file(path, only_with_checksum=True)
    return _interpret_as_quantity(
        RasterFileReader(single_map_in(path, RASTER_SUFFIXES), object()), quantity, unit
    )


def _interpret_as_quantity(
    reader: RasterReader, quantity: RasterQuantity, unit: Unit | None
) -> RasterSource:
    """Choose and check the bands that hold `quantity`, and return them as a RasterSource.

    For conductivity, a permittivity band is included if there is one.
    """
    if reader.grid.columns_per_turn and np.abs(reader.grid.centres()[1]).max() > 200:
        raise InputError(
            f"{reader.name}: its CRS is in degrees but its coordinates are not; "
            "assign the right CRS"
        )
    if quantity is GRID_ONLY:
        return RasterSource(reader, {0: quantity}, None)
    rgb_encoding = _RGB_HEIGHT_ENCODINGS.get(reader.tags.get("encoding", "").lower())
    if quantity is HEIGHTS and rgb_encoding and len(reader.bands) >= 3:
        return RasterSource(
            reader, {0: quantity}, None, RasterBand("int32", (), "m", *rgb_encoding)
        )
    index = _choose_band(reader, quantity)
    unit = _resolve_unit(reader, reader.bands[index], quantity, unit)
    _check_band_content(reader, index, quantity, unit)
    quantity_by_band = {index: quantity}
    if (
        quantity is CONDUCTIVITY
        and (permittivity_index := _find_permittivity_band(reader, index)) is not None
    ):
        quantity_by_band[permittivity_index] = PERMITTIVITY
    if (
        len(reader.bands) > len(quantity_by_band)
        and _labelled_quantity(reader.bands[index], quantity) != quantity.name
    ):
        band_uses = " and ".join(
            f"band {band_index + 1} as {band_quantity.name}"
            for band_index, band_quantity in quantity_by_band.items()
        )
        reader.notes.append(
            f"{reader.name} has {len(reader.bands)} bands, and was read with {band_uses}."
        )
    return RasterSource(reader, quantity_by_band, unit)


def _labelled_quantity(band: RasterBand, quantity: RasterQuantity) -> str | None:
    """Return what a band's labels say that it holds, or None if they do not say.

    This is `quantity.name` if any label names it, unless another label names a derived layer such
    as "a hillshade". Otherwise it is what the last informative label names.
    """
    names = [name for label in band.labels if (name := quantity_named_in(label, quantity))]
    names_only_quantities = all(
        content == quantity.name or not content.startswith("a ") for content in names
    )
    return (
        quantity.name
        if quantity.name in names and names_only_quantities
        else next(iter(names[::-1]), None)
    )


def _choose_band(reader: RasterReader, quantity: RasterQuantity) -> int:
    """Return the index of the band that is labelled as `quantity`, or by default the first.

    Raise WrongQuantityError for a series of maps, such as by time, or if several variables fit.
    """
    meanings = [_labelled_quantity(band, quantity) for band in reader.bands]
    candidates = [index for index, meaning in enumerate(meanings) if meaning == quantity.name]
    exact_label = CONDUCTIVITY.name if quantity.classes is not None else quantity.name
    if exact_matches := [
        index for index, band in enumerate(reader.bands) if exact_label in band.labels[:1]
    ]:
        candidates = exact_matches
    elif not candidates and reader.has_variables and not reader.is_own_output:
        candidates = [index for index, meaning in enumerate(meanings) if meaning is None]
    band = reader.bands[candidates[0] if candidates else 0]
    dated_labels = {
        other_band.labels
        for other_band in reader.bands
        if re.search(_YEAR_PATTERN, str(other_band.labels))
    }
    if band.stack_dimension or (
        len(dated_labels) == len(reader.bands) > 1 and len(set(meanings)) == 1
    ):
        raise WrongQuantityError(
            reader.name, f"it is a stack of maps by {band.stack_dimension or 'time'}", "select one"
        )
    if len(candidates) > 1:
        names = format_first_few([reader.bands[index].labels[0] for index in candidates])
        if reader.has_variables:
            raise WrongQuantityError(
                reader.name, f"its variables {names} could each be {quantity.name}", "select one"
            )
        reader.notes.append(f"Of the bands {names} of {reader.name}, the first was read.")
    return candidates[0] if candidates else 0


def _find_permittivity_band(reader: RasterReader, conductivity_index: int) -> int | None:
    """Return the index of the band that is labelled as permittivity, or None if there is none.

    If conductivity is the first band, a second band with no informative label is also accepted.
    """
    meanings = [_labelled_quantity(band, PERMITTIVITY) for band in reader.bands]
    if PERMITTIVITY.name in meanings:
        return meanings.index(PERMITTIVITY.name)
    if conductivity_index == 0 and meanings[1:2] == [None] and not reader.has_variables:
        return 1
    return None


def _resolve_unit(
    reader: RasterReader, band: RasterBand, quantity: RasterQuantity, user_unit: Unit | None
) -> Unit | None:
    """Return a band's unit, from its metadata, its labels or `user_unit`; None if none is given.

    Raise InputError if the unit belongs to another quantity, or if a unit of conductivity
    contradicts `user_unit`.
    """
    parse_unit = quantity.parse_unit
    name = reader.name
    stated_unit = parse_unit(band.unit) if parse_unit else None
    # Where a band has no unit, GDAL reports that of the vertical CRS.
    is_from_crs = reader.vertical_crs_unit and band.unit == reader.vertical_crs_unit.name
    if not stated_unit and not is_from_crs and band.unit.lower() not in _NO_UNIT_LABELS:
        if is_unit_of_other_quantity(band.unit, quantity):
            label = f"{band.labels[0]} " if band.labels else ""
            raise WrongQuantityError(
                name, f"it holds {label}values in {band.unit}", f"give a raster of {quantity.name}"
            )
        if parse_unit and not user_unit and not (quantity is HEIGHTS and reader.vertical_crs_unit):
            reader.notes.append(
                f"The unit of {name}, {band.unit!r}, is unknown, and was taken as "
                f"{quantity.default_unit}."
            )
    if parse_unit and not stated_unit:
        stated_unit = next(filter(None, map(parse_unit, _unit_phrases(band, quantity))), None)
    if quantity is HEIGHTS:
        return _resolve_height_unit(reader, band, stated_unit)
    if quantity is POPULATION:  # a density is often labelled plain "people"
        return (
            stated_unit
            if stated_unit and stated_unit.name == "per-km2"
            else user_unit or stated_unit
        )
    if user_unit and stated_unit and not user_unit.is_equivalent(stated_unit):
        raise InputError(
            f"{name}: it says {stated_unit.name}, but conductivity_unit is {user_unit.name}; "
            "leave that setting out"
        )
    if (
        quantity is CONDUCTIVITY
        and not (user_unit or stated_unit)
        and "resistiv" in str(band.labels).lower()
    ):
        raise InputError(
            f"{name}: its resistivity has no unit; give conductivity_unit, such as ohm.m"
        )
    return user_unit or stated_unit


def _unit_phrases(band: RasterBand, quantity: RasterQuantity) -> list[str]:
    """Return the parts of a band's labels that may state its unit.

    For heights, a length after a number is left out: in `DEM 1 km` it is the size of a cell.
    """
    if quantity is not HEIGHTS:
        return list(band.labels)
    matches = (
        re.search(r"(?:[(\[_]|\bin )([a-z .]+)[)\]]?$", label.lower()) for label in band.labels
    )
    return [match[1] for match in matches if match and not re.search(r"\d_[a-z]+$", match.string)]


def _resolve_height_unit(
    reader: RasterReader, band: RasterBand, stated_unit: Unit | None
) -> Unit | None:
    """Return the unit of heights from the vertical CRS or the band, or None if neither has one.

    The unit of a band of depths has a negative factor.
    """
    vertical = reader.vertical_crs_unit
    crs = reader.grid.crs
    if vertical and stated_unit and not stated_unit.is_equivalent(Unit("", abs(vertical.factor))):
        raise InputError(
            f"{reader.name}: its band is in {stated_unit.name} but its vertical CRS is in "
            f"{vertical.name}; correct one of them"
        )
    unit = vertical or stated_unit
    if band.is_depth:
        return Unit("depth", -abs(unit.factor) if unit else -1.0)
    if not unit and crs.is_projected and 0.0003 < crs_unit_km(crs) < 0.00031:
        reader.notes.append(
            f"{reader.name} is laid out in feet, but gives its heights no unit, so they were "
            "taken as metres. If they are feet, set the band's unit to ft."
        )
    return unit


def _check_band_content(
    reader: RasterReader, index: int, quantity: RasterQuantity, unit: Unit | None
) -> None:
    """Raise WrongQuantityError if band `index` evidently holds something other than `quantity`.

    The evidence is its data type, labels, colours, file name and values. Weaker evidence only
    adds a note to the reader.
    """
    band = reader.bands[index]
    name = reader.name
    remedy = f"give a raster of {quantity.name}"
    if not re.match("u?int|float|bool", band.dtype):
        raise WrongQuantityError(name, f"its values are {band.dtype}, not real numbers", remedy)
    if quantity.classes is not None:
        if reader.is_colour_image:
            reader.notes.append(f"{name} is a colour picture; its red band was taken as the class.")
        return
    meaning = _labelled_quantity(band, quantity)
    if meaning not in (None, quantity.name):
        raise WrongQuantityError(name, f"its band {band.labels[0]!r} is {meaning}", remedy)
    if not meaning and reader.is_own_output:
        raise WrongQuantityError(name, "it is a result of this program", remedy)
    if reader.is_colour_image:
        if quantity is HEIGHTS:
            remedy += ", or if it is Terrain-RGB set its tag encoding to mapbox or terrarium"
        raise WrongQuantityError(name, "it is a colour picture", remedy)
    if unit or (band.scale, band.offset) != (1, 0):
        return
    if reader.has_palette:
        remedy = "give a legend for its classes" if quantity is CONDUCTIVITY else remedy
        raise WrongQuantityError(name, "it has a colour palette", f"{remedy}, or state its unit")
    named_content = None if meaning else quantity_named_in(Path(name).stem, quantity)
    if band.dtype in ("uint8", "bool") or named_content == "a hillshade":
        if cause := _detect_hillshade_or_mask(reader, index, quantity, named_content):
            raise WrongQuantityError(name, cause, f"{remedy}, or state its unit")
        if quantity is HEIGHTS and named_content != "a hillshade":
            reader.notes.append(f"{name} holds bytes with no unit, which were taken as metres.")
    if named_content not in (None, quantity.name):
        reader.notes.append(
            f"The name of {name} says {named_content}, but the raster was read as {quantity.name}."
        )


def _detect_hillshade_or_mask(
    reader: RasterReader, index: int, quantity: RasterQuantity, named_content: str | None
) -> str | None:
    """Return the reason why a band seems to be a hillshade or a mask, or None if it does not.

    `named_content` is what the file's name says that it holds. Only the central 512 × 512 cells
    are examined.
    """
    rows, columns = (min(side, 512) for side in reader.grid.shape)
    top = (reader.grid.rows - rows) // 2
    left = (reader.grid.columns - columns) // 2
    cells = reader.read([index], Window(left, top, columns, rows), (rows, columns))
    cells = cells[(cells > 0) & ~np.isin(cells, reader.bands[index].nodata)]
    if cells.max(initial=0) > 255:
        return None
    if named_content == "a hillshade" or (named_content == "a mask" and quantity is HEIGHTS):
        return f"its name and its values are those of {named_content}"
    if quantity is not POPULATION and cells.size and int(np.median(cells)) in _FLAT_HILLSHADE_RANGE:
        return "its 8-bit values, about 180, are those of a hillshade"
    return None
