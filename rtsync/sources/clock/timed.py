"""What the clocks give out, and the bounds that they share."""

from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats

LONGEST_HOLE = 12 * 3600.0  # a longer jump is a clock being set


class Timed(NamedTuple):
    """Samples with the times at which they were taken. A row of NaN stands in each hole."""

    times: Floats
    values: Floats  # a row a sample, a column a channel
    period: float


def hole_at(time: float, channels: int, period: float) -> Timed:
    return Timed(np.array([time]), np.full((1, channels), np.nan), period)


def is_clock_setting(jump: float, stamp: float, latest: float) -> bool:
    """Whether a forward jump of the stamps is more than the time that can have passed."""
    return jump > LONGEST_HOLE or (jump > 1.0 and stamp > latest)
