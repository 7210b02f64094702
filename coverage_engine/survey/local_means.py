"""Local means along a route, by the generalised Lee method (ITU Handbook, Annex 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real


class LeeParameters(NamedTuple):
    """The window and the least spacing of samples in wavelengths, and how many a mean needs."""

    window_wavelengths: float
    spacing_wavelengths: float
    min_samples: int


LEE_BY_SURROUNDINGS = {
    "rural": LeeParameters(2.0, 0.17, 8),
    "suburban": LeeParameters(2.0, 0.15, 11),
    "urban": LeeParameters(1.0, 0.05, 20),
}


class LocalMeans(NamedTuple):
    """The slow variation: as a running mean at each reading, and in windows that do not overlap."""

    running_dbuvm: Real
    """NaN where there are too few samples."""
    middle_indices: NDArray[np.intp]
    """The reading in the middle of each window."""
    window_dbuvm: Real
    median_dbuvm: Real
    """Of each window's samples: what the fit takes, since a wild reading does not move it."""
    sample_counts: NDArray[np.intp]


def local_means(route_wavelengths: Real, field_dbuvm: Real, lee: LeeParameters) -> LocalMeans:
    """Means of the field in µV/m. Readings within the spacing, as at a halt, are one sample."""
    bins, sample_indices = np.unique(
        (route_wavelengths / lee.spacing_wavelengths).astype(np.int64), return_inverse=True
    )
    samples = np.bincount(sample_indices, 10 ** (field_dbuvm / 20)) / np.bincount(sample_indices)
    width = round(lee.window_wavelengths / lee.spacing_wavelengths)
    cumulative = np.append(0, np.cumsum(samples, dtype=np.longdouble))
    first, stop = (np.searchsorted(bins, bins - width // 2 + shift) for shift in (0, width))
    running = ((cumulative[stop] - cumulative[first]) / (stop - first)).astype(float)
    running[stop - first < lee.min_samples] = np.nan
    _, starts, counts = np.unique(bins // width, return_index=True, return_counts=True)
    middles = np.searchsorted(sample_indices, starts + counts // 2)
    sorted_db = 20 * np.log10(samples[np.lexsort((samples, bins // width))])
    medians = (sorted_db[starts + counts // 2] + sorted_db[starts + (counts - 1) // 2]) / 2
    return LocalMeans(
        20 * np.log10(running)[sample_indices],
        middles,
        20 * np.log10(np.add.reduceat(samples, starts) / counts),
        medians,
        counts,
    )
