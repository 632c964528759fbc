"""Beat times from a stream of R-R intervals or of beat events."""

import math
import re
from collections import deque

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.channel_names import words

HELD_RATE = 4.0  # a faster stream repeats each value until the next beat
SHORTEST, LONGEST = 0.15, 5.0  # seconds that an adult's interval can have
GENTLE = 0.0005  # seconds by which a beat is moved towards its stamp
EARLIEST = -1.0  # a stamp this far before its beat shows that the sum was anchored on a backlog
_INTERVALS = re.compile(r"\b(?:r ?r ?i?|ibi|nni?)\b|r ?(?:to|2) ?r|interval|inter ?beat|period")
_EVENTS = re.compile(r"beat|peak|time|qrs")


class BeatClock:
    """Adds intervals up, since they are exact and their stamps are not.

    The stamps only anchor the sum: at the start, after lost beats, and against drift.
    `name` is the channel's label, or failing that its stream's type and name.
    """

    def __init__(self, name: str, declared_rate: float | None, time_scale: float = 1.0) -> None:
        self._shortest = SHORTEST / time_scale
        spelled = words(name)
        self._is_events = bool(_EVENTS.search(spelled)) and not _INTERVALS.search(spelled)
        self._is_held = (declared_rate or 0) >= HELD_RATE
        self._value = math.nan
        self._flips_sign = False
        self._beat = self._stamp = self._break_until = -math.inf
        self._interval = LONGEST
        self._shift = 0.0
        self._delays: deque[float] = deque(maxlen=20)  # of recent stamps behind their beats

    def push(self, values: Floats, stamps: Floats) -> Floats:
        """Return the new beats, in order, on the clock of the stamps."""
        good = np.isfinite(values) & np.isfinite(stamps)
        values, stamps = values[good], stamps[good]
        if self._is_held and len(values):
            values, stamps = self._changes(values, stamps)
        if self._is_events:
            return np.array([t for stamp in stamps.tolist() for t in self._event(stamp)])
        seconds = np.abs(values) / np.where(np.abs(values) > 20, 1000, 1)
        good = (seconds >= self._shortest) & (seconds <= LONGEST)
        pairs = zip(seconds[good].tolist(), stamps[good].tolist(), strict=True)
        return np.array(
            [t for pair in pairs for t in self._interval_beats(*pair) if t > self._break_until]
        )

    def _changes(self, values: Floats, stamps: Floats) -> tuple[Floats, Floats]:
        before = np.concatenate([[self._value], values[:-1]])
        self._value = values[-1]
        self._flips_sign |= bool((np.sign(values) * np.sign(before) <= 0).any())
        new = (values != before) & (values != 0) & ~np.isnan(before)
        return values[new], stamps[new]

    def _event(self, stamp: float) -> list[float]:
        if stamp + self._shift < self._beat - self._shortest:
            self._shift = self._beat + LONGEST - stamp  # the clock was set back: leave a break
        if stamp + self._shift < self._beat + self._shortest:
            return []
        self._beat = stamp + self._shift
        return [self._beat]

    def _interval_beats(self, interval: float, stamp: float) -> list[float]:
        if stamp < self._stamp - 2:  # the sender's clock was set back
            self._shift = self._beat + interval + min(self._delays, default=0) - stamp
        self._stamp = stamp
        delay = stamp + self._shift - self._beat - interval
        if delay < (0 if self._beat < self._break_until else EARLIEST):
            self._anchor_again(stamp + self._shift)
            return []
        beats = self._repeats(delay)
        delay -= len(beats) * self._interval
        self._interval = interval
        if self._has_lost_beats(delay, interval):
            self._delays.clear()
            self._beat = stamp + self._shift
            # An interval tells where it began too, which restores a single lost beat.
            return [
                *beats,
                *([self._beat - interval] if delay > self._shortest else []),
                self._beat,
            ]
        self._delays.append(delay)
        lead = min(self._delays)
        limit = 0.03 * interval if lead > 1 else GENTLE
        correction = min(max(lead / 20, -limit), limit)
        self._beat += interval + correction
        return [*beats, self._beat]

    def _anchor_again(self, time: float) -> None:
        """The last beats were given out too late. A break keeps them apart from the next."""
        if self._beat >= self._break_until:
            self._break_until = self._beat + LONGEST
        self._beat = time
        self._delays.clear()

    def _repeats(self, delay: float) -> list[float]:
        """A held value hides equal intervals in a row, unless its sign flips at each beat."""
        if not self._is_held or self._flips_sign or not self._delays:
            return []
        count = round((delay - self._delays[-1]) / self._interval)
        beats = [self._beat + k * self._interval for k in range(1, count + 1)] if count < 9 else []
        self._beat = beats[-1] if beats else self._beat
        return beats

    def _has_lost_beats(self, delay: float, interval: float) -> bool:
        """Devices that send once a second are up to a second late with nothing lost."""
        delays = [*self._delays]
        if len(delays) < 8:
            return delay > 1.5 + max([0, *delays])
        if delay <= 0:
            return False
        if delay - max(delays) > max(0.6 * interval, (max(delays) - min(delays)) / 2):
            return True
        return min(*delays[-5:], delay) - min(delays) > 0.7 * interval
