"""Write contours and sites as a GeoPackage, with styles that QGIS loads automatically."""

import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import pyogrio
import shapely
import xarray as xr
from pyogrio.errors import DataLayerError, DataSourceError

from coverage_engine.core.errors import WriteError
from coverage_engine.output import formatting, result_extraction
from coverage_engine.output.vectors import geojson, geopackage_protection
from coverage_engine.settings.presentation import Presentation

_GEOMETRY_TYPES = {"contours": "MultiPolygon", "sites": "Point"}


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a GeoPackage with the layers `contours` and `sites`.

    A survey has only `contours`, so that the file can be used as a conductivity map.
    """
    layers = _build_layers(result, presentation)
    metadata = geojson.file_metadata(result) | {"written_by": geopackage_protection.PROGRAM_NAME}
    # GDAL can add a second layer only to a file, so the GeoPackage cannot be built in memory.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "result.gpkg"
        try:
            for name, table in layers.items():
                geometry_type = _GEOMETRY_TYPES.get(name)
                _write_layer(path, name, table, geometry_type, metadata if geometry_type else {})
            _check_complete(path, layers)
        except (DataLayerError, DataSourceError, sqlite3.Error) as error:
            reason = str(error).rpartition(": ")[2]  # the start may be a long SQL statement
            raise WriteError(
                f"a GeoPackage cannot be written in the temporary folder {path.parents[1]} "
                f"({reason}); make room there, or set TMPDIR to another folder"
            ) from None
        return path.read_bytes()


def _build_layers(result: xr.Dataset, presentation: Presentation) -> dict[str, pd.DataFrame]:
    """Return the table of each layer by name. The last is the table of styles."""
    table = geojson.non_empty_outlines(result, presentation)
    if "section" in result.dims:
        return {"contours": table}
    labels = formatting.display_table(table, result, presentation)["name"]
    if table.kind.nunique() > 1:
        labels = labels + ", " + table.kind.replace("field", "")
    labels = labels.str.strip(", ")
    if "time" in table:
        labels = labels + (", " + table.time)
    table = table.assign(label=labels.values)
    sites = result_extraction.extract_tables(result).get(
        "station", result_extraction.extract_sites(result)
    )
    points = shapely.points(sites.lon.to_numpy(float), sites.lat.to_numpy(float))
    site_labels = sites["name"].mask(sites.duplicated(["name", "lat", "lon"]), "")
    colours_by_label = dict(
        zip(table.label, geojson.outline_colours(table, result, presentation), strict=True)
    )
    styles = [
        _style_row("contours", _contour_style(colours_by_label)),
        _style_row("sites", _site_style()),
    ]
    return {
        "contours": table,
        "sites": sites.assign(label=site_labels, geometry=points),
        "layer_styles": pd.DataFrame(styles),
    }


def _style_row(layer: str, style: Element) -> dict[str, object]:
    """Return the row of QGIS's style table that makes `style` the default for a layer."""
    qml = tostring(style, "unicode")
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": "geom",
        "styleName": layer,
        "styleQML": qml,
        "styleSLD": "",
        "useAsDefault": True,
        "description": geopackage_protection.style_description(qml),
        "owner": "",
        "ui": "",
        "update_time": "",
    }


def _check_complete(path: Path, layers: Mapping[str, pd.DataFrame]) -> None:
    """Raise sqlite3.Error if a layer lacks rows, its spatial index or its metadata.

    GDAL writes some of these as it closes the file, and a full disk then raises no exception.
    """
    with closing(sqlite3.connect(path)) as database:
        for name, table in layers.items():
            counts = {name: len(table)}
            if name in _GEOMETRY_TYPES:
                counts[f"rtree_{name}_geom_rowid"] = int(shapely.is_valid(table.geometry).sum())
                counts[f"gpkg_metadata_reference WHERE table_name = '{name}'"] = 1
            for source, count in counts.items():
                if database.execute(f"SELECT count(*) FROM {source}").fetchone()[0] < count:
                    raise sqlite3.DataError(f"the layer {name} is incomplete")


def _write_layer(
    path: Path, name: str, table: pd.DataFrame, geometry_type: str | None, metadata: dict[str, str]
) -> None:
    """Add a table to a GeoPackage as a WGS84 layer, or as a plain table if it has no geometry."""
    columns = [column for column in table if column != "geometry"]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(table.geometry.values) if geometry_type else None,
        [np.asarray(table[column]) for column in columns],
        columns,
        layer=name,
        driver="GPKG",
        geometry_type=geometry_type,
        crs="EPSG:4326" if geometry_type else None,
        layer_metadata=metadata or None,
        dataset_options={"VERSION": "1.2"},
    )


def _add_symbol(
    parent: Element,
    number: int,
    symbol_type: str,
    layer_class: str,
    properties: Mapping[str, object],
) -> None:
    """Add a QGIS symbol that has one symbol layer with these `properties` to an XML element."""
    symbol = SubElement(
        SubElement(parent, "symbol", type=symbol_type, name=str(number)),
        "layer",
        {"class": layer_class},
    )
    options = SubElement(symbol, "Option", type="Map")
    for key, value in properties.items():
        SubElement(options, "Option", type="QString", name=key, value=str(value))


def _contour_style(colours: dict[str, str]) -> Element:
    """Return the QGIS style of the contours layer, from the colour of each label."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr="label")
    categories = SubElement(renderer, "categories")
    symbols = SubElement(renderer, "symbols")
    for number, (label, colour) in enumerate(colours.items()):
        text = result_extraction.sanitise_xml_text(label)
        rgb = ",".join(map(str, bytes.fromhex(colour[1:])))
        SubElement(
            categories, "category", value=text, label=text, symbol=str(number), render="true"
        )
        properties = {"color": f"{rgb},30", "outline_color": f"{rgb},255", "outline_width": 0.5}
        _add_symbol(symbols, number, "fill", "SimpleFill", properties)
    return root


def _site_style() -> Element:
    """Return the QGIS style of the sites layer: labelled white triangles."""
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled="1"
    )
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    properties = {"name": "triangle", "color": "255,255,255,255", "size": 3.5}
    _add_symbol(symbols, 0, "marker", "SimpleMarker", properties)
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    text = SubElement(settings, "text-style", fieldName="label", fontSize="9", textOpacity="1")
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.8",
        bufferColor="255,255,255,255",
        bufferOpacity="1",
    )
    SubElement(settings, "placement", placement="6", dist="1.5")
    # If sites were obstacles, a station's day and night rows would hide each other's label.
    SubElement(settings, "rendering", drawLabels="1", obstacle="0")
    return root
