"""Write the style file (.qml) that QGIS loads with a GeoTIFF of the same name."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import xarray as xr

from coverage_engine.core.array_types import Real
from coverage_engine.output import formatting, palette, result_extraction
from coverage_engine.settings.presentation import Presentation

_GENERATED_MARKER = (
    b"<!-- Made by coverage-engine, which replaces it while this line is here. -->\n"
)


def is_replaceable(path: Path) -> bool:
    """Return whether a style file is absent or was generated here. A user's style must be kept."""
    try:
        with path.open("rb") as file:
            return file.read(len(_GENERATED_MARKER)) == _GENERATED_MARKER
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a QGIS style that draws band 1 of a result's GeoTIFF in the pictures' colours."""
    name = (
        "field_strength"
        if "field_strength" in result
        else result_extraction.map_variables(result)[0]
    )
    return raster_style_xml(
        name, result[name].values, result[name].attrs.get("units", ""), presentation
    )


def raster_style_xml(name: str, values: Real, units: str, presentation: Presentation) -> bytes:
    """Return a QGIS style for band 1, which holds the variable `name` with these `values`."""
    scale = palette.colour_scale(name, values, presentation)
    stops = palette.conductivity_stops(values) if name == "conductivity" else scale.stops
    if presentation.is_mv_m and palette.is_field_strength(name):
        stops = [(level, scale.colour_at(level + 1e-6)) for level in scale.levels.tolist()]
    texts = [
        formatting.format_level(value, presentation)
        if palette.is_field_strength(name)
        else f"{value:.4g} {units}".strip()
        for value, _ in stops
    ]
    items = [
        (f"{value:g}", colour, "255", text)
        for (value, colour), text in zip(stops, texts, strict=True)
    ]
    if scale.is_stepped:  # QGIS defines each step by its upper limit
        tops = [item[0] for item in items] + ["inf"]
        items = [(tops[0], "#ffffff", "0", f"under {texts[0]}")] + [
            (top, colour, "255", f"from {text}")
            for top, (_, colour, _, text) in zip(tops[1:], items, strict=True)
        ]
    root = Element("qgis", version="3.28.0", styleCategories="Symbology")
    limits = {"classificationMin": f"{stops[0][0]:g}", "classificationMax": f"{stops[-1][0]:g}"}
    renderer = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        limits,
        type="singlebandpseudocolor",
        band="1",
        opacity="0.8",
        alphaBand="-1",
    )
    ramp = SubElement(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="DISCRETE" if scale.is_stepped else "INTERPOLATED",
        clip="0",
    )
    for top, colour, alpha, label in items:
        SubElement(ramp, "item", value=top, color=colour, alpha=alpha, label=label)
    indent(root)
    return _GENERATED_MARKER + tostring(root)
