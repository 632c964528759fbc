"""Hands out a recording's samples, beats and markers as the replay reaches them."""

import math
from bisect import bisect_left
from itertools import cycle

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.contract import Batch, Feed, FeedInfo
from rtsync_drivers.files.recording import Contents, Signal

_PIECE = 1 << 16  # most samples fetched ahead, so that most reads only slice a buffer
_AHEAD = 120.0  # most seconds likewise
# Pieces differ in length, so that a ward's subjects do not all fetch at the same moment.
_SHARES = cycle([0.5 + (0.309 * number) % 0.5 for number in range(100)])


class _Cursor:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._piece = int(min(_PIECE, _AHEAD * signal.rate) * next(_SHARES))
        self._given = 0
        self._buffer: Floats = np.empty(0)

    def take_before(self, until: float) -> Floats:
        signal = self._signal
        # The margin keeps a rounding error from letting in the sample at `until` itself.
        stop = math.ceil(min(until * signal.rate - 1e-6, signal.length))
        count = max(stop - self._given, 0)
        if count > len(self._buffer):
            start = self._given + len(self._buffer)
            piece = signal.read(start, min(max(stop, start + self._piece), signal.length))
            self._buffer = np.concatenate([self._buffer, piece], dtype=np.float64)
            self._buffer[np.isinf(self._buffer)] = np.nan
        samples, self._buffer = self._buffer[:count], self._buffer[count:]
        self._given += count
        return samples


class FileFeed(Feed):
    """Holds no file open: each piece is fetched afresh."""

    def __init__(self, info: FeedInfo, contents: Contents) -> None:
        self.info = info
        self._duration = contents.duration
        self._cursors = {role: _Cursor(signal) for role, signal in contents.signals.items()}
        self._beats = contents.beats
        self._markers = sorted(contents.markers, key=lambda marker: marker.t)
        self._marker_times = [marker.t for marker in self._markers]
        self._markers_given = 0
        self._ended = False

    def read(self, until: float) -> Batch | None:
        if self._ended:
            return None
        self._ended = until >= self._duration
        limit = math.inf if self._ended else until
        beats = None
        if self._beats is not None:
            count = self._beats.searchsorted(limit)
            beats, self._beats = self._beats[:count], self._beats[count:]
        first = self._markers_given
        self._markers_given = bisect_left(self._marker_times, limit, first)
        return Batch(
            until=min(until, self._duration),
            samples={role: cursor.take_before(limit) for role, cursor in self._cursors.items()},
            beats=beats,
            markers=self._markers[first : self._markers_given],
        )

    def close(self) -> None:
        self._ended = True
        self._cursors = {}
