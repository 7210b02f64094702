"""The internal result of a study, and its conversion to the Dataset that the user receives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import xarray as xr
from numpy.typing import NDArray

from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.mapping import dataset_layout, labels


class ResultTable(NamedTuple):
    """Rows that all have the same columns."""

    rows: Sequence[Mapping[str, Any]]
    columns: Iterable[str] = ()
    """The columns' names. Only a table that may have no rows needs them."""


@dataclass
class StudyResult:
    """The result of a study. Studies pass this to each other, and never a Dataset.

    Attributes
    ----------
    attributes
        The inputs and the totals, as texts and numbers. `study` is the name of the study.
    notes
        What the study assumed or left out.
    grid, maps
        The maps by name, all on one grid. A study without maps has no grid.
    tables
        The tables by name, such as "station". The first one is the study's main table.
    by_bearing
        Values for each whole degree. An array with two dimensions has a row for each station.
    bearing_labels
        Values for each whole degree that must stay with any of `by_bearing` that a user selects.
    series
        Values along other dimensions, by dimension and then by name, such as a survey's readings.
    kind
        The name by which the writers know the result: a key of `output.result_kinds.KINDS`.
    """

    attributes: dict[str, Any]
    notes: list[str]
    grid: Grid | None = None
    maps: dict[str, NDArray[Any]] = field(default_factory=dict)
    tables: dict[str, ResultTable] = field(default_factory=dict)
    by_bearing: dict[str, NDArray[Any]] = field(default_factory=dict)
    bearing_labels: dict[str, NDArray[Any]] = field(default_factory=dict)
    series: dict[str, dict[str, NDArray[Any]]] = field(default_factory=dict)
    kind: str = "study"

    def to_dataset(self, announce: bool = True) -> xr.Dataset:
        """Return the result as a Dataset. With `announce`, also show its notes to the user."""
        describe = labels.announced_attributes if announce else labels.silent_attributes
        attrs = describe(self.attributes, self.notes)
        variables: dict[str, xr.Variable] = {}
        for dim, arrays in self.series.items():
            variables |= labels.series_variables(dim, arrays)
        for name, table in self.tables.items():
            variables |= labels.table_variables(name, table.rows, table.columns)
        for name, values in self.by_bearing.items():
            variables |= labels.label_variables(
                {name: values}, ("station", "bearing")[-values.ndim :]
            )
        if self.by_bearing:
            variables |= labels.label_axis("bearing", labels.BEARINGS)
        if self.grid is None:
            dataset = xr.Dataset(variables, attrs=attrs)
        else:
            dataset = labels.grid_dataset(self.maps, self.grid, attrs).assign(variables)
        dataset = dataset.assign_coords(labels.label_variables(self.bearing_labels, ("bearing",)))
        dataset = dataset_layout.arrange_for_users(dataset)
        dataset.attrs |= dataset_layout.record_contents(dataset, self.kind).to_attributes()
        return dataset
