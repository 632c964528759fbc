"""Adds each breath to running totals, so that two rows give the sums of any stretch of breaths.

Breath to heart: R-R = Re(c₁·x + c₂·x²) + anything slow, with x = exp(2πiφ) at the middle of each
interval. Successive differences d of R-R and Δ of xʰ remove what is slow and leave c as it is, so

    cₕ = Σ d·Δ*/|Δ|  /  Σ |Δ|/2.

Heart to breath: with the heart's phase ψ at a turn of the breath, turns have the density
1 + Re(c₁·exp(2πiψ) + c₂·exp(4πiψ)), so cₕ = Σ exp(−2πihψ) / Σ ½. Breathing in starts at another
quarter of the cycle for a belt, a thermistor, a flow sensor and CO2, so all four are tallied.
"""

import math

import numpy as np

from rtsync.coupling.regularity import LOCK, keeps_pace, newly_locked, scatter
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.numerics import unit_vector
from rtsync.kernels.rings import GRID_SIZE, PHASE_RATE, TRAIN_SIZE, mark_at

TURNS, HARMONICS = 4, 2
INTERVALS = TURNS  # the place of the R-R intervals' tally, after those of the turns
BREATHS_KEPT = 512

_BINS = 16
_SHAPE_MEMORY = 32  # breaths
_CHANGE_MEMORY = 8  # beats
_OUTLIER = 4.0  # times the usual change between intervals
_USUAL_CHANGE, _LEAST_CHANGE = 0.03, 1e-4
_ECHO = 0.15  # a breath that is within this share of an interval is the heartbeat's ripple
_WIDEST, _FARTHEST = 21.0, 11  # samples: of the average around a turn, and of its move
_MARGIN = int(_WIDEST / 2) + _FARTHEST + 2

TOTALS = {
    "sums": ("c16", (TURNS + 1, HARMONICS)),
    "weights": ("f8", (TURNS + 1, HARMONICS)),
    "used": ("f8", TURNS + 1),  # breaths that added to each tally
    "scatter": ("f8", TURNS),
    "steady": "f8",
    "locked": "f8",
}
BREATH = record(start="f8", end="f8", **TOTALS)
TALLY = record(
    next_sample="i8",
    open=bool,  # a breath began at `start`, and its phase has been known since
    start="i8",
    level="f8",  # the phase at which the breath ends
    crossings=("i8", TURNS),
    shapes="i8",
    shares=("f8", _BINS),  # of a breath's time, by protophase
    below=("f8", _BINS),
    next_beat="i8",
    chained=bool,  # the last interval was usable
    rr="f8",
    waves=("c16", HARMONICS),
    usual_change="f8",
    lock=LOCK,
    turn_times=("f8", (TURNS, 2)),
    count="i8",  # also the newest row, since row 0 is the totals before any breath
    breaths=(BREATH, BREATHS_KEPT),
)


@kernel
def tally_breaths(
    tally: Record, beats: Record, beat_count: int, phases: Record, phase_count: int
) -> None:
    """Add a row for each breath that the first so many beats and phases complete."""
    oldest = max(phases.count - GRID_SIZE, 0) + _MARGIN
    if tally.next_sample < oldest:
        tally.next_sample, tally.level = oldest, math.nan
    tally.open &= tally.start >= oldest
    for index in range(tally.next_sample, phase_count - _MARGIN):
        phase = _phase(phases, index)
        if phase < tally.level:
            continue
        if math.isnan(phase + tally.level):
            tally.open = tally.chained = False
        else:
            if tally.open:
                _add_breath(tally, beats, beat_count, phases, index)
            tally.open, tally.start = True, index
        tally.level = np.floor(phase) + 1
    tally.next_sample = max(tally.next_sample, phase_count - _MARGIN)


@kernel
def _phase(phases: Record, index: int) -> float:
    """`tally_breaths` keeps within the ring, which spares `value_at`'s check of every sample."""
    return float(phases.values[index & (GRID_SIZE - 1)])


@kernel
def _add_breath(tally: Record, beats: Record, beat_count: int, phases: Record, stop: int) -> None:
    place = (tally.count + 1) & (BREATHS_KEPT - 1)
    tally.breaths[place] = tally.breaths[tally.count & (BREATHS_KEPT - 1)]
    row = tally.breaths[place]
    row.start, row.end = tally.start / PHASE_RATE, stop / PHASE_RATE
    _learn_shape(tally, phases, stop)
    before = row.weights[INTERVALS, 0]
    _add_intervals(tally, row, beats, beat_count, phases)
    row.used[INTERVALS] += row.weights[INTERVALS, 0] > before
    ratio = (row.end - row.start) / tally.rr
    if abs(ratio - 1) < _ECHO:
        return
    tally.count += 1
    row.steady += keeps_pace(tally.breaths, tally.count)
    # The heartbeat's ripple wobbles the phase at the difference of the two rates, and would pull
    # every turn towards a beat. An average over one wobble holds none of it.
    width = min(max(tally.rr * PHASE_RATE / max(0.5, 1 - 1 / ratio), 1.0), _WIDEST)
    for turn in range(TURNS):
        t = _time_of_turn(phases, tally.crossings[turn], tally.level - 1 + turn / TURNS, width)
        heart = _heart_phase(beats, tally.next_beat, beat_count, t)
        row.scatter[turn] += scatter(tally.turn_times[turn], t)
        if turn == TURNS - 1:
            row.locked += newly_locked(tally.lock, heart)
        if not math.isnan(heart):
            cosine, sine = unit_vector(heart)
            wave = complex(cosine, -sine)
            row.sums[turn, 0] += wave
            row.sums[turn, 1] += wave * wave
            row.weights[turn, 0] += 0.5
            row.weights[turn, 1] += 0.5
            row.used[turn] += 1


