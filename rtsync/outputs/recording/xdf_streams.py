"""Lays a subject's raw streams, and the signals that the engine was fed, out as XDF."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from rtsync.arrays import Floats
from rtsync.outputs.contract import Message, Subject
from rtsync.outputs.recording import layout
from rtsync.outputs.recording import xdf_writer as xdf
from rtsync.sources.contract import RawBlock, RawStream, Role, Waveform

OFFSET_INTERVAL = 5.0  # seconds between clock offsets, as in LabRecorder
HOLE_PIECE = 100_000  # samples
_TYPES = {"ecg": "ECG", "resp": "Respiration", "pulse": "Pulse", "beats": "Beats"}
# The events that go into the XDF file too, and the time at which each stands there.
MARKED_TYPES = {"marker": "t", "verdict": "known_at"}


class _Written(NamedTuple):
    """How much of a stream is in the file."""

    number: int
    number_format: str
    length: int = 0
    first: float = 0.0
    last: float = 0.0
    offset_time: float = -math.inf
    newest: float = 0.0  # of a waveform: its newest value, which a hole holds
    in_hole: bool = False


class XdfStreams:
    """Turns signals into chunks. Chunks that never reach the file are undone by `roll_back`."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._streams: dict[Hashable, _Written] = {}
        self._safe = dict(self._streams)

    def commit(self) -> None:
        self._safe = dict(self._streams)

    def roll_back(self) -> None:
        self._streams = dict(self._safe)

    def raw(self, blocks: Sequence[RawBlock]) -> bytes:
        """The blocks of one stream, as they arrived."""
        stream, offset = blocks[0].stream, blocks[-1].clock_offset
        stamps = np.concatenate([block.stamps for block in blocks])
        if isinstance(blocks[0].samples, list):
            texts: list[Any] = [row for block in blocks for row in block.samples]
            columns = enumerate(zip(*texts, strict=True))
            return b"".join(self._raw_text(stream, *each, stamps, offset) for each in columns)
        chunks = b"" if stream in self._streams else self._declare(stream, _raw_info(stream))
        written, rows = self._streams[stream], np.concatenate([block.samples for block in blocks])
        chunks += xdf.stamped_numbers(written.number, rows, stamps, written.number_format)
        return chunks + self._advance(stream, len(stamps), stamps, offset)

    def hole(self, role: Waveform, stop: int, origin: float) -> Iterator[bytes]:
        """A hole for the samples before number `stop` that were not written, in pieces."""
        while (missing := stop - self._count(role)) > 0:
            yield self.waveform(role, np.full(min(missing, HOLE_PIECE), np.nan), origin)

    def waveform(self, role: Waveform, values: Floats, origin: float) -> bytes:
        rate = self._subject.feed.rates[role]
        chunks = self._declare_signal(role, rate, origin)
        written, missing = self._streams[role], ~np.isfinite(values)
        if written.in_hole or missing.any():
            # First, so that a file that is cut short never has a hole without its mark.
            edges = np.flatnonzero(np.diff(missing, prepend=written.in_hole))
            texts = [layout.hole_text(role, begins=missing[at]) for at in edges]
            chunks += self._texts("holes", texts, (written.length + edges) / rate, origin)
            known = np.maximum.accumulate(np.where(missing, -1, np.arange(len(values))))
            values = np.append(values, written.newest)[known]
        stamps = [origin + (written.length + at) / rate for at in (0, len(values) - 1)]
        chunks += xdf.regular_numbers(written.number, values, stamps[0])
        self._streams[role] = written._replace(newest=values[-1], in_hole=bool(missing[-1]))
        return chunks + self._advance(role, len(values), stamps)

    def beats(self, times: Floats, origin: float) -> bytes:
        chunks = self._declare_signal("beats", 0.0, origin)
        if len(times) == 0:
            return chunks
        number = self._streams["beats"].number
        chunks += xdf.stamped_numbers(number, times[:, None], origin + times, "double64")
        return chunks + self._advance("beats", len(times), origin + times)

    def events(self, events: Sequence[Message], origin: float) -> bytes:
        """Markers, which a replay is fed again, and verdicts, which are for other viewers."""
        chunks = b""
        for kind, moment in MARKED_TYPES.items():
            chosen = [event for event in events if event["type"] == kind]
            times = np.array([event[moment] for event in chosen], dtype=np.float64)
            chunks += self._texts(f"{kind}s", [*map(_text_of, chosen)], times, origin)
        return chunks

    def footers(self) -> bytes:
        streams = self._streams.values()
        return b"".join(xdf.stream_footer(s.number, s.first, s.last, s.length) for s in streams)

    def _texts(self, role: str, texts: Sequence[str], times: Floats, origin: float) -> bytes:
        if not texts:
            return b""
        chunks = b""
        if role not in self._streams:
            chunks = self._declare(role, self._own_info(role, "Markers", 0.0, "label", origin))
        chunks += xdf.stamped_strings(self._streams[role].number, texts, origin + times)
        return chunks + self._advance(role, len(texts), origin + times)

    def _raw_text(
        self, stream: RawStream, column: int, texts: Sequence[str], stamps: Floats, offset: float
    ) -> bytes:
        """Each channel of text becomes a stream, as other tools read no second one."""
        key = stream, column
        chunks = b"" if key in self._streams else self._declare(key, _raw_text_info(*key))
        chunks += xdf.stamped_strings(self._streams[key].number, texts, stamps)
        return chunks + self._advance(key, len(texts), stamps, offset)

    def _count(self, role: Waveform) -> int:
        return self._streams[role].length if role in self._streams else 0

    def _declare_signal(self, role: Role, rate: float, origin: float) -> bytes:
        if role in self._streams:
            return b""
        label = self._subject.feed.labels.get(role, role)
        return self._declare(role, self._own_info(role, _TYPES[role], rate, label, origin))

    def _own_info(
        self, role: str, kind: str, rate: float, label: str, origin: float
    ) -> ElementTree.Element:
        stream = RawStream(
            name=f"rtsync {role}",
            kind=kind,
            source_id=f"rtsync:{self._subject.run}:{role}",
            rate=rate,
            labels=(label,),
        )
        ours = {"rtsync": {"version": layout.VERSION, "role": role, "origin": origin}}
        return _info(stream, "string" if kind == "Markers" else "double64", ours)

    def _declare(self, key: Hashable, info: ElementTree.Element) -> bytes:
        number = len(self._streams) + 1
        self._streams[key] = _Written(number, info.findtext("channel_format", ""))
        return xdf.stream_header(number, info)

    def _advance(
        self, key: Hashable, count: int, stamps: Floats | list[float], offset: float = 0
    ) -> bytes:
        """Note what was written, and return a clock offset if one is due."""
        old, last = self._streams[key], float(stamps[-1])
        due = abs(last - old.offset_time) >= OFFSET_INTERVAL
        self._streams[key] = old._replace(
            length=old.length + count,
            first=old.first if old.length else float(stamps[0]),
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


def _text_of(event: Message) -> str:
    if event["type"] == "marker":
        return layout.marker_text(event["label"], event.get("duration"))
    kind = "alert" if event["alert"] else "verdict"
    return f"{kind} {event['method']} {event['n']}:{event['m']} {event['verdict']}"


def _raw_info(stream: RawStream, number_format: str = "double64") -> ElementTree.Element:
    """The stream's own description, if it has one that XDF readers can parse."""
    try:
        info = ElementTree.fromstring(stream.header)
    except (ElementTree.ParseError, ValueError):
        info = None
    if info is None or (declared := info.find("channel_format")) is None:
        return _info(stream, number_format, {})
    if number_format == "string" or declared.text not in xdf.NUMBER_FORMATS:
        declared.text = number_format
    return info


def _raw_text_info(stream: RawStream, column: int) -> ElementTree.Element:
    info = _raw_info(stream, "string")
    for node in info.findall("channel_count"):
        node.text = "1"
    for node in info.findall("name") if column else ():
        node.text = f"{node.text} (channel {column + 1})"
    for listing in info.findall("desc/channels"):
        listing[:] = listing[column : column + 1]
    return info
