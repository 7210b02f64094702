"""Compute local means of the field strength along a route, by the generalised Lee method.

Source: ITU Handbook on Ground Wave Propagation (2014), Annex 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real


class LeeParameters(NamedTuple):
    """The window length, the minimum sample spacing, and the minimum samples for a local mean."""

    window_wavelengths: float
    spacing_wavelengths: float
    min_samples: int


LEE_BY_SURROUNDINGS = {
    "rural": LeeParameters(2.0, 0.17, 8),
    "suburban": LeeParameters(2.0, 0.15, 11),
    "urban": LeeParameters(1.0, 0.05, 20),
}


class LocalMeans(NamedTuple):
    """The slow variation of the field: a running mean, and means in windows that do not overlap."""

    running_dbuvm: Real
    """The running mean at each reading, or NaN where there are too few samples."""
    middle_indices: NDArray[np.intp]
    """The index of the reading in the middle of each window."""
    window_dbuvm: Real
    """The mean of each window's samples."""
    median_dbuvm: Real
    """The median of each window's samples. The fit uses this, since it is robust to outliers."""
    sample_counts: NDArray[np.intp]
    """The number of samples in each window."""


def local_means(route_wavelengths: Real, field_dbuvm: Real, lee: LeeParameters) -> LocalMeans:
    """Return the local means of readings, given the distance travelled to each in wavelengths.

    The field strength is averaged in µV/m, not in dB. Readings in the same step of the minimum
    spacing, such as those taken during a stop, are first averaged into one sample.
    """
    bins, sample_indices = np.unique(
        (route_wavelengths / lee.spacing_wavelengths).astype(np.int64), return_inverse=True
    )
    samples = np.bincount(sample_indices, 10 ** (field_dbuvm / 20)) / np.bincount(sample_indices)
    width = round(lee.window_wavelengths / lee.spacing_wavelengths)
    cumulative = np.append(0, np.cumsum(samples, dtype=np.longdouble))
    first = np.searchsorted(bins, bins - width // 2)
    stop = np.searchsorted(bins, bins - width // 2 + width)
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
