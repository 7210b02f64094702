"""Turn a text file's bytes into text."""

import codecs
import re
from pathlib import Path

from coverage_engine.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each code page that spreadsheets save in, what a word with its letters looks like.
# Detectors need paragraphs; a list of stations may offer three letters.
_LATIN = "[A-Za-z{0}]*[A-Za-z][A-Za-z{0}]*|[{0}]{{1,2}}"
_WORDS = {
    "cp1252": _LATIN.format("À-ÖØ-öø-ÿŒœŠšŽž"),
    "gb18030": "[A-Za-z\u4e00-\u9fff]+",
    "cp1251": "[Ѐ-Я]?[а-џ]+|[Ѐ-Я]+",
    "cp1253": "[Ά-Ϋ]?[ά-ώ]+|[Ά-Ϋ]+",
    "cp1250": _LATIN.format("À-ÖØ-öø-ž"),
    "cp932": "[A-Za-z\u3041-\u30ff\u4e00-\u9fff]+",
    "cp950": "[A-Za-z\u4e00-\u9fff]+",
    "cp949": "[A-Za-z\uac00-\ud7a3]+",
    "cp850": _LATIN.format("À-ÖØ-öø-ÿ"),
    "mac_roman": _LATIN.format("À-ÖØ-öø-ÿ"),
}
# The two-byte codes of each script's everyday characters.
_EVERYDAY = {
    "gb18030": re.compile(rb"[\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x82\x83\x88-\x98].", re.DOTALL),
    "cp950": re.compile(rb"[\xa4-\xc6].", re.DOTALL),
}
_PUNCTUATION = "°º′″’‘“”´–—«»·µ€£©®²\xa0\u3000（）、，。：・"
_SAMPLE_BYTES = 200_000


def decode(raw: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    notes = []
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    if encoding is None and not (encoding := _self_evident(raw)):
        _refuse_broken_utf_8(raw, path)
        encoding = _likeliest(raw)
        notes.append(
            f"{path} is not UTF-8, and was read as {encoding}. If names look wrong, give its "
            "encoding or save it as UTF-8."
        )
    try:
        text = raw.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(f"encoding {encoding!r} is unknown; give one such as cp1252") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not {encoding} text; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file; save it as CSV")
    return text, notes


def _self_evident(raw: bytes) -> str | None:
    start = raw[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _refuse_broken_utf_8(raw: bytes, path: Path) -> None:
    """UTF-8 with a stray byte would pass for a code page, and garble every name."""
    text = raw.decode("utf-8", "replace")
    bad = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - bad >= 3 * bad + 1:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: it is UTF-8 but for this line; mend it, or give the encoding"
        )


def _likeliest(raw: bytes) -> str:
    lines = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    scores = {encoding: _plausibility(lines, encoding) for encoding in _WORDS}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 0.6:
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(lines).best()
    return guess.encoding if guess else "latin-1"


def _plausibility(lines: bytes, encoding: str) -> float:
    """The share of the words beyond ASCII that look like the code page's own."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(lines, len(lines) < _SAMPLE_BYTES)
    except UnicodeError:
        return 0.0
    words = [
        word
        for word in re.findall(f"[^\\0-@\\[-`{{-\x7f{_PUNCTUATION}]+", text)
        if not word.isascii()
    ]
    if not words:
        return 1.0
    score = sum(bool(re.fullmatch(_WORDS[encoding], word)) for word in words) / len(words)
    if everyday := _EVERYDAY.get(encoding):
        letters = [letter.encode(encoding) for letter in "".join(words) if not letter.isascii()]
        if encoding == "gb18030" and len(set(letters)) >= 10 and max(letters) < b"\xc9":
            return 0.9 * score  # Korean uses just this half of the same codes
        # One character in ten may be rare, as in the names of places.
        return score * min(1.1 * sum(map(bool, map(everyday.match, letters))) / len(letters), 1)
    return score * (1 - sum(bool(re.search("[a-z][À-Þ]", word)) for word in words) / len(words))
