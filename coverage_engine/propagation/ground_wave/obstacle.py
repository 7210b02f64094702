"""Loss behind a terrain obstacle (ITU Handbook on Ground Wave Propagation, 2014, eq. 44)."""

import math

from coverage_engine.core.jit import kernel

REACH_KM = 10 ** (25.1 / 17.2)
"""An obstacle farther than this from the receiver, 28.8 km, costs nothing."""

LEAST_HEIGHT_WAVELENGTHS = 1 / 2.84
"""Nor does one lower than this."""

FITTED_KHZ = (300.0, 3000.0)


@kernel
def obstacle_loss_db(distance_km: float, height_wavelengths: float) -> float:
    """Loss at a distance behind one obstacle, of a height above the line of the path."""
    # The fit diverges as the obstacle nears the receiver, so it is held at 1 km.
    nearness = 25.1 - 17.2 / math.log(10) * math.log(max(distance_km, 1.0))
    height = max(height_wavelengths / LEAST_HEIGHT_WAVELENGTHS, 1.0)
    return max(nearness, 0.0) * math.log(height) / math.log(10)
