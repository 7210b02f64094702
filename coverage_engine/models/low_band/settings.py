"""The settings of the wave-hop and waveguide methods, below 150 kHz."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coverage_engine.propagation.waveguide import (
    BETA_LIMITS_PER_KM,
    HPRIME_LIMITS_KM,
    MODE_LIMIT_DB,
    MODE_SUM_METHODS,
)
from coverage_engine.settings.base import Settings, option
from coverage_engine.settings.time_and_sky import SunspotSettings, TimePercentSettings

if TYPE_CHECKING:
    from coverage_engine.core.files import PathLike
    from coverage_engine.core.ground import Ground

FIT = "fit"
FULL_WAVE = "full-wave"
_PANEL = "Below 150 kHz"
_MIN_HPRIME_KM, _MAX_HPRIME_KM = HPRIME_LIMITS_KM
_MIN_BETA, _MAX_BETA = BETA_LIMITS_PER_KM


class WaveHopSettings(SunspotSettings):
    """The settings of the wave-hop method."""

    panel = _PANEL
    scope = "the wave-hop method, below 150 kHz"

    reflection: PathLike | float | None = option(
        None,
        "Reflection coefficient of the ionosphere in the wave-hop method: fit (a fit to the "
        "charts of ITU-R P.684), full-wave (computed with its phase), a number up to 1, or a "
        "table file. The default is fit. The model auto uses full-wave up to 30 kHz, unless a "
        "reflection height or a sunspot number is given.",
        form="file",
        name_pattern=r"[^.]*",
    )
    reflection_height_km: float | None = option(
        None,
        "Height in km at which the ionosphere reflects in the wave-hop method. By default it "
        "depends on the sun's elevation at each reflection.",
        low=40,
        high=120,
        purpose="hops that are not full-wave",
    )
    hops: int = option(
        10,
        "Maximum number of ionospheric hops that the wave-hop method adds to the ground wave.",
        low=1,
        high=10,
    )
    rx_antenna: str = option(
        "vertical",
        "Type of receiving antenna in the wave-hop method: vertical or loop.",
        choices=("vertical", "loop"),
    )
    tx_ground: Ground | None = option(
        None,
        "Ground at the transmitter, for the antenna factor of the wave-hop method. By default it "
        "comes from the conductivity map.",
    )
    rx_ground: Ground | None = option(
        None,
        "Ground at the receiver, for the antenna factor of the wave-hop method. By default it "
        "comes from the conductivity map.",
    )


class WaveguideSettings(Settings):
    """The settings of the waveguide method's sum of modes."""

    panel = _PANEL
    scope = "the waveguide, below 150 kHz"

    mode_sum: str = option(
        "conversion",
        "How waveguide modes cross the boundaries between path segments: conversion transfers "
        "power between modes; wkb keeps the modes separate, which suits only slow changes.",
        choices=MODE_SUM_METHODS,
    )
    mode_limit_db: float = option(
        MODE_LIMIT_DB,
        "Attenuation limit for waveguide modes, in dB per 1000 km. Modes with more attenuation "
        "are left out.",
        low=10,
        high=300,
    )


class DRegionSettings(Settings):
    """The reference height h′ and the sharpness β of Wait's ionosphere, by day and by night."""

    panel = _PANEL
    scope = "the waveguide and full-wave hops below 150 kHz, at the time of day in its name"

    day_hprime_km: float = option(
        74.0,
        "Reference height h' of Wait's ionosphere by day, in km. In the model auto it varies with "
        "the sun, and this is its value at a solar elevation of 30°.",
        low=_MIN_HPRIME_KM,
        high=_MAX_HPRIME_KM,
    )
    day_beta_per_km: float = option(
        0.3,
        "Sharpness (beta) of Wait's ionosphere by day, in 1/km. In the model auto it varies with "
        "the sun, and this is its value at a solar elevation of 30°.",
        low=_MIN_BETA,
        high=_MAX_BETA,
    )
    night_hprime_km: float = option(
        87.0,
        "Reference height h' of Wait's ionosphere by night, in km.",
        low=_MIN_HPRIME_KM,
        high=_MAX_HPRIME_KM,
    )
    night_beta_per_km: float | None = option(
        None,
        "Sharpness (beta) of Wait's ionosphere by night, in 1/km. By default it rises from 0.3 at "
        "10 kHz to 0.8 at 60 kHz; in the model auto the default is at least 0.63.",
        low=_MIN_BETA,
        high=_MAX_BETA,
    )


class VariationSettings(TimePercentSettings):
    """The settings for the ionosphere's variation from hour to hour and from night to night."""

    panel = _PANEL
    scope = "a varying ionosphere, below 150 kHz"

    variation: bool | None = option(
        None,
        "Below 150 kHz, let the ionosphere vary in time, and give the median field strength and "
        "its spread. By default this is on for the model auto, and whenever time_percent is given.",
        purpose="the sky wave below 150 kHz",
    )
    height_sd_km: float = option(
        3.0,
        "Standard deviation of the ionosphere's height by night in km, for a varying ionosphere "
        "below 150 kHz. By day, 0.4 times this value is used.",
        low=0,
        high=5,
    )
    sky_wave_sd_db: float = option(
        2.0,
        "Standard deviation of the sky wave's strength by night in dB, for a varying ionosphere "
        "below 150 kHz. By day, 0.4 times this value is used. The default is unconfirmed.",
        low=0,
        high=10,
    )
