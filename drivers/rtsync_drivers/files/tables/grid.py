"""Turns a column of times into a sampling rate and each row's place on an even grid.

Stamps may be rounded, repeated or jittery. A step well beyond the usual ones is a gap.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rtsync.arrays import Floats, Ints
from rtsync.errors import InputError
from rtsync_drivers.files.recording import PAUSE, Signal, check_gap

_PIECE = 1 << 18
_WINDOW = 2.0  # seconds over which stamps are judged, and smoothed
_WANDER = 0.02  # seconds by which stamps may stray from an even grid before it is given up


@dataclass(frozen=True)
class Grid:
    rate: float
    start: float = 0.0  # time of the first sample
    places: Floats | None = None  # of the rows, in samples, rising; None for one row a sample
    widest: float = 1.5  # samples between two rows beyond which there is a hole

    def lay(self, rows: Signal) -> Signal:
        """Put rows on the grid. Those that fall on a sample keep their exact values."""
        places = self.places
        if places is None:
            return Signal(self.rate, rows.length, rows.read)

        def read(start: int, stop: int) -> Floats:
            first = max(int(places.searchsorted(start, "right")) - 1, 0)
            last = min(int(places.searchsorted(stop)) + 1, len(places))
            near, wanted = places[first:last], np.arange(start, stop)
            samples: Floats = np.interp(wanted, near, rows.read(first, last), np.nan, np.nan)
            before = np.maximum(near.searchsorted(wanted, "right") - 1, 0)
            is_wide = np.diff(near, append=np.inf)[before] > self.widest
            samples[is_wide & (near[before] != wanted)] = np.nan
            return samples

        return Signal(self.rate, int(places[-1]) + 1, read)

    def times(self, rows: Ints) -> Floats:
        """Seconds from the first sample."""
        return (rows if self.places is None else self.places[rows]) / self.rate


def even_grid(stamps: Signal, scale: float) -> Grid | None:
    """The grid of a column without gaps or faults, found without holding the column."""
    first, last = (scale * stamps.read(row, row + 1)[0] for row in (0, stamps.length - 1))
    if not 1e-9 < last - first < 1e9:
        return None
    period, worst = (last - first) / (stamps.length - 1), 0.0
    for start in range(0, stamps.length, _PIECE):
        rows = np.arange(start, min(start + _PIECE, stamps.length))
        error = np.abs(scale * stamps.read(start, start + len(rows)) - first - rows * period).max()
        if not error < 0.3 * period:
            return None
        worst = max(worst, error)
    return Grid(_round_rate(1 / period, last - first, 2 * worst), float(first))


def fit_grid(times: Floats, name: str) -> Grid:
    """`times` are finite, in seconds, and start again only where a new block does."""
    steps = np.diff(times)
    if not (steps > 0).any() or np.median(steps[steps > 0]) < 1e-9:
        raise InputError(f"Time does not advance in {name}. Remove the column and give --rate HZ.")
    check_gap(name, float(steps.max()))
    return _exact_grid(times, steps) or _noisy_grid(times, steps)


def in_one_run(times: Floats, name: str) -> tuple[Floats, int]:
    """Put blocks whose times start again one after another. Returns how many did."""
    steps = np.diff(times)
    restarts = np.flatnonzero(steps < -PAUSE / 2)
    # A row that is only out of place is followed or preceded by as large a step forward.
    around = np.pad(steps, 1)
    is_stray = np.maximum(around[restarts], around[restarts + 2]) > -0.9 * steps[restarts]
    if is_stray.any() or len(restarts) > 1 + len(times) / 100:
        row = restarts[is_stray.argmax()]
        raise InputError(
            f"The rows of {name} are not in order of time: {times[row + 1]:.10g} s follows "
            f"{times[row]:.10g} s. Sort them by time, or correct that stamp."
        )
    shifts = np.zeros(len(times))
    shifts[restarts + 1] = PAUSE - steps[restarts]
    return times + np.cumsum(shifts), len(restarts)


def _round_rate(rate: float, duration: float, error: float) -> float:
    """The roundest rate that stamps good to `error` seconds cannot tell from this one."""
    leeway = rate * min(max(error / duration, 1e-9), 1e-3)
    return next(
        r for digits in range(20) if abs((r := round(float(rate), digits)) - rate) <= leeway
    )


def _exact_grid(times: Floats, steps: Floats) -> Grid | None:
    """Stamps that step by whole periods, as when rows are merely missing."""
    multiples = steps / np.median(steps[steps > 0])
    whole = np.rint(multiples)
    is_exact = np.abs(multiples - whole) < 0.1
    if np.mean(is_exact & (whole == 1)) < 0.7 or np.mean(whole < 1) > 0.01 or whole.min() < 0:
        return None
    if np.mean(~is_exact) > 0.01:
        return None
    single = steps[whole == 1]
    noise = float(np.ptp(single)) * math.sqrt(1 + np.count_nonzero(whole != 1))
    rate = _round_rate(1 / single.mean(), float(single.sum()), noise)
    places = np.concatenate([[0], np.cumsum(np.rint(steps * rate))])
    if np.abs(places / rate - (times - times[0])).max() > max(2 / rate, _WANDER):
        return None
    return Grid(rate, float(times[0]), places)


def _noisy_grid(times: Floats, steps: Floats) -> Grid:
    # Rows that share a stamp count as one, at their middle.
    firsts = np.flatnonzero(np.concatenate([[True], steps != 0]))
    sizes = np.diff(firsts, append=len(times))
    rows, stamps = firsts + (sizes - 1) / 2, times[firsts]
    lag = min(max(len(rows) // 8, 1), 200)
    periods = (stamps[lag:] - stamps[:-lag]) / (rows[lag:] - rows[:-lag])
    period = float(np.median(periods[periods > 0] if (periods > 0).any() else steps[steps > 0]))
    edges = [0, *(_find_gaps(rows, stamps, sizes, period) + 1).tolist(), len(rows)]
    runs = [slice(*pair) for pair in pairwise(edges)]
    rate = _fit_rate(rows, stamps, runs) or 1 / period
    places = np.arange(len(times), dtype=np.float64)
    lead = stamps * rate - rows  # in samples: constant while the rate holds
    origin, shift = float(np.median(lead[runs[0]][: max(int(_WINDOW * rate), 9)])), 0.0
    is_steady = True
    for run in runs:
        covered = slice(firsts[run.start], firsts[run.stop - 1] + sizes[run.stop - 1])
        knots, levels = _smooth(rows[run], lead[run] - origin, _WINDOW * rate)
        if np.ptp(levels) > max(2, _WANDER * rate):
            places[covered] += _follow(places[covered], knots, levels)
            is_steady, shift = False, levels[-1]
        else:
            level = 0.0 if run.start == 0 else float(np.median(levels))
            if level - shift > 0.75:
                shift = round(level)
            places[covered] += shift
    places = np.maximum.accumulate(places - places[0])
    return Grid(rate, float(times[0]), places, 1.5 if is_steady else 4.0)


def _find_gaps(rows: Floats, stamps: Floats, sizes: Ints, period: float) -> Ints:
    """Steps that may be gaps. A false one does no harm, as the runs around it then line up."""
    excess = np.diff(stamps) - np.diff(rows) * period
    width = max(int(min(_WINDOW / period / sizes.mean(), len(rows))), 8)
    worst = np.maximum.reduceat(excess, np.arange(0, len(excess), width))
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(worst, 3, "reflect"), 7)
    usual = np.repeat(np.median(nearby, axis=1), width)[: len(excess)]
    if len(worst) < 4:
        usual[:] = np.quantile(excess, 0.9)
    # The first and last of the rows that share a stamp may be fewer than the rest.
    shared = np.maximum(sizes[1:], sizes[:-1])
    rounding = np.where(shared > 1, np.maximum(0.6 * shared, 1.5), 0.6) * period
    return np.flatnonzero(excess > np.maximum(1.5 * usual, rounding))


def _fit_rate(rows: Floats, stamps: Floats, runs: list[slice]) -> float | None:
    """By least squares, with an offset for each run."""
    x = np.concatenate([rows[run] - rows[run].mean() for run in runs])
    y = np.concatenate([stamps[run] - stamps[run].mean() for run in runs])
    if x @ y <= 0:
        return None
    period = float(x @ y / (x @ x))
    # Rounding errors are not independent, so they do not average out.
    error = min(2 * float(np.std(y - period * x)), max(period, _WANDER))
    return _round_rate(1 / period, float(np.ptp(x)) * period, error)


def _smooth(rows: Floats, lead: Floats, width: float) -> tuple[Floats, Floats]:
    """Medians over stretches of at least `width` rows and five stamps."""
    count = max(min(int((rows[-1] - rows[0]) / width), len(rows) // 5), 1)
    knots = np.array([np.median(part) for part in np.array_split(rows, count)])
    levels = np.array([np.median(part) for part in np.array_split(lead, count)])
    return knots, levels


def _follow(rows: Floats, knots: Floats, levels: Floats) -> Floats:
    """Join the levels with straight lines, and carry the outer two on."""
    slopes = np.diff(levels) / np.diff(knots)
    beyond = rows - rows.clip(knots[0], knots[-1])
    line: Floats = np.interp(rows, knots, levels) + beyond * np.where(beyond < 0, *slopes[[0, -1]])
    return line
