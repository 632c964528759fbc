"""EDF, EDF+ and BDF.

The records are decoded here because edfio loads a BDF whole and closes the gaps of EDF+D.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.contract import Channel, FeedInfo, Marker, Role
from rtsync.tables.decoding import decode_all
from rtsync.tables.span_clock import since
from rtsync.tables.stages import stage_name, stages_among, with_ends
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
from rtsync_drivers.files.triggers import is_trigger, trigger_markers

_BLOCK = 256  # bytes in the fixed header, and in each signal's
_READ = 1 << 20  # bytes at a time
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


@dataclass(frozen=True)
class _Slot:
    """A signal's header, and its place in each record."""

    fields: Mapping[str, str]
    offset: int  # bytes
    count: int  # samples
    mask: int = 0  # the bits to keep, where the samples are codes

    @property
    def holds_annotations(self) -> bool:
        return self.fields["label"] in ("EDF Annotations", "BDF Annotations")


def _decode(raw: bytes) -> str:
    return decode_all([raw])[0].strip(" \0")


def holds_signals(path: Path) -> bool:
    return bool(_Edf(Source(path, path.name)).channels)


def open_edf(source: Source) -> Recording:
    if not (recording := _Edf(source)).channels:
        raise InputError(
            f"{source.name} holds annotations and no signals. Name the recording, and give this "
            "file with --spans."
        )
    return recording


def read_spans(source: Source, recording: FeedInfo) -> list[Marker]:
    """The annotations of an EDF+ file, such as a hypnogram."""
    contents = _Edf(source).load({})
    if not contents.markers:
        raise InputError(f"{source.name} has no annotations, and so no spans.")
    # A start at midnight is what anonymising leaves.
    is_timed = contents.time_of_day and recording.time_of_day
    delay = since(contents.time_of_day or 0, recording) if is_timed else 0.0
    stages = stages_among([marker.label for marker in contents.markers])
    return with_ends(
        [
            Marker(m.t + delay, (m.label in stages and stage_name(m.label)) or m.label, m.duration)
            for m in contents.markers
        ]
    )


