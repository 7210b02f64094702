"""Give results their long names, units, coordinates, provenance and notes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import rioxarray  # noqa: F401  (it gives xarray objects their `.rio`)
import shapely
import xarray as xr
from affine import Affine

from coverage_engine import __version__
from coverage_engine.core.content_record import CONTENTS_ATTRIBUTE, ContentRecord
from coverage_engine.core.notes import as_note, from_attributes, sort_by_severity, to_attributes
from coverage_engine.core.notices import announce
from coverage_engine.earth.cached_datasets import credits_for
from coverage_engine.earth.geometry.grid import Grid, portable_wkt
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.stations.antennas import serialisation
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

FORMAT_VERSION = 1
BEARINGS = np.arange(360.0)
"""The bearings on which a study gives ranges and limits."""
_MAX_NOTES = 25
_NOT_INHERITED_ATTRIBUTES = "source", "version", CONTENTS_ATTRIBUTE
"""Attributes that are not copied to a result that is derived from another."""

GLOSSARY = {
    "field_strength": ("field strength", "dB(uV/m)"),
    "ground_wave": ("ground wave", "dB(uV/m)"),
    "sky_wave": ("sky wave", "dB(uV/m)"),
    "phase": ("phase relative to a wave in the air", "degree"),
    "secondary_delay": ("delay behind a wave in the air", "us"),
    "primary_delay": ("delay of a wave in the air", "us"),
    "total_delay": ("primary and secondary delay", "us"),
    "time_difference": ("arrival of the secondary station less that of the master", "us"),
    "asf": ("additional secondary factor: delay beyond that over sea", "us"),
    "steep_zone": ("1 where the slope is past the integral equation's validity", "1"),
    "local_mean": ("local mean of the field", "dB(uV/m)"),
    "fast_variation": ("reading less its local mean", "dB"),
    "hop": ("number of hops", "1"),
    "hop_field": ("field of each sky wave", "dB(uV/m)"),
    "hop_phase": ("phase of each sky wave", "degree"),
    "hop_delay": ("delay behind a wave along the ground", "us"),
    "hop_elevation": ("take-off angle", "degree"),
    "hop_height": ("mean height of reflection", "km"),
    "waveguide_share": ("weight of the waveguide against the wave-hop method", "1"),
    "hprime": ("reference height of the ionosphere", "km"),
    "segment": ("start of a segment", "km"),
    "muf": ("maximum usable frequency", "MHz"),
    "skip_zone": ("1 where the frequency is above the MUF and the ground wave is spent", "1"),
    "strongest_mode": ("name of the strongest mode", "1"),
    "mode_field": ("field of each mode", "dB(uV/m)"),
    "free_space_loss": ("free-space loss over the ray", "dB"),
    "absorption_loss": ("absorption in the lower ionosphere", "dB"),
    "ground_loss": ("loss in reflections from the ground", "dB"),
    "excess_loss": ("excess loss", "dB"),
    "muf_loss": ("loss near and above the MUF", "dB"),
    "screening_loss": ("loss to screening by the E layer", "dB"),
    "horizon_loss": ("loss near and below the horizon", "dB"),
    "ray_length": ("length of the ray", "km"),
    "height": ("height of the mirror", "km"),
    "eirp": ("e.i.r.p. along the ray", "kW"),
    "kazantsev_e0": ("field of 1 kW with no loss but spreading", "mV/m"),
    "kazantsev_gamma": ("all other losses", "Np"),
    "foe": ("critical frequency of the E layer", "MHz"),
    "fof2": ("critical frequency of the F2 layer", "MHz"),
    "m3000": ("M(3000)F2", "1"),
    "mode": ("mode", "1"),
    "mode_attenuation": ("attenuation of each mode", "dB/Mm"),
    "mode_velocity": ("phase velocity of each mode, over that of light", "1"),
    "hour": ("time of day, UTC", "h"),
    "mean_field": ("mean field within the hour", "dB(uV/m)"),
    "spread": ("standard deviation in time", "dB"),
    "fading_zone": ("1 where ground and sky wave are alike", "1"),
    "e_delay": ("delay of one hop off the E layer", "ms"),
    "f_delay": ("delay of one hop off the F layer", "ms"),
    "delay_spread": ("r.m.s. delay spread", "ms"),
    "delay_window": ("window that holds 98 % of the energy", "ms"),
    "usable_field": ("least field that overcomes interference", "dB(uV/m)"),
    "margin": ("wanted less usable field", "dB"),
    "dominant_interferer": ("number of the strongest interferer, or 0 for none", "1"),
    "margin_change": ("margin after less margin before", "dB"),
    "change": ("1 where service was gained, -1 where it was lost", "1"),
    "permitted_cmf": ("greatest permitted cymomotive force", "V"),
    "permitted_emrp": ("greatest permitted e.m.r.p.", "kW"),
    "limiting_station": ("number of the station that sets the limit", "1"),
    "lowest_elevation": ("lowest elevation at which the limit holds", "degree"),
    "highest_elevation": ("highest elevation at which the limit holds", "degree"),
    "elevated_share": ("share of the permitted c.m.f. that is safe at all those elevations", "1"),
    "terrain_loss": ("loss to the terrain", "dB"),
    "sea_state_loss": ("loss to a rough sea", "dB"),
    "service_margin": ("margin over the threshold of service", "dB"),
    "probability": ("share of locations served", "percent"),
    "best_server": ("number of the best station, or 0 for none", "1"),
    "servers": ("number of stations that serve", "1"),
    "threshold": ("threshold of service", "dB(uV/m)"),
    "noise": ("radio noise", "dB(uV/m)"),
    "clutter_loss": ("loss to the receiver's surroundings", "dB"),
    "city_loss": ("loss on a path through a city", "dB"),
    "seasonal_loss": ("loss to the season", "dB"),
    "first_range": ("distance at which service first fails", "km"),
    "last_range": ("distance at which service last fails", "km"),
    "basic_transmission_loss": ("basic transmission loss", "dB"),
    "conductivity": ("ground conductivity", "mS/m"),
    "permittivity": ("relative permittivity", "1"),
    "elevation": ("height above sea level", "m"),
    "distance": ("distance from the transmitter", "km"),
    "bearing": ("bearing from true north", "degree"),
    "elevation_angle": ("angle above the horizon", "degree"),
    "gain": ("gain relative to the e.m.r.p.", "dB"),
    "cmf": ("cymomotive force", "V"),
    "frequency": ("frequency", "kHz"),
    "lat": ("latitude", "degrees_north"),
    "lon": ("longitude", "degrees_east"),
}


def long_name_and_units(name: str) -> tuple[str, str]:
    """Return a variable's long name and units. `name` may have a prefix, as in `night_margin`."""
    if name in GLOSSARY:
        return GLOSSARY[name]
    base_name = max(
        (entry for entry in GLOSSARY if name.endswith(f"_{entry}")), key=len, default=""
    )
    if not base_name:  # a variable that the user added
        return name, ""
    return f"{GLOSSARY[base_name][0]} ({name.removesuffix(f'_{base_name}')})", GLOSSARY[base_name][
        1
    ]


