"""Reports each breath, once the beats within it are known.

The beats give its respiratory sinus arrhythmia (Schäfer 1999, section V C), and expose a
"breath" that is only the heartbeat showing in the sensor.
"""

import math

from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.journal import BREATH, GOOD, NO_BREATHS, QUALITY, RESP, TOO_FAST, add_row
from rtsync.kernels.rings import TRAIN_SIZE, mark_at

PATIENCE = 10.0  # how long a breath waits for a late ECG before it goes out without its RSA

ECHOES_BELIEVED = 3  # in a row, before the signal is said to hold no breaths

BREATH_READER = record(next_breath="i8", echoes="i8", echo_start="f8", rsa="f8")


@kernel
def report_breaths(
    reader: Record, breaths: Record, beats: Record, heart_time: float, now: float, journal: Record
) -> None:
    """`heart_time` is how far the ECG has come, and `now` how far the breathing has."""
    while reader.next_breath < breaths.count:
        breath = mark_at(breaths, reader.next_breath)
        if heart_time <= breath.known_at and now < breath.known_at + PATIENCE:
            return
        start = mark_at(breaths, reader.next_breath - 1).t
        too_fast = breath.echo  # the front end flags waves too fast to be breaths
        rsa, is_echo = math.nan, False
        if (breath.joined or too_fast) and heart_time > breath.known_at:
            rsa, rr = _intervals_within(beats, start, breath.t, breath.known_at)
            is_echo = abs((breath.t - start) / rr - 1) < 0.15
        breath.echo = is_echo or too_fast
        if is_echo:
            reader.echo_start = reader.echo_start if reader.echoes else start
            reader.echoes += 1
            if reader.echoes == ECHOES_BELIEVED:
                _report_quality(NO_BREATHS, reader.echo_start, breath.known_at, journal)
        elif too_fast:
            if reader.echoes >= ECHOES_BELIEVED:
                _report_quality(TOO_FAST, breath.t, breath.known_at, journal)
        elif not breath.gap:
            if reader.echoes >= ECHOES_BELIEVED:
                _report_quality(GOOD, breath.t, breath.known_at, journal)
            row = add_row(journal, BREATH, breath.t, breath.known_at)
            row.value = breath.t - start if breath.joined and not reader.echoes else math.nan
            row.rsa = math.nan if reader.echoes else rsa
            # About the last three breaths.
            reader.rsa = reader.rsa + (row.rsa - reader.rsa) / 2 if reader.rsa > 0 else row.rsa
        if not is_echo:
            reader.echoes = 0
        reader.next_breath += 1


@kernel
def _report_quality(state: int, t: float, known_at: float, journal: Record) -> None:
    row = add_row(journal, QUALITY, t, known_at)
    row.signal = RESP
    row.state = state


@kernel
def _intervals_within(
    beats: Record, start: float, end: float, known_at: float
) -> tuple[float, float]:
    """The range of the normal R-R intervals that lie mostly in a breath, and the last one."""
    shortest, longest, count, last = math.inf, 0.0, 0, math.nan
    for index in range(beats.count - 1, max(0, beats.count - TRAIN_SIZE), -1):
        beat = mark_at(beats, index)
        if beat.t < start:
            break
        if beat.known_at > known_at:
            continue
        if not beat.joined and beat.t < end:
            return math.nan, math.nan
        rr = beat.t - mark_at(beats, index - 1).t
        last = rr if beat.t >= end or math.isnan(last) else last
        if beat.normal and start <= beat.t - rr / 2 < end:
            shortest, longest, count = min(shortest, rr), max(longest, rr), count + 1
    return longest - shortest if count >= 2 else math.nan, last
