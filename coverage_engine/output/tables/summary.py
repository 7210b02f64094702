"""Write the tables and totals of a study as CSV or JSON."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.output import result_extraction
from coverage_engine.output.tables.csv_text import encode_csv_text
from coverage_engine.settings.presentation import Presentation

_FORMULA_PREFIXES = ("=", "+", "-", "@", "\t", "\r")


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a study as CSV or JSON, according to `suffix`.

    CSV holds only the first table. JSON holds the attributes, all tables and the values by bearing.
    """
    tables = result_extraction.extract_tables(result)
    if suffix == ".csv":
        table = next(iter(tables.values())).astype(object).map(format_csv_cell)
        return encode_csv_text(table.to_csv(index=False, lineterminator="\r\n"))
    document: dict[str, Any] = {
        key: None if isinstance(value, float) and not np.isfinite(value) else value
        for key, value in result_extraction.readable_attributes(result).items()
    }
    for key in document.keys() & {"assumptions", "unconfirmed_values", "unchecked", "credits"}:
        document[key] = document[key].splitlines()
    document |= {f"{dim}s": result_extraction.json_records(table) for dim, table in tables.items()}
    for name, variable in result.data_vars.items():
        if "bearing" in variable.dims:
            rows = document["stations"] if "station" in variable.dims else [document]
            for row, values in zip(
                rows, np.atleast_2d(variable.values).round(4).tolist(), strict=True
            ):
                row[f"{name}_by_degree"] = [
                    value if np.isfinite(value) else None for value in values
                ]
    return json.dumps(
        document, indent=1, ensure_ascii=False, default=lambda value: value.tolist()
    ).encode()


def format_csv_cell(value: Any) -> Any:
    """Return a value ready for CSV.

    A float gets nine significant figures, or an empty cell if it is not finite. Text that a
    spreadsheet would run as a formula gets a leading apostrophe.
    """
    if isinstance(value, float):
        return f"{value:.9g}" if math.isfinite(value) else ""
    is_formula = isinstance(value, str) and (
        value.startswith(_FORMULA_PREFIXES) or value.lstrip().startswith(_FORMULA_PREFIXES)
    )
    return f"'{value}" if is_formula else value
