"""Drives the lanes and the loop. In a long push the lanes run ahead, in pieces, on threads."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

from rtsync.arrays import Floats
from rtsync.coupling.live import READING
from rtsync.engine.events import Context, Page
from rtsync.engine.lanes import PIECE, ROUNDING, RUNS, YIELD, new_lane
from rtsync.engine.loop import advance, new_loop
from rtsync.engine.status import STATUS_RECORD
from rtsync.kernels.compiling import Array
from rtsync.kernels.journal import ROW, SIGNALS
from rtsync.settings import Settings

_AHEAD = 3  # pieces under way at once
_WORTH_THREADS = 300.0  # seconds of signal
_FIRST_PIECE = 128  # short, since the loop waits for it

Chunks = list[Floats]  # the three signals, then beat times


class Engine:
    def __init__(
        self, rates: list[float], settings: Settings, context: Context, verdicts: bool
    ) -> None:
        self.context, self.seq = context, 0
        self.state = new_loop(rates, settings, context.beats_from, verdicts)
        self.lanes = {
            signal: new_lane(signal, rate, settings, context.beats_from == "pulse")
            for signal, rate in enumerate(rates)
            if rate
        }
        self._rates, self._taken = rates, [0] * len(rates)
        self._piece = int(PIECE / max(1, settings.time_scale))
        self._short = {s: min(_WORTH_THREADS, self._piece) * rates[s] for s in self.lanes}
        self._yields = np.zeros(len(SIGNALS), YIELD)
        own = self.state[0]
        self._rows = _as_bytes(own["journal"]["rows"])
        self._statuses = _as_bytes(own["statuses"])
        self._readings = _as_bytes(own["coupling"]["readings"])

    def advance(self, chunks: Chunks, horizon: float, end: float) -> Iterator[Page]:
        """Take the chunks, which lie before `horizon`. A finite `end` closes the run then."""
        for signal, most in self._short.items():
            if len(chunks[signal]) > most:
                return self._advance_in_pieces(chunks, horizon, end)
        for signal, lane in self.lanes.items():
            if len(chunks[signal]) or end < math.inf:
                RUNS[signal](lane, chunks[signal], end, self._yields)
                self._taken[signal] += len(chunks[signal])
        return self._pages(self._yields, chunks[-1], horizon, end)

    def _pages(self, yields: Array, beats: Floats, horizon: float, end: float) -> Iterator[Page]:
        unfinished = True
        while unfinished:
            rows, statuses, readings, listed, unfinished = advance(
                self.state, yields, beats, horizon, end
            )
            if rows:
                self.seq += rows
                yield Page(
                    self.context,
                    self.seq - rows,
                    self._rows[:rows].copy().view(ROW),
                    self._statuses[:statuses].copy().view(STATUS_RECORD),
                    self._readings[:readings].copy().view(READING),
                )
            if unfinished:
                beats = beats[listed:]

    def _advance_in_pieces(self, chunks: Chunks, horizon: float, end: float) -> Iterator[Page]:
        spare = [np.zeros(len(SIGNALS), YIELD) for _ in range(_AHEAD)]
        begun: deque[tuple[list[Future[None]], Array, Floats, float]] = deque()
        with ExitStack() as stack:
            # A thread for each lane keeps that lane's pieces in order.
            threads = {
                s: stack.enter_context(ThreadPoolExecutor(1, "rtsync-lane")) for s in self.lanes
            }
            pieces = self._pieces(chunks, horizon)
            while True:
                while spare and (piece := next(pieces, None)):
                    parts, reached = piece
                    yields = spare.pop()
                    jobs = [
                        threads[signal].submit(RUNS[signal], lane, parts[signal], math.inf, yields)
                        for signal, lane in self.lanes.items()
                    ]
                    begun.append((jobs, yields, parts[-1], reached))
                if not begun:
                    break
                jobs, yields, beats, reached = begun.popleft()
                for job in jobs:
                    job.result()
                yield from self._pages(yields, beats, reached, math.inf)
                spare.append(yields)
        yield from self.advance(chunks, horizon, end)

    def _pieces(self, chunks: Chunks, horizon: float) -> Iterator[tuple[Chunks, float]]:
        """Use up the chunks, in pieces that end at whole seconds, each with its horizon."""
        length = min(_FIRST_PIECE, self._piece)
        while starts := [self._taken[s] / self._rates[s] for s in self.lanes if len(chunks[s])]:
            second = math.floor(min(starts)) + length
            length = min(2 * length, self._piece)
            parts = list(chunks)
            for signal in self.lanes:
                due = math.floor(second * self._rates[signal] + 2 * ROUNDING) + 1
                parts[signal] = chunks[signal][: max(0, due - self._taken[signal])]
                chunks[signal] = chunks[signal][len(parts[signal]) :]
                self._taken[signal] += len(parts[signal])
            parts[-1] = chunks[-1][: chunks[-1].searchsorted(second, side="right")]
            chunks[-1] = chunks[-1][len(parts[-1]) :]
            yield parts, min(horizon, second)


def _as_bytes(records: Array) -> Array:
    """Numpy copies plain bytes far faster than it copies records."""
    return records.view(f"V{records.dtype.itemsize}")
