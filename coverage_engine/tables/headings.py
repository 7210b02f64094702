"""Split a column heading into its words and its unit, so that spellings can be compared."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Chinese, Japanese and Korean headings may have no spaces, so these words are found anywhere.
_CJK_TRANSLATIONS = {
    "台名": "name", "站名": "name", "名称": "name", "名稱": "name", "呼号": "callsign",
    "电台": "station", "台站": "station", "纬度": "lat", "緯度": "lat", "北纬": "lat",
    "经度": "lon", "經度": "lon", "东经": "lon", "频率": "frequency", "頻率": "frequency",
    "发射": "tx", "功率": "power", "天线": "antenna", "高度": "height", "时段": "period",
    "千赫兹": "khz", "千赫": "khz", "兆赫": "mhz", "千瓦": "kw", "瓦": "w", "度": "deg", "米": "m",
    "场强": "field", "距离": "distance", "方位": "bearing", "白天": "day", "夜间": "night",
    "臺名": "name", "局名": "name", "電臺": "station", "電台": "station", "呼號": "callsign",
    "北緯": "lat", "東經": "lon", "東経": "lon", "経度": "lon", "西经": "lon west",
    "西經": "lon west", "西経": "lon west", "南纬": "lat south", "南緯": "lat south",
    "周波数": "frequency", "发射机": "tx", "發射機": "tx", "發射": "tx", "送信": "tx",
    "空中線電力": "power", "電力": "power", "出力": "power", "天線": "antenna", "日間": "day",
    "昼間": "day", "夜間": "night", "放送局": "station", "呼出符号": "callsign", "명칭": "name",
    "이름": "name", "방송국명": "name", "방송국": "station", "송신소명": "sitename",
    "송신소": "site", "호출부호": "callsign", "위도": "lat", "경도": "lon", "주파수": "frequency",
    "출력": "power", "주간": "day", "야간": "night",
}  # fmt: skip
_CJK_WORD = re.compile("|".join(sorted(_CJK_TRANSLATIONS, key=len, reverse=True)))
_UNITS = frozenset(
    ["hz", "khz", "mhz", "w", "kw", "mw", "dbw", "dbkw", "dbm", "v", "kv", "m", "km", "ft", "mi",
     "ms/m", "s/m", "db", "ohm", "dbuv/m", "mv/m", "uv/m", "v/m"]
)  # fmt: skip
_UNIT_SPELLINGS = {
    "watt": "w", "watts": "w", "kilowatts": "kw", "volts": "v", "feet": "ft", "metres": "m",
    "meters": "m", "ohms": "ohm", "miles": "mi", "kilowatt": "kw", "kilohertz": "khz",
    "megahertz": "mhz", "кгц": "khz", "мгц": "mhz", "квт": "kw", "вт": "w",
}  # fmt: skip
_FILLER_WORDS = frozenset(
    ["in", "of", "the", "deg", "degree", "degrees", "dd", "dms", "dec", "decimal", "wgs", "wgs84",
     "84", "tx", "transmitter", "true"]
)  # fmt: skip


class Heading(NamedTuple):
    """A parsed column heading.

    Attributes
    ----------
    words
        Its words in lower case, without the unit and without filler words such as "of".
    unit
        Its unit in lower case, such as "khz" or "mv/m", or "" if it states none.
    """

    words: tuple[str, ...]
    unit: str

    @property
    def key(self) -> str:
        """The words joined without spaces, which is the form used in tables of spellings."""
        return "".join(self.words)


def normalise_text(text: str) -> str:
    """Return `text` in lower case, without accents, and with full-width characters made normal."""
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


def normalise_unit(text: str) -> str:
    """Return a unit in the spelling that `parse` uses, such as "w" for "Watts"."""
    text = re.sub(r"[\s()]", "", normalise_text(text)).replace("μ", "u")
    return _UNIT_SPELLINGS.get(text) or _CJK_TRANSLATIONS.get(text, text)


@lru_cache(maxsize=4096)
def parse(heading: str) -> Heading:
    """Return the words and the unit of a column heading.

    For example, `Freq. (kHz)`, `freq_khz` and `FreqKHZ` all give the word "freq" and the unit
    "khz". Common Chinese, Japanese and Korean words are translated into English.
    """
    text = normalise_text(heading[:200]).replace("μ", "u")
    text = re.sub(r"\b([a-z])\.(?=[a-z]\b)", r"\1", text.replace("_", " "))  # e.m.r.p.
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)  # recompose the Hangul syllables
        text = _CJK_WORD.sub(lambda word: f" {_CJK_TRANSLATIONS[word[0]]} ", text)
    text = re.sub(r"\bn[/ ]s\b", "ns", text)
    text = re.sub(r"\b(?:e[/ ]w|w[/ ]e)\b", "ew", text)
    text = re.sub(r"db\W*(k?w|uv)\b", r"db\1", text)
    text = re.sub(r"\b(m?s|dbuv|[mu]?v)(?:\W|\sper\s)?m\b", r"\1/m", text)
    text = re.sub(r"(?<=[a-z]{3})(?<!db)([km]hz|db(?:k?w)|kw)\b", r" \1", text)
    words = [_UNIT_SPELLINGS.get(word, word) for word in re.findall(r"\w+/m\b|\w+", text)]
    units = [word for word in words if word in _UNITS]
    other_words = [word for word in words if word not in _UNITS]
    return Heading(
        tuple([word for word in other_words if word not in _FILLER_WORDS] or other_words),
        units[-1] if units else "",
    )
