"""Tell which of two overlapping rasters holds heights, and which was derived from heights.

A map of slope, roughness or error looks like low hills when it is seen alone. Beside the heights
it can be recognised, because it follows their gradient and not their value.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.tables.headings import normalise_text

_SAMPLE_SIDE = 48
_MAX_FINE_SIDE = 512
_MIN_CELLS = 36
_SAMPLE_CENTRES = ((0.5, 0.5), (0.25, 0.25), (0.75, 0.75), (0.25, 0.75), (0.75, 0.25))
_SAME_HEIGHT_M = 50.0
"""Two models of one place may differ by this much, because of their datums, trees and buildings."""
_MIN_CORRELATION = 0.6
_MAX_ERROR_M = 100.0
_DERIVED_NAME_PATTERN = re.compile(
    r"slope|aspect|shade|shading|rough|rugged|curvat|mask|error|uncert|wetness|accum|steep"
    r"|neigung|schummerung|pendiente|pendenza|ombrage|sombr|declividade|exposi"
    r"|(?<![a-z])(slp|asp|hs|tri|tpi|twi|vrm|chm|ndsm|hand|diff|rmse|std|pente|relief)(?![a-z])"
)


@dataclass(frozen=True)
class Comparison:
    """What the values of two overlapping rasters show.

    `derived_name` is the raster that does not hold heights, if that is evident, and `reason` says
    why. Otherwise `difference_m` is their typical difference if they disagree, or 0 if they agree.
    """

    derived_name: str = ""
    reason: str = ""
    difference_m: float = 0.0


def compare(first: tuple[str, RasterSource], second: tuple[str, RasterSource]) -> Comparison:
    """Compare two overlapping rasters, each given with its name, on a small sample of cells."""
    (fine_name, fine), (coarse_name, coarse) = sorted(
        (first, second), key=lambda entry: entry[1].grid.cell_km
    )
    sample = _sample_both(fine, coarse)
    if sample is None:
        return Comparison()
    difference_m = float(np.nanmedian(np.abs(sample[0] - sample[1])))
    relief_m = min(float(np.nanstd(values)) for values in sample)
    is_close = difference_m <= max(_SAME_HEIGHT_M, relief_m)
    likeness = _correlation(*sample)
    if is_close and likeness > 0.9:
        return Comparison()
    names = fine_name, coarse_name
    scores = _derivation_score(*sample), _derivation_score(*sample[::-1])
    for index in (0, 1):
        if scores[index] > max(_MIN_CORRELATION, likeness, scores[1 - index] + 0.1):
            reason = "its values follow the slopes of the other heights, as a derived map's do"
            return Comparison(names[index], reason)
    for index in (0, 1):
        if _is_mask_or_error(sample[index], sample[1 - index]):
            reason = "its values are unrelated to the other heights, as in a mask or an error map"
            return Comparison(names[index], reason)
    is_named = [bool(_DERIVED_NAME_PATTERN.search(normalise_text(name))) for name in names]
    if is_named[0] != is_named[1] and difference_m > 1:
        reason = "its name suggests a derived map, and its values are not the other heights"
        return Comparison(names[is_named.index(True)], reason)
    return Comparison(difference_m=0.0 if is_close else difference_m)


def _sample_both(fine: RasterSource, coarse: RasterSource) -> tuple[Real, Real] | None:
    """Return the values of both rasters on a block of the coarse one's cells, or None.

    A cell that either raster lacks is NaN in both. A block with relief is preferred to a level one.
    """
    side = min(_SAMPLE_SIDE, int(_MAX_FINE_SIDE * fine.grid.cell_km / coarse.grid.cell_km))
    smaller = min(fine.grid, coarse.grid, key=lambda grid: math.prod(grid.shape) * grid.cell_km**2)
    level_sample = None
    for across, down in _SAMPLE_CENTRES if side**2 >= _MIN_CELLS else ():
        centre = smaller.to_lonlat(
            np.array([across * smaller.columns]), np.array([down * smaller.rows])
        )
        column, row = np.floor(coarse.grid.from_lonlat(*centre))[:, 0]
        steps = np.arange(side) - side // 2 + 0.5
        columns, rows = np.meshgrid(column + steps, row + steps)
        lon, lat = coarse.grid.to_lonlat(columns.ravel(), rows.ravel())
        values = np.array([_values_at(source, lon, lat) for source in (fine, coarse)])
        # Over the sea, one model may give the surface and the other the bed.
        is_unknown = np.isnan(values).any(axis=0)
        is_unknown |= (values.max(axis=0) == 0) & (values.min(axis=0) < 0)
        if np.count_nonzero(~is_unknown) < _MIN_CELLS:
            continue
        values[:, is_unknown] = np.nan
        sample = values[0].reshape(side, side), values[1].reshape(side, side)
        if any(
            np.nanmean(part == np.nanmedian(part)) < 0.5 * (~is_unknown).mean() for part in sample
        ):
            return sample
        if level_sample is None or not np.nanmedian(level_sample):
            level_sample = sample
    return level_sample


def _values_at(source: RasterSource, lon: Real, lat: Real) -> Real:
    """Return the raster's nearest values at some positions close together, or NaN for none."""
    values = np.full(lon.shape, np.nan)
    columns, rows = np.floor(source.grid.from_lonlat(lon, lat))
    inside = (columns >= 0) & (columns < source.grid.columns)
    inside &= (rows >= 0) & (rows < source.grid.rows)
    if not inside.any():
        return values
    columns = columns[inside].astype(int)
    rows = rows[inside].astype(int)
    top = int(rows.min())
    left = int(columns.min())
    extent = top, left, int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1
    try:
        raster = source.read_extent(extent, math.inf)
    except InputError:  # a fault matters only inside the region, where the main reading finds it
        return values
    if raster:
        values[inside] = raster.values[0, rows - top, columns - left]
    return values


