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
    caps = _SAFETY_FACTOR * permitted / np.maximum(tower.vertical_pattern(elevation), 1e-9)
    if caps.size and caps.min() <= (least := 10.1 * STANDARD_PATTERN_FACTOR if standard else 1e-3):
        angle = round(bearing[caps.argmin()]) % 360
        mend = "; or give standard=False" * bool(standard and caps.min() > 0)
        raise InputError(
            f"only {permitted[caps.argmin()]:.3g} V is permitted on {angle}°, "
            f"and no such array radiates under {least:.3g}; choose another site or channel{mend}"
        )
    most_kw = checks.positive("most_power_kw", most_power_kw, 1e4)
    is_near = caps < 3e3 * np.sqrt(max(most_power_kw, 1))
    plot = 2 * np.pi * np.maximum(np.broadcast_to(sides, 2) / wavelength_m, 1e-9)
    crowded = InputError(
        f"no way was found to stand {count} towers {wavelength_m * MIN_SPACING_DEG / 360:.0f} m "
        "apart on this land; give a larger plot_m, or fewer towers"
    )
    east, north = np.degrees(plot) / (MIN_SPACING_DEG - 0.5)
    if np.hypot(east, north) < 1 or count > 2 / 3**0.5 * east * north + east + north + 1:
        raise crowded  # by Oler's bound on points that keep a unit apart
    limits = bearing[is_near], elevation[is_near], caps[is_near]
    problem = ArrayOptimiser(
        count, tower, plot, *limits, _bearing_weights(towards_deg), most_kw, bool(standard)
    )
    (places,), (fields,) = problem.split_trials(
        problem.solve(checks.integer("seed", seed, 0, 2**32))
    )
    apart = np.linalg.norm(places[:, None] - places, axis=-1)[np.triu_indices(count, 1)]
    if np.degrees(apart.min()) < MIN_SPACING_DEG - 0.5:
        raise crowded
    array = _reduce_power_to_limits(
        _build_rounded_array(tower, places, fields, most_kw, standard),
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
    sides = [0.0]
    prefix = str(getattr(permitted, "name", "")).removesuffix("permitted_cmf")
    if isinstance(permitted, xr.DataArray) and f"{prefix}elevated_share" in permitted.coords:
        sides = [-0.5, 0.0, 0.5]
        if elevations is None:
            elevations = np.column_stack(
                [permitted[f"{prefix}{e}est_elevation"] for e in ("low", "high")]
            )
            volts = volts * permitted[f"{prefix}elevated_share"].values
    spans = checks.numbers("elevations_deg", 0 if elevations is None else elevations, 0, 90)
    if spans.shape not in ((), bearing.shape, (bearing.size, 2)):
        raise InputError("elevations_deg must give each bearing one elevation, or a row of two")
    spans = np.broadcast_to(spans[..., None] if spans.ndim < 2 else spans, (bearing.size, 2))
    found: dict[tuple[float, float], float] = {}
    for angle, (low, high), most in zip(bearing, spans, volts, strict=True):
        steps = np.linspace(low, high, 1 + int(np.ceil(abs(high - low) / _ELEVATION_STEP_DEG)))
        for key in ((angle + side, each) for side in sides for each in steps if most < np.inf):
            found[key] = min(found.get(key, np.inf), most)
    return np.reshape([(*key, most) for key, most in found.items()], (-1, 3)).T


def _bearing_weights(towards_deg: ArrayLike | None) -> Real:
    if towards_deg is None or not np.size(towards_deg):
        return np.full(SERVICE_BEARINGS_DEG.size, 1 / SERVICE_BEARINGS_DEG.size)
    aims = checks.numbers("towards_deg", towards_deg, -360, 720).reshape(-1, 1)
    worth = 0.02 + np.exp(20 * (np.cos(np.radians(SERVICE_BEARINGS_DEG - aims)) - 1)).max(axis=0)
    return worth / worth.sum()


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

    def keeps(power_kw: float) -> bool:
        fields = replace(array, power_kw=power_kw).field_mv_m(bearing, elevation)
        return bool((fields <= _SAFETY_FACTOR * permitted).all())

    if keeps(array.power_kw):
        return array
    low = 1e-12
    high = array.power_kw
    while high / low > 1.002:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if keeps(middle) else (low, middle)
    unit = 10.0 ** (np.floor(np.log10(low)) - 2)
    return replace(array, power_kw=float(f"{np.floor(low / unit) * unit:.3g}"))
