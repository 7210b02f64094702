"""Tell a station list's format from its content, and read it as a table."""

import re
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import existing_path, read_limited
from coverage_engine.stations.lists.formats import features, publishers, records
from coverage_engine.stations.lists.formats.publishers import Listing
from coverage_engine.stations.lists.spellings import meaning
from coverage_engine.tables import archives, reading
from coverage_engine.tables.decoding import decode
from coverage_engine.tables.headings import plain
from coverage_engine.tables.markup import parse_xml

_PACKAGE_START, _SHAPES_START = b"SQLite format 3\0", b"\0\0\x27\x0a"
_TABLE_STARTS = b"\x02\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = ((".shp",), (".kml",), (".csv", ".tsv", ".txt", ".dbf", ".json", ".geojson", ".xml"))
_WORKBOOK_PARTS = ("xl/", "[Content_Types].xml", "content.xml", "mimetype")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")


class Source:
    """One file, with the options that say how to read it."""

    def __init__(
        self, path: Path, mapped: Collection[str], encoding: str | None, sheet: str | None
    ) -> None:
        self._path, self._encoding, self._sheet = path, encoding, sheet
        self._mapped = {plain(each) for each in mapped if not each.isdecimal()}
        self._idle = {"encoding": encoding, "sheet": sheet}
        self._notes: list[str] = []

    def listing(self, emrp_kw: float | None) -> Listing:
        """The file's table, with notes of what was guessed and of options that had no use."""
        found = self._read(read_limited(self._path, reading.MAX_BYTES), self._path.suffix.lower())
        table, origin = found.table, found.origin
        found = publishers.from_table(found, emrp_kw, self._mapped)
        found.table.notes[:0] = self._notes
        for option, value in self._idle.items():
            if value is not None:
                table.note(f"it was read as {origin}, which has no use for {option} {value!r}.")
        return found

    def _known(self, heading: str) -> object:
        return meaning(heading) or (self._mapped and plain(heading) in self._mapped)

    def _read(self, raw: bytes, suffix: str) -> Listing:
        names = archives.part_names(raw)
        if names and not any(name.startswith(_WORKBOOK_PARTS) for name in names):
            return self._zipped(raw, names)
        if reading.is_workbook(raw):
            sheet = self._idle.pop("sheet")
            return Listing(
                "a workbook", reading.workbook_table(raw, self._path, self._known, sheet)
            )
        if raw.startswith(_PACKAGE_START):
            log = Path(f"{self._path}-wal")  # edits that a GIS has not yet folded in
            parts = {".gpkg": raw} | ({".gpkg-wal": _side_file(log)} if log.exists() else {})
            table = features.layer_table(parts, self._path, self._idle.pop("sheet"), None)
            return Listing("a GeoPackage", table)
        if raw.startswith(_SHAPES_START) or suffix == ".dbf":
            beside = [
                self._path.with_suffix(form(e)) for e in _SHAPEFILE for form in (str.upper, str)
            ]
            return self._shapefile({e.suffix.lower(): _side_file(e) for e in beside if e.exists()})
        return self._text(raw, suffix)

    def _shapefile(self, parts: dict[str, bytes]) -> Listing:
        # GDAL goes by the content, and some of its formats point to other files.
        is_table = parts.get(".dbf", b"\3")[:1] in _TABLE_STARTS
        if not (is_table and parts.get(".shp", _SHAPES_START).startswith(_SHAPES_START)):
            raise InputError(f"{self._path}: it is no shapefile or dBASE table; save it again")
        table = features.layer_table(parts, self._path, None, self._idle.pop("encoding"))
        return Listing("a shapefile" if ".shp" in parts else "a table", table)

    def _zipped(self, raw: bytes, names: list[str]) -> Listing:
        names = [name for name in names if not name.startswith("__MACOSX")]
        kinds = ([name for name in names if name.lower().endswith(each)] for each in _ZIPPED)
        lists = next(filter(None, kinds), [])
        if self._sheet in names:
            lists = [str(self._idle.pop("sheet"))]
        if len(lists) != 1:
            raise InputError(
                f"{self._path}: it holds {reading.some(lists or names)}; name one list as the "
                "sheet, or unzip it"
            )
        inner = PurePosixPath(lists[0])
        suffixes = _SHAPEFILE if inner.suffix.lower() in _SHAPEFILE else (inner.suffix.lower(),)
        wanted = {f"{lists[0].removesuffix(inner.suffix)}{each}".lower() for each in suffixes}
        found = archives.unpack(raw, self._path, reading.MAX_BYTES, lambda e: e.lower() in wanted)
        if suffixes is _SHAPEFILE:
            return self._shapefile({name[-4:].lower(): part for name, part in found.items()})
        return self._text(found[lists[0]], suffixes[0])

    def _text(self, raw: bytes, suffix: str) -> Listing:
        path, encoding = self._path, self._idle.pop("encoding")
        if encoding is None and (declared := _DECLARED.match(raw)):
            encoding = declared[1].decode()
        text, self._notes = decode(raw, path, encoding)
        if suffix == ".toml":
            return Listing("TOML", records.toml_table(text, path))
        if (suffix.endswith("json") and text.strip()) or re.match(r"\s*(\{|\[\s*[{\[\]])", text):
            origin, document = "JSON", records.parse_json(text, path)
            if features.is_geojson(document):
                return Listing("GeoJSON", features.geojson_table(document, path))
        elif re.match(r"\s*<[?!\w]", text):
            root = parse_xml(text, path)
            if root.tag == "kml" or root.find(".//Placemark") is not None:
                return Listing("KML", features.kml_table(root, path))
            origin, document = "XML", records.xml_document(root, path)
        else:
            reading.check_line_count(text, path)
            return publishers.from_text(text, path) or Listing(
                "a table", reading.text_table(text, path, self._known)
            )
        table, is_chosen = records.document_table(document, path, self._known, self._sheet)
        if is_chosen:
            self._idle["sheet"] = None
        return Listing(origin, table)


def _side_file(path: Path) -> bytes:
    return read_limited(existing_path(path), reading.MAX_BYTES)