def _derivation_score(values: Real, heights: Real) -> float:
    """Return the best correlation of `values` with any map that is derived from `heights`.

    The maps are slope (which roughness resembles), curvature, aspect and shading from any side.
    Each is tried only if `values` has a range that suits it.
    """
    low = np.nanmin(values)
    high = np.nanmax(values)
    down, across = np.gradient(heights)
    scores = [0.0]
    if low >= 0:
        scores.append(_correlation(_ranks(values), _ranks(np.hypot(down, across))))
    if low < 0 < high:
        neighbours = heights[:-2, 1:-1] + heights[2:, 1:-1] + heights[1:-1, :-2] + heights[1:-1, 2:]
        curvature = neighbours - 4 * heights[1:-1, 1:-1]
        scores.append(abs(_correlation(values[1:-1, 1:-1], curvature)))
    if low >= -1 and high <= 255:
        for angle in np.arange(8) * np.pi / 8:
            shading = np.cos(angle) * down + np.sin(angle) * across
            scores.append(abs(_correlation(_ranks(values), _ranks(shading))))
    if low >= -180 and high <= 360 and high - low > 3:
        aspect = np.exp(1j * (values if high < 6.3 else np.radians(values)))
        downhill = np.exp(1j * np.arctan2(down, across))
        is_sloping = (np.hypot(down, across) > 0) & ~np.isnan(values)
        if np.count_nonzero(is_sloping) >= _MIN_CELLS:
            aspect = aspect[is_sloping]
            downhill = downhill[is_sloping]
            # The angles may run either way round, from any origin.
            for turned in (aspect, aspect.conj()):
                by_chance = turned.mean() * downhill.mean()
                scores.append(abs((turned * downhill).mean() - by_chance))
    return float(max(scores))


def _is_mask_or_error(values: Real, heights: Real) -> bool:
    """Return whether `values` are small numbers that do not follow the much larger `heights`."""
    known = values[~np.isnan(values)]
    is_mask = np.isin(known, (0, 1, 2, 3, 255)).all() and known.any()
    if is_mask:
        return bool(np.unique(heights[~np.isnan(heights)]).size > 5 or np.nanmin(heights) > 255)
    return bool(
        0 < np.percentile(np.abs(known), 95) < _MAX_ERROR_M
        and np.nanmedian(heights) > max(4 * np.median(known), np.median(known) + _SAME_HEIGHT_M)
        and np.nanstd(heights) > known.std()
        and _correlation(values, heights) < 0.9
    )


def _ranks(values: Real) -> Real:
    """Return the rank of each value, with one rank for equal values and NaN for NaN."""
    _, indices, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[indices].reshape(values.shape)
    return np.where(np.isnan(values), np.nan, ranks)


def _correlation(first: Real, second: Real) -> float:
    """Return the correlation of the cells that both arrays have, or 0 if either is level."""
    is_known = ~np.isnan(first + second)
    first = first[is_known]
    second = second[is_known]
    if first.size < _MIN_CELLS // 2 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])
