"""The public description of one uniform segment of the earth-ionosphere waveguide."""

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
    """A part of a path over which the ionosphere, ground and magnetic field are constant.

    `waveguide_field` takes a list of segments. Each runs to the start of the next. Describe the
    ionosphere either with `hprime_km` and `beta_per_km`, or with `ionosphere`.

    Parameters
    ----------
    start_km
        Distance from the transmitter to the start of the segment, in km. It is 0 for the first.
    hprime_km
        Reference height h′ of Wait's profile in km, from 40 to 100. By day it is about 74.
    beta_per_km
        Sharpness β of Wait's profile in 1/km, from 0.2 to 2. By day it is about 0.3.
    ionosphere
        An IonosphereProfile to use instead of Wait's profile.
    ground
        The Ground under the segment.
    field_ut
        Strength of the geomagnetic field in microtesla, from 0 to 100.
    dip_deg
        Dip of the geomagnetic field in degrees, positive downward.
    azimuth_deg
        Direction of propagation in degrees, clockwise from magnetic north.

    Notes
    -----
    In Wait's profile, the electron density rises exponentially with height, and the collision
    frequency falls exponentially.

    References
    ----------
    ITU-R P.684-8

    Examples
    --------
    A sea path that is in daylight for the first 2000 km, and in darkness after that:

    >>> import coverage_engine as ce
    >>> sea = dict(ground=ce.Ground(5000), field_ut=50, dip_deg=60, azimuth_deg=90)
    >>> day = ce.WaveguideSegment(hprime_km=74, beta_per_km=0.3, **sea)
    >>> night = ce.WaveguideSegment(start_km=2000, hprime_km=87, beta_per_km=0.5, **sea)
    >>> [segment.start_km for segment in (day, night)]
    [0.0, 2000.0]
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
        """Check every field, and store the numbers as floats."""
        validate_ground("ground", self.ground)
        limits = {
            "start_km": (0.0, checks.MAX_LOW_BAND_PATH_KM),
            "field_ut": (0.0, 100.0),
            "dip_deg": (-90.0, 90.0),
            "azimuth_deg": (-360.0, 360.0),
        }
        missing = (self.hprime_km, self.beta_per_km).count(None)
        if missing != (0 if self.ionosphere is None else 2):
            raise InputError("give either both hprime_km and beta_per_km, or only ionosphere")
        if self.ionosphere is None:
            limits |= {"hprime_km": HPRIME_LIMITS_KM, "beta_per_km": BETA_LIMITS_PER_KM}
        elif not isinstance(self.ionosphere, IonosphereProfile):
            raise InputError(
                "ionosphere must be an IonosphereProfile, "
                f"not {checks.short_repr(self.ionosphere)}",
                setting="ionosphere",
            )
        for name, (low, high) in limits.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), low, high))
        if 0 < self.field_ut < 0.01:
            raise InputError(
                f"field_ut must be in microtesla, such as 50; {self.field_ut:g} looks like a "
                "value in tesla",
                setting="field_ut",
            )


def segment_to_guide(segment: WaveguideSegment, frequency_khz: float) -> UniformGuide:
    """Convert a user's segment to the input of the mode solver at one frequency."""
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
