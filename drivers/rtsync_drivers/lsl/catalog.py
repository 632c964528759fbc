"""Keeps track of the streams on the network, in the background. Nothing here waits."""

import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import ClassVar

from rtsync.limits import MAX_STREAMS
from rtsync.sources.contract import Channel, Role
from rtsync.sources.liblsl import load_pylsl
from rtsync.sources.roles import SIGNAL_NAMES
from rtsync_drivers.lsl.link import LslLink
from rtsync_drivers.lsl.markers import MarkerStreams
from rtsync_drivers.lsl.stream import LslStream
from rtsync_drivers.streaming.link import Link
from rtsync_drivers.streaming.search import Context, Finder, Markers
from rtsync_drivers.streaming.stream import Scope, Stream

REFRESH = 0.1
# liblsl asks for streams once a second, or every 1.75 s where its settings name known peers.
SETTLE = 2.0  # longer than a round, so that streams started together have all answered
FORGET = 4.0  # seconds without an answer, after which a stream is gone; one may be lost
DESCRIBE_TIMEOUT = 3.0
MOST_DESCRIBERS = 16


class _Catalog:
    """Shared by the subjects of a process, so that a ward asks the network only once."""

    def __init__(self) -> None:
        self._pylsl = load_pylsl()
        self._resolver = self._pylsl.ContinuousResolver(forget_after=FORGET)
        self.started = time.monotonic()
        self._refreshed = 0.0
        self._streams: dict[str, LslStream] = {}
        self.first_seen: dict[str, float] = {}
        self._describers: dict[str, threading.Thread] = {}
        self._lock = threading.Lock()

    def streams(self) -> list[LslStream]:
        with self._lock:
            if (now := time.monotonic()) - self._refreshed > REFRESH:
                self._refreshed = now
                found = {info.uid(): info for info in self._resolver.results()}
                self._streams = {
                    uid: self._streams.get(uid) or LslStream.of(info) for uid, info in found.items()
                }
                self.first_seen = {uid: self.first_seen.get(uid, now) for uid in found}
            return sorted(self._streams.values(), key=lambda s: (s.name, s.source_id, s.host))

    def describe(self, stream: LslStream) -> None:
        """Have the stream's channels fetched."""
        with self._lock:
            busy = {uid: thread for uid, thread in self._describers.items() if thread.is_alive()}
            if not stream.channels and stream.uid not in busy and len(busy) < MOST_DESCRIBERS:
                busy[stream.uid] = threading.Thread(target=self._fetch, args=[stream], daemon=True)
                busy[stream.uid].start()
            self._describers = busy

    def close(self) -> None:
        for thread in list(self._describers.values()):
            thread.join()
        self._resolver = None

    def _fetch(self, stream: LslStream) -> None:
        full_info = None
        if not stream.refusal:
            with suppress(RuntimeError):
                inlet = self._pylsl.StreamInlet(stream.handle, max_buflen=1, recover=False)
                full_info = inlet.info(DESCRIBE_TIMEOUT)
        with self._lock:
            if stream.uid in self._streams and (full_info or stream.refusal):
                self._streams[stream.uid] = stream.described(full_info)


class LslFinder(Finder):
    """One subject's view of the network."""

    prefix = "lsl"
    title = "LSL streams"
    late_roles = frozenset(SIGNAL_NAMES)
    _lock: ClassVar = threading.Lock()
    _open: ClassVar[list["LslFinder"]] = []

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        with self._lock:
            self._catalog: _Catalog = self._open[0]._catalog if self._open else _Catalog()
            self._open.append(self)

    def close(self) -> None:
        with self._lock:
            if self in self._open:
                self._open.remove(self)
                if not self._open:
                    self._catalog.close()

    def visible(self) -> list[LslStream]:
        return self._catalog.streams()

    def signals(self) -> tuple[list[LslStream], float]:
        streams = [s for s in self.visible() if s.is_signal and self.scope.holds(s)]
        if len(streams) > MAX_STREAMS:
            return [stream.described(None) for stream in streams], SETTLE
        now = time.monotonic()
        changed = self._catalog.started
        for stream in streams:
            self._catalog.describe(stream)
            seen = self._catalog.first_seen.get(stream.uid, now)
            # A stream that never tells its channels, as behind a firewall, holds nothing up.
            changed = max(changed, seen if stream.channels else min(now, seen + DESCRIBE_TIMEOUT))
        return [s for s in streams if s.channels], max(0.0, now - changed - SETTLE)

    def follow(self, stream: Stream, channels: Mapping[Role, Channel], context: Context) -> Link:
        assert isinstance(stream, LslStream)
        link = LslLink(stream, channels, context)
        link.succession.exclude(self.visible())
        return link

    def markers(self, context: Context) -> Markers:
        return MarkerStreams(self.visible, FORGET + 1, context)

    def not_found(self, names: Sequence[str], wait: float) -> str:
        wanted = f"named {' or '.join(names)}" if names else "with a signal"
        there = [f"  {stream.summary}" for stream in self.visible()]
        listing = "\n".join(["The streams on LSL are:", *there[:40]])
        return (
            f"No LSL stream {wanted} was found in {wait:g} s. Start the device's program or "
            "`rtsync play FILE`, check the network and firewall, or look for longer with --wait. "
            f"{listing if there else 'There are no streams on LSL.'}"
        )

    def everything(self) -> list[LslStream]:
        """All streams in scope, markers and outputs too. This does wait for their channels."""
        deadline = time.monotonic() + DESCRIBE_TIMEOUT
        while True:
            streams = [s for s in self.visible() if self.scope.holds(s)][:MAX_STREAMS]
            if all(stream.channels for stream in streams) or time.monotonic() > deadline:
                return [stream if stream.channels else stream.described(None) for stream in streams]
            for stream in streams:
                self._catalog.describe(stream)
            time.sleep(REFRESH / 2)
