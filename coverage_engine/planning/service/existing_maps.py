"""Find service areas from field-strength maps that the user has already made."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import from_attributes
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.mapping import labels
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service.area_counter import WHOLE_GRID, AreaCounter
from coverage_engine.planning.service.network import Network, StationArea
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.planning.service.service_rules import ServiceRules
from coverage_engine.stations.power import Power
from coverage_engine.stations.transmitter import Transmitter, with_station_input


def network_from_maps(
    maps: Sequence[xr.Dataset],
    scenario: Scenario,
    rules: ServiceRules,
    population: PopulationSource,
) -> Network:
    """Return the service areas of the stations in results of `coverage_map` that share one grid."""
    network = None
    for number, field_map in enumerate(maps, 1):
        attrs = field_map.attrs
        grid, dims = array_grid(field_map, f"map {number}")
        if "field_strength" not in field_map or "transmitter_lat" not in attrs or "study" in attrs:
            raise InputError(
                f"map {number} is not one station's map; give a result of coverage_map"
            )
        checks.within_hemisphere(attrs)
        network = network or Network(AreaCounter(grid, population))
        if not grid.matches(network.counter.grid):
            raise InputError(
                f"map {number} is on another grid than map 1; make every map on the same grid "
                "with like=, or give Transmitters instead of maps"
            )
        station, gain_db, notes = _studied_station_from_map(attrs, scenario)
        variables = {
            name: field_map[name].transpose(*dims).values.astype(np.float32)
            for name in labels.GLOSSARY
            if name in field_map.data_vars
        }
        for name, values in variables.items():
            if labels.GLOSSARY[name][1] == "dB(uV/m)":
                values += gain_db
        sampler = RadialSampler(
            Pixels(grid, SitePlane(station.lat, station.lon), attrs.get("radius_km"))
        )
        variables |= rules.service_maps(
            station, sampler, variables["field_strength"], network.counter.is_land
        )
        provenance = attrs | {"emrp_kw": station.emrp_kw}
        margin = variables["service_margin"]
        area = StationArea.measure(
            station, margin, sampler, network.counter, WHOLE_GRID, provenance, notes
        )
        network.add(area, WHOLE_GRID, variables)
    assert network is not None
    return network


def _studied_station_from_map(
    attrs: dict[str, Any], scenario: Scenario
) -> tuple[Transmitter, float, list[str]]:
    """Return a map's station, the correction in dB to its field strength, and the map's notes.

    The criterion's antenna efficiency can be applied to a finished map as a correction. A standard
    pattern or other ground-wave settings cannot, so a warning is added if the rules require them.
    """
    mapped_station = labels.station_from_attributes(attrs)
    notes = from_attributes(attrs)
    efficiency_notes = [note for note in notes if note.values.get("is_efficiency_unknown")]
    if efficiency_notes:
        power = Power(power_kw=mapped_station.emrp_kw, is_efficiency_unknown=True)
        mapped_station = with_station_input(mapped_station, power=power)
    studied_station = scenario.as_studied(mapped_station)
    differences = []
    if studied_station.antenna != mapped_station.antenna:
        differences.append("the array's standard pattern")
    refractivity = dict(scenario.ground_from_rules).get("refractivity")
    if refractivity is not None and attrs.get("refractivity", refractivity) != refractivity:
        differences.append("their own ground-wave settings")
    texts: list[str] = list(notes)
    if differences:
        texts.append(
            f"The criterion's rules ask for {' and '.join(differences)}, but the map was used as "
            "it is; give the station instead of its map."
        )
    if not efficiency_notes or studied_station.given.power.is_efficiency_unknown:
        return mapped_station, 0.0, texts
    texts = [text for text in texts if text not in efficiency_notes] + list(
        studied_station.assumptions
    )
    return studied_station, 10 * np.log10(studied_station.emrp_kw / mapped_station.emrp_kw), texts
