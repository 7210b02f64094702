"""The field at the end of one path over several grounds, from the exact curves."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from coverage_engine import checks
from coverage_engine.arrays import Real
from coverage_engine.errors import InputError
from coverage_engine.propagation.ground import SEA_FROM_MS_M, Ground, checked_ground
from coverage_engine.propagation.smooth_earth import SmoothEarth

METHODS = ("millington", "equivalent-distance", "weighted-mean")


def mixed_path(
    frequency_khz: float,
    sections: Iterable[tuple[float, Ground]],
    emrp_kw: float = 1.0,
    *,
    method: str = "millington",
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
    method
        "millington" (ITU-R P.368-10, Annex 2); the FCC's "equivalent-distance"; or the ITU
        Handbook's "weighted-mean", which gives all the land its length-weighted mean
        conductivity and then applies Millington's method.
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
    method = checks.choice("method", method, METHODS)
    if method == "equivalent-distance":
        along_km = _equivalent_km(earth, frequency, lengths, grounds)
        attenuation = earth.attenuation_db(frequency, np.array([along_km]), grounds[-1])[0]
        spreading = 20 * np.log10(lengths.sum() / along_km)
        return float(
            earth.unattenuated_dbuvm(frequency, lengths.sum(), power) + spreading + attenuation
        )
    if method == "weighted-mean":
        grounds = _with_mean_land(lengths, grounds)
    one_way = _one_way_db(earth, frequency, lengths, grounds)
    other_way = _one_way_db(earth, frequency, lengths[::-1], grounds[::-1])
    unattenuated = earth.unattenuated_dbuvm(frequency, lengths.sum(), power)
    return float(unattenuated + (one_way + other_way) / 2)


def _equivalent_km(
    earth: SmoothEarth, frequency: float, lengths: Real, grounds: list[Ground]
) -> float:
    """How far along the last ground's curve the path ends (47 CFR 73.183)."""
    from scipy.optimize import brentq

    def field(log_km: float, ground: Ground, less: float = 0.0) -> float:
        return (
            earth.attenuation_db(frequency, np.array([10**log_km]), ground)[0] - 20 * log_km - less
        )

    along_km = lengths[0]
    for before, ground, length in zip(grounds, grounds[1:], lengths[1:], strict=False):
        along_km = 10 ** brentq(field, -30, 6, (ground, field(np.log10(along_km), before))) + length
    return float(along_km)


def _with_mean_land(lengths: Real, grounds: list[Ground]) -> list[Ground]:
    """The path with one kind of land (ITU Handbook on Ground Wave Propagation, eq. 25)."""
    conductivity = np.array([ground.conductivity_ms_m for ground in grounds])
    is_land = conductivity < SEA_FROM_MS_M
    if not is_land.any():
        return grounds
    permittivities = {
        ground.permittivity for ground, land in zip(grounds, is_land, strict=True) if land
    }
    mean = np.average(conductivity[is_land], weights=lengths[is_land])
    mean_land = Ground(mean, permittivities.pop() if len(permittivities) == 1 else None)
    return [mean_land if land else ground for ground, land in zip(grounds, is_land, strict=True)]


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
