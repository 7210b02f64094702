"""Write tables as an Excel workbook. Text is always stored as text, never as a formula."""

import datetime
import io
import math
import tempfile
import traceback
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.output import formatting, result_extraction
from coverage_engine.settings.presentation import Presentation

MAX_ROWS = 1_048_575
SheetContents = tuple[Sequence[str], Iterable[Sequence[Any]]]
"""The column headings and the rows of one sheet."""
_BOOLEAN_TYPES = (bool, np.bool_)
_NUMBER_TYPES = (float, int, np.number)
_MULTILINE_ATTRIBUTES = "assumptions", "unconfirmed_values", "unchecked", "credits"


def check_row_count(count: int, remedy: str = "save this result as .csv or .nc") -> None:
    """Raise InputError if a table with `count` rows does not fit on a sheet."""
    if count > MAX_ROWS:
        raise InputError(
            f"a workbook holds at most {MAX_ROWS:,} rows, and this one needs {count:,}; {remedy}"
        )


def check_fits(result: xr.Dataset) -> None:
    """Raise InputError if a result has too many rows for a workbook."""
    check_row_count(max(_study_table_sizes(result), default=math.prod(result.sizes.values())))


def _study_table_sizes(result: xr.Dataset) -> list[int]:
    """Return the length of each table column of a study. Other results have none."""
    return [
        variable.size
        for name, variable in result.variables.items()
        if "study" in result.attrs and result_extraction.is_table_column(name, result)
    ]


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a workbook with a sheet for each table and an "About" sheet of totals and notes."""
    check_fits(result)
    omissions = []
    if not _study_table_sizes(result):
        tables = {"Table": result_extraction.flatten_to_table(result)}
    else:
        tables = {
            f"{dim.capitalize()}s": table
            for dim, table in result_extraction.extract_tables(result).items()
        }
        if result.sizes.get("bearing", 0) * result.sizes.get("station", 1) > MAX_ROWS:
            note = "The values by bearing do not fit in a workbook; a .json or .nc file has them."
            announce(note)
            omissions.append(("assumptions", note))
        elif "bearing" in result.dims:
            tables["By bearing"] = formatting.bearing_table(result)
    sheets: dict[str, SheetContents] = {}
    for name, table in tables.items():
        table = formatting.display_table(table, result, presentation)
        sheets[name] = list(table), table.itertuples(index=False)
    about = [
        ("title", presentation.title or formatting.result_title(result)),
        *formatting.headline_totals(result, presentation),
        *omissions,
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
        for key, value in result_extraction.readable_attributes(result).items()
        if key not in _MULTILINE_ATTRIBUTES
    ]
    return encode_sheets(sheets | {"About": (("what", "value"), about)})


def encode_sheets(sheets: Mapping[str, SheetContents]) -> bytes:
    """Return a workbook from sheet contents by title. Headings are frozen and have filters."""
    buffer = io.BytesIO()
    # After a failure, xlsxwriter leaves its temporary files behind. They get their own folder.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            _build_workbook(sheets, buffer, folder)
        except (OSError, FileCreateError) as error:
            cause = error if isinstance(error, OSError) else error.args[0]
            # Release the unfinished archive now. It would fail if it were closed after the buffer.
            traceback.clear_frames(cause.__traceback__)
            reason = f"{cause.strerror} in the temporary folder {tempfile.gettempdir()}"
            raise OSError(cause.errno, reason) from None
    return buffer.getvalue()


def _build_workbook(
    sheets: Mapping[str, SheetContents], buffer: io.BytesIO, temporary_folder: str
) -> None:
    """Write a workbook to `buffer`. Its rows are kept in `temporary_folder` until the end."""
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, "tmpdir": temporary_folder}) as book:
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
            for last_row, row in enumerate(rows, 1):
                check_row_count(last_row)
                for column, value in enumerate(row):
                    _write_cell(sheet, last_row, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, last_row, max(len(headings) - 1, 0))


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """Write a value to a cell as a boolean, text or a number. NaN leaves the cell empty."""
    if isinstance(value, _BOOLEAN_TYPES):
        sheet.write_boolean(row, column, bool(value))
    elif not isinstance(value, _NUMBER_TYPES):
        text = result_extraction.sanitise_utf8(str(value))
        if text:
            if text.startswith("<r>"):  # xlsxwriter would treat this as rich-text markup
                text = f" {text}"
            sheet.write_string(row, column, text)
    elif math.isfinite(value):
        sheet.write_number(row, column, float(f"{value:.9g}"))
    elif not math.isnan(value):
        sheet.write_string(row, column, formatting.format_value(value))
