"""The chunks of the Extensible Data Format, XDF 1.0, as bytes."""

import re
import struct
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rtsync.arrays import Floats

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_UNSTAMPED = np.dtype([("size", "u1"), ("value", "<f8")])
NUMBER_FORMATS = {
    "double64": "<f8",
    "float32": "<f4",
    "int32": "<i4",
    "int16": "<i2",
    "int8": "<i1",
}


def element(tag: str, content: Any) -> ElementTree.Element:
    """XML from nested mappings. A list repeats its tag."""
    node = ElementTree.Element(tag)
    if isinstance(content, Mapping):
        for name, value in content.items():
            node.extend(element(name, one) for one in (value if type(value) is list else [value]))
    else:
        node.text = _NOT_IN_XML.sub(" ", str(content))
    return node


def file_header(fields: Mapping[str, Any]) -> bytes:
    return b"XDF:" + _chunk(_FILE_HEADER, _xml(element("info", {"version": "1.0", **fields})))


def stream_header(stream: int, info: ElementTree.Element) -> bytes:
    return _chunk(_STREAM_HEADER, struct.pack("<I", stream) + _xml(info))


def stream_footer(stream: int, first: float, last: float, count: int) -> bytes:
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return _chunk(_STREAM_FOOTER, struct.pack("<I", stream) + _xml(element("info", fields)))


def clock_offset(stream: int, stamp: float, offset: float) -> bytes:
    return _chunk(_CLOCK_OFFSET, struct.pack("<Idd", stream, stamp, offset))


def boundary() -> bytes:
    """Lets a reader find its place again after a damaged chunk."""
    return _chunk(_BOUNDARY, _BOUNDARY_MARK)


def stamped_numbers(stream: int, rows: Floats, stamps: Floats, number_format: str) -> bytes:
    layout = [
        ("size", "u1"),
        ("stamp", "<f8"),
        ("row", NUMBER_FORMATS[number_format], rows.shape[1:]),
    ]
    table = np.empty(len(rows), dtype=layout)
    table["size"], table["stamp"], table["row"] = 8, stamps, rows
    return _samples(stream, len(rows), table.tobytes())


def regular_numbers(stream: int, values: Floats, first_stamp: float) -> bytes:
    """One channel of doubles. Readers count the later stamps on from the first."""
    table = np.zeros(len(values), _UNSTAMPED)
    table["value"] = values
    return _samples(stream, len(values), struct.pack("<Bd", 8, first_stamp) + table.tobytes()[1:])


def stamped_strings(stream: int, texts: Sequence[str], stamps: Floats) -> bytes:
    """One channel of text."""
    parts = []
    for text, stamp in zip(texts, stamps, strict=True):
        encoded = text.encode(errors="replace")
        parts.append(struct.pack("<Bd", 8, stamp) + _length(len(encoded)) + encoded)
    return _samples(stream, len(texts), b"".join(parts))


def _samples(stream: int, count: int, body: bytes) -> bytes:
    return _chunk(_SAMPLES, struct.pack("<I", stream) + _length(count) + body)


def _chunk(tag: int, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _length(number: int) -> bytes:
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def _xml(node: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(node, encoding="unicode").encode()
