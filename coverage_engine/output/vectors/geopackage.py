"""Write contours and sites as a GeoPackage, with styles that QGIS loads automatically."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import pyogrio
import shapely
import xarray as xr

from coverage_engine.output import formatting, result_parts
from coverage_engine.output.vectors import geojson
from coverage_engine.settings.presentation import Presentation


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a GeoPackage with the layers `contours` and `sites`.

    A survey has only `contours`, so that the file can be used as a conductivity map.
    """
    table = geojson.non_empty_outlines(result, presentation)
    sites = result_parts.extract_tables(result).get("station", result_parts.extract_sites(result))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result.gpkg"
        metadata = geojson.file_metadata(result)
        if "section" in result.dims:
            _write_layer(path, "contours", table, "MultiPolygon", metadata)
            return path.read_bytes()
        labels = formatting.display_table(table, result, presentation)["name"]
        if table.kind.nunique() > 1:
            labels = labels + ", " + table.kind.replace("field", "")
        labels = labels.str.strip(", ")
        if "time" in table:
            labels = labels + (", " + table.time)
        table = table.assign(label=labels.values)
        _write_layer(path, "contours", table, "MultiPolygon", metadata)
        points = shapely.points(sites.lon.to_numpy(float), sites.lat.to_numpy(float))
        site_labels = sites["name"].mask(sites.duplicated(["name", "lat", "lon"]), "")
        _write_layer(
            path, "sites", sites.assign(label=site_labels, geometry=points), "Point", metadata
        )
        colours_by_label = dict(
            zip(table.label, geojson.outline_colours(table, result, presentation), strict=True)
        )
        styles = {"contours": _contour_style(colours_by_label), "sites": _site_style()}
        rows = [
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": name,
                "f_geometry_column": "geom",
                "styleName": name,
                "styleQML": tostring(style, "unicode"),
                "styleSLD": "",
                "useAsDefault": True,
                "description": "",
                "owner": "",
                "ui": "",
                "update_time": "",
            }
            for name, style in styles.items()
        ]
        _write_layer(path, "layer_styles", pd.DataFrame(rows), None, {})
        return path.read_bytes()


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
        text = result_parts.sanitise_xml_text(label)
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
