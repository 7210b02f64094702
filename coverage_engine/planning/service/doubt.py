"""How much a range owes to the default ground."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from coverage_engine.fields.curves import ground_wave
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.stations.transmitter import Transmitter

_DEFAULT = re.compile(r"built-in coasts and lakes with land of (\S+) mS/m(; (sea|land) of [^;]+)*")
_KM = np.geomspace(0.01, 5000, 120)


def ground_note(
    station: Transmitter, level_dbuvm: float, provenance: Mapping[str, Any]
) -> list[str]:
    """For a study with no conductivity map: its range over poor and over good land."""
    found = _DEFAULT.fullmatch(provenance.get("conductivity_source", ""))
    if not found or "refractivity" not in provenance:
        return []
    earth = {
        key: provenance[key]
        for key in ("refractivity", "polarization", "tx_height_m", "rx_height_m")
    }
    own, poor, good = (
        np.exp(np.interp(-level_dbuvm, -field, np.log(_KM)))
        for ms_m in (float(found[1]), 1, 10)
        for field in [
            ground_wave(station.frequency_khz, _KM, Ground(ms_m), station.emrp_kw, **earth)
        ]
    )
    whose = f"{station.name}'s" if station.name else "the"
    return [
        f"Over level land of {found[1]} mS/m, {whose} ground wave serves to "
        f"{_rounded(own)} km; it would be {_rounded(poor)} km at 1 mS/m and {_rounded(good)} km "
        "at 10 mS/m."
    ]


def _rounded(km: float) -> str:
    return f"{float(f'{km:.3g}'):g}"
