"""A connection to one outlet, drained by a thread of its own.

liblsl's recovery stays off: it would join any stream with the same source id, at any rate.
Without it a lost connection discards what was not pulled, hence the thread.
"""

import socket
import threading
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.contract import RawBlock
from rtsync.sources.liblsl import load_pylsl
from rtsync_drivers.lsl.stream import LslStream

CONNECT_TIMEOUT = 3.0
PULL_TIMEOUT = 0.2
BREATHER = 0.004  # between pulls, so that a sender of single samples costs no more than others
OFFSET_SETTLING = 10.0  # seconds over which a new clock offset is adopted
MOST_VALUES = 20_000_000  # waiting to be read; past that the oldest are dropped
MOST_CHUNKS = 200_000


class Arrival(NamedTuple):
    """What came since the last look."""

    block: RawBlock
    first_at: float  # local LSL clock when its first and last parts came
    at: float


class Inlet:
    def __init__(self, stream: LslStream) -> None:
        self.stream = stream
        self.ended = False
        self.quiet_for = 0.0  # counts only time spent listening, not time this process stood still
        self.overflowed = False
        self._pylsl = load_pylsl()
        self._raw = stream.as_raw()
        self._chunks: deque[tuple[Any, Floats, float]] = deque()
        self._values = 0
        self._offset: float | None = None
        self._offset_at = self._pylsl.local_clock()
        self._is_local = False
        self._lock = threading.Lock()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="rtsync-inlet", daemon=True)
        self._thread.start()

    def take(self) -> Arrival | None:
        if self._offset is None or not self._chunks:
            return None
        with self._lock:
            chunks, self._chunks, self._values = self._chunks, deque(), 0
        rows = np.concatenate([chunk[0] for chunk in chunks])
        with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
            samples = _decoded(rows) if self.stream.is_text else rows.astype(np.float64)
        stamps = np.concatenate([chunk[1] for chunk in chunks])
        block = RawBlock(
            stream=self._raw, samples=samples, stamps=stamps, clock_offset=self._offset
        )
        return Arrival(block, chunks[0][2], chunks[-1][2])

    @property
    def exhausted(self) -> bool:
        """Whether the connection has ended and everything has been taken."""
        return self.ended and not self._chunks

    def stop(self) -> None:
        self._stopping = True

    def join(self) -> None:
        self._thread.join()

    def _run(self) -> None:
        try:
            seconds = int(min(360, max(10, 2e6 / (self.stream.rate or 100))))
            inlet = self._pylsl.StreamInlet(self.stream.handle, max_buflen=seconds, recover=False)
            _pull_int64_as_double(self._pylsl, inlet)
            if not self.stream.channels:
                self._raw = self.stream.described(inlet.info(CONNECT_TIMEOUT)).as_raw()
            inlet.open_stream(CONNECT_TIMEOUT)
            while not self._stopping:
                self._follow_offset(inlet)
                self._pull(inlet)
        except RuntimeError:  # pylsl's LostError and TimeoutError; the owner connects again
            pass
        finally:
            self._offset = self._offset or 0.0
            self.ended = True

    def _pull(self, inlet: Any) -> None:
        most = 64 if self.stream.is_text else max(64, 8192 // self.stream.width)
        rows, stamps = inlet.pull_chunk(PULL_TIMEOUT, most, min_samples=1, as_numpy=True)
        if len(stamps) == 0:
            self.quiet_for += PULL_TIMEOUT
            return
        with self._lock:
            self._chunks.append((rows.copy(), stamps.copy(), self._pylsl.local_clock()))
            self._values += rows.size
            while self._values > MOST_VALUES or len(self._chunks) > MOST_CHUNKS:
                self._values -= self._chunks.popleft()[0].size
                self.overflowed = True
        self.quiet_for = 0.0
        if len(stamps) < most:
            time.sleep(BREATHER)

    def _follow_offset(self, inlet: Any) -> None:
        """Each measurement of the offset has noise, which must not reach the R-R intervals."""
        if self._is_local:
            return
        now = self._pylsl.local_clock()
        elapsed = now - self._offset_at
        try:
            measured = inlet.time_correction(0.0)
        except self._pylsl.util.TimeoutError:
            if self._offset is None and elapsed > CONNECT_TIMEOUT:
                self._offset = 0.0
            return
        self._offset_at = now
        if (
            self._offset is None
            and abs(measured) < 0.05
            and self.stream.host == socket.gethostname()
        ):
            self._is_local, self._offset = True, 0.0
        elif self._offset is None or abs(measured - self._offset) > 0.1:
            self._offset = measured
        else:
            self._offset += (measured - self._offset) * min(1.0, elapsed / OFFSET_SETTLING)


def _pull_int64_as_double(pylsl: Any, inlet: Any) -> None:
    """pylsl refuses int64 on Windows and 32-bit systems, but liblsl converts it on any."""
    if inlet.channel_format == pylsl.cf_int64:
        inlet.do_pull_chunk = pylsl.lib.fmt2pull_chunk[pylsl.cf_double64]
        inlet.np_dtype = np.float64


def _decoded(rows: Any) -> list[list[str]]:
    return [[value.decode(errors="replace") for value in row] for row in rows]
