"""Parse the units that files state for height, conductivity and population."""

import re
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from coverage_engine.tables.headings import normalise_text

Values = TypeVar("Values", float, NDArray[np.float32], NDArray[np.float64])


class Unit(NamedTuple):
    """A unit, with the factor that converts it to metres, mS/m, people or people per km².

    For a unit of resistivity, the conductivity in mS/m is `factor` divided by the value.
    """

    name: str
    factor: float = 1.0
    is_resistivity: bool = False

    def convert(self, values: Values) -> Values:
        """Return values in this unit converted to metres, mS/m, people or people per km²."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.divide(self.factor, values) if self.is_resistivity else values * self.factor

    def is_equivalent(self, other: "Unit") -> bool:
        """Return whether two units agree within 0.01 %, as the foot and the US survey foot do."""
        same_factor = abs(self.factor / other.factor - 1) < 1e-4
        return same_factor and self.is_resistivity == other.is_resistivity


MS_M = Unit("mS/m")
_SI_PREFIXES = {"": 1.0, "k": 1e3, "d": 0.1, "c": 0.01, "m": 1e-3, "u": 1e-6}
_SPELLINGS = {
    "μ|micro": "u", "ω": "ohm", "milli": "m", "deci(?=[ms])": "d", "centi": "c", "kilo": "k",
    r"(?<=\b[mudck]) (?=siemens|mho)": "", "siemens?|mhos?": "s", "met(er|re)s?": "m",
    "feet|foot": "ft", "[−⁻]": "-", r"1/\(?ohm\W*m\)?|ohm\W*-1": "s/m",
}  # fmt: skip
_KM2_PER_AREA_UNIT = {
    r"km\W*2|(sq|square)\W*km|km": 1.0,
    r"m\W*2|(sq|square)\W*m": 1e-6,
    r"mi(le)?\W*2|(sq|square)\W*mi(le)?": 2.589988,
    r"ha(\W*1)?|hectare": 0.01,
    "acre": 0.004046856,
}


def _normalise_spelling(text: str) -> str:
    """Return text with the names of units and prefixes replaced by short standard spellings."""
    text = normalise_text(text).replace("_", " ")
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return text


def parse_conductivity_unit(text: str) -> Unit | None:
    """Return the unit of conductivity or resistivity in a label such as `EC (dS m-1)`, or None."""
    text = _normalise_spelling(text)
    if match := re.search(r"\b([mudc]?)s\W*(?:per\W*)?(c?)m\b", text):
        name = f"{match[1].replace('u', 'µ')}S/{match[2]}m"
        return Unit(name, float(f"{1000 * _SI_PREFIXES[match[1]] / _SI_PREFIXES[match[2]]:.0e}"))
    if match := re.search(r"\b(k?)ohms?\W*(c?)m\b", text):
        factor = 1000 / _SI_PREFIXES[match[1]] / _SI_PREFIXES[match[2]]
        return Unit(f"{match[1]}Ω·{match[2]}m", factor, True)
    return None


def parse_height_unit(text: str) -> Unit | None:
    """Return the unit of length in a label such as `US survey foot` or `m a.s.l.`, or None."""
    text = _normalise_spelling(text)
    is_compound_unit = re.search(r"/|\bper\b|[a-z]\W*-[12]\b|\bk?m\W{0,2}[23]\b", text)
    if is_compound_unit or parse_conductivity_unit(text):
        return None
    if re.search(r"\b(us)?ft(us)?\b", text):
        is_survey = re.search(r"\bus|us\b|survey", text)
        return Unit("US survey feet", 1200 / 3937) if is_survey else Unit("feet", 0.3048)
    if re.search(r"\bfathoms?\b", text):
        return Unit("fathoms", 1.8288)
    match = re.search(r"\b([kdcm]?)m(?:am?sl)?\b", text)
    return Unit(f"{match[1]}m", _SI_PREFIXES[match[1]]) if match else None


def parse_population_unit(text: str) -> Unit | None:
    """Return the unit of population in a label, or None. Any density is named `per-km2`."""
    text = _normalise_spelling(text)
    multiplier = 1000.0 if re.search(r"thousand|^1000\b", text) else 1.0
    text = re.sub(r"\b(k?m\W*-2|ha\W*-1)", r"/\1", text)
    for area, km2 in _KM2_PER_AREA_UNIT.items():
        if re.search(rf"(/|\bper\b)\W*({area})\b", text):
            return Unit("per-km2", multiplier / km2)
    is_count = re.search(r"people|person|inhabitant|\bcounts?\b|number|thousand|pixel|cell", text)
    return Unit("people", multiplier) if is_count else None
