"""The reader for a user's table of the ionosphere's reflection coefficient."""

import math

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.propagation.wave_hop.ionospheric_reflection import (
    EPOCH_SUNSPOTS,
    ReflectionChart,
)
from coverage_engine.tables.named_columns import read_named_table

_COLUMNS = {
    "sunspot_number": "sunspotnumber sunspots ssn solarepoch epoch",
    "cos_zenith": "coszenith coschi",
    "f_cos_i_khz": "fcosi effectivefrequency",
    "log10_r": "log10r logr",
    "r": "r reflection reflectioncoefficient",
}
_EXAMPLE_HEADINGS = "cos_zenith, f_cos_i_khz and log10_r"
_MAX_ROWS = 20_000


def read_reflection_chart(path: PathLike) -> ReflectionChart:
    """Read a table of reflection coefficients from a file.

    It needs one row for each combination of `cos_zenith` and `f_cos_i_khz`, with `log10_r` or `r`.
    An optional column gives the sunspot number or the solar epoch (min, medium or max).
    """
    path = existing_path(path)
    chart_table = read_named_table(
        path, _COLUMNS, ("cos_zenith", "f_cos_i_khz"), _EXAMPLE_HEADINGS, _MAX_ROWS
    )
    if not chart_table.column_indices.keys() & {"log10_r", "r"}:
        raise InputError(
            f"{path}: the table has no log10_r or r column; "
            f"give it the headings {_EXAMPLE_HEADINGS}"
        )

    if chart_table.units["f_cos_i_khz"] not in ("", "khz"):
        heading = chart_table.table.headings[chart_table.column_indices["f_cos_i_khz"]]
        raise InputError(f"{path}: give the column {heading!r} in kHz")
    if chart_table.column_indices.keys() >= {"log10_r", "r"}:
        heading = chart_table.table.headings[chart_table.column_indices["r"]]
        chart_table.table.add_note(f"column {heading!r} was not used, because log10_r is given.")

    def parse_row(row: int, cells: list[object]) -> list[float]:
        """Return one row's sunspot number, cos χ, f cos i in kHz and log10 R."""
        sunspots = EPOCH_SUNSPOTS.get(
            str(chart_table.cell(cells, "sunspot_number")).strip().lower(), 0.0
        )
        if not sunspots and "sunspot_number" in chart_table.column_indices:
            sunspots = chart_table.read_number(row, cells, "sunspot_number", 0, 300)
        return [
            sunspots,
            chart_table.read_number(row, cells, "cos_zenith", -1, 1),
            chart_table.read_number(row, cells, "f_cos_i_khz", 0, 2000),
            chart_table.read_number(row, cells, "log10_r", -20, 0)
            if "log10_r" in chart_table.column_indices
            else math.log10(chart_table.read_number(row, cells, "r", 1e-20, 1)),
        ]

    axes, values = chart_table.to_grid(
        list(_COLUMNS)[:3], [parse_row(*row) for row in chart_table.table.rows]
    )
    return ReflectionChart(axes[0], axes[1], axes[2], values)
