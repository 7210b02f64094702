"""Tables as an Excel workbook, in which every name stays text."""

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
from coverage_engine.output import parts, wording
from coverage_engine.settings.presentation import Presentation

MOST_ROWS = 1_048_575
Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]
"""Headings, and rows."""
_TRUTHS, _NUMBERS = (bool, np.bool_), (float, int, np.number)
_TEXTS = "assumptions", "unconfirmed_values", "unchecked", "credits"


def encode(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """A sheet for each table, and one about the result."""
    tables = {f"{dim.capitalize()}s": each for dim, each in parts.tables(result).items()}
    if "study" not in result.attrs or not tables:
        if max((each.size for each in result.variables.values()), default=0) > MOST_ROWS:
            raise InputError(f"a workbook holds {MOST_ROWS:,} rows; save this result as .csv")
        tables = {"Table": parts.as_table(result)}
    elif "bearing" in result.dims and 360 * result.sizes.get("station", 1) <= MOST_ROWS:
        tables["By bearing"] = wording.by_bearing(result)
    sheets: dict[str, Sheet] = {}
    for name, table in tables.items():
        table = wording.shown(table, result, how)
        sheets[name] = list(table), table.itertuples(index=False)
    about = [("title", how.title or wording.result_title(result)), *wording.headlines(result, how)]
    about += [(key, line) for key in _TEXTS for line in result.attrs.get(key, "").splitlines()]
    about += [
        wording.converted(key, each, result, how) if not isinstance(each, str) else (key, each)
        for key, each in parts.readable_attributes(result).items()
        if key not in _TEXTS
    ]
    return of_sheets(sheets | {"About": (("what", "value"), about)})


def of_sheets(sheets: Mapping[str, Sheet]) -> bytes:
    """Each with its headings frozen, and a filter."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        book.set_properties(
            {"created": datetime.datetime(2000, 1, 1)}
        )  # so that a rerun is the same
        bold = book.add_format({"bold": True, "bottom": 1})
        whole, tenths = (book.add_format({"num_format": each}) for each in ("#,##0", "#,##0.0"))
        for title, (headings, rows) in sheets.items():
            sheet, last = book.add_worksheet(title), 0
            for column, name in enumerate(headings):
                is_long = name.endswith(("name", "rule", "finding", "what", "value", "error"))
                look = (
                    whole
                    if "population" in name
                    else tenths
                    if name.endswith(wording.ONE_PLACE)
                    else None
                )
                sheet.set_column(column, column, 42 if is_long else max(len(name) + 4, 11), look)
                sheet.write_string(0, column, name, bold)
            for last, row in enumerate(islice(rows, MOST_ROWS), 1):
                for column, value in enumerate(row):
                    _write(sheet, last, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, last, max(len(headings) - 1, 0))
    return buffer.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, _TRUTHS):
        sheet.write_boolean(row, column, bool(value))
    elif not isinstance(value, _NUMBERS):
        if text := parts.as_utf_8(str(value)):
            if text.startswith("<r>"):  # the library would take it for its own markup
                text = f" {text}"
            sheet.write_string(row, column, text)
    elif math.isfinite(value):
        sheet.write_number(row, column, float(f"{value:.9g}"))
    elif not math.isnan(value):
        sheet.write_string(row, column, wording.figure(value))
