"""Looks for one subject's streams, with every finder that its sources call for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from rtsync.sources.contract import Channel, Marker, RawBlock, Role
from rtsync_drivers.streaming.link import Link, Say
from rtsync_drivers.streaming.stream import Scope, Stream
from rtsync_drivers.streaming.timeline import Timeline


class Context(NamedTuple):
    """What a feed lends to its links."""

    timeline: Timeline
    latency: Callable[[Stream], float]
    say: Say
    time_scale: float  # how many times faster than an adult's the heart is


class Markers:
    """A feed's source of markers. This one has none."""

    def maintain(self, players: set[str | None]) -> None:
        """`players` are the replays that the subject's signals come from."""

    def read(self) -> tuple[list[Marker], list[RawBlock]]:
        return [], []

    def close(self) -> None:
        pass


class Finder(ABC):
    """One subject's view of one kind of stream. Only `everything` and `close` may wait."""

    prefix: ClassVar[str]
    title: ClassVar[str]
    late_roles: ClassVar[frozenset[Role]]  # that a run can keep a place for
    exclusive: ClassVar[bool] = False  # whether a link takes the device from other programs

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    @property
    def problem(self) -> str | None:
        """Why nothing can be found just now, and the fix."""
        return None

    @abstractmethod
    def visible(self) -> Sequence[Stream]:
        """Every stream, in the subject's scope or not, described or not."""

    @abstractmethod
    def signals(self) -> tuple[Sequence[Stream], float]:
        """The described signal streams in scope, and for how long that list has been settled."""

    def everything(self) -> Sequence[Stream]:
        """All streams in scope, with those that are no signals."""
        return self.signals()[0]

    @abstractmethod
    def not_found(self, names: Sequence[str], wait: float) -> str:
        """Sentences for when those names, or without names any signal, did not appear."""

    @abstractmethod
    def follow(
        self, stream: Stream, channels: Mapping[Role, Channel], context: Context
    ) -> Link: ...

    def markers(self, context: Context) -> Markers:
        return Markers()

    def note(self, stream: Stream) -> str:
        """A few words on a stream, for a list of them."""
        return stream.refusal or ""

    def rest(self) -> None:  # noqa: B027 - only a radio pays for looking
        """No new stream is wanted any more."""

    def hold_links(self) -> None:  # noqa: B027
        """Until closed, keep devices connected for a moment after their links have stopped."""

    @abstractmethod
    def close(self) -> None: ...


class Search:
    def __init__(self, sources: Sequence[str], kinds: Sequence[type[Finder]]) -> None:
        self.scope = Scope.of(sources)
        self.finders: dict[str, Finder] = {}
        prefixes = {source.partition(":")[0] for source in sources}
        try:
            for kind in kinds:
                if kind.prefix in prefixes:
                    self.finders[kind.prefix] = kind(self.scope)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for finder in self.finders.values():
            finder.close()

    def problem(self) -> str | None:
        return next((found for finder in self.finders.values() if (found := finder.problem)), None)

    def visible(self) -> list[Stream]:
        return [stream for finder in self.finders.values() for stream in finder.visible()]

    def signals(self) -> tuple[list[Stream], float]:
        found = [finder.signals() for finder in self.finders.values()]
        return [s for streams, _ in found for s in streams], min(still for _, still in found)

    def absent(self) -> list[tuple[str, str]]:
        """The prefixes and names of the named streams that are not there."""
        streams = self.visible()
        return [
            (prefix, name)
            for prefix, name in self.scope.named
            if not any(s.prefix == prefix and s.answers_to(name) for s in streams)
        ]

    def incomplete(self) -> frozenset[str]:
        """The prefixes of which further streams are to be expected."""
        return self.scope.open_to | {prefix for prefix, _ in self.absent()}

    def late_roles(self) -> frozenset[Role]:
        """The roles that a stream which is still to come may fill."""
        return frozenset(r for prefix in self.incomplete() for r in self.finders[prefix].late_roles)

    def not_found(self, wait: float) -> str:
        """Sentences from each finder that lacks a named stream, or has none at all."""
        absent, sentences = self.absent(), []
        for prefix, finder in self.finders.items():
            names = [name for own, name in absent if own == prefix]
            if names or not finder.signals()[0]:
                sentences.append(finder.not_found(names or self.scope.names(prefix), wait))
        return "\n".join(sentences)