def label_variables(variables: Mapping[str, Any], dims: tuple[str, ...]) -> dict[str, xr.Variable]:
    """Return arrays as xarray Variables along `dims`, each with its long name and units."""
    return {
        name: xr.Variable(
            dims, values, dict(zip(("long_name", "units"), long_name_and_units(name), strict=True))
        )
        for name, values in variables.items()
    }


def label_axis(name: str, values: Any) -> dict[str, xr.Variable]:
    """Return the labelled coordinate of the dimension `name`, in a dict with one entry."""
    return label_variables({name: values}, (name,))


def table_variables(
    dim: str, rows: Sequence[Mapping[str, Any]], columns: Iterable[str] = ()
) -> dict[str, xr.Variable]:
    """Return a table as variables named `<dim>_<column>`, along `dim`, which counts from 1.

    `columns` defaults to the keys of the first row.
    """
    variables = {dim: xr.Variable(dim, np.arange(1, len(rows) + 1))}
    for column in columns or (rows[0] if rows else ()):
        values = [row[column] for row in rows]
        as_objects = bool(rows) and isinstance(values[0], str | shapely.Geometry)
        variables[f"{dim}_{column}"] = xr.Variable(
            dim, np.array(values, dtype=object if as_objects else None)
        )
    return variables


def series_variables(dim: str, arrays: Mapping[str, Any]) -> dict[str, xr.Variable]:
    """Return arrays as labelled variables along `dim`.

    Arrays named `<dim>_<column>` get no attributes, because their names include their units.
    """
    variables = label_variables(arrays, (dim,))
    for name, variable in variables.items():
        if name.startswith(f"{dim}_"):
            variable.attrs = {}
    return variables


