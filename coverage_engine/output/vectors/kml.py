"""Write outlines and sites as KML or KMZ. A KMZ also has a field strength image and a legend."""

import html
import io
import zipfile
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
import xarray as xr

from coverage_engine.earth.geometry.contours import rounded_area
from coverage_engine.output import formatting, images, result_extraction
from coverage_engine.output.vectors import geojson
from coverage_engine.settings.presentation import Presentation

_OVERLAY_PIXELS = 1600


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return KML or KMZ in WGS84, with each outline's table row as its description."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add_name_and_description(
        document,
        presentation.title or formatting.result_title(result),
        geojson.file_metadata(result),
    )
    has_field = suffix == ".kmz" and "field_strength" in result
    table = geojson.non_empty_outlines(result, presentation)
    rows = result_extraction.json_records(formatting.display_table(table, result, presentation))
    colours = geojson.outline_colours(table, result, presentation)
    for row, shape, colour in zip(rows, table.geometry, colours, strict=True):
        placemark = SubElement(document, "Placemark")
        _add_name_and_description(
            placemark,
            row["name"],
            {
                column: formatting.format_value(value, column)
                for column, value in row.items()
                if value is not None
            },
        )
        style = SubElement(placemark, "Style")
        bgr = colour[5:] + colour[3:5] + colour[1:3]
        _add_text_element(style, "LineStyle/color", f"ff{bgr}")
        _add_text_element(style, "PolyStyle/color", ("10" if has_field else "50") + bgr)
        _add_polygons(SubElement(placemark, "MultiGeometry"), shape)
    for name, lat, lon in result_extraction.extract_sites(result).drop_duplicates().values:
        placemark = SubElement(document, "Placemark")
        _add_name_and_description(placemark, name, {"kind": "transmitter"})
        _add_text_element(placemark, "Point/coordinates", f"{lon:.6f},{lat:.6f}")
    files = _add_overlays(document, result, presentation) if has_field else {}
    kml = tostring(root, "utf-8", xml_declaration=True)
    if suffix == ".kml":
        return kml
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in {"doc.kml": kml, **files}.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _add_overlays(
    document: Element, result: xr.Dataset, presentation: Presentation
) -> dict[str, bytes]:
    """Add the field strength image and its legend to a document; return their PNG files by name.

    If the map crosses the antimeridian, its east edge is greater than 180°.
    """
    from coverage_engine.output.figures import scales_and_units

    picture = images.ColouredMap(result, "field_strength", presentation)
    field = images.encode_png(picture.lonlat_image(picture.box, _OVERLAY_PIXELS))
    overlay = SubElement(document, "GroundOverlay")
    for path, text in (
        ("name", "Field strength"),
        ("color", "c0ffffff"),
        ("Icon/href", "field.png"),
    ):
        _add_text_element(overlay, path, text)
    edges = SubElement(overlay, "LatLonBox")
    for side in ("north", "south", "east", "west"):
        _add_text_element(edges, side, f"{getattr(picture.box, side):.7f}")
    legend = SubElement(document, "ScreenOverlay")
    _add_text_element(legend, "name", "Legend")
    _add_text_element(legend, "Icon/href", "legend.png")
    for tag, x, y in (("overlayXY", "0", "0.5"), ("screenXY", "0.01", "0.5")):
        SubElement(legend, tag, x=x, y=y, xunits="fraction", yunits="fraction")
    return {
        "field.png": field,
        "legend.png": scales_and_units.colour_bar_png(picture.scale, presentation),
    }


def _add_polygons(parent: Element, shape: shapely.Geometry) -> None:
    """Add a KML Polygon, with any holes, for each part of `shape`."""
    for polygon in shapely.get_parts(rounded_area(shape)):
        area = SubElement(parent, "Polygon")
        for ring_index, ring in enumerate(shapely.get_rings(polygon)):
            points = " ".join(f"{x:.6f},{y:.6f}" for x, y in shapely.get_coordinates(ring).tolist())
            _add_text_element(
                area,
                f"{'inner' if ring_index else 'outer'}BoundaryIs/LinearRing/coordinates",
                points,
            )


def _add_name_and_description(element: Element, name: str, properties: Mapping[str, str]) -> None:
    """Add a name to a KML element, and a description with a line for each property."""
    # Viewers show a description as HTML once they have read the XML, so it is escaped twice.
    _add_text_element(element, "name", name)
    _add_text_element(
        element,
        "description",
        "<br>".join(html.escape(f"{key}: {value}") for key, value in properties.items()),
    )


def _add_text_element(element: Element, path: str, text: str) -> None:
    """Add nested elements along a path such as "Icon/href", with `text` in the innermost."""
    for tag in path.split("/"):
        element = SubElement(element, tag)
    element.text = result_extraction.sanitise_xml_text(text)
