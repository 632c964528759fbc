"""What a driver gives rtsync. Labs write their own drivers against these names."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rtsync.arrays import Floats
from rtsync.errors import InputError

Waveform = Literal["ecg", "resp", "pulse"]
Role = Literal["ecg", "resp", "pulse", "beats"]
BeatSource = Literal["ecg", "pulse", "list"]
WAVEFORMS: tuple[Waveform, ...] = ("ecg", "resp", "pulse")


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What the user asked for. A role without a label is left to the driver."""

    labels: Mapping[Role, str] = field(default_factory=dict)
    rate: float | None = None  # of a table without times
    rates: Mapping[str, float] = field(default_factory=dict)  # by file name or pattern, over `rate`
    preset: str = "adult"  # the kind of body, which sets what a likely rhythm is
    latency: Mapping[str, float] = field(default_factory=dict)  # seconds, by stream name
    wait: float = 5.0  # how long to look for live streams


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One channel on offer."""

    label: str
    number: int  # counted from 1 within its stream or file
    origin: str  # name of its stream or file
    rate: float | None = None  # None where irregular or unknown
    unit: str = ""
    kind: str = ""  # any type that the source declares, such as an LSL stream's
    role: Role | None = None  # the role it would get


class UnclearChoiceError(InputError):
    """The user has to pick channels. Carries them, so that a window can offer them."""

    def __init__(self, message: str, channels: Sequence[Channel] = ()) -> None:
        super().__init__(message)
        self.channels = list(channels)


@dataclass(frozen=True)
class Marker:
    """A labelled moment. `NAME start` and `NAME end` enclose a span, and so does a duration."""

    t: float
    label: str
    duration: float | None = None


@dataclass(frozen=True, kw_only=True)
class RawStream:
    """A device's stream as it declared itself."""

    name: str
    kind: str
    source_id: str
    rate: float  # 0 where irregular
    labels: tuple[str, ...]
    header: str = ""  # its whole LSL description, as XML


@dataclass(frozen=True, kw_only=True)
class RawBlock:
    """Samples exactly as they arrived, for the recorder."""

    stream: RawStream
    samples: Floats | list[list[str]]  # a row a sample, a column a channel
    stamps: Floats  # on the sender's clock
    clock_offset: float = 0.0  # add to a stamp to reach the local LSL clock


@dataclass(frozen=True, kw_only=True)
class SensorState:
    """What a wireless sensor says about itself. None where it does not say."""

    name: str
    roles: tuple[Role, ...]
    connected: bool
    battery: int | None = None  # percent
    contact: bool | None = None  # with the skin


@dataclass(frozen=True, kw_only=True)
class Batch:
    """What is new since the last read.

    Sample i of a waveform, counted over all batches, lies at i / rate. Holes are NaN.
    """

    until: float  # signal time reached
    samples: Mapping[Waveform, Floats] = field(default_factory=dict)
    beats: Floats | None = None  # beat times in place of an ECG; in every batch, if empty
    markers: Sequence[Marker] = ()
    raw: Sequence[RawBlock] = ()
    notices: Sequence[str] = ()  # sentences for the operator
    sensors: Sequence[SensorState] = ()  # as they are now, whether changed or not


@dataclass(frozen=True, kw_only=True)
class FeedInfo:
    """What stays fixed while a feed is open."""

    name: str  # default subject name; never a patient field of a file's header
    rates: Mapping[Waveform, float]
    labels: Mapping[Role, str]  # the channel behind each role, `beats` included
    live: bool = False
    duration: float | None = None
    notices: Sequence[str] = ()
    doubts: Sequence[str] = ()  # those of the notices that put the results in doubt
    time_of_day: float | None = None  # of a recording's first sample, in seconds
    start: float | None = None  # of the first sample, on the time axis of the recording's events
    preset: str | None = None  # where a recording says which it was made with
    awaited: Sequence[Role] = ()  # not there at the start: all holes, unless its stream appears

    @property
    def beats_from(self) -> BeatSource:
        if "ecg" in self.rates:
            return "ecg"
        return "pulse" if "pulse" in self.rates and "beats" not in self.labels else "list"


class Feed(ABC):
    """One subject's signals, on one clock."""

    info: FeedInfo
    lsl_origin: float | None = None  # local LSL clock at t = 0, once known

    @abstractmethod
    def read(self, until: float) -> Batch | None:
        """Return what is new, or None at the end.

        A recording returns everything before the signal time `until`. A live feed returns
        what has arrived, and never waits.
        """

    def close(self) -> None:  # noqa: B027 - most feeds hold nothing open
        """Release files and connections."""


class Driver(ABC):
    """Opens sources. Its entry point's name is the prefix of its sources, as in `lsl:NAME`."""

    joins: tuple[str, ...] = ()  # other drivers, whose sources this one can open beside its own

    @abstractmethod
    def channels(self, sources: Sequence[str], choice: Choice) -> list[Channel]:
        """List every channel with the role it would get, even where `open` would refuse."""

    @abstractmethod
    def open(self, sources: Sequence[str], choice: Choice) -> Feed:
        """Join the sources into one subject, or raise `InputError`."""
