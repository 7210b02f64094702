"""Tables of ground constants, and legends that give the constants of each class in a map."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.conductivity.units import heading_keys_in_other_units, to_ms_m
from coverage_engine.earth.units import Unit
from coverage_engine.propagation.ground_wave.ground import (
    MAX_CONDUCTIVITY_MS_M,
    MAX_PERMITTIVITY,
    Ground,
)
from coverage_engine.settings.input_types import LegendLike
from coverage_engine.tables.named_columns import NamedTable, read_named_table
from coverage_engine.tables.table_reader import cell_text, format_first_few

_NUMBER_PATTERN = r"-?\d+(\.\d+)?(e[-+]\d+)?"

GROUND_COLUMNS = {
    "conductivity": "conductivity cond sigma σ gndcond groundconductivity",
    "permittivity": "permittivity relativepermittivity epsilon eps epsr epsilonr εr dielectric",
}
_DESCRIPTIVE_COLUMNS = (
    "type ground groundtype soil terrain landcover classname red green blue count"
)
OTHER_UNIT_HEADINGS = heading_keys_in_other_units(GROUND_COLUMNS["conductivity"])


def read_ground_table(
    path: PathLike,
    columns: Mapping[str, str],
    required: tuple[str, ...],
    example: str,
    unit: Unit | None = None,
    max_rows: int = 100_000,
) -> tuple[NamedTable, Real]:
    """Read a table, and return it with each row's conductivity (mS/m) and permittivity.

    A blank cell gives NaN. `columns` maps the name of each other column to its accepted headings,
    and `required` names those that must be present. `example` lists suitable headings for error
    messages. `unit` is the user's unit of conductivity, if any.
    """
    other_unit_column = "conductivity or resistivity"
    columns = {**columns, **GROUND_COLUMNS, other_unit_column: OTHER_UNIT_HEADINGS}
    named_table = read_named_table(
        existing_path(path), columns, required, example, max_rows, _DESCRIPTIVE_COLUMNS
    )
    value_column = next(
        (
            name
            for name in ("conductivity", other_unit_column)
            if name in named_table.column_indices
        ),
        None,
    )
    if value_column is None:
        raise InputError(f"{path}: it has no conductivity column; give it the headings {example}")
    if value_column != other_unit_column and other_unit_column in named_table.column_indices:
        unused = named_table.table.headings[named_table.column_indices[other_unit_column]]
        named_table.table.add_note(
            f"column {unused!r} was not used, because another gives the conductivity."
        )
    limits = {value_column: (1e-9, MAX_CONDUCTIVITY_MS_M), "permittivity": (1, MAX_PERMITTIVITY)}

    def read_constant(row: int, cells: list[object], name: str) -> float:
        if named_table.cell(cells, name) == "":
            return math.nan
        return named_table.read_number(row, cells, name, *limits[name])

    constants = np.array(
        [
            [read_constant(row, cells, name) for name in limits]
            for row, cells in named_table.table.rows
        ]
    )
    heading = named_table.table.headings[named_table.column_indices[value_column]]
    constants[:, 0] = to_ms_m(constants[:, 0], unit, heading, named_table.table.name)
    return named_table, constants


def _class_key(value: object) -> str:
    """Return a class code as a key that is the same for 3, 3.0 and "3", and ignores case."""
    try:
        return f"{float(str(value)):.7g}"
    except ValueError:
        return cell_text(value).strip().casefold()


class ClassLegend:
    """The ground constants of each class in a map, from a table file or a dict.

    A class that is listed without a conductivity means no data.
    """

    def __init__(self, legend: LegendLike, unit: Unit | None) -> None:
        self._constants: dict[str, tuple[float, float]] = {}
        if isinstance(legend, Mapping):
            for code, ground in legend.items():
                if ground is not None and not isinstance(ground, Ground):
                    value = checks.positive(f"class {code} of the legend", ground)
                    ground = Ground(unit.convert(value) if unit else value)
                self._constants[_class_key(code)] = (
                    (ground.conductivity_ms_m, ground.permittivity)
                    if ground
                    else (math.nan, math.nan)
                )
            return
        example = "class, conductivity_ms_m and, if wanted, permittivity"
        columns = {"class": "class code value id classid classcode dn"}
        named_table, grounds = read_ground_table(legend, columns, ("class",), example, unit)
        for (row, cells), constants in zip(named_table.table.rows, grounds, strict=True):
            code = _class_key(named_table.cell(cells, "class"))
            if code in self._constants or not code:
                named_table.table.add_problem(
                    row,
                    named_table.column_indices["class"],
                    "the class is blank or repeated; give each class one row",
                )
            self._constants[code] = tuple(constants)
        named_table.report_problems_and_notes()

    @property
    def numeric_codes(self) -> frozenset[float]:
        """The class codes that are numbers."""
        return frozenset(
            float(key) for key in self._constants if re.fullmatch(_NUMBER_PATTERN, key)
        )

    def constants_for(self, classes: Any, name: str) -> Real:
        """Return a row of conductivity (mS/m) and permittivity for each code in `classes`.

        Raise InputError, naming the map `name`, if a code is not in the legend.
        """
        keys = [_class_key(code) for code in classes]
        if missing := [key for key in keys if key not in self._constants]:
            raise InputError(
                f"{name}: the legend lacks its classes {format_first_few(missing)}; "
                "add them to the legend"
            )
        return np.array([self._constants[key] for key in keys]).reshape(-1, 2)
