"""An MNE Raw: one that the user has made, or a FIF file's."""

import gzip
import re
import struct
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Marker, Role
from rtsync.tables.decoding import mended
from rtsync_drivers.files.pieces import Seam, part_at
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
_FIF = "a FIF file of continuous (raw) data"


@contextmanager
def using_mne(name: str, form: str) -> Iterator[None]:
    with reading(name, form), mne.use_log_level("CRITICAL"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class RawRecording(Recording):
    def __init__(self, raw: Any, name: str, form: str) -> None:
        self.name, self._raw, self._form = name, raw, form
        self._rate = float(raw.info["sfreq"])
        check_channel_count(name, len(raw.ch_names))
        if not 0 < self._rate < np.inf:
            raise InputError(f"{name} gives no sampling rate.")
        with using_mne(name, form):
            self._kinds = raw.get_channel_types()
        self.channels = [
            Channel(label=mended(label), number=index, origin=name, rate=self._rate, kind=kind)
            for index, (label, kind) in enumerate(zip(raw.ch_names, self._kinds, strict=True), 1)
        ]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        raw, contents = self._raw, Contents()
        if clock := raw.info["meas_date"]:
            second = clock.second + clock.microsecond / 1e6 + raw.first_time
            contents.time_of_day = seconds_of_day(clock.hour, clock.minute, second)
        marks = self._marks()
        skipped = [mark for mark in marks if mark.label == _SKIPPED]
        for role, channel in chosen.items():
            contents.add(role, channel, self._signal(channel.number - 1, skipped))
        contents.markers = [
            # A moment is stored as one sample.
            Marker(
                m.t,
                m.label.removeprefix("Comment/"),
                float(d) if (d := m.duration or 0) * self._rate > 1.5 else None,
            )
            for m in marks
            if not _SEAM.fullmatch(m.label) and m.label != _SKIPPED
        ]
        if (trigger := self._trigger()) is not None:
            contents.markers += trigger_markers(self._signal(trigger, skipped))
        part_at(contents, self._seams(), self.name)
        return contents

    def _marks(self) -> list[Marker]:
        first = self._raw.first_time
        return [
            Marker(float(x["onset"] - first), mended(x["description"]), x["duration"])
            for x in self._raw.annotations
        ]

    def _seams(self) -> list[Seam]:
        return [Seam(mark.t) for mark in self._marks() if _SEAM.fullmatch(mark.label)]

    def _trigger(self) -> int | None:
        """Neuromag's summed channel has all that its single lines have."""
        stims = [index for index, kind in enumerate(self._kinds) if kind == "stim"]
        summed = [
            i for i in stims if self._raw.ch_names[i].replace(" ", "") in ("STI101", "STI014")
        ]
        return next(iter(summed + stims), None)

    def _signal(self, index: int, skipped: Sequence[Marker]) -> Signal:
        def read(start: int, stop: int) -> Floats:
            with using_mne(self.name, self._form):
                samples = np.array(self._raw.get_data([index], start, stop)[0], np.float64)
            for mark in skipped:
                edges = (mark.t, mark.t + (mark.duration or 0))
                samples[slice(*(max(round(t * self._rate) - start, 0) for t in edges))] = np.nan
            return samples

        return Signal(self._rate, int(self._raw.n_times), read)


def open_fif(source: Source) -> Recording:
    with using_mne(source.name, _FIF):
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
