"""The interfaces that every propagation model implements, and helpers for complex fields."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.stations.transmitter import Transmitter

Variables = dict[str, NDArray[np.float32]]
Provenance = dict[str, Any]
"""Attributes of a result: text and numbers."""


def to_phasor(level_dbuvm: Real, phase_deg: Real | float) -> Complex:
    """Return the complex field in µV/m for a level in dB(µV/m) and a phase in degrees."""
    amplitude = 10 ** (level_dbuvm / 20)
    angle = np.radians(phase_deg, dtype=level_dbuvm.dtype)
    return amplitude * np.cos(angle) + 1j * (amplitude * np.sin(angle))


def level_and_phase(field: Complex) -> tuple[Any, Any]:
    """Return the level in dB(µV/m) and the phase in degrees of a complex field in µV/m."""
    return 20 * np.log10(np.maximum(np.abs(field), 1e-30)), np.degrees(np.angle(field))


class Predictor(Protocol):
    """A model that is prepared for one transmitter and one region. Threads may share it."""

    variables: tuple[str, ...]
    """The names of the variables that `predict` returns, with the main one first."""
    provenance: Provenance
    assumptions: list[str]

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the variables at points in the site's plane; NaN beyond the region's limit."""

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """Return the model's inputs at the points, such as the conductivity, for a path profile."""


class PredictorFactory(Protocol):
    """A model, or a choice among models by the station's frequency."""

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Do the work that all the receivers of `region` share, and return the Predictor."""


class Model(PredictorFactory):
    """A propagation method with its settings and its sources of data."""

    reach_km: ClassVar[float] = checks.MAX_DISTANCE_KM
    includes_all_waves: ClassVar[bool] = True
    """Whether the model gives an interferer's whole field. If not, the rules choose the waves."""

    @property
    def uses_radials(self) -> bool:
        """Whether the model works along a RadialFan, instead of along each receiver's own path."""
        return True

    @classmethod
    def predict_time_series(
        cls, predictors: Sequence[Predictor], x_km: Real, y_km: Real
    ) -> list[Variables]:
        """Return the variables at one point from one station's predictors for several times."""
        return [predictor.predict(x_km, y_km) for predictor in predictors]

    @abstractmethod
    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings that affect the result at this frequency."""
