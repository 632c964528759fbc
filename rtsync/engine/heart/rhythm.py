"""Records each beat, and judges whether it belongs to the normal rhythm."""

import math

from rtsync.kernels.compiling import Record, assign, kernel, record
from rtsync.kernels.journal import BEAT, ECG, GOOD, NO_BEATS, VERDICT, add_row, set_quality
from rtsync.kernels.rings import SHORT_TRAIN, add_gap, add_mark, mark_at, mark_normal, mean_interval
from rtsync.settings import Settings

_INTERVALS_AVERAGED = 8
_LIST_DELAY = 3.0  # beat times from a device may come this much after the other signals

RHYTHM = record(
    refractory="f8",
    longest_interval="f8",
    ectopic_tolerance="f8",
    last_beat="f8",
    variability="f8",  # typical change between normal intervals, as a share of one
    verdict=VERDICT,
    beats=SHORT_TRAIN,
)


def configure_rhythm(rhythm: Record, settings: Settings) -> None:
    assign(rhythm, **settings.beats.model_dump())
    rhythm["verdict"]["signal"] = ECG


@kernel
def add_beat(rhythm: Record, t: float, odd_shape: bool, known_at: float, journal: Record) -> None:
    beats = rhythm.beats
    set_quality(rhythm.verdict, GOOD, t, known_at, journal)
    rr = t - rhythm.last_beat if beats.unbroken else math.nan
    ectopic = beats.unbroken > 2 and _is_premature(rhythm, rr, odd_shape)
    beat = add_mark(beats, t, known_at)
    beat.ectopic = ectopic
    mark_normal(beats)
    if beat.normal and mark_at(beats, beats.count - 2).normal:
        change = abs(rr / (rhythm.last_beat - mark_at(beats, beats.count - 3).t) - 1)
        rhythm.variability += (min(change, 0.2) - rhythm.variability) / 16
    rhythm.last_beat = t
    row = add_row(journal, BEAT, t, known_at)
    row.value = rr
    row.flag = ectopic


@kernel
def _is_premature(rhythm: Record, rr: float, odd_shape: bool) -> bool:
    """Early against both the recent mean and the last interval, since RSA changes gradually."""
    beats = rhythm.beats
    expected = mean_interval(beats, _INTERVALS_AVERAGED)
    if not mark_at(beats, beats.count - 1).ectopic:
        expected = min(expected, mean_interval(beats, 1))
    if odd_shape:
        return bool(rr < (1 - rhythm.ectopic_tolerance / 4) * expected)
    return bool(rr < (1 - max(rhythm.ectopic_tolerance, 3 * rhythm.variability)) * expected)


@kernel
def lose_beats(rhythm: Record, state: int, since: float, known_at: float, journal: Record) -> None:
    add_gap(rhythm.beats, known_at)
    set_quality(rhythm.verdict, state, max(since, rhythm.last_beat), known_at, journal)


@kernel
def add_listed_beat(rhythm: Record, t: float, journal: Record) -> None:
    """Take a beat time from a list or a device, in place of an ECG."""
    if rhythm.beats.count and t - rhythm.last_beat < rhythm.refractory:
        return
    if rhythm.beats.unbroken and t - rhythm.last_beat > rhythm.longest_interval:
        lose_beats(rhythm, NO_BEATS, 0.0, min(t, _listing_deadline(rhythm)), journal)
    add_beat(rhythm, t, False, t, journal)


@kernel
def await_listed_beat(rhythm: Record, now: float, journal: Record) -> None:
    if now > _listing_deadline(rhythm):
        lose_beats(rhythm, NO_BEATS, 0.0, _listing_deadline(rhythm), journal)


@kernel
def _listing_deadline(rhythm: Record) -> float:
    return float(rhythm.last_beat + rhythm.longest_interval + _LIST_DELAY)
