"""Text as people save it: any encoding and line end, perhaps gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from rtsync.errors import InputError
from rtsync.limits import MAX_LINE_LENGTH
from rtsync.sources.channel_names import guess_from_name
from rtsync.text import printable

_BLOCK = 1 << 18  # characters
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|""){0,1000}"(?![^,;\t|\n])')


def read_blocks(path: Path) -> Generator[list[str], None, None]:
    """The file's lines, without their ends, some thousands at a time."""
    name = printable(path.name)
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if is_packed else path.open("rb") as file:
            encoding = _detect_encoding(file.read(_BLOCK), name)
            file.seek(0)
            with io.TextIOWrapper(file, encoding, errors="replace") as text:
                while block := text.read(_BLOCK):
                    yield _split_lines(block + text.readline(MAX_LINE_LENGTH + 1), name)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy it again.") from error
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from error


def read_head(path: Path) -> list[str]:
    """The first block of lines."""
    with closing(read_blocks(path)) as blocks:
        return next(blocks, [])


def _split_lines(block: str, name: str) -> list[str]:
    # Joined files leave byte-order marks inside, a crash leaves zeros, and DOS an end mark.
    for stray in "\ufeff\0\x1a":
        block = block.replace(stray, "")
    if '"' in block and any(line.count('"') % 2 for line in block.split("\n")):
        block = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), block)
    lines = block.removesuffix("\n").split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{name} has a line of more than {MAX_LINE_LENGTH} characters. "
            "Save it with a row for each sample and a column for each channel."
        )
    return lines


def _detect_encoding(head: bytes, name: str) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith(_WORKBOOKS):
        raise InputError(f"{name} is a workbook or an archive. Save the table in it as CSV.")
    even, odd = head[0:4000:2].count(0), head[1:4000:2].count(0)
    if max(even, odd) > 0.3 * len(head[:4000]) and min(even, odd) < 0.01 * len(head[:4000]):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head[:4000].rstrip(b"\0"))) > 4:
        raise InputError(
            f"{name} is in no format that rtsync reads: WFDB (name the .hea file), EDF, BDF, XDF, "
            "BIOPAC .acq, BIDS physio or a text table. Export it as one of these."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _guess_code_page(b"\n".join(x for x in head.splitlines() if not x.isascii())[:4000])
    return "utf-8"


def _guess_code_page(sample: bytes) -> str:
    """Digits are alike in all code pages, so a wrong guess can only misspell a label."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]", sample):
        return "cp1252"  # accents here and there

    def known_names(encoding: str) -> int:
        names = re.findall(r"[^\W\d_a-zA-Z]+", sample.decode(encoding, "replace"))
        return sum(guess_from_name(name) is not None for name in names)

    if known_names(likeliest := max(_CODE_PAGES, key=known_names)):
        return likeliest
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=["cp1252", "cp1250", *_CODE_PAGES]).best()
    return match.encoding if match else "cp1252"
