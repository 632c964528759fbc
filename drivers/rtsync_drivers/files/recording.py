"""What the reader of each format provides, and the checks that they share."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.limits import MAX_CHANNELS
from rtsync.sources.contract import Channel, Marker, Role, Waveform
from rtsync.text import printable

DAY = 86_400.0
SampleReader = Callable[[int, int], Floats]


@dataclass(frozen=True)
class Signal:
    """Evenly spaced samples. `read(start, stop)` fetches some, within 0 to `length`."""

    rate: float
    length: int
    read: SampleReader

    @classmethod
    def in_memory(cls, rate: float, samples: Floats) -> "Signal":
        return cls(rate, len(samples), lambda start, stop: samples[start:stop])

    @classmethod
    def joined(cls, rate: float, parts: Sequence[tuple[int, "Signal"]], length: int) -> "Signal":
        """Lay parts down at their first samples, given in rising order, with NaN between."""
        firsts = [first for first, _ in parts]

        def read(start: int, stop: int) -> Floats:
            samples = np.full(stop - start, np.nan)
            nearby = slice(max(bisect_right(firsts, start) - 1, 0), bisect_right(firsts, stop))
            for first, part in parts[nearby]:
                low, high = max(start, first), min(stop, first + part.length)
                if low < high:
                    samples[low - start : high - start] = part.read(low - first, high - first)
            return samples

        return cls(rate, length, read)

    @property
    def duration(self) -> float:
        return self.length / self.rate

    def between(self, first: int, last: int) -> "Signal":
        return Signal(
            self.rate, last - first, lambda start, stop: self.read(first + start, first + stop)
        )

    def delayed(self, seconds: float) -> "Signal":
        lead = round(seconds * self.rate)
        return Signal.joined(self.rate, [(lead, self)], lead + self.length) if lead else self


@dataclass(kw_only=True)
class Contents:
    """The chosen channels of one file. Beats and markers count from its first sample."""

    signals: dict[Waveform, Signal] = field(default_factory=dict)
    beats: Floats | None = None
    markers: list[Marker] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    start: float | None = None  # of the first sample, on the file's own time axis if it has one
    time_of_day: float | None = None  # of the first sample, in seconds

    @property
    def duration(self) -> float:
        last_beat = 0.0 if self.beats is None else float(self.beats.max(initial=0))
        return max((signal.duration for signal in self.signals.values()), default=last_beat)


class Recording(ABC):
    """A file whose header has been read."""

    channels: list[Channel]
    subject: str | None = None  # these two only where rtsync made the recording
    preset: str | None = None

    @abstractmethod
    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        """Make the chosen channels ready to be read."""

    def preferred(self) -> Mapping[Role, Channel]:
        """Channels whose roles the file itself has settled."""
        return {}


@contextmanager
def reading(name: str, form: str) -> Iterator[None]:
    """Report what a library raises on a damaged file, which can be anything, as bad input."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = printable(str(error)) or type(error).__name__
        raise InputError(f"{name} cannot be read as {form}: {cause}") from error


def check_channel_count(name: str, count: int) -> None:
    if not 0 < count <= MAX_CHANNELS:
        raise InputError(f"{name} has {count} channels; rtsync reads 1 to {MAX_CHANNELS}.")


def check_gap(name: str, seconds: float) -> None:
    if not seconds <= DAY:
        raise InputError(
            f"Time jumps by {seconds:.6g} s in {name}, and the limit for a gap is one day. "
            "Correct the time stamp, or split the file there."
        )


def cut_short(name: str, claimed: str, held: str, fix: str = "") -> InputError:
    return InputError(
        f"{name} is cut short: its header claims {claimed}, but the file holds {held}. "
        f"Copy or export it again{fix}."
    )


def seconds_of_day(hour: int, minute: int, second: float) -> float:
    return 3600 * hour + 60 * minute + second
