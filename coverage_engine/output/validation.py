"""Check a user's Dataset, and convert it to the form that the writers need.

The user may have selected, masked or reprojected a result. Totals that are then no longer correct
are removed, with a warning. A Dataset that no writer can handle is rejected.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from coverage_engine.core import cf_units, checks, content_record, notes
from coverage_engine.core.content_record import ContentRecord, checksum
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.output import result_extraction, result_kinds

_TABLE_DIMENSIONS = (
    "station", "outline", "town", "limit", "check", "channel", "interferer", "record", "window",
    "section",
)  # fmt: skip
_REQUIRED_COLUMNS = {"station": ("name", "lat", "lon"), "outline": ("geometry",)}
"""Without these columns, a table cannot be placed on a map."""
_COUNTED_DIMENSIONS = ("station", "limit", "interferer", "record", "reading", "window")
"""The dimensions whose rows all contribute to the totals. Towns and outlines do not."""
_AREA_TOTAL_SUFFIXES = ("_km2", "population", "population_lost", "reaches_edge", "dominant_percent")
_OTHER_TOTALS = (
    "equal_area_range_nm", "greatest_range_nm", "cost_db", "greatest_rise_db", "mean_error_db",
    "rms_error_db", "mean_error_us", "rms_error_us", "bias_db", "spread_db", "slow_spread_db",
    "fast_spread_db", "measured_emrp_kw",
)  # fmt: skip
_NIGHT_LIMIT_TOTALS = "night_limit_mv_m", "rss25_mv_m", "allowed_term_mv_m"
_ALL_BEARINGS_DEG = np.arange(360)


@dataclass(frozen=True)
class ValidatedResult:
    """A result that is ready for the writers.

    Attributes
    ----------
    dataset
        The result. Its table columns are one-dimensional data variables, and any totals in it are
        correct.
    kind
        The kind of result, as a key of `result_kinds.KINDS`.
    change
        A clause that says how the result was changed after it was made, or "" if it was not.
    """

    dataset: xr.Dataset
    kind: str
    change: str = ""

    def drop_partial_bearings(self) -> "ValidatedResult":
        """Return the result without its values by bearing, unless all 360 degrees are present.

        This is for formats that need every bearing. A warning is added if values are dropped.
        """
        dataset = self.dataset
        is_mapped = "x" in dataset.dims and "bearing" in dataset.dims
        if not is_mapped or np.array_equal(dataset["bearing"].values, _ALL_BEARINGS_DEG):
            return self
        note = "Only some bearings were selected, so the values by bearing are left out."
        return replace(self, dataset=_add_warning(dataset.drop_dims("bearing"), note))

    @contextmanager
    def report_missing_data(self, output_name: str) -> Iterator[None]:
        """Turn a writer's failure into an InputError if the user has changed the result.

        The likely cause is then that a selection removed something that the writer needs.
        `output_name` describes the output in the message.
        """
        try:
            yield
        except (LookupError, AttributeError, ValueError, ZeroDivisionError) as error:
            if isinstance(error, InputError) or not self.change:
                raise
            raise InputError(
                f"{output_name} needs more of this {self.kind}: {self.change}; use the whole "
                "result, or save this part as .nc"
            ) from error


def validate_result(result: object) -> ValidatedResult:
    """Convert a Dataset or a DataArray to the form that the writers need.

    The user's object is not modified. If the maps or rows of a study differ from its content
    record, its totals are removed and a warning is added.

    Raises
    ------
    InputError
        If the object is not a result of this library, a selection left it empty, or its tables were
        broadcast against its maps.
    """
    dataset = _as_dataset(result)
    recorded = ContentRecord.from_attributes(dataset.attrs)
    dataset = _move_tables_to_data_vars(_restore_single_row_tables(dataset, recorded))
    kind = result_kinds.detect_kind(dataset)
    _check_dimensions(dataset, kind)
    incomplete = _incomplete_tables(dataset)
    dataset = dataset.drop_dims(incomplete)
    change = (
        _describe_change(recorded, dataset) if recorded else _infer_change_without_record(dataset)
    )
    if incomplete and not change:
        note = f"The {incomplete[0]} table lacks some of its columns, and is left out."
        dataset = _add_warning(dataset, note)
    if change:
        dataset = _drop_totals(dataset, change)
    if "study" in dataset.attrs and {"x", "y"} & _scalar_names(dataset):
        # A row or a point of a map is saved as one table, which cannot hold the other tables.
        dataset = dataset.drop_dims([*_TABLE_DIMENSIONS, "bearing"], errors="ignore")
    if not change and recorded and _has_lost_parts(recorded, dataset):
        change = "some of its parts were removed by a selection"
    return ValidatedResult(dataset, result_kinds.detect_kind(dataset), change)


def _as_dataset(result: object) -> xr.Dataset:
    """Return a shallow copy as a Dataset, with text attributes that UTF-8 can encode."""
    if isinstance(result, xr.DataArray):
        name = result.name or "value"
        # A column of a table comes with all the other columns as its coordinates.
        columns = [key for key in result.coords if key == name or _is_data_coordinate(key, result)]
        result = result.drop_vars(columns).to_dataset(name=name)
    if not isinstance(result, xr.Dataset):
        raise InputError(f"a result of this library is needed, not {checks.short_repr(result)}")
    texts = {
        key: result_extraction.sanitise_utf8(value)
        for key, value in result.attrs.items()
        if isinstance(value, str)
    }
    dataset = result.assign_attrs(texts)
    if "spatial_ref" in dataset.data_vars:  # as when xarray opens a saved NetCDF file
        dataset = dataset.set_coords("spatial_ref")
    for variable in dataset.variables.values():
        variable.attrs = cf_units.from_file(variable.attrs)
    return dataset


def _is_data_coordinate(name: Hashable, data: xr.Dataset | xr.DataArray) -> bool:
    """Return whether a coordinate holds data: a table column, or values by bearing."""
    table, _, column = str(name).partition("_")
    if column and table in _TABLE_DIMENSIONS:
        return True
    return "bearing" in data[name].dims and result_extraction.is_bearing_variable(name)


def _scalar_names(dataset: xr.Dataset) -> set[Hashable]:
    """Return the names of the variables with no dimensions, as left by selecting one row."""
    return {name for name, variable in dataset.variables.items() if not variable.ndim}


def _restore_single_row_tables(dataset: xr.Dataset, recorded: ContentRecord | None) -> xr.Dataset:
    """Rebuild one-row tables from the scalars that a selection like `isel(station=0)` leaves."""
    if "study" not in dataset.attrs:
        return dataset
    for dim in (*_TABLE_DIMENSIONS, "bearing"):
        if dim in dataset.dims:
            continue
        scalars = _scalar_names(dataset)
        if dim == "bearing":
            names = [
                name for name in dataset.variables if result_extraction.is_bearing_variable(name)
            ]
        else:
            names = [name for name in dataset.variables if str(name).startswith(f"{dim}_")]
            names = [name for name in names if name in scalars]
        if not names or (dim == "bearing" and dim not in scalars):
            continue
        if dim == "station" and recorded:
            names += [name for name in recorded.by_station if name in dataset]
        number = dataset[dim].item() if dim in scalars else 1
        rows = {}
        for name in names:
            variable = dataset.variables[name]
            dims = (*variable.dims, dim) if dim == "bearing" else (dim, *variable.dims)
            rows[name] = variable.set_dims(dims).copy()
        order = [name for name in dataset.variables if name != dim]
        dataset = dataset.drop_vars([dim, *names], errors="ignore")
        dataset = dataset.assign(rows).assign_coords({dim: [number]})
        dataset = _reorder_variables(dataset, [dim, *order])
    return dataset


def _reorder_variables(dataset: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
    """Return the variables in the order of `names`. The first table is a study's main table."""
    ordered = dataset.reset_coords()[names]
    return ordered.set_coords([name for name in names if name in dataset.coords])


