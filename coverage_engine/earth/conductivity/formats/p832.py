"""Which of the ITU's P.832 conductivity maps a name stands for."""

import re

from coverage_engine.earth import cached

MF_FROM_KHZ = 150.0
"""The VLF map is drawn for up to 30 kHz and the MF map for 1 MHz; this lies about midway."""

_NAME = re.compile(rf"p832(?:-({'|'.join(cached.P832)}))?", re.IGNORECASE)


def is_name(text: str) -> bool:
    """Whether some text names these maps, and not a file."""
    return bool(_NAME.fullmatch(text))


def layer_named(name: object, frequency_khz: float) -> cached.Item | None:
    """The layer that `p832` or `p832-vlf` stands for; None for any other name."""
    if not (match := isinstance(name, str) and _NAME.fullmatch(name)):
        return None
    return cached.P832[(match[1] or ("mf" if frequency_khz >= MF_FROM_KHZ else "vlf")).lower()]
