"""The kernel over whole arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import Floats
from rtsync.kernels.compiling import Array, as_floats, entry, state_layout
from rtsync.kernels.journal import JOURNAL
from rtsync.methods.episodes import close_runs
from rtsync.methods.synchrogram import SYNCHROGRAM, kernel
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

_STATE = state_layout(stage=kernel.STAGE, journal=JOURNAL)
_LONGEST_STRIDE = 30.0  # the stage still holds the points of so many seconds before a window


def ratios(settings: CommonSettings) -> list[tuple[int, int]]:
    return settings.ratios.pairs(SYNCHROGRAM.own(settings).max_m)


def synchrogram_episodes(
    beats: ArrayLike, phases: ArrayLike, joined: ArrayLike, settings: CommonSettings
) -> Episodes:
    """`phases` is NaN where unknown; `joined` is False at the first beat after a break."""
    points = aligned(as_floats(beats), as_floats(phases), as_flags(joined))
    return as_episodes(
        _synchrogram_episodes(new_state(_STATE, kernel.configure, settings), *points)
    )


def synchrogram_indices(
    beats: ArrayLike, phases: ArrayLike, joined: ArrayLike, settings: CommonSettings
) -> Floats:
    """The index by beat, in real seconds, and by ratio; NaN where a beat has no whole window."""
    points = aligned(as_floats(beats) * settings.time_scale, as_floats(phases), as_flags(joined))
    indices = np.full((len(points[0]), len(ratios(settings))), np.nan)
    _synchrogram_indices(new_state(_STATE, kernel.configure, settings), *points, indices)
    return indices


@entry
def _synchrogram_episodes(state: Array, beats: Array, phases: Array, joined: Array) -> Found:
    stage, journal, found = state[0].stage, state[0].journal, none_found()
    stage.ranks = False
    # An episode cannot hide between two windows that fail and lie within its least duration. So
    # only one in each stride is probed, and the rest are judged where a probe holds.
    stride = min(stage.tracker.min_duration, _LONGEST_STRIDE)
    failed, failed_at, judge_to = (0, 0, 0), -math.inf, 0
    for i in range(len(beats)):
        if not joined[i] or math.isnan(phases[i]):
            kernel.break_stretch(stage, 0.0, journal)
            failed, failed_at, judge_to = (0, 0, 0), -math.inf, 0
        if not math.isnan(phases[i]):
            kernel.add_point(stage, beats[i], phases[i])
        while kernel.next_window(stage):
            t = kernel.time_at(stage, stage.centre - 1)
            probing = stage.centre > judge_to and not stage.tracker.open
            if probing and t <= failed_at + stride:
                continue
            kernel.judge_window(stage, 0.0, journal)
            if not stage.tracker.open:
                failed, failed_at = (stage.centre, stage.first, stage.stop), t
            elif probing:
                close_runs(stage.tracker, 0.0, journal)
                judge_to = stage.centre
                stage.centre, stage.first, stage.stop = failed
        if journal.count:
            collect(journal, found)
    close_runs(stage.tracker, 0.0, journal)
    return collect(journal, found)


@entry
def _synchrogram_indices(
    state: Array, beats: Array, phases: Array, joined: Array, indices: Array
) -> None:
    stage = state[0].stage
    for i in range(len(beats)):
        if not joined[i] or math.isnan(phases[i]):
            kernel.break_stretch(stage, 0.0, state[0].journal)
        if math.isnan(phases[i]):
            continue
        kernel.add_point(stage, beats[i], phases[i])
        while kernel.next_window(stage):
            window = kernel.window_of(stage)
            for ratio in range(stage.tracker.ratio_count):
                run = stage.tracker.runs[ratio]
                index = kernel.line_index(window, run.n, run.m, -math.inf)
                indices[i + stage.centre - stage.count, ratio] = index


def warm_up(settings: CommonSettings) -> None:
    synchrogram_episodes([], [], [], settings)
    synchrogram_indices([], [], [], settings)
