"""How detections, phases and episodes are scored against their references."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks.records import LabelledEcg
from rtsync.arrays import Floats

BEAT_TOLERANCE = 0.15


class Tally(NamedTuple):
    matched: int
    extra: int
    missed: int


def pooled_f1(tallies: Iterable[Tally]) -> float:
    matched, extra, missed = np.sum(list(tallies), axis=0)
    return float(2 * matched / (2 * matched + extra + missed))


def match(found: Floats, truth: Floats, tolerance: float) -> list[tuple[int, int]]:
    """The largest one-to-one pairing of two sorted lists of times."""
    pairs, i, j = [], 0, 0
    found, truth = np.asarray(found).tolist(), np.asarray(truth).tolist()
    while i < len(found) and j < len(truth):
        if abs(found[i] - truth[j]) <= tolerance:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif found[i] < truth[j]:
            i += 1
        else:
            j += 1
    return pairs


def tally(found: Floats, truth: Floats, tolerance: float) -> Tally:
    matched = len(match(found, truth, tolerance))
    return Tally(matched, len(found) - matched, len(truth) - matched)


def without_offset(found: Floats, labels: Floats) -> Floats:
    """Shift detections by their median distance from labels that mark another point."""
    found = np.asarray(found)
    nearest = found[abs(labels[:, None] - found).argmin(axis=1)]
    return found - np.median(nearest - labels)


def outside(times: Floats, spans: Iterable[tuple[float, float]]) -> np.ndarray:
    keep = np.ones(len(times), bool)
    for start, end in spans:
        keep &= (times < start) | (times > end)
    return keep


def tally_beats(found: Floats, record: LabelledEcg) -> Tally:
    found, truth = (times[outside(times, record.left_out)] for times in (found, record.beats))
    return tally(found, truth, BEAT_TOLERANCE)


def tally_breaths(found: Floats, marks: Floats) -> Tally:
    """Within a quarter of the median breath, between the first and last marks."""
    found, marks = np.asarray(found), np.asarray(marks)
    tolerance = np.median(np.diff(marks)) / 4
    inside = (found >= marks[0] - tolerance) & (found <= marks[-1] + tolerance)
    return tally(found[inside], marks, tolerance)


def offline_phase(resp: Floats, rate: float, times: Floats) -> Floats:
    """The yardstick: 10 Hz, zero-phase Butterworth 0.05–0.8 Hz, analytic signal. In cycles."""
    step = Fraction(10 / rate).limit_denominator(1000)
    slow = signal.resample_poly(resp - resp.mean(), step.numerator, step.denominator)
    band = signal.sosfiltfilt(signal.butter(2, [0.05, 0.8], "band", fs=10, output="sos"), slow)
    phase = np.unwrap(np.angle(signal.hilbert(band))) / (2 * np.pi)
    return np.interp(times, np.arange(len(phase)) / 10, phase)


def phase_error(phase: Floats, yardstick: Floats) -> float:
    """Circular standard deviation in radians, over the moments that have a phase."""
    difference = (phase - yardstick)[np.isfinite(phase)]
    return float(np.sqrt(-2 * np.log(abs(np.exp(2j * np.pi * difference).mean()))))


def pooled_dice(pairs: Iterable[tuple[list[dict], list[dict]]]) -> float:
    """Overlap in time of two lists of episodes, pooled over records."""
    shared = total = 0
    for found, truth in pairs:
        ticks = np.arange(0, max((e["end"] for e in [*found, *truth]), default=0), 0.02)
        ours, theirs = (
            ~outside(ticks, [(e["start"], e["end"]) for e in episodes])
            for episodes in (found, truth)
        )
        shared += 2 * (ours & theirs).sum()
        total += ours.sum() + theirs.sum()
    return float(shared / total)
