"""One clock for all streams: stamped samples go onto a uniform grid, with NaN for holes.

`StreamClock` says when each sample was taken, and `Grid` resamples. Both are causal.
"""

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.clock.grid import Grid
from rtsync.sources.clock.stream import StreamClock
from rtsync.sources.clock.timed import LONGEST_HOLE

__all__ = ["Grid", "StreamClock", "align"]


def align(
    samples: Floats, stamps: Floats, *, declared_rate: float | None, origin: float, rate: float
) -> Floats:
    """Resample one channel of a stored stream, so that sample i lies at origin + i / rate."""
    clock = StreamClock(declared_rate)
    column = np.asarray(samples, dtype=np.float64).reshape(-1, 1)
    pieces = clock.push(column, np.asarray(stamps, dtype=np.float64)) + clock.flush()
    if pieces and pieces[0].times[0] - origin > LONGEST_HOLE:
        raise InputError(
            f"The streams start {pieces[0].times[0] - origin:.0f} s apart, so they share no "
            "clock. Choose channels that were recorded together."
        )
    grid = Grid(rate)
    parts = [grid.push(piece.times - origin, piece.values[:, 0], piece.period) for piece in pieces]
    return np.concatenate([*parts, grid.flush()])
