"""What a feed needs of whatever follows one of its streams."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from rtsync.sources.clock.timed import Timed
from rtsync.sources.contract import WAVEFORMS, RawBlock, Role, SensorState
from rtsync_drivers.streaming.stream import Stream

SILENCE = 2.0  # seconds without a sample, after which a signal is missing
BEAT_SILENCE = 5.0

Say = Callable[[str], None]


class Link(ABC):
    """Follows one stream through silences and restarts. Its times are on the feed's timeline."""

    def __init__(self, roles: Iterable[Role], latency: float) -> None:
        self.roles = tuple(roles)
        self.waveforms = [role for role in WAVEFORMS if role in self.roles]
        self.latency = latency
        self.is_silent = False
        self.has_delivered = False

    @property
    @abstractmethod
    def stream(self) -> Stream: ...

    @property
    def patience(self) -> float:
        """The silence that is still normal for this stream."""
        return SILENCE if self.waveforms else BEAT_SILENCE

    @property
    def is_opening(self) -> bool:
        """Whether its first beats are held back, so that a run should not begin without them."""
        return False

    @property
    def state(self) -> SensorState | None:
        return None

    @property
    @abstractmethod
    def first_time(self) -> float | None:
        """Of the samples that wait to be taken."""

    @abstractmethod
    def read(self, written: float) -> list[RawBlock]:
        """Time what has arrived. The signals have been given out up to the time `written`."""

    @abstractmethod
    def take(self) -> tuple[list[Timed], list[float]]:
        """The samples, with a column for each of `waveforms`, and the beats, each once."""

    def maintain(self, visible: Sequence[Stream], settled: Sequence[Stream]) -> None:  # noqa: B027
        """Connect again if need be. `settled` are the streams in scope, once none is changing."""

    @abstractmethod
    def stop(self) -> None:
        """Begin to disconnect."""

    @abstractmethod
    def join(self) -> None:
        """Wait until that is done."""
