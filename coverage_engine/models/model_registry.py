"""The registry of propagation models.

Each entry of MODELS gives a model its keyword arguments, command-line flags, plan keys and help.
"""

from __future__ import annotations

from typing import NamedTuple

from coverage_engine.models.delay.settings import DelaySettings
from coverage_engine.models.hf.settings import HfSettings
from coverage_engine.models.low_band.settings import (
    DRegionSettings,
    VariationSettings,
    WaveguideSettings,
    WaveHopSettings,
)
from coverage_engine.models.night_sky.settings import MultipathSettings, NightSkySettings
from coverage_engine.settings.base import Settings, option


class ModelEntry(NamedTuple):
    """One model's help text, builder function and groups of settings."""

    help: str
    builder: str
    """The `module:function` that builds the Model from a ModelSetup and a frequency in kHz.
    It is imported only when needed, so that the help and the other models start quickly."""
    settings: tuple[type[Settings], ...] = ()
    default_time: str | None = None
    """The time used if the user gives none. It is None if the model does not depend on time."""
    has_field: bool = True


GROUND_WAVE = "ground-wave"
_PACKAGE = "coverage_engine.models."
_NIGHT_GROUPS = (NightSkySettings, MultipathSettings)
_LOW_BAND_GROUPS = (WaveHopSettings, WaveguideSettings, DRegionSettings, VariationSettings)
MODELS = {
    GROUND_WAVE: ModelEntry(
        "the ground wave of ITU-R P.368", _PACKAGE + "model_setup:build_ground_wave"
    ),
    "auto": ModelEntry(
        "selects a model by frequency, distance and time",
        _PACKAGE + "auto:build_model",
        (*_NIGHT_GROUPS, *_LOW_BAND_GROUPS, HfSettings),
        "day",
    ),
    "combined": ModelEntry(
        "ground wave plus LF/MF sky wave",
        _PACKAGE + "night_sky.combined:build_model",
        _NIGHT_GROUPS,
        "night",
    ),
    "p1147": ModelEntry(
        "the LF/MF sky wave of ITU-R P.1147",
        _PACKAGE + "night_sky.model:build_p1147",
        (NightSkySettings,),
        "night",
    ),
    "fcc": ModelEntry(
        "the MF sky wave of 47 CFR 73.190",
        _PACKAGE + "night_sky.model:build_fcc",
        (NightSkySettings,),
        "night",
    ),
    "rj81": ModelEntry(
        "the MF sky wave of the Region 2 agreement",
        _PACKAGE + "night_sky.model:build_rj81",
        (NightSkySettings,),
        "night",
    ),
    "wave-hop": ModelEntry(
        "ground wave plus ionospheric hops, below 150 kHz",
        _PACKAGE + "low_band.model:build_wave_hop",
        _LOW_BAND_GROUPS,
        "day",
    ),
    "waveguide": ModelEntry(
        "earth-ionosphere waveguide modes, below 150 kHz",
        _PACKAGE + "low_band.model:build_waveguide",
        _LOW_BAND_GROUPS,
        "day",
    ),
    "hf": ModelEntry(
        "HF sky wave plus ground wave, from 2 MHz",
        _PACKAGE + "hf.model:build_model",
        (HfSettings,),
        "day",
    ),
    "delay": ModelEntry(
        "the ground wave's delay and additional secondary factor, ASF",
        _PACKAGE + "delay.model:build_model",
        (DelaySettings,),
        has_field=False,
    ),
}


def model_name_group() -> type[Settings]:
    """Return ModelNameSettings, after updating its help to list every model now in MODELS."""
    text = ", ".join(f"{name} ({entry.help})" for name, entry in MODELS.items())
    ModelNameSettings.options["model"] = ModelNameSettings.options["model"]._replace(
        help=f"Propagation model: {text}."
    )
    return ModelNameSettings


class ModelNameSettings(Settings):
    """The setting that selects a model from MODELS by name."""

    scope = "computing a new map"

    model: str = option(GROUND_WAVE, "", choices=MODELS, common=True)


def model_setting_groups() -> list[type[Settings]]:
    """Return ModelNameSettings, followed by every group of settings that any model uses."""
    return [
        model_name_group(),
        *dict.fromkeys(group for entry in MODELS.values() for group in entry.settings),
    ]
