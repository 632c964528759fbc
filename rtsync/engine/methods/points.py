"""Reads the settled respiratory phase at each beat, and feeds the synchrogram."""

import math

from rtsync.engine.breathing.phase import PHASE_RATE
from rtsync.engine.methods.synchrogram import add_point, break_stretch, judge_windows
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.journal import POINT, add_row
from rtsync.kernels.rings import TRAIN_SIZE, known_at_of, mark_at, value_at

POINT_READER = record(next_beat="i8", known_at="f8")


@kernel
def read_points(
    reader: Record, beats: Record, phases: Record, synchrogram: Record, journal: Record
) -> None:
    if reader.next_beat < beats.count - TRAIN_SIZE:
        reader.next_beat = beats.count - TRAIN_SIZE
        break_stretch(synchrogram, reader.known_at, journal)
    while reader.next_beat < beats.count:
        beat = mark_at(beats, reader.next_beat)
        phase = math.nan
        if not beat.gap:
            place = beat.t * PHASE_RATE
            index = math.floor(place)
            if index + 1 >= phases.count:
                return
            before = value_at(phases, index)
            phase = before + (value_at(phases, index + 1) - before) * (place - index)
            reader.known_at = max(reader.known_at, known_at_of(phases, index + 1))
            if synchrogram.count and _has_hole(
                phases, mark_at(beats, reader.next_beat - 1).t, index
            ):
                break_stretch(synchrogram, max(reader.known_at, beat.known_at), journal)
        reader.known_at = max(reader.known_at, beat.known_at)
        reader.next_beat += 1
        if math.isnan(phase):
            break_stretch(synchrogram, reader.known_at, journal)
            continue
        row = add_row(journal, POINT, beat.t, reader.known_at)
        row.value = phase
        row.flag = synchrogram.count == 0
        add_point(synchrogram, beat.t, phase)
        judge_windows(synchrogram, reader.known_at, journal)


@kernel
def _has_hole(phases: Record, since: float, stop: int) -> bool:
    total = 0.0
    for index in range(math.floor(since * PHASE_RATE), stop):
        total += value_at(phases, index)
    return math.isnan(total)
