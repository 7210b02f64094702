"""A uniform stretch of the waveguide, as a user describes it."""

import math
from dataclasses import dataclass

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.propagation.ground_wave.ground import Ground, validate_ground
from coverage_engine.propagation.ground_wave.smooth_earth import complex_permittivity
from coverage_engine.propagation.waveguide import BETA_LIMITS_PER_KM, HPRIME_LIMITS_KM
from coverage_engine.propagation.waveguide.mode_summation import UniformGuide
from coverage_engine.propagation.waveguide.plasma import (
    IonosphereProfile,
    profile_to_plasma,
    wait_plasma,
)


@dataclass(frozen=True, kw_only=True)
class WaveguideSegment:
    """A stretch over which nothing changes. It runs to the start of the next.

    Parameters
    ----------
    start_km
        The distance from the transmitter; 0 for the first.
    hprime_km, beta_per_km
        Wait's reference height, 40 to 100, and sharpness, 0.2 to 2: 74 and 0.3 by day.
    ionosphere
        An IonosphereProfile, in place of those two.
    ground
        The ground beneath.
    field_ut, dip_deg, azimuth_deg
        The magnetic field in microtesla; its dip, positive downward; and the direction of
        travel, clockwise from magnetic north.
    """

    start_km: float = 0.0
    hprime_km: float | None = None
    beta_per_km: float | None = None
    ionosphere: IonosphereProfile | None = None
    ground: Ground
    field_ut: float
    dip_deg: float
    azimuth_deg: float

    def __post_init__(self) -> None:
        validate_ground("ground", self.ground)
        limits = {
            "start_km": (0.0, checks.MAX_LOW_BAND_PATH_KM),
            "field_ut": (0.0, 100.0),
            "dip_deg": (-90.0, 90.0),
            "azimuth_deg": (-360.0, 360.0),
        }
        if (self.hprime_km, self.beta_per_km).count(None) != (0 if self.ionosphere is None else 2):
            raise InputError("give hprime_km and beta_per_km, or else ionosphere")
        if self.ionosphere is None:
            limits |= {"hprime_km": HPRIME_LIMITS_KM, "beta_per_km": BETA_LIMITS_PER_KM}
        elif not isinstance(self.ionosphere, IonosphereProfile):
            raise InputError(
                f"ionosphere must be an IonosphereProfile, not {checks.short_repr(self.ionosphere)}",
                setting="ionosphere",
            )
        for name, (low, high) in limits.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), low, high))
        if 0 < self.field_ut < 0.01:
            raise InputError(
                f"field_ut is in microtesla, as in 50; {self.field_ut:g} looks like tesla",
                setting="field_ut",
            )


def segment_to_guide(segment: WaveguideSegment, frequency_khz: float) -> UniformGuide:
    """A segment as the solver takes it."""
    dip = math.radians(segment.dip_deg)
    azimuth = math.radians(segment.azimuth_deg)
    ground = segment.ground
    horizontal_ut = segment.field_ut * math.cos(dip)
    return UniformGuide(
        segment.start_km,
        profile_to_plasma(segment.ionosphere)
        if segment.ionosphere
        else wait_plasma(segment.hprime_km or 0, segment.beta_per_km or 0),
        (
            horizontal_ut * math.cos(azimuth),
            horizontal_ut * math.sin(azimuth),
            -segment.field_ut * math.sin(dip),
        ),
        complex_permittivity(frequency_khz, ground.conductivity_ms_m, ground.permittivity),
    )
