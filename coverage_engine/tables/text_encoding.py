"""Decode the bytes of a text file, detecting the encoding if it is not given."""

import codecs
import re
from collections import Counter
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    information_note,
)
from coverage_engine.tables import east_asian_text

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each code page that spreadsheets use, a regex for a plausible word in its script. General
# detectors need paragraphs of text, but a station list may have only three non-ASCII letters.
_LATIN_WORD_TEMPLATE = "[A-Za-z{0}]*[A-Za-z][A-Za-z{0}]*|[{0}]{{1,2}}"
_WORD_PATTERNS = {
    "cp1252": _LATIN_WORD_TEMPLATE.format("À-ÖØ-öø-ÿŒœŠšŽž"),
    "cp949": "[A-Za-z\uac00-\ud7a3]+",
    "gb18030": "[A-Za-z\u4e00-\u9fff]+",
    "cp1251": "[Ѐ-Я]?[а-џ]+|[Ѐ-Я]+",
    "cp1253": "[Ά-Ϋ]?[ά-ώ]+|[Ά-Ϋ]+",
    "cp1250": _LATIN_WORD_TEMPLATE.format("À-ÖØ-öø-ž"),
    "cp932": "[A-Za-z\u3041-\u30ff\u4e00-\u9fff]+",
    "cp950": "[A-Za-z\u4e00-\u9fff]+",
    "euc_jp": "[A-Za-z\u3041-\u30ff\u4e00-\u9fff]+",
    "cp850": _LATIN_WORD_TEMPLATE.format("À-ÖØ-öø-ÿ"),
    "mac_roman": _LATIN_WORD_TEMPLATE.format("À-ÖØ-öø-ÿ"),
}
_PUNCTUATION = "°º′″’‘“”´–—«»·µ€£©®²\xa0\u3000（）、，。：・"
_EAST_ASIAN_WORD = re.compile("(?<![A-Za-z])[\u3041-\ud7a3]{2,}(?![A-Za-z])")
_SAMPLE_BYTES = 200_000


def decode_text(raw: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return the decoded text of a file, and any notes on its encoding.

    A byte order mark overrides `encoding`. With neither, UTF-16 and UTF-8 are tried, and then the
    code page is guessed. There is a note if the encoding was guessed, or if the given one was
    overridden or looks wrong. `path` is only for messages.
    """
    requested = encoding
    notes: list[str] = []
    is_guess = False
    alternatives: list[str] = []
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), encoding)
    if encoding is None:
        encoding = _detect_utf(raw)
    if encoding is None:
        _refuse_broken_utf_8(raw, path)
        encoding, *alternatives = _guess_code_pages(raw)
        is_guess = True
    try:
        text = raw.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(
            f"encoding {encoding!r} is unknown; give one such as cp1252", setting="encoding"
        ) from None
    except UnicodeError:
        raise InputError(f"{path}: it is not {encoding} text; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file; save it as CSV")
    if is_guess:
        others = "".join(
            f" It may also be {_describe_decoding(raw, other)}." for other in alternatives
        )
        notes.append(
            f"{path} is not UTF-8, and was read as {_describe_decoding(raw, encoding)}.{others} If "
            "that is wrong, save it as UTF-8, or give the encoding of a list or survey."
        )
    elif requested is not None and not re.sub(r"[\W_]", "", str(requested).lower()).startswith(
        "utf"
    ):
        if requested != encoding:
            notes.append(
                information_note(
                    f"{path} is marked as {encoding}, so encoding {requested!r} was not used."
                )
            )
        elif not raw.isascii() and _detect_utf(raw) == "utf-8":
            notes.append(f"{path} looks like UTF-8, but was read with encoding {requested!r}.")
    return text, notes


def _describe_decoding(raw: bytes, encoding: str) -> str:
    """Return the name of an encoding, with the first non-ASCII word that it gives."""
    text = raw[:_SAMPLE_BYTES].decode(encoding, "ignore")
    word = re.search(r"[^\0-@]{0,20}[^\0-\x7f][^\0-@]{0,20}", text)
    return f"{encoding}, which gives {word[0]!r}" if word else encoding


def _detect_utf(raw: bytes) -> str | None:
    """Return the name of the encoding if the bytes are UTF-16 or valid UTF-8, or else None."""
    start = raw[:4000]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _refuse_broken_utf_8(raw: bytes, path: Path) -> None:
    """Raise InputError if the bytes are UTF-8 apart from a few invalid ones.

    Such a file would otherwise be read with a code page, which would corrupt every non-ASCII name.
    """
    text = raw.decode("utf-8", "replace")
    invalid_count = text.count("\ufffd")
    valid_non_ascii_count = len(text) - len(text.encode("ascii", "ignore")) - invalid_count
    if valid_non_ascii_count >= 3 * invalid_count + 1:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: the file is UTF-8 except for this line; correct the line, or "
            "give the encoding"
        )


def _guess_code_pages(raw: bytes) -> list[str]:
    """Return the most likely encoding of bytes that are not Unicode, and any close rivals."""
    lines = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    scores = {encoding: _score_code_page(lines, encoding) for encoding in _WORD_PATTERNS}
    best = max(scores, key=scores.__getitem__)
    is_east_asian = best in east_asian_text.ENCODINGS and scores[best] > 0.3
    if not is_east_asian and best not in ("cp1251", "cp1253"):
        # A short East Asian name can pass for Latin letters with accents, but not the reverse.
        is_east_asian = any(
            scores[encoding] == 1 and _EAST_ASIAN_WORD.search(lines.decode(encoding, "ignore"))
            for encoding in east_asian_text.ENCODINGS
        )
    if scores[best] < 0.6 and not is_east_asian:
        from charset_normalizer import from_bytes

        guess = from_bytes(lines).best()
        best = guess.encoding if guess else "latin-1"
        is_east_asian = bool(re.match("big5|gb|euc|shift_jis|johab|cp9(32|49|50)", best))
    is_complete = len(lines) < _SAMPLE_BYTES
    return (is_east_asian and east_asian_text.likely_encodings(lines, is_complete)) or [best]


def _score_code_page(lines: bytes, encoding: str) -> float:
    """Return a score from 0 to about 1 for how likely it is that `lines` are in `encoding`.

    The score is the fraction of non-ASCII words that look like words of the code page's script,
    reduced for rare characters and for capital letters inside a word.
    """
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
    score = sum(bool(re.fullmatch(_WORD_PATTERNS[encoding], word)) for word in words) / len(words)
    if encoding in east_asian_text.ENCODINGS:
        counts = Counter(letter for letter in "".join(words) if not letter.isascii())
        if encoding == "cp949" and len(counts) >= 10:
            return score
        everyday_count = sum(
            count
            for letter, count in counts.items()
            if east_asian_text.is_everyday(letter, encoding)
        )
        # One character in ten may be rare, as in the names of places.
        return score * min(1.1 * everyday_count / counts.total(), 1)
    mixed_case_count = sum(bool(re.search("[a-z][À-Þ]", word)) for word in words)
    return score * (1 - mixed_case_count / len(words))
