"""WFDB records, on disk or on PhysioNet: several rates, segments and skew."""

import math
import posixpath
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Role
from rtsync_drivers.files.recording import (
    Contents,
    Recording,
    Signal,
    Source,
    check_channel_count,
    check_gap,
    cut_short,
    reading,
    seconds_of_day,
)
from rtsync_drivers.files.wfdb_annotations import BEAT_SUFFIXES, AnnotatedBeats, is_annotations

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # wfdb's own use of pandas
    import wfdb as wfdb

_LARGEST_HEADER = 1 << 22
_BITS = {"8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12, "24": 24, "32": 32}
_BITS |= dict.fromkeys(("16", "61", "160"), 16)


class _Segment:
    """A record with signal files of its own."""

    def __init__(self, record: str, name: str, remote: str | None, header: Any) -> None:
        self._record, self._name, self._remote, self.header = record, name, remote, header
        check_channel_count(name, header.n_sig)
        if len(header.fmt or ()) != header.n_sig:
            raise cut_short(name, f"{header.n_sig} signals", f"{len(header.fmt or ())}")

    def check_length(self) -> None:
        header = self.header
        bits: Counter[str] = Counter()
        for file, form, count in zip(
            header.file_name, header.fmt, header.samps_per_frame, strict=True
        ):
            bits[file] += _BITS.get(form, 0) * count
        for file, frame_bits in bits.items():
            index = header.file_name.index(file)
            path = Path(self._record).with_name(file)
            if not self._remote and not path.is_file():
                raise InputError(f"{self._name} needs {file}, which is not in its folder.")
            if not header.sig_len:
                continue
            claimed = f"{header.sig_len} samples in {file}"
            if frame_bits and not self._remote:
                size = path.stat().st_size - (header.byte_offset[index] or 0)
                if (held := int(size * 8 / frame_bits + 1e-6)) < header.sig_len:
                    fix = ", or correct the number in the header's first line"
                    raise cut_short(self._name, claimed, str(max(held, 0)), fix)
            else:
                # The size of a compressed or remote file tells nothing, so try its last frame.
                try:
                    self._read(index, header.sig_len - 1, header.sig_len)
                except InputError as error:
                    raise cut_short(self._name, claimed, "fewer") from error

    def signal(self, index: int) -> Signal:
        per_frame = self.header.samps_per_frame[index]
        rate = float(self.header.fs * per_frame)
        # Format 8 stores differences, which add up only from the start.
        if not self.header.sig_len or self.header.fmt[index] == "8":
            return Signal.in_memory(rate, self._read(index, 0, None))

        def read(start: int, stop: int) -> Floats:
            samples = self._read(index, start // per_frame, math.ceil(stop / per_frame))
            return samples[start % per_frame :][: stop - start]

        return Signal(rate, self.header.sig_len * per_frame, read)

    def _read(self, index: int, first: int, last: int | None) -> Floats:
        with reading(self._name, "WFDB"):
            record = wfdb.rdrecord(
                self._record, first, last, [index], pn_dir=self._remote, smooth_frames=False
            )
            return np.asarray(record.e_p_signal[0], np.float64)


def open_record(source: Source) -> list[Recording]:
    """With the beats of any annotation file beside it as further channels."""
    record = WfdbRecording(str(source.path.absolute().with_suffix("")), source.name)
    paths = filter(Path.is_file, map(source.path.with_suffix, BEAT_SUFFIXES))
    return [
        record,
        *(
            AnnotatedBeats(replace(source, path=path), number)
            for number, path in enumerate(filter(is_annotations, paths), len(record.channels) + 1)
        ),
    ]


class WfdbRecording(Recording):
    """`record` is a path without `.hea`, or a name within the PhysioNet folder `remote`."""

    def __init__(self, record: str, name: str, remote: str | None = None) -> None:
        self.name, self._remote = name, remote
        self._header = self._read_header(record)
        self._segments: list[tuple[int, _Segment]] = []  # with the frame at which each starts
        self._frames = 0
        if isinstance(self._header, wfdb.MultiRecord):
            self._read_segments(record)
        else:
            self._segments.append((0, _Segment(record, name, remote, self._header)))
        layout = self._segments[0][1].header
        self.channels = [
            Channel(
                label=layout.sig_name[index] or "",
                number=index + 1,
                origin=name,
                rate=float(layout.fs * layout.samps_per_frame[index]),
                unit=layout.units[index] or "",
            )
            for index in range(layout.n_sig)
        ]
        self._is_variable = getattr(self._header, "layout", "") == "variable"
        if self._is_variable:
            del self._segments[0]  # it only lists the signals
        for _, segment in self._segments:
            segment.check_length()

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents = Contents()
        if (clock := self._header.base_time) is not None:
            second = clock.second + clock.microsecond / 1e6
            contents.time_of_day = seconds_of_day(clock.hour, clock.minute, second)
        for role, channel in chosen.items():
            contents.add(role, channel, self._signal(channel))
        return contents

    def _read_header(self, record: str) -> Any:
        with reading(self.name, "WFDB"):
            if not self._remote and Path(f"{record}.hea").stat().st_size > _LARGEST_HEADER:
                raise InputError(f"{self.name} is too large to be a WFDB header.")
            header = wfdb.rdheader(record, pn_dir=self._remote)
        if not header.fs > 0:
            raise InputError(f"The header of {self.name} gives no sampling rate.")
        return header

    def _read_segments(self, record: str) -> None:
        folder = posixpath.dirname(Path(record).as_posix())
        for segment, length in zip(self._header.seg_name, self._header.seg_len, strict=True):
            if segment == "~":
                check_gap(self.name, length / self._header.fs)
            else:
                path = posixpath.join(folder, segment)
                header = self._read_header(path)
                if isinstance(header, wfdb.MultiRecord):
                    raise InputError(f"Segment {segment} of {self.name} has segments itself.")
                if length > (header.sig_len or 0):
                    claimed = f"{length} samples in {segment}"
                    raise cut_short(self.name, claimed, str(header.sig_len or 0))
                self._segments.append(
                    (self._frames, _Segment(path, self.name, self._remote, header))
                )
            self._frames += length
        if not self._segments:
            raise InputError(f"{self.name} holds no signals.")

    def _signal(self, channel: Channel) -> Signal:
        if not self._frames and self._segments:
            return self._segments[0][1].signal(channel.number - 1)
        rate = channel.rate or 0.0
        per_frame = round(rate / self._header.fs)
        parts = []
        for frame, segment in self._segments:
            names = segment.header.sig_name
            if self._is_variable and channel.label not in names:
                continue
            index = names.index(channel.label) if self._is_variable else channel.number - 1
            if index >= len(names) or (part := segment.signal(index)).rate != rate:
                raise InputError(f"The segments of {self.name} disagree about {channel.label}.")
            parts.append((frame * per_frame, part))
        return Signal.joined(rate, parts, self._frames * per_frame)
