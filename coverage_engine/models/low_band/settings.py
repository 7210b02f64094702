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
(_MIN_HPRIME_KM, _MAX_HPRIME_KM) = HPRIME_LIMITS_KM
(_MIN_BETA, _MAX_BETA) = BETA_LIMITS_PER_KM


class WaveHopSettings(SunspotSettings):
    """The settings of the wave-hop method."""

    panel = _PANEL
    scope = "the wave-hop method, below 150 kHz"

    reflection: PathLike | float | None = option(
        None,
        "The ionosphere's coefficient: fit, to P.684's charts; full-wave, with its phase; a "
        "number; or a table. By default fit, but for auto up to 30 kHz full-wave.",
        form="file",
        name_pattern=r"[^.]*",
    )
    reflection_height_km: float | None = option(
        None,
        "By default it follows the sun.",
        low=40,
        high=120,
        purpose="hops that are not full-wave",
    )
    hops: int = option(10, "The most to add.", low=1, high=10)
    rx_antenna: str = option("vertical", "The receiver's.", choices=("vertical", "loop"))
    tx_ground: Ground | None = option(None, "For the antenna factor, in place of the map's.")
    rx_ground: Ground | None = option(None, "Likewise at the receiver.")


class WaveguideSettings(Settings):
    """The settings of the waveguide method's sum of modes."""

    panel = _PANEL
    scope = "the waveguide, below 150 kHz"

    mode_sum: str = option(
        "conversion",
        "conversion passes power among the modes at each boundary; wkb keeps each to itself.",
        choices=MODE_SUM_METHODS,
    )
    mode_limit_db: float = option(
        MODE_LIMIT_DB, "Keep the modes that lose less in 1000 km.", low=10, high=300
    )


class DRegionSettings(Settings):
    """The reference height h′ and the sharpness β of Wait's ionosphere, by day and by night."""

    panel = _PANEL
    scope = "the waveguide and full-wave hops below 150 kHz, in its own period"

    day_hprime_km: float = option(
        74.0,
        "Wait's height by day; for auto, with the sun 30° high.",
        low=_MIN_HPRIME_KM,
        high=_MAX_HPRIME_KM,
    )
    day_beta_per_km: float = option(
        0.3, "Wait's sharpness by day, likewise.", low=_MIN_BETA, high=_MAX_BETA
    )
    night_hprime_km: float = option(
        87.0, "The height by night.", low=_MIN_HPRIME_KM, high=_MAX_HPRIME_KM
    )
    night_beta_per_km: float | None = option(
        None,
        "The sharpness by night; by default 0.3 (for auto, 0.63) to 0.8 with the frequency.",
        low=_MIN_BETA,
        high=_MAX_BETA,
    )


class VariationSettings(TimePercentSettings):
    """The settings for the ionosphere's variation from hour to hour and from night to night."""

    panel = _PANEL
    scope = "a varying ionosphere, below 150 kHz"

    variation: bool | None = option(
        None,
        "Give the median over a varying ionosphere, and its spread; by default for auto, and "
        "wherever time_percent is given.",
        purpose="the sky wave below 150 kHz",
    )
    height_sd_km: float = option(
        3.0, "The standard deviation of its height by night.", low=0, high=5
    )
    sky_wave_sd_db: float = option(
        2.0, "That of the sky wave's strength by night (unconfirmed).", low=0, high=10
    )
