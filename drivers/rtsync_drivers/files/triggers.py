"""Markers from a channel of trigger codes."""

import re

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.channel_names import words
from rtsync.sources.contract import Marker
from rtsync_drivers.files.recording import Signal

_TRIGGER = re.compile(r"(trig\w*|trg|sti|stim|markers?|events?)( (channel|codes?|stream))?( \d+)?")
_PIECE = 1 << 20  # samples
_MOST_CHANGES = 20  # a second; more is a waveform or a clock, whatever its name


def is_trigger(name: str) -> bool:
    return bool(_TRIGGER.fullmatch(words(name)))


def trigger_markers(codes: Signal, stamps: Floats | None = None) -> list[Marker]:
    """A marker wherever a code sets in, named by its number."""
    places, values, before = [], [], np.nan
    room = _MOST_CHANGES * max(codes.duration, 10)
    for start in range(0, codes.length, _PIECE):
        piece = np.nan_to_num(codes.read(start, min(start + _PIECE, codes.length)), False, 0, 0, 0)
        changes = np.flatnonzero(np.diff(np.rint(piece), prepend=before) != 0)
        if (room := room - len(changes)) < 0:
            return []
        places += (start + changes).tolist()
        values += np.rint(piece[changes]).tolist()
        before = np.rint(piece[-1])
    held: dict[float, int] = {}
    for value, count in zip(values, np.diff([*places, codes.length]).tolist(), strict=True):
        held[value] = held.get(value, 0) + count
    # Unconnected lines of a port stay high, so the resting code need not be 0.
    rest = next((value for value, count in held.items() if count > 0.9 * codes.length), 0)
    rest = int(rest) if 0 not in held and rest > 0 else 0
    return [
        Marker(
            place / codes.rate if stamps is None else float(stamps[place]),
            str(int(value) - rest if int(value) & rest == rest else int(value)),
        )
        for place, value in zip(places, values, strict=True)
        if value > 0 and value != rest
    ]
