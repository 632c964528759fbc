"""The ECG's front end: removes pacemaker spikes, thins to about 125 Hz, and filters.

Everything works on the slope, so that no offset reaches the 32-bit buffers. The filters are
symmetric and short: they shift no peak, and forget an artifact within a quarter of a second.
"""

import numpy as np

from rtsync.arrays import Floats
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.numerics import clear, copy

SMOOTH_TAPS, BAND_TAPS, ENVELOPE_TAPS = 8, 16, 12
# Samples by which each series trails the thinned ECG.
SMOOTH_LAG, BAND_LAG, ENVELOPE_LAG = 4, 8, 13
AHEAD = 3  # samples by which `band` can be foreseen, as its outer taps weigh so little
HISTORY = 160
_SIZE = 2048
_SPIKE_CONTRAST = 3
_SPIKE_LAG = 3
_SPIKE_HISTORY = 6

FILTERS = record(
    group="i8",  # screened samples in one thinned sample
    rate="f8",
    wide_spikes="f4",  # under 1 where two samples are nearly as wide as a narrow R wave
    smooth_taps=("f4", SMOOTH_TAPS),
    band_taps=("f4", BAND_TAPS),
    ahead_taps=("f4", (AHEAD, BAND_TAPS)),
    envelope_taps=("f4", ENVELOPE_TAPS),
    first_index="i8",  # of the first screened sample since the last reset
    previous="f8",
    steps=("f4", 512),
    clean_steps=("f4", 512),
    spike_parts=("f4", 512),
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
        wide_spikes=1.0 if group > 1 else 0.4,
        smooth_taps=smooth / smooth.sum(),
        band_taps=band,
        ahead_taps=[np.pad(band[:-lead], (lead, 0)) for lead in range(1, AHEAD + 1)],
        envelope_taps=envelope / envelope.sum(),
    )


@kernel
def reset_filters(filters: Record, first_index: int, value: float) -> None:
    filters.first_index = first_index
    filters.previous = value
    filters.origin = -HISTORY
    filters.filled = HISTORY
    filters.waiting = 2 * (filters.group - 1)
    clear(filters.steps[:_SPIKE_HISTORY])
    clear(filters.spike_parts[:1])
    clear(filters.clean_steps[: filters.waiting])
    clear(filters.slope[:HISTORY])
    clear(filters.smooth[:HISTORY])
    clear(filters.band[:HISTORY])
    clear(filters.envelope[:HISTORY])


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
def run_filters(filters: Record, samples: Array) -> None:
    """Append what a span of at most a second gives."""
    if filters.filled + len(samples) + 32 > _SIZE:
        _make_room(filters)
    _take_steps(filters, samples)
    _remove_spikes(filters, len(samples))
    start = filters.filled
    count = _thin(filters, len(samples))
    filters.filled += count
    _filter_slope(filters, start, count)


@kernel
def _padded(count: int) -> int:
    """Whole vectors are quicker than an exact count. What lies beyond it is never read."""
    return (count + 31) & -32


@kernel
def _make_room(filters: Record) -> None:
    start = filters.filled - HISTORY
    copy(filters.slope[start : filters.filled], filters.slope)
    copy(filters.smooth[start : filters.filled], filters.smooth)
    copy(filters.band[start : filters.filled], filters.band)
    copy(filters.envelope[start : filters.filled], filters.envelope)
    filters.origin += start
    filters.filled = HISTORY


@kernel
def _take_steps(filters: Record, samples: Array) -> None:
    steps = filters.steps
    steps[_SPIKE_HISTORY] = samples[0] - filters.previous
    for i in range(len(samples) - 1):
        steps[i + _SPIKE_HISTORY + 1] = samples[i + 1] - samples[i]
    filters.previous = samples[-1]


@kernel
def _remove_spikes(filters: Record, count: int) -> None:
    """A spike leaps and falls back within one or two samples, from calm on both sides."""
    steps, parts = filters.steps, filters.spike_parts
    contrast, wide = np.float32(2 * _SPIKE_CONTRAST), filters.wide_spikes
    for i in range(_padded(count)):
        # The sample in question lies between the steps d and e. Two calm steps must come
        # before a spike, or 60 Hz hum at 250 Hz would pass for a train of them.
        a, b, c, d = steps[i], steps[i + 1], steps[i + 2], steps[i + 3]
        e, f, g = steps[i + 4], steps[i + 5], steps[i + 6]
        before = abs(b) + abs(c)
        alone = abs(d - e) > contrast * (before + abs(f) + abs(d + e))
        first = abs(d - f) * wide > contrast * (before + abs(g) + abs(d + e + f))
        second = abs(c - e) * wide > contrast * (abs(a) + abs(b) + abs(f) + abs(c + d + e))
        parts[i + 1] = d * np.float32(alone | first) - e * np.float32(second & ~(alone | first))
    clean = filters.clean_steps[filters.waiting :]
    for i in range(_padded(count)):
        clean[i] = steps[i + 3] - parts[i + 1] + parts[i]
    parts[0] = parts[count]
    copy(steps[count : count + _SPIKE_HISTORY], steps)


@kernel
def _thin(filters: Record, added: int) -> int:
    """The step between the means of two groups is a triangular sum of the single steps."""
    steps, slope = filters.clean_steps, filters.slope[filters.filled :]
    count: int = (filters.waiting + added - (filters.group - 1)) // filters.group
    if filters.group == 1:
        copy(steps[:count], slope)
    elif filters.group == 2:
        for i in range(count):
            near = steps[2 * i :]
            slope[i] = near[1] + (near[0] + near[2]) * np.float32(1 / 2)
    else:
        for i in range(count):
            near = steps[3 * i :]
            sides = np.float32(2) * (near[1] + near[3]) + near[0] + near[4]
            slope[i] = near[2] + sides * np.float32(1 / 3)
    filters.waiting += added - count * filters.group
    copy(steps[count * filters.group : count * filters.group + filters.waiting], steps)
    return count


@kernel
def _filter_slope(filters: Record, start: int, count: int) -> None:
    """Each output sums its taps in a fixed order, so chunking cannot change one bit."""
    slope = filters.slope[start - (BAND_TAPS - 1) :]
    smooth, band = filters.smooth[start:], filters.band[start:]
    for i in range(_padded(count)):
        shape = curvature = np.float32(0)
        for tap in range(SMOOTH_TAPS // 2):
            pair = slope[i + BAND_TAPS - SMOOTH_TAPS + tap] + slope[i + BAND_TAPS - 1 - tap]
            shape += filters.smooth_taps[tap] * pair
        for tap in range(BAND_TAPS // 2):
            curvature += filters.band_taps[tap] * (slope[i + tap] - slope[i + BAND_TAPS - 1 - tap])
        smooth[i] = shape
        band[i] = curvature
    band = filters.band[start - (ENVELOPE_TAPS - 1) :]
    envelope = filters.envelope[start:]
    for i in range(_padded(count)):
        size = np.float32(0)
        for tap in range(ENVELOPE_TAPS):
            size += filters.envelope_taps[tap] * abs(band[i + tap])
        envelope[i] = size
