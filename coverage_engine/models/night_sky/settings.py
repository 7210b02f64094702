"""The settings of the night sky wave."""

from __future__ import annotations

from coverage_engine.settings.base import option
from coverage_engine.settings.time_and_sky import (
    ELayerSettings,
    SunspotSettings,
    TimePercentSettings,
)


class NightSkySettings(SunspotSettings, TimePercentSettings):
    """The settings of the night sky-wave models of ITU-R P.1147, the FCC and RJ81."""

    sky_model: str | None = option(
        None,
        "Night sky-wave model for the model combined and for interferers: p1147 (ITU-R P.1147), "
        "fcc (47 CFR 73.190) or rj81 (the Region 2 agreement). By default it is the one that the "
        "rules specify, or else p1147.",
        choices=("p1147", "fcc", "rj81"),
        purpose="the model combined, and interferers by night",
    )
    solar_loss_factor: float | None = option(
        None,
        "Solar activity factor b of ITU-R P.1147: the sky wave's loss in dB per 1000 km at a "
        "sunspot number of 100. By default it is 1 in Europe, and elsewhere depends on the "
        "geomagnetic latitude.",
        low=0,
        high=15,
        purpose="P.1147 at MF, with a sunspot number",
    )
    sea_gain_db: float | None = option(
        None,
        "Sea gain of the ITU-R P.1147 sky wave in dB, for both ends of a path together. By "
        "default it is computed for each path from the built-in coastline.",
        low=0,
        high=20,
        purpose="P.1147, by night",
    )
    night_foe_mhz: float | None = option(
        None,
        "Critical frequency of the E layer by night in MHz, for ITU-R P.1147. Rays that pass "
        "through the E layer are reflected at 220 km. By default all are reflected at 100 km.",
        low=0,
        high=5,
        purpose="P.1147, on paths that pass through the E layer",
    )
    polarization_loss: bool = option(
        True,
        "Include the polarisation coupling loss of ITU-R P.1147, which weakens the MF sky wave "
        "near the magnetic equator.",
        purpose="P.1147 at MF, near the magnetic equator",
    )
    lf_enhancement_db: float | None = option(
        None,
        "Amount in dB by which the LF sky wave for 10 or 1 % of nights exceeds its median, in "
        "ITU-R P.1147. By default it is 6.5 dB for 10 % and 11.5 dB for 1 %.",
        low=0,
        high=30,
        purpose="P.1147 at LF, on 10 or 1 % of nights",
    )
    control_point_km: float = option(
        750.0,
        "Distance in km from each end of a sky-wave path to the points whose sunset and sunrise "
        "set the hourly loss. Paths shorter than 2000 km use their midpoint instead.",
        low=0,
        high=1000,
        purpose="the sky wave from 150 to 1700 kHz at a given date and time, beyond 2000 km",
    )


class MultipathSettings(ELayerSettings):
    """The settings for fading and delay spread, whose values ITU-R P.1321 does not give."""

    scope = "the model combined"

    fading_ratio_db: float = option(
        8.0,
        "Limit of the fading zone in dB. A point is in the zone if its ground wave and sky wave "
        "differ by less than this.",
        low=0,
        high=30,
    )
    hop_loss_db: float = option(
        6.0,
        "Loss in dB for each hop, used to divide the sky wave's power among its modes for the "
        "delay spread and delay window. The default is unconfirmed.",
        low=0,
        high=60,
    )
