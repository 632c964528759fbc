"""BrainVision and FIF through MNE, and any Raw that the user has made."""

import gzip
import re
import struct
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Marker, Role
from rtsync.tables.decoding import mended
from rtsync.tables.text import read_blocks
from rtsync.text import printable
from rtsync_drivers.files.pieces import Seam, part_at, seams_by_clock
from rtsync_drivers.files.recording import (
    Contents,
    Recording,
    Signal,
    Source,
    check_channel_count,
    check_unpacked,
    cut_short,
    damaged,
    reading,
    seconds_of_day,
)
from rtsync_drivers.files.triggers import trigger_markers

_SEAM = re.compile(r"New Segment/?.*|(BAD |EDGE )?boundary")
_SKIPPED = "BAD_ACQ_SKIP"  # zeros stand for samples that were not acquired
_LARGEST_TEXT = 1 << 25  # bytes in a header or a marker file
_BRAINVISION, _FIF = "a BrainVision recording", "a FIF file of continuous (raw) data"
_WIDTHS = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


@contextmanager
def _using_mne(name: str, form: str) -> Iterator[None]:
    with reading(name, form), mne.use_log_level("CRITICAL"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class RawRecording(Recording):
    def __init__(self, raw: Any, name: str, form: str, seams: Sequence[Seam] = ()) -> None:
        self.name, self._raw, self._form, self._seams = name, raw, form, seams
        self._rate = float(raw.info["sfreq"])
        check_channel_count(name, len(raw.ch_names))
        if not 0 < self._rate < np.inf:
            raise InputError(f"{name} gives no sampling rate.")
        with _using_mne(name, form):
            self._kinds = raw.get_channel_types()
        self.channels = [
            # MNE calls every channel that it knows nothing about EEG.
            Channel(label=mended(label), number=index, origin=name, rate=self._rate, kind=kind)
            for index, (label, kind) in enumerate(zip(raw.ch_names, self._kinds, strict=True), 1)
        ]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        raw, contents = self._raw, Contents()
        if clock := raw.info["meas_date"]:
            second = clock.second + clock.microsecond / 1e6 + raw.first_time
            contents.time_of_day = seconds_of_day(clock.hour, clock.minute, second)
        marks = [
            Marker(float(x["onset"] - raw.first_time), mended(x["description"]), x["duration"])
            for x in raw.annotations
        ]
        skipped = [mark for mark in marks if mark.label == _SKIPPED]
        for role, channel in chosen.items():
            contents.add(role, channel, self._signal(channel.number - 1, skipped))
        contents.markers = [
            # A moment is stored as one sample.
            Marker(
                m.t,
                _label(m.label),
                float(d) if (d := m.duration or 0) * self._rate > 1.5 else None,
            )
            for m in marks
            if not _SEAM.fullmatch(m.label) and m.label != _SKIPPED
        ]
        if (trigger := self._trigger()) is not None:
            contents.markers += trigger_markers(self._signal(trigger, skipped))
        seams = self._seams or [Seam(m.t) for m in marks if _SEAM.fullmatch(m.label)]
        part_at(contents, seams, self.name)
        return contents

    def _trigger(self) -> int | None:
        """Neuromag's summed channel has all that its single lines have."""
        stims = [index for index, kind in enumerate(self._kinds) if kind == "stim"]
        summed = [
            i for i in stims if self._raw.ch_names[i].replace(" ", "") in ("STI101", "STI014")
        ]
        return next(iter(summed + stims), None)

    def _signal(self, index: int, skipped: Sequence[Marker]) -> Signal:
        def read(start: int, stop: int) -> Floats:
            with _using_mne(self.name, self._form):
                samples = np.array(self._raw.get_data([index], start, stop)[0], np.float64)
            for mark in skipped:
                edges = (mark.t, mark.t + (mark.duration or 0))
                samples[slice(*(max(round(t * self._rate) - start, 0) for t in edges))] = np.nan
            return samples

        return Signal(self._rate, int(self._raw.n_times), read)


def open_brainvision(source: Source) -> Recording:
    name, folder = source.name, source.path.parent
    fields = {
        key.strip().casefold(): value.strip()
        for key, _, value in (line.partition("=") for line in _lines(source.path, name))
    }
    with reading(name, _BRAINVISION):
        count = int(fields["numberofchannels"])
        check_channel_count(name, count)
        samples, marks = folder / fields["datafile"], folder / fields.get("markerfile", "")
        if not samples.is_file():
            raise InputError(
                f"{name} needs {printable(samples.name)}, which is not in its folder. If the files "
                "were renamed, correct DataFile and MarkerFile in the header."
            )
        size, width = samples.stat().st_size, _WIDTHS.get(fields.get("binaryformat", ""), 1)
        if int(fields.get("datapoints") or 0) > (held := size // (count * width)):
            raise cut_short(name, f"{fields['datapoints']} samples", str(held))
        if marks.exists() and not (marks.is_file() or marks == folder):
            raise damaged(name, _BRAINVISION)
        # MNE keeps the date of only the first segment.
        segments = [
            found
            for line in (_lines(marks, name) if marks.is_file() else ())
            if (found := re.match(r"Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*(?:,(\d{20}))?", line))
        ]
    with _using_mne(name, _BRAINVISION):
        raw = mne.io.read_raw_brainvision(source.path)
    starts = [((int(x[1]) - 1) / raw.info["sfreq"], _seconds(x[2])) for x in segments]
    is_whole = starts and starts[0][0] == 0
    seams = seams_by_clock(starts if is_whole else [(0, None), *starts])
    return RawRecording(raw, name, _BRAINVISION, seams)


def open_fif(source: Source) -> Recording:
    with _using_mne(source.name, _FIF):
        _check_tags(source.path, source.name)
        raw = mne.io.read_raw_fif(source.path, allow_maxshield="yes", on_split_missing="raise")
    # Skips are not stored, so only they can make it longer than its files.
    size = sum(Path(part).stat().st_size for part in raw.filenames)
    check_unpacked(source.name, size, int(raw.n_times) * len(raw.ch_names), 16 * (size + 10**7))
    return RawRecording(raw, source.name, _FIF)


def _check_tags(path: Path, name: str) -> None:
    """MNE follows the chain of tags for ever if it runs in a circle."""
    size, place = path.stat().st_size, 0
    is_packed = path.suffix.lower() == ".gz"
    with gzip.open(path) if is_packed else path.open("rb") as file:
        while tag := file.read(16):
            kind, _, length, following = struct.unpack(">iiii", tag)
            end = place + 16 + length
            if kind <= 0 or length < 0 or 0 < following < end or following < -1:
                raise damaged(name, _FIF)
            if is_packed:
                check_unpacked(name, size, max(end, following))
            elif end > size:
                raise cut_short(name, f"{end} bytes", str(size))
            if following == -1:
                return
            place = file.seek(following or end)


def _lines(path: Path, name: str) -> list[str]:
    check_unpacked(name, path.stat().st_size, path.stat().st_size, _LARGEST_TEXT)
    return [line for block in read_blocks(path) for line in block]


def _seconds(stamp: str | None) -> float | None:
    try:
        return (
            datetime.strptime(stamp or "", "%Y%m%d%H%M%S%f") - datetime(2000, 1, 1)
        ).total_seconds()
    except ValueError:
        return None


def _label(description: str) -> str:
    """MNE puts BrainVision's type first, which would hide a stage or a `rest start`."""
    return description.removeprefix("Comment/")
