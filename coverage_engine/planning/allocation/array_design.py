"""Design a directional tower array that meets given radiation limits."""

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
    "The array is a starting point for an antenna engineer: the design assumes thin, equal towers "
    "with 1 ohm of loss each, and does not consider impedances, bandwidth or the feeder system."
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
    """Design a directional array that gives the best coverage within radiation limits.

    The positions, field ratios and phases of equal towers are optimised, together with the power.
    The aim is the highest mean field along the ground, with a preference for a low `rss_to_rms`.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz.
    bearings_deg
        The true bearing of each limit in degrees, at most 3600 of them.
    permitted_cmf_v
        The maximum cymomotive force on each bearing, in V (equal to mV/m at 1 km). Use infinity
        for no limit. The variable `permitted_cmf` from `station_impact` can be given directly. It
        supplies its own elevations, and applies for half a degree on each side of each bearing.
    towers
        The number of towers, from 2 to 6.
    elevations_deg
        For each limit, one elevation in degrees, or a row with the lowest and the highest
        elevation. The default is 0.
    plot_m
        The size in m of the land on which the towers stand: the side of a square, or the extents
        east and north. The default is one wavelength. The ground system needs more land than this.
    most_power_kw
        The maximum power into the array, in kW.
    height_deg
        The electrical height of each tower in degrees, from 20 to 180.
    towards_deg
        The bearings in degrees on which coverage matters most. By default all count equally.
    standard
        If True, the limits apply to the FCC's standard pattern. If False, they apply to the
        theoretical pattern.
    seed
        The seed of the random search. Another seed may give a slightly better array.

    Returns
    -------
    TowerArray
        The array, with its input power in `power_kw`. The strongest tower comes first, and is the
        reference for the others' `field_ratio`, `phase_deg`, `spacing_deg` and `bearing_deg`.

    Notes
    -----
    The search tries 600 random layouts and refines the best ten with SLSQP. It does not prove that
    no better array exists. The minimum tower spacing is 60 electrical degrees.

    The array is a starting point for an antenna engineer. The design assumes thin towers with 1 ohm
    of loss each, and does not consider impedances, bandwidth or the feeder system.

    Examples
    --------
    Limit the radiation towards the east to 50 V:

    >>> import coverage_engine as ce
    >>> array = ce.design_array(1000, bearings_deg=[90], permitted_cmf_v=[50], towers=2)
    >>> len(array.towers), bool(array.field_mv_m(90, 0) <= 50)
    (2, True)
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
    min_radiation_v = 10.1 * STANDARD_PATTERN_FACTOR if standard else 1e-3
    if limits_mv_m.size and limits_mv_m.min() <= min_radiation_v:
        tightest = limits_mv_m.argmin()
        angle = round(bearing[tightest]) % 360
        advice = "; or give standard=False" if standard and limits_mv_m.min() > 0 else ""
        raise InputError(
            f"only {permitted[tightest]:.3g} V is permitted on {angle}°, and no such array "
            f"radiates under {min_radiation_v:.3g} V; choose another site or channel{advice}"
        )
    max_power_kw = checks.positive("most_power_kw", most_power_kw, 1e4)
    can_bind = limits_mv_m < 3e3 * np.sqrt(max(most_power_kw, 1))
    plot_size_rad = 2 * np.pi * np.maximum(np.broadcast_to(sides, 2) / wavelength_m, 1e-9)
    no_room_error = InputError(
        f"no way was found to place {count} towers {wavelength_m * MIN_SPACING_DEG / 360:.0f} m "
        "apart on this land; give a larger plot_m, or fewer towers"
    )
    east, north = np.degrees(plot_size_rad) / (MIN_SPACING_DEG - 0.5)
    if np.hypot(east, north) < 1 or count > 2 / 3**0.5 * east * north + east + north + 1:
        raise no_room_error  # Oler's bound on packing points at least one unit apart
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
    best_trial = optimiser.solve(checks.integer("seed", seed, 0, 2**32))
    (positions,), (fields,) = optimiser.split_trials(best_trial)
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
    """Return the finite limits as three rows: bearing and elevation in degrees, and c.m.f. in V.

    Each range of elevations is sampled in steps of at most 3°. A `permitted_cmf` from an allocation
    result supplies its own elevations, and is also applied 0.5° to each side of each bearing.
    """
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
                [permitted[f"{prefix}lowest_elevation"], permitted[f"{prefix}highest_elevation"]]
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
        if limit_v < np.inf:
            for offset in bearing_offsets:
                for elevation in elevation_steps:
                    key = (angle + offset, elevation)
                    limit_by_direction[key] = min(limit_by_direction.get(key, np.inf), limit_v)
    return np.reshape([(*key, limit_v) for key, limit_v in limit_by_direction.items()], (-1, 3)).T


def _bearing_weights(towards_deg: ArrayLike | None) -> Real:
    """Return a weight for each of SERVICE_BEARINGS_DEG that favours `towards_deg`; the sum is 1."""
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
    """Return a `TowerArray` with rounded parameters, with the strongest tower as the reference.

    `positions` holds each tower's east and north position in electrical radians, and `fields`
    holds its complex field.
    """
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
    """Return the array with its power reduced, if necessary, to meet the limits `permitted` (V).

    A reduced power is rounded down to three significant figures.
    """

    def meets_limits(power_kw: float) -> bool:
        fields = replace(array, power_kw=power_kw).field_mv_m(bearing, elevation)
        return bool((fields <= _SAFETY_FACTOR * permitted).all())

    if meets_limits(array.power_kw):
        return array
    low = 1e-12
    high = array.power_kw
    while high / low > 1.002:
        middle = (low * high) ** 0.5
        if meets_limits(middle):
            low = middle
        else:
            high = middle
    unit = 10.0 ** (np.floor(np.log10(low)) - 2)
    return replace(array, power_kw=float(f"{np.floor(low / unit) * unit:.3g}"))
