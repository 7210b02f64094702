"""Read zip files, including .xlsx and .ods workbooks, with limits on their unpacked size."""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.tables.xml_parser import parse_xml

ZIP_SIGNATURE = b"PK\x03\x04"
_MAX_MEMBERS = 10_000
_XLSX_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""")
_ODS_TABLE_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*)?/?>")
_ODS_REPEAT_COUNT = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,12})""")
_DAMAGED_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def member_names(raw: bytes) -> list[str]:
    """Return the names of the files in a zip, or an empty list if `raw` is not a valid zip."""
    try:
        return zipfile.ZipFile(io.BytesIO(raw)).namelist() if raw.startswith(ZIP_SIGNATURE) else []
    except _DAMAGED_ZIP_ERRORS:
        return []


def unpack(
    raw: bytes, path: Path, max_bytes: int, is_wanted: Callable[[str], object]
) -> dict[str, bytes]:
    """Return the contents, by name, of the files in a zip whose names `is_wanted` accepts.

    Raise InputError if the zip is damaged, or if those files are too many or exceed `max_bytes`.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        members = [member for member in archive.infolist() if is_wanted(member.filename)]
        if (
            sum(member.file_size for member in members) <= max_bytes
            and len(members) <= _MAX_MEMBERS
        ):
            # Reading only the declared size limits the memory if a member's header understates it.
            return {
                member.filename: archive.open(member).read(member.file_size + 1)
                for member in members
            }
    except _DAMAGED_ZIP_ERRORS:
        raise InputError(f"{path}: it is damaged or locked; save it again") from None
    raise InputError(f"{path}: it unpacks to over {max_bytes // 10**6} MB; split it")


def sheet_extents(parts: dict[str, bytes], path: Path) -> dict[str, tuple[int, int]]:
    """Return the numbers of the last filled row and column of each sheet, by sheet name.

    `parts` holds the unpacked files of an .xlsx or .ods workbook. The sheets are only scanned, so
    that their size can be checked before they are loaded.
    """
    if "content.xml" in parts:
        return _open_document_extents(parts["content.xml"])

    def read_attributes(name: str) -> list[dict[str, str]]:
        text = parts.get(name, b"<none/>").decode("utf-8-sig", "replace")
        return [element.attrib for element in parse_xml(text, path).iter()]

    targets = {
        entry.get("Id"): entry.get("Target", "")
        for entry in read_attributes("xl/_rels/workbook.xml.rels")
    }
    extents = {}
    for sheet in read_attributes("xl/workbook.xml"):
        if "name" in sheet and (target := targets.get(sheet.get("id", ""))):
            content = parts.get("xl/" + target.removeprefix("/").removeprefix("xl/"), b"")
            rows = 0
            columns = set[bytes]()
            for cell in _XLSX_FILLED_CELL.finditer(content):
                rows = max(rows, int(cell[2]))
                columns.add(cell[1])
            column_numbers = (
                sum((letter - 64) * 26**exponent for exponent, letter in enumerate(letters[::-1]))
                for letters in columns
            )
            extents[sheet["name"]] = rows, max(column_numbers, default=0)
    return extents


def _open_document_extents(content: bytes) -> dict[str, tuple[int, int]]:
    """Return the last filled row and column of each sheet in the content.xml of an .ods file."""
    extents = {}
    name = ""
    row = 0
    column = 0
    for tag in _ODS_TABLE_TAG.finditer(content):
        attributes = tag[2] or b""
        match = _ODS_REPEAT_COUNT.search(attributes)
        count = int(match[1]) if match else 1
        if tag[1] == b"table":
            match = re.search(rb"""table:name=(["'])(.*?)\1""", attributes)
            name = html.unescape(match[2].decode("utf-8", "replace")) if match else ""
            row = 0
            extents[name] = 0, 0
        elif tag[1] == b"table-row":
            row = row + count
            column = 0
        else:
            column += count
            if b"value" in attributes and name in extents:
                extents[name] = row, max(extents[name][1], column)
    return extents
