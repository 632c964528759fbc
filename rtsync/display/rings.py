"""Fixed-size memories with one writer and no lock, so that no reader can hold the writer up.

The writer raises `count` only after it has stored, and a reader drops whatever was overwritten
while it copied.
"""

import math

import numpy as np

from rtsync.arrays import Floats


class Trace:
    """The newest seconds of a waveform, thinned to no less than `shown_rate`."""

    def __init__(self, rate: float, shown_rate: float, seconds: float) -> None:
        self._stride = max(1, int(rate // shown_rate))
        self._skip = 0
        self.rate = rate / self._stride
        self._values = np.empty(math.ceil(self.rate * seconds), np.float32)
        self.count = 0

    def extend(self, samples: Floats) -> None:
        kept = samples[self._skip :: self._stride]
        self._skip = (self._skip - len(samples)) % self._stride
        size, count = len(self._values), self.count + len(kept)
        kept = kept[-size:]
        start = (count - len(kept)) % size
        room = size - start
        with np.errstate(over="ignore"):  # junk beyond float32 is drawn as a hole
            self._values[start : start + len(kept)] = kept[:room]
            if len(kept) > room:
                self._values[: len(kept) - room] = kept[room:]
        self.count = count

    def between(self, start: float, end: float) -> tuple[Floats, Floats]:
        """Times and values of what is still held."""
        first = max(0, self.count - len(self._values), math.ceil(start * self.rate))
        numbers = np.arange(first, min(self.count, math.floor(end * self.rate) + 1))
        values = self._values[numbers % len(self._values)]
        intact = numbers >= self.count - len(self._values)
        return numbers[intact] / self.rate, values[intact].astype(np.float64)


class Rows:
    """The newest rows of numbers. The first of each row is a time, and times only rise."""

    def __init__(self, size: int, width: int) -> None:
        self._columns = np.empty((width, size))
        self._size = size
        self.count = 0

    def append(self, *row: float) -> None:
        self._columns[:, self.count % self._size] = row
        self.count += 1

    @property
    def oldest(self) -> float:
        """The time before which rows have been forgotten."""
        full = self.count > self._size
        return float(self._columns[0, self.count % self._size]) if full else -math.inf

    def between(self, start: float, end: float) -> Floats:
        """The columns of the rows from `start` to `end`."""
        count = self.count
        numbers = np.arange(self._find(start, count), self._find(np.nextafter(end, np.inf), count))
        columns = self._columns[:, numbers % self._size]
        return columns[:, numbers >= self.count - self._size]

    def _find(self, t: float, count: int) -> int:
        """The number of the first row at or after `t`."""
        times, split = self._columns[0], count % self._size
        newer = int(times[:split].searchsorted(t))
        if count < self._size:
            return newer
        return count - self._size + int(times[split:].searchsorted(t)) + newer