def _move_tables_to_data_vars(dataset: xr.Dataset) -> xr.Dataset:
    """Convert table columns from coordinates to data variables, which is the layout in files."""
    is_study = "study" in dataset.attrs
    names = [
        name
        for name in dataset.coords
        if name not in dataset.xindexes
        and (
            _is_data_coordinate(name, dataset)
            or (is_study and result_extraction.is_table_column(name, dataset))
        )
    ]
    dataset = dataset.reset_coords(names)
    for variable in dataset.variables.values():
        variable.encoding.pop("coordinates", None)
    return dataset


def _check_dimensions(dataset: xr.Dataset, kind: str) -> None:
    """Raise InputError if a result is empty, or its maps and tables were broadcast together."""
    for dim in ("x", "y", *result_kinds.KINDS[kind].dims - set(_TABLE_DIMENSIONS)):
        if dataset.sizes.get(dim) == 0:
            raise InputError(
                f"the selection left nothing along {dim}; check the order of the slice's ends, "
                "since y usually runs from north to south"
            )
    is_mapped = {"x", "y"} <= dataset.sizes.keys()
    if "study" not in dataset.attrs:
        return
    for name, variable in dataset.data_vars.variables.items():
        table, _, column = str(name).partition("_")
        is_spread_column = bool(column) and table in _TABLE_DIMENSIONS and variable.ndim > 1
        is_spread_map = is_mapped and "x" in variable.dims and variable.ndim > 2
        if is_spread_column or (is_spread_map and name in result_kinds.PLOTTED_VARIABLES):
            dims = ", ".join(map(str, variable.dims))
            raise InputError(
                f"{name} has the dimensions {dims}, probably because where or concat combined a "
                "table with other data; select rows with sel or isel, and open saved studies with "
                "ce.read"
            )


