"""Which of the ITU's P.832 conductivity maps a name stands for."""

import re

from coverage_engine.earth import cached_datasets

MF_MAP_MIN_KHZ = 150.0
"""The VLF map is drawn for up to 30 kHz and the MF map for 1 MHz; this lies about midway."""

_NAME_PATTERN = re.compile(rf"p832(?:-({'|'.join(cached_datasets.P832)}))?", re.IGNORECASE)


def is_map_name(text: str) -> bool:
    """Whether some text names these maps, and not a file."""
    return bool(_NAME_PATTERN.fullmatch(text))


def dataset_for_name(name: object, frequency_khz: float) -> cached_datasets.CachedDataset | None:
    """The layer that `p832` or `p832-vlf` stands for; None for any other name."""
    if not (match := isinstance(name, str) and _NAME_PATTERN.fullmatch(name)):
        return None
    return cached_datasets.P832[
        (match[1] or ("mf" if frequency_khz >= MF_MAP_MIN_KHZ else "vlf")).lower()
    ]