def dimension_names(shape: tuple[int, ...], name: str) -> tuple[str, ...]:
    """Return the dimensions for a user's array: `name` if it has one, else `name_0` and so on."""
    return (name,) if len(shape) == 1 else tuple(f"{name}_{axis}" for axis in range(len(shape)))


def station_provenance(transmitter: Transmitter) -> dict[str, Any]:
    """Return a station's name, position, frequency, e.m.r.p. and antenna as attributes."""
    return {
        "transmitter_name": transmitter.name,
        "transmitter_lat": transmitter.lat,
        "transmitter_lon": transmitter.lon,
        "frequency_khz": transmitter.frequency_khz,
        "emrp_kw": transmitter.emrp_kw,
        "antenna": serialisation.serialise_antenna(transmitter.antenna),
    }


def station_from_attributes(attrs: Mapping[str, Any]) -> Transmitter:
    """Rebuild a Transmitter from the attributes that `station_provenance` returned."""
    antenna = serialisation.deserialise_antenna(attrs.get("antenna", ""))
    place = {name: attrs[f"transmitter_{name}"] for name in ("name", "lat", "lon")}
    return Transmitter(
        **place, frequency_khz=attrs["frequency_khz"], emrp_kw=attrs["emrp_kw"], antenna=antenna
    )


def _strip_percentage(source: str) -> str:
    """Return the name of a conductivity source without a final percentage such as " (40 %)"."""
    return re.sub(r" \([<>]?[\d.]+ %\)$", "", source)


def announced_attributes(
    provenance: Mapping[str, Any], assumptions: Sequence[str], kind: str = ""
) -> dict[str, Any]:
    """Return a result's attributes, and announce its notes to the user.

    `kind` is the name by which the writers recognise the result. It is needed where the dimensions
    alone do not identify it.
    """
    for assumption in sort_by_severity(assumptions):
        announce(assumption)
    attrs = silent_attributes(provenance, assumptions)
    return attrs | ContentRecord(kind).to_attributes() if kind else attrs


def add_notes(result: xr.Dataset, notes: Sequence[str]) -> xr.Dataset:
    """Announce `notes`, add them to the attributes of `result` in place, and return `result`."""
    if notes:
        result.attrs |= announced_attributes(result.attrs, [*from_attributes(result.attrs), *notes])
    return result


def silent_attributes(provenance: Mapping[str, Any], assumptions: Sequence[str]) -> dict[str, Any]:
    """Return a result's attributes (version, provenance, credits, notes) without announcing any."""
    sources = "\n".join(credits_for(provenance))
    return {
        "Conventions": "CF-1.8",
        "source": f"coverage-engine {__version__}",
        "version": __version__,
        "format_version": FORMAT_VERSION,
        **{key: value for key, value in provenance.items() if key not in _NOT_INHERITED_ATTRIBUTES},
        **({"credits": sources} if sources else {}),
        **to_attributes(assumptions),
    }


@lru_cache(maxsize=256)
def _crs_attributes(definition: str) -> tuple[dict[str, Any], str]:
    """Return the CF attributes of a CRS, and those of its axes as JSON text."""
    crs = pyproj.CRS(definition)
    mapping = crs.to_cf()
    mapping["spatial_ref"] = mapping["crs_wkt"] = portable_wkt(mapping["crs_wkt"])
    return mapping, json.dumps({axis["axis"]: axis for axis in crs.cs_to_cf()})


