"""Finds the intact chunks of an XDF file, so that pyxdf is never handed a damaged one."""

import io
import struct
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

from rtsync.errors import InputError
from rtsync.limits import MAX_STREAMS
from rtsync_drivers.files.recording import check_channel_count

MAGIC = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 1, 2, 3, 4, 6
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_VALUE_SIZES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_LONGEST_PREFIX = 9 + 2 + 4 + 9  # length, tag, stream, number of samples
_LARGEST_XML = 1 << 24
_SEARCHED = 1 << 20  # bytes at a time


@dataclass
class Stream:
    info: ElementTree.Element
    channel_count: int
    rate: float
    # Arrays, because a night has millions of chunks.
    chunks: "array[int]" = field(default_factory=lambda: array("q"))  # start, stop, start, ...
    payloads: "array[int]" = field(default_factory=lambda: array("q"))  # of samples: likewise
    counts: "array[int]" = field(default_factory=lambda: array("q"))  # samples in each payload

    def text(self, path: str) -> str:
        return (self.info.findtext(path) or "").strip()


class XdfIndex:
    def __init__(self, path: Path, name: str) -> None:
        self._name = name
        self.streams: dict[int, Stream] = {}
        self.header = b""
        self.is_cut_short = False
        self.is_damaged_inside = False
        size = path.stat().st_size
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{name} does not begin as an XDF file does.")
            position: int | None = len(MAGIC)
            while position is not None and position < size:
                stop = self._index_chunk(file, position, size)
                position = stop or _after_next_boundary(file, position + 1)
                self.is_cut_short = position is None
                self.is_damaged_inside |= not stop and position is not None

    def _index_chunk(self, file: BinaryIO, start: int, size: int) -> int | None:
        """Note the chunk and return its end, or None if it is damaged."""
        file.seek(start)
        prefix = file.read(_LONGEST_PREFIX).ljust(_LONGEST_PREFIX, b"\0")
        length, at = _read_number(prefix, 0)
        stop = start + at + length
        tag, number = struct.unpack_from("<HI", prefix, at)
        if length < 2 or stop > size:
            return None
        if tag == _FILE_HEADER and length < _LARGEST_XML:
            file.seek(start + at + 2)
            self.header = file.read(length - 2)
        if tag not in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER):
            return stop
        if tag == _STREAM_HEADER and number not in self.streams and 6 < length < _LARGEST_XML:
            file.seek(start + at + 6)
            self._add_stream(number, file.read(length - 6))
        stream = self.streams.get(number)
        if stream is None or length < 6 or (tag == _CLOCK_OFFSET and length != 22):
            return None
        if tag == _SAMPLES:
            count, at = _read_number(prefix, at + 6)
            least = 1 + stream.channel_count * _VALUE_SIZES.get(stream.text("channel_format"), 2)
            if not 0 <= count * least <= stop - start - at:
                return None
            if _runs_into_zeros(file, stop, size):
                return None
            stream.payloads.extend((start + at, stop))
            stream.counts.append(count)
        stream.chunks.extend((start, stop))
        return stop

    def _add_stream(self, number: int, xml: bytes) -> None:
        try:
            info = ElementTree.fromstring(xml.decode(errors="replace"))
            count = int(info.findtext("channel_count", ""))
            rate = float(info.findtext("nominal_srate") or 0)
        except (ElementTree.ParseError, ValueError):
            return
        check_channel_count(f"A stream in {self._name}", count)
        if len(self.streams) == MAX_STREAMS:
            raise InputError(f"{self._name} has more streams than the {MAX_STREAMS} rtsync reads.")
        self.streams[number] = Stream(info, count, rate)


def _read_number(data: bytes, at: int) -> tuple[int, int]:
    """XDF's integer of 1, 4 or 8 bytes, or -1, and where it ends."""
    width = data[at]
    if width not in (1, 4, 8):
        return -1, at + 1
    return int.from_bytes(data[at + 1 : at + 1 + width], "little"), at + 1 + width


def _runs_into_zeros(file: BinaryIO, stop: int, size: int) -> bool:
    """A power cut can leave zeros where data were due. No chunk begins with one."""
    file.seek(stop - 4)
    return stop < size and not any(file.read(5))


def _after_next_boundary(file: BinaryIO, position: int) -> int | None:
    while True:
        file.seek(position)
        block = file.read(_SEARCHED + len(_BOUNDARY))
        if (found := block.find(_BOUNDARY)) >= 0:
            return position + found + len(_BOUNDARY)
        if len(block) <= _SEARCHED:
            return None
        position += _SEARCHED


def read_ranges(file: BinaryIO, edges: Sequence[int]) -> Iterator[bytes]:
    """`edges` are start, stop, start, stop and so on."""
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        file.seek(start)
        yield file.read(stop - start)


def raw_texts(file: BinaryIO, stream: Stream) -> Iterator[bytes]:
    """The cells of a stream of strings, row by row."""
    for payload, count in zip(read_ranges(file, stream.payloads), stream.counts, strict=True):
        at = 0
        for _ in range(count):
            at += 9 if payload[at] else 1  # its stamp
            for _ in range(stream.channel_count):
                length, at = _read_number(payload, at)
                yield payload[at : (at := at + length)]


class OneStream(io.RawIOBase):
    """Reads as an XDF file that has only one stream's intact chunks."""

    def __init__(self, file: BinaryIO, stream: Stream) -> None:
        self._chunks = read_ranges(file, stream.chunks)
        self._rest = memoryview(MAGIC)
        self._position = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        self._position += count
        return count
