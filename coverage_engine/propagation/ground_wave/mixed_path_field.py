"""The ground wave at the end of one mixed path, computed without tabulated curves.

A path is a list of sections, each with a length in km and a ground. For the integral equation, a
ground may also be a complex surface impedance relative to free space.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.propagation.ground_wave import integral_equation
from coverage_engine.propagation.ground_wave.ground import (
    MIN_SEA_CONDUCTIVITY_MS_M,
    Ground,
    validate_ground,
)
from coverage_engine.propagation.ground_wave.integral_equation import solve_path
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth
from coverage_engine.settings.earth import MIXED_PATH_METHODS

PHASE_METHODS = (MIXED_PATH_METHODS[0], MIXED_PATH_METHODS[-1])


def field_dbuvm(
    earth: SmoothEarth,
    frequency_khz: float,
    lengths_km: Real,
    grounds: list[Any],
    method: str,
    emrp_kw: float,
) -> float:
    """Return the field strength in dB(µV/m) at the end of the path, by a mixed-path `method`."""
    if method == "equivalent-distance":
        along_km = _equivalent_distance_km(earth, frequency_khz, lengths_km, grounds)
        attenuation = earth.attenuation_db(frequency_khz, np.array([along_km]), grounds[-1])[0]
        spreading = 20 * np.log10(lengths_km.sum() / along_km)
        return float(
            earth.unattenuated_dbuvm(frequency_khz, lengths_km.sum(), emrp_kw)
            + spreading
            + attenuation
        )
    if method == "weighted-mean":
        grounds = _with_mean_land(lengths_km, grounds)
    unattenuated = earth.unattenuated_dbuvm(frequency_khz, lengths_km.sum(), emrp_kw)
    return float(
        unattenuated
        + DB_PER_NEPER * log_attenuation(earth, frequency_khz, lengths_km, grounds, method).real
    )


def log_attenuation(
    earth: SmoothEarth, frequency_khz: float, lengths_km: Real, grounds: list[Any], method: str
) -> complex:
    """Return ln W, the logarithm of the attenuation function, at the end of the path.

    Millington's method is used unless `method` is the integral equation.
    """
    if method == integral_equation.METHOD:
        solution, notes = solve_path(
            earth,
            frequency_khz,
            build_surface(earth, frequency_khz, lengths_km, grounds, np.zeros(2)),
        )
        for note in notes:
            announce(note)
        return complex(solution.log_attenuation[-1])
    forward = _one_way_sum(earth, frequency_khz, lengths_km, grounds)
    backward = _one_way_sum(earth, frequency_khz, lengths_km[::-1], grounds[::-1])
    return (forward + backward) / 2


def build_surface(
    earth: SmoothEarth, frequency_khz: float, lengths_km: Real, grounds: list[Any], heights_km: Real
) -> integral_equation.PathSurface:
    """Convert sections and a height profile to the input of the integral equation."""
    impedances = [
        earth.impedance(frequency_khz, *vars(ground).values())[0]
        if isinstance(ground, Ground)
        else ground
        for ground in grounds
    ]
    return integral_equation.PathSurface(
        np.append(0, np.cumsum(lengths_km)), np.array(impedances, complex), heights_km
    )


def _equivalent_distance_km(
    earth: SmoothEarth, frequency_khz: float, lengths_km: Real, grounds: list[Ground]
) -> float:
    """Return the distance at which the last ground alone gives the path's field (47 CFR 73.183)."""
    from scipy.optimize import brentq

    def relative_field_db(log_km: float, ground: Ground, target_db: float = 0.0) -> float:
        return (
            earth.attenuation_db(frequency_khz, np.array([10**log_km]), ground)[0]
            - 20 * log_km
            - target_db
        )

    along_km = lengths_km[0]
    for previous, ground, length in zip(grounds, grounds[1:], lengths_km[1:], strict=False):
        along_km = (
            10
            ** brentq(
                relative_field_db, -30, 6, (ground, relative_field_db(np.log10(along_km), previous))
            )
            + length
        )
    return float(along_km)


def _with_mean_land(lengths_km: Real, grounds: list[Ground]) -> list[Ground]:
    """Return `grounds` with all land replaced by land of the length-weighted mean conductivity.

    This is eq. 25 of the ITU Handbook on Ground Wave Propagation (2014). Sea is not changed.
    """
    conductivity = np.array([ground.conductivity_ms_m for ground in grounds])
    is_land = conductivity < MIN_SEA_CONDUCTIVITY_MS_M
    if not is_land.any():
        return grounds
    permittivities = {
        ground.permittivity for ground, land in zip(grounds, is_land, strict=True) if land
    }
    mean = np.average(conductivity[is_land], weights=lengths_km[is_land])
    mean_land = Ground(mean, permittivities.pop() if len(permittivities) == 1 else None)
    return [mean_land if land else ground for ground, land in zip(grounds, is_land, strict=True)]


def _one_way_sum(
    earth: SmoothEarth, frequency_khz: float, lengths_km: Real, grounds: list[Ground]
) -> complex:
    """Return Millington's sum of ln W in one direction.

    Each section adds the change in its own ground's curve from the section's start to its end.
    """
    ends = np.cumsum(lengths_km)
    sections_by_ground: dict[Ground, list[int]] = {}
    for index, ground in enumerate(grounds):
        sections_by_ground.setdefault(ground, []).append(index)
    total = 0j
    for ground, indices in sections_by_ground.items():
        starts = ends[[index - 1 for index in indices if index]]
        curve = earth.ground_log_attenuation(
            frequency_khz, np.concatenate([ends[indices], starts]), ground
        )
        total += curve[: len(indices)].sum() - curve[len(indices) :].sum()
    return total


def validate_sections(sections: Iterable[tuple[float, Any]], method: str) -> tuple[Real, list[Any]]:
    """Check (length_km, ground) pairs, and return the lengths and the grounds separately.

    Sections of zero length are dropped.
    """
    try:
        pairs = [(length, ground) for length, ground in sections]
    except (TypeError, ValueError):
        raise InputError(
            "sections must be a list of (length_km, ground) pairs", setting="sections"
        ) from None
    lengths = []
    grounds = []
    for number, (length, ground) in enumerate(pairs, 1):
        length = checks.number(f"length_km of section {number}", length, 0, checks.MAX_DISTANCE_KM)
        if not isinstance(ground, complex) or method != integral_equation.METHOD:
            ground = validate_ground(f"the ground of section {number}", ground)
        elif not (ground.real >= 0 and abs(ground) <= 1):
            raise InputError(
                f"the impedance of section {number} must be relative to free space, with a "
                f"magnitude of at most 1 and a real part of at least 0, not {ground}; "
                "divide ohms by 377",
                setting="sections",
            )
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
