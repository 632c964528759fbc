"""Tells a restarted stream from another person's stream of the same name."""

import time
from collections.abc import Sequence

from rtsync_drivers.lsl.stream import LslStream
from rtsync_drivers.streaming.stream import Stream

OVERLAP = 1.0  # seconds; a namesake that ran beside ours for longer is someone else's


class Succession:
    def __init__(self, stream: LslStream) -> None:
        self.current = stream
        self._ours = {stream.uid}
        self._first_seen: dict[str, float] = {}
        self._strangers: dict[str, tuple[str, str]] = {}  # source id and host, by uid

    def namesakes(self, streams: Sequence[Stream]) -> list[LslStream]:
        identity = (self.current.name, self.current.kind)
        others = [s for s in streams if isinstance(s, LslStream) and s.uid not in self._ours]
        return [s for s in others if (s.name, s.kind) == identity]

    def exclude(self, streams: Sequence[Stream]) -> None:
        self._strangers |= {s.uid: (s.source_id, s.host) for s in self.namesakes(streams)}

    def observe(self, streams: Sequence[Stream]) -> None:
        """Call with the visible streams while ours is delivering."""
        now = time.monotonic()
        others = self.namesakes(streams)
        self._first_seen = {s.uid: self._first_seen.get(s.uid, now) for s in others}
        self.exclude([s for s in others if now - self._first_seen[s.uid] > OVERLAP])

    def successor(self, streams: Sequence[Stream]) -> LslStream | None:
        """The one new stream that can only be ours again, if there is one."""
        current = self.current
        new = [s for s in self.namesakes(streams) if s.uid not in self._strangers]
        same_id = [s for s in new if s.source_id and s.source_id == current.source_id]
        if self._strangers:
            # A stranger may restart too, so only an id that was never a stranger's will do.
            is_unique = (current.source_id, current.host) not in self._strangers.values()
            candidates = [s for s in same_id if s.host == current.host and is_unique]
        else:
            candidates = same_id or [s for s in new if len(new) == 1 and s.host == current.host]
        return candidates[0] if len(candidates) == 1 else None

    def adopt(self, stream: LslStream) -> None:
        self.current = stream
        self._ours.add(stream.uid)