@lru_cache(maxsize=16)
def _grid_coordinates(
    transform_terms: tuple[float, ...], shape: tuple[int, int], axis_attributes_json: str
) -> xr.Coordinates:
    """Return a grid's x and y coordinates. They are cached, as their indexes are slow to build."""
    (x, y) = Grid(WGS84, Affine(*transform_terms), *shape).centres()
    attrs = json.loads(axis_attributes_json)
    return xr.Coordinates({"y": ("y", y, attrs.get("Y", {})), "x": ("x", x, attrs.get("X", {}))})


def grid_dataset(variables: Mapping[str, Any], grid: Grid, attrs: dict[str, Any]) -> xr.Dataset:
    """Return (y, x) arrays as a Dataset that is georeferenced for CF, rioxarray and GDAL."""
    mapping, axes_json = _crs_attributes(grid.crs.srs)
    mapping = mapping | {"GeoTransform": " ".join(map(repr, map(float, grid.transform.to_gdal())))}
    axes = _grid_coordinates(grid.affine_terms, grid.shape, axes_json)
    if centres := grid.exact_centres():
        x, y = centres
        axes = xr.Coordinates({"y": ("y", y, axes["y"].attrs), "x": ("x", x, axes["x"].attrs)})
    coords = xr.Coordinates(
        {**axes.variables, "spatial_ref": xr.Variable((), 0, mapping)}, dict(axes.xindexes)
    )
    data = label_variables(variables, ("y", "x"))
    for variable in data.values():
        variable.encoding["grid_mapping"] = "spatial_ref"
    return xr.Dataset(data, coords, attrs)


def station_row(transmitter: Transmitter) -> dict[str, Any]:
    """Return a station's name, position, frequency and e.m.r.p. as a row of a table."""
    return {
        name: getattr(transmitter, name)
        for name in ("name", "lat", "lon", "frequency_khz", "emrp_kw")
    }


def common_provenance(provenances: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the attributes on which several maps agree, with all their conductivity sources.

    If there is more than one map, attributes of the transmitter and the site are left out.
    """
    first, *others = [provenance for provenance in provenances if provenance] or [{}]
    agreed = {
        key: value
        for key, value in first.items()
        if all(other.get(key) == value for other in others)
    }
    if others:
        agreed = {
            key: value
            for key, value in agreed.items()
            if not key.startswith(("transmitter_", "site_"))
        }
        if "conductivity_source" in first:
            sources = (
                part
                for provenance in (first, *others)
                for part in provenance["conductivity_source"].split("; ")
            )
            agreed["conductivity_source"] = "; ".join(
                dict.fromkeys(_strip_percentage(part) for part in sources)
            )
    return agreed


def merge_station_notes(
    stations: Sequence[Transmitter], notes: Sequence[Sequence[str]]
) -> list[str]:
    """Merge the notes of several stations into one list, with the warnings first.

    `notes` has a sequence for each station. A note that does not apply to all stations names those
    to which it applies. Notes after the first 25 are replaced by their count.
    """
    names_by_note = defaultdict(list)
    for number, (station, station_notes) in enumerate(zip(stations, notes, strict=True), 1):
        typed = [
            as_note(note) if len(stations) == 1 else as_note(note).without_figures
            for note in station_notes
        ]
        for note in dict.fromkeys(typed):
            names_by_note[note].append(station.name or f"station {number}")
    lines: list[str] = []
    for note in sort_by_severity(names_by_note):
        names = names_by_note[note]
        if len(names) < len(stations):
            note = note.with_text(f"{note.removesuffix('.')} (for {format_first_few(names, 3)}).")
        lines.append(note)
    if (excess := len(lines) - _MAX_NOTES) > 0:
        lines[_MAX_NOTES:] = [f"There are {excess} more notes; map each station alone to see them."]
    return lines
