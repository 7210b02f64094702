"""The electrical constants of the ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coverage_engine.core import checks

MIN_SEA_CONDUCTIVITY_MS_M = 1000.0
"""Ground that conducts at least this well is sea."""

MAX_CONDUCTIVITY_MS_M = 1e15
MAX_PERMITTIVITY = 1e6

_LAND_CONDUCTIVITY_MS_M = (0.1, 0.3, 1, 3, 10, 30)
_LAND_PERMITTIVITY = (3, 7, 15, 22, 30, 40)
_SEA_PERMITTIVITY = 70.0


def default_permittivity(conductivity_ms_m: ArrayLike) -> NDArray[np.float64]:
    """The permittivity that the grounds of ITU-R P.368 pair with a conductivity."""
    conductivity = np.asarray(conductivity_ms_m, dtype=np.float64)
    land = np.interp(np.log(conductivity), np.log(_LAND_CONDUCTIVITY_MS_M), _LAND_PERMITTIVITY)
    return np.where(conductivity >= MIN_SEA_CONDUCTIVITY_MS_M, _SEA_PERMITTIVITY, land)


@dataclass(frozen=True, init=False)
class Ground:
    """One kind of ground.

    Parameters
    ----------
    conductivity_ms_m
        Conductivity in mS/m: 5000 for sea, 1 to 30 for most land.
    permittivity
        Relative permittivity. Left out, it is interpolated among the land types of
        ITU-R P.368, or is 70 for sea (1000 mS/m and more).
    """

    conductivity_ms_m: float
    permittivity: float

    def __init__(self, conductivity_ms_m: float, permittivity: float | None = None) -> None:
        conductivity = checks.positive(
            "conductivity_ms_m", conductivity_ms_m, MAX_CONDUCTIVITY_MS_M
        )
        if permittivity is None:
            permittivity = float(default_permittivity(conductivity))
        object.__setattr__(self, "conductivity_ms_m", conductivity)
        object.__setattr__(
            self, "permittivity", checks.number("permittivity", permittivity, 1, MAX_PERMITTIVITY)
        )

    @classmethod
    def sea(cls, salinity_g_l: float = 35.0, temperature_c: float = 20.0) -> "Ground":
        """Sea water (ITU Handbook on Ground Wave Propagation, eq. 21)."""
        salinity = checks.number("salinity_g_l", salinity_g_l, 1, 60)
        temperature = checks.number("temperature_c", temperature_c, -3, 40)
        return cls(180 * salinity**0.93 * (1 + 0.02 * (temperature - 20)), _SEA_PERMITTIVITY)

    def __str__(self) -> str:
        return f"{self.conductivity_ms_m:.4g} mS/m, permittivity {self.permittivity:.3g}"
