"""Write tables as an Excel workbook. Text is always stored as text, never as a formula."""

import datetime
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
import xlsxwriter

from coverage_engine.core.errors import InputError
from coverage_engine.output import formatting, result_parts
from coverage_engine.settings.presentation import Presentation

MAX_ROWS = 1_048_575
SheetContents = tuple[Sequence[str], Iterable[Sequence[Any]]]
"""The column headings and the rows of one sheet."""
_BOOLEAN_TYPES = (bool, np.bool_)
_NUMBER_TYPES = (float, int, np.number)
_MULTILINE_ATTRIBUTES = "assumptions", "unconfirmed_values", "unchecked", "credits"


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a workbook with a sheet for each table and an "About" sheet of totals and notes."""
    tables = {
        f"{dim.capitalize()}s": table for dim, table in result_parts.extract_tables(result).items()
    }
    if "study" not in result.attrs or not tables:
        if max((variable.size for variable in result.variables.values()), default=0) > MAX_ROWS:
            raise InputError(
                f"a workbook holds at most {MAX_ROWS:,} rows; save this result as .csv"
            )
        tables = {"Table": result_parts.flatten_to_table(result)}
    elif "bearing" in result.dims and 360 * result.sizes.get("station", 1) <= MAX_ROWS:
        tables["By bearing"] = formatting.bearing_table(result)
    sheets: dict[str, SheetContents] = {}
    for name, table in tables.items():
        table = formatting.display_table(table, result, presentation)
        sheets[name] = list(table), table.itertuples(index=False)
    about = [
        ("title", presentation.title or formatting.result_title(result)),
        *formatting.headline_totals(result, presentation),
    ]
    about += [
        (key, line)
        for key in _MULTILINE_ATTRIBUTES
        for line in result.attrs.get(key, "").splitlines()
    ]
    about += [
        formatting.to_display_units(key, value, result, presentation)
        if not isinstance(value, str)
        else (key, value)
        for key, value in result_parts.readable_attributes(result).items()
        if key not in _MULTILINE_ATTRIBUTES
    ]
    return encode_sheets(sheets | {"About": (("what", "value"), about)})


def encode_sheets(sheets: Mapping[str, SheetContents]) -> bytes:
    """Return a workbook from sheet contents by title. Headings are frozen and have filters."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        # A fixed date makes the file identical each time that it is written.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True, "bottom": 1})
        integer_format = book.add_format({"num_format": "#,##0"})
        one_decimal_format = book.add_format({"num_format": "#,##0.0"})
        for title, (headings, rows) in sheets.items():
            sheet = book.add_worksheet(title)
            last_row = 0
            for column, name in enumerate(headings):
                is_long = name.endswith(("name", "rule", "finding", "what", "value", "error"))
                if "population" in name:
                    cell_format = integer_format
                elif name.endswith(formatting.ONE_DECIMAL_SUFFIXES):
                    cell_format = one_decimal_format
                else:
                    cell_format = None
                sheet.set_column(
                    column, column, 42 if is_long else max(len(name) + 4, 11), cell_format
                )
                sheet.write_string(0, column, name, bold)
            for last_row, row in enumerate(islice(rows, MAX_ROWS), 1):
                for column, value in enumerate(row):
                    _write_cell(sheet, last_row, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, last_row, max(len(headings) - 1, 0))
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """Write a value to a cell as a boolean, text or a number. NaN leaves the cell empty."""
    if isinstance(value, _BOOLEAN_TYPES):
        sheet.write_boolean(row, column, bool(value))
    elif not isinstance(value, _NUMBER_TYPES):
        text = result_parts.sanitise_utf8(str(value))
        if text:
            if text.startswith("<r>"):  # xlsxwriter would treat this as rich-text markup
                text = f" {text}"
            sheet.write_string(row, column, text)
    elif math.isfinite(value):
        sheet.write_number(row, column, float(f"{value:.9g}"))
    elif not math.isnan(value):
        sheet.write_string(row, column, formatting.format_value(value))
