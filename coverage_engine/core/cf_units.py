"""Convert between the units that results show and the units that the CF conventions need in files.

CF takes its units from UDUNITS, which has no name for the decibel or the neper.
"""

from collections.abc import Mapping
from typing import Any

_LABEL_ATTRIBUTE = "units_label"
_UDUNITS_BY_LABEL = {
    "dB(uV/m)": "0.05 lg(re 1 uV/m)",
    "dB": "0.1 lg(re 1)",
    "Np": "ln(re 1)",
    "dB/Mm": "Mm-1",  # UDUNITS cannot divide a logarithmic unit by a length
}


def to_file(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return a variable's attributes with units that UDUNITS accepts, and the usual name too."""
    label = str(attrs.get("units"))
    if label not in _UDUNITS_BY_LABEL:
        return dict(attrs)
    return {**attrs, "units": _UDUNITS_BY_LABEL[label], _LABEL_ATTRIBUTE: label}


def from_file(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return a variable's attributes as they were before `to_file`, unless its units changed."""
    restored = dict(attrs)
    label = str(restored.pop(_LABEL_ATTRIBUTE, ""))
    if _UDUNITS_BY_LABEL.get(label) == str(attrs.get("units")):
        restored["units"] = label
    return restored
