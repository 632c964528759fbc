"""Text as people save it: any encoding and line end, perhaps gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from rtsync.errors import InputError
from rtsync.limits import MAX_LINE_LENGTH
from rtsync.tables.decoding import decode, guess_encoding
from rtsync.text import printable

_BLOCK = 1 << 18  # characters
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ESCAPED = re.compile("[\udc80-\udcff]")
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
            errors = "replace" if encoding else "surrogateescape"
            code_page = None
            with io.TextIOWrapper(file, encoding or "utf-8", errors) as text:
                while block := text.read(_BLOCK):
                    block += text.readline(MAX_LINE_LENGTH + 1)
                    # The first word that is not ASCII may be a marker, far into the file.
                    if not block.isascii() and (code_page or _ESCAPED.search(block)):
                        lines = block.removeprefix("\ufeff").encode(errors=errors).split(b"\n")
                        if code_page in (None, "utf-8", "cp1252"):
                            code_page = guess_encoding(_words(lines))
                        block = "\n".join(decode(line, code_page or "utf-8") for line in lines)
                    yield _split_lines(block, name)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{name} is damaged or cut short. Copy it again.") from error
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or 'it is damaged'}.") from error


def read_head(path: Path) -> list[str]:
    """The first block of lines."""
    with closing(read_blocks(path)) as blocks:
        return next(blocks, [])


def _words(lines: list[bytes]) -> Iterator[bytes]:
    """The cells that are not ASCII, so that a label which fills a column counts once."""
    for line in lines:
        if not line.isascii():
            yield from re.split(rb"[,;\t]", line)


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


def _detect_encoding(head: bytes, name: str) -> str | None:
    """None for the encodings that agree with ASCII."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith(b"PK\x03\x04"):
        raise InputError(
            f"{name} is a workbook or an archive. Give a workbook the suffix .xlsx, or save the "
            "table in it as CSV."
        )
    even, odd = head[0:4000:2].count(0), head[1:4000:2].count(0)
    if max(even, odd) > 0.3 * len(head[:4000]) and min(even, odd) < 0.01 * len(head[:4000]):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head[:4000].rstrip(b"\0"))) > 4:
        raise InputError(
            f"{name} is in no format that rtsync reads. If it has a header file, name that; or "
            "else export it as EDF or a text table."
        )
    return None
