"""The kernels over whole arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import Floats
from rtsync.kernels.compiling import Array, as_floats, entry, record, state_layout
from rtsync.kernels.journal import JOURNAL
from rtsync.kernels.rings import SLOW_RATE, TRAIN, append_mark, mark_normal, value_at
from rtsync.methods.episodes import TRACKER, close_runs
from rtsync.methods.slow_wave import kernel, rr_series
from rtsync.methods.whole import (
    Episodes,
    Found,
    aligned,
    as_episodes,
    as_flags,
    collect,
    new_state,
    none_found,
)
from rtsync.sections import CommonSettings

_RR = state_layout(stage=rr_series.RR_STAGE, beats=TRAIN)
_FILTER = state_layout(stage=kernel.PHASE_FILTER)
_PLATEAUS = state_layout(stage=record(plateaus=kernel.PLATEAUS, tracker=TRACKER), journal=JOURNAL)


def rr_grid(
    beats: ArrayLike,
    joined: ArrayLike,
    ectopic: ArrayLike,
    start: float,
    count: int,
    settings: CommonSettings,
) -> Floats:
    """R-R intervals at `count` points of a 5 Hz grid from `start`; NaN where unknown."""
    # The kernel's grid begins at zero, so the beats before `start` need room there.
    times = as_floats(beats) - start
    skipped = math.ceil(max(0, -times[0]) * SLOW_RATE) if len(times) else 0
    heart = aligned(times + skipped / SLOW_RATE, as_flags(joined), as_flags(ectopic))
    grid = np.full(skipped + count, np.nan)
    _rr_grid(new_state(_RR, rr_series.configure_rr, settings), *heart, grid)
    return grid[skipped:]


def slow_wave_difference(rr: ArrayLike, pulse: ArrayLike, settings: CommonSettings) -> Floats:
    """The unwrapped phase difference on the inputs' grid; NaN within half a filter of a hole."""
    series = aligned(as_floats(rr), as_floats(pulse))
    difference = np.full(len(series[0]), np.nan)
    _slow_wave_difference(
        new_state(_FILTER, kernel.configure_filter, settings), *series, difference
    )
    return difference


def slow_wave_episodes(difference: ArrayLike, start: float, settings: CommonSettings) -> Episodes:
    state = new_state(_PLATEAUS, kernel.configure_plateaus, settings)
    return as_episodes(_slow_wave_episodes(state, as_floats(difference), float(start)))


@entry
def _rr_grid(state: Array, beats: Array, joined: Array, ectopic: Array, grid: Array) -> None:
    stage, train = state[0].stage, state[0].beats
    done = 0
    for i in range(len(beats) + 1):
        if i < len(beats):
            append_mark(train, beats[i], joined[i]).ectopic = ectopic[i]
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
        value = kernel.filter_pair(stage, rr[i], pulse[i])
        if not math.isnan(value):
            difference[i - stage.length // 2] = value


@entry
def _slow_wave_episodes(state: Array, difference: Array, start: float) -> Found:
    stage, journal, found = state[0].stage, state[0].journal, none_found()
    for i in range(len(difference)):
        t = start + i / SLOW_RATE
        kernel.add_difference(stage, t, difference[i], 0.0, journal)
        if journal.count:
            collect(journal, found)
    close_runs(stage.tracker, 0.0, journal)
    return collect(journal, found)


def warm_up(settings: CommonSettings) -> None:
    rr_grid([], [], [], 0.0, 0, settings)
    slow_wave_episodes([], 0.0, settings)
