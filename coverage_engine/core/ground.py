"""The electrical constants of the ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coverage_engine.core import checks

MIN_SEA_CONDUCTIVITY_MS_M = 1000.0
"""Ground with at least this conductivity counts as sea."""

MAX_CONDUCTIVITY_MS_M = 1e15
MAX_PERMITTIVITY = 1e6

_LAND_CONDUCTIVITY_MS_M = (0.1, 0.3, 1, 3, 10, 30)
_LAND_PERMITTIVITY = (3, 7, 15, 22, 30, 40)
_SEA_PERMITTIVITY = 70.0


def default_permittivity(conductivity_ms_m: ArrayLike) -> NDArray[np.float64]:
    """Return the usual relative permittivity for a conductivity in mS/m.

    It is interpolated between the land types of ITU-R P.368, or is 70 for sea.
    """
    conductivity = np.asarray(conductivity_ms_m, dtype=np.float64)
    land = np.interp(np.log(conductivity), np.log(_LAND_CONDUCTIVITY_MS_M), _LAND_PERMITTIVITY)
    return np.where(conductivity >= MIN_SEA_CONDUCTIVITY_MS_M, _SEA_PERMITTIVITY, land)


@dataclass(frozen=True, init=False)
class Ground:
    """The electrical constants of one type of ground: its conductivity and its permittivity.

    A Ground is immutable, and two with the same constants are equal.

    Parameters
    ----------
    conductivity_ms_m
        The conductivity in mS/m: 5000 for sea, and 1 to 30 for most land.
    permittivity
        The relative permittivity. By default it is interpolated between the land types of
        ITU-R P.368, or is 70 for sea (1000 mS/m and more).

    Attributes
    ----------
    conductivity_ms_m
        The conductivity in mS/m.
    permittivity
        The relative permittivity, whether it was given or estimated.

    Notes
    -----
    The ground is uniform with depth; layers are not modelled. The default permittivity of land is
    linear in the logarithm of the conductivity between the land types, and stays within 3 to 40.

    References
    ----------
    ITU-R P.368-10

    Examples
    --------
    >>> import coverage_engine as ce
    >>> print(ce.Ground(10))
    10 mS/m, permittivity 30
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
        """Return the constants of sea water with a given salinity and temperature.

        Parameters
        ----------
        salinity_g_l
            The salinity in g/l, from 1 to 60.
        temperature_c
            The water's temperature in °C, from -3 to 40.

        Returns
        -------
        Ground
            The sea water, with a relative permittivity of 70.

        Notes
        -----
        The conductivity is 180 C^0.93 (1 + 0.02 (T - 20)) mS/m, for the salinity C and the
        temperature T. This is equation 21 of the Handbook.

        References
        ----------
        ITU Handbook on Ground Wave Propagation (2014)

        Examples
        --------
        >>> import coverage_engine as ce
        >>> print(ce.Ground.sea(salinity_g_l=7, temperature_c=10))
        879.6 mS/m, permittivity 70
        """
        salinity = checks.number("salinity_g_l", salinity_g_l, 1, 60)
        temperature = checks.number("temperature_c", temperature_c, -3, 40)
        return cls(180 * salinity**0.93 * (1 + 0.02 * (temperature - 20)), _SEA_PERMITTIVITY)

    def __str__(self) -> str:
        return f"{self.conductivity_ms_m:.4g} mS/m, permittivity {self.permittivity:.3g}"
