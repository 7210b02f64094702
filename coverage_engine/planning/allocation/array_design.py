"""A directional array that keeps under some limits."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine.core import checks, progress
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.planning.allocation.array_optimiser import (
    MIN_SPACING_DEG,
    SERVICE_BEARINGS_DEG,
    ArrayOptimiser,
)
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.stations.antennas.towers import STANDARD_PATTERN_FACTOR, Tower, TowerArray

_MAX_LIMITS = 3600
_ELEVATION_STEP_DEG = 3.0
_SAFETY_FACTOR = 0.995
_DESIGN_NOTE = (
    "The array is a starting point for an antenna engineer: it takes thin, equal towers with 1 ohm "
    "of loss each, and says nothing of impedances, bandwidth or the feeder system."
)


@progress.step("Designing the array")
def design_array(
    frequency_khz: float,
    bearings_deg: ArrayLike,
    permitted_cmf_v: ArrayLike,
    towers: int = 3,
    *,
    elevations_deg: ArrayLike | None = None,
    plot_m: ArrayLike | None = None,
    most_power_kw: float = 50.0,
    height_deg: float = 90.0,
    towards_deg: ArrayLike | None = None,
    standard: bool = True,
    seed: int = 0,
) -> TowerArray:
    """The towers' places, ratios and phases, and the power, that serve most within some limits.

    It seeks the greatest mean field along the ground, and prefers a low `rss_to_rms`.

    Parameters
    ----------
    bearings_deg, permitted_cmf_v
        The limits, in V or mV/m at 1 km; infinite for none. The `permitted_cmf` of
        `station_impact` brings its own elevations, and holds for half a degree each way.
    towers
        Two to six.
    elevations_deg
        For each limit an elevation, or a row of the lowest and the highest; by default 0.
    plot_m
        The side of the land in which the towers stand, or its extent east and north; by default
        one wavelength. The ground system needs more.
    most_power_kw, height_deg
        The most power into the array, and the towers' electrical height.
    towards_deg
        Bearings on which service counts most; by default all count alike.
    standard
        Hold the FCC's standard pattern to the limits, and not the theoretical one.
    seed
        For the search. Another may find a slightly better array.
    """
    wavelength_m = 1000 * wavelength_km(checks.frequency(frequency_khz))
    count = checks.integer("towers", towers, 2, 6)
    tower = Tower(height_deg=checks.number("height_deg", height_deg, 20, 180))
    sides = checks.numbers(
        "plot_m", wavelength_m if plot_m is None else plot_m, 0, 7 * wavelength_m
    )
    if sides.shape not in ((), (1,), (2,)):
        raise InputError("plot_m must be one length, or two: east and north")
    bearing, elevation, permitted = _parse_limits(bearings_deg, permitted_cmf_v, elevations_deg)
    limits_mv_m = _SAFETY_FACTOR * permitted / np.maximum(tower.vertical_pattern(elevation), 1e-9)
    if limits_mv_m.size and limits_mv_m.min() <= (
        min_radiation_v := 10.1 * STANDARD_PATTERN_FACTOR if standard else 1e-3
    ):
        angle = round(bearing[limits_mv_m.argmin()]) % 360
        advice = "; or give standard=False" * bool(standard and limits_mv_m.min() > 0)
        raise InputError(
            f"only {permitted[limits_mv_m.argmin()]:.3g} V is permitted on {angle}°, "
            f"and no such array radiates under {min_radiation_v:.3g}; choose another site or channel{advice}"
        )
    max_power_kw = checks.positive("most_power_kw", most_power_kw, 1e4)
    can_bind = limits_mv_m < 3e3 * np.sqrt(max(most_power_kw, 1))
    plot_size_rad = 2 * np.pi * np.maximum(np.broadcast_to(sides, 2) / wavelength_m, 1e-9)
    no_room_error = InputError(
        f"no way was found to stand {count} towers {wavelength_m * MIN_SPACING_DEG / 360:.0f} m "
        "apart on this land; give a larger plot_m, or fewer towers"
    )
    east, north = np.degrees(plot_size_rad) / (MIN_SPACING_DEG - 0.5)
    if np.hypot(east, north) < 1 or count > 2 / 3**0.5 * east * north + east + north + 1:
        raise no_room_error  # by Oler's bound on points that keep a unit apart
    limits = bearing[can_bind], elevation[can_bind], limits_mv_m[can_bind]
    optimiser = ArrayOptimiser(
        count,
        tower,
        plot_size_rad,
        *limits,
        _bearing_weights(towards_deg),
        max_power_kw,
        bool(standard),
    )
    (positions,), (fields,) = optimiser.split_trials(
        optimiser.solve(checks.integer("seed", seed, 0, 2**32))
    )
    spacings = np.linalg.norm(positions[:, None] - positions, axis=-1)[np.triu_indices(count, 1)]
    if np.degrees(spacings.min()) < MIN_SPACING_DEG - 0.5:
        raise no_room_error
    array = _reduce_power_to_limits(
        _build_rounded_array(tower, positions, fields, max_power_kw, standard),
        bearing,
        elevation,
        permitted,
    )
    announce(_DESIGN_NOTE)
    return array


def _parse_limits(bearings: ArrayLike, permitted: ArrayLike, elevations: ArrayLike | None) -> Real:
    """A column a direction: its bearing, its elevation and its limit."""
    bearing = np.atleast_1d(checks.numbers("bearings_deg", bearings, -360, 720))
    volts = checks.numbers("permitted_cmf_v", permitted, 0, np.inf)
    if bearing.ndim > 1 or volts.shape not in ((), bearing.shape) or bearing.size > _MAX_LIMITS:
        raise InputError(f"give up to {_MAX_LIMITS} bearings_deg, and a permitted_cmf_v for each")
    volts = np.broadcast_to(volts, bearing.shape)
    bearing_offsets = [0.0]
    prefix = str(getattr(permitted, "name", "")).removesuffix("permitted_cmf")
    if isinstance(permitted, xr.DataArray) and f"{prefix}elevated_share" in permitted.coords:
        bearing_offsets = [-0.5, 0.0, 0.5]
        if elevations is None:
            elevations = np.column_stack(
                [permitted[f"{prefix}{extreme}est_elevation"] for extreme in ("low", "high")]
            )
            volts = volts * permitted[f"{prefix}elevated_share"].values
    spans = checks.numbers("elevations_deg", 0 if elevations is None else elevations, 0, 90)
    if spans.shape not in ((), bearing.shape, (bearing.size, 2)):
        raise InputError("elevations_deg must give each bearing one elevation, or a row of two")
    spans = np.broadcast_to(spans[..., None] if spans.ndim < 2 else spans, (bearing.size, 2))
    limit_by_direction: dict[tuple[float, float], float] = {}
    for angle, (low, high), limit_v in zip(bearing, spans, volts, strict=True):
        elevation_steps = np.linspace(
            low, high, 1 + int(np.ceil(abs(high - low) / _ELEVATION_STEP_DEG))
        )
        for key in (
            (angle + offset, elevation)
            for offset in bearing_offsets
            for elevation in elevation_steps
            if limit_v < np.inf
        ):
            limit_by_direction[key] = min(limit_by_direction.get(key, np.inf), limit_v)
    return np.reshape([(*key, limit_v) for key, limit_v in limit_by_direction.items()], (-1, 3)).T


def _bearing_weights(towards_deg: ArrayLike | None) -> Real:
    if towards_deg is None or not np.size(towards_deg):
        return np.full(SERVICE_BEARINGS_DEG.size, 1 / SERVICE_BEARINGS_DEG.size)
    target_bearings = checks.numbers("towards_deg", towards_deg, -360, 720).reshape(-1, 1)
    weights = 0.02 + np.exp(
        20 * (np.cos(np.radians(SERVICE_BEARINGS_DEG - target_bearings)) - 1)
    ).max(axis=0)
    return weights / weights.sum()


def _build_rounded_array(
    tower: Tower, positions: Real, fields: np.ndarray, power_kw: float, standard: bool
) -> TowerArray:
    """As an engineer would write it, from the strongest tower."""
    order = np.argsort(-np.abs(fields))
    offsets = (positions - positions[order[0]]) @ np.array([1j, 1])
    ratios = fields / fields[order[0]]
    return TowerArray(
        [
            replace(
                tower,
                field_ratio=max(round(float(abs(ratios[i])), 4), 1e-4),
                phase_deg=round(float(np.angle(ratios[i], deg=True)), 2) + 0.0,
                spacing_deg=np.floor(np.degrees(abs(offsets[i])) * 100) / 100,
                bearing_deg=round(float(np.angle(offsets[i], deg=True)) % 360, 2),
            )
            for i in order
        ],
        power_kw,
        standard=standard,
    )


def _reduce_power_to_limits(
    array: TowerArray, bearing: Real, elevation: Real, permitted: Real
) -> TowerArray:
    """The array at the greatest power, to three figures, that keeps to the limits."""

    def meets_limits(power_kw: float) -> bool:
        fields = replace(array, power_kw=power_kw).field_mv_m(bearing, elevation)
        return bool((fields <= _SAFETY_FACTOR * permitted).all())

    if meets_limits(array.power_kw):
        return array
    low = 1e-12
    high = array.power_kw
    while high / low > 1.002:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if meets_limits(middle) else (low, middle)
    unit = 10.0 ** (np.floor(np.log10(low)) - 2)
    return replace(array, power_kw=float(f"{np.floor(low / unit) * unit:.3g}"))
