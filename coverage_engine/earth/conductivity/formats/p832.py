"""Resolve names such as "p832" and "p832-vlf" to the conductivity maps of ITU-R P.832."""

import re

from coverage_engine.earth import cached_datasets

MF_MAP_MIN_KHZ = 150.0
"""The VLF map is for up to 30 kHz and the MF map for 1 MHz. This is near their geometric mean."""

_NAME_PATTERN = re.compile(rf"p832(?:-({'|'.join(cached_datasets.P832)}))?", re.IGNORECASE)


def is_map_name(text: str) -> bool:
    """Return whether text is the name of a P.832 map rather than the path of a file."""
    return bool(_NAME_PATTERN.fullmatch(text))


def dataset_for_name(name: object, frequency_khz: float) -> cached_datasets.CachedDataset | None:
    """Return the cached dataset for a name such as "p832-vlf", or None if it is no such name.

    Plain "p832" means the MF map from 150 kHz upwards, and the VLF map below that.
    """
    match = _NAME_PATTERN.fullmatch(name) if isinstance(name, str) else None
    if not match:
        return None
    default_layer = "mf" if frequency_khz >= MF_MAP_MIN_KHZ else "vlf"
    return cached_datasets.P832[(match[1] or default_layer).lower()]