class _Edf(Recording):
    def __init__(self, source: Source) -> None:
        path, name = self._path, self.name = source.path, source.name
        with path.open("rb") as file:
            head = file.read(_BLOCK)
            if len(head) < _BLOCK or not head.startswith((b"0", b"\xffBIOSEMI")):
                raise InputError(f"{name} does not begin with an EDF or BDF header.")
            count = int(self._number(_decode(head[252:256]), "number of signals"))
            check_channel_count(name, count)
            self._width = 3 if head[0] == 0xFF else 2
            self._slots = self._parse_slots(file.read(_BLOCK * count), count)
        self._data_start = _BLOCK * (count + 1)
        self._record_size = self._width * sum(slot.count for slot in self._slots)
        self._record_time = self._number(_decode(head[244:252]), "record duration")
        self._has_gaps = head[192:197] in (b"EDF+D", b"BDF+D")
        self._clock = re.fullmatch(rb"(\d\d)\D(\d\d)\D(\d\d)", head[176:184])
        self._ordinary = [slot for slot in self._slots if not slot.holds_annotations]
        if not self._record_size or (self._ordinary and self._record_time <= 0):
            raise InputError(f"{name} holds no signals. Name the file that has them.")
        self._claimed = int(self._number(_decode(head[236:244]), "number of records"))
        self._records = self._count_records()
        self.channels = [
            Channel(
                label=slot.fields["label"],
                number=number,
                origin=name,
                rate=slot.count / self._record_time,
                unit=slot.fields["unit"],
                kind=slot.fields["transducer"],
            )
            for number, slot in enumerate(self._ordinary, 1)
        ]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        onsets, markers = self._annotations()
        first = onsets[0] if onsets and self._ordinary else 0.0
        contents = Contents(markers=[Marker(m.t - first, m.label, m.duration) for m in markers])
        if self._clock:
            contents.time_of_day = seconds_of_day(*map(int, self._clock.groups())) + first
        if self._claimed != self._records:
            contents.notices.append(
                f"{self.name} was not closed properly; all its {self._records} records are read."
            )
        for role, channel in chosen.items():
            contents.add(role, channel, self._timed(self._ordinary[channel.number - 1], onsets))
        for slot in self._ordinary:
            if self._width == 3 and slot.fields["label"].casefold() == "status":
                # BioSemi keeps the amplifier's state above the 16 lines of its trigger port.
                codes = self._timed(replace(slot, mask=0xFFFF), onsets)
                contents.markers += trigger_markers(codes)
            elif is_trigger(slot.fields["label"]):
                contents.markers += trigger_markers(self._timed(slot, onsets))
        return contents

    def _timed(self, slot: _Slot, onsets: list[float]) -> Signal:
        signal = self._signal(slot)
        return (
            self._spread(signal, slot.count, onsets) if self._has_gaps and signal.length else signal
        )

    def _number(self, text: str, meaning: str) -> float:
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"The header of {self.name} is damaged: its {meaning} is no number.")
        return number

    def _parse_slots(self, block: bytes, count: int) -> list[_Slot]:
        if len(block) < _BLOCK * count:
            raise cut_short(self.name, f"{count} signals", "fewer")
        slots, offset = [], 0
        for index in range(count):
            fields, position = {}, 0
            for field, size in _SIGNAL_FIELDS.items():
                fields[field] = _decode(block[position + index * size :][:size])
                position += size * count
            samples = max(int(self._number(fields["samples per record"], "record size")), 0)
            slots.append(_Slot(fields, offset, samples))
            offset += samples * self._width
        return slots

    def _count_records(self) -> int:
        held = (self._path.stat().st_size - self._data_start) // self._record_size
        if self._claimed > held:
            fix = ", or set the header's number of records to -1 to read what is there"
            raise cut_short(self.name, f"{self._claimed} records", str(held), fix)
        # A recorder writes -1, or 0, until it closes the file.
        return self._claimed if self._claimed > 0 else held

    def _slot_bytes(self, slot: _Slot, records: range) -> Iterator[NDArray[np.uint8]]:
        """Some records at a time, with a row for each."""
        with self._path.open("rb") as file:
            size, step = slot.count * self._width, max(_READ // self._record_size, 1)
            for first in records[::step]:
                count = min(step, records.stop - first)
                file.seek(self._data_start + first * self._record_size + slot.offset)
                block = file.read((count - 1) * self._record_size + size)
                yield np.ndarray((count, size), np.uint8, block, strides=(self._record_size, 1))

    def _signal(self, slot: _Slot) -> Signal:
        low, high, digital_low, digital_high = (
            self._number(slot.fields[field], field) for field in _SIGNAL_FIELDS if "imum" in field
        )
        # Without a range the raw counts serve as well, since only the shape matters.
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0
        gain, offset = (gain, high / gain - digital_high) if gain else (1.0, 0.0)

        def read(start: int, stop: int) -> Floats:
            records = range(start // slot.count, math.ceil(stop / slot.count))
            with reading(self.name, "EDF"):
                raw = np.concatenate([*self._slot_bytes(slot, records)] or [np.empty(0, np.uint8)])
                # In the top bytes of 32-bit integers, samples of either width keep their sign.
                wide = np.zeros((len(records) * slot.count, 4), np.uint8)
                wide[:, -self._width :] = raw.reshape(len(wide), self._width)
            digital = wide.view("<i4")[:, 0] >> 8 * (4 - self._width)
            digital = digital[start % slot.count :][: stop - start]
            samples: Floats = (
                (digital & slot.mask) * 1.0 if slot.mask else (digital + offset) * gain
            )
            return samples

        return Signal(slot.count / self._record_time, slot.count * self._records, read)

    def _annotations(self) -> tuple[list[float], list[Marker]]:
        """When each record starts, and what is annotated."""
        onsets, marks = [], []
        for index, slot in enumerate(s for s in self._slots if s.holds_annotations):
            for raw in chain.from_iterable(self._slot_bytes(slot, range(self._records))):
                entries = _ANNOTATION.findall(raw.tobytes())
                if index == 0 and entries and entries[0][2].startswith(b"\x14"):
                    onsets.append(float(entries[0][0]))
                marks += [
                    (float(onset), text, float(duration or 0) or None)
                    for onset, duration, texts in entries
                    for text in texts.split(b"\x14")
                    if text
                ]
        texts = decode_all(text for _, text, _ in marks)
        return onsets, [Marker(t, x.strip(), d) for (t, _, d), x in zip(marks, texts, strict=True)]

    def _spread(self, signal: Signal, per_record: int, onsets: list[float]) -> Signal:
        """Move each unbroken run of records to its own time."""
        if len(onsets) != self._records:
            raise InputError(f"{self.name} has gaps (EDF+D), but not every record has a time.")
        gaps = np.diff(onsets) - self._record_time
        check_gap(self.name, gaps.max(initial=0))
        if gaps.min(initial=0) < -self._record_time / 2:
            when = onsets[gaps.argmin()]
            raise InputError(f"The records of {self.name} go back in time after {when:g} s.")
        places = np.rint((np.array(onsets) - onsets[0]) * signal.rate).astype(int)
        breaks = np.flatnonzero(np.diff(places) != per_record) + 1
        parts = [
            (int(places[first]), signal.between(first * per_record, last * per_record))
            for first, last in pairwise([0, *breaks.tolist(), self._records])
        ]
        return Signal.joined(signal.rate, parts, int(places[-1]) + per_record)
