"""Lays a subject's raw streams, and the signals that the engine was fed, out as XDF."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rtsync.arrays import Floats
from rtsync.outputs.contract import Message, Subject
from rtsync.outputs.recording import xdf_writer as xdf
from rtsync.sources.contract import RawBlock, RawStream, Role, Waveform

FORMAT_VERSION = 1
OFFSET_INTERVAL = 5.0  # seconds between clock offsets, as in LabRecorder
HOLE_PIECE = 100_000  # samples
_TYPES = {"ecg": "ECG", "resp": "Respiration", "pulse": "Pulse", "beats": "Beats"}


@dataclass(frozen=True)
class _Written:
    """How much of a stream is in the file."""

    number: int
    number_format: str
    count: int = 0
    first: float = 0.0
    last: float = 0.0
    offset_time: float = -math.inf


class XdfStreams:
    """Turns signals into chunks. Chunks that never reach the file are undone by `roll_back`."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._streams: dict[RawStream | str, _Written] = {}
        self._safe = dict(self._streams)

    def commit(self) -> None:
        self._safe = dict(self._streams)

    def roll_back(self) -> None:
        self._streams = dict(self._safe)

    def raw(self, blocks: Sequence[RawBlock]) -> bytes:
        """The blocks of one stream, as they arrived."""
        stream, first = blocks[0].stream, blocks[0].samples
        stamps = np.concatenate([block.stamps for block in blocks])
        chunks = b""
        if stream not in self._streams:
            chunks = self._declare(stream, _raw_info(stream, first))
        written = self._streams[stream]
        if isinstance(first, list):
            texts: list[Any] = [row for block in blocks for row in block.samples]
            chunks += xdf.stamped_strings(written.number, texts, stamps)
        else:
            rows = np.concatenate([block.samples for block in blocks])
            chunks += xdf.stamped_numbers(written.number, rows, stamps, written.number_format)
        return chunks + self._advance(stream, len(stamps), stamps, blocks[-1].clock_offset)

    def hole(self, role: Waveform, stop: int, origin: float) -> Iterator[bytes]:
        """NaN for the samples before number `stop` that were not written, in pieces."""
        while (missing := stop - self._count(role)) > 0:
            yield self.waveform(role, np.full(min(missing, HOLE_PIECE), np.nan), origin)

    def waveform(self, role: Waveform, values: Floats, origin: float) -> bytes:
        rate = self._subject.feed.rates[role]
        chunks = self._declare_signal(role, rate, origin)
        stamps = origin + (self._count(role) + np.array([0, len(values) - 1])) / rate
        chunks += xdf.regular_numbers(self._streams[role].number, values, stamps[0])
        return chunks + self._advance(role, len(values), stamps)

    def beats(self, times: Floats, origin: float) -> bytes:
        chunks = self._declare_signal("beats", 0.0, origin)
        if len(times) == 0:
            return chunks
        number = self._streams["beats"].number
        chunks += xdf.stamped_numbers(number, times[:, None], origin + times, "double64")
        return chunks + self._advance("beats", len(times), origin + times)

    def markers(self, events: Sequence[Message], origin: float) -> bytes:
        chunks = b""
        if "markers" not in self._streams:
            info = self._own_info("markers", "Markers", 0.0, ["label", "duration"], origin)
            chunks = self._declare("markers", info)
        rows = [[event["label"], str(event.get("duration") or "")] for event in events]
        stamps = origin + np.array([event["t"] for event in events], dtype=np.float64)
        chunks += xdf.stamped_strings(self._streams["markers"].number, rows, stamps)
        return chunks + self._advance("markers", len(rows), stamps)

    def footers(self) -> bytes:
        streams = self._streams.values()
        return b"".join(xdf.stream_footer(s.number, s.first, s.last, s.count) for s in streams)

    def _count(self, role: Waveform) -> int:
        return self._streams[role].count if role in self._streams else 0

    def _declare_signal(self, role: Role, rate: float, origin: float) -> bytes:
        if role in self._streams:
            return b""
        label = self._subject.feed.labels.get(role, role)
        return self._declare(role, self._own_info(role, _TYPES[role], rate, [label], origin))

    def _own_info(
        self, role: str, kind: str, rate: float, labels: list[str], origin: float
    ) -> ElementTree.Element:
        stream = RawStream(
            name=f"rtsync {role}",
            kind=kind,
            source_id=f"rtsync:{self._subject.run}:{role}",
            rate=rate,
            labels=tuple(labels),
        )
        ours = {"rtsync": {"version": FORMAT_VERSION, "role": role, "origin": origin}}
        return _info(stream, "string" if role == "markers" else "double64", ours)

    def _declare(self, key: RawStream | str, info: ElementTree.Element) -> bytes:
        number = len(self._streams) + 1
        self._streams[key] = _Written(number, info.findtext("channel_format", ""))
        return xdf.stream_header(number, info)

    def _advance(
        self, key: RawStream | str, count: int, stamps: Floats, offset: float = 0
    ) -> bytes:
        """Note what was written, and return a clock offset if one is due."""
        old, last = self._streams[key], float(stamps[-1])
        due = abs(last - old.offset_time) >= OFFSET_INTERVAL
        self._streams[key] = replace(
            old,
            count=old.count + count,
            first=old.first if old.count else float(stamps[0]),
            last=last,
            offset_time=last if due else old.offset_time,
        )
        return xdf.clock_offset(old.number, last, offset) if due else b""


def _info(stream: RawStream, number_format: str, desc: Mapping[str, Any]) -> ElementTree.Element:
    channels = {"channel": [{"label": label} for label in stream.labels]}
    fields = {
        "name": stream.name,
        "type": stream.kind,
        "channel_count": len(stream.labels),
        "nominal_srate": stream.rate,
        "channel_format": number_format,
        "source_id": stream.source_id,
        "desc": {"channels": channels, **desc},
    }
    return xdf.element("info", fields)


def _raw_info(stream: RawStream, samples: Floats | list[list[str]]) -> ElementTree.Element:
    """The stream's own description, if it has one that XDF readers can parse."""
    is_text = isinstance(samples, list)
    try:
        info = ElementTree.fromstring(stream.header)
    except (ElementTree.ParseError, ValueError):
        info = None
    if info is None or (declared := info.find("channel_format")) is None:
        return _info(stream, "string" if is_text else "double64", {})
    if not is_text and declared.text not in xdf.NUMBER_FORMATS:
        declared.text = "double64"
    return info
