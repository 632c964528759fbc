"""What a live stream says about itself, and which streams the user's sources name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from rtsync.errors import InputError
from rtsync.limits import MAX_STREAMS
from rtsync.sources.contract import Channel
from rtsync.text import printable


@dataclass(frozen=True, kw_only=True)
class Stream:
    """An LSL outlet or a Bluetooth sensor."""

    prefix: ClassVar[str]  # of the sources that can name it
    noun: ClassVar[str]
    is_worn: ClassVar[bool] = False  # so a second one with a heart signal is a second person's

    uid: str
    name: str
    kind: str
    source_id: str
    host: str = ""
    channels: tuple[Channel, ...] = ()  # empty until described

    @property
    def player(self) -> str | None:
        """The name that `rtsync play` gave to this stream and its siblings."""
        return None

    @property
    def refusal(self) -> str | None:
        """Why the stream is beyond the limits, if it is."""
        return None

    def answers_to(self, name: str) -> bool:
        known = (self.name, self.source_id, self.player or self.name)
        return name.casefold() in map(str.casefold, known)


@dataclass(frozen=True)
class Scope:
    """The streams that may belong to a subject."""

    named: tuple[tuple[str, str], ...]  # prefix and name
    open_to: frozenset[str]  # prefixes given without a name

    @classmethod
    def of(cls, sources: Sequence[str]) -> Self:
        if len(sources) > MAX_STREAMS:
            raise InputError(f"{len(sources)} streams were named, and the limit is {MAX_STREAMS}.")
        parts = [source.partition(":") for source in sources]
        named = [(prefix, printable(name)) for prefix, colon, name in parts if colon]
        for prefix, name in named:
            if not name:
                raise InputError(
                    f"{prefix}: needs a name, as in {prefix}:NAME. Plain {prefix} finds them all."
                )
        plain = frozenset(prefix for prefix, colon, _ in parts if not colon)
        return cls(tuple(dict.fromkeys(named)), plain)

    def names(self, prefix: str) -> list[str]:
        return [name for own, name in self.named if own == prefix]

    def names_stream(self, stream: Stream) -> bool:
        return any(map(stream.answers_to, self.names(stream.prefix)))

    def holds(self, stream: Stream) -> bool:
        return stream.prefix in self.open_to or self.names_stream(stream)
