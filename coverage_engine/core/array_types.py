"""Type aliases for the NumPy arrays that the modules pass to each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
ArrayPair = tuple[Real, Real]
GroundClasses = NDArray[np.uint16]
"""Ground classes. Each is the index of a row in a table of ground constants or curves."""
