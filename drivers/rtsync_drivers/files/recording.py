"""What the reader of each format provides, and the checks that they share."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.limits import MAX_CHANNELS
from rtsync.sources.contract import Channel, Choice, Marker, Role, Waveform
from rtsync.sources.looks import time_scale
from rtsync.sources.roles import channel_name

DAY = 86_400.0
PAUSE = 1.0  # seconds of hole between pieces whose gap is not known
_MOST_UNPACKED = 1 << 31  # bytes
_BEST_PACKING = 100  # ratio; samples pack far less, and only padding or malice more
SampleReader = Callable[[int, int], Floats]


@dataclass(frozen=True)
class Source:
    """A file to be read, and what the user has said about it."""

    path: Path
    name: str  # stands for it in lists of channels and in messages
    choice: Choice = field(default_factory=Choice)

    @property
    def time_scale(self) -> float:
        return time_scale(self.choice.preset)

    def rate(self, *parts: str) -> float | None:
        """The rate given for one of these parts of the file, for the file, or for any."""
        stem = Path(self.path.name.removesuffix(".gz")).stem
        rates = {key.casefold(): rate for key, rate in self.choice.rates.items()}
        names = [*parts, str(self.path), self.name, self.path.name, stem]
        names = [name.casefold() for name in names]
        exact = (rates[name] for name in names if name in rates)
        alike = (
            rate
            for key, rate in rates.items()
            if any(fnmatchcase(name, key) for name in names) or Path(key) == Path(names[len(parts)])
        )
        return next(exact, None) or next(alike, self.choice.rate)


@dataclass(frozen=True)
class Signal:
    """Evenly spaced samples. `read(start, stop)` fetches some, within 0 to `length`."""

    rate: float
    length: int
    read: SampleReader

    @classmethod
    def in_memory(cls, rate: float, samples: NDArray[Any]) -> "Signal":
        def read(start: int, stop: int) -> Floats:
            with np.errstate(invalid="ignore"):  # some NaNs signal
                return samples[start:stop].astype(np.float64, copy=False)

        return cls(rate, len(samples), read)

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


class BeatColumn(NamedTuple):
    """Values that stand for beats. What they mean is settled once the other signals are known."""

    channel: Channel
    values: Floats
    stamps: Floats | None = None  # where the file has any, from its start
    rate: float | None = None  # by which they may count samples


@dataclass(kw_only=True)
class Contents:
    """The chosen channels of one file. Beats and markers count from its first sample."""

    signals: dict[Waveform, Signal] = field(default_factory=dict)
    beats: Floats | None = None
    beat_column: BeatColumn | None = None
    markers: list[Marker] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    is_exact: bool = False  # what a live run's engine was fed, where signals may end unevenly
    assumption: str | None = None  # a sentence, where the file does not state its own timing
    start: float | None = None  # of the first sample, on the file's own time axis if it has one
    time_of_day: float | None = None  # of the first sample, in seconds
    events_start: float | None = None  # the same on the axis of its events, where that is another

    @property
    def duration(self) -> float:
        last_beat = 0.0 if self.beats is None else float(self.beats.max(initial=0))
        end = max((signal.duration for signal in self.signals.values()), default=last_beat)
        return max(end, last_beat) if self.is_exact else end

    def add(self, role: Role, channel: Channel, signal: Signal) -> None:
        """Give an evenly sampled channel its role."""
        if not signal.length:
            raise InputError(f"{channel_name(channel)} of {channel.origin} holds no samples.")
        if role == "beats":
            stamps = np.arange(signal.length) / signal.rate
            self.beat_column = BeatColumn(channel, signal.read(0, signal.length), stamps)
        else:
            self.signals[role] = signal

    def begin_at(self, t: float) -> None:
        """Count the clocks and the markers from `t`."""
        self.start, self.time_of_day, self.events_start = (
            None if clock is None else clock + t
            for clock in (self.start, self.time_of_day, self.events_start)
        )
        self.markers = [replace(marker, t=marker.t - t) for marker in self.markers]


class Part(NamedTuple):
    """A file has several where its signals are timed separately."""

    name: str
    contents: Contents


class Recording(ABC):
    """A file, or a part of one, whose header has been read."""

    name: str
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
    except MemoryError:
        raise InputError(
            f"{name} is damaged, or does not fit in memory. Export a part of it, or copy it again."
        ) from None
    except Exception as error:
        raise damaged(name, form) from error


def damaged(name: str, form: str) -> InputError:
    return InputError(
        f"{name} cannot be read as {form}: it is damaged, or laid out in a way that rtsync does "
        "not know. Copy it again, or export it as EDF or a text table."
    )


def check_unpacked(name: str, packed: int, unpacked: int, most: int = _MOST_UNPACKED) -> None:
    """For a file that has to be unpacked, or held whole. Sizes are in bytes."""
    if unpacked > most or unpacked > max(_BEST_PACKING * packed, most // 16):
        raise InputError(
            f"{name} is too large, or damaged: its {packed / 1e6:.1f} MB claim to hold "
            f"{unpacked / 1e6:.0f} MB. Export fewer channels or a shorter part, or use EDF."
        )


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
