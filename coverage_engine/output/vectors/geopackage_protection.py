"""Check that replacing a GeoPackage would lose none of the user's work.

A GeoPackage is an SQLite database, in which a GIS also saves layers, styles and projects.
"""

import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

from coverage_engine.core.errors import InputError, WriteError
from coverage_engine.tables.table_reader import format_first_few

PROGRAM_NAME = "coverage-engine"
"""The metadata of each layer that this library writes contain this name."""
_OWN_LAYERS = ("contours", "sites")
_STYLE_TABLE = "layer_styles"
_SYSTEM_TABLE_PREFIXES = ("gpkg_", "rtree_", "sqlite_")
_OWN_STYLE_START = '<qgis version="3.22.0" styleCategories="Symbology'


def style_description(qml: str) -> str:
    """Return the description of a generated style, by which any later edit can be detected."""
    return f"Made by {PROGRAM_NAME} ({zlib.crc32(qml.encode(errors='replace')):08x})"


def check_replaceable(path: Path) -> None:
    """Raise InputError if a GeoPackage is being edited, or holds the user's layers or styles."""
    if not path.is_file():
        return
    try:
        with closing(sqlite3.connect(path.absolute(), timeout=0, isolation_level=None)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            _lock(database)
            users_work = _find_users_work(database)
    except sqlite3.Error as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            return
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise WriteError(
                f"{path}: it is open in another program, such as QGIS, and may have unsaved edits; "
                "close it there, or name another file"
            ) from None
        raise InputError(
            f"{path}: it may hold layers of yours, but is damaged or cannot be read ({error}); "
            "delete it, or name another file"
        ) from None
    if users_work:
        raise InputError(
            f"{path}: replacing it would delete your {format_first_few(users_work)}; name another "
            "file, or delete this one first"
        )


def _lock(database: sqlite3.Connection) -> None:
    """Take the exclusive lock, which fails if another program is editing the database.

    SQLite first applies any -wal or -journal file that a program left behind when it stopped.
    """
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    try:
        database.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_READONLY"):
            raise


def _find_users_work(database: sqlite3.Connection) -> list[str]:
    """Return a phrase for each layer and each style that this library did not write."""
    rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    tables = [name for (name,) in rows]
    own_tables = {_STYLE_TABLE}
    if {"gpkg_metadata", "gpkg_metadata_reference"} <= set(tables):
        rows = database.execute(
            "SELECT table_name FROM gpkg_metadata_reference JOIN gpkg_metadata ON md_file_id = id "
            "WHERE instr(metadata, ?)",
            [PROGRAM_NAME],
        )
        own_tables |= {name for (name,) in rows if name in _OWN_LAYERS}
    phrases = [
        f"layer {name!r}"
        for name in tables
        if name not in own_tables and not name.startswith(_SYSTEM_TABLE_PREFIXES)
    ]
    if _STYLE_TABLE in tables:
        rows = database.execute(f"SELECT * FROM {_STYLE_TABLE}")
        columns = [column[0] for column in rows.description]
        styles = [dict(zip(columns, row, strict=True)) for row in rows]
        phrases += [
            f"style {style.get('styleName') or style.get('f_table_name')!r}"
            for style in styles
            if not _is_own_style(style)
        ]
    return phrases


def _is_own_style(style: dict[str, object]) -> bool:
    """Return whether a row of the style table is as this library wrote it."""
    qml = str(style.get("styleQML"))
    return (
        style.get("styleName") in _OWN_LAYERS
        and qml.startswith(_OWN_STYLE_START)
        and style.get("description") in (style_description(qml), "")  # earlier releases gave none
    )
