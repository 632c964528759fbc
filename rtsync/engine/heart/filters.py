"""The ECG's front end: removes pacemaker spikes, thins to about 125 Hz, and filters.

Everything works on the slope, so that no offset reaches the 32-bit buffers. The filters are
symmetric and short: they shift no peak, and forget an artifact within a quarter of a second.
"""

import numpy as np

from rtsync.arrays import Floats
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.vectors import (
    WIDTH,
    add_product,
    lane,
    load,
    load_every,
    prefetch,
    shifted,
    store,
    where,
    zeros,
)

SMOOTH_TAPS, BAND_TAPS, ENVELOPE_TAPS = 8, 16, 12
# Samples by which each series trails the thinned ECG.
SMOOTH_LAG, BAND_LAG, ENVELOPE_LAG = 4, 8, 13
AHEAD = 3  # samples by which `band` can be foreseen, as its outer taps weigh so little
HISTORY = 160
_SIZE = 720  # small enough to stay in the fastest cache
_SPIKE_CONTRAST = 3
_SPIKE_LAG = 3
_SPIKE_HISTORY = 5

FILTERS = record(
    group="i8",  # screened samples in one thinned sample
    rate="f8",
    wide_spikes="f4",  # under 1 where two samples are nearly as wide as a narrow R wave
    smooth_taps=("f4", WIDTH),
    band_taps=("f4", BAND_TAPS),
    ahead_taps=("f4", (AHEAD, BAND_TAPS)),
    envelope_taps=("f4", WIDTH),
    first_index="i8",  # of the first screened sample since the last reset
    previous="f8",
    steps=("f4", 512),
    clean_steps=("f4", 512),
    spike_part="f4",  # of the last step
    spike_fall="f4",  # the step that will end a wide spike
    waiting="i8",  # clean steps kept for the next group
    slope=("f4", _SIZE),
    smooth=("f4", _SIZE),  # the slope below about 20 Hz: the shape of a beat
    band=("f4", _SIZE),  # the curvature around 16 Hz: peaks at the R wave
    envelope=("f4", _SIZE),
    origin="i8",  # thinned samples since the reset that have left the buffers
    filled="i8",
)


def _gaussian(count: int, rate: float, width: float) -> tuple[Floats, Floats]:
    times = (np.arange(count) - (count - 1) / 2) / rate
    return times, np.exp(-0.5 * (times / width) ** 2)


def _without_hum(times: Floats, taps: Floats) -> Floats:
    """The nearest filter that passes neither 50 nor 60 Hz."""
    angles = 2 * np.pi * np.outer(times, [50, 60])
    hums = np.hstack([np.cos(angles), np.sin(angles)])
    cleaned: Floats = taps - hums @ np.linalg.lstsq(hums, taps, rcond=1e-3)[0]
    return cleaned


def configure_filters(filters: Record, screened_rate: float) -> None:
    group = max(1, round(screened_rate / 118))
    rate = screened_rate / group
    smooth = _without_hum(*_gaussian(SMOOTH_TAPS, rate, 0.009))
    times, bell = _gaussian(BAND_TAPS, rate, 0.014)
    band = _without_hum(times, -times * bell)
    band *= rate / 125 / np.abs(band).sum()  # the gain makes the features alike at every rate
    envelope = np.hanning(ENVELOPE_TAPS + 4)[2:-2]
    assign(
        filters,
        group=group,
        rate=rate,
        first_index=-1,
        wide_spikes=1.0 if group > 1 else 0.4,
        smooth_taps=np.pad(smooth / smooth.sum(), (0, WIDTH - SMOOTH_TAPS)),
        band_taps=band,
        ahead_taps=[np.pad(band[:-lead], (lead, 0)) for lead in range(1, AHEAD + 1)],
        envelope_taps=np.pad(envelope / envelope.sum(), (0, WIDTH - ENVELOPE_TAPS)),
    )


@kernel
def reset_filters(filters: Record, first_index: int, value: float) -> None:
    filters.first_index = first_index
    filters.previous = value
    filters.origin = -HISTORY
    filters.filled = HISTORY
    filters.waiting = 2 * (filters.group - 1)
    filters.spike_part = filters.spike_fall = 0
    store(filters.steps, 0, zeros())
    store(filters.clean_steps, 0, zeros())
    for i in range(0, HISTORY, WIDTH):
        store(filters.slope, i, zeros())
        store(filters.smooth, i, zeros())
        store(filters.band, i, zeros())
        store(filters.envelope, i, zeros())


@kernel
def last_input_of(filters: Record, place: int) -> int:
    """The index of the screened sample that completed a place in the buffers."""
    return int(filters.first_index + (filters.origin + place) * filters.group)


@kernel
def band_position(filters: Record, place: int, fraction: float) -> float:
    """Where, in screened samples, the wave at a place in `band` lies, counted from the reset."""
    thinned = (place - BAND_LAG) + fraction
    return float(
        filters.first_index + thinned * filters.group - (filters.group - 1) / 2 - _SPIKE_LAG
    )


