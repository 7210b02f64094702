"""The style file that QGIS loads with a GeoTIFF of the same name."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import xarray as xr

from coverage_engine.core.arrays import Real
from coverage_engine.output import palette, parts

_MARK = b"<!-- Made by coverage-engine, which replaces it while this line is here. -->\n"


def is_replaceable(path: Path) -> bool:
    """Whether there is no style yet, or only one of ours: a user's own is never replaced."""
    try:
        with path.open("rb") as file:
            return file.read(len(_MARK)) == _MARK
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """Band 1 in the colours of the pictures."""
    name = "field_strength" if "field_strength" in result else parts.map_names(result)[0]
    return style(name, result[name].values, result[name].attrs.get("units", ""))


def style(name: str, values: Real, units: str) -> bytes:
    """The same for a variable's values."""
    stops = (
        palette.ground_stops(values)
        if name == "conductivity"
        else palette.scale_of(name, values).stops
    )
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
        colorRampType="INTERPOLATED",
        clip="0",
    )
    for value, colour in stops:
        label = f"{value:.4g} {units}".strip()
        SubElement(ramp, "item", value=f"{value:g}", color=colour, alpha="255", label=label)
    indent(root)
    return _MARK + tostring(root)