def _incomplete_tables(dataset: xr.Dataset) -> list[str]:
    """Return the tables that lack required columns, as after subtracting one study from another."""
    if "x" not in dataset.dims or "study" not in dataset.attrs:
        return []
    return [
        table
        for table, columns in _REQUIRED_COLUMNS.items()
        if dataset.sizes.get(table) and any(f"{table}_{name}" not in dataset for name in columns)
    ]


def _describe_change(recorded: ContentRecord, dataset: xr.Dataset) -> str:
    """Return a clause that says which change made the totals incorrect, or "" if none did."""
    for dim in ("x", "y"):
        is_present = dim in dataset.variables
        if dim in recorded.sizes and is_present and dataset[dim].size != recorded.sizes[dim]:
            return "its map was cropped, thinned or reprojected"
    for dim in _COUNTED_DIMENSIONS:
        if dim in recorded.sizes and dataset.sizes.get(dim) not in (None, recorded.sizes[dim]):
            return f"only a selection of its {dim}s is here"
    for name, expected in recorded.checksums.items():
        if name in dataset:
            values = dataset.variables[name].values
            if values.dtype.kind not in "biuf" or checksum(values) != expected:
                return "its values were masked or changed"
    return ""


def _infer_change_without_record(dataset: xr.Dataset) -> str:
    """Return a clause that says which rows were selected from a study with no content record.

    An old file that was opened with xarray has no record. A selection then shows only as gaps in
    the row numbers. Return "" if there are no gaps.
    """
    if "study" not in dataset.attrs or not _total_attribute_names(dataset):
        return ""
    for dim in set(_COUNTED_DIMENSIONS) & set(map(str, dataset.xindexes)):
        numbers = dataset[dim].values
        if numbers.dtype.kind in "iu" and numbers.max(initial=0) > numbers.size:
            return f"only a selection of its {dim}s is here"
    return ""


def _has_lost_parts(recorded: ContentRecord, dataset: xr.Dataset) -> bool:
    """Return whether a selection removed any rows or maps, even if the totals are still correct."""
    has_all_rows = all(dataset.sizes.get(dim) == size for dim, size in recorded.sizes.items())
    return not has_all_rows or any(name not in dataset for name in recorded.checksums)


def _total_attribute_names(dataset: xr.Dataset) -> list[Hashable]:
    """Return the names of the attributes that are sums or means over the whole study."""
    total_names: tuple[str, ...] = _OTHER_TOTALS
    if "x" not in dataset.variables:
        total_names += _NIGHT_LIMIT_TOTALS
    return [
        key
        for key, value in dataset.attrs.items()
        if not isinstance(value, str)
        and (str(key).endswith(_AREA_TOTAL_SUFFIXES) or key in total_names)
    ]


def _drop_totals(dataset: xr.Dataset, change: str) -> xr.Dataset:
    """Return the result without the totals that `change` made incorrect, and with a warning."""
    recorded = ContentRecord.from_attributes(dataset.attrs)
    if recorded and _describe_change(replace(recorded, sizes={}), dataset):
        # The maps are not those on which each station's and each outline's area was measured.
        measured = [
            name
            for name in map(str, dataset.data_vars)
            if name.startswith(("station_", "outline_")) and name.endswith(_AREA_TOTAL_SUFFIXES)
        ]
        dataset = dataset.drop_vars(measured)
    stale = {*_total_attribute_names(dataset), content_record.CONTENTS_ATTRIBUTE}
    dataset = dataset.copy()
    dataset.attrs = {key: value for key, value in dataset.attrs.items() if key not in stale}
    note = (
        f"This result was changed after the study was made: {change}. The study's totals are left "
        "out. Any remaining tables, outlines, ranges and verdict come from the whole study."
    )
    return _add_warning(dataset, note)


def _add_warning(dataset: xr.Dataset, text: str) -> xr.Dataset:
    """Announce a warning, and return the result with that warning as its first note."""
    announce(text)
    all_notes = [notes.Note(text), *notes.from_attributes(dataset.attrs)]
    return dataset.assign_attrs(notes.to_attributes(all_notes))
