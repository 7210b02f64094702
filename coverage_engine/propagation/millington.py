"""Millington's method for a path over several grounds (ITU-R P.368-10, Annex 2)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from coverage_engine import checks
from coverage_engine.arrays import Real
from coverage_engine.errors import InputError
from coverage_engine.propagation.ground import Ground, checked_ground
from coverage_engine.propagation.smooth_earth import SmoothEarth


def mixed_path(
    frequency_khz: float,
    sections: Iterable[tuple[float, Ground]],
    emrp_kw: float = 1.0,
    **options: Any,
) -> float:
    """Field strength in dB(µV/m) at the end of a path over several grounds.

    Parameters
    ----------
    frequency_khz
        10 to 30,000.
    sections
        `(length_km, ground)` pairs from the transmitter to the receiver.
    emrp_kw
        Effective monopole radiated power.
    **options
        The keyword arguments of `ground_wave`.

    Examples
    --------
    >>> path = [(30, Ground(3, 22)), (70, Ground(5000)), (20, Ground(1, 15))]
    >>> round(mixed_path(1000, path), 2)
    43.17
    """
    earth = SmoothEarth(**options)
    frequency = checks.frequency(frequency_khz)
    power = checks.positive("emrp_kw", emrp_kw)
    lengths, grounds = _checked_sections(sections)
    one_way = _one_way_db(earth, frequency, lengths, grounds)
    other_way = _one_way_db(earth, frequency, lengths[::-1], grounds[::-1])
    unattenuated = earth.unattenuated_dbuvm(frequency, lengths.sum(), power)
    return float(unattenuated + (one_way + other_way) / 2)


def _one_way_db(
    earth: SmoothEarth, frequency: float, lengths: Real, grounds: list[Ground]
) -> float:
    """Each section adds what its own ground's curve loses from its start to its end."""
    ends = np.cumsum(lengths)
    places: dict[Ground, list[int]] = {}
    for index, ground in enumerate(grounds):
        places.setdefault(ground, []).append(index)
    total = 0.0
    for ground, indices in places.items():
        starts = ends[[index - 1 for index in indices if index]]
        curve = earth.attenuation_db(frequency, np.concatenate([ends[indices], starts]), ground)
        total += curve[: len(indices)].sum() - curve[len(indices) :].sum()
    return total


def _checked_sections(sections: Iterable[tuple[float, Ground]]) -> tuple[Real, list[Ground]]:
    try:
        pairs = [(length, ground) for length, ground in sections]
    except (TypeError, ValueError):
        raise InputError("sections must be a list of (length_km, ground) pairs") from None
    lengths, grounds = [], []
    for place, (length, ground) in enumerate(pairs, 1):
        length = checks.number(f"length_km of section {place}", length, 0, checks.MAX_DISTANCE_KM)
        ground = checked_ground(f"the ground of section {place}", ground)
        if length:
            lengths.append(length)
            grounds.append(ground)
    checks.number(
        "the sum of the sections' length_km",
        round(sum(lengths), 9),
        checks.MIN_DISTANCE_KM,
        checks.MAX_DISTANCE_KM,
    )
    return np.array(lengths), grounds
