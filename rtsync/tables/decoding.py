"""Text whose encoding nobody stated: UTF-8, perhaps with a stray byte, or a Windows code page."""

import re
from collections.abc import Iterable

from rtsync.sources.channel_names import guess_from_name

# The letters that most text in each code page is made of, as its bytes.
_COMMON = {
    "gb18030": rb"[\xb0-\xd7\xa1\xa3][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x97][\x40-\xfc]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "big5": rb"[\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
    "cp1251": rb"[\xc0-\xdf]?[\xe0-\xff\xb8]{2,}|\b[\xc0-\xdf]+\b",
    "cp1253": rb"(?!)",  # as Russian's, so only a known word tells them apart
}
# A few bytes can be text in several code pages. One that gives a lab's word is the right one.
_LAB_WORDS = re.compile(
    "静息|休息|任务|任務|基线|基線|开始|開始|结束|結束|安静|安靜|課題|運動|运动|刺激|恢复|睡眠|終了"
    "|휴식|안정|과제|시작|종료|운동|자극|수면|покой|отдых|задан|нагруз|начал|конец|фон|сон"
    "|ηρεμ|άσκησ|έναρξ|χρόν",
    re.I,
)
_STRAY = re.compile("[\udc80-\udcff]+")
# Runs of such bytes, or a pair that stands apart from any Latin word, are no accents.
_OTHER_SCRIPT = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]|(?:[\xa4-\xc6].){2}"
    rb"|(?<![a-zA-Z])[\xb0-\xd7][\xa1-\xfe](?![a-zA-Z])"
)
_SAMPLE = 4000  # bytes


def decode_all(texts: Iterable[bytes]) -> list[str]:
    """Texts of one file, which are judged together."""
    texts = list(texts)
    encoding = guess_encoding(texts)
    return [decode(text, encoding) for text in texts]


def mended(text: str) -> str:
    """Undo a library's reading of another code page as Latin-1."""
    if text.isascii() or max(text) > "\xff":
        return text
    return decode_all([text.encode("latin-1")])[0]


def guess_encoding(texts: Iterable[bytes]) -> str:
    unusual = [text for text in dict.fromkeys(texts) if not text.isascii()]
    sample = b"\n".join(unusual)[:_SAMPLE]
    as_unicode = sample.decode(errors="surrogateescape")
    strays = sum(map(len, _STRAY.findall(as_unicode)))
    if strays < 2 or len(re.findall(rb"[\x80-\xff]", sample)) >= 4 * strays:
        return "utf-8"
    if not _OTHER_SCRIPT.search(sample):
        return "cp1252"  # accents here and there
    scores = {encoding: _score(sample, encoding) for encoding in _COMMON}
    if scores[best := max(scores, key=scores.__getitem__)] > 0.8:
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=["cp1252", "cp1250", *_COMMON]).best()
    return match.encoding if match else "cp1252"


def decode(text: bytes, encoding: str) -> str:
    if encoding != "utf-8":
        return text.decode(encoding, "ignore")
    return _STRAY.sub(_as_accent, text.decode(errors="surrogateescape"))


def _as_accent(stray: re.Match[str]) -> str:
    """A lone byte in a word is an accent from another program. Anything else is noise."""
    letter = stray[0].encode(errors="surrogateescape").decode("cp1252", "ignore")
    beside = stray.string[max(stray.start() - 1, 0) : stray.end() + 1]
    is_letter = (letter.isalpha() and letter not in "ÿþ") or letter == "°"
    return letter if len(stray[0]) == 1 and is_letter and re.search("[a-zA-Z]", beside) else ""


def _score(sample: bytes, encoding: str) -> float:
    """The share of common letters, and more for each known word."""
    text = sample.decode(encoding, "replace")
    names = re.findall(r"[^\W\d_a-zA-Z]+", text)
    known = sum(bool(guess_from_name(name) or _LAB_WORDS.search(name)) for name in names)
    high = rb"[\x80-\xff]"
    rest = re.sub(_COMMON[encoding], b"", sample)
    share = 1 - len(re.findall(high, rest)) / len(re.findall(high, sample))
    # Korean's letters are also common Chinese ones, but Chinese would use others too.
    is_korean = encoding == "cp949" and len(set("".join(names))) > 6
    return known + (share + 0.01 * is_korean) * (1 - 0.5 * min(text.count("\ufffd"), 1))
