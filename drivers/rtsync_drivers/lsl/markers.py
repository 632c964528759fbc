"""Turns LSL marker streams into markers."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from rtsync.limits import MAX_STREAMS
from rtsync.sources.contract import Marker, RawBlock
from rtsync.text import printable
from rtsync_drivers.lsl.inlet import Inlet
from rtsync_drivers.lsl.stream import LslStream
from rtsync_drivers.streaming.search import Context, Markers

PLAUSIBLE = 60.0  # seconds from the present; a marker further off is dated by its arrival
MOST_A_SECOND = 100  # more is a data stream in text, which would flood every output
MOST_WAITING = 10_000


class MarkerStreams(Markers):
    """Listens to every marker stream, since a stimulus program is not named as a source."""

    def __init__(
        self, visible: Callable[[], Sequence[LslStream]], listed_for: float, context: Context
    ) -> None:
        """A closed stream stays visible for `listed_for` seconds, and is not worth a try."""
        self.inlets: dict[str, Inlet] = {}
        self._visible, self._listed_for = visible, listed_for
        self._timeline, self._latency, self._say = context.timeline, context.latency, context.say
        self._ended: dict[str, float] = {}
        self._levels: dict[str, float] = {}  # of regular trigger channels
        self._waiting: list[tuple[float, float, str]] = []  # stamp, arrival and label
        self._second = self._count = 0

    def maintain(self, players: set[str | None]) -> None:
        now = time.monotonic()
        for uid, inlet in list(self.inlets.items()):
            if inlet.exhausted and now - self._ended.setdefault(uid, now) > self._listed_for:
                del self.inlets[uid], self._ended[uid]
        for stream in self._visible():
            is_wanted = stream.is_markers and not stream.refusal
            is_ours = stream.player is None or stream.player in players
            is_new = stream.uid not in self.inlets and len(self.inlets) < MAX_STREAMS
            if is_wanted and is_ours and is_new:
                self.inlets[stream.uid] = Inlet(stream)

    def read(self) -> tuple[list[Marker], list[RawBlock]]:
        blocks = []
        for inlet in self.inlets.values():
            if arrival := inlet.take():
                blocks.append(arrival.block)
                offset = arrival.block.clock_offset - self._latency(inlet.stream)
                for stamp, label in self._labelled(inlet.stream, arrival.block):
                    if label and self._has_room(inlet.stream):
                        self._waiting.append((stamp + offset, arrival.at, label))
        if self._timeline.origin is None:
            return [], blocks
        markers = [self._dated(*waiting, self._timeline.origin) for waiting in self._waiting]
        self._waiting = []
        return sorted(markers, key=lambda marker: marker.t), blocks

    def close(self) -> None:
        for inlet in self.inlets.values():
            inlet.stop()
        for inlet in self.inlets.values():
            inlet.join()

    def _dated(self, stamp: float, at: float, label: str, origin: float) -> Marker:
        timeline = self._timeline
        when, now = timeline.nearest(stamp, at), timeline.now(at)
        earliest = origin - PLAUSIBLE if timeline.is_racing else now - PLAUSIBLE
        return Marker(
            max(0.0, (when if earliest < when < now + PLAUSIBLE else now) - origin), label
        )

    def _labelled(self, stream: LslStream, block: RawBlock) -> list[tuple[float, str]]:
        if isinstance(block.samples, list):
            labels = [printable(" ".join(row)) for row in block.samples]
            return list(zip(block.stamps.tolist(), labels, strict=True))
        rows, stamps = block.samples, block.stamps
        if stream.rate:  # a trigger channel marks by changing to anything but 0
            levels = np.nan_to_num(rows[:, 0])
            changed = np.diff(levels, prepend=self._levels.get(stream.name, 0.0)) != 0
            self._levels[stream.name] = levels[-1]
            rows, stamps = rows[changed & (levels != 0), :1], stamps[changed & (levels != 0)]
        labels = [printable(" ".join(f"{value:.15g}" for value in row)) for row in rows]
        return list(zip(stamps.tolist(), labels, strict=True))

    def _has_room(self, stream: LslStream) -> bool:
        second = int(time.monotonic())
        self._second, self._count = second, self._count + 1 if second == self._second else 1
        if self._count > MOST_A_SECOND:
            self._say(
                f"{stream.name} sends over {MOST_A_SECOND} markers a second. The rest are "
                "recorded, but give no events."
            )
        return self._count <= MOST_A_SECOND and len(self._waiting) < MOST_WAITING
