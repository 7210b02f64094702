"""Outlines and sites as KML; a KMZ also has the coloured field and its legend."""

import html
import io
import zipfile
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
import xarray as xr

from coverage_engine.output import images, parts, wording
from coverage_engine.output.vectors import outlines
from coverage_engine.settings.presentation import Presentation

_OVERLAY_PIXELS = 1600


def encode(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """In WGS84, with each outline's figures as its description."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _described(document, how.title or wording.result_title(result), outlines.about(result))
    has_field = suffix == ".kmz" and "field_strength" in result
    table = outlines.features(result, how)
    rows, colours = (
        parts.records(wording.shown(table, result, how)),
        outlines.colours(table, result, how),
    )
    for row, shape, colour in zip(rows, table.geometry, colours, strict=True):
        mark = SubElement(document, "Placemark")
        _described(
            mark, row["name"], {k: wording.figure(e, k) for k, e in row.items() if e is not None}
        )
        look, bgr = SubElement(mark, "Style"), colour[5:] + colour[3:5] + colour[1:3]
        _add(look, "LineStyle/color", f"ff{bgr}")
        _add(look, "PolyStyle/color", ("10" if has_field else "50") + bgr)
        _polygons(SubElement(mark, "MultiGeometry"), shape)
    for name, lat, lon in parts.sites(result).drop_duplicates().values:
        mark = SubElement(document, "Placemark")
        _described(mark, name, {"kind": "transmitter"})
        _add(mark, "Point/coordinates", f"{lon:.6f},{lat:.6f}")
    files = _overlays(document, result, how) if has_field else {}
    kml = tostring(root, "utf-8", xml_declaration=True)
    if suffix == ".kml":
        return kml
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in {"doc.kml": kml, **files}.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _overlays(document: Element, result: xr.Dataset, how: Presentation) -> dict[str, bytes]:
    """Add them, and give their files. Across 180°, the east edge runs on past it."""
    from coverage_engine.output.figures import keys

    picture = images.Coloured(result, "field_strength", how)
    field = images.as_png(picture.in_degrees(picture.box, _OVERLAY_PIXELS))
    overlay = SubElement(document, "GroundOverlay")
    for path, text in (
        ("name", "Field strength"),
        ("color", "c0ffffff"),
        ("Icon/href", "field.png"),
    ):
        _add(overlay, path, text)
    edges = SubElement(overlay, "LatLonBox")
    for side in ("north", "south", "east", "west"):
        _add(edges, side, f"{getattr(picture.box, side):.7f}")
    legend = SubElement(document, "ScreenOverlay")
    _add(legend, "name", "Legend")
    _add(legend, "Icon/href", "legend.png")
    for tag, x, y in (("overlayXY", "0", "0.5"), ("screenXY", "0.01", "0.5")):
        SubElement(legend, tag, x=x, y=y, xunits="fraction", yunits="fraction")
    return {"field.png": field, "legend.png": keys.alone(picture.scale, how)}


def _polygons(areas: Element, shape: shapely.Geometry) -> None:
    for polygon in shapely.get_parts(shape):
        area = SubElement(areas, "Polygon")
        for hole, ring in enumerate(shapely.get_rings(polygon)):
            points = " ".join(f"{x:.6f},{y:.6f}" for x, y in shapely.get_coordinates(ring).tolist())
            _add(area, f"{'inner' if hole else 'outer'}BoundaryIs/LinearRing/coordinates", points)


def _described(element: Element, name: str, facts: Mapping[str, str]) -> None:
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
    element.text = parts.as_xml_text(text)
