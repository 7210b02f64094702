"""Families of ground-wave curves, as ITU-R P.368 draws them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.mapping import labels
from coverage_engine.models.ground_wave.by_curves import NAME
from coverage_engine.models.ground_wave.model import earth_provenance
from coverage_engine.propagation.ground_wave.ground import P368_GROUNDS, Ground, checked_ground
from coverage_engine.propagation.ground_wave.smooth_earth import (
    SmoothEarth,
    ground_wave,
    loss_of_field_db,
)

_FREQUENCIES_KHZ = (10, 30, 100, 200, 500, 1000, 1500, 3000, 10_000, 30_000)
_MOST_CURVES = 400


def ground_wave_curves(
    frequency_khz: ArrayLike | None = None,
    ground: Ground | Sequence[Ground] | None = None,
    distance_km: ArrayLike | None = None,
    emrp_kw: float = 1.0,
    **options: Any,
) -> xr.Dataset:
    """Field strength and basic transmission loss by ground, frequency and distance.

    Parameters
    ----------
    frequency_khz
        One or more frequencies; by default ten from 10 kHz to 30 MHz.
    ground
        One or more grounds; by default the eleven of P.368.
    distance_km
        By default 1 to 10,000 km, forty to a decade.
    emrp_kw, **options
        As for `ground_wave`.
    """
    frequencies = checks.frequencies(_FREQUENCIES_KHZ if frequency_khz is None else frequency_khz)
    distances = checks.distances(np.logspace(0, 4, 161) if distance_km is None else distance_km)
    frequencies, distances = np.unique(frequencies), np.unique(distances)
    if ground is None:
        ground = list(P368_GROUNDS.values())
    given = ground if isinstance(ground, list | tuple) else [ground]
    grounds = list(dict.fromkeys(checked_ground("ground", each) for each in given))
    if not 1 <= len(grounds) * frequencies.size <= _MOST_CURVES or not distances.size:
        raise InputError(f"give some distances and from 1 to {_MOST_CURVES} curves")
    field = np.array(
        [ground_wave(frequencies[:, None], distances, each, emrp_kw, **options) for each in grounds]
    )
    loss = loss_of_field_db(frequencies[:, None], field, emrp_kw)
    constants = {
        "conductivity": [each.conductivity_ms_m for each in grounds],
        "permittivity": [each.permittivity for each in grounds],
    }
    earth = SmoothEarth(**options)
    provenance = {"model": NAME, "emrp_kw": float(emrp_kw), **earth_provenance(earth)}
    return xr.Dataset(
        labels.labelled(
            {"field_strength": field, "basic_transmission_loss": loss},
            ("ground", "frequency", "distance"),
        ),
        labels.labelled(constants, ("ground",))
        | labels.axis("frequency", frequencies)
        | labels.axis("distance", distances),
        labels.attributes(provenance, earth.caveats(distances[0])),
    )
