"""Lists one finder's streams as they come and go, and previews single channels of them."""

from contextlib import suppress
from dataclasses import replace

from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Choice, Feed, Role
from rtsync.sources.roles import assign_roles
from rtsync.sources.survey import Offer, Survey
from rtsync_drivers.streaming.feed import LiveFeed
from rtsync_drivers.streaming.search import Finder, Search
from rtsync_drivers.streaming.selection import Pick, Selection, offered_channels, source_of
from rtsync_drivers.streaming.stream import Scope, Stream


class StreamSurvey(Survey):
    def __init__(self, kind: type[Finder]) -> None:
        self.title, self.exclusive = kind.title, kind.exclusive
        self._kind = kind
        self._finder: Finder | None = None
        self._streams: list[Stream] = []
        self._offered: dict[Channel, Stream] = {}
        self._suggested: dict[str, list[Channel]] = {}  # by uid
        try:
            self._finder = kind(Scope.of([kind.prefix]))
            self._finder.hold_links()
        except InputError as error:
            self.problem = str(error)

    def offers(self) -> list[Offer]:
        if (finder := self._finder) is None:
            return []
        self.problem = finder.problem
        if (streams := list(finder.signals()[0])) != self._streams:
            self._streams, self._offered = streams, offered_channels(streams)
            self._suggested = {
                stream.uid: _with_roles([c for c, own in self._offered.items() if own is stream])
                for stream in streams
            }
        return [
            Offer(
                source=source_of(s, streams),
                channels=self._suggested[s.uid],
                note=finder.note(s),
            )
            for s in streams
        ]

    def preview(self, channel: Channel, role: Role) -> Feed:
        stream = self._offered.get(replace(channel, role=None))
        if stream is None or stream.refusal:
            raise InputError((stream and stream.refusal) or f"{channel.origin} has gone.")
        search = Search([f"{stream.prefix}:{stream.source_id or stream.name}"], [self._kind])
        try:
            alone = Selection({role: Pick(stream, channel)})
            return LiveFeed(search, Choice(), alone, is_preview=True)
        except BaseException:
            search.close()
            raise

    def close(self) -> None:
        finder, self._finder = self._finder, None
        if finder:
            finder.close()


def _with_roles(channels: list[Channel]) -> list[Channel]:
    with suppress(InputError):
        return assign_roles(channels, Choice())[0]
    return channels
