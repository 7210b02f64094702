"""Resolve names such as "p832" and "p832-vlf" to the conductivity maps of ITU-R P.832."""

import re

from coverage_engine.earth import cached_datasets

MF_MAP_MIN_KHZ = 150.0
"""The VLF map is drawn for up to 30 kHz and the MF map for 1 MHz; this lies about midway."""

_NAME_PATTERN = re.compile(rf"p832(?:-({'|'.join(cached_datasets.P832)}))?", re.IGNORECASE)


def is_map_name(text: str) -> bool:
    """Return whether text is the name of a P.832 map rather than the path of a file."""
    return bool(_NAME_PATTERN.fullmatch(text))


def dataset_for_name(name: object, frequency_khz: float) -> cached_datasets.CachedDataset | None:
    """Return the cached dataset for a name such as "p832-vlf", or None if it is no such name.

    Plain "p832" means the MF map from 150 kHz upwards, and the VLF map below that.
    """
    if not (match := isinstance(name, str) and _NAME_PATTERN.fullmatch(name)):
        return None
    return cached_datasets.P832[
        (match[1] or ("mf" if frequency_khz >= MF_MAP_MIN_KHZ else "vlf")).lower()
    ]
