"""What a driver of live devices adds, so that the start screen can list and preview them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from rtsync.sources.contract import Channel, Feed, Role


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A stream or sensor in reach.

    Opening its `source` with the label `ORIGIN/NUMBER` for a role takes that channel.
    """

    source: str
    channels: Sequence[Channel]  # each with the role that it suggests, whatever else is in reach
    note: str = ""  # a few words, such as the battery's charge or why it cannot be used


class Survey(ABC):
    """Keeps looking, in the background, until it is closed."""

    title: str  # of what it finds, such as "LSL streams"
    problem: str | None = None  # why nothing can be found just now, and the fix
    exclusive = False  # whether a preview takes the device from other programs

    @abstractmethod
    def offers(self) -> list[Offer]:
        """What is in reach now, including what is being previewed. Never waits."""

    @abstractmethod
    def preview(self, channel: Channel, role: Role) -> Feed:
        """A live feed of that channel alone. May wait, or raise `InputError`.

        Several may be open at once, also on one device. They are closed before a run opens it.
        """

    @abstractmethod
    def close(self) -> None: ...


@runtime_checkable
class Surveyor(Protocol):
    """A driver whose devices can be listed."""

    def survey(self) -> Survey: ...
