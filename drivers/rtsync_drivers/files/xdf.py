"""XDF, from LabRecorder or from `--record`."""

import io
import json
import logging
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from rtsync.arrays import Floats
from rtsync.config import check_name
from rtsync.errors import InputError
from rtsync.limits import MAX_RATE, MIN_RATES
from rtsync.outputs.recording.layout import VERSION, Holes, read_marker
from rtsync.presets import PRESETS
from rtsync.sources.clock import align
from rtsync.sources.contract import Channel, Marker, Role, Waveform
from rtsync.sources.liblsl import OUTPUT_ID
from rtsync.sources.roles import SIGNAL_NAMES
from rtsync.tables.decoding import decode_all
from rtsync.text import printable
from rtsync_drivers.files.recording import (
    BeatColumn,
    Contents,
    Recording,
    Signal,
    Source,
    check_gap,
    reading,
)
from rtsync_drivers.files.triggers import is_trigger, trigger_markers
from rtsync_drivers.files.xdf_index import OneStream, Stream, XdfIndex, raw_texts, read_ranges

_VERSIONS = [str(n) for n in range(1, VERSION + 1)]  # of the streams that `--record` adds
_STRIDE = 9  # bytes in a sample of theirs: one that says no stamp follows, and a double

# It warns of clock resets and jitter, which are dealt with here.
logging.getLogger("pyxdf").setLevel(logging.CRITICAL)


class XdfRecording(Recording):
    def __init__(self, source: Source) -> None:
        path, name = self._path, self.name = source.path, source.name
        self._index = XdfIndex(path, name)
        streams = [
            stream
            for stream in self._index.streams.values()
            if (any(stream.counts) or _own_role(stream))
            and not stream.text("source_id").startswith(OUTPUT_ID)
        ]
        self._own = {_own_role(stream): stream for stream in streams if _own_role(stream)}
        if any(_own_version(stream) not in _VERSIONS for stream in self._own.values()):
            raise InputError(f"{name} was recorded by a newer rtsync. Update rtsync to read it.")
        self._marker_streams = [
            s for s in streams if (_own_role(s) == "markers" if self._own else _holds_markers(s))
        ]
        if self._own:
            self.subject, self.preset = _subject_and_preset(self._index.header)
        self._streams = _by_name([s for s in streams if _holds_numbers(s)])
        if not self._streams:
            raise InputError(f"{name} holds no samples of any signal.")
        self.channels = [c for origin, s in self._streams.items() for c in _channels(origin, s)]

    def preferred(self) -> Mapping[Role, Channel]:
        own = {_own_role(self._streams[channel.origin]): channel for channel in self.channels}
        return {role: own[role] for role in SIGNAL_NAMES if role in own}

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents = Contents(notices=self._damage_notices())
        stamped: dict[Role, tuple[Floats, Floats]] = {}
        for role, channel in chosen.items():
            stream = self._streams[channel.origin]
            if role == "beats" and _own_role(stream) == "beats":
                contents.beats = self._decode(stream, [0])[0].ravel()
            elif _own_role(stream) and role != "beats" and not self._index.is_damaged_inside:
                contents.signals[role] = self._own_signal(stream)
            elif role not in stamped:
                # One pass over a stream serves all of its chosen channels.
                same = {r: c.number - 1 for r, c in chosen.items() if c.origin == channel.origin}
                values, stamps = self._decode(stream, list(same.values()))
                stamped |= {r: (values[:, column], stamps) for column, r in enumerate(same)}
        contents.is_exact = not stamped
        with reading(self.name, "XDF"):
            origin = contents.start = self._origin(stamped)
            for role, (values, stamps) in stamped.items():
                if role == "beats":
                    contents.beat_column = BeatColumn(chosen[role], values, stamps - origin)
                else:
                    contents.signals[role] = _aligned(role, chosen[role], values, stamps, origin)
            for role, signal in contents.signals.items():
                if own_role := _own_role(self._streams[chosen[role].origin]):
                    contents.signals[role] = self._with_holes(signal, own_role, origin)
            contents.markers = [m for s in self._marker_streams for m in self._markers(s, origin)]
            contents.markers += [] if self._own else self._triggers(origin)
        return contents

    def _triggers(self, origin: float) -> list[Marker]:
        markers = []
        for channel in self.channels:
            if is_trigger(channel.label) or is_trigger(channel.kind):
                codes, stamps = self._decode(self._streams[channel.origin], [channel.number - 1])
                signal = Signal.in_memory(channel.rate or 1.0, codes[:, 0])
                markers += trigger_markers(signal, stamps - origin)
        return markers

    def _with_holes(self, signal: Signal, role: str, origin: float) -> Signal:
        if "holes" not in self._own:
            return signal
        marks = self._markers(self._own["holes"], origin)
        holes = Holes(role, signal.rate, [(mark.label, mark.t) for mark in marks])
        return replace(
            signal, read=lambda start, stop: holes.restored(signal.read(start, stop), start)
        )

    def _damage_notices(self) -> list[str]:
        notices = []
        if self._index.is_damaged_inside:
            notices.append(f"Part of {self.name} is damaged, and is read as a hole.")
        if self._index.is_cut_short:
            notices.append(f"{self.name} is cut short. Everything before the cut is read.")
        return notices

    def _decode(self, stream: Stream, columns: list[int] | None = None) -> tuple[Any, Floats]:
        """A stream's samples, and their stamps on the recording computer's clock."""

        def keep_columns(values: Any, stamps: Floats, header: Any, _: int) -> tuple[Any, ...]:
            return values if columns is None else values[:, columns].astype(float), stamps, header

        with reading(self.name, "XDF"), self._path.open("rb") as file, np.errstate(all="ignore"):
            # pyxdf's smoothing of stamps would hide gaps.
            (found,), _ = pyxdf.load_xdf(
                io.BufferedReader(OneStream(file, stream)),
                on_chunk=keep_columns,
                synchronize_clocks=not _own_role(stream),
                dejitter_timestamps=False,
            )
        return found["time_series"], found["time_stamps"]

    def _own_signal(self, stream: Stream) -> Signal:
        """Exactly what the engine was fed, whatever the stamps say."""
        counts, edges = np.array(stream.counts), np.array(stream.payloads)
        if (edges[1::2] - edges[::2] != 8 + _STRIDE * counts).any():
            return Signal.in_memory(stream.rate, self._decode(stream, [0])[0].ravel())
        firsts = np.concatenate([[0], np.cumsum(counts)]).astype(int)

        def read(start: int, stop: int) -> Floats:
            low, high = firsts.searchsorted(start, "right") - 1, firsts.searchsorted(stop)
            with reading(self.name, "XDF"), self._path.open("rb") as file:
                payloads = read_ranges(file, stream.payloads[2 * low : 2 * high])
                data = b"".join(payload[8:] for payload in payloads)
                samples = np.frombuffer(data, "u1,<f8", firsts[high] - firsts[low])["f1"]
            return samples[start - firsts[low] :][: stop - start]

        return Signal(stream.rate, int(firsts[-1]), read)

    def _origin(self, stamped: Mapping[Role, tuple[Floats, Floats]]) -> float:
        if self._own:
            return float(next(iter(self._own.values())).text("desc/rtsync/origin"))
        waveforms = [stamps for role, (_, stamps) in stamped.items() if role != "beats"]
        return min(float(stamps[0]) for stamps in waveforms or [stamped["beats"][1]])

    def _markers(self, stream: Stream, origin: float) -> list[Marker]:
        rows, stamps = self._decode(stream)
        if any("\ufffd" in cell for row in rows for cell in row if isinstance(cell, str)):
            # pyxdf knows only UTF-8.
            with self._path.open("rb") as file:
                texts = iter(decode_all(raw_texts(file, stream)))
            rows = [[next(texts, cell) for cell in row] for row in rows]
        has_durations = _labels(stream) == ["label", "duration"]
        has_suffixes = _own_version(stream) in _VERSIONS[1:]
        markers = []
        for row, t in zip(rows, (stamps - origin).tolist(), strict=True):
            cells = [cell if isinstance(cell, str) else f"{cell:g}" for cell in row]
            duration = float(cells.pop() or 0) if has_durations else 0
            marker = Marker(t, " ".join(cells), duration if 0 < duration < math.inf else None)
            markers.append(Marker(t, *read_marker(marker.label)) if has_suffixes else marker)
        return markers


