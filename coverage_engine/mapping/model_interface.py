"""What the mapping layer asks of a propagation model."""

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
    """A field in µV/m."""
    amplitude = 10 ** (level_dbuvm / 20)
    angle = np.radians(phase_deg, dtype=level_dbuvm.dtype)
    return amplitude * np.cos(angle) + 1j * (amplitude * np.sin(angle))


def level_and_phase(field: Complex) -> tuple[Any, Any]:
    """A field's level in dB(µV/m), and its phase in degrees."""
    return 20 * np.log10(np.maximum(np.abs(field), 1e-30)), np.degrees(np.angle(field))


class Predictor(Protocol):
    """A model made ready for one transmitter and one region. Threads may share it."""

    variables: tuple[str, ...]
    """The names that `predict` returns, the chief one first."""
    provenance: Provenance
    assumptions: list[str]

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Values at points of the site's plane; NaN beyond the region's limit."""

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """What the model saw at those points, for a profile."""


class PredictorFactory(Protocol):
    """A model, or a choice among models by the station's frequency."""

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Do the work that all the receivers of a region share."""


class Model(PredictorFactory):
    """A propagation method with its settings and its sources of data."""

    reach_km: ClassVar[float] = checks.MAX_DISTANCE_KM
    includes_all_waves: ClassVar[bool] = True
    """Whether it is all that an interferer sends; if not, the rules say which waves count."""

    @property
    def uses_radials(self) -> bool:
        """Whether it works on Spokes, and not on each receiver's own path."""
        return True

    @classmethod
    def predict_time_series(
        cls, predictors: Sequence[Predictor], x_km: Real, y_km: Real
    ) -> list[Variables]:
        """The values at one point, from one station's predictors for several times."""
        return [predictor.predict(x_km, y_km) for predictor in predictors]

    @abstractmethod
    def settings_used(self, frequency_khz: float) -> set[str]:
        """The names of the settings that count at a frequency."""
