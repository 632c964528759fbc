"""Keeps track of the streams on the network, in the background. Nothing here waits."""

import threading
import time
from contextlib import suppress
from typing import ClassVar

from rtsync.limits import MAX_STREAMS
from rtsync.sources.liblsl import load_pylsl
from rtsync_drivers.lsl.stream import Scope, Stream

REFRESH = 0.1
FORGET = 3.0  # seconds without an answer, after which a stream is gone
SETTLE = 0.7  # longer than one round of discovery, so that all running streams have answered
DESCRIBE_TIMEOUT = 3.0
MOST_DESCRIBERS = 16


class _Catalog:
    """Shared by the subjects of a process, so that a ward asks the network only once."""

    def __init__(self) -> None:
        self._pylsl = load_pylsl()
        self._resolver = self._pylsl.ContinuousResolver(forget_after=FORGET)
        self.started = time.monotonic()
        self._refreshed = 0.0
        self._streams: dict[str, Stream] = {}
        self.first_seen: dict[str, float] = {}
        self._describers: dict[str, threading.Thread] = {}
        self._lock = threading.Lock()

    def streams(self) -> list[Stream]:
        with self._lock:
            if (now := time.monotonic()) - self._refreshed > REFRESH:
                self._refreshed = now
                found = {info.uid(): info for info in self._resolver.results()}
                self._streams = {
                    uid: self._streams.get(uid) or Stream.of(info) for uid, info in found.items()
                }
                self.first_seen = {uid: self.first_seen.get(uid, now) for uid in found}
            return sorted(self._streams.values(), key=lambda s: (s.name, s.source_id, s.host))

    def describe(self, stream: Stream) -> None:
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

    def _fetch(self, stream: Stream) -> None:
        full_info = None
        if not stream.refusal:
            with suppress(RuntimeError):
                inlet = self._pylsl.StreamInlet(stream.handle, max_buflen=1, recover=False)
                full_info = inlet.info(DESCRIBE_TIMEOUT)
        with self._lock:
            if stream.uid in self._streams and (full_info or stream.refusal):
                self._streams[stream.uid] = stream.described(full_info)


class Search:
    """One subject's view of the network."""

    _lock: ClassVar = threading.Lock()
    _open: ClassVar[list["Search"]] = []

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        with self._lock:
            self._catalog: _Catalog = self._open[0]._catalog if self._open else _Catalog()
            self._open.append(self)

    def close(self) -> None:
        with self._lock:
            if self in self._open:
                self._open.remove(self)
                if not self._open:
                    self._catalog.close()

    def visible(self) -> list[Stream]:
        """Every stream, in the subject's scope or not, described or not."""
        return self._catalog.streams()

    def signals(self) -> tuple[list[Stream], float]:
        """The described signal streams in scope, and for how long that list has been settled."""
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

    def absent_names(self) -> list[str]:
        streams = self.visible()
        return [name for name in self.scope.names if not any(s.answers_to(name) for s in streams)]

    def everything(self) -> list[Stream]:
        """All streams in scope, markers and outputs too. This does wait for their channels."""
        deadline = time.monotonic() + DESCRIBE_TIMEOUT
        while True:
            streams = [s for s in self.visible() if self.scope.holds(s)][:MAX_STREAMS]
            if all(stream.channels for stream in streams) or time.monotonic() > deadline:
                return [stream if stream.channels else stream.described(None) for stream in streams]
            for stream in streams:
                self._catalog.describe(stream)
            time.sleep(REFRESH / 2)
