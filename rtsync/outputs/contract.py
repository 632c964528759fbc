"""What passes between a run and its outputs and displays."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from rtsync.settings import Settings
from rtsync.sources.contract import Batch, FeedInfo, Marker

Message = dict[str, Any]  # an event as it is published
Stretch = tuple[float, float]  # start and end


@dataclass(frozen=True, kw_only=True)
class Subject:
    name: str
    run: str
    feed: FeedInfo
    settings: Settings
    recording: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Update:
    """One step of one subject."""

    subject: str
    batch: Batch
    events: Sequence[Message]
    resp_phase: float  # the now phase at the newest breathing sample; NaN while unknown
    lsl_origin: float | None = None


class Output(Protocol):
    """Called on the acquisition thread, so only `close` may wait."""

    def begin(self, subject: Subject) -> None:
        """A subject starts, or starts over at t = 0 after a backward seek."""

    def send(self, update: Update) -> None: ...

    def end(self, subject: str) -> None: ...

    def close(self) -> None:
        """Deliver what is queued, then release everything."""


@runtime_checkable
class Roll(Protocol):
    """An output that also shows the subjects that have not begun."""

    def absent(self, subject: str, title: str, detail: str) -> None: ...


@dataclass(frozen=True)
class Notice:
    """A sentence for the operator. An alarm stays in view."""

    text: str
    alarm: bool = False


class Controls(Protocol):
    """What a display may ask of a run, from any thread. Nothing here waits."""

    @property
    def finished(self) -> bool: ...

    @property
    def paused(self) -> bool: ...

    @property
    def speed(self) -> float:
        """Seconds of signal a second; infinite for `--speed max`."""

    @property
    def notices(self) -> Sequence[Notice]:
        """The most recent ones, oldest first."""

    def mark(self, subject: str, label: str, t: float | None = None) -> None:
        """Set a marker at `t`, or else now. A finished run takes them too."""

    def marks(self, subject: str) -> Sequence[Marker]:
        """All of the operator's markers in order of time, whatever has been sought since."""

    def bad_spans(self, subject: str) -> Sequence[Stretch]: ...

    def set_bad_spans(self, subject: str, spans: Sequence[Stretch]) -> None:
        """Replace the stretches that the operator calls bad."""

    def set_paused(self, paused: bool) -> None: ...

    def set_speed(self, speed: float) -> None: ...

    def seek(self, t: float) -> None: ...

    def stop(self) -> None: ...
