"""The clock for regular streams whose stamps say only when the samples arrived.

Samples are counted, and a line through the least delayed stamps turns counts into times.
Samples whose stamps leave the line are held until it is clear why:

    stamps return to the line    they were delayed    nothing changes
    stamps stay late             packets were lost    a hole
    stamps stay early            the clock was set    the step is taken out
"""

import math
import statistics
from collections import deque

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock.line import Line
from rtsync.sources.clock.texture import LONGEST_PACKET, leaps, packet_ends, packet_sizes
from rtsync.sources.clock.timed import Timed, hole_at, is_clock_setting

STRIDE = 0.5  # seconds between anchors, and the least wait before a jump is believed
LONGEST_WAIT = 4.0  # for a backlog that is still catching up
LONGEST_BACKLOG = 120.0  # seconds of signal held while it does so quickly
QUICKLY = 1.3  # times real time
SMALLEST_STEP = 0.1  # a smaller one is followed, since a wrong guess would stay for good
YOUNG = 8  # anchors; with fewer, the jitter is unknown
REGRET = 60.0  # seconds for which a hole can turn out to have been a long delay
NO_ANCHOR = (math.inf, 0.0, 0.0)  # delay, sample number, stamp


class FittedClock:
    def __init__(self, period: float, shift: float, opening: Floats, channels: int) -> None:
        """`opening` holds the first stamps, to be pushed next."""
        self.shift = shift  # added to stamps; the sum of the steps taken out
        self._values, self._stamps = np.empty((0, channels)), np.empty(0)  # held
        self._number = 0.0  # of the first held sample, counting lost ones
        self._sizes = deque([1], maxlen=15)
        self._packet = 1.0  # samples
        self._unmeasured = np.empty(0)
        self._measure_packets(opening, period)
        first = opening[: math.ceil(STRIDE / period + 2 * self._packet)]
        first = first[: 1 + min(np.flatnonzero(leaps(np.diff(first))), default=len(first))]
        self._line = Line(period, shift + float(np.min(first - np.arange(len(first)) * period)))
        self._stride_start, self._anchor = 0.0, NO_ANCHOR
        self._hole = self._hole_number = 0.0  # of the last hole: samples lost, and the first
        self.holes = 0
        self._step = 0.0  # seconds by which the clock was last set back
        self._counted: list[tuple[Floats, Floats]] = []

    @property
    def period(self) -> float:
        return self._line.period

    def push(self, values: Floats, stamps: Floats, latest: float) -> list[Timed]:
        pieces = []
        size = math.ceil(STRIDE / self.period)
        for start in range(0, len(stamps), size):
            self._values = np.concatenate([self._values, values[start : start + size]])
            self._stamps = np.concatenate([self._stamps, stamps[start : start + size]])
            self._unmeasured = np.concatenate([self._unmeasured, stamps[start : start + size]])
            if len(self._unmeasured) * self.period > LONGEST_PACKET:
                self._measure_packets(self._unmeasured, self.period)
                self._unmeasured = np.empty(0)
            while len(self._stamps) and self._sort_out(latest, final=False):
                pass
            if self._line.anchors >= YOUNG:
                pieces += self._timed()
        return pieces + self._timed()

    def flush(self) -> list[Timed]:
        while len(self._stamps):
            self._sort_out(math.inf, final=True)
        return self._timed()

    def _tolerance(self) -> float:
        packet = self._packet * self.period
        return max(0.6 * self.period, 0.006, min(max(self._spread(), 0.4 * packet), 0.35))

    def _smallest_step(self) -> float:
        return max(0.6 * self.period, SMALLEST_STEP, self._spread())

    def _spread(self) -> float:
        return 0.25 if self._line.anchors < YOUNG else 4 * self._line.jitter

    def _sort_out(self, latest: float, *, final: bool) -> bool:
        """Deal with the oldest held samples. False if that takes more of them."""
        numbers = self._number + np.arange(len(self._stamps))
        delays = self._stamps + (self.shift - self._line.floor) - numbers * self.period
        tolerance = self._tolerance()
        early = np.flatnonzero(delays < -self._smallest_step())
        on_line = np.flatnonzero(delays[: early[0] if len(early) else None] <= tolerance)
        if len(on_line):
            self._count(int(on_line[-1]) + 1, delays)
            return True
        if len(early):
            return self._settle_early(delays, int(early[0]), tolerance, final)
        return self._settle_late(delays, tolerance, latest, final)

    def _settle_early(self, delays: Floats, first: int, tolerance: float, final: bool) -> bool:
        # The error in a step stays for good, so it is measured on several packets.
        wait = math.ceil(STRIDE / self.period + 6 * self._packet)
        if len(delays) - first < wait and not final:
            return False
        self._stride_start, self._anchor = self._number, NO_ANCHOR
        later = first + (len(delays) - first) // 3
        step = -float(delays[later:].min())
        if step <= self._smallest_step():
            self._stamps[:later] -= delays[:later]  # stray stamps
        elif self._was_delay(step, tolerance):
            self._number -= self._hole
            self._line.forget_from(self._hole_number)
            self._hole = 0.0
        else:
            self._stamps[:later] -= np.minimum(delays[:later] + step, 0)
            self.shift += step
            self._step = step
        return True

    def _was_delay(self, step: float, tolerance: float) -> bool:
        recent = (self._number - self._hole_number) * self.period < REGRET
        mismatch = abs(step - self._hole * self.period)
        return recent and self._hole > 0 and mismatch < max(tolerance, step / 4)

    def _settle_late(self, delays: Floats, tolerance: float, latest: float, final: bool) -> bool:
        packet = self._packet * self.period
        span, held = float(self._stamps.max() - self._stamps[0]), len(delays) * self.period
        if QUICKLY * span + 2 * packet < held < LONGEST_BACKLOG and not final:
            return False
        waited = max(span, held / 4)
        jump = float(delays.min())
        catching_up = delays[: len(delays) // 2 + 1].min() - jump > tolerance / 2
        if waited < (LONGEST_WAIT if catching_up else STRIDE) + packet and not final:
            return False
        stamp = self._stamps[0] + self.shift
        if abs(jump - self._step) < tolerance or is_clock_setting(jump, stamp, latest):
            self.shift -= jump
            self._step = 0.0
            return True
        packets = round(jump / packet) * packet
        lost = packets if abs(packets - jump) < tolerance / 2 else jump
        self._hole = max(1.0, lost / self.period)
        self._hole_number = self._number
        self.holes += 1
        self._counted.append((np.array([self._number]), np.empty((0, self._values.shape[1]))))
        self._number += self._hole
        return True

    def _count(self, count: int, delays: Floats) -> None:
        """Give the oldest held samples their numbers."""
        best = int(delays[:count].argmin())
        anchor = (float(delays[best]), self._number + best, self._stamps[best] + self.shift)
        self._anchor = min(self._anchor, anchor)
        self._counted.append(
            (self._number + np.arange(count, dtype=np.float64), self._values[:count])
        )
        self._values, self._stamps = self._values[count:], self._stamps[count:]
        self._number += count
        # An anchor well below the line may be the first part of a burst after a clock step.
        strides = 2 if self._anchor[0] < -max(2 * self._line.jitter, 0.02) else 1
        if self._number - self._stride_start >= strides * max(STRIDE / self.period, self._packet):
            self._line.add_anchor(*self._anchor[1:])
            self._stride_start, self._anchor = self._number, NO_ANCHOR

    def _measure_packets(self, stamps: Floats, period: float) -> None:
        self._sizes.extend(packet_sizes(packet_ends(np.diff(stamps), period), period))
        self._packet = statistics.median_high(self._sizes)

    def _timed(self) -> list[Timed]:
        pieces = []
        for numbers, values in self._counted:
            times = self._line.times(numbers)
            whole = Timed(times, values, self.period)
            pieces.append(whole if len(values) else hole_at(times[0], values.shape[1], self.period))
        self._counted = []
        return pieces
