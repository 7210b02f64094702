"""Loss behind a terrain obstacle (ITU Handbook on Ground Wave Propagation (2014), eq. 44)."""

import numpy as np

from coverage_engine.core.array_types import Real

MAX_OBSTACLE_DISTANCE_KM = 10 ** (25.1 / 17.2)
"""An obstacle that is farther than this (28.8 km) from the receiver causes no loss."""

MIN_HEIGHT_WAVELENGTHS = 1 / 2.84
"""An obstacle that is lower than this causes no loss."""

FITTED_RANGE_KHZ = (300.0, 3000.0)


def loss_per_octave_db(distance_km: Real) -> Real:
    """Return the loss in dB for each doubling of an obstacle's height, `distance_km` behind it.

    The height is measured above the line of the path. The loss is 0 at MIN_HEIGHT_WAVELENGTHS.
    """
    # The fit diverges as the obstacle nears the receiver, so the distance is at least 1 km.
    return np.maximum(25.1 - 17.2 * np.log10(np.maximum(distance_km, 1.0)), 0) * np.log10(2)
