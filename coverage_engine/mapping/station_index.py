"""An xarray index that selects stations by number or by name."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from coverage_engine.tables.table_reader import format_first_few


class _AlignsWithDefaultIndex(type):
    """Makes an index class compare equal to the class of xarray's default index.

    xarray aligns two coordinates only if their indexes have equal classes. Without this, a result
    could not be combined with one that `xarray.open_dataset` opened, or with a user's own array.
    """

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is PandasIndex

    def __hash__(cls) -> int:
        return hash(PandasIndex)


class StationIndex(xr.Index, metaclass=_AlignsWithDefaultIndex):
    """The default index of the stations' numbers, which also accepts their names in `sel`.

    A name that several stations have selects all of them.

    Parameters
    ----------
    numbers
        The default index.
    names
        The name of each number. It may hold numbers that a selection has removed.
    """

    def __init__(self, numbers: PandasIndex, names: Mapping[Any, str]) -> None:
        self._numbers = numbers
        self._names = names

    # The default index reads these three attributes of an index that it is joined with.

    @property
    def index(self) -> pd.Index:
        """The stations' numbers."""
        return self._numbers.index

    @property
    def dim(self) -> Hashable:
        """The name of the dimension."""
        return self._numbers.dim

    @property
    def coord_dtype(self) -> Any:
        """The type of the numbers."""
        return self._numbers.coord_dtype

    @classmethod
    def from_variables(
        cls, variables: Mapping[Any, xr.Variable], *, options: Mapping[str, Any]
    ) -> Self:
        """Index a coordinate of numbers. The option `names` has a name for each of them."""
        numbers = PandasIndex.from_variables(variables, options={})
        names = dict(zip(numbers.index.tolist(), options.get("names", ()), strict=False))
        return cls(numbers, names)

    def create_variables(self, variables: Mapping[Any, xr.Variable] | None = None) -> Any:
        """Return the coordinate variable of the stations' numbers."""
        return self._numbers.create_variables(variables)

    def to_pandas_index(self) -> pd.Index:
        """Return the stations' numbers as a pandas index."""
        return self.index

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        """Select by numbers or names: one, a list, an array or a slice."""
        numbered = {key: self._names_to_numbers(label) for key, label in labels.items()}
        return self._numbers.sel(numbered, method=method, tolerance=tolerance)

    def _names_to_numbers(self, label: Any) -> Any:
        """Return a label for `sel` with station numbers in place of any names."""
        if isinstance(label, slice):
            start = self._numbers_for_name(label.start)[0]
            stop = self._numbers_for_name(label.stop)[-1]
            return slice(start, stop, label.step)
        if np.asarray(label).dtype.kind not in "OUT":
            return label
        requested = np.asarray(label, dtype=object)
        numbers = [number for item in requested.flat for number in self._numbers_for_name(item)]
        if len(numbers) != requested.size:
            return numbers
        shaped = np.array(numbers, dtype=self.coord_dtype).reshape(requested.shape)
        if isinstance(label, xr.DataArray):
            return label.copy(data=shaped).drop_vars([self.dim], errors="ignore")
        return label.copy(data=shaped) if isinstance(label, xr.Variable) else shaped

    def _numbers_for_name(self, label: Any) -> list[Any]:
        """Return the numbers of the stations named `label`, or `[label]` if it is not text."""
        if not isinstance(label, str):
            return [label]
        present = {number: self._names.get(number, "") for number in self.index.tolist()}
        numbers = [number for number, name in present.items() if name == label]
        if not numbers:
            listing = format_first_few([repr(name) for name in present.values()], 10)
            raise KeyError(f"no station is named {label!r}; the names are {listing}")
        return numbers

    def isel(self, indexers: Mapping[Any, Any]) -> Self | None:
        """Return the index at some positions, or None if the selection removes the dimension."""
        numbers = self._numbers.isel(indexers)
        return None if numbers is None else type(self)(numbers, self._names)

    def equals(self, other: xr.Index, *, exclude: frozenset[Hashable] | None = None) -> bool:
        """Return whether another index has the same numbers."""
        return bool(self._numbers.equals(_unwrap_index(other)))

    def join(self, other: xr.Index, how: Any = "inner") -> Any:
        """Return the intersection or the union of two indexes, as `how` specifies."""
        numbers = _unwrap_index(self).join(_unwrap_index(other), how)
        return StationIndex(numbers, _merge_names([self, other]))

    def reindex_like(
        self, other: xr.Index, method: Any = None, tolerance: Any = None
    ) -> dict[Hashable, Any]:
        """Return the position in this index of each number of `other`."""
        return self._numbers.reindex_like(_unwrap_index(other), method, tolerance)

    @classmethod
    def concat(
        cls,
        indexes: Sequence[xr.Index],
        dim: Hashable,
        positions: Iterable[Iterable[int]] | None = None,
    ) -> Self:
        """Return the concatenation of several indexes."""
        numbers = PandasIndex.concat([_unwrap_index(index) for index in indexes], dim, positions)
        return cls(numbers, _merge_names(indexes))

    def roll(self, shifts: Mapping[Any, int]) -> Self:
        """Return the index with its numbers rotated by `shifts`."""
        return type(self)(self._numbers.roll(shifts), self._names)

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> Self:
        """Return the index with a new name for its coordinate or its dimension."""
        return type(self)(self._numbers.rename(name_dict, dims_dict), self._names)

    def __repr__(self) -> str:
        return f"StationIndex({self.index!r})"


def _unwrap_index(index: Any) -> Any:
    """Return the default index inside a StationIndex, or any other index unchanged."""
    return index._numbers if isinstance(index, StationIndex) else index


def _merge_names(indexes: Iterable[xr.Index]) -> dict[Any, str]:
    """Return the name of each number, except where two indexes give it different names."""
    names: dict[Any, str] = {}
    disputed = set()
    for index in indexes:
        if isinstance(index, StationIndex):
            for number, name in index._names.items():
                if names.setdefault(number, name) != name:
                    disputed.add(number)
    return {number: name for number, name in names.items() if number not in disputed}
