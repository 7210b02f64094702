"""Field strength and coverage of LF and MF radio stations.

The names in `__all__` are the public surface; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coverage_engine.errors import InputError

if TYPE_CHECKING:
    from coverage_engine.mapping.coverage import coverage_map
    from coverage_engine.mapping.curves import ground_wave_curves
    from coverage_engine.mapping.profile import path_profile
    from coverage_engine.output.writing import write
    from coverage_engine.propagation.ground import Ground
    from coverage_engine.propagation.millington import mixed_path
    from coverage_engine.propagation.smooth_earth import basic_transmission_loss, ground_wave
    from coverage_engine.stations.transmitter import Transmitter

__version__ = "0.1.0"

__all__ = [
    "Ground",
    "InputError",
    "Transmitter",
    "basic_transmission_loss",
    "coverage_map",
    "ground_wave",
    "ground_wave_curves",
    "mixed_path",
    "path_profile",
    "write",
]

_HOMES = {
    "Ground": "propagation.ground",
    "Transmitter": "stations.transmitter",
    "basic_transmission_loss": "propagation.smooth_earth",
    "coverage_map": "mapping.coverage",
    "ground_wave": "propagation.smooth_earth",
    "ground_wave_curves": "mapping.curves",
    "mixed_path": "propagation.millington",
    "path_profile": "mapping.profile",
    "write": "output.writing",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
