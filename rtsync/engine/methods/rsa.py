"""Reports each breath with its respiratory sinus arrhythmia (Schäfer 1999, section V C)."""

import math

from rtsync.engine.compiling import Record, kernel, record
from rtsync.engine.journal import BREATH, add_row
from rtsync.engine.rings import TRAIN_SIZE, mark_at

PATIENCE = 10.0  # how long a breath waits for a late ECG before it goes out without its RSA

BREATH_READER = record(next_breath="i8")


@kernel
def report_breaths(
    reader: Record, breaths: Record, beats: Record, heart_time: float, now: float, journal: Record
) -> None:
    """`heart_time` is how far the ECG has come, and `now` how far the breathing has."""
    while reader.next_breath < breaths.count:
        breath = mark_at(breaths, reader.next_breath)
        if heart_time <= breath.known_at and now < breath.known_at + PATIENCE:
            return
        if not breath.gap:
            row = add_row(journal, BREATH, breath.t, breath.known_at)
            row.value = row.rsa = math.nan
            if breath.joined:
                start = mark_at(breaths, reader.next_breath - 1).t
                row.value = breath.t - start
                if heart_time > breath.known_at:
                    row.rsa = _rsa(beats, start, breath.t, breath.known_at)
        reader.next_breath += 1


@kernel
def _rsa(beats: Record, start: float, end: float, known_at: float) -> float:
    """Longest minus shortest normal R-R interval, of those that lie mostly in the breath."""
    shortest, longest, count = math.inf, 0.0, 0
    for index in range(beats.count - 1, max(0, beats.count - TRAIN_SIZE), -1):
        beat = mark_at(beats, index)
        if beat.t < start:
            break
        if beat.known_at > known_at:
            continue
        if not beat.joined and beat.t < end:
            return math.nan
        rr = beat.t - mark_at(beats, index - 1).t
        if beat.normal and start <= beat.t - rr / 2 < end:
            shortest, longest, count = min(shortest, rr), max(longest, rr), count + 1
    return longest - shortest if count >= 2 else math.nan
