"""Field strength and coverage of radio stations, from VLF to HF.

The names in `__all__` are the public surface; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coverage_engine.errors import InputError

if TYPE_CHECKING:
    from coverage_engine.earth.conductivity.source import ConductivitySource
    from coverage_engine.earth.noise import radio_noise
    from coverage_engine.mapping.antenna import antenna_pattern
    from coverage_engine.mapping.conductivity import conductivity_map
    from coverage_engine.mapping.coverage import coverage_map
    from coverage_engine.mapping.curves import ground_wave_curves
    from coverage_engine.mapping.hf.points import hf_sky_wave
    from coverage_engine.mapping.hours import hourly_field
    from coverage_engine.mapping.irregular_path import irregular_path
    from coverage_engine.mapping.low_band.points import wave_hop, waveguide_field
    from coverage_engine.mapping.profile import path_profile
    from coverage_engine.mapping.sky_wave import sky_wave
    from coverage_engine.output.writing import write
    from coverage_engine.planning.assignment import assign_frequencies
    from coverage_engine.planning.impact import reuse_distance_km, station_impact
    from coverage_engine.planning.interference import interference_map
    from coverage_engine.planning.ranking import rank_frequencies
    from coverage_engine.planning.runs.compare import compare_runs
    from coverage_engine.planning.runs.run import run_plan
    from coverage_engine.planning.service import service_area
    from coverage_engine.propagation.fading import fade_durations
    from coverage_engine.propagation.ground import Ground
    from coverage_engine.propagation.mixed import mixed_path, mixed_path_delay_us
    from coverage_engine.propagation.smooth_earth import (
        basic_transmission_loss,
        ground_wave,
        ground_wave_delay_us,
    )
    from coverage_engine.propagation.waveguide.plasma import IonosphereProfile
    from coverage_engine.propagation.waveguide.segment import WaveguideSegment
    from coverage_engine.stations.lists import read_stations
    from coverage_engine.stations.pattern import Pattern
    from coverage_engine.stations.towers import Tower, TowerArray
    from coverage_engine.stations.transmitter import Transmitter
    from coverage_engine.survey.analysis import analyse_survey
    from coverage_engine.survey.fit import fit_conductivity
    from coverage_engine.survey.readings import read_survey
    from coverage_engine.survey.soundings import conductivity_from_tilt, skin_depth_m

__version__ = "0.1.0"

__all__ = [
    "ConductivitySource",
    "Ground",
    "InputError",
    "IonosphereProfile",
    "Pattern",
    "Tower",
    "TowerArray",
    "Transmitter",
    "WaveguideSegment",
    "analyse_survey",
    "antenna_pattern",
    "assign_frequencies",
    "basic_transmission_loss",
    "compare_runs",
    "conductivity_from_tilt",
    "conductivity_map",
    "coverage_map",
    "fade_durations",
    "fit_conductivity",
    "ground_wave",
    "ground_wave_curves",
    "ground_wave_delay_us",
    "hf_sky_wave",
    "hourly_field",
    "interference_map",
    "irregular_path",
    "mixed_path",
    "mixed_path_delay_us",
    "path_profile",
    "radio_noise",
    "rank_frequencies",
    "read_stations",
    "read_survey",
    "reuse_distance_km",
    "run_plan",
    "service_area",
    "skin_depth_m",
    "sky_wave",
    "station_impact",
    "wave_hop",
    "waveguide_field",
    "write",
]

_HOMES = {
    "ConductivitySource": "earth.conductivity.source",
    "Ground": "propagation.ground",
    "IonosphereProfile": "propagation.waveguide.plasma",
    "Pattern": "stations.pattern",
    "Tower": "stations.towers",
    "TowerArray": "stations.towers",
    "Transmitter": "stations.transmitter",
    "WaveguideSegment": "propagation.waveguide.segment",
    "analyse_survey": "survey.analysis",
    "antenna_pattern": "mapping.antenna",
    "assign_frequencies": "planning.assignment",
    "basic_transmission_loss": "propagation.smooth_earth",
    "compare_runs": "planning.runs.compare",
    "conductivity_from_tilt": "survey.soundings",
    "conductivity_map": "mapping.conductivity",
    "coverage_map": "mapping.coverage",
    "fade_durations": "propagation.fading",
    "fit_conductivity": "survey.fit",
    "ground_wave": "propagation.smooth_earth",
    "ground_wave_curves": "mapping.curves",
    "ground_wave_delay_us": "propagation.smooth_earth",
    "hf_sky_wave": "mapping.hf.points",
    "hourly_field": "mapping.hours",
    "interference_map": "planning.interference",
    "irregular_path": "mapping.irregular_path",
    "mixed_path": "propagation.mixed",
    "mixed_path_delay_us": "propagation.mixed",
    "path_profile": "mapping.profile",
    "radio_noise": "earth.noise",
    "rank_frequencies": "planning.ranking",
    "read_stations": "stations.lists",
    "read_survey": "survey.readings",
    "reuse_distance_km": "planning.impact",
    "run_plan": "planning.runs.run",
    "service_area": "planning.service",
    "skin_depth_m": "survey.soundings",
    "sky_wave": "mapping.sky_wave",
    "station_impact": "planning.impact",
    "wave_hop": "mapping.low_band.points",
    "waveguide_field": "mapping.low_band.points",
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
