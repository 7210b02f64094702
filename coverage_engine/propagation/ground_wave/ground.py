"""The standard ground types of ITU-R P.368.

`Ground` is defined in `core`, because the settings refer to it. It can also be imported from here.
"""

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.ground import MAX_CONDUCTIVITY_MS_M as MAX_CONDUCTIVITY_MS_M
from coverage_engine.core.ground import MAX_PERMITTIVITY as MAX_PERMITTIVITY
from coverage_engine.core.ground import MIN_SEA_CONDUCTIVITY_MS_M as MIN_SEA_CONDUCTIVITY_MS_M
from coverage_engine.core.ground import Ground as Ground
from coverage_engine.core.ground import default_permittivity as default_permittivity


def validate_ground(name: str, value: object) -> Ground:
    """Return `value` if it is a Ground. Otherwise raise an InputError that names it as `name`."""
    if not isinstance(value, Ground):
        raise InputError(
            f"{name} must be a Ground, such as Ground(conductivity_ms_m=3), "
            f"not {checks.short_repr(value)}",
            setting=checks.as_setting_name(name),
        )
    return value


SEA = Ground(5000, 70)
BRACKISH_WATER = Ground(1000, 80)
FRESH_WATER = Ground(3, 80)

P368_GROUNDS = {
    "sea": SEA,
    "low-salinity sea": BRACKISH_WATER,
    "good land": Ground(30, 40),
    "wet ground": Ground(10, 30),
    "land": Ground(3, 22),
    "fresh water": FRESH_WATER,
    "medium dry ground": Ground(1, 15),
    "dry ground": Ground(0.3, 7),
    "very dry ground": Ground(0.1, 3),
    "ice at -1 C": Ground(0.03, 3),
    "ice at -10 C": Ground(0.01, 3),
}
