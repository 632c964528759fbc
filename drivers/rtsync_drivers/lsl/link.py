"""Follows one of a subject's streams through silences and restarts."""

import time
from collections import deque
from collections.abc import Mapping, Sequence

from rtsync.sources.clock.timed import Timed
from rtsync.sources.contract import Channel, RawBlock, Role
from rtsync.sources.roles import guess_role
from rtsync_drivers.lsl.inlet import Inlet
from rtsync_drivers.lsl.stream import LslStream
from rtsync_drivers.lsl.succession import Succession
from rtsync_drivers.lsl.track import Track
from rtsync_drivers.streaming.link import SILENCE, Link
from rtsync_drivers.streaming.search import Context
from rtsync_drivers.streaming.stream import Stream

LONGEST_GAP = 5.0  # between a sender's chunks, that can be its habit
GAP_MEMORY = 30.0
RETRY = 1.0
HUNG = 10.0  # a silent connection is made anew after this, since a dead one may look open


class LslLink(Link):
    def __init__(
        self, stream: LslStream, channels: Mapping[Role, Channel], context: Context
    ) -> None:
        super().__init__(channels, context.latency(stream))
        self.succession = Succession(stream)
        self._channels, self._context, self._say = channels, context, context.say
        self._gaps: deque[tuple[float, float]] = deque(maxlen=16)  # when, and how long
        self._heard = self._connected = time.monotonic()
        self._refused: set[str] = set()
        self.track = Track(stream, channels, context)
        self.inlets = [Inlet(stream)]  # the last is in use; the others are shutting down

    @property
    def stream(self) -> LslStream:
        return self.succession.current

    @property
    def patience(self) -> float:
        since = time.monotonic() - GAP_MEMORY
        habit = max((gap for when, gap in self._gaps if when > since), default=0.0)
        return max(super().patience, 1.5 * habit)

    @property
    def first_time(self) -> float | None:
        return float(self.track.pieces[0].times[0]) if self.track.pieces else None

    def take(self) -> tuple[list[Timed], list[float]]:
        taken = self.track.pieces, self.track.beats
        self.track.pieces, self.track.beats = [], []
        return taken

    def stop(self) -> None:
        for inlet in self.inlets:
            inlet.stop()

    def join(self) -> None:
        for inlet in self.inlets:
            inlet.join()

    def read(self, written: float) -> list[RawBlock]:
        inlet = self.inlets[-1]
        arrival = inlet.take()
        if arrival:
            self._note_arrival(inlet)
            self.track.receive(arrival, written)
        elif not self.is_silent and (inlet.exhausted or inlet.quiet_for > self.patience):
            self.is_silent = True
            self.track.interrupt(written)
            what = "has stopped" if self.has_delivered else "sends nothing"
            self._say(f"The LSL stream {self.stream.name} {what}. Waiting for it.")
        return [arrival.block] if arrival else []

    def maintain(self, visible: Sequence[Stream], settled: Sequence[Stream]) -> None:
        inlet = self.inlets[-1]
        if not self.is_silent:
            if inlet.quiet_for < 1 and not inlet.ended:
                self.succession.observe(visible)
            return
        if time.monotonic() - self._connected < RETRY:
            return
        successor = self.succession.successor(settled)
        if successor and (channels := self._same_channels(successor)):
            self.succession.adopt(successor)
            self._channels = channels
            self.track = Track(successor, channels, self._context)
            self._connect()
            return
        self._explain_refusals(settled)
        if (inlet.ended or inlet.quiet_for > HUNG) and any(
            s.uid == self.stream.uid for s in visible
        ):
            self._connect()

    def _connect(self) -> None:
        self.inlets[-1].stop()
        self.inlets = [*(inlet for inlet in self.inlets if not inlet.ended), Inlet(self.stream)]
        self._connected = time.monotonic()

    def _note_arrival(self, inlet: Inlet) -> None:
        now = time.monotonic()
        if self.has_delivered and SILENCE / 2 < now - self._heard < LONGEST_GAP:
            self._gaps.append((now, now - self._heard))
        if self.is_silent:
            self._say(f"The LSL stream {self.stream.summary} is delivering again.")
        if inlet.overflowed:
            inlet.overflowed = False
            self._say(f"Samples of {self.stream.name} were not read in time, and are lost.")
        self._heard, self.is_silent, self.has_delivered = now, False, True

    def _same_channels(self, stream: LslStream) -> dict[Role, Channel] | None:
        """Where our signals are in a restarted stream, whose layout may have changed."""
        found = {}
        for role, old in self._channels.items():
            same = [c for c in stream.channels if c.label == old.label]
            if len(same) > 1 or not old.label:
                same = [c for c in same if c.number == old.number]
                same = same if stream.width == self.stream.width else []
            same = same or [c for c in stream.channels if guess_role(c) == role]
            if len(same) != 1 or stream.refusal:
                return None
            found[role] = same[0]
        return found

    def _explain_refusals(self, streams: Sequence[Stream]) -> None:
        for stream in self.succession.namesakes(streams):
            if stream.uid not in self._refused:
                self._refused.add(stream.uid)
                self._say(
                    f"Not switching to {stream.summary} on {stream.host}: it could be another "
                    "person's, or has other channels. To use it, start again with lsl:SOURCE_ID."
                )
