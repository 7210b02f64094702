"""Names for the kinds of array that pass between the layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
ArrayPair = tuple[Real, Real]
GroundClasses = NDArray[np.uint16]
"""Kinds of ground, as rows of a table of their constants or curves."""
