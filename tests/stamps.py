"""Stamps as senders make them, for samples whose true times are known."""

import numpy as np

from rtsync.sources.clock import StreamClock


def true_times(rate, seconds, start=1000.0):
    return start + np.arange(round(rate * seconds)) / rate


def packet_stamps(times, size, delays, declared_rate=None):
    """Each packet is stamped as it arrives, after `delays(count)` and never out of order.

    With a declared rate the other stamps are counted back from the last, as `push_chunk` does.
    Without one they are all nearly equal, as after a loop of `push_sample`.
    """
    packet, place = np.divmod(np.arange(len(times)), size)
    last = np.minimum((np.arange(packet[-1] + 1) + 1) * size, len(times)) - 1
    arrivals = np.maximum.accumulate(times[last] + delays(len(last)))
    if declared_rate:
        return arrivals[packet] - (last[packet] - np.arange(len(times))) / declared_rate
    return arrivals[packet] + place * 1e-5


def clock_times(stamps, declared_rate, chunk, latest=np.inf):
    """The time that the clock gives each sample, and the number of holes that it makes."""
    clock = StreamClock(declared_rate)
    numbers = np.arange(len(stamps), dtype=float)[:, None]
    pieces = []
    for start in range(0, len(stamps), chunk):
        pieces += clock.push(numbers[start : start + chunk], stamps[start : start + chunk], latest)
    pieces += clock.flush()
    values = np.concatenate([piece.values[:, 0] for piece in pieces])
    real = ~np.isnan(values)
    times = np.full(len(stamps), np.nan)
    times[values[real].astype(int)] = np.concatenate([piece.times for piece in pieces])[real]
    return times, int((~real).sum())
