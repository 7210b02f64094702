"""An antenna as one attribute of a result."""

import json
from dataclasses import asdict

from coverage_engine.stations.antennas.pattern import Pattern
from coverage_engine.stations.antennas.towers import TowerArray, array_from_dict


def serialise_antenna(antenna: Pattern | TowerArray | None) -> str:
    """JSON, or a word for none."""
    return json.dumps(asdict(antenna)) if antenna else "omnidirectional"


def deserialise_antenna(text: str) -> Pattern | TowerArray | None:
    """The reverse."""
    if not text.startswith("{"):
        return None
    keywords = json.loads(text)
    return array_from_dict(keywords) if "towers" in keywords else Pattern(**keywords)
