"""The live detectors run over whole arrays, for surrogates, reports and displays."""

import math
from functools import lru_cache
from typing import Any, TypeVarTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtsync.arrays import Flags, Floats
from rtsync.engine.heart.rhythm import mark_normal
from rtsync.engine.methods import lambda_index, rr_series, slow_wave, synchrogram
from rtsync.engine.methods.episodes import close_runs, ratios
from rtsync.kernels.compiling import Array, Record, as_floats, entry, kernel, record, state_layout
from rtsync.kernels.journal import ENDED, JOURNAL
from rtsync.kernels.rings import TRAIN, add_gap, add_mark, value_at
from rtsync.settings import Settings

Arrays = TypeVarTuple("Arrays")
Episodes = NDArray[np.void]
Found = list[tuple[Any, Any, float, float, float]]  # rows of EPISODE
EPISODE = record(n="i8", m="i8", start="f8", end="f8", index="f8")

_SYNCHROGRAM = state_layout(stage=synchrogram.SYNCHROGRAM_STAGE, journal=JOURNAL)
_LAMBDA = state_layout(stage=lambda_index.LAMBDA_STAGE, journal=JOURNAL, beats=TRAIN, breaths=TRAIN)
_RR = state_layout(stage=rr_series.RR_STAGE, beats=TRAIN)
_FILTER = state_layout(stage=slow_wave.PHASE_FILTER)
_PLATEAUS = state_layout(stage=slow_wave.PLATEAUS, journal=JOURNAL)
_CONFIGURE = {
    "synchrogram": (_SYNCHROGRAM, synchrogram.configure_synchrogram),
    "lambda": (_LAMBDA, lambda_index.configure_lambda),
    "rr": (_RR, rr_series.configure_rr),
    "filter": (_FILTER, slow_wave.configure_filter),
    "plateaus": (_PLATEAUS, slow_wave.configure_plateaus),
}

__all__ = [
    "EPISODE",
    "Episodes",
    "covered_time",
    "lambda_episodes",
    "ratios",
    "rr_grid",
    "slow_wave_difference",
    "slow_wave_episodes",
    "slow_wave_taps",
    "synchrogram_episodes",
    "synchrogram_indices",
]


def synchrogram_episodes(
    beats: ArrayLike, phases: ArrayLike, joined: ArrayLike, settings: Settings
) -> Episodes:
    """`phases` is NaN where unknown; `joined` is False at the first beat after a break."""
    points = _aligned(as_floats(beats), as_floats(phases), _as_flags(joined))
    return _episodes(_synchrogram_episodes(_new_state("synchrogram", settings), *points))


def synchrogram_indices(
    beats: ArrayLike, phases: ArrayLike, joined: ArrayLike, settings: Settings
) -> Floats:
    """The index by beat and ratio, NaN where a beat has no whole window."""
    points = _aligned(as_floats(beats), as_floats(phases), _as_flags(joined))
    indices = np.full((len(points[0]), len(ratios(settings, settings.synchrogram.max_m))), np.nan)
    _synchrogram_indices(_new_state("synchrogram", settings), *points, indices)
    return indices


def lambda_episodes(
    beats: ArrayLike,
    beat_joined: ArrayLike,
    breaths: ArrayLike,
    breath_joined: ArrayLike,
    settings: Settings,
) -> Episodes:
    heart = _aligned(as_floats(beats), _as_flags(beat_joined))
    breathing = _aligned(as_floats(breaths), _as_flags(breath_joined))
    return _episodes(_lambda_episodes(_new_state("lambda", settings), *heart, *breathing))


def rr_grid(
    beats: ArrayLike,
    joined: ArrayLike,
    ectopic: ArrayLike,
    start: float,
    count: int,
    settings: Settings,
) -> Floats:
    """R-R intervals at `count` points of a 5 Hz grid from `start`; NaN where unknown."""
    # The kernel's grid begins at zero, so the beats before `start` need room there.
    times = as_floats(beats) - start
    skipped = math.ceil(max(0, -times[0]) * rr_series.SLOW_RATE) if len(times) else 0
    heart = _aligned(times + skipped / rr_series.SLOW_RATE, _as_flags(joined), _as_flags(ectopic))
    grid = np.full(skipped + count, np.nan)
    _rr_grid(_new_state("rr", settings), *heart, grid)
    return grid[skipped:]


def slow_wave_taps(settings: Settings) -> NDArray[np.complex128]:
    """Convolving with these gives the analytic signal of the band."""
    return slow_wave.design_taps(settings.slow_wave).copy()


def slow_wave_difference(rr: ArrayLike, pulse: ArrayLike, settings: Settings) -> Floats:
    """The unwrapped phase difference on the inputs' grid; NaN within half a filter of a hole."""
    series = _aligned(as_floats(rr), as_floats(pulse))
    difference = np.full(len(series[0]), np.nan)
    _slow_wave_difference(_new_state("filter", settings), *series, difference)
    return difference


def slow_wave_episodes(difference: ArrayLike, start: float, settings: Settings) -> Episodes:
    state = _new_state("plateaus", settings)
    return _episodes(_slow_wave_episodes(state, as_floats(difference), float(start)))


def covered_time(episodes: Episodes) -> float:
    """Seconds inside any episode, with overlaps counted once."""
    covered, reached = 0.0, -math.inf
    for start, end in sorted(
        zip(episodes["start"].tolist(), episodes["end"].tolist(), strict=True)
    ):
        covered += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return covered