@kernel
def _learn_shape(tally: Record, phases: Record, stop: int) -> None:
    """The Hilbert phase runs unevenly through a breath, by the sensor's waveform. The share of
    time spent below it is the true phase (Kralemann 2008). Also note where each quarter begins."""
    tally.shapes = min(tally.shapes + 1, _SHAPE_MEMORY)
    for place in range(_BINS):
        tally.shares[place] *= 1 - 1 / tally.shapes
    share, turn = 1 / (tally.shapes * (stop - tally.start)), 0
    for index in range(tally.start, stop + 1):
        phase = _phase(phases, index) - (tally.level - 1)
        while turn < TURNS and phase * TURNS >= turn:
            tally.crossings[turn] = index
            turn += 1
        if index < stop:
            tally.shares[math.floor(phase * _BINS) & (_BINS - 1)] += share
    for place in range(1, _BINS):
        tally.below[place] = tally.below[place - 1] + tally.shares[place - 1]


@kernel
def _add_intervals(
    tally: Record, row: Record, beats: Record, beat_count: int, phases: Record
) -> None:
    tally.next_beat = max(tally.next_beat, beats.count - TRAIN_SIZE + 1, 1)
    while tally.next_beat < beat_count:
        beat, previous = mark_at(beats, tally.next_beat), mark_at(beats, tally.next_beat - 1)
        middle, rr = (beat.t + previous.t) / 2, beat.t - previous.t
        if middle >= row.end:
            return
        tally.next_beat += 1
        if not beat.joined or middle < row.start:
            tally.chained = False
            continue
        wave = _true_phase(tally, phases, middle)
        normal = not (beat.ectopic or previous.ectopic or math.isnan(wave.real))
        change = _limited(tally, rr - tally.rr) if normal and tally.chained else math.nan
        for harmonic in range(HARMONICS):
            step = wave - tally.waves[harmonic]
            size = math.sqrt(step.real**2 + step.imag**2)
            if size > 0 and not math.isnan(change):
                row.sums[INTERVALS, harmonic] += step.conjugate() * (change / size)
                row.weights[INTERVALS, harmonic] += size / 2
            tally.waves[harmonic] = wave
            wave *= wave
        tally.chained, tally.rr = normal, rr


@kernel
def _true_phase(tally: Record, phases: Record, t: float) -> complex:
    """As a unit vector."""
    index = int(t * PHASE_RATE)
    before = _phase(phases, index)
    place = (before + (_phase(phases, index + 1) - before) * (t * PHASE_RATE - index)) * _BINS
    if math.isnan(place):
        return complex(math.nan, math.nan)
    whole = math.floor(place)
    own = whole & (_BINS - 1)
    cosine, sine = unit_vector(tally.below[own] + tally.shares[own] * (place - whole))
    return complex(cosine, sine)


@kernel
def _limited(tally: Record, change: float) -> float:
    """One missed or misplaced beat would outweigh minutes of a faint coupling."""
    usual = tally.usual_change or _USUAL_CHANGE
    size = min(abs(change), _OUTLIER * usual)
    tally.usual_change = max(usual + (size - usual) / _CHANGE_MEMORY, _LEAST_CHANGE)
    return math.copysign(size, change)


@kernel
def _time_of_turn(phases: Record, index: int, level: float, width: float) -> float:
    """When the averaged phase passes a level, near the sample at which the phase itself did."""
    before, after = _average(phases, index - 1, width), _average(phases, index, width)
    for _ in range(_FARTHEST):
        if before > level:
            index -= 1
            before, after = _average(phases, index - 1, width), before
        elif after < level:
            index += 1
            before, after = after, _average(phases, index, width)
        else:
            return (index - (after - level) / (after - before)) / PHASE_RATE
    return math.nan


@kernel
def _average(phases: Record, index: int, width: float) -> float:
    reach = int((width - 1) / 2)
    ends = _phase(phases, index - reach - 1) + _phase(phases, index + reach + 1)
    total = ends * ((width - 1) / 2 - reach)
    for place in range(index - reach, index + reach + 1):
        total += _phase(phases, place)
    return total / width


@kernel
def _heart_phase(beats: Record, near: int, beat_count: int, t: float) -> float:
    """The number of beats so far, rising evenly between them; NaN in a gap."""
    oldest = max(0, beats.count - TRAIN_SIZE)
    for index in range(min(near + 1, beat_count - 1), oldest, -1):
        beat, previous = mark_at(beats, index), mark_at(beats, index - 1)
        if not previous.t > t:
            inside = beat.joined and t < beat.t
            return index + float((t - previous.t) / (beat.t - previous.t)) if inside else math.nan
    return math.nan
