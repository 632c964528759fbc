"""BrainVision. MNE reads the header and the samples.

The marker file is read here, since MNE refuses one in a code page and drops the segments' dates.
"""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import mne

from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Marker, Role
from rtsync.tables.text import read_blocks
from rtsync.text import printable
from rtsync_drivers.files.mne_files import RawRecording, using_mne
from rtsync_drivers.files.pieces import Seam, seams_by_clock
from rtsync_drivers.files.recording import (
    DAY,
    Contents,
    Source,
    check_channel_count,
    check_unpacked,
    cut_short,
)

_FORM = "a BrainVision recording"
_LARGEST_TEXT = 1 << 25  # bytes in a header or a marker file
_WIDTHS = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# Type, description, place from 1, length, channel, and for a segment its date.
_MARK = re.compile(r"Mk\d+=([^,]*),([^,]*), *(\d{1,15}), *(\d{0,15})(?:,[^,]*,(\d{20}))?")


class BrainVisionRecording(RawRecording):
    def __init__(self, source: Source) -> None:
        name = source.name
        fields = {
            key.strip().casefold(): value.strip()
            for key, _, value in (line.partition("=") for line in _lines(source.path, name))
        }
        with using_mne(name, _FORM):
            count = int(fields["numberofchannels"])
            check_channel_count(name, count)
            if not (samples := _beside(source.path, fields["datafile"])):
                raise InputError(
                    f"{name} needs {printable(fields['datafile'])}, which is not in its folder."
                )
            held = samples.stat().st_size // (
                count * _WIDTHS.get(fields.get("binaryformat", ""), 1)
            )
            if int(fields.get("datapoints") or 0) > held:
                raise cut_short(name, f"{int(fields['datapoints'])} samples", str(held))
            overrides = {"data_fname": samples.name, "marker_fname": False}
            raw = mne.io.read_raw_brainvision(source.path, overrides=overrides)
        super().__init__(raw, name, _FORM)
        self._stated = fields.get("markerfile", "")
        self._marker_file = _beside(source.path, self._stated)
        self._markers: list[Marker] = []
        self._segments: dict[float, float | None] = {0: None}  # their clocks, by their starts
        lines = _lines(self._marker_file, name) if self._marker_file else []
        for kind, text, place, length, date in (x.groups() for x in map(_MARK.match, lines) if x):
            t = max(int(place) - 1, 0) / self._rate
            if kind == "New Segment":
                self._segments[t] = _seconds(date)
            else:
                label = "/".join(filter(None, (kind, text))).replace("\\1", ",")
                self._markers.append(Marker(t, label, int(length or 0) / self._rate))

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents = super().load(chosen)
        contents.time_of_day = (clock := self._segments[0]) and clock % DAY
        if self._stated and not self._marker_file:
            missing = printable(self._stated)
            contents.notices.append(
                f"{missing} is not beside {self.name}, so there are no markers."
            )
        return contents

    def _marks(self) -> list[Marker]:
        return self._markers

    def _seams(self) -> list[Seam]:
        return seams_by_clock(sorted(self._segments.items()))


def _beside(header: Path, stated: str) -> Path | None:
    """Renaming the three files leaves the old names in the header."""
    named = header.parent / Path(stated).name
    paths = (named, header.with_suffix(named.suffix)) if stated else ()
    return next(filter(Path.is_file, paths), None)


def _lines(path: Path, name: str) -> list[str]:
    check_unpacked(name, path.stat().st_size, path.stat().st_size, _LARGEST_TEXT)
    return [line for block in read_blocks(path) for line in block]


def _seconds(date: str | None) -> float | None:
    try:
        return datetime.strptime(date or "", "%Y%m%d%H%M%S%f").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None