def _as_flags(values: ArrayLike) -> Flags:
    return np.array(values, dtype=bool)


def _aligned(*arrays: *Arrays) -> tuple[*Arrays]:
    """Kernels check no bounds."""
    shapes = [np.shape(cast("Array", array)) for array in arrays]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1:
        raise ValueError(f"arrays must be of one length, not {shapes}")
    return arrays


@lru_cache(maxsize=16)
def _configured(name: str, settings: Settings) -> tuple[Array, Array]:
    """The few bytes that configuring sets, and where: far quicker than configuring again."""
    layout, configure = _CONFIGURE[name]
    state = np.zeros(1, layout)
    configure(state[0]["stage"], settings)
    places = np.flatnonzero(state.view(np.uint8))
    return places, state.view(np.uint8)[places]


def _new_state(name: str, settings: Settings) -> Array:
    state = np.zeros(1, _CONFIGURE[name][0])
    places, values = _configured(name, settings)
    state.view(np.uint8)[places] = values
    return state


def _episodes(found: Found) -> Episodes:
    return np.array(sorted(found, key=lambda episode: episode[2]), dtype=EPISODE)


@kernel
def _none_found() -> Found:
    """An empty list whose type numba can infer."""
    return [(0, 0, 0.0, 0.0, 0.0) for _ in range(0)]


@kernel
def _collect(journal: Record, found: Found) -> Found:
    for place in range(journal.count):
        row = journal.rows[place]
        if row.stage == ENDED:
            found.append((np.int64(row.n), np.int64(row.m), row.start, row.t, row.value))
    journal.count = 0
    return found


@entry
def _synchrogram_episodes(state: Array, beats: Array, phases: Array, joined: Array) -> Found:
    stage, journal, found = state[0].stage, state[0].journal, _none_found()
    for i in range(len(beats)):
        if not joined[i] or math.isnan(phases[i]):
            synchrogram.break_stretch(stage, 0.0, journal)
        if not math.isnan(phases[i]):
            synchrogram.add_point(stage, beats[i], phases[i])
            synchrogram.judge_windows(stage, 0.0, journal)
        if journal.count:
            _collect(journal, found)
    close_runs(stage.tracker, 0.0, journal)
    return _collect(journal, found)


@entry
def _synchrogram_indices(
    state: Array, beats: Array, phases: Array, joined: Array, indices: Array
) -> None:
    stage = state[0].stage
    for i in range(len(beats)):
        if not joined[i] or math.isnan(phases[i]):
            synchrogram.break_stretch(stage, 0.0, state[0].journal)
        if math.isnan(phases[i]):
            continue
        synchrogram.add_point(stage, beats[i], phases[i])
        while synchrogram.next_window(stage):
            window = synchrogram.window_of(stage)
            for ratio in range(stage.tracker.ratio_count):
                run = stage.tracker.runs[ratio]
                index = synchrogram.line_index(window, run.n, run.m, -math.inf)
                indices[i + stage.centre - stage.count, ratio] = index


@kernel
def _append(train: Record, t: float, joined: bool) -> Record:
    if not joined:
        add_gap(train, 0.0)
    return add_mark(train, t, 0.0)


@entry
def _lambda_episodes(
    state: Array, beats: Array, beat_joined: Array, breaths: Array, breath_joined: Array
) -> Found:
    own, found = state[0], _none_found()
    beat = 0
    for breath in range(len(breaths)):
        _append(own.breaths, breaths[breath], breath_joined[breath])
        while beat < len(beats) and (beat == 0 or beats[beat - 1] < breaths[breath]):
            _append(own.beats, beats[beat], beat_joined[beat])
            beat += 1
        lambda_index.read_lambda(own.stage, own.beats, own.breaths, own.journal)
        if own.journal.count:
            _collect(own.journal, found)
    close_runs(own.stage.tracker, 0.0, own.journal)
    return _collect(own.journal, found)


@entry
def _rr_grid(state: Array, beats: Array, joined: Array, ectopic: Array, grid: Array) -> None:
    stage, train = state[0].stage, state[0].beats
    done = 0
    for i in range(len(beats) + 1):
        if i < len(beats):
            _append(train, beats[i], joined[i]).ectopic = ectopic[i]
            mark_normal(train)
            rr_series.read_intervals(stage, train)
        else:
            rr_series.end_spline(stage)
        while done < min(len(grid), stage.grid.count):
            grid[done] = value_at(stage.grid, done)
            done += 1


@entry
def _slow_wave_difference(state: Array, rr: Array, pulse: Array, difference: Array) -> None:
    stage = state[0].stage
    for i in range(len(rr)):
        value = slow_wave.filter_pair(stage, rr[i], pulse[i])
        if not math.isnan(value):
            difference[i - stage.length // 2] = value


@entry
def _slow_wave_episodes(state: Array, difference: Array, start: float) -> Found:
    stage, journal, found = state[0].stage, state[0].journal, _none_found()
    for i in range(len(difference)):
        t = start + i / rr_series.SLOW_RATE
        slow_wave.add_difference(stage, t, difference[i], 0.0, journal)
        if journal.count:
            _collect(journal, found)
    close_runs(stage.tracker, 0.0, journal)
    return _collect(journal, found)
