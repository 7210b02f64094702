"""Convert an antenna to and from the text that is stored in a result's `antenna` attribute."""

import json
from dataclasses import asdict

from coverage_engine.stations.antennas.pattern import Pattern
from coverage_engine.stations.antennas.towers import TowerArray, array_from_dict


def serialise_antenna(antenna: Pattern | TowerArray | None) -> str:
    """Return the antenna as JSON, or "omnidirectional" if it is None."""
    return json.dumps(asdict(antenna)) if antenna else "omnidirectional"


def deserialise_antenna(text: str) -> Pattern | TowerArray | None:
    """Return the antenna that `serialise_antenna` wrote as `text`, or None if it is not JSON."""
    if not text.startswith("{"):
        return None
    keywords = json.loads(text)
    return array_from_dict(keywords) if "towers" in keywords else Pattern(**keywords)
