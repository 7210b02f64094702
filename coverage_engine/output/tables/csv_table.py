"""Write a profile, a polar result or a family of curves as CSV."""

import xarray as xr

from coverage_engine.output.result_parts import flatten_to_table
from coverage_engine.output.tables.summary import format_csv_cell
from coverage_engine.settings.presentation import Presentation


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a result as CSV in UTF-8, with a row for each point."""
    table = flatten_to_table(result)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(format_csv_cell)
    table = table.astype(dict.fromkeys(table.select_dtypes(["number", "bool"]), float))
    rounded = table.round({name: 3 for name in table if name.endswith(("_db", "_dbuvm", "_m"))})
    return str(rounded.to_csv(index=False, float_format="%.8g", lineterminator="\n")).encode()
