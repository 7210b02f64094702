"""A note on how much a station's range depends on the default ground conductivity."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from coverage_engine.core.notes import NoteKind, filter_by_kind
from coverage_engine.fields.uniform_ground import ground_wave
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.stations.transmitter import Transmitter

_DISTANCES_KM = np.geomspace(0.01, 5000, 120)
_CURVE_SETTINGS = "refractivity", "polarization", "tx_height_m", "rx_height_m"


def ground_sensitivity_note(
    station: Transmitter, level_dbuvm: float, provenance: Mapping[str, Any], notes: Iterable[str]
) -> list[str]:
    """Return a note with the station's range over the default land, 1 mS/m and 10 mS/m.

    The range is the distance at which the ground wave falls to `level_dbuvm`. `provenance` and
    `notes` belong to the station's field-strength map. The list is empty unless they show that the
    map has a ground wave and was made with the default ground.
    """
    default_ground_notes = filter_by_kind(notes, NoteKind.DEFAULT_GROUND)
    if not default_ground_notes or "refractivity" not in provenance:
        return []
    land_ms_m = default_ground_notes[0].values["land_ms_m"]
    settings = {name: provenance[name] for name in _CURVE_SETTINGS}

    def format_range_km(conductivity_ms_m: float) -> str:
        ground = Ground(conductivity_ms_m)
        field = ground_wave(
            station.frequency_khz, _DISTANCES_KM, ground, station.emrp_kw, **settings
        )
        km = np.exp(np.interp(-level_dbuvm, -field, np.log(_DISTANCES_KM)))
        return f"{float(f'{km:.3g}'):g}"

    owner = f"{station.name}'s" if station.name else "the"
    return [
        f"Over level land of {land_ms_m:g} mS/m, {owner} ground wave serves to "
        f"{format_range_km(land_ms_m)} km; it would be {format_range_km(1)} km at 1 mS/m and "
        f"{format_range_km(10)} km at 10 mS/m."
    ]
