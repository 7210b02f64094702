"""Decode the bytes of a text file, detecting the encoding if it is not given."""

import codecs
import re
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    information_note,
)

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
# The Korean and Chinese code pages use the same byte values. Chinese text that is decoded as
# Korean gives rare syllables, so these common ones distinguish the two.
_KOREAN_SYLLABLES = (
    "가각간갈감갑강개거건검게격견결경계고곡곤골곳공과곽관광괴교구국군굴궁권귀규균그극근금급기길김"
    "나낙난날남납낭내너널네녀년념녕노녹논농뇌누눈뉴는능늘니다단달담답당대더덕데도독돈돌동두둔드득들등디"
    "라락란람랑래랜략량러레려력련렬렴령례로록론롱뢰료룡루류륙륜률르른를름릉리린림립"
    "마막만말망매맥맹머메면명모목몽묘무묵문물미민밀바박반발밤방배백버번벌범법벽변별병보복본봉부북분불붕브비빈빛"
    "사삭산살삼상새색생샘서석선설섬섭성세센소속손솔송쇄수숙순술숭스슬습승시식신실심십쌍"
    "아악안알암압앙애액야약양어억언엄업에엔엠여역연열염엽영예오옥온올옹와완왕외요욕용우욱운울웅원월위유육윤율융"
    "으은을음읍응의이익인일임입있자작잔잠장재저적전절점접정제조족존종좌주죽준중즈즉증지직진질집"
    "차착찬찰참창채책처척천철첨첩청체초촉촌총최추축춘출충취측층치칙친칠침칭카코콜크키"
    "타탁탄탈탐탑태택터테토통퇴투트특티파판팔패팽페편평폐포폭표품풍프피필"
    "하학한할함합항해행향허헌험혁현혈협형혜호혹혼홀홍화확환활황회획횡효후훈휘휴흑흥희히"
)
# The two-byte codes of each script's common characters.
_COMMON_CHARACTER_CODES = {
    "gb18030": re.compile(rb"[\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x82\x83\x88-\x98].", re.DOTALL),
    "cp950": re.compile(rb"[\xa4-\xc6].", re.DOTALL),
    "euc_jp": re.compile(rb"[\xa4\xa5\xb0-\xcf].", re.DOTALL),
    "cp949": re.compile(b"|".join(syllable.encode("cp949") for syllable in _KOREAN_SYLLABLES)),
}
_PUNCTUATION = "°º′″’‘“”´–—«»·µ€£©®²\xa0\u3000（）、，。：・"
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
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), encoding)
    if encoding is None:
        encoding = _detect_utf(raw)
    if encoding is None:
        _refuse_broken_utf_8(raw, path)
        encoding = _guess_code_page(raw)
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
        words = re.finditer(r"[^\0-@]{0,20}[^\0-\x7f][^\0-@]{0,20}", text[:_SAMPLE_BYTES])
        word = next(words, None)
        example = f", which gives {word[0]!r}" if word else ""
        notes.append(
            f"{path} is not UTF-8, and was read as {encoding}{example}. If that is wrong, save it "
            "as UTF-8, or give the encoding of a list or survey."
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


def _guess_code_page(raw: bytes) -> str:
    """Return the most likely encoding of bytes that are not UTF-8 or UTF-16."""
    lines = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    scores = {encoding: _score_code_page(lines, encoding) for encoding in _WORD_PATTERNS}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 0.6:
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(lines).best()
    return guess.encoding if guess else "latin-1"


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
    if common_codes := _COMMON_CHARACTER_CODES.get(encoding):
        letters = [letter.encode(encoding) for letter in "".join(words) if not letter.isascii()]
        if encoding == "gb18030" and max(letters) < b"\xc9":
            # Korean uses only this lower half of the codes, so the text may be Korean.
            score *= 0.9 if len(set(letters)) < 6 else 0.75
        if encoding == "cp949" and len(set(letters)) >= 10:
            return score
        if encoding == "cp950" and all(letter[-1] > 0xA0 for letter in letters):
            # Two in five Big5 codes have a lower last byte, which the other code pages never have.
            score *= 0.72
        if encoding == "euc_jp":  # only kana distinguish Japanese from Chinese
            kana = sum(letter[0] in b"\xa4\xa5" for letter in letters)
            score *= 1.01 if kana > max(len(letters) / 3, 3) else 0.7
        # One character in ten may be rare, as in the names of places.
        common_count = sum(bool(common_codes.match(letter)) for letter in letters)
        return score * min(1.1 * common_count / len(letters), 1)
    mixed_case_count = sum(bool(re.search("[a-z][À-Þ]", word)) for word in words)
    return score * (1 - mixed_case_count / len(words))
