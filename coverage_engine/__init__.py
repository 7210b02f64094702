"""Field strength and coverage of radio stations, from VLF to HF.

The names in `__all__` are the public surface; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coverage_engine.core.errors import InputError

if TYPE_CHECKING:
    from coverage_engine.earth.atmosphere.noise import radio_noise
    from coverage_engine.earth.conductivity.source import ConductivitySource
    from coverage_engine.fields.conductivity import conductivity_map
    from coverage_engine.fields.curves import ground_wave_curves
    from coverage_engine.fields.hf import hf_sky_wave
    from coverage_engine.fields.hours import hourly_field
    from coverage_engine.fields.irregular_path import irregular_path
    from coverage_engine.fields.low_band import wave_hop, waveguide_field
    from coverage_engine.fields.profile import path_profile
    from coverage_engine.mapping.predicting import coverage_map
    from coverage_engine.models.ground_wave.antenna import antenna_pattern
    from coverage_engine.models.night_sky.model import sky_wave
    from coverage_engine.output.writing import write
    from coverage_engine.planning.channels.assignment import assign_frequencies
    from coverage_engine.planning.channels.ranking import rank_frequencies
    from coverage_engine.planning.interference.impact import reuse_distance_km, station_impact
    from coverage_engine.planning.interference.study import interference_map
    from coverage_engine.planning.runs.comparing.compare import compare_runs
    from coverage_engine.planning.runs.run import run_plan
    from coverage_engine.planning.service.areas import service_area
    from coverage_engine.propagation.ground_wave.ground import Ground
    from coverage_engine.propagation.ground_wave.mixed import mixed_path, mixed_path_delay_us
    from coverage_engine.propagation.ground_wave.smooth_earth import (
        basic_transmission_loss,
        ground_wave,
        ground_wave_delay_us,
    )
    from coverage_engine.propagation.sky_wave.fading import fade_durations
    from coverage_engine.propagation.waveguide.plasma import IonosphereProfile
    from coverage_engine.propagation.waveguide.segment import WaveguideSegment
    from coverage_engine.stations.antennas.pattern import Pattern
    from coverage_engine.stations.antennas.towers import Tower, TowerArray
    from coverage_engine.stations.lists.reading import read_stations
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
    "Ground": "propagation.ground_wave.ground",
    "IonosphereProfile": "propagation.waveguide.plasma",
    "Pattern": "stations.antennas.pattern",
    "Tower": "stations.antennas.towers",
    "TowerArray": "stations.antennas.towers",
    "Transmitter": "stations.transmitter",
    "WaveguideSegment": "propagation.waveguide.segment",
    "analyse_survey": "survey.analysis",
    "antenna_pattern": "models.ground_wave.antenna",
    "assign_frequencies": "planning.channels.assignment",
    "basic_transmission_loss": "propagation.ground_wave.smooth_earth",
    "compare_runs": "planning.runs.comparing.compare",
    "conductivity_from_tilt": "survey.soundings",
    "conductivity_map": "fields.conductivity",
    "coverage_map": "mapping.predicting",
    "fade_durations": "propagation.sky_wave.fading",
    "fit_conductivity": "survey.fit",
    "ground_wave": "propagation.ground_wave.smooth_earth",
    "ground_wave_curves": "fields.curves",
    "ground_wave_delay_us": "propagation.ground_wave.smooth_earth",
    "hf_sky_wave": "fields.hf",
    "hourly_field": "fields.hours",
    "interference_map": "planning.interference.study",
    "irregular_path": "fields.irregular_path",
    "mixed_path": "propagation.ground_wave.mixed",
    "mixed_path_delay_us": "propagation.ground_wave.mixed",
    "path_profile": "fields.profile",
    "radio_noise": "earth.atmosphere.noise",
    "rank_frequencies": "planning.channels.ranking",
    "read_stations": "stations.lists.reading",
    "read_survey": "survey.readings",
    "reuse_distance_km": "planning.interference.impact",
    "run_plan": "planning.runs.run",
    "service_area": "planning.service.areas",
    "skin_depth_m": "survey.soundings",
    "sky_wave": "models.night_sky.model",
    "station_impact": "planning.interference.impact",
    "wave_hop": "fields.low_band",
    "waveguide_field": "fields.low_band",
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