def _own_role(stream: Stream) -> str:
    return stream.text("desc/rtsync/role")


def _own_version(stream: Stream) -> str:
    return stream.text("desc/rtsync/version")


def _subject_and_preset(header: bytes) -> tuple[str | None, str | None]:
    try:
        run = json.loads(ElementTree.fromstring(header).findtext("rtsync", ""))
        preset = run["settings"].get("preset")
        return check_name(run["subject"]), preset if preset in PRESETS else None
    except (ElementTree.ParseError, ValueError, LookupError, TypeError, AttributeError):
        return None, None  # the signals are worth reading without them


def _holds_markers(stream: Stream) -> bool:
    is_text = stream.text("channel_format") == "string"
    if "marker" in stream.text("type").casefold():
        return is_text or not stream.rate
    return is_text and not stream.rate


def _holds_numbers(stream: Stream) -> bool:
    return stream.text("channel_format") != "string" and not _holds_markers(stream)


def _by_name(streams: list[Stream]) -> dict[str, Stream]:
    named, seen = {}, Counter[str]()
    for stream in streams:
        name = printable(stream.text("name")) or "stream"
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} #{seen[name]}"] = stream
    return named


def _labels(stream: Stream) -> list[str]:
    nodes = stream.info.findall("desc/channels/channel")
    return [(node.findtext("label") or node.findtext("name") or "").strip() for node in nodes]


def _channels(origin: str, stream: Stream) -> list[Channel]:
    described = zip(_labels(stream), stream.info.findall("desc/channels/channel"), strict=True)
    details = [
        (label, n.findtext("unit") or "", n.findtext("type") or "") for label, n in described
    ]
    details += [("", "", "")] * stream.channel_count
    return [
        Channel(
            label=label,
            number=number,
            origin=origin,
            rate=stream.rate or None,
            unit=unit,
            kind=kind or stream.text("type"),
        )
        for number, (label, unit, kind) in enumerate(details[: stream.channel_count], 1)
    ]


def _aligned(
    role: Waveform, channel: Channel, values: Floats, stamps: Floats, origin: float
) -> Signal:
    span = float(np.ptp(stamps))
    if not span > 0:
        raise InputError(f"The stream {channel.origin} has too few samples, or stamps that stand.")
    check_gap(channel.origin, float(stamps[0]) - origin)
    # An irregular stream gets a grid at least as fine as its samples usually are.
    usual = float(np.median(np.diff(stamps)))
    rate = channel.rate or round(1 / max(usual, span / len(stamps) / 2), 1)
    if not 0.999 * MIN_RATES[role] <= rate <= MAX_RATE:
        return Signal.in_memory(rate, values)  # the driver refuses it, naming the limits
    samples = align(values, stamps, declared_rate=channel.rate, origin=origin, rate=rate)
    return Signal.in_memory(rate, samples)