@kernel
def run_filters(filters: Record, samples: Array) -> int:
    """Append what a span of at most a second gives, and return how many places that is.

    The loops run on to a whole vector. What they leave beyond the count is never used.
    """
    _take_steps(filters, samples)
    _remove_spikes(filters, len(samples))
    filters.waiting += len(samples)
    count: int = (filters.waiting - (filters.group - 1)) // filters.group
    make_room(filters, count)
    _thin(filters, count)
    _filter_slope(filters, filters.filled, filters.filled + count)
    filters.filled += count
    return count


@kernel
def make_room(filters: Record, count: int) -> None:
    if filters.filled + count + WIDTH > _SIZE:
        start = filters.filled - HISTORY
        copy_series(filters, start, filters, 0, HISTORY)
        filters.origin += start
        filters.filled = HISTORY


@kernel
def copy_series(source: Record, first: int, target: Record, place: int, count: int) -> None:
    for i in range(0, count, WIDTH):
        prefetch(source.slope, first + i + 256)
        prefetch(source.smooth, first + i + 256)
        prefetch(source.band, first + i + 256)
        prefetch(source.envelope, first + i + 256)
        store(target.slope, place + i, load(source.slope, first + i))
        store(target.smooth, place + i, load(source.smooth, first + i))
        store(target.band, place + i, load(source.band, first + i))
        store(target.envelope, place + i, load(source.envelope, first + i))


@kernel
def _take_steps(filters: Record, samples: Array) -> None:
    steps = filters.steps
    steps[_SPIKE_HISTORY] = samples[0] - filters.previous
    for i in range(1, len(samples), WIDTH):
        store(steps, _SPIKE_HISTORY + i, load(samples, i) - load(samples, i - 1))
    filters.previous = samples[-1]


@kernel
def _remove_spikes(filters: Record, count: int) -> None:
    """A spike leaps and falls back within one or two samples, from calm on both sides."""
    steps, clean, waiting = filters.steps, filters.clean_steps, filters.waiting
    contrast, wide_contrast = 2 * _SPIKE_CONTRAST, 2 * _SPIKE_CONTRAST / filters.wide_spikes
    parts, falls = zeros() + filters.spike_part, zeros() + filters.spike_fall
    for i in range(0, count, WIDTH):
        # The sample in question lies between the steps c and d. Two calm steps must come
        # before a spike, or 60 Hz hum at 250 Hz would pass for a train of them.
        a, b, c = load(steps, i), load(steps, i + 1), load(steps, i + 2)
        d, e, f = load(steps, i + 3), load(steps, i + 4), load(steps, i + 5)
        before = abs(a) + abs(b)
        narrow = abs(c - d) > (before + abs(e) + abs(c + d)) * contrast
        wide = abs(c - e) > (before + abs(f) + abs(c + d + e)) * wide_contrast
        last_falls, falls = falls, where(wide, e, 0)
        last_parts, parts = parts, where(narrow | wide, c, zeros() - shifted(last_falls, falls))
        store(clean, waiting + i, c - parts + shifted(last_parts, parts))
    filters.spike_part = lane(parts, (count - 1) % WIDTH)
    filters.spike_fall = lane(falls, (count - 1) % WIDTH)
    store(steps, 0, load(steps, count))


@kernel
def _thin(filters: Record, count: int) -> None:
    """The step between the means of two groups is a triangular sum of the single steps."""
    steps, group, filled = filters.clean_steps, filters.group, filters.filled
    for i in range(0, count, WIDTH):
        at = group * i
        if group == 1:
            slope = load(steps, at)
        elif group == 2:
            sides = load_every(steps, at, 2) + load_every(steps, at + 2, 2)
            slope = add_product(load_every(steps, at + 1, 2), sides, 1 / 2)
        else:
            sides = load_every(steps, at, 3) + load_every(steps, at + 4, 3)
            sides += (load_every(steps, at + 1, 3) + load_every(steps, at + 3, 3)) * 2
            slope = add_product(load_every(steps, at + 2, 3), sides, 1 / 3)
        store(filters.slope, filled + i, slope)
    filters.waiting -= count * group
    store(steps, 0, load(steps, count * group))


@kernel
def _filter_slope(filters: Record, start: int, stop: int) -> None:
    """Each output sums its taps in a fixed order, so chunking cannot change one bit."""
    slope, band = filters.slope, filters.band
    smooth_taps, band_taps = load(filters.smooth_taps, 0), load(filters.band_taps, 0)
    for i in range(start, stop, WIDTH):
        shape = curvature = zeros()
        for tap in range(SMOOTH_TAPS // 2):
            pair = load(slope, i + 1 - SMOOTH_TAPS + tap) + load(slope, i - tap)
            shape = add_product(shape, pair, lane(smooth_taps, tap))
        for tap in range(BAND_TAPS // 2):
            pair = load(slope, i + 1 - BAND_TAPS + tap) - load(slope, i - tap)
            curvature = add_product(curvature, pair, lane(band_taps, tap))
        store(filters.smooth, i, shape)
        store(band, i, curvature)
    envelope_taps = load(filters.envelope_taps, 0)
    for i in range(start, stop, WIDTH):
        size = zeros()
        for tap in range(ENVELOPE_TAPS // 2):
            pair = abs(load(band, i + 1 - ENVELOPE_TAPS + tap)) + abs(load(band, i - tap))
            size = add_product(size, pair, lane(envelope_taps, tap))
        store(filters.envelope, i, size)
