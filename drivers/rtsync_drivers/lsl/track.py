"""Turns what one stream delivers into timed samples and beats, on the subject's timeline."""

from collections.abc import Mapping

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock import StreamClock
from rtsync.sources.clock.beats import BeatClock
from rtsync.sources.clock.timed import Timed, is_clock_setting
from rtsync.sources.contract import WAVEFORMS, Channel, Role
from rtsync_drivers.lsl.inlet import Arrival
from rtsync_drivers.lsl.stream import LslStream
from rtsync_drivers.streaming.search import Context
from rtsync_drivers.streaming.timeline import TOLERANCE

PROBATION = 1.0  # seconds for stamps that fit no known clock to catch up, as a backlog does
RATE_WARNING = 0.05
RATE_KNOWN = 10.0  # seconds after which the measured rate is worth reporting


class Track:
    """One connection's samples. After each silence, its stamps are placed anew."""

    def __init__(
        self, stream: LslStream, channels: Mapping[Role, Channel], context: Context
    ) -> None:
        self.waveforms = [role for role in WAVEFORMS if role in channels]
        self.pieces: list[Timed] = []  # a column for each of `waveforms`; the reader empties it
        self.beats: list[float] = []  # likewise
        self._stream, self._channels = stream, channels
        self._timeline, self._say = context.timeline, context.say
        self._latency, self._time_scale = context.latency(stream), context.time_scale
        self._columns = [channels[role].number - 1 for role in self.waveforms]
        self._unplaced: list[tuple[Floats, Floats, Arrival]] = []
        self._clock: StreamClock | None = None
        self._former: StreamClock | None = None  # from before a silence
        self._beat_clock: BeatClock | None = None
        self._shift = self._started = self._stamp = self._first_stamp = 0.0
        self._lag: float | None = None  # of the newest stamp behind the timeline
        self._rate_checked = False

    def receive(self, arrival: Arrival, written: float) -> None:
        """`written` is the time up to which this stream's signals have been given out."""
        block = arrival.block
        values = np.asarray(block.samples, dtype=np.float64)
        stamps = block.stamps + (block.clock_offset - self._latency)
        jump, self._stamp = stamps[0] - self._stamp, stamps[-1]
        latest = self._timeline.latest(arrival.at)
        if self._beat_clock and is_clock_setting(jump - TOLERANCE, stamps[0] + self._shift, latest):
            self.interrupt(written)  # beats have no rate to carry them over the step
        if self._clock:
            self._time(self._clock, values, stamps, arrival.at)
        elif (good := np.abs(stamps) < 1e15).any():
            self._unplaced.append((values[good], stamps[good], arrival))
            self._place(written, must=arrival.at - self._unplaced[0][2].first_at > PROBATION)

    def interrupt(self, written: float) -> None:
        """Give out what is held back, since the stream has gone silent."""
        if self._unplaced:
            self._place(written, must=True)
        if self._clock:
            self.pieces += self._clock.flush()
            self._shift, self._former = self._clock.shift, self._clock
        self._clock = self._beat_clock = None

    def _place(self, written: float, *, must: bool) -> None:
        """Find the clock that the stamps are on, or else go by when they arrived."""
        values, stamps = (np.concatenate([part[k] for part in self._unplaced]) for k in (0, 1))
        timeline, at = self._timeline, self._unplaced[-1][2].at
        now, span = timeline.now(at) - self._latency, (stamps[0], stamps[-1])
        earliest = min(now, written) - TOLERANCE
        if self._lag is not None and not timeline.is_racing:
            # A sender that paused without its stamps showing it would stay late for good.
            earliest = now - self._lag - PROBATION
        shift = timeline.known_shift(span, (earliest, now + TOLERANCE), self._shift)
        if shift is None and timeline.is_racing:
            shift = timeline.known_shift(span, (earliest, timeline.latest(at)), self._shift)
        if shift is None and must:
            shift = min(timeline.now(part[2].at) - part[1][-1] for part in self._unplaced)
            shift -= self._latency
            timeline.add_shift(shift)
            if not self._stream.player:
                self._say(
                    f"The stamps of {self._stream.name} are {abs(shift):.1f} s "
                    f"{'behind' if shift > 0 else 'ahead'}, so they are moved to the present."
                )
        if shift is not None:
            self._shift, self._started, self._unplaced = shift, at, []
            self._first_stamp = float(stamps.min()) + shift
            self._clock = self._clock_for(shift)
            self._time(self._clock, values, stamps, at)
            # At once, so that sibling streams are placed alike.
            timeline.reach(min(stamps[-1] + shift, timeline.latest(at) + TOLERANCE), at)

    def _clock_for(self, shift: float) -> StreamClock:
        """What comes after a silence may be a backlog, which only the former clock can count."""
        former = self._former
        if former and former.shift == shift and not former.is_hurried:
            return former
        return StreamClock(self._stream.rate, shift, may_hurry=not former or former.is_hurried)

    def _time(self, clock: StreamClock, values: Floats, stamps: Floats, at: float) -> None:
        newest = None
        if "beats" in self._channels:
            newest = self._time_beats(values, stamps, at)
        if self._columns:
            before = clock.shift
            pieces = clock.push(values[:, self._columns], stamps, self._timeline.latest(at))
            self.pieces += pieces
            newest = pieces[-1].times[-1] if pieces else None
            if clock.is_hurried and newest is not None:
                self._timeline.hurry(self._first_stamp, stamps[-1] + self._shift, newest)
            self._report(clock, clock.shift - before, at)
        if newest is not None:
            self._timeline.reach(newest, at)
            self._lag = max(0.0, self._timeline.now(at) - self._latency - newest)

    def _time_beats(self, values: Floats, stamps: Floats, at: float) -> float | None:
        channel = self._channels["beats"]
        if self._beat_clock is None:
            name = channel.label or f"{channel.kind} {self._stream.name}"
            self._beat_clock = BeatClock(name, self._stream.rate, self._time_scale)
        times = stamps + self._shift
        beats = self._beat_clock.push(values[:, channel.number - 1], times).tolist()
        self.beats += beats
        # Waveforms say better what the present is, so beats never move it forward.
        return min(beats[-1], self._timeline.now(at)) if beats else None

    def _report(self, clock: StreamClock, step: float, at: float) -> None:
        name, declared = self._stream.name, self._stream.rate
        if abs(step) > TOLERANCE / 2:
            self._timeline.add_shift(clock.shift)  # the sender's markers have stepped too
        if abs(step) > 0.1:
            direction = "back" if step > 0 else "forward"
            self._say(f"The clock of {name} stepped {direction} by {abs(step):.2f} s. Corrected.")
        if not self._rate_checked and clock.is_hurried:
            self._rate_checked = True
            self._say(
                f"{name} comes several times faster than its declared {declared:g} Hz, so it is "
                "taken for a sped-up recording. If it is a device, have it declare its true rate."
            )
        if not self._rate_checked and clock.rate and at - self._started > RATE_KNOWN:
            self._rate_checked = True
            if declared and abs(clock.rate / declared - 1) > RATE_WARNING:
                self._say(
                    f"{name} declares {declared:g} Hz, but its stamps show {clock.rate:.4g} Hz. "
                    "Going by the stamps."
                )
