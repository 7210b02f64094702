"""Outlines as GeoJSON, GeoPackage, KML and KMZ."""

import html
import io
import json
import re
import zipfile
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core.errors import InputError
from coverage_engine.output import palette, parts

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """A feature an outline, in WGS84, with its figures as attributes."""
    table = parts.outlines(result)
    table = table[~shapely.is_empty(table.geometry.values)]
    if table.empty and "section" in result.dims:
        raise InputError(
            "the survey has no determined section on a known bearing, so it makes no layer; "
            "save it as .json"
        )
    about = {
        key: str(result.attrs[key])
        for key in ("format_version", "source", "assumptions")
        if key in result.attrs
    }
    if suffix == ".geojson":
        return _geojson(table, about)
    if suffix == ".gpkg":
        return _geopackage(table, about)
    kml = _kml(table, parts.sites(result), about)
    if suffix == ".kml":
        return kml
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), kml, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _geojson(table: pd.DataFrame, about: dict[str, str]) -> bytes:
    features = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps(row)},"geometry":{shape}}}'
        for row, shape in zip(parts.records(table), shapely.to_geojson(table.geometry), strict=True)
    )
    start = f'{{"type":"FeatureCollection","coverage_engine":{json.dumps(about)}'
    return f'{start},"features":[\n{features}\n]}}\n'.encode()


def _geopackage(table: pd.DataFrame, about: dict[str, str]) -> bytes:
    import pyogrio

    columns = [name for name in table if name != "geometry"]
    buffer = io.BytesIO()
    pyogrio.raw.write(
        buffer,
        shapely.to_wkb(table.geometry.values),
        [np.asarray(table[name]) for name in columns],
        columns,
        layer="contours",
        driver="GPKG",
        geometry_type="MultiPolygon",
        crs="EPSG:4326",
        layer_metadata=about,
    )
    return buffer.getvalue()


def _kml(table: pd.DataFrame, sites: pd.DataFrame, about: dict[str, str]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _described(document, "Coverage", about)
    for index, (row, shape) in enumerate(zip(parts.records(table), table.geometry, strict=True)):
        mark = SubElement(document, "Placemark")
        _described(
            mark,
            row["name"],
            {key: parts.figure(value) for key, value in row.items() if value is not None},
        )
        colour = palette.STATIONS[index % len(palette.STATIONS)]
        look = SubElement(mark, "Style")
        for part, opacity in (("LineStyle", "ff"), ("PolyStyle", "50")):
            _add(look, f"{part}/color", opacity + colour[5:] + colour[3:5] + colour[1:3])
        areas = SubElement(mark, "MultiGeometry")
        for polygon in shapely.get_parts(shape):
            area = SubElement(areas, "Polygon")
            for hole, ring in enumerate(shapely.get_rings(polygon)):
                points = " ".join(
                    f"{lon:.6f},{lat:.6f}" for lon, lat in shapely.get_coordinates(ring).tolist()
                )
                _add(
                    area, f"{'inner' if hole else 'outer'}BoundaryIs/LinearRing/coordinates", points
                )
    for name, lat, lon in sites.values:
        mark = SubElement(document, "Placemark")
        _described(mark, name, {"kind": "transmitter"})
        _add(mark, "Point/coordinates", f"{lon:.6f},{lat:.6f}")
    return tostring(root, "utf-8", xml_declaration=True)


def _described(element: Element, name: str, facts: dict[str, str]) -> None:
    # Viewers show a description as HTML once they have read the XML, so it is escaped twice.
    _add(element, "name", name)
    _add(
        element,
        "description",
        "<br>".join(html.escape(f"{key}: {value}") for key, value in facts.items()),
    )


def _add(element: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        element = SubElement(element, tag)
    element.text = _NOT_IN_XML.sub(" ", text)
