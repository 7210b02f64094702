"""A record of a study's contents, used to detect changes that make its totals invalid.

xarray keeps a Dataset's attributes through most selections and masks, so the totals among them can
become untrue. This record is stored beside the totals, and the writers compare the data with it.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

CONTENTS_ATTRIBUTE = "original_contents"
_VALUES_PER_BLOCK = 100_000
_MISSING = np.float32(-1e30)


@dataclass(frozen=True)
class ContentRecord:
    """The kind and the size of a study, and a checksum of each of its maps.

    Attributes
    ----------
    kind
        The name by which the writers know this kind of result. It is empty if none was given.
    sizes
        The length of each dimension.
    checksums
        The `checksum` of each map of real numbers, or of each such column of a study that has no
        maps. A result without totals needs neither sizes nor checksums.
    by_station
        The arrays that have a row for each station and a column for each bearing.
    """

    kind: str
    sizes: dict[str, int] = field(default_factory=dict)
    checksums: dict[str, int] = field(default_factory=dict)
    by_station: list[str] = field(default_factory=list)

    def to_attributes(self) -> dict[str, str]:
        """Return a dict with the one attribute that stores this record as JSON."""
        return {CONTENTS_ATTRIBUTE: json.dumps(asdict(self))}

    @classmethod
    def from_attributes(cls, attrs: Mapping[Any, Any]) -> Self | None:
        """Read a result's original kind, sizes and checksums from its attributes.

        Return None if they are missing or unreadable.
        """
        try:
            stored = json.loads(attrs[CONTENTS_ATTRIBUTE])
            return cls(
                str(stored["kind"]),
                dict(stored["sizes"]),
                dict(stored["checksums"]),
                list(stored["by_station"]),
            )
        except (KeyError, TypeError, ValueError):
            return None


def checksum(values: NDArray[Any]) -> int:
    """Return the sum of the bit patterns of `values`, each converted to a 32-bit float.

    The sum does not depend on the order of the values or on their type. It therefore stays the
    same when a map is transposed, flipped, or saved and opened again.
    """
    flat = values.ravel(order="K")
    total = 0
    for start in range(0, flat.size, _VALUES_PER_BLOCK):
        block = flat[start : start + _VALUES_PER_BLOCK].astype(np.float32, copy=False)
        # NaN has many bit patterns, and fmax replaces them all with one.
        bits = np.fmax(block, _MISSING).view(np.uint32)
        total += int(bits.sum(dtype=np.uint64))
    return total
