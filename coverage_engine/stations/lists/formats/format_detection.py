"""Detect a station list's file format, mainly from its content, and read the file as a table."""

import re
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import existing_path, read_limited
from coverage_engine.stations.lists.column_roles import recognise_heading
from coverage_engine.stations.lists.formats import (
    fcc_lms,
    gis_points,
    ised,
    json_xml_toml,
    published_lists,
)
from coverage_engine.stations.lists.formats.published_lists import StationTable
from coverage_engine.tables import table_reader, zip_archives
from coverage_engine.tables.headings import normalise_text
from coverage_engine.tables.text_encoding import decode_text
from coverage_engine.tables.xml_parser import parse_xml

_GEOPACKAGE_SIGNATURE = b"SQLite format 3\0"
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_DBF_VERSION_BYTES = b"\x02\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"
_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_ZIPPED_LIST_SUFFIXES = (
    (".shp",),
    (".kml",),
    (".csv", ".tsv", ".txt", ".dbf", ".json", ".geojson", ".xml"),
)
_WORKBOOK_PARTS = ("xl/", "[Content_Types].xml", "content.xml", "mimetype")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")


class ListFile:
    """A station list's file, with the options for reading it.

    Parameters
    ----------
    path
        The file.
    mapped_headings
        The headings that the user mapped with `columns`. They count as recognised headings.
    encoding, sheet
        The text encoding, and the sheet, layer or zipped file to read; or None to detect them.
    max_rows, max_bytes
        The limits on the size of the table and of the file.
    """

    def __init__(
        self,
        path: Path,
        mapped_headings: Collection[str],
        encoding: str | None,
        sheet: str | None,
        max_rows: int = table_reader.MAX_ROWS,
        max_bytes: int = table_reader.MAX_BYTES,
    ) -> None:
        self._max_rows = max_rows
        self._max_bytes = max_bytes
        self._path = path
        self._encoding = encoding
        self._sheet = sheet
        self._mapped_headings = {
            normalise_text(heading) for heading in mapped_headings if not heading.isdecimal()
        }
        self._unused_options = {"encoding": encoding, "sheet": sheet}
        self._notes: list[str] = []

    def read(self, emrp_kw: float | None) -> StationTable:
        """Return the file's table, with notes on what was assumed and on unused options.

        `emrp_kw`, if given, replaces the guessed e.m.r.p. of the beacons in an OurAirports list.
        """
        listing = self._detect_and_read(
            read_limited(self._path, self._max_bytes), self._path.suffix.lower()
        )
        table = listing.table
        format_name = listing.format_name
        listing = published_lists.standardise_table(listing, emrp_kw, self._mapped_headings)
        listing.table.notes[:0] = self._notes
        for option, value in self._unused_options.items():
            if value is not None:
                table.add_note(
                    f"it was read as {format_name}, which has no use for {option} {value!r}."
                )
        return listing

    def _is_known_heading(self, heading: str) -> object:
        """Return a true value if the heading is recognised, or the user mapped it."""
        return recognise_heading(heading) or (
            self._mapped_headings and normalise_text(heading) in self._mapped_headings
        )

    def _detect_and_read(self, raw: bytes, suffix: str) -> StationTable:
        """Return the table in the file's bytes: a zip, workbook, GeoPackage, shapefile or text."""
        names = zip_archives.member_names(raw)
        if names and not any(name.startswith(_WORKBOOK_PARTS) for name in names):
            return self._read_zip(raw, names)
        if table_reader.is_workbook(raw):
            sheet = self._unused_options.pop("sheet")
            return StationTable(
                "a workbook",
                table_reader.read_workbook_table(
                    raw, self._path, self._is_known_heading, sheet, self._max_rows
                ),
            )
        if raw.startswith(_GEOPACKAGE_SIGNATURE):
            # The write-ahead log holds edits that a GIS has not yet merged into the main file.
            wal_path = Path(f"{self._path}-wal")
            parts = {".gpkg": raw}
            if wal_path.exists():
                parts[".gpkg-wal"] = self._read_sidecar_file(wal_path)
            table = gis_points.read_layer_table(
                parts, self._path, self._unused_options.pop("sheet"), None, self._max_rows
            )
            return StationTable("a GeoPackage", table)
        if raw.startswith(_SHAPEFILE_SIGNATURE) or suffix == ".dbf":
            sidecars = [
                self._path.with_suffix(change_case(extension))
                for extension in _SHAPEFILE_SUFFIXES
                for change_case in (str.upper, str)
            ]
            return self._read_shapefile(
                {
                    file.suffix.lower(): self._read_sidecar_file(file)
                    for file in sidecars
                    if file.exists()
                }
            )
        return self._read_text(raw, suffix)

    def _read_shapefile(self, parts: dict[str, bytes]) -> StationTable:
        """Return the table of a shapefile or a dBASE file, given each file's bytes by suffix."""
        # Check the signatures first. GDAL detects a format from the content, and some of its
        # formats can refer to other files.
        is_table = parts.get(".dbf", b"\3")[:1] in _DBF_VERSION_BYTES
        if not (
            is_table and parts.get(".shp", _SHAPEFILE_SIGNATURE).startswith(_SHAPEFILE_SIGNATURE)
        ):
            raise InputError(f"{self._path}: it is not a shapefile or a dBASE table; save it again")
        table = gis_points.read_layer_table(
            parts, self._path, None, self._unused_options.pop("encoding"), self._max_rows
        )
        return StationTable("a shapefile" if ".shp" in parts else "a table", table)

    def _read_zip(self, raw: bytes, names: list[str]) -> StationTable:
        """Return the table of the only list in a zip, or of the member that `sheet` names."""
        names = [name for name in names if not name.startswith("__MACOSX")]
        if fcc_lms.is_lms_zip(names):
            return fcc_lms.read_lms_zip(raw, self._path)
        candidates = (
            [name for name in names if name.lower().endswith(extensions)]
            for extensions in _ZIPPED_LIST_SUFFIXES
        )
        ised_lists = [name for name in names if PurePosixPath(name.lower()).name == ised.FILE_NAME]
        lists = ised_lists or next(filter(None, candidates), [])
        if self._sheet in names:
            lists = [str(self._unused_options.pop("sheet"))]
        if len(lists) != 1:
            raise InputError(
                f"{self._path}: it holds {table_reader.format_first_few(lists or names)}; name one "
                "list as the sheet, or unzip it"
            )
        member = PurePosixPath(lists[0])
        suffixes = (
            _SHAPEFILE_SUFFIXES
            if member.suffix.lower() in _SHAPEFILE_SUFFIXES
            else (member.suffix.lower(),)
        )
        wanted_names = {
            f"{lists[0].removesuffix(member.suffix)}{suffix}".lower() for suffix in suffixes
        }
        contents = zip_archives.unpack(
            raw, self._path, self._max_bytes, lambda name: name.lower() in wanted_names
        )
        if suffixes is _SHAPEFILE_SUFFIXES:
            return self._read_shapefile(
                {name[-4:].lower(): part for name, part in contents.items()}
            )
        return self._read_text(contents[lists[0]], suffixes[0])

    def _read_text(self, raw: bytes, suffix: str) -> StationTable:
        """Return the table in TOML, JSON, GeoJSON, XML, KML, a publisher's text format or CSV."""
        path = self._path
        encoding = self._unused_options.pop("encoding")
        if encoding is None and (declared := _XML_ENCODING.match(raw)):
            encoding = declared[1].decode()
        text, self._notes = decode_text(raw, path, encoding)
        if suffix == ".toml":
            return StationTable("TOML", json_xml_toml.read_toml_table(text, path))
        if (suffix.endswith("json") and text.strip()) or re.match(r"\s*(\{|\[\s*[{\[\]])", text):
            format_name = "JSON"
            document = json_xml_toml.parse_json(text, path, self._max_rows)
            if gis_points.is_geojson(document):
                return StationTable(
                    "GeoJSON", gis_points.read_geojson_table(document, path, self._max_rows)
                )
        elif re.match(r"\s*<[?!\w]", text):
            root = parse_xml(text, path)
            if root.tag == "kml" or root.find(".//Placemark") is not None:
                return StationTable("KML", gis_points.read_kml_table(root, path, self._max_rows))
            format_name = "XML"
            document = json_xml_toml.xml_to_document(root, path)
        else:
            table_reader.check_line_count(text, path, self._max_rows)
            return published_lists.parse_text(text, path) or StationTable(
                "a table",
                table_reader.read_text_table(text, path, self._is_known_heading, self._max_rows),
            )
        table, used_sheet = json_xml_toml.find_station_table(
            document, path, self._is_known_heading, self._sheet, self._max_rows
        )
        if used_sheet:
            self._unused_options["sheet"] = None
        return StationTable(format_name, table)

    def _read_sidecar_file(self, path: Path) -> bytes:
        """Return the bytes of a file that accompanies the list, such as a shapefile's .dbf."""
        return read_limited(existing_path(path), self._max_bytes)
